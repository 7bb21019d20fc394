"""Keeps a forecast in step with the readings that a monitor holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from epanetbtx._internal import Progress, network_of, timing, words

from .._readings.readings import Readings
from .._response.forecast import Forecast
from .._status.monitor import Monitor
from .result import rank

KEPT_SECONDS = 7 * 86400
ALL_CLEAR = 0.99
CUT_SHORT = "The first readings of this incident may be too old to be kept, so the list may be wrong."


class LiveForecast:
    """It keeps an incident's readings for longer than the monitor does, as a plume's tail alone fits other sources.

    `ranking` and `forecast` are the keywords of those calls.
    """

    def __init__(
        self, monitor: Monitor, ahead: timing.Duration, ranking: Mapping[str, Any], forecast: Mapping[str, Any]
    ) -> None:
        self._monitor, self._ahead, self._ranking, self._forecast = monitor, ahead, ranking, forecast
        self._made_for: object = None
        self._kept: set[tuple[float, str, bool]] = set()
        self._has_dropped = monitor._rules.edge(monitor._latest, 2) > 0

    def take(self, readings: Readings) -> None:
        """After the monitor has. What it refused for its time is left out."""
        latest = self._monitor._latest
        rows = zip(readings.seconds.tolist(), readings.nodes, readings.detected.tolist(), strict=True)
        self._kept.update(row for row in rows if row[0] <= latest)
        self._drop(latest - KEPT_SECONDS)

    def _drop(self, before: float) -> None:
        if old := {row for row in self._kept if row[0] < before}:
            self._kept, self._has_dropped = self._kept - old, True

    def update(self, progress: Progress = None) -> Forecast | None:
        """A new one for each step, each new positive reading and each change of the flows, or else None."""
        monitor, flows = self._monitor, self._monitor._flows
        self.take(monitor._table(monitor._readings))
        if not self._kept or self._state() == self._made_for:
            return None
        self._made_for = self._state()
        seconds, nodes, detected = zip(*sorted(self._kept), strict=True)
        until, recipe = monitor._latest + timing.seconds(self._ahead), flows.model.recipe
        goes_on = recipe.hydraulics is None and 0 < flows.model.duration < until
        with network_of(recipe.open(until if goes_on else 0)) as network:
            told = progress and (lambda done: progress(0.8 * done))
            ranking = rank(network, Readings(nodes, seconds, detected), progress=told, **self._ranking)
            forecast = ranking.forecast(self._ahead, **self._forecast)
        first = min((row.earliest_hour * 3600 for row in forecast.nodes if row.warn), default=math.inf)
        if self._has_dropped and seconds[0] > monitor._rules.step and first < seconds[0] + monitor._rules.horizon / 2:
            forecast.caveats.append(CUT_SHORT)
        if ranking.no_incident > ALL_CLEAR:
            self._drop(monitor._rules.edge(monitor._latest, 2))
            self._made_for = self._state()
        return forecast

    def _state(self) -> object:
        monitor = self._monitor
        return monitor._rules.cell(monitor._latest), sum(row[2] for row in self._kept), monitor._flows.model


def describe_warnings(before: Forecast | None, forecast: Forecast) -> str:
    """Nothing, if the list is as it was."""
    was, now = set(before.warn if before else ()), set(forecast.warn)
    if before and was == now and len(before.caveats) == len(forecast.caveats):
        return ""
    lines = [f"{forecast._label(forecast.hour)}  {forecast.verdict}"]
    if new := [node for node in forecast.warn if node not in was]:
        lines.append(f"to warn: {words.some_of(new)}")
    if gone := [node for node in (before.warn if before else ()) if node not in now]:
        lines.append(f"off the list, which is no all-clear: {words.some_of(gone)}")
    return "\n  ".join(lines)
