"""Turns the impacts of many samples into the rows of a sparse matrix."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import Progress, checks, error, lib, warn
from .._base.lazy import sparse
from .._flows.model import Model, Records, Settings

MOST_ROWS, MOST_COLUMNS, MOST_ENTRIES = 10_000_000, 200_000_000, 200_000_000
TRIAL_SAMPLES, WORTH_A_TRIAL = 32, 2000
MOST_NODES_NAMED = 5


class Tracked(NamedTuple):
    """The impacts of some samples, and the sample that each impact belongs to."""

    impacts: Records
    samples: NDArray[np.intp]
    sample_count: int

    def untraced(self) -> NDArray[np.double]:
        """Each sample's share of water that was beyond the horizon or dropped."""
        is_share = self.impacts["cell"] == lib.GLUE_TRACED_CELL
        traced = np.bincount(self.samples[is_share], self.impacts["value"][is_share], self.sample_count)
        return np.asarray(np.maximum(1.0 - traced, 0))

    def initial_nodes(self) -> NDArray[np.intc]:
        return np.unique(self.impacts["node"][self.impacts["cell"] == lib.GLUE_INITIAL_CELL])


def _check_entries(model: Model, nodes: ArrayLike, times: ArrayLike, settings: Settings, threads: int) -> None:
    """Estimate them from a few samples, so that a refusal need not wait for the memory to fill."""
    if (count := np.size(times)) >= WORTH_A_TRIAL:
        tried = np.random.default_rng(0).integers(count, size=TRIAL_SAMPLES)
        impacts, _ = model.impacts(np.asarray(nodes)[tried], np.asarray(times)[tried], settings, threads)
        advice = "Use a longer step, a horizon, or fewer outputs, times or inputs."
        checks.at_most(len(impacts) * count / TRIAL_SAMPLES, MOST_ENTRIES, "estimated impacts", advice)


def track(
    model: Model, nodes: ArrayLike, times: ArrayLike, settings: Settings, threads: int, progress: Progress = None
) -> Tracked:
    """The settings must list origins."""
    _check_entries(model, nodes, times, settings, threads)
    impacts, starts = model.impacts(nodes, times, settings, threads, progress)
    samples = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    at_start = np.flatnonzero((np.asarray(times) == 0) & (model.info.duration > 0))
    if len(at_start):
        # No water has moved yet, so such a sample has its node's initial quality.
        own = np.zeros(len(at_start), impacts.dtype)
        own["node"], own["cell"], own["value"] = np.asarray(nodes)[at_start], lib.GLUE_INITIAL_CELL, 1
        kept = ~np.isin(samples, at_start) | (impacts["cell"] == lib.GLUE_TRACED_CELL)
        impacts, samples = np.concatenate([impacts[kept], own], dtype=impacts.dtype), np.append(samples[kept], at_start)
    return Tracked(impacts, samples, len(starts) - 1)


def warn_of_standing_water(model: Model, nodes: Iterable[int]) -> None:
    """`nodes` are where tracking ran out of time. Under steady flow that takes a year, which no user means."""
    if model.info.duration == 0 and (names := [model.node_ids[node] for node in nodes]):
        places = ", ".join(names[:MOST_NODES_NAMED]) + (" and more" if len(names) > MOST_NODES_NAMED else "")
        cause = f"under steady flow no source replaces the water at {places}, which counts as initial and a year old"
        warn(lib.BTX_INITIAL_WATER, cause, "To follow water through a tank that drains, give the model a duration.")


class Layout:
    """The columns: each input with all its cells, then the initial quality of `initial_count` nodes.

    The cells run from time zero, or from earlier under steady flow, to the last sample.
    """

    def __init__(self, model: Model, inputs: Iterable[int], initial: bool, step: float, tracked: Tracked, end: float):
        self.inputs, self.step, self.end = list(inputs), step, end
        self.initial_count = model.node_count if initial else 0
        reached = tracked.impacts["cell"][tracked.impacts["cell"] > lib.GLUE_TRACED_CELL]
        last = max(math.ceil(end / step - 1e-9) - 1, 0)
        self.cells = range(reached.min(initial=0), reached.max(initial=last) + 1)
        self.input_width = len(self.inputs) * len(self.cells)
        if max(self.input_width, len(self.cells)) > MOST_COLUMNS:
            cause = (
                f"{len(self.inputs)} inputs over {len(self.cells)} steps is past the limit of {MOST_COLUMNS} columns"
            )
            raise error(lib.BTX_TOO_LARGE, cause, "Use a longer step or fewer inputs.")
        self._first_column = np.full(model.node_count, -1, np.int64)
        self._first_column[self.inputs] = np.arange(len(self.inputs)) * len(self.cells)

    def matrix(self, tracked: Tracked) -> sparse.csr_array:
        node, cell = tracked.impacts["node"], tracked.impacts["cell"].astype(np.int64)
        is_initial = cell == lib.GLUE_INITIAL_CELL
        # Only steady flow has cells before the first, and they are like it.
        of_input = self._first_column[node] + np.maximum(cell - self.cells.start, 0)
        columns = np.where(is_initial, self.input_width + node, of_input)
        kept = (cell > lib.GLUE_TRACED_CELL) | (is_initial & (self.initial_count > 0))
        shape = tracked.sample_count, self.input_width + self.initial_count
        return sparse.csr_array((tracked.impacts["value"][kept], (tracked.samples[kept], columns[kept])), shape=shape)

    def by_input(self, vector: NDArray[np.double]) -> NDArray[np.double]:
        """A view of a vector, with a row for each input and a column for each cell."""
        return vector[: self.input_width].reshape(len(self.inputs), len(self.cells))
