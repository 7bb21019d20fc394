"""Finds the nodes and times that can explain a set of readings."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from epanetbtx._model import Model, Records, Settings
from epanetbtx._native import error, lib

from ._status import DEFAULT_EPSILON, Status


@dataclass(frozen=True)
class Candidate:
    node: str
    explains: int
    """How many of the positive readings it can explain."""
    windows: list[tuple[float, float]]
    """When, in seconds, contamination could have entered."""


def _windows(unsafe: np.ndarray, first_cell: int, step: float) -> list[tuple[float, float]]:
    edges = (np.flatnonzero(np.diff(unsafe, prepend=False, append=False)) + first_cell) * step
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def identify(model: Model, readings: Records, step: float, frame: float) -> list[Candidate]:
    """Look back `frame` seconds from the first positive reading. Those that explain most come first."""
    if not 0 < step <= frame:
        raise error(lib.BTX_BAD_ARGUMENT, "the step must be above 0, and no longer than the frame")
    last = float(readings["time"].max())
    model.solve(last)
    positives = readings[readings["detected"] != 0]
    start = float(positives["time"].min(initial=last)) - frame
    cell_count = math.ceil(last / step) - math.floor(start / step)
    status = Status(model, step, cell_count)
    status.add(readings[readings["time"] >= start])
    model.warn_of_doubts(last)
    cells, first_cell = status.window()
    unsafe = cells == lib.CSA_UNSAFE

    settings = Settings(step, horizon=cell_count * step, inputs=np.full(model.node_count, lib.BTX_MASS, np.int8))
    impacts, starts = model.impacts(positives["node"], positives["time"], settings)
    explained = np.zeros(model.node_count, int)
    for reached in np.split(impacts, starts[1:-1]):
        reached = reached[(reached["cell"] >= first_cell) & (reached["value"] > DEFAULT_EPSILON)]
        explained[np.unique(reached["node"][unsafe[reached["node"], reached["cell"] - first_cell]])] += 1
    order = np.lexsort((-unsafe.sum(axis=1), -explained))
    return [
        Candidate(model.node_ids[node], int(explained[node]), _windows(unsafe[node], first_cell, step))
        for node in order[: np.count_nonzero(explained)]
    ]
