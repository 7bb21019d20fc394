"""The impact coefficients of many samples, in order of source."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx._internal import CData, Model, Settings, error, ffi, lib

ENTRY = np.dtype([("reading", np.intc), ("value", np.float32)])
PACKED = np.dtype([("place", np.uint32), ("value", np.float32)])
PAIR = np.dtype([("node", np.intc), ("reading", np.intc)])

# Coarser than for a concentration: a ranking asks only on which side of the limit the water is.
TOLERANCE, QUICK_TOLERANCE = 1e-3, 1e-2
HORIZON_CELLS = 8


class Impacts:
    """What 1 mg/min at one of `sources`, during one of `cells`, adds to each sample, if it does not react.

    Cells count from time zero, and each is tracked in `parts`. The samples that are not `wanted` are left out.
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
        parts: int = 1,
        tolerance: float = TOLERANCE,
        threads: int = 0,
    ) -> None:
        nodes, seconds = samples
        self.sample_count, self.cells, self._node_count = len(nodes), cells, model.node_count
        self.parts, self._width = parts, len(cells) * parts
        inputs = np.where(np.isin(np.arange(model.node_count), sources), lib.BTX_MASS, lib.BTX_NO_INPUT).astype(np.int8)
        # Each sample is followed back only as far as it must be, to within a few cells.
        ages = seconds - cells.start * step
        horizons = np.minimum(np.ceil(ages / (HORIZON_CELLS * step)) * HORIZON_CELLS * step, horizon) * wanted
        traces, batches = ffi.new("ranking_trace[]", len(nodes)), []
        for reach in np.unique(horizons[horizons > 0]).tolist():
            rows = np.flatnonzero(horizons == reach)
            settings = Settings(step / parts, tolerance, reach, inputs, lib.BTXI_COARSE * (parts > 1))
            found, starts = model.impacts(nodes[rows], seconds[rows], settings, threads)
            impacts = ffi.from_buffer("btx_impact[]", found)
            batches.append(ffi.from_buffer("ranking_packed[]", np.empty(len(found), PACKED)))
            for row, start, count in zip(rows.tolist(), starts.tolist(), np.diff(starts).tolist(), strict=False):
                traces[row] = lib.ranking_pack(
                    impacts + start, count, cells.start * parts, self._width, batches[-1] + start
                )
        if (places := model.node_count * self._width) > np.iinfo(PACKED["place"]).max:
            raise error(lib.BTX_TOO_LARGE, "there are too many nodes times steps", "Use a longer step.")
        self._starts = np.zeros(places + 1, np.int64)
        self._entries = np.empty(sum(trace.count for trace in traces), ENTRY)
        self._pairs: dict[bytes, NDArray[np.void]] = {}
        lib.ranking_sort(traces, len(nodes), self.pointer)

    def __getstate__(self) -> dict[str, Any]:
        """Workers send it back."""
        return {name: value for name, value in vars(self).items() if name != "pointer"}

    @functools.cached_property
    def pointer(self) -> CData:
        """A ranking_impacts."""
        arrays = ffi.from_buffer("int64_t[]", self._starts), ffi.from_buffer("ranking_entry[]", self._entries)
        return ffi.new(
            "ranking_impacts *", [self._node_count, self.cells.start * self.parts, self._width, self.parts, *arrays]
        )

    def _edges(self, node: int) -> NDArray[np.int64]:
        """Where a node's entries begin in each cell, and where they end."""
        return self._starts[node * self._width : (node + 1) * self._width + 1 : self.parts]

    def reached_from(self, nodes: Iterable[int]) -> NDArray[np.bool_]:
        """For each sample, whether any of the nodes has an impact on it."""
        reached = np.zeros(self.sample_count, bool)
        for node in nodes:
            reached[self._entries["reading"][slice(*self._edges(node)[[0, -1]])]] = True
        return reached

    def pairs(self, wanted: NDArray[np.bool_]) -> NDArray[np.void]:
        """Each `node`, with each wanted `reading` that it has an impact on."""
        if (key := wanted.tobytes()) not in self._pairs:
            marks = np.where(wanted, 0, np.iinfo(np.intc).max).astype(np.intc)
            room = np.empty(min(len(self._entries), self._node_count * int(wanted.sum())), PAIR)
            arrays = ffi.from_buffer("int[]", marks), ffi.from_buffer("ranking_pair[]", room)
            self._pairs[key] = room[: lib.ranking_list_pairs(self.pointer, *arrays)].copy()
        return self._pairs[key]

    def exposure(self, node: int, start: int, length: int) -> NDArray[np.float64]:
        """What 1 mg/min for some cells adds to each sample."""
        ends = (min(max(cell - self.cells.start, 0), len(self.cells)) for cell in (start, start + length))
        entries = self._entries[slice(*self._edges(node)[list(ends)])]
        return np.bincount(entries["reading"], entries["value"], self.sample_count).astype(float, copy=False)

    def running_totals(self, node: int) -> NDArray[np.float64]:
        """Row i is the exposure of each sample to the first i cells."""
        edges, totals = self._edges(node), np.zeros((len(self.cells) + 1, self.sample_count))
        entries, rows = self._entries[edges[0] : edges[-1]], np.repeat(np.arange(1, len(edges)), np.diff(edges))
        np.add.at(totals, (rows, entries["reading"]), entries["value"])
        return totals.cumsum(axis=0)
