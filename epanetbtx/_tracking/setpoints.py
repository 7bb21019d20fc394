"""EPANET's set point raises water to its strength and never lowers it, while tracking takes it to fix the value.

The two agree once its strength in each cell is the level that leaves the node: its own, or that of the water that
arrives if that is higher.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from .._base import lib
from .._base.lazy import sparse
from .._flows.model import Model, Settings
from .linear import Layout, track

SECONDS_PER_SAMPLE, MOST_SAMPLES_IN_CELL = 300, 4
NOTICED_EXCESS = 1e-6  # Of the largest level.


def _arrivals(
    model: Model, layout: Layout, columns: NDArray[np.intp], settings: Settings, threads: int
) -> sparse.csr_array:
    """For each column, the rows of a few samples of the water that arrives at its node during its cell."""
    count = min(max(round(layout.step / SECONDS_PER_SAMPLE), 1), MOST_SAMPLES_IN_CELL)
    places, cells = np.divmod(columns, len(layout.cells))
    starts = (layout.cells.start + cells) * layout.step
    times = starts[:, None] + np.outer(np.minimum(layout.step, layout.end - starts), (np.arange(count) + 0.5) / count)
    before = dataclasses.replace(settings, flags=settings.flags | lib.BTX_BEFORE_INPUT)
    return layout.matrix(track(model, np.array(layout.inputs)[places].repeat(count), times.ravel(), before, threads))


def raise_to_arrivals(
    model: Model,
    layout: Layout,
    matrix: sparse.csr_array,
    strengths: NDArray[np.double],
    set_points: Collection[int],
    settings: Settings,
    threads: int,
) -> list[int]:
    """Raise the strengths that bear on the matrix's rows, in place. Returns the nodes that had any raised."""
    is_pending = np.zeros(len(strengths), bool)
    is_pending[: layout.input_width] = np.isin(layout.inputs, list(set_points)).repeat(len(layout.cells))
    batches, blocks = [], [matrix]
    # What arrives at a set point may have passed set points before.
    while len(needed := np.unique(blocks[-1].indices[is_pending[blocks[-1].indices]])):
        is_pending[needed] = False
        batches.append(needed)
        blocks.append(_arrivals(model, layout, needed, settings, threads))
    if not batches:
        return []

    columns, arrivals = np.concatenate(batches), sparse.vstack(blocks[1:], format="csr")
    own = strengths[columns]
    # Each round carries a raised level past one more set point.
    for _ in range(len(columns) + 100):
        levels = np.maximum((arrivals @ strengths).reshape(len(columns), -1), own[:, None]).mean(axis=1)
        is_settled = np.allclose(levels, strengths[columns], rtol=1e-12, atol=0)
        strengths[columns] = levels
        if is_settled:
            break
    is_raised = strengths[columns] - own > NOTICED_EXCESS * np.abs(strengths[columns]).max()
    strengths[columns[~is_raised]] = own[~is_raised]
    return [layout.inputs[place] for place in np.unique(columns[is_raised] // len(layout.cells))]
