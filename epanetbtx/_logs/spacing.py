"""The one rule for what a gap in a series is."""

from __future__ import annotations

import math

import numpy as np

from .logged import Quantity, Series
from .samples import HELD
from .stretches import usual_most

REGULAR_SHARE = 0.6
GAP_IF_REGULAR, GAP_IF_UNEVEN = 2.5, 4
FEW_ROWS = 12


def longest_usual_spacing(series: Series) -> float:
    """In seconds. Two rows that are further apart have a gap between them.

    It is infinite for a series that is logged only when it changes, as its silence says that it has not.
    """
    spacings = np.diff(series.seconds)
    if not len(spacings):
        return math.inf
    middle, repeats = usual_most(spacings, 0.5), np.diff(series.values) == 0
    is_regular = np.mean(np.abs(spacings - middle) <= middle / 4) >= REGULAR_SHARE
    longest = GAP_IF_REGULAR * middle if is_regular else GAP_IF_UNEVEN * usual_most(spacings, least=1)
    if series.quantity in HELD:
        may_always_change = series.quantity is not Quantity.STATUS and len(spacings) >= FEW_ROWS
        if is_regular and (repeats.mean() >= 0.5 or may_always_change):
            return longest
        # Uneven rows that mostly repeat are still samples, and not changes.
        return longest if repeats.mean() >= 0.8 and usual_most(spacings) <= 3 * middle else math.inf
    if repeats.mean() < 0.05:
        before_silences = series.values[:-1][spacings > longest]
        is_silent_at_zero = len(before_silences) and not before_silences.any()
        if is_silent_at_zero or (not is_regular and len(spacings) >= FEW_ROWS and usual_most(spacings) > 3 * middle):
            return math.inf
    return longest
