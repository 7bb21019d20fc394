"""Makes the readings that an incident would give."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from epanetbtx import Network
from epanetbtx._internal import Progress, checks, error, formerly, lib, model_of, refusal, timing, warn

from .._readings.readings import Readings
from .forward import Injection, concentrations

MOST_READINGS, MOST_HOURS, MOST_HOURS_OF_INCIDENT = 10_000_000, 20 * 365 * 24, 366 * 24
TOLERANCE_PER_LIMIT = 1e-3


def _sample_times(every: float, last: float, sensor_count: int) -> list[int]:
    if every != round(every):
        raise refusal(f"EPANET counts whole seconds, so it cannot sample every {every:g} s")
    if last < every:
        raise error(
            lib.BTX_BAD_TIME, f"the run ends at {timing.clock(last)}, before its first reading", "End it later."
        )
    if last / every * sensor_count > MOST_READINGS:
        raise error(lib.BTX_TOO_LARGE, f"that would be over {MOST_READINGS:,} readings", "Sample less often.")
    checks.at_most(last / 3600, MOST_HOURS, "hours of a forward run", "End it sooner.")
    return list(range(round(every), math.floor(last) + 1, round(every)))


@formerly(rate="mg_per_minute", threshold="detection_limit")
def simulate(
    network: Network,
    source: str,
    *,
    at: timing.Time,
    sensors: Iterable[str],
    duration: timing.Duration = "1h",
    mg_per_minute: float = 1000.0,
    every: timing.Duration = "15min",
    until: timing.Time | None = None,
    detection_limit: float | str = 0.001,
    false_positive: float = 0.0,
    false_negative: float = 0.0,
    seed: int = 0,
    progress: Progress = None,
) -> Readings:
    """What the sensors would read if `mg_per_minute` entered at `source`, by EPANET's forward run.

    The contaminant does not react, and is detected from `detection_limit` up. The readings go on `until` the end of
    the run unless told otherwise. `false_positive` and `false_negative` are the chances that a reading is
    wrong; a wrong reading has no concentration.
    """
    model, names = model_of(network), checks.ids(sensors, "sensors")
    if model.hydraulics is not None:
        advice = "Open the network without that file."
        raise refusal("the forward run solves its own flows, and cannot use saved ones", advice)
    if until is None and not network.hours:
        raise refusal("the model has a duration of 0", "Say when the readings end: until, --until.")
    last = model.duration if until is None else model.seconds(until)
    times = _sample_times(timing.duration(every, "time between readings"), last, len(names))
    begin, length = round(model.seconds(at)), max(round(timing.duration(duration, "duration")), 1)
    if not 0 <= begin < times[-1]:
        span = f"{model.label(0)} and the last reading, at {model.label(times[-1])}"
        raise error(lib.BTX_BAD_TIME, f"the incident must begin between {span}, not at {model.label(begin)}", "")
    checks.at_most(
        (times[-1] - begin) / 3600, MOST_HOURS_OF_INCIDENT, "hours after the incident begins", "End it sooner."
    )
    injection = Injection(
        model.node_index(source), begin, begin + length, checks.positive(mg_per_minute, "the strength")
    )
    limit = checks.concentration(detection_limit, "the detection limit")
    if_clean = checks.number(false_positive, "the chance of a false positive", 0, 1)
    if_present = checks.number(false_negative, "the chance of a false negative", 0, 1)
    random = np.random.default_rng(checks.whole_number(seed, "the seed", 0))

    nodes, tolerance = [model.node_index(name) for name in names], limit * TOLERANCE_PER_LIMIT
    if model.log:
        model.solve(times[-1])
        model.warn_of_conflicts()
    found = concentrations(model.recipe, injection, nodes, times, tolerance=tolerance, progress=progress).ravel()
    present = found >= limit
    if not present.any():
        cause = f"no sensor sees {limit:g} mg/L of this incident by {model.label(times[-1])}"
        warn(lib.BTX_BAD_ARGUMENT, cause, "Try a stronger source, other sensors or a later end.")
    wrong = random.random(len(found)) < np.where(present, if_present, if_clean)
    return Readings(
        names * len(times),
        np.repeat(times, len(names)),
        present ^ wrong,
        concentrations=np.where(present & ~wrong, found, np.nan),
        limits=limit,
    )
