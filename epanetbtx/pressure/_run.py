"""Runs a model for its pressures and unmet demands."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _times
from .._native import StrPath, error, lib
from .._network import Network, WntrModel, _wntr_text
from .._session import Session
from ..toolkit import Project
from ..toolkit import _codes as en
from ..toolkit._calls import solvers_closed
from ..toolkit._saving import LEAST_PRESSURE_RANGE, model_text
from ..toolkit._solvers import warn_of
from ._demands import demand_reader
from ._result import Deficits
from ._units import flow_unit_of, pressure_unit_of

UNBALANCED, STOP = 1, -1  # A warning, and the option that makes it end the run.


@contextmanager
def _opened(source: StrPath | Project | Network | WntrModel) -> Iterator[Project]:
    """A project whose demand model and limits may be changed. A caller's own gets them back at the end."""
    if isinstance(source, Project):
        with source._lock:
            solvers_closed(source._session(), "deficits", prefix="")
            model = source.getdemandmodel()
            limits = {code: source.getoption(code) for code in (en.EN_HEADERROR, en.EN_FLOWCHANGE)}
            try:
                yield source
            finally:
                source.setdemandmodel(*model)
                for code, limit in limits.items():
                    source.setoption(code, limit)
        return
    if isinstance(source, str | bytes | os.PathLike):
        session = Session.from_file(os.fsdecode(source), solve_in_memory=True)
    elif isinstance(source, Network):
        session = Session(source._content, source._model.session.name, solve_in_memory=True)
    else:
        session = Session(_wntr_text(source), "the wntr model", solve_in_memory=True)
    with Project._adopt(session) as project:
        yield project


def _number(value: Any, name: str, default: float) -> float:
    if value is None:
        return default
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not 0 <= float(value) < math.inf:
        raise error(lib.BTX_BAD_ARGUMENT, f"the {name} must be a number of zero or more, not {value!r}", "")
    return float(value)


def _solve(project: Project, junctions: int, progress: Callable[[float], object] | None) -> list[NDArray[np.float64]]:
    """The time of each period, and a row for each of pressures, full demands and demand deficits."""
    duration, full_demands = project.gettimeparam(en.EN_DURATION), demand_reader(project, junctions)
    times, rows = [], []
    with closing(project.periods(warn=False)) as periods:
        for time in periods:
            pressure, unmet = (
                project.getnodevalues(code)[:junctions] for code in (en.EN_PRESSURE, en.EN_DEMANDDEFICIT)
            )
            times.append(time)
            rows.append((pressure, full_demands(time), unmet))
            if progress:
                progress(min(time / duration, 1.0) if duration else 1.0)
    if UNBALANCED in project.warnings and project.getoption(en.EN_UNBALANCED) == STOP:
        cause = f"{project._session().name} could not be balanced at hour {times[-1] / 3600:g}, and EPANET stopped"
        raise error(lib.BTX_HALTED, cause, "Allow more TRIALS, or loosen the head-error and flow-change limits.")
    warn_of(project.warnings)
    return [np.array(times, float), *map(np.array, zip(*rows, strict=True))]


def deficits(
    source: StrPath | Project | Network | WntrModel,
    *,
    pressure_driven: bool | None = None,
    minimum: float | None = None,
    required: float | None = None,
    exponent: float | None = None,
    head_error: float | None = None,
    flow_change: float | None = None,
    pressure_unit: str | None = None,
    flow_unit: str | None = None,
    start: _times.Date | None = None,
    progress: Callable[[float], object] | None = None,
) -> Deficits:
    """Run a model, and find where and when its pressure is under the `required` one.

    In a pressure-driven run a junction gets nothing at the `minimum` pressure and all of its demand at the `required`
    one, with a power law of this `exponent` between. In a demand-driven run it gets its demand at any pressure.
    `head_error` (in the model's feet or metres) and `flow_change` are further limits for a solution; 0 turns one off.

    Whatever is not given is the model's own. The chosen units hold for the arguments and the results alike.
    `start` is the date of time zero, and `progress` is told the fraction done. A project keeps its own settings.
    """
    if not isinstance(pressure_driven, bool | np.bool_ | None):
        raise error(lib.BTX_BAD_ARGUMENT, f"pressure_driven must be True, False or None, not {pressure_driven!r}", "")
    if start is None and isinstance(source, Network):
        start = source.start
    with _opened(source) as project:
        session = project._session()
        date = None if start is None else _times.as_datetime(start, project.gettimeparam(en.EN_STARTTIME))
        flows, pressures = flow_unit_of(project, flow_unit), pressure_unit_of(project, pressure_unit)
        scale = pressures.per_model_unit
        own_model, own_minimum, own_required, own_exponent = project.getdemandmodel()
        is_driven = own_model == en.EN_PDA if pressure_driven is None else bool(pressure_driven)
        minimum = _number(minimum, "minimum pressure", own_minimum * scale)
        required = _number(required, "required pressure", own_required * scale)
        exponent = _number(exponent, "exponent", own_exponent)
        if not exponent:
            raise error(lib.BTX_BAD_ARGUMENT, "the exponent must be more than zero", "")
        least = LEAST_PRESSURE_RANGE * scale if is_driven else 0
        if required - minimum < least * (1 - 1e-9):
            rule = f"be {least:g} {pressures.name} or more above" if least else "not be under"
            cause = f"the required pressure, {required:g}, must {rule} the minimum, {minimum:g}"
            raise error(lib.BTX_BAD_ARGUMENT, cause, "")

        # EPANET wants the range even where a demand-driven run has no use for it.
        highest = max(required / scale, minimum / scale + LEAST_PRESSURE_RANGE * (1 + 1e-9))
        project.setdemandmodel(en.EN_PDA if is_driven else en.EN_DDA, minimum / scale, highest, exponent)
        if head_error is not None:
            project.setoption(en.EN_HEADERROR, _number(head_error, "head error", 0))
        if flow_change is not None:
            project.setoption(en.EN_FLOWCHANGE, _number(flow_change, "flow change", 0) / flows.per_model_unit)

        junctions = project.node_ids[: project.getcount(en.EN_NODECOUNT) - project.getcount(en.EN_TANKCOUNT)]
        content = model_text(session)
        times, pressure, demand, unmet = _solve(project, len(junctions), progress)
        warnings = dict(project.warnings)

    pressure *= scale
    demand *= flows.per_model_unit
    # The solver leaves a little noise on both sides of the two limits.
    unmet = np.clip(unmet * flows.per_model_unit, 0, np.maximum(demand, 0)) * (is_driven & (pressure < required))
    settings = (is_driven, minimum, required, exponent, pressures.name, flows.name)
    return Deficits(*settings, session.name, content, date, junctions, times, pressure, demand, unmet, warnings)
