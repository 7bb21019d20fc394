"""Makes one series of the values that a log has for it, in whatever order they came."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .logged import Quantity, Series

HELD = (Quantity.STATUS, Quantity.SPEED, Quantity.SETTING)
"""Those that stay as they are until they are changed."""
ACTIVE = 2  # EPANET's status of a valve that is regulating.


class Samples(NamedTuple):
    seconds: NDArray[np.float64]
    values: NDArray[np.float64]
    lines: NDArray[np.int64]


class Ordered(NamedTuple):
    series: Series | None
    early_lines: NDArray[np.int64]
    conflicting_lines: NDArray[np.int64]


def ordered(element: str, quantity: Quantity, pieces: Sequence[Samples]) -> Ordered:
    """A repeated value counts once. Of values that differ at one time, none is kept."""
    seconds, values, lines = (np.concatenate(each) for each in zip(*pieces, strict=True))
    if quantity is Quantity.STATUS:
        values[values == ACTIVE] = 1
    conflicting = lines[:0]
    if not (np.diff(seconds) > 0).all():
        order = np.argsort(seconds, kind="stable")
        seconds, values, lines = seconds[order], values[order], lines[order]
        is_repeat = np.r_[False, np.diff(seconds) == 0]
        differs = np.isin(seconds, seconds[is_repeat & ~np.isclose(values, np.roll(values, 1), 1e-9, 0)])
        conflicting, kept = lines[differs], ~differs & ~is_repeat
        seconds, values, lines = seconds[kept], values[kept], lines[kept]
    first = int(np.searchsorted(seconds, 0))
    if first and quantity in HELD and not (first < len(seconds) and seconds[first] == 0):
        first -= 1
        seconds[first] = 0
    series = Series(element, quantity, seconds[first:], values[first:]) if first < len(seconds) else None
    return Ordered(series, lines[:first], conflicting)
