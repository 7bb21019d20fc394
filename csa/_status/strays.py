"""Keeps a mistyped time from ending a watch, or from moving its horizon past all that it knows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from epanetbtx import Error
from epanetbtx._internal import error, lib

from .._readings.readings import Readings
from .monitor import Monitor

LONGEST_SILENCE = 7 * 86400
MOST_TIMES_PAST_THE_END = 2
"""One more in a row shows that the readings have outrun the model."""


class Strays:
    def __init__(self, monitor: Monitor, skip: Callable[[Error], object]) -> None:
        self._monitor, self._skip = monitor, skip
        self._past_the_end: set[float] = set()
        self._waiting = Readings([], [], [])
        """The last readings, if they leapt ahead. The next may show that the sensors were only silent."""

    def _leaps(self, seconds: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Past the model's duration, long after the time before, and with no other time near."""
        monitor = self._monitor
        times = np.unique([monitor._latest, *seconds] if monitor._latest or len(monitor._readings) else seconds)
        is_far = np.diff(times) > max(LONGEST_SILENCE, 2 * monitor._rules.horizon)
        lone = times[1:][is_far & np.append(is_far[1:], True)[: len(is_far)]]
        return np.isin(seconds, lone[lone > max(monitor._flows.model.duration, monitor._latest)])

    def _name(self, readings: Readings) -> None:
        """Once for each line."""
        for place, time in {readings._place(row): time for row, time in enumerate(readings.seconds)}.items():
            try:
                self._monitor._flows.check_reach(time, place)
            except Error as failure:
                self._skip(failure)
            else:
                cause = f"{place}: hour {time / 3600:g} is far past the run, and far from every other reading"
                self._skip(error(lib.BTX_BAD_TIME, cause, "It counts only if the next readings are near it."))

    def without(self, readings: Readings) -> Readings:
        """Readings that have outrun the model are kept, for the monitor to refuse."""
        if not readings:
            return readings
        is_stray = readings.seconds > self._monitor._flows.last_time
        run = 0 if is_stray.all() else int(np.flatnonzero(~is_stray)[-1]) + 1
        self._past_the_end = {*readings.seconds[run:].tolist(), *(() if run else self._past_the_end)}
        if len(self._past_the_end) > MOST_TIMES_PAST_THE_END:
            is_stray[run:] = False
        self._name(readings[is_stray])

        named, readings = len(self._waiting), self._waiting + readings[~is_stray]
        is_within = readings.seconds <= self._monitor._flows.last_time
        leaps = np.zeros(len(readings), bool)
        leaps[is_within] = self._leaps(readings.seconds[is_within])
        self._name(readings[named:][leaps[named:]])
        last_sound = int(np.flatnonzero(~leaps)[-1]) if not leaps.all() else -1
        self._waiting = readings[last_sound + 1 :]
        return readings[~leaps]
