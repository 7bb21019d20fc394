"""What crews do to a network, and what it then fails to supply. Nodes and links are indices from 0."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Intervention:
    """From the second `at`, the hydraulics are pressure-driven, even if nothing else is done."""

    at: int
    closed: tuple[int, ...] = ()
    """Pipes, valves and pumps, which stay closed whatever the controls say."""
    hydrants: tuple[int, ...] = ()
    litres_per_second: float = 0
    """What each hydrant takes while it has the required pressure."""


@dataclass(eq=False)
class Service:
    """The periods from an intervention on. Flows are in litres a second, and pressures in the model's unit."""

    edges: list[float]
    """Where each period begins, and the last one ends."""
    unmet: list[NDArray[np.float32]] = field(default_factory=list)
    """By node, what consumers ask for and do not get."""
    pressures: list[NDArray[np.float32]] = field(default_factory=list)
    flows: list[NDArray[np.float32]] = field(default_factory=list)
    """By link."""
    flushed: list[NDArray[np.float32]] = field(default_factory=list)
    """By hydrant."""
    tanks_cut_off: list[int] = field(default_factory=list)
    unbalanced_at: float = math.inf

    def seconds_in(self, cells: range, step: float) -> NDArray[np.float32]:
        """By period and cell, the time that they share."""
        edges, starts = np.array(self.edges)[:, None], np.array(cells) * step
        return np.asarray(np.diff(np.clip(edges, starts, starts + step), axis=0), np.float32)
