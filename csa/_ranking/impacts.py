"""The impact coefficients of many samples, in order of source."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx._internal import CData, Model, Settings, ffi, lib

ENTRY = np.dtype([("reading", np.intc), ("value", np.float32)])

# Coarser than for a concentration: a ranking asks only on which side of the limit the water is.
TOLERANCE, QUICK_TOLERANCE = 1e-3, 1e-2
HORIZON_CELLS = 8


class Impacts:
    """What 1 mg/min at one of `sources`, during one of `cells`, adds to each sample, if it does not react.

    Cells count from time zero. The samples that are not `wanted` are left out.
    """

    def __init__(
        self,
        model: Model,
        samples: tuple[NDArray[np.intc], NDArray[np.float64]],
        sources: ArrayLike,
        cells: range,
        *,
        step: float,
        horizon: float,
        wanted: NDArray[np.bool_] | bool = True,
        tolerance: float = TOLERANCE,
        threads: int = 0,
    ) -> None:
        nodes, seconds = samples
        self.sample_count, self.cells, self._node_count = len(nodes), cells, model.node_count
        inputs = np.where(np.isin(np.arange(model.node_count), sources), lib.BTX_MASS, lib.BTX_NO_INPUT).astype(np.int8)
        # Each sample is followed back only as far as it must be, to within a few cells.
        ages = seconds - cells.start * step
        horizons = np.minimum(np.ceil(ages / (HORIZON_CELLS * step)) * HORIZON_CELLS * step, horizon) * wanted
        traces, batches = ffi.new("ranking_trace[]", len(nodes)), []
        for reach in np.unique(horizons[horizons > 0]).tolist():
            rows, settings = np.flatnonzero(horizons == reach), Settings(step, tolerance, reach, inputs)
            found, starts = model.impacts(nodes[rows], seconds[rows], settings, threads)
            batches.append(ffi.from_buffer("btx_impact[]", found))
            for row, start, count in zip(rows.tolist(), starts.tolist(), np.diff(starts).tolist(), strict=False):
                traces[row] = batches[-1] + start, count
        self._starts = np.zeros(model.node_count * len(cells) + 1, np.int64)
        self._entries = np.empty(sum(map(len, batches)), ENTRY)
        lib.ranking_sort(traces, len(nodes), self.pointer)

    def __getstate__(self) -> dict[str, Any]:
        """Workers send it back."""
        return {name: value for name, value in vars(self).items() if name != "pointer"}

    @functools.cached_property
    def pointer(self) -> CData:
        """A ranking_impacts."""
        arrays = ffi.from_buffer("int64_t[]", self._starts), ffi.from_buffer("ranking_entry[]", self._entries)
        return ffi.new("ranking_impacts *", [self._node_count, self.cells.start, len(self.cells), *arrays])

    def reached_from(self, nodes: Iterable[int]) -> NDArray[np.bool_]:
        """For each sample, whether any of the nodes has an impact on it."""
        reached = np.zeros(self.sample_count, bool)
        for node in nodes:
            first, last = self._starts[[node * len(self.cells), (node + 1) * len(self.cells)]]
            reached[self._entries["reading"][first:last]] = True
        return reached

    def exposure(self, node: int, start: int, length: int) -> NDArray[np.float64]:
        """What 1 mg/min for some cells adds to each sample."""
        edges = (
            node * len(self.cells) + min(max(cell - self.cells.start, 0), len(self.cells))
            for cell in (start, start + length)
        )
        entries = self._entries[slice(*(self._starts[edge] for edge in edges))]
        return np.bincount(entries["reading"], entries["value"], self.sample_count).astype(float, copy=False)

    def running_totals(self, node: int) -> NDArray[np.float64]:
        """Row i is the exposure of each sample to the first i cells."""
        starts = self._starts[node * len(self.cells) : (node + 1) * len(self.cells) + 1]
        entries = self._entries[starts[0] : starts[-1]]
        totals = np.zeros((len(self.cells) + 1, self.sample_count))
        rows = np.repeat(np.arange(1, len(self.cells) + 1), np.diff(starts))
        np.add.at(totals, (rows, entries["reading"]), entries["value"])
        return totals.cumsum(axis=0)
