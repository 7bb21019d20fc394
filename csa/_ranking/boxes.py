"""The starts and lengths over which a node's injections are summed. They count in parts of a step."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx._internal import CData, ffi

from .likelihood import Floats
from .question import MOST_CELLS
from .screening import Estimate

PADDING, NARROW_PADDING = 3, 2  # In steps.
SHARE_LEFT_OUT = 0.01
MOST_STARTS, LENGTHS_OF_A_KIND = 33, 9
# In steps: long ones lie further apart.
_LENGTHS = np.append(np.arange(1, 7), np.geomspace(7, MOST_CELLS, 30).round())


@functools.lru_cache(4096)
def laplace(count: int, deviation: float) -> Floats:
    """The matrix that averages over whole shifts, from a two-sided geometric distribution."""
    ratio = deviation**2 / (deviation**2 + 1 + math.sqrt(2 * deviation**2 + 1))
    return np.asarray((1 - ratio) / (1 + ratio) * ratio ** abs(np.subtract.outer(np.arange(count), np.arange(count))))


def _bulk(shares: Floats) -> tuple[int, int]:
    first, last = np.searchsorted(shares.cumsum(), np.array([SHARE_LEFT_OUT, 1 - SHARE_LEFT_OUT]) * shares.sum())
    return int(first), int(last)


class Box:
    """`longer` is the prior chance of an injection of more than 0, 1, ... parts."""

    def __init__(self, starts: range, lengths: ArrayLike, cells: range, parts: int, longer: Floats) -> None:
        self._cells, self.parts, self._longer, end = cells, parts, longer, cells.stop * parts
        first = min(max(starts.start, cells.start * parts), end - 1)
        self.starts, self.stride = np.arange(first, max(min(starts.stop, end), first + 1), starts.step), starts.step
        self.lengths = np.unique(np.clip(lengths, 1, end - first)).astype(np.intc)
        # Each length stands for those around it, and one that outlasts the readings for all longer ones.
        least = 0 if self.lengths[0] <= parts else self.lengths[0] - 1
        edges = np.concatenate([[least], (self.lengths[:-1] + self.lengths[1:]) // 2, self.lengths[-1:]])
        self._widths = np.diff(edges)
        self.priors = np.tile(-np.diff(longer[edges]), (len(self.starts), 1))
        self.priors[self.starts + self.lengths[-1] >= end, -1] = longer[edges[-2]]
        self.priors *= self.stride / parts

    @classmethod
    def around(cls, estimate: Estimate, cells: range, parts: int, longer: Floats) -> Box:
        starts = range((estimate.earliest - PADDING) * parts, (estimate.latest + PADDING + 1) * parts, parts)
        lengths = _LENGTHS.clip(estimate.shortest // 2 - PADDING, estimate.longest + PADDING)
        lengths = np.append(lengths, [estimate.length - 1, estimate.length]) * parts
        return cls(starts, lengths.clip(parts), cells, parts, longer)

    def narrowed(self, shares: Floats, fineness: int) -> Box:
        """One that is as fine as it can be, round the bulk of a posterior by start and length."""
        if not shares.any():
            return self
        parts, padding, by_length = self.parts, NARROW_PADDING * self.parts, shares.sum(axis=0)
        first, last = self.starts[list(_bulk(shares.sum(axis=1)))] + [-padding, padding]
        # Any other stride would favour the nodes whose travel times happen to fit it.
        stride = next((each for each in (1, parts) if last - first < each * MOST_STARTS * fineness), 2 * parts)
        known = np.concatenate([self.lengths[:1], self.lengths, self.lengths[-1:]])
        (shortest, longest), likeliest = _bulk(by_length), int((by_length / self._widths).argmax())
        low, high = (
            min(known[shortest], known[shortest + 1] - padding),
            max(known[longest + 2], known[longest + 1] + padding),
        )
        count = LENGTHS_OF_A_KIND * fineness
        spaced = np.geomspace(max(low, 1) + 2 * padding, high + 2 * padding, count) - 2 * padding
        low, high = (
            min(known[likeliest], known[likeliest + 1] - parts),
            max(known[likeliest + 2], known[likeliest + 1] + parts),
        )
        spacing = next((each for each in (1, parts) if high - low < each * 2 * LENGTHS_OF_A_KIND), 2 * parts)
        lengths = np.append(spaced.round(), np.arange(low, high + 1, max(spacing, min(stride, parts))))
        return Box(range(first, last + 1, stride), lengths, self._cells, parts, self._longer)

    def stretching(self, fixed: float, share: float) -> Floats:
        """The matrix that averages over errors of the length, whose standard deviation has two parts."""
        scales = np.hypot(fixed, share * self.lengths)[:, None] / math.sqrt(2)
        weights = np.exp(-abs(np.subtract.outer(self.lengths, self.lengths)) / scales) * self._widths
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def in_steps(self) -> NDArray[np.intp]:
        """The start and the length of each injection, to the nearest step and no further than the readings."""
        starts, lengths = (each.ravel() for each in np.meshgrid(self.starts, self.lengths, indexing="ij"))
        parts, end = self.parts, self._cells.stop
        first = np.minimum((starts + (parts - 1) // 2) // parts, end - 1)
        whole = np.where(starts + lengths >= end * parts, end, (lengths + parts // 2) // parts)
        return np.column_stack([first, np.clip(whole, 1, end - first)])

    def in_c(self, decay_per_step: float) -> CData:
        lengths = ffi.from_buffer("int[]", self.lengths)
        sizes = [self.starts[0], self.stride, len(self.starts), len(lengths)]
        return ffi.new("ranking_box *", [*sizes, lengths, decay_per_step])
