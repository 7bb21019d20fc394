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


def falloff(deviations: Floats) -> Floats:
    """The ratio of a two-sided geometric distribution, from its standard deviation."""
    return np.asarray(deviations**2 / (deviations**2 + 1 + np.sqrt(2 * deviations**2 + 1)))


@functools.lru_cache(64)
def scaling(count: int, deviation: float) -> Floats:
    """The matrix that averages over whole shifts of the strength, from such a distribution."""
    weights = falloff(np.array(deviation)) ** abs(np.subtract.outer(np.arange(count), np.arange(count)))
    return np.asarray(weights / weights.sum(axis=0))


def _bulk(shares: Floats) -> tuple[int, int]:
    first, last = np.searchsorted(shares.cumsum(), np.array([SHARE_LEFT_OUT, 1 - SHARE_LEFT_OUT]) * shares.sum())
    return int(first), int(last)


class Box:
    """`longer` is the prior chance of an injection of more than 0, 1, ... parts."""

    def __init__(self, starts: range, lengths: ArrayLike, cells: range, parts: int, longer: Floats) -> None:
        self._cells, self.parts, self._longer, end = cells, parts, longer, cells.stop * parts
        first = min(max(starts.start, cells.start * parts), end - 1)
        self.starts, self.stride = np.arange(first, max(min(starts.stop, end), first + 1), starts.step), starts.step
        self.lengths = np.array(sorted(set(np.minimum(np.maximum(lengths, 1), end - first).tolist())), np.intc)
        # Each length stands for those around it, and one that outlasts the readings for all longer ones.
        least = 0 if self.lengths[0] <= parts else self.lengths[0] - 1
        edges = np.concatenate([[least], (self.lengths[:-1] + self.lengths[1:]) // 2, self.lengths[-1:]])
        self._widths = edges[1:] - edges[:-1]
        self.priors = (longer[edges[:-1]] - longer[edges[1:]])[None].repeat(len(self.starts), axis=0)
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
        least, most = max(low, 1) + 2 * padding, high + 2 * padding
        spaced = least * (most / least) ** (np.arange(count) / (count - 1)) - 2 * padding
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
        starts, parts, end = self.starts[:, None], self.parts, self._cells.stop
        found = np.empty((*self.priors.shape, 2), np.intp)
        first = found[..., 0] = np.minimum((starts + (parts - 1) // 2) // parts, end - 1)
        whole = np.where(starts + self.lengths >= end * parts, end, (self.lengths + parts // 2) // parts)
        found[..., 1] = np.minimum(np.maximum(whole, 1), end - first)
        return found.reshape(-1, 2)

    def in_c(self, decay_per_step: float) -> CData:
        lengths = ffi.from_buffer("int[]", self.lengths)
        sizes = [self.starts[0], self.stride, len(self.starts), len(lengths)]
        return ffi.new("ranking_box *", [*sizes, lengths, decay_per_step])
