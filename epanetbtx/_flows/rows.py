"""Puts series with times of their own into one table, at whose rows the flows are corrected."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._logs.logged import Quantity, Series
from .._logs.screening import longest_usual_spacing

Floats: TypeAlias = NDArray[np.float64]
Sources: TypeAlias = dict[Quantity, dict[int, Series]]
"""A log's series, by EPANET's index of their node or link."""

SHORTEST_STEP = 300  # Levels change too little in less.
LINGERING = 60  # How long a last value holds, before the model takes over.
SPARSE = 2.5  # A series with this many steps between its values has rows of its own.


def _spacing(series: Series) -> float:
    return float(np.median(np.diff(series.seconds))) if len(series.seconds) > 1 else math.inf


def _changes(series: Series) -> NDArray[np.intp]:
    """The first sample with each new value."""
    return np.flatnonzero(np.diff(series.values)) + 1


def _step(series: Sequence[Series]) -> float:
    finest = min(map(_spacing, series), default=math.inf)
    return max(finest if math.isfinite(finest) else 0, SHORTEST_STEP)


def _times(measured: Sequence[Series], switched: Sequence[Series], step: float) -> NDArray[np.int64]:
    dense = [each.seconds for each in measured if _spacing(each) <= SPARSE * step]
    shared = np.unique(np.concatenate([[], *dense]))
    # Tags that each have their own clock would give a row for every value.
    is_one_table = len(shared) <= 1.5 * max(map(len, dense), default=0)
    firsts = np.unique(shared // (0.8 * SHORTEST_STEP if is_one_table and step > SHORTEST_STEP else step), True)[1]
    times = [shared[firsts], *(each.seconds for each in measured if _spacing(each) > SPARSE * step)]
    for each in (*measured, *switched):
        lasts = np.append(np.flatnonzero(np.diff(each.seconds) > longest_usual_spacing(each)), -1)
        times += [each.seconds[lasts], each.seconds[lasts] + LINGERING, each.seconds[lasts + 1]]
    for each in switched:
        changes = _changes(each)
        times += [each.seconds[changes], np.empty(0) if is_exact(each, measured, step) else each.seconds[changes - 1]]
    return np.unique(np.rint(np.concatenate(times))).astype(np.int64)


def _is_polled_with(status: Series, level: Series) -> bool:
    """At even times, which are a level's too. A pump may well switch between most rows of an hourly log."""
    shared = len(np.intersect1d(status.seconds, level.seconds, assume_unique=True))
    is_even = np.mean(np.diff(status.seconds) == _spacing(status)) >= 0.8 if shared > 2 else False
    return bool(is_even and shared >= 0.8 * max(len(status.seconds), len(level.seconds)))


def is_exact(status: Series, measured: Sequence[Series], step: float) -> bool:
    """Whether a new status comes with the time of its switch, or near enough."""
    if _spacing(status) <= min(step / 2, LINGERING):
        return True
    levels = (each for each in measured if each.quantity is Quantity.LEVEL)
    return math.isinf(longest_usual_spacing(status)) and not any(_is_polled_with(status, each) for each in levels)


class Rows:
    """`switched` are the statuses. The last row is after the log, and has nothing."""

    def __init__(self, measured: Sequence[Series], switched: Sequence[Series]) -> None:
        measured = measured or [each for each in switched if math.isfinite(longest_usual_spacing(each))]
        self._measured, self.step = measured, _step(measured)
        self.times = _times(measured, switched, self.step) if measured or switched else np.empty(0, np.int64)
        self._switches = np.sort(np.rint(np.concatenate([[], *(each.seconds[_changes(each)] for each in switched)])))
        self._columns: list[Floats] = []
        self.output_count = 0

    def column(self, values: Floats | None) -> int:
        if values is None:
            return -1
        self._columns.append(values)
        return len(self._columns) - 1

    def output(self) -> int:
        self.output_count += 1
        return self.output_count - 1

    def table(self) -> Floats:
        return np.column_stack(self._columns).astype(float) if self._columns else np.empty((len(self.times), 0))

    def _around(self, series: Series) -> tuple[Floats, NDArray[np.intp], NDArray[np.bool_]]:
        """The series' times, its latest sample at each row or -1, and whether the row is at it or before a next."""
        seconds = np.rint(series.seconds)
        latest = np.searchsorted(seconds, self.times, "right") - 1
        limit = longest_usual_spacing(series)
        spans = np.append(np.diff(seconds), math.inf)[latest]
        is_known = (latest >= 0) & ((seconds[latest] == self.times) | (spans <= limit))
        is_known[-1:] = False
        return seconds, latest, is_known

    def held(self, series: Series) -> Floats:
        """Each value holds until the next, but not through a gap."""
        _, latest, is_known = self._around(series)
        return np.where(is_known, series.values[latest], math.nan)

    def interpolated(self, series: Series) -> Floats:
        """Only between values that are about a step apart."""
        seconds, latest, is_known = self._around(series)
        is_near = (seconds[latest] == self.times) | (np.append(np.diff(seconds), 0)[latest] <= SPARSE * self.step)
        return np.where(is_known & is_near, np.interp(self.times, seconds, series.values), math.nan)

    def recent(self, series: Series) -> Floats:
        """For flows and pressures, which jump: the latest value, if it is fresh and nothing has switched since."""
        seconds, latest, is_known = self._around(series)
        switches = [np.searchsorted(self._switches, times, "right") for times in (seconds[latest], self.times)]
        is_fresh = (self.times - seconds[latest] < self.step) & (switches[0] == switches[1])
        return np.where(is_known & is_fresh, series.values[latest], math.nan)

    def restarts(self, series: Series, values: Floats) -> Floats:
        """1 at the first of the rows' values and at those after a gap, and 0 at the others."""
        known, found = np.flatnonzero(~np.isnan(values)), np.full(len(values), math.nan)
        longest = max(longest_usual_spacing(series), SPARSE * self.step)
        found[known] = np.diff(self.times[known], prepend=-math.inf) > longest
        return found

    def statuses(self, series: Series, likely_times: Floats) -> tuple[Floats, Floats]:
        """The status at each row, and the time of a switch that falls somewhere before the next row.

        It is put halfway between two samples, or at one of `likely_times` if there is one between them.
        """
        status, switch_times = self.held(series), np.full(len(self.times), math.nan)
        if is_exact(series, self._measured, self.step):
            return status, switch_times
        seconds, longest = np.rint(series.seconds), longest_usual_spacing(series)
        for sample in _changes(series):
            before, after = seconds[sample - 1 : sample + 1]
            if 1 < after - before <= longest:
                likely = likely_times[slice(*np.searchsorted(likely_times, (before, after), "right"))]
                time = likely[0] if len(likely) else (before + after) // 2
                row, last = np.searchsorted(self.times, (time, after))
                status[row:last], switch_times[row - 1] = series.values[sample], time
        return status, switch_times
