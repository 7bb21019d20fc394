"""Finds spikes and dropouts: short or constant stretches that a series jumps into, and out of again."""

from __future__ import annotations

import math

import numpy as np

from .._epanet import en
from .bounds import Bounds
from .logged import Quantity, Series
from .samples import HELD
from .stretches import Mask, Numbers, covered, stretches, usual_most

SPIKE = "spike"
MOST_ROWS, LEAST_ROWS_TO_JUDGE = 3, 5
TIMES_THE_USUAL = 4
LEAST_SHARE_OF_A_TANK = 0.1
LEAST_METRES_OF_A_RESERVOIR, LEAST_METRES_OF_PRESSURE, LEAST_METRES_OF_A_DROPOUT = 3, 150, 10
FASTEST_METRES_A_SECOND = 5


def _beyond_the_usual(steps: Numbers, least: int = 2) -> float:
    """A size that three steps in one direction have kept up is no fault, however rare."""
    sizes, signs = np.abs(steps), np.sign(steps)
    is_kept_up = (signs[2:] == signs[1:-1]) & (signs[2:] == signs[:-2])
    kept_up = np.minimum.reduce([sizes[2:], sizes[1:-1], sizes[:-2]])[is_kept_up].max(initial=0)
    moves = sizes[sizes > 0]
    return max(TIMES_THE_USUAL * usual_most(moves, least=least) * (len(moves) > least), 2 * float(kept_up))


def _jump_of_a_flow(series: Series, bounds: Bounds) -> float:
    """Flows start and stop at once, so only one far above all the others is a fault."""
    sizes, kind = np.abs(series.values), bounds.link_type(series)
    running = sizes[sizes > max(bounds.litre_a_second, 6 * usual_most(np.abs(np.diff(series.values)), 0.9))]
    if len(running) < LEAST_ROWS_TO_JUDGE:
        return math.inf
    high = usual_most(running, 0.05, least=2)
    if kind == en.EN_PUMP:
        return 2 * high
    if kind is not None:
        return min(max(5 * high, bounds.flow_at(series, FASTEST_METRES_A_SECOND)), 100 * high)
    return (8 if series.quantity is Quantity.OUTFLOW else 50) * high


def _marked(series: Series, least: float, rate: float, drops_out: bool) -> Mask:
    """A jump is a step of more than `least`, and more than `rate` for its time."""
    seconds, values, count = series.seconds, series.values, len(series.values)
    steps = np.diff(values)
    jumps = np.flatnonzero(np.abs(steps) > np.maximum(least, rate * np.diff(seconds))) + 1
    if not len(jumps):
        return np.zeros(count, bool)
    begins, ends = np.r_[0, jumps], np.r_[jumps, count]
    lows, highs = np.minimum.reduceat(values, begins), np.maximum.reduceat(values, begins)
    is_zero = (lows == 0) & (highs == 0) & drops_out
    rises = steps[jumps - 1] > 0
    is_turn = np.r_[True, rises[1:] != rises[:-1], True]
    is_held = (lows == highs) & (begins > 0) & (ends < count)
    is_doubted = is_zero | (is_turn & ((ends - begins <= MOST_ROWS) | is_held))
    is_doubted[np.argmax((ends - begins) * ~is_zero)] = False

    # A good row between two spikes looks like one, so each is compared with the nearest rows that are not in doubt.
    trusted, doubted = np.flatnonzero(~is_doubted), np.flatnonzero(is_doubted)
    next_one = np.searchsorted(trusted, doubted)
    rows_before, rows_after = ends[trusted[next_one - 1]] - 1, begins[trusted[next_one % len(trusted)]]
    before = np.where(next_one > 0, rows_before, rows_after)
    after = np.where(next_one < len(trusted), rows_after, rows_before)
    wait = np.minimum(
        np.abs(seconds[begins[doubted]] - seconds[before]), np.abs(seconds[after] - seconds[ends[doubted] - 1])
    )
    slack = np.maximum(least, rate * wait * ~is_zero[doubted]) / 2
    low, high = np.minimum(values[before], values[after]), np.maximum(values[before], values[after])
    wrong = doubted[(lows[doubted] > high + slack) | (highs[doubted] < low - slack)]
    return covered(count, begins[wrong], ends[wrong])


def spikes(series: Series, bounds: Bounds) -> Mask:
    values, quantity = series.values, series.quantity
    if quantity in HELD or len(values) < LEAST_ROWS_TO_JUDGE:
        return np.zeros(len(values), bool)
    if quantity in (Quantity.FLOW, Quantity.OUTFLOW, Quantity.DEMAND):
        return _marked(series, _jump_of_a_flow(series, bounds), 0, drops_out=False)
    is_between_readings = (values[1:] != 0) & (values[:-1] != 0)
    steps, spacings = np.diff(values)[is_between_readings], np.diff(series.seconds)[is_between_readings]
    if quantity is Quantity.LEVEL:
        low, high = bounds.levels(series)
        least = LEAST_SHARE_OF_A_TANK * (high - low or bounds.metre)
    elif bounds.is_of_a_reservoir(series):
        least = LEAST_METRES_OF_A_RESERVOIR * bounds.metre + bounds.swing_of_head(series)
    else:
        # A pump that runs for one row moves a pressure far, but not to exactly nothing.
        metre = bounds.metre_of_pressure if quantity is Quantity.PRESSURE else bounds.metre
        dropouts: Mask = _marked(series, LEAST_METRES_OF_A_DROPOUT * metre, 0, drops_out=True) & (values == 0)
        return dropouts | _marked(series, max(LEAST_METRES_OF_PRESSURE * metre, _beyond_the_usual(steps)), 0, False)
    # Noise does not shrink with the time between rows.
    least = max(least, 2 * TIMES_THE_USUAL * usual_most(np.abs(steps), 0.75))
    found = _marked(series, least, _beyond_the_usual(steps / spacings), drops_out=True)
    if quantity is Quantity.LEVEL and bounds.is_between_limits(series).sum() < LEAST_ROWS_TO_JUDGE:
        # Nothing shows how fast this tank moves, so it may have filled or emptied within a row, and stayed so.
        begins, ends = stretches(found)
        is_fault = (begins > 0) & ((ends < len(values)) | (ends - begins <= MOST_ROWS))
        return covered(len(values), begins[is_fault], ends[is_fault])
    return found
