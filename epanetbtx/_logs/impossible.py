"""Finds the values that cannot be true, whatever came before them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._epanet import en
from .bounds import Bounds
from .logged import Quantity, Series
from .stretches import Mask, Numbers, usual_most

IMPOSSIBLE, NOT_A_LEVEL = "impossible", "impossible as a level"
LEVEL_MARGIN, FASTEST_SPEED, ABSURD = 0.05, 2, 1e9
_CODES = (-999, -999.9, -999.25, -999.99, 9999, 9999.9, 99999, 999999, 32767, 32768, 65535)


def _error_codes(values: Numbers) -> Mask:
    """A large flow may pass through 9999, so a code must also be far from the other values."""
    is_code = np.isin(values, _CODES) | np.isin(-values, _CODES[4:])
    others = values[~is_code]
    if not is_code.any() or not len(others):
        return is_code
    low, high = -usual_most(-others, 0.01), usual_most(others, 0.01)
    return is_code & ((values > high + abs(high) / 4) | (values < low - abs(low) / 4))


def impossible(series: Series, bounds: Bounds) -> Iterator[tuple[str, Mask]]:
    values = series.values
    wrong = _error_codes(values) | (np.abs(values) > ABSURD)
    if series.quantity is Quantity.LEVEL:
        low, high = bounds.levels(series)
        margin = LEVEL_MARGIN * (high - low or high)
        is_outside = ~wrong & ((values < min(low - margin, 0)) | (values > high + margin))
        # The few that fit are then no more to be trusted, unless one wrong value has only stuck.
        is_unfit = is_outside | (~wrong & (values < low - margin))  # A tank is under its minimum only for a while.
        if is_unfit.sum() > len(values) / 2 and (is_unfit.all() or np.ptp(values[is_unfit])):
            yield NOT_A_LEVEL, ~wrong
        else:
            wrong |= is_outside
    elif series.quantity is Quantity.STATUS:
        wrong |= (values != 0) & (values != 1)
    elif series.quantity is Quantity.SPEED:
        wrong |= (values < 0) | (values > FASTEST_SPEED)
    elif series.quantity is Quantity.SETTING:
        wrong |= values < 0
    elif bounds.link_type(series) == en.EN_PUMP:
        wrong |= values > bounds.most_pumped(series)
        noise = usual_most(np.abs(np.diff(values[~wrong])), 0.5)
        wrong |= values < -max(0.05 * usual_most(values[~wrong], 0.01), 6 * noise, bounds.litre_a_second)
    yield IMPOSSIBLE, wrong
