"""The starts and lengths over which a node's injections are summed. They count in parts of a step."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from epanetbtx._internal import CData, ffi

from .likelihood import Floats
from .question import MOST_CELLS
from .screening import Estimate

PADDING, NARROW_PADDING = 3, 2  # In steps.
SHARE_LEFT_OUT = 0.01
MOST_STARTS, LENGTHS_OF_A_KIND, WIDEST_STRIDE = 30, 10, 2  # The last is in steps.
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
        self._edges, self._widths = edges, np.diff(edges)
        self.priors = np.tile(-np.diff(longer[edges]), (len(self.starts), 1))
        self.priors[self.starts + self.lengths[-1] >= end, -1] = longer[edges[-2]]
        self.priors *= self.stride / parts

    @classmethod
    def around(cls, estimate: Estimate, cells: range, parts: int, longer: Floats) -> Box:
        starts = range((estimate.earliest - PADDING) * parts, (estimate.latest + PADDING + 1) * parts, parts)
        lengths = _LENGTHS.clip(estimate.shortest // 2 - PADDING, estimate.longest + PADDING) * parts
        return cls(starts, lengths.clip(parts), cells, parts, longer)

    def narrowed(self, posterior: Floats) -> Box:
        """One that is as fine as it can be, round the bulk of a posterior by scenario, start and length."""
        totals = posterior.sum(axis=(1, 2), keepdims=True)
        if not totals.any():
            return self
        # The scenarios are evened out a little, as a few sets of flows do not tell how likely each is.
        shares, padding = (posterior / np.maximum(totals, 1e-300) ** 0.25).sum(axis=0), NARROW_PADDING * self.parts
        first, last = self.starts[list(_bulk(shares.sum(axis=1)))] + [-padding, padding]
        stride = min(math.ceil((last - first + 1) / MOST_STARTS), WIDEST_STRIDE * self.parts)
        shortest, longest = _bulk(shares.sum(axis=0))
        low = max(min(self.lengths[max(shortest - 1, 0)], self.lengths[shortest] - padding), 1)
        high = max(self.lengths[min(longest + 1, len(self.lengths) - 1)], self.lengths[longest] + padding)
        spaced = np.geomspace(low + 2 * padding, high + 2 * padding, LENGTHS_OF_A_KIND) - 2 * padding
        running = np.append(0, shares.sum(axis=0).cumsum())
        likely = np.interp(
            (np.arange(LENGTHS_OF_A_KIND) + 0.5) / LENGTHS_OF_A_KIND * running[-1], running, self._edges + 0.5
        )
        lengths = np.concatenate([spaced, likely, np.median(likely) + np.arange(-self.parts, self.parts + 1)]).round()
        return Box(range(first, last + 1, stride), lengths, self._cells, self.parts, self._longer)

    def stretching(self, fixed: float, share: float) -> Floats:
        """The matrix that averages over errors of the length, whose standard deviation has two parts."""
        scales = np.hypot(fixed, share * self.lengths)[:, None] / math.sqrt(2)
        weights = np.exp(-abs(np.subtract.outer(self.lengths, self.lengths)) / scales) * self._widths
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def in_c(self, decay_per_step: float) -> CData:
        lengths = ffi.from_buffer("int[]", self.lengths)
        sizes = [self.starts[0], self.stride, len(self.starts), len(lengths)]
        return ffi.new("ranking_box *", [*sizes, lengths, decay_per_step])
