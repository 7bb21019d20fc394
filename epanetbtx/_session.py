"""One open EPANET project, and the files that it needs while open."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import BinaryIO

from . import _inp
from ._errors import Error
from ._library import epanet
from ._native import LAST_EPANET_WARNING, CData, StrPath, error, ffi, lib, path_bytes, warn
from ._text import plain_bytes, read_bytes

LONGEST_PATH = 259  # EPANET cuts longer ones short, and would then use another file.
SAME_FILE_NAMES, CANNOT_OPEN_INPUT, INPUT_ERRORS = 301, 302, 200
MODEL_ERRORS = (110, INPUT_ERRORS, 223, 224, 233)
EN_NODECOUNT = 0


def epanet_path(path: StrPath) -> bytes:
    raw = path_bytes(path)
    if len(raw) > LONGEST_PATH:
        raise error(lib.BTX_BAD_ARGUMENT, f"{path} is over EPANET's {LONGEST_PATH} bytes", "Use a shorter path.")
    return raw


def _release(handle: CData, folder: Path, report: BinaryIO, owner: int) -> None:
    # A forked child must not remove its parent's files.
    if os.getpid() == owner:
        for name in ("EN_closeH", "EN_close", "EN_deleteproject"):
            epanet().function(name, "void *")(handle)
        shutil.rmtree(folder, ignore_errors=True)
    report.close()


class Session:
    """Owns an EN_Project. Closing twice is safe, and one that is never closed closes when collected."""

    def __init__(self, content: bytes, name: str, *, report: bytes = b"", output: bytes = b"", solve_in_memory: bool):
        """Open the text of a model. `solve_in_memory` is for a caller that never has EPANET save hydraulics."""
        self.name = name
        self.content = plain_bytes(content, name)
        created = ffi.new("void **")
        if epanet().function("EN_createproject", "void **")(created):
            raise error(lib.BTX_NO_MEMORY, "EPANET could not create a project")
        self._handle = created[0]
        folder = Path(tempfile.mkdtemp(prefix="epanetbtx-"))
        self._own_report = (folder / "model.rpt").open("w+b")
        self._report_path = report
        self._close = weakref.finalize(self, _release, self._handle, folder, self._own_report, os.getpid())
        try:
            self._open(folder, output, solve_in_memory)
        except BaseException:
            self.close()
            raise
        if solve_in_memory:
            # Open files outlive their names on POSIX, so even a killed process leaves nothing behind.
            shutil.rmtree(folder, ignore_errors=True)

    @classmethod
    def from_file(cls, path: StrPath, report: StrPath = "", output: StrPath = "", *, solve_in_memory: bool) -> Session:
        content = read_bytes(path, CANNOT_OPEN_INPUT)
        for written in map(epanet_path, (report, output)):
            if written and os.path.exists(written) and os.path.samefile(written, path):
                raise error(SAME_FILE_NAMES, f"{path} would be overwritten", "Give each file a name of its own.")
        return cls(
            content,
            os.fsdecode(path),
            report=epanet_path(report),
            output=epanet_path(output),
            solve_in_memory=solve_in_memory,
        )

    def _open(self, folder: Path, output: bytes, solve_in_memory: bool) -> None:
        text = self.content
        if solve_in_memory:
            text = _inp.without_file_options(text)
        elif not os.access(".", os.W_OK):
            text = _inp.with_hydraulics_file(text, epanet_path(folder / "model.hyd"))
            output = output or epanet_path(folder / "model.out")
        (folder / "model.inp").write_bytes(text)
        files = (epanet_path(folder / "model.inp"), self._report_path or epanet_path(folder / "model.rpt"), output)
        code = self._function("open", "char *, char *, char *")(self._handle, *files)
        if code > LAST_EPANET_WARNING:
            raise self.explain(code)
        if not self.fetch("getcount", "int", "int", EN_NODECOUNT):
            raise error(INPUT_ERRORS, f"{self.name} has no nodes", "Check that it is an EPANET .inp file.")
        if solve_in_memory:
            self.run("setstatusreport", "int", 0)
            self.run("setreport", "char *", b"MESSAGES NO")

    @property
    def handle(self) -> CData:
        if not self._close.alive:
            raise error(lib.BTX_OUT_OF_ORDER, f"{self.name} is closed", "Open it again.")
        return self._handle

    def close(self) -> None:
        self._close()

    @staticmethod
    def _function(name: str, parameters: str = "") -> CData:
        return epanet().function(f"EN_{name}", f"void *, {parameters}" if parameters else "void *")

    def code_of(self, name: str, parameters: str = "", *arguments: object) -> int:
        """Call EN_<name> and return its code. `parameters` are the C types after the project."""
        return int(self._function(name, parameters)(self.handle, *arguments))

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
        listed = []
        if code in MODEL_ERRORS:
            lib.glue_flush_files()
            self._own_report.seek(0)
            is_users = self._report_path and os.path.isfile(self._report_path)
            report = read_bytes(os.fsdecode(self._report_path)) if is_users else self._own_report.read()
            listed = _inp.complaints(report, self.content, self.name)
        summary = f"{context or self.name}: {epanet().message(code)}"
        return error(code, "\n".join([summary, *listed]), "Correct the model." if code in MODEL_ERRORS else None)
