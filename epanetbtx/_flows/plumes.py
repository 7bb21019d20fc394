"""The arrays of forward tracking, for `Model`. Cell n is the time after n steps, up to and including n + 1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Call, CData, error, ffi, lib, refusal

MOST_VALUES = 1e9
LAST_CELL = 1e9


class Injection(NamedTuple):
    """Times are seconds from time zero. The strength of a mass source is in mg/min."""

    node: int
    start: float
    end: float
    strength: float


def _table(node_count: int, cells: range) -> NDArray[np.float32]:
    if cells.step != 1:
        raise refusal(f"the cells must follow one another, and {cells} skips some")
    if max(abs(cells.start), abs(cells.stop)) > LAST_CELL or node_count * len(cells) > MOST_VALUES:
        raise error(lib.BTX_TOO_LARGE, f"{node_count} nodes in cells {cells.start} to {cells.stop} are too many")
    return np.zeros((node_count, len(cells)), np.float32)


def follow(handle: CData, settings: CData, injections: Sequence[Injection], kind: int, plume: CData) -> None:
    """Fills in a btx_plume."""
    sources = ffi.new("btx_injection[]", [(node, kind, *rest) for node, *rest in injections])
    Call()(lib.btx_spread, handle, settings, sources, len(sources), plume)


def concentrations(
    handle: CData,
    node_count: int,
    end: float,
    settings: CData,
    injections: Sequence[Injection],
    kind: int,
    cells: range,
    decay: float,
) -> NDArray[np.float32]:
    """If `end` cuts the last cell short, that has the mean up to there."""
    table = _table(node_count, cells)
    if not cells:
        return table
    last_start, until = cells[-1] * settings.step, cells.stop * settings.step
    ends_early = last_start < end < until
    plume = ffi.new("btx_plume *", {"first_cell": cells.start, "cell_count": len(cells), "decay": decay})
    plume.until, plume.cells = end if ends_early else until, ffi.from_buffer("float[]", table)
    follow(handle, settings, injections, kind, plume)
    if ends_early:
        table[:, -1] *= settings.step / (end - last_start)
    return table


def consumption(handle: CData, node_count: int, cells: range, step: float) -> NDArray[np.float32]:
    table = _table(node_count, cells)
    if cells:
        Call()(lib.btx_model_consumption, handle, step, cells.start, len(cells), ffi.from_buffer("float[]", table))
    return table
