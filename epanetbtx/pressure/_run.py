"""Runs a model for its pressures and unmet demands."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import BTXWarning, Error, Progress, StrPath, checks, error, lib, refusal, timing, warn
from .._epanet import BaseProject, ModelSource, ModelText
from .._epanet import codes as en
from .._epanet.calls import solvers_closed
from .._epanet.demands import demand_reader
from .._epanet.failures import UNBALANCED
from .._epanet.library import try_2_2
from .._epanet.pressures import LEAST_PRESSURE_RANGE
from .._epanet.solvers import check_length, warn_of
from .._epanet.units import flow_unit_of, pressure_unit_of
from .._flows.conflicts import Audit
from .._flows.follower import Follower
from .._flows.model import MOST_CONFLICTS_TOLD
from .._tracking.network import Network, model_of
from . import _page
from ._tables import SETTINGS, DeficitTables, check_size

STOP = -1  # The value of the option Unbalanced that ends a run.


class Deficits(DeficitTables):
    """What `deficits` found, with the settings that it ran with.

    Tables over time have a row for each hydraulic period, labelled with its hour, or with its date if the start is
    known. A junction is deficient while it has a demand and its pressure is under the required one.
    """

    def plot(self, quantity: str = "pressure_deficit", *, at: timing.Time | None = None) -> Any:
        """A Plotly map of "pressure", "pressure_deficit" or "demand_deficit", by default at the worst time."""
        return _page.plot(self, quantity, at)

    def to_html(self, path: StrPath) -> None:
        """Write one page that works offline. It also runs the other demand model, to compare."""
        settings = {name: getattr(self, name) for name in SETTINGS}
        settings["pressure_driven"] = not self.pressure_driven
        other: Deficits | Error
        try:
            with warnings.catch_warnings(action="ignore", category=BTXWarning):  # They go on the page.
                model = nullcontext(self._text) if self._log is None else Network(self._text, measured=self._log)
                with model as source:
                    other = deficits(source, **settings, start=self._start)
        except Error as failure:
            other = failure
        _page.write_html(self, other, path)

    def to_geojson(self, path: StrPath, *, crs: str | int | None = None) -> None:
        """Write each junction's extremes for a GIS. `crs` is the system of the model's coordinates."""
        _page.write_geojson(self, path, crs)


@contextmanager
def _opened(source: ModelSource) -> Iterator[BaseProject]:
    """A project whose demand model and limits may be changed. A caller's own gets them back at the end."""
    if isinstance(source, BaseProject):
        with source._lock:
            solvers_closed(source, "deficits", prefix="")
            model = source.getdemandmodel()
            limits = {code: source.getoption(code) for code in (en.EN_HEADERROR, en.EN_FLOWCHANGE)}
            try:
                yield source
            finally:
                source.setdemandmodel(*model)
                for code, limit in limits.items():
                    source.setoption(code, limit)
    else:
        with BaseProject(ModelText.of(source)) as project:
            yield project


def _number(value: object, name: str, default: float) -> float:
    return default if value is None else checks.number(value, f"the {name}", 0)


