"""What a forecast looks at, and who is reached in its draws on one set of flows."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Kept, Model

from .draws import Draw

TOLERANCE = 1e-4  # Keeps what is down to a millionth of the concentration at the source.
NEVER = -1


@dataclass(frozen=True, eq=False)
class Outlook:
    """Times are seconds from the start of the run."""

    kept: Kept
    now: float
    """Of the last reading."""
    until: float
    reach: float
    """What the model's run must be lengthened to, as for Recipe.open, or 0 if it is long enough."""
    step: float
    cells: range
    """From the earliest injection up to `until`."""
    limit: float
    """Water above it is contaminated."""
    people: NDArray[np.float64]
    """By node."""
    draws: Sequence[Draw]
    """In random order."""
    is_lost: bool = False
    """Whether the plumes more likely than not fit no node, so that the draws are not of this incident."""
    caveats: tuple[str, ...] = ()
    cubic_metres_ahead: float = 0
    """These two are the forecast's, once it is made."""

    @contextmanager
    def solved(self) -> Iterator[Model]:
        """The model as it stands, with flows up to `until`."""
        if not self.reach:
            with self.kept.solved(self.until) as model:
                yield model
            return
        with self.kept.recipe.open(self.reach) as model:
            model.solve(self.until)
            yield model

    def parts_after(self, time: float) -> NDArray[np.float64]:
        """By cell, the part of it that is later than a time."""
        return np.asarray(np.clip(((np.array(self.cells) + 1) * self.step - time) / self.step, 0, 1))

    def fewer(self, count: int) -> Outlook:
        """With at most so many draws, which weigh as much as all did."""
        kept = self.draws[:count]
        factor = sum(each.weight for each in self.draws) / (sum(each.weight for each in kept) or 1)
        return dataclasses.replace(self, draws=[dataclasses.replace(x, weight=x.weight * factor) for x in kept])


@dataclass(frozen=True, eq=False)
class Exposure:
    """Cells count from the outlook's first."""

    above: NDArray[np.float32]
    """By node and cell, the chance that the water is above the limit."""
    weights: NDArray[np.float64]
    first: NDArray[np.int16]
    last: NDArray[np.int16]
    """By draw and node, the first and the last cell in which it is, or NEVER."""

    @property
    def reached(self) -> NDArray[np.float64]:
        """By node, the chance that the water is ever above the limit."""
        return np.asarray(self.weights @ (self.first != NEVER))


def exposure(model: Model, outlook: Outlook) -> Exposure:
    """Follows each draw on the model's flows, which must reach the outlook's end."""
    count = len(outlook.cells)
    above = np.zeros((model.node_count, count), np.float32)
    first, last = np.full((2, len(outlook.draws), model.node_count), NEVER, np.int16)
    for row, draw in enumerate(outlook.draws):
        found = model.spread(draw.injections, outlook.cells, outlook.step, tolerance=TOLERANCE, decay=draw.decay)
        nodes = np.flatnonzero(found.max(axis=1) > outlook.limit)
        is_above = found[nodes] > outlook.limit
        above[nodes] += np.float32(draw.weight) * is_above
        first[row, nodes], last[row, nodes] = is_above.argmax(axis=1), count - 1 - is_above[:, ::-1].argmax(axis=1)
    return Exposure(above, np.array([draw.weight for draw in outlook.draws]), first, last)
