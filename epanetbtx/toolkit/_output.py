"""The report, the hydraulics file and the saved model."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import os
import re
import struct
from typing import Literal

from .._files import replacing, write_bytes
from .._misreads import with_safe_quotes
from .._native import StrPath, decode, error, path_bytes
from .._session import Session, epanet_path
from . import _codes as en
from ._arguments import BAD_FORMAT, Command, Line, Status, StatusLevel
from ._calls import Calls, checked, guarded, native, solvers_closed
from ._formats import in_format
from ._links import link_type
from ._saving import model_text
from ._solvers import close_quality

NO_RESULTS, CANNOT_OPEN_HYDRAULICS, WRONG_HYDRAULICS = 106, 305, 306
_HYDRAULICS_HEADER = struct.Struct("8i")
_MAGIC_NUMBER, _FILE_VERSION = 516114521, 201
# EPANET prints each number of a report into 16 bytes.
_LONG_PRECISION = re.compile(rb"(?im)^[^;\n]*[ \t]PREC\S*[ \t]+(?![0-6](\s|;|$))[^;\s]+")
_REPORT_SECTION = re.compile(rb"(?ims)^[ \t]*\[REPO(.*?)(?=^[ \t]*\[|\Z)")


def _speaks(session: Session, *_: object) -> None:
    session.set_silent(False)


def _short_precision(_session: Session, function: str, command: bytes) -> None:
    if found := _LONG_PRECISION.search(command):
        cause = f'EN{function}: a precision must be from 0 to 6, unlike "{decode(found[0].strip())}"'
        raise error(BAD_FORMAT, cause, "")


def _model_has_short_precision(session: Session, function: str) -> None:
    for section in _REPORT_SECTION.findall(session.content):
        _short_precision(session, function, section)


def _has_results(session: Session, function: str) -> None:
    if session.solvers.results_are_stale:
        raise error(NO_RESULTS, f"EN{function}: the model has changed since its run", "Call solveH and solveQ.")
    close_quality(session)  # Reporting closes that solver's file, which it would later close again.


def _expected_header(session: Session) -> bytes:
    nodes, tanks, links = (session.fetch("getcount", "int", "int", code) for code in range(en.EN_LINKCOUNT + 1))
    types = [link_type(session, link + 1) for link in range(links)]
    pumps, valves = types.count(en.EN_PUMP), sum(kind > en.EN_PUMP for kind in types)
    duration = session.fetch("gettimeparam", "int", "long", en.EN_DURATION)
    return _HYDRAULICS_HEADER.pack(_MAGIC_NUMBER, _FILE_VERSION, nodes, links, tanks, pumps, valves, duration)


class OutputCalls(Calls):
    def saveinpfile(self, filename: StrPath, *, version: Literal["2.0", "2.2"] | None = None) -> Status:
        """Save the model, whole or not at all. For an older `version`, a warning lists what is left out."""
        with self._lock:
            session = self._session("ENsaveinpfile")
            text = model_text(session) if version is None else in_format(session, version)
        write_bytes(filename, with_safe_quotes(text))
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
        solvers_closed(session, "usehydfile")
        # When EPANET refuses a file, it also drops the hydraulics that it had.
        try:
            with open(path, "rb") as file:
                header = file.read(_HYDRAULICS_HEADER.size)
        except OSError as failure:
            raise error(CANNOT_OPEN_HYDRAULICS, f"{os.fsdecode(path)}: {failure.strerror}", "") from None
        if header != _expected_header(session):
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
