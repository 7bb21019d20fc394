"""Turns the readings that a monitor holds into cells, tracking each reading as seldom as it can."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model, Progress, Records, Settings, lib

from .window import Window, cell_of, mark, reach_of

TIME_SLACK: float = lib.TIME_SLACK
TRACKED_AT_ONCE = 256

Key: TypeAlias = tuple[float, int]
"""A reading's time and node."""


@dataclass(frozen=True)
class Rules:
    """A monitor's settings. Times are in seconds."""

    step: float
    horizon: float
    margin: float
    epsilon: float

    @property
    def width(self) -> int:
        """The cells in a horizon."""
        return max(math.ceil((self.horizon - TIME_SLACK) / self.step), 1)

    @property
    def reach(self) -> float:
        """The horizon, rounded up to whole cells."""
        return self.width * self.step

    def cell(self, time: float) -> int:
        return cell_of(time, self.step)

    def edge(self, latest: float, horizons: int) -> float:
        """The time after which a reading is within so many horizons of the latest."""
        cell = self.cell(latest) + 1 - horizons * self.width
        return cell * self.step + (TIME_SLACK if cell > 0 else -TIME_SLACK)


@dataclass(frozen=True)
class Findings:
    cells: NDArray[np.int8]
    """Two horizons of them: the oldest positive reading in the horizon looks a whole horizon further back."""
    first_cell: int
    explained: NDArray[np.intp]
    """For each node, how many positive readings it can explain."""
    unexplained: Records


def _keys(readings: Records) -> list[Key]:
    return list(zip(readings["time"].tolist(), readings["node"].tolist(), strict=True))


def _beside_a_positive(negatives: Records, positives: Records, margin: float) -> NDArray[np.bool_]:
    """Both are sorted by time."""
    near = np.zeros(len(negatives), bool)
    for node in np.unique(positives["node"]) if margin else ():
        times, here = positives["time"][positives["node"] == node], negatives["node"] == node
        first = np.searchsorted(times, negatives["time"][here] - margin - TIME_SLACK)
        near[here] = first < np.searchsorted(times, negatives["time"][here] + margin + TIME_SLACK)
    return near


def _widened(marked: NDArray[np.bool_], cells: int) -> NDArray[np.bool_]:
    wide = marked.copy()
    for shift in range(1, min(cells, marked.shape[1]) + 1):
        wide[:, shift:] |= marked[:, :-shift]
        wide[:, :-shift] |= marked[:, shift:]
    return wide


class Evidence:
    """The C window can only clear cells, so it gets the negative readings that are past the margin.

    The others, which the next positive reading may set aside, are laid over it. So it is seldom filled anew.
    """

    def __init__(self, model: Model, rules: Rules, threads: int) -> None:
        self.model, self._rules, self._threads = model, rules, threads
        self._reaches: dict[Key, Records] = {}
        self._clear_window()

    def _clear_window(self) -> None:
        rules = self._rules
        self._window = Window(self.model, rules.step, 2 * rules.width, rules.epsilon, self._threads, rules.reach)
        self._in_window: set[Key] = set()

    def _settle(self, negatives: Records, oldest: float, progress: Progress) -> None:
        """Make the window hold these readings and no others."""
        keys = _keys(negatives)
        if any(time > oldest for time, _ in self._in_window.difference(keys)):
            self._clear_window()
        known, self._in_window = self._in_window, self._in_window.union(keys)
        try:
            self._window.add(negatives[np.array([key not in known for key in keys], bool)], progress)
        except BaseException:
            self._clear_window()
            raise
        self._in_window = set(keys)

    def _track(self, keys: list[Key], progress: Progress) -> None:
        """Keep the reaches of these readings and no others."""
        self._reaches = {key: self._reaches[key] for key in keys if key in self._reaches}
        missing = [key for key in keys if key not in self._reaches]
        inputs = np.full(self.model.node_count, lib.BTX_MASS, np.int8)
        settings = Settings(self._rules.step, horizon=self._rules.reach, inputs=inputs)
        for first in range(0, len(missing), TRACKED_AT_ONCE):
            part = missing[first : first + TRACKED_AT_ONCE]
            times, nodes = zip(*part, strict=True)
            impacts, starts = self.model.impacts(nodes, times, settings, self._threads)
            for key, reached in zip(part, np.split(impacts, starts[1:-1]), strict=True):
                self._reaches[key] = reach_of(reached, self._rules.epsilon)
            if progress:
                progress((first + len(part)) / len(missing))

    def _settled_cells(self, first_cell: int, last_cell: int) -> NDArray[np.int8]:
        cells = np.zeros((self.model.node_count, last_cell + 1 - first_cell), np.int8)
        settled, settled_from = self._window.window()
        begin, end = max(settled_from, first_cell), settled_from + settled.shape[1]
        if begin < end:
            cells[:, begin - first_cell : end - first_cell] = settled[:, begin - settled_from :]
        return cells

    def weigh(self, readings: Records, latest: float, progress: Progress = None) -> Findings:
        """The readings are sorted by time. The result depends on them alone, not on earlier calls."""
        rules, is_positive = self._rules, readings["detected"] != 0
        oldest = rules.edge(latest, 2)
        negatives = readings[~is_positive & (readings["time"] > oldest)]
        negatives = negatives[~_beside_a_positive(negatives, readings[is_positive], rules.margin)]
        positives = readings[is_positive & (readings["time"] > rules.edge(latest, 1))]
        is_young = (negatives["time"] >= latest - rules.margin - TIME_SLACK) & (rules.margin > 0)
        young = _keys(negatives[is_young])
        self._settle(negatives[~is_young], oldest, progress and (lambda done: progress(0.8 * done)))
        self._track(_keys(positives) + young, progress and (lambda done: progress(0.8 + 0.2 * done)))

        first_cell = rules.cell(latest) + 1 - 2 * rules.width
        if self.model.info.duration:  # Steady flows go back before time zero.
            first_cell = max(first_cell, 0)
        cells = self._settled_cells(first_cell, rules.cell(latest))
        for keys, detected in ((young, False), (_keys(positives), True)):
            for key in keys:
                mark(cells, rules.cell(latest), self._reaches[key], detected)

        plausible = _widened(cells == lib.CSA_UNSAFE, math.floor(rules.margin / rules.step))
        explained, is_unexplained = np.zeros(len(cells), np.intp), np.zeros(len(positives), bool)
        for row, key in enumerate(_keys(positives)):
            reach = self._reaches[key][self._reaches[key]["cell"] >= first_cell]
            nodes = reach["node"][plausible[reach["node"], reach["cell"] - first_cell]]
            explained[nodes] += 1  # Once for each node, however often it is listed.
            is_unexplained[row] = not len(nodes)
        return Findings(cells, first_cell, explained, positives[is_unexplained])
