"""The owner of a C status window."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import DEFAULT_TOLERANCE, Call, Model, Progress, Records, ffi, lib, record_type

READING = record_type("csa_reading")
DEFAULT_EPSILON = 1e-10


class Window:
    """The status of every node in the `width` cells up to the latest reading, for a contaminant that does not react."""

    def __init__(
        self,
        model: Model,
        step: float,
        width: int,
        epsilon: float = DEFAULT_EPSILON,
        threads: int = 0,
        horizon: float = 0,
    ):
        self._model = model
        settings = [step, epsilon, DEFAULT_TOLERANCE, min(width, 2**31 - 1), lib.BTX_MASS, 0, threads, horizon]
        created = ffi.new("csa_status **")
        with model.lock:
            Call()(lib.csa_status_create, model.handle, ffi.new("csa_settings *", settings), created)
        self._handle = ffi.gc(created[0], lib.csa_status_free)

    def add(self, readings: Records, progress: Progress = None) -> None:
        array = np.ascontiguousarray(readings, READING)
        with self._model.lock:
            if self._model.handle:
                Call(progress)(lib.csa_status_add, self._handle, ffi.from_buffer("csa_reading[]", array), len(array))

    def window(self) -> tuple[NDArray[np.int8], int]:
        """A row of cells for each node, and the index of the first cell."""
        first = ffi.new("int *")
        with self._model.lock:
            cells = np.empty((self._model.node_count, lib.csa_status_window(self._handle, first)), np.int8)
            lib.csa_status_copy(self._handle, ffi.from_buffer("signed char[]", cells))
        return cells, first[0]


def cell_of(time: float, step: float) -> int:
    """The cell of the water that arrives just before a time."""
    return int(lib.cell_before(time, step, 0))


def reach_of(impacts: Records, epsilon: float) -> Records:
    """Those of a reading's impacts on which it bears."""
    kept = impacts.copy()
    return kept[: lib.keep_reach(ffi.from_buffer("btx_impact[]", kept), len(kept), epsilon)].copy()


def mark(cells: NDArray[np.int8], last_cell: int, reach: Records, detected: bool) -> None:
    """Apply one more reading to a copy of the window's cells."""
    rows, impacts = ffi.from_buffer("signed char[]", cells), ffi.from_buffer("btx_impact[]", reach)
    lib.mark_cells(rows, cells.shape[1], last_cell, impacts, len(reach), detected, 0)
