"""Makes the readings that an incident would give."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable

import numpy as np

from epanetbtx import Network, _times
from epanetbtx._model import Progress
from epanetbtx._native import error, lib, warn

from ._forward import Injection, concentrations
from ._tables.readings import Readings

MOST_READINGS = 10_000_000
TOLERANCE_PER_THRESHOLD = 1e-3


def _number(value: object, name: str, *, most: float = math.inf, allow_zero: bool = False) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number >= 0 if allow_zero else number > 0) and number <= most:
            return number
    wanted = f"from 0 to {most:g}" if allow_zero else "a number above 0"
    raise error(lib.BTX_BAD_ARGUMENT, f"the {name} must be {wanted}, not {value!r}", "")


def _sample_times(every: float, last: float, sensor_count: int) -> list[int]:
    if every != round(every):
        raise error(lib.BTX_BAD_ARGUMENT, f"EPANET counts whole seconds, so it cannot sample every {every:g} s", "")
    if last < every:
        raise error(
            lib.BTX_BAD_TIME, f"the run ends at {_times.clock(last)}, before its first reading", "End it later."
        )
    if last / every * sensor_count > MOST_READINGS:
        raise error(lib.BTX_TOO_LARGE, f"that would be over {MOST_READINGS:,} readings", "Sample less often.")
    return list(range(round(every), math.floor(last) + 1, round(every)))


def simulate(
    network: Network,
    source: str,
    *,
    at: _times.Time,
    sensors: Iterable[str],
    duration: _times.Duration = "1h",
    rate: float = 1000.0,
    every: _times.Duration = "15min",
    until: _times.Time | None = None,
    threshold: float = 0.001,
    false_positive: float = 0.0,
    false_negative: float = 0.0,
    seed: int = 0,
    progress: Progress = None,
) -> Readings:
    """What the sensors would read if `rate` mg/min entered at `source`, by EPANET's forward run.

    The contaminant does not react, and is detected from `threshold` mg/L up. The readings go on `until` the end of
    the model's run unless told otherwise. `false_positive` and `false_negative` are the chances that a reading is
    wrong; a wrong reading has no concentration.
    """
    model, names = network._model, list(dict.fromkeys([sensors] if isinstance(sensors, str) else sensors))
    if not names:
        raise error(lib.BTX_BAD_ARGUMENT, "there are no sensors", "Name at least one node.")
    if network._hydraulics is not None:
        advice = "Open the network without that file."
        raise error(lib.BTX_BAD_ARGUMENT, "the forward run solves its own flows, and cannot use saved ones", advice)
    if until is None and not network.hours:
        raise error(lib.BTX_BAD_ARGUMENT, "the model has a duration of 0", "Say when the readings end: until, --until.")
    last = float(model.info.duration) if until is None else network._seconds(until)
    times = _sample_times(_times.duration(every, "time between readings"), last, len(names))
    begin, length = round(network._seconds(at)), max(round(_times.duration(duration, "duration")), 1)
    if not 0 <= begin < times[-1]:
        span = f"{network._label(0)} and the last reading, at {network._label(times[-1])}"
        raise error(lib.BTX_BAD_TIME, f"the incident must begin between {span}, not at {network._label(begin)}", "")
    injection = Injection(model.node_index(source), begin, begin + length, _number(rate, "rate"))
    limit = _number(threshold, "threshold")
    if_clean = _number(false_positive, "chance of a false positive", most=1, allow_zero=True)
    if_present = _number(false_negative, "chance of a false negative", most=1, allow_zero=True)
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise error(lib.BTX_BAD_ARGUMENT, f"the seed must be a whole number of 0 or more, not {seed!r}", "")

    nodes, tolerance = [model.node_index(name) for name in names], limit * TOLERANCE_PER_THRESHOLD
    found = concentrations(
        network._content, model.session.name, injection, nodes, times, tolerance=tolerance, progress=progress
    ).ravel()
    present = found >= limit
    if not present.any():
        cause = f"no sensor sees {limit:g} mg/L of this incident by {network._label(times[-1])}"
        warn(lib.BTX_BAD_ARGUMENT, cause, "Try a higher rate, other sensors or a later end.")
    wrong = np.random.default_rng(seed).random(len(found)) < np.where(present, if_present, if_clean)
    return Readings(
        names * len(times),
        np.repeat(times, len(names)),
        present ^ wrong,
        concentrations=np.where(present & ~wrong, found, np.nan),
        limits=limit,
    )
