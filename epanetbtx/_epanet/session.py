"""One open EPANET project, and the files that it needs while open."""

from __future__ import annotations

import glob
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO

from .._base import CData, Error, StrPath, encodings_of, error, ffi, lib, path_bytes, read_bytes, refusal, warn
from .._base.native import LAST_EPANET_WARNING
from . import codes as en
from . import inp
from .failures import CANNOT_SOLVE, INPUT_ERRORS, MODEL_ERRORS, SAME_FILE_NAMES
from .library import VERSION_2_3, epanet, try_2_2
from .text import ModelText

LONGEST_PATH = 259  # EPANET cuts longer ones short, and would then use another file.
SCRATCH_NAME = "en" + "[0-9A-Za-z]" * 6

_REPORT_SETTING = re.compile(rb"(?im)^[ \t]*((?:STATUS|MESSAGES)[ \t]+(?:YES|NO|FULL))\b")


def epanet_path(path: StrPath) -> bytes:
    raw = path_bytes(path)
    if len(raw) > LONGEST_PATH:
        raise refusal(f"{path} is over EPANET's {LONGEST_PATH} bytes", "Use a shorter path.")
    return raw


def _lasting_path(path: StrPath) -> bytes:
    """EPANET opens some files again by name, perhaps after the working folder has changed."""
    raw = epanet_path(path)
    absolute = raw and os.path.abspath(raw)
    return absolute if len(absolute) <= LONGEST_PATH else raw


@contextmanager
def scratch_removed(is_expected: bool = True) -> Iterator[None]:
    """Unlink the scratch files that EPANET makes in the working folder. It can go on using those that it has open."""
    before = set(glob.glob(SCRATCH_NAME)) if is_expected else None
    try:
        yield
    finally:
        for name in () if before is None else set(glob.glob(SCRATCH_NAME)) - before:
            with suppress(OSError):
                if not os.path.getsize(name):
                    os.remove(name)


def _release(handle: CData, folder: Path, files: list[BinaryIO], solvers: Solvers, owner: int) -> None:
    # A forked child must not remove its parent's files.
    if os.getpid() == owner:
        for name in ["EN_closeQ"] * bool(solvers.quality) + ["EN_closeH", "EN_close", "EN_deleteproject"]:
            epanet().function(name, "void *")(handle)
        shutil.rmtree(folder, ignore_errors=True)
    files[0].close()


class Stage(IntEnum):
    """How far a solver has come. EPANET 2.3's two solvers share a table, and closing one leaves the other STALE."""

    CLOSED = 0
    STALE = 1
    OPEN = 2
    INITIALISED = 3
    RUNNING = 4


class Solvers:
    """What EPANET does not check for itself before it follows a pointer."""

    hydraulics = quality = Stage.CLOSED
    saves_flows = saves_results = False
    flows_are_stale = results_are_stale = False
    network_is_checked = curves_have_changed = False
    odd_lift = ""
    """A doubt about a pump that has not been told yet."""
    power_pumps: Sequence[int] | None = None


@dataclass
class Given:
    """What the model's text says, and EPANET does not keep or does not tell."""

    times: dict[int, int] = field(default_factory=dict)
    """By time parameter: those that EPANET limits by the others, as the user gave them."""
    bulk: float = 0
    wall: float = 0
    wall_correlation: float = 0
    has_pressures_of_2_2: bool = False
    other_options: list[list[bytes]] = field(default_factory=list)


