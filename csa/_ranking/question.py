"""The readings and assumptions of a ranking, checked, and in a form that can be sent to a worker."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epanetbtx import Error
from epanetbtx._internal import Model, Settings, checks, error, lib, placed, refusal

from .._readings.readings import Readings
from .detours import links_in_loops
from .model import DAY, MODEL
from .model import Model as Assumptions

MOST_CELLS, MOST_NODE_CELLS = 3000, 100_000_000
FASTEST_DECAY, MOST_DECAY_RATES = 1000, 5


def node_priors(model: Model, weights: Mapping[str, float] | None) -> NDArray[np.float64]:
    """Each node's share of the prior. One that is not named weighs 1."""
    priors = np.ones(model.node_count)
    if weights is not None and not hasattr(weights, "items"):
        raise refusal("the priors must map node IDs to weights")
    for name, weight in () if weights is None else weights.items():
        priors[model.node_index(name)] = checks.number(weight, f"the prior of node {name}", 0)
    if not priors.any():
        raise refusal("every node has a prior of 0", "Give at least one a weight above 0.")
    priors /= priors.max()
    return priors / float(priors.sum())


@dataclass(frozen=True, eq=False)
class Question:
    """The readings are in order of node, with grab samples last, and then time. Times are seconds."""

    nodes: NDArray[np.intc]
    seconds: NDArray[np.float64]
    detected: NDArray[np.bool_]
    is_grab: NDArray[np.bool_]
    """Whether it is a sample that was taken by hand, so that it does not share a sensor's fault."""
    concentrations: NDArray[np.float64]
    limits: NDArray[np.float64]
    """In mg/L. Without any limit or concentration they are all 1, and strengths have no unit."""
    counts: NDArray[np.intp]
    """How many readings each row counts as."""
    positives: NDArray[np.intp]
    """How many of the given positive readings it stands for."""
    usual_limit: float
    high_value: float
    """The median limit, and the highest concentration but a few, or 0. They set the strengths that are tried."""
    limit_note: str
    has_unit: bool
    false_positive: float
    false_negative: float
    priors: NDArray[np.float64]
    incident_prior: float
    step: float
    horizon: float
    begin: float
    """The earliest time at which an injection is considered."""
    cells: range
    """Those in which an injection could have caused a positive reading, and all later ones."""
    loops: NDArray[np.intp]
    """The nodes of each link on which water can make a detour."""
    decay_rates: tuple[float, ...] = (0,)
    """Per second, and equally likely."""
    model: Assumptions = MODEL

    @property
    def last(self) -> float:
        return float(self.seconds.max())

    @property
    def has_value(self) -> NDArray[np.bool_]:
        return self.detected & (self.concentrations > 0)

    def start_count(self, until: float) -> float:
        """How many cells an injection could start in, for the readings up to a time."""
        return max((min(until, self.last) - self.begin) / self.step, 1)


