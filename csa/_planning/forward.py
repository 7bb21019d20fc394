"""EPANET's forward run of one injection, on the model's own hydraulics or on those that follow its log."""

from __future__ import annotations

import itertools
import re
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import BaseProject, ModelText, Progress, Recipe, SavedFlows, en, error, every, lib, warn, words

QUALITY_STEP = 10
NOTICED_VOLUME_ERROR = 0.1
# A reservoir keeps its last concentration when its source's strength is exactly 0.
NEARLY_ZERO = 1e-60
_OWN_QUALITY = re.compile(rb"(?ims)^[ \t]*\[(?:QUALITY|SOURCES|REACTIONS)\].*?(?=^[ \t]*\[|\Z)")


@dataclass(frozen=True)
class Injection:
    node: int
    begin: int
    end: int
    mg_per_minute: float


def _solve_hydraulics(project: BaseProject, name: str, until: int) -> None:
    """Only the duration is set: the report and pattern steps would move the hydraulic steps."""
    duration = project.gettimeparam(en.EN_DURATION)
    if not duration:
        has_tank = any(project.getnodetype(node) == en.EN_TANK for node in every(project, en.EN_NODECOUNT))
        if has_tank or project.getcount(en.EN_PATCOUNT):
            cause = f"{name} has a duration of 0, but its tanks and patterns move in the forward run"
            warn(lib.BTX_BAD_TIME, cause, "Give it a duration, or backtracking will see other flows.")
    project.settimeparam(en.EN_DURATION, max(until, 1))
    project.solveH()
    if (reached := project.gettimeparam(en.EN_HTIME)) < until:
        raise error(lib.BTX_HALTED, f"{name}: EPANET stopped at hour {reached / 3600:g}")


def _give_check_valves_volume(project: BaseProject) -> None:
    """EPANET passes water through a check-valve pipe in no time. The solved flows are kept."""
    for link in every(project, en.EN_LINKCOUNT):
        if project.getlinktype(link) == en.EN_CVPIPE:
            project.setlinktype(link, en.EN_PIPE)


def _carry(
    project: BaseProject, injection: Injection, sensors: Sequence[int], times: Sequence[int], progress: Progress
) -> NDArray[np.float64]:
    rows = {time: row for row, time in enumerate(times)}
    found = np.zeros((len(times), len(sensors)))
    stops = sorted({*times, *(edge for edge in (injection.begin, injection.end) if edge < times[-1])})
    source, now = injection.node + 1, 0
    project.setnodevalue(source, en.EN_SOURCETYPE, en.EN_MASS)
    project.openQ()
    try:
        project.initQ()
        for stop in stops:
            strength = injection.mg_per_minute if injection.begin <= now < injection.end else NEARLY_ZERO
            project.setnodevalue(source, en.EN_SOURCEQUAL, strength)
            while now < stop:
                # Before the injection all the water is clean, so long steps lose nothing.
                step = stop - now if now < injection.begin else min(QUALITY_STEP, stop - now)
                project.settimeparam(en.EN_QUALSTEP, step)
                project.runQ()
                project.stepQ()
                now += project.gettimeparam(en.EN_QUALSTEP)
            if stop in rows:
                found[rows[stop]] = [project.getnodevalue(node + 1, en.EN_QUALITY) for node in sensors]
            if progress:
                progress(now / times[-1])
    finally:
        project.closeQ()
    return found


def _warn_of_volumes(project: BaseProject, errors: dict[int, float]) -> None:
    if errors:
        tanks = words.some([f"{project.getnodeid(tank)} by {share:.0%}" for tank, share in errors.items()], "and")
        cause = f"EPANET's forward run does not see a level being reset to the log's, and misses the volume of {tanks}"
        warn(lib.BTX_BAD_FILE, cause, "Readings of that water will differ from backtracking. See epanetbtx follow.")


def concentrations(
    recipe: Recipe,
    injection: Injection,
    sensors: Sequence[int],
    times: Sequence[int],
    *,
    tolerance: float,
    progress: Progress = None,
) -> NDArray[np.float64]:
    """Mg/L of a contaminant that does not react, by time and sensor. The times rise, and are above 0."""
    text, doubtful = recipe.text, {}
    with ExitStack() as stack:
        # The folder goes last, as EPANET holds its file open.
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="epanetbtx-"))
        project = stack.enter_context(BaseProject(ModelText(_OWN_QUALITY.sub(b"", text.content), text.name)))
        if recipe.log is None:
            _solve_hydraulics(project, text.name, times[-1])
        else:
            recipe.save_followed(path := Path(folder, "followed.hyd"), times[-1])
            (flows := SavedFlows(project, path)).use()
            errors = flows.volume_errors(injection.begin, times[-1])
            doubtful = {tank: share for tank, share in errors.items() if share > NOTICED_VOLUME_ERROR}
        _give_check_valves_volume(project)
        project.setqualtype(en.EN_CHEM, "Contaminant", "mg/L")
        project.setoption(en.EN_TOLERANCE, tolerance)
        found = _carry(project, injection, [*sensors, *(tank - 1 for tank in doubtful)], times, progress)
        is_reached = found[:, len(sensors) :].max(axis=0) > tolerance
        _warn_of_volumes(project, dict(itertools.compress(doubtful.items(), is_reached)))
    return found[:, : len(sensors)]