class Session:
    """Owns an EN_Project. Closing twice is safe, and one that is never closed closes when collected.

    `code_of`, `run` and `fetch` are what the typed calls are built from. All other code uses the typed calls.
    """

    def __init__(self, text: ModelText, mended: bytes, report: StrPath, output: StrPath, as_epanet: bool) -> None:
        """EPANET gets `mended`, which has the same line numbers as the user's `text`.

        Only `as_epanet` uses the files that the model names. Without that or a `report`, it writes no messages.
        """
        for written in map(epanet_path, (report, output)):
            if os.path.exists(written) and os.path.exists(text.name) and os.path.samefile(written, text.name):
                raise error(SAME_FILE_NAMES, f"{text.name} would be overwritten", "Give each file a name of its own.")
        self.text, self.name, self.content = text, text.name, text.content
        self._output, self._as_epanet = _lasting_path(output), as_epanet
        self.given = Given()
        self.solvers = Solvers()
        self.is_silent = False
        created = ffi.new("void **")
        # Before 2.3, EPANET makes its scratch files at once.
        with epanet().parser_lock, scratch_removed(epanet().version < VERSION_2_3):
            if epanet().function("EN_createproject", "void **")(created):
                raise error(lib.BTX_NO_MEMORY, "EPANET could not create a project")
        self._handle = created[0]
        self._folder = Path(tempfile.mkdtemp(prefix="epanetbtx-"))
        self._own_report = (self._folder / "model.rpt").open("w+b")
        self._report_path, self._report_start = _lasting_path(report), 0
        self._files: list[BinaryIO] = [self._own_report]
        owned = (self._handle, self._folder, self._files, self.solvers)
        self._close = weakref.finalize(self, _release, *owned, os.getpid())
        try:
            self._open(mended)
        except BaseException:
            self.close()
            raise
        # Open files outlive their names on POSIX, so even a killed process leaves nothing behind.
        shutil.rmtree(self._folder, ignore_errors=True)
        self._has_folder = self._folder.exists()

    def _open(self, mended: bytes) -> None:
        self._mended = mended
        model, rpt, out, self.own_hydraulics = (
            epanet_path(self._folder / f"model.{suffix}") for suffix in ("inp", "rpt", "out", "hyd")
        )
        text = mended if self._as_epanet else inp.without_file_options(mended)
        (self._folder / "model.inp").write_bytes(inp.with_hydraulics_file(text, self.own_hydraulics))
        with epanet().parser_lock:
            code = self.code_of("open", "char *, char *, char *", model, self._report_path or rpt, self._output or out)
        if code > LAST_EPANET_WARNING:
            raise self.explain(code)
        if not self.fetch("getcount", "int", "int", en.EN_NODECOUNT):
            raise error(INPUT_ERRORS, f"{self.name} has no nodes", "Check that it is an EPANET .inp file.")
        self.set_silent(not self._as_epanet and not self._report_path)

    def reopen(self, mended: bytes) -> None:
        """Replace the model, in the same EN_Project and with the report so far. Saved results are gone."""
        report, was_silent = self.report(), self.is_silent
        self.code_of("close")
        self._own_report.close()
        self._own_report = self._files[0] = (self.folder() / "model.rpt").open("w+b")
        self._report_start, self.is_silent = 0, False
        self._open(mended)
        self.set_silent(was_silent)
        self.clear_report()
        for line in report.splitlines():
            self.code_of("writeline", "char *", line.removeprefix(b"  "))

    def set_silent(self, is_silent: bool) -> None:
        """Stop the messages that would slow each run and fill the report, or go back to the model's own settings."""
        if is_silent != self.is_silent:
            settings = [b"STATUS NO", b"MESSAGES NO"]
            if not is_silent:
                settings = [b"MESSAGES YES", *_REPORT_SETTING.findall(self.content)]
            for setting in settings:
                self.code_of("setreport", "char *", setting)
            self.is_silent = is_silent

    def folder(self) -> Path:
        """The private folder, which is made again when EPANET is about to open a file in it."""
        if not self._has_folder and self.handle:
            try:
                self._folder.mkdir(0o700)
            except OSError as failure:
                raise error(lib.BTX_CANNOT_WRITE, f"{self._folder}: {failure.strerror}") from None
            self._has_folder = True
        return self._folder

    def report(self) -> bytes:
        """What EPANET has written to the report so far."""
        lib.glue_flush_files()
        if self._report_path:
            return read_bytes(os.fsdecode(self._report_path)) if os.path.isfile(self._report_path) else b""
        self._own_report.seek(self._report_start)
        return self._own_report.read()

    def clear_report(self) -> None:
        if not self._report_path:
            self._report_start += len(self.report())
        elif os.access(self._report_path, os.W_OK):
            self.run("clearreport")
        else:  # EPANET would go on writing to the file that it failed to open.
            raise error(lib.BTX_CANNOT_WRITE, f"the report {os.fsdecode(self._report_path)} cannot be written")

    def id_bytes(self, name: str, kind: str = "node") -> bytes:
        """The bytes that the model has for the ID of a node, link, pattern or curve."""
        spellings = encodings_of(name)
        for spelling in spellings if len(spellings) > 1 else ():
            if not self.code_of(f"get{kind}index", "char *, int *", spelling, ffi.new("int *")):
                return spelling
        return spellings[0]

    @property
    def handle(self) -> CData:
        if not self._close.alive:
            raise error(lib.BTX_OUT_OF_ORDER, f"{self.name} is closed", "Open it again.")
        return self._handle

    def close(self) -> None:
        self._close()

    @staticmethod
    def function(name: str, parameters: str = "") -> CData:
        return epanet().function(f"EN_{name}", f"void *, {parameters}" if parameters else "void *")

    def code_of(self, name: str, parameters: str = "", *arguments: object) -> int:
        """Call EN_<name> and return its code. `parameters` are the C types after the project."""
        return int(self.function(name, parameters)(self.handle, *arguments))

    def run(self, name: str, parameters: str = "", *arguments: object) -> int:
        """The same, but errors raise and warnings warn."""
        code = self.code_of(name, parameters, *arguments)
        if code > LAST_EPANET_WARNING:
            raise self.explain(code, f"EN{name}")
        if code:
            warn(code, epanet().message(code), "")
        return code

    def fetch(self, name: str, parameters: str, result_type: str, *arguments: object) -> CData:
        """Run a function whose last parameter points to its one result."""
        result = ffi.new(f"{result_type} *")
        self.run(name, ", ".join(filter(None, (parameters, f"{result_type} *"))), *arguments, result)
        return result[0]

    def explain(self, code: int, context: str = "") -> Error:
        """EPANET's error, with the particulars that it writes to the report alone."""
        listed = inp.complaints(self.report(), self._mended, self.name) if code in MODEL_ERRORS else []
        if code == CANNOT_SOLVE and not listed:
            listed = inp.islands(self.content, self.name)
        summary = f"{context or self.name}: {epanet().message(code)}"
        # EPANET 2.2 has no error 230, for a curve whose points are out of order.
        advice = "Correct the model." + try_2_2() * (
            code == CANNOT_SOLVE and all("Error 230" in each for each in listed)
        )
        return error(code, "\n".join([summary, *listed]), advice if code in MODEL_ERRORS else None)
