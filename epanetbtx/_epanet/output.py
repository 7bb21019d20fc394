"""The report, the hydraulics file and the saved model."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import os
import re
import struct
from typing import Literal

from .._base import StrPath, decode, error, path_bytes
from .._base.files import replacing, write_bytes
from . import codes as en
from .arguments import Command, Line, Status, StatusLevel
from .arrays import NetworkCalls
from .calls import checked, guarded, native, solvers_closed
from .edits import EditCalls
from .failures import BAD_FORMAT, CANNOT_OPEN_HYDRAULICS, NO_RESULTS, WRONG_HYDRAULICS
from .formats import in_format
from .misreads import with_safe_quotes
from .saving import checked_text
from .session import epanet_path
from .solvers import close_quality

_HYDRAULICS_HEADER = struct.Struct("8i")
_MAGIC_NUMBER, _FILE_VERSION = 516114521, 201
# EPANET prints each number of a report into 16 bytes.
_LONG_PRECISION = re.compile(rb"(?im)^[^;\n]*[ \t]PREC\S*[ \t]+(?![0-6](\s|;|$))[^;\s]+")
_REPORT_SECTION = re.compile(rb"(?ims)^[ \t]*\[REPO(.*?)(?=^[ \t]*\[|\Z)")


def _speaks(calls: NetworkCalls, *_: object) -> None:
    calls._session().set_silent(False)


def _short_precision(_calls: NetworkCalls, function: str, command: bytes) -> None:
    if found := _LONG_PRECISION.search(command):
        cause = f'EN{function}: a precision must be from 0 to 6, unlike "{decode(found[0].strip())}"'
        raise error(BAD_FORMAT, cause, "")


def _model_has_short_precision(calls: NetworkCalls, function: str) -> None:
    for section in _REPORT_SECTION.findall(calls._session().content):
        _short_precision(calls, function, section)


def _has_results(calls: NetworkCalls, function: str) -> None:
    if calls._solvers.results_are_stale:
        raise error(NO_RESULTS, f"EN{function}: the model has changed since its run", "Call solveH and solveQ.")
    close_quality(calls._session())  # Reporting closes that solver's file, which it would later close again.


def _expected_header(calls: NetworkCalls) -> bytes:
    nodes, tanks, links = (calls.getcount(code) for code in range(en.EN_LINKCOUNT + 1))
    types = [calls.getlinktype(link + 1) for link in range(links)]
    pumps, valves = types.count(en.EN_PUMP), sum(kind > en.EN_PUMP for kind in types)
    duration = calls.gettimeparam(en.EN_DURATION)
    return _HYDRAULICS_HEADER.pack(_MAGIC_NUMBER, _FILE_VERSION, nodes, links, tanks, pumps, valves, duration)


class OutputCalls(EditCalls):
    def saveinpfile(self, filename: StrPath, *, version: Literal["2.0", "2.2"] | None = None) -> Status:
        """Save the model, whole or not at all. For an older `version`, a warning lists what is left out."""
        with self._lock:
            self._session("ENsaveinpfile")  # Names the call if there is no model.
            text = checked_text(self) if version is None else in_format(self, version)
        write_bytes(filename, text if version is None else with_safe_quotes(text))
        return 0

    @checked
    def savehydfile(self, filename: StrPath) -> Status:
        """Save the hydraulics that solveH, or a run after initH(EN_SAVE), has kept."""
        with replacing(filename) as temporary:
            return self._session().run("savehydfile", "char *", path_bytes(temporary))

    @checked
    def usehydfile(self, filename: StrPath) -> Status:
        """Take the hydraulics from a saved file. The model can then no longer be solved."""
        session, path = self._session(), epanet_path(filename)
        solvers_closed(self, "usehydfile")
        # When EPANET refuses a file, it also drops the hydraulics that it had.
        try:
            with open(path, "rb") as file:
                header = file.read(_HYDRAULICS_HEADER.size)
        except OSError as failure:
            raise error(CANNOT_OPEN_HYDRAULICS, f"{os.fsdecode(path)}: {failure.strerror}", "") from None
        if header != _expected_header(self):
            raise session.explain(WRONG_HYDRAULICS, os.fsdecode(path))
        session.run("usehydfile", "char *", path)
        session.solvers.flows_are_stale = False
        return 0

    @native
    def writeline(self, line: Line) -> Status:
        """Add a line to the report."""

    @guarded(_model_has_short_precision, _has_results)
    def report(self) -> Status:
        """Write the results of solveQ or saveH to the report. This closes the quality solver."""

    @checked
    def copyreport(self, filename: StrPath) -> Status:
        """Copy the report so far to a file."""
        write_bytes(filename, self._session().report())
        return 0

    @checked
    def clearreport(self) -> Status:
        """Empty the report."""
        self._session().clear_report()
        return 0

    @guarded(_speaks)
    def resetreport(self) -> Status:
        """Put the report's options back to their defaults."""

    @guarded(_short_precision, _speaks)
    def setreport(self, command: Command) -> Status:
        """Apply one line of an .inp file's [REPORT] section, such as "NODES ALL"."""

    @guarded(_speaks)
    def setstatusreport(self, level: StatusLevel) -> Status:
        """Choose EN_NO_REPORT, EN_NORMAL_REPORT or EN_FULL_REPORT of status changes."""
