"""One open EPANET project, and the files that it needs while open."""

from __future__ import annotations

import glob
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO

from .._base import CData, Error, StrPath, encodings_of, error, ffi, lib, path_bytes, read_bytes, refusal, warn
from .._base.native import LAST_EPANET_WARNING
from . import codes as en
from . import inp
from .failures import CANNOT_SOLVE, INPUT_ERRORS, MODEL_ERRORS, SAME_FILE_NAMES
from .library import VERSION_2_3, epanet
from .misreads import mended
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


def _release(handle: CData, folder: Path, report: BinaryIO, solvers: Solvers, owner: int) -> None:
    # A forked child must not remove its parent's files.
    if os.getpid() == owner:
        for name in ["EN_closeQ"] * bool(solvers.quality) + ["EN_closeH", "EN_close", "EN_deleteproject"]:
            epanet().function(name, "void *")(handle)
        shutil.rmtree(folder, ignore_errors=True)
    report.close()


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
    network_is_checked = False


class Session:
    """Owns an EN_Project. Closing twice is safe, and one that is never closed closes when collected.

    `code_of`, `run` and `fetch` are what the typed calls are built from. All other code uses the typed calls.
    """

    def __init__(self, text: ModelText, report: StrPath = "", output: StrPath = "", *, as_epanet: bool = False) -> None:
        """Only `as_epanet` uses the files that the model names. Without that or a `report`, it writes no messages."""
        for written in map(epanet_path, (report, output)):
            if os.path.exists(written) and os.path.exists(text.name) and os.path.samefile(written, text.name):
                raise error(SAME_FILE_NAMES, f"{text.name} would be overwritten", "Give each file a name of its own.")
        self.name, self.content = text.name, mended(text.content, text.name)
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
        owned = (self._handle, self._folder, self._own_report, self.solvers)
        self._close = weakref.finalize(self, _release, *owned, os.getpid())
        try:
            self._open(_lasting_path(output), as_epanet)
        except BaseException:
            self.close()
            raise
        # Open files outlive their names on POSIX, so even a killed process leaves nothing behind.
        shutil.rmtree(self._folder, ignore_errors=True)
        self._has_folder = self._folder.exists()

    def _open(self, output: bytes, as_epanet: bool) -> None:
        model, rpt, out, self.own_hydraulics = (
            epanet_path(self._folder / f"model.{suffix}") for suffix in ("inp", "rpt", "out", "hyd")
        )
        text = self.content if as_epanet else inp.without_file_options(self.content)
        (self._folder / "model.inp").write_bytes(inp.with_hydraulics_file(text, self.own_hydraulics))
        with epanet().parser_lock:
            code = self.code_of("open", "char *, char *, char *", model, self._report_path or rpt, output or out)
        if code > LAST_EPANET_WARNING:
            raise self.explain(code)
        if not self.fetch("getcount", "int", "int", en.EN_NODECOUNT):
            raise error(INPUT_ERRORS, f"{self.name} has no nodes", "Check that it is an EPANET .inp file.")
        self.set_silent(not as_epanet and not self._report_path)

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
        listed = inp.complaints(self.report(), self.content, self.name) if code in MODEL_ERRORS else []
        if code == CANNOT_SOLVE and not listed:
            listed = inp.islands(self.content, self.name)
        summary = f"{context or self.name}: {epanet().message(code)}"
        return error(code, "\n".join([summary, *listed]), "Correct the model." if code in MODEL_ERRORS else None)