def _solve(
    project: BaseProject, follower: Follower | None, junctions: int, progress: Progress
) -> list[NDArray[np.float64]]:
    """The time of each period, and a row for each of pressures, full demands and demand deficits."""
    duration = follower.duration if follower else project.gettimeparam(en.EN_DURATION)
    full_demands = demand_reader(project, junctions, is_edited=follower is not None)
    check_size(duration // project.gettimeparam(en.EN_HYDSTEP), junctions)
    times, rows = [], []
    with closing((follower or project).periods(warn=False)) as periods:
        for time in periods:
            pressure, unmet = (
                project.getnodevalues(code)[:junctions] for code in (en.EN_PRESSURE, en.EN_DEMANDDEFICIT)
            )
            times.append(time)
            check_size(len(times) - 1, junctions)  # Controls and tanks add periods.
            rows.append((pressure, full_demands(time), unmet))
            if progress:
                progress(min(time / duration, 1.0) if duration else 1.0)
    if UNBALANCED in project.warnings and project.getoption(en.EN_UNBALANCED) == STOP:
        cause = f"{project._session().name} could not be balanced at hour {times[-1] / 3600:g}, and EPANET stopped"
        raise error(
            lib.BTX_HALTED, cause, "Allow more TRIALS, or loosen the head-error and flow-change limits." + try_2_2()
        )
    warn_of(project, project.warnings)
    return [np.array(times, float), *map(np.array, zip(*rows, strict=True))]


def _conflicts(follower: Follower, start: datetime | None) -> list[str]:
    found = Audit(follower, start).conflicts()[:MOST_CONFLICTS_TOLD]
    causes = [f"The model and {follower.log.name} disagree: {each.cause}" for each in found]
    for cause in causes:
        warn(lib.BTX_BAD_FILE, cause, "The command epanetbtx follow shows how well they fit.")
    return causes


def deficits(
    source: ModelSource,
    *,
    pressure_driven: bool | None = None,
    minimum: float | None = None,
    required: float | None = None,
    exponent: float | None = None,
    head_error: float | None = None,
    flow_change: float | None = None,
    pressure_unit: str | None = None,
    flow_unit: str | None = None,
    start: timing.Date | None = None,
    progress: Progress = None,
) -> Deficits:
    """Run a model, and find where and when its pressure is under the `required` one.

    In a pressure-driven run a junction gets nothing at the `minimum` pressure and all of its demand at the `required`
    one, with a power law of this `exponent` between. In a demand-driven run it gets its demand at any pressure.
    `head_error` (in the model's feet or metres) and `flow_change` are further limits for a solution; 0 turns one off.

    Whatever is not given is the model's own. The chosen units hold for the arguments and the results alike.
    `start` is the date of time zero, and `progress` is told the fraction done. A project keeps its own settings.
    A network that follows a log gives the deficits of that day.
    """
    if not isinstance(pressure_driven, bool | np.bool_ | None):
        raise refusal(f"pressure_driven must be True, False or None, not {pressure_driven!r}")
    if start is None and isinstance(source, Network):
        start = source.start
    log = model_of(source).log if isinstance(source, Network) else None
    with _opened(source) as project:
        date = project._start_date(start)
        flows, pressures = flow_unit_of(project, flow_unit), pressure_unit_of(project, pressure_unit)
        scale = pressures.per_model_unit
        own_model, own_minimum, own_required, own_exponent = project.getdemandmodel()
        is_driven = own_model == en.EN_PDA if pressure_driven is None else bool(pressure_driven)
        minimum = _number(minimum, "minimum pressure", own_minimum * scale)
        required = _number(required, "required pressure", own_required * scale)
        exponent = _number(exponent, "exponent", own_exponent)
        if not exponent:
            raise refusal("the exponent must be more than zero")
        least = LEAST_PRESSURE_RANGE * scale if is_driven else 0
        if required - minimum < least * (1 - 1e-9):
            rule = f"be {least:g} {pressures.name} or more above" if least else "not be under"
            cause = f"the required pressure, {required:g}, must {rule} the minimum, {minimum:g}"
            raise refusal(cause)

        # EPANET wants the range even where a demand-driven run has no use for it.
        highest = max(required / scale, minimum / scale + LEAST_PRESSURE_RANGE * (1 + 1e-9))
        project.setdemandmodel(en.EN_PDA if is_driven else en.EN_DDA, minimum / scale, highest, exponent)
        if head_error is not None:
            project.setoption(en.EN_HEADERROR, _number(head_error, "head error", 0))
        if flow_change is not None:
            project.setoption(en.EN_FLOWCHANGE, _number(flow_change, "flow change", 0) / flows.per_model_unit)

        junctions = project.node_ids[: project.getcount(en.EN_NODECOUNT) - project.getcount(en.EN_TANKCOUNT)]
        check_length(project)
        text = project._model_text(may_be_edited=project is source)
        follower = None if log is None else Follower(project, log)
        times, pressure, demand, unmet = _solve(project, follower, len(junctions), progress)
        conflicts = _conflicts(follower, date) if follower else []

    pressure *= scale
    demand *= flows.per_model_unit
    # The solver leaves a little noise on both sides of the two limits.
    unmet = np.clip(unmet * flows.per_model_unit, 0, np.maximum(demand, 0)) * (is_driven & (pressure < required))
    settings = (is_driven, minimum, required, exponent, pressures.name, flows.name)
    return Deficits(*settings, text, date, junctions, times, pressure, demand, unmet, project.warnings, log, conflicts)
