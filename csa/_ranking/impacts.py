"""The impact coefficients of many samples, in order of source."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from epanetbtx._model import Model, Progress, Settings
from epanetbtx._native import ffi, lib

ENTRY = np.dtype([("reading", np.intc), ("value", np.float32)])

# Coarser than for a concentration: a ranking asks only on which side of the limit the water is.
THRESHOLD = 1e-4


def tracking(sources: NDArray[np.bool_], step: float, frame: float) -> Settings:
    """Mass injections at some nodes, of a substance that does not react."""
    return Settings(step, THRESHOLD, frame, np.where(sources, lib.BTX_MASS, lib.BTX_NO_INPUT).astype(np.int8))


class Impacts:
    """What 1 mg/min at a node, during one of `cells`, adds to each sample. Cells here count from the first."""

    def __init__(
        self,
        model: Model,
        nodes: NDArray[np.intc],
        seconds: NDArray[np.float64],
        settings: Settings,
        cells: range,
        threads: int = 0,
        progress: Progress = None,
    ) -> None:
        self.sample_count, self.cell_count = len(nodes), len(cells)
        tracked = np.flatnonzero(seconds >= cells.start * settings.step)
        found, ends = model.impacts(nodes[tracked], seconds[tracked], settings, threads, progress)
        counts = np.zeros(len(nodes) + 1, np.int64)
        counts[tracked + 1] = np.diff(ends)
        self._starts = np.zeros(model.node_count * len(cells) + 1, np.int64)
        self._entries = np.empty(len(found), ENTRY)
        arrays = ffi.from_buffer("int64_t[]", self._starts), ffi.from_buffer("ranking_entry[]", self._entries)
        self.pointer = ffi.new("ranking_impacts *", [model.node_count, cells.start, len(cells), *arrays])
        by_sample = ffi.from_buffer("btx_impact[]", found), ffi.from_buffer("int64_t[]", counts.cumsum())
        lib.ranking_sort(*by_sample, len(nodes), self.pointer)

    def exposure(self, node: int, start: int, length: int) -> NDArray[np.float64]:
        """What 1 mg/min for some cells adds to each sample."""
        edges = (node * self.cell_count + min(max(cell, 0), self.cell_count) for cell in (start, start + length))
        entries = self._entries[slice(*(self._starts[edge] for edge in edges))]
        return np.bincount(entries["reading"], entries["value"], self.sample_count).astype(float, copy=False)

    def running_totals(self, node: int) -> NDArray[np.float64]:
        """Row i is the exposure of each sample to the cells before i."""
        starts = self._starts[node * self.cell_count : (node + 1) * self.cell_count + 1]
        entries = self._entries[starts[0] : starts[-1]]
        totals = np.zeros((self.cell_count + 1, self.sample_count))
        rows = np.repeat(np.arange(1, self.cell_count + 1), np.diff(starts))
        np.add.at(totals, (rows, entries["reading"]), entries["value"])
        return totals.cumsum(axis=0)
