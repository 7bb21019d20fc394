"""EPANET's forward run of one injection, on the model's own hydraulics."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from epanetbtx import _inp
from epanetbtx._model import Progress
from epanetbtx._native import error, ffi, lib, warn
from epanetbtx._session import Session, epanet_path

EN_TANKCOUNT, EN_LINKCOUNT, EN_PATCOUNT = 1, 2, 3
EN_DURATION, EN_QUALSTEP, EN_HTIME = 0, 2, 11
EN_SOURCEQUAL, EN_SOURCETYPE, EN_QUALITY = 5, 7, 12
EN_CVPIPE, EN_PIPE, EN_CHEM, EN_TOLERANCE = 0, 1, 1, 2

QUALITY_STEP = 10
# A reservoir keeps its last concentration when its source's strength is exactly 0.
NEARLY_ZERO = 1e-60
_OWN_QUALITY = re.compile(rb"(?ims)^[ \t]*\[(?:QUALITY|SOURCES|REACTIONS)\].*?(?=^[ \t]*\[|\Z)")


@dataclass(frozen=True)
class Injection:
    node: int
    begin: int
    end: int
    mg_per_minute: float


def _solve_hydraulics(session: Session, until: int) -> None:
    """Only the duration is set: the report and pattern steps would move the hydraulic steps."""
    duration = session.fetch("gettimeparam", "int", "long", EN_DURATION)
    if not duration:
        nodes = range(1, session.fetch("getcount", "int", "int", 0) + 1)
        has_tank = any(session.fetch("getnodetype", "int", "int", node) == lib.BTX_TANK for node in nodes)
        if has_tank or session.fetch("getcount", "int", "int", EN_PATCOUNT):
            cause = f"{session.name} has a duration of 0, but its tanks and patterns move in the forward run"
            warn(lib.BTX_BAD_TIME, cause, "Give it a duration, or backtracking will see other flows.")
    session.run("settimeparam", "int, long", EN_DURATION, max(until, 1))
    session.run("solveH")
    if (reached := session.fetch("gettimeparam", "int", "long", EN_HTIME)) < until:
        raise error(lib.BTX_HALTED, f"{session.name}: EPANET stopped at hour {reached / 3600:g}")


def _give_check_valves_volume(session: Session) -> None:
    """EPANET passes water through a check-valve pipe in no time. The solved flows are kept."""
    for link in range(1, session.fetch("getcount", "int", "int", EN_LINKCOUNT) + 1):
        if session.fetch("getlinktype", "int", "int", link) == EN_CVPIPE:
            session.run("setlinktype", "int *, int, int", ffi.new("int *", link), EN_PIPE, 0)


def _carry(
    session: Session, injection: Injection, sensors: Sequence[int], times: Sequence[int], progress: Progress
) -> NDArray[np.float64]:
    rows = {time: row for row, time in enumerate(times)}
    found = np.zeros((len(times), len(sensors)))
    stops = sorted({*times, *(edge for edge in (injection.begin, injection.end) if edge < times[-1])})
    source, unused, now = injection.node + 1, ffi.new("long *"), 0
    session.run("setnodevalue", "int, int, double", source, EN_SOURCETYPE, lib.BTX_MASS)
    session.run("openQ")
    try:
        session.run("initQ", "int", 0)
        for stop in stops:
            strength = injection.mg_per_minute if injection.begin <= now < injection.end else NEARLY_ZERO
            session.run("setnodevalue", "int, int, double", source, EN_SOURCEQUAL, strength)
            while now < stop:
                # Before the injection all the water is clean, so long steps lose nothing.
                step = stop - now if now < injection.begin else min(QUALITY_STEP, stop - now)
                session.run("settimeparam", "int, long", EN_QUALSTEP, step)
                session.run("runQ", "long *", unused)
                session.run("stepQ", "long *", unused)
                now += session.fetch("gettimeparam", "int", "long", EN_QUALSTEP)
            if stop in rows:
                found[rows[stop]] = [
                    session.fetch("getnodevalue", "int, int", "double", node + 1, EN_QUALITY) for node in sensors
                ]
            if progress:
                progress(now / times[-1])
    finally:
        session.code_of("closeQ")
    return found


def concentrations(
    content: bytes,
    name: str,
    injection: Injection,
    sensors: Sequence[int],
    times: Sequence[int],
    *,
    tolerance: float,
    progress: Progress = None,
) -> NDArray[np.float64]:
    """Mg/L of a contaminant that does not react, by time and sensor. The times rise, and are above 0."""
    clean = _OWN_QUALITY.sub(b"", _inp.without_file_options(content))
    with tempfile.TemporaryDirectory(prefix="epanetbtx-") as folder:
        text = _inp.with_hydraulics_file(clean, epanet_path(Path(folder, "model.hyd")))
        with closing(Session(text, name, solve_in_memory=False)) as session:
            session.run("setstatusreport", "int", 0)
            _solve_hydraulics(session, times[-1])
            _give_check_valves_volume(session)
            session.run("setqualtype", "int, char *, char *, char *", EN_CHEM, b"Contaminant", b"mg/L", b"")
            session.run("setoption", "int, double", EN_TOLERANCE, tolerance)
            return _carry(session, injection, sensors, times, progress)
