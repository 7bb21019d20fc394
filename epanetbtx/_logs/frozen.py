"""Finds where an instrument has stuck: one exact value, for far longer than the series otherwise keeps one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .bounds import NEAR_A_LIMIT, Bounds
from .logged import Quantity, Series
from .samples import HELD
from .stretches import Mask, Numbers, Places, covered, stretches, usual_most

FROZEN = "frozen"
HOUR = 3600
LEAST_REPEATS = LEAST_TURNS = 4
TIMES_THE_USUAL = 5
SELDOM = 0.05
HOURS_IF_RESTLESS, HOURS_IF_IT_THEN_JUMPS, HOURS_OF_ANY_LEVEL = 1, 2, 8
HOURS_OF_A_FLOW = 2


def _is_cut_off(tank: Series, first: float, last: float, log: Mapping[str, Series], bounds: Bounds) -> bool:
    """Whether the tank may truly have stood still, for all that the model and the rest of the log say."""

    def moves_water(name: str) -> bool | None:
        if not (other := log.get(name)):
            return None
        within = other.values[np.searchsorted(other.seconds, first) : np.searchsorted(other.seconds, last)]
        return bool(np.mean(np.abs(within) > bounds.litre_a_second) > 0.5) if len(within) else None

    if (flows := moves_water(f"{tank.element} {Quantity.OUTFLOW}")) is not None:
        return not flows
    switched = {each.element for each in log.values() if each.quantity.is_of_a_link and not each.values.all()}
    shutters = bounds.shutters(tank, switched)
    return shutters is not None and not any(moves_water(f"{link} {Quantity.FLOW}") for link in shutters)


def _of_a_level(series: Series, firsts: Places, lasts: Places, steps: Numbers, bounds: Bounds) -> Mask:
    """A rounded level rests at each turn, and leaves it by one step of its rounding."""
    seconds = series.seconds
    is_free = bounds.is_between_limits(series)[firsts]
    lengths, moves, repeats = seconds[lasts] - seconds[firsts], np.abs(steps[steps != 0]), lasts - firsts
    rounding = moves.min(initial=np.inf)
    is_short = repeats < LEAST_REPEATS
    is_restless = repeats[is_short].sum() < SELDOM * len(moves) and usual_most(moves, 0.5) > 20 * rounding
    jumps = np.abs(np.r_[steps, 0][lasts]) > max(3 * usual_most(moves), 5 * rounding)
    hours = np.where(jumps, HOURS_IF_IT_THEN_JUMPS, HOURS_OF_ANY_LEVEL)
    if is_restless:
        return is_free & (lengths >= HOUR * HOURS_IF_RESTLESS)
    # Each value that is not repeated counts as a rest of no length.
    rests = np.r_[lengths[is_free], np.zeros(max(len(moves) + 1 - len(firsts), 0))]
    usual = usual_most(rests, SELDOM, least=1) * (len(rests) > 1)
    return is_free & (lengths >= HOUR * hours) & (lengths > TIMES_THE_USUAL * usual)


def _of_a_flow_or_pressure(series: Series, firsts: Places, lasts: Places, steps: Numbers, bounds: Bounds) -> Mask:
    """A valve holds one at an end of its range, and a pattern for a known time. Both come back to the same value."""
    values, held, repeats = series.values, series.values[firsts], lasts - firsts
    is_running = np.abs(held) > (bounds.litre_a_second if series.quantity is not Quantity.PRESSURE else 0)
    lengths = series.seconds[lasts] - series.seconds[firsts]
    is_long = (lengths >= HOUR * HOURS_OF_A_FLOW) & (repeats >= LEAST_REPEATS)
    rests = max(repeats[is_running & ~is_long].sum(), (is_running & is_long).sum() - 1)
    turns = np.count_nonzero(np.diff(steps[steps != 0] > 0))  # A flow that settles makes none.
    is_restless = rests < SELDOM * np.count_nonzero(steps) and turns >= LEAST_TURNS
    _, which, counts = np.unique(held, return_inverse=True, return_counts=True)
    margin = NEAR_A_LIMIT * np.ptp(values)
    is_inside = (held > values.min() + margin) & (held < values.max() - margin)
    found: Mask = is_running & is_restless & is_inside & is_long & (counts[which] == 1)
    return found & (lengths > bounds.longest_hold) if found.any() else found


def frozen(series: Series, log: Mapping[str, Series], bounds: Bounds) -> Mask:
    """The first row of a stretch was still true. `log` has every series by its name."""
    steps = np.diff(series.values)
    firsts, lasts = stretches(steps == 0)
    is_frozen = lasts - firsts >= LEAST_REPEATS
    if not is_frozen.any() or series.quantity in HELD or bounds.is_of_a_reservoir(series):
        return np.zeros(len(series.values), bool)
    if series.quantity is Quantity.LEVEL:
        is_frozen &= _of_a_level(series, firsts, lasts, steps, bounds)
        for at in np.flatnonzero(is_frozen):
            is_frozen[at] = not _is_cut_off(series, series.seconds[firsts[at]], series.seconds[lasts[at]], log, bounds)
    else:
        is_frozen &= _of_a_flow_or_pressure(series, firsts, lasts, steps, bounds)
    return covered(len(series.values), firsts[is_frozen] + 1, lasts[is_frozen] + 1)
