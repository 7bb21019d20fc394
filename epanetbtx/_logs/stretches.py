"""Stretches of consecutive samples."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Places: TypeAlias = NDArray[np.intp]


def stretches(mask: Mask) -> tuple[Places, Places]:
    """Where each stretch of true values begins, and the place after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(length: int, begins: Places, ends: Places) -> Mask:
    marks = np.bincount(begins, minlength=length + 1) - np.bincount(ends, minlength=length + 1)
    return np.cumsum(marks[:length]) > 0


def usual_most(sizes: Numbers, share: float = 0.1, least: int = 0) -> float:
    """The largest, once this share of the largest, and at least so many, are put aside. 0 if there are none."""
    rank = max(len(sizes) - 1 - max(int(share * len(sizes)), least), 0)
    return float(np.partition(sizes, rank)[rank]) if len(sizes) else 0.0