def _cells(model: Model, readings: Readings, begin: float, step: float, horizon: float) -> range:
    last = float(readings.seconds.max())
    first = math.floor(max(float(readings.seconds[readings.detected].min(initial=last)) - horizon, begin) / step)
    count, most = max(math.ceil(last / step) - first, 1), min(MOST_CELLS, MOST_NODE_CELLS // model.node_count)
    if count > most:
        cause = f"the readings and their horizon span {count} steps, and a ranking of this model takes at most {most}"
        raise error(lib.BTX_TOO_LARGE, cause, "Use a longer step, or leave the older readings out.")
    return range(first, first + count)


def _limits(readings: Readings, detection_limit: float | str | None) -> tuple[NDArray[np.float64], str, bool]:
    """The limit of each reading, where it came from, and whether it is in mg/L."""
    own = readings.limits > 0
    measured = readings.concentrations[readings.detected & (readings.concentrations > 0)]
    if detection_limit is not None:
        usual = checks.concentration(detection_limit, "the detection limit")
        note = f"a detection limit of {usual:g} mg/L" + (" where the readings give none" if own.any() else "")
    elif own.any():
        usual, note = float(np.median(readings.limits[own])), "the detection limits in the readings"
    elif len(measured):
        usual = float(measured.min())
        note = f"a detection limit of {usual:g} mg/L, the lowest positive reading"
    else:
        return np.ones(len(readings)), "one unknown detection limit for all sensors, so no strength is given", False
    return np.where(own, readings.limits, usual), note, True


def _decay_rates(decay: float | Sequence[float]) -> tuple[float, ...]:
    """A range is covered by rates that are evenly spaced in their square roots, as it may begin at 0."""
    ends = list(decay) if isinstance(decay, Sequence | np.ndarray) and not isinstance(decay, str) else [decay, decay]
    if len(ends) != 2:
        raise refusal(f"the decay must be one rate, or the least and the most, not {decay!r}")
    if negative := [end for end in ends if isinstance(end, int | float) and end < 0]:
        cause = f"the decay is a rate of loss for each day, not {negative[0]:g}"
        raise refusal(cause, "Give it without EPANET's minus sign.")
    least, most = sorted(checks.number(end, "the decay rate, per day,", 0, FASTEST_DECAY) for end in ends)
    count = 1 if least == most else min(2 + math.ceil(2 * (math.sqrt(most) - math.sqrt(least))), MOST_DECAY_RATES)
    return tuple((np.linspace(math.sqrt(least), math.sqrt(most), count) ** 2 / DAY).tolist())


def _solve_for(model: Model, readings: Readings, nodes: NDArray[np.intc]) -> None:
    latest = int(readings.seconds.argmax())
    time = float(readings.seconds[latest])
    model.solve(time)
    try:
        model.track(int(nodes[latest]), time, Settings(horizon=1))
    except Error as failure:
        raise placed(failure, readings._place(latest)) from None
    model.warn_of_doubts(time)


def ask(
    model: Model,
    readings: Readings,
    *,
    grab_samples: Readings | None = None,
    false_positive: float = 0.01,
    false_negative: float = 0.05,
    detection_limit: float | str | None = None,
    priors: Mapping[str, float] | None = None,
    incident_prior: float = 0.1,
    step: float = 900,
    horizon: float = 86400,
    decay: float | Sequence[float] = 0,
) -> Question:
    """Check everything, and solve the model's hydraulics as far as the readings go."""
    if not isinstance(readings, Readings) or not len(readings):
        raise refusal("there are no readings", "Get them from csa.read_readings or csa.Readings.")
    is_grab = np.zeros(len(readings), bool)
    if grab_samples is not None:
        if not isinstance(grab_samples, Readings):
            raise refusal("the grab samples must be Readings", "Get them from csa.read_readings or csa.Readings.")
        readings, is_grab = readings + grab_samples, np.append(is_grab, np.ones(len(grab_samples), bool))
    false_positive = checks.number(false_positive, "the false-positive rate", 0, 1)
    false_negative = checks.number(false_negative, "the false-negative rate", 0, 1)
    if false_positive + false_negative >= 1:
        cause = "the false-positive and false-negative rates add up to 1 or more, so the readings say nothing"
        raise refusal(cause, "Give them as fractions, such as 0.01 for 1%.")
    if step > horizon:
        raise refusal("the step must be no longer than the horizon")
    incident_prior = checks.number(incident_prior, "the prior of an incident", 0, 1, open_ends=True)
    decay_rates = _decay_rates(decay)
    limits, limit_note, has_unit = _limits(readings, detection_limit)
    shares, nodes = node_priors(model, priors), readings._node_indices(model)
    _solve_for(model, readings, nodes)
    # A row that is repeated, as when two exports overlap, counts once. A sample is no repeat of a sensor's row.
    values = np.nan_to_num(readings.concentrations)
    rows = np.column_stack([nodes, is_grab, readings.seconds, readings.detected, values, limits])
    order = np.unique(rows, axis=0, return_index=True)[1]
    begin = max(float(readings.seconds.min()) - horizon, model.info.begin)
    measured = values[order][readings.detected[order] & (values[order] > 0)]
    return Question(
        nodes=nodes[order],
        seconds=readings.seconds[order],
        detected=readings.detected[order],
        is_grab=is_grab[order],
        concentrations=readings.concentrations[order],
        limits=limits[order],
        counts=np.ones(len(order), np.intp),
        positives=readings.detected[order].astype(np.intp),
        usual_limit=float(np.median(limits[order])),
        high_value=float(np.quantile(measured, 0.8, method="lower")) if len(measured) else 0,
        limit_note=limit_note,
        has_unit=has_unit,
        false_positive=false_positive,
        false_negative=false_negative,
        priors=shares,
        incident_prior=incident_prior,
        step=step,
        horizon=horizon,
        begin=begin,
        cells=_cells(model, readings, begin, step, horizon),
        loops=links_in_loops(model),
        decay_rates=decay_rates,
    )
