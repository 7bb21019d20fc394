"""Keeps a forecast in step with the readings that a monitor holds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from epanetbtx._internal import Progress, network_of, timing, words

from .._response.forecast import Forecast
from .._status.monitor import Monitor
from .result import rank


class LiveForecast:
    """`ranking` and `forecast` are the keywords of those calls."""

    def __init__(
        self, monitor: Monitor, ahead: timing.Duration, ranking: Mapping[str, Any], forecast: Mapping[str, Any]
    ) -> None:
        self._monitor, self._ahead, self._ranking, self._forecast = monitor, ahead, ranking, forecast
        self._made_for: object = None

    def update(self, progress: Progress = None) -> Forecast | None:
        """A new one for each step, each new positive reading and each change of the flows, or else None."""
        monitor, flows = self._monitor, self._monitor._flows
        held = monitor._readings
        state = monitor._rules.cell(monitor._latest), int(held["detected"].sum()), flows.model
        if not len(held) or state == self._made_for:
            return None
        self._made_for = state
        until, recipe = monitor._latest + timing.seconds(self._ahead), flows.model.recipe
        goes_on = recipe.hydraulics is None and 0 < flows.model.duration < until
        with network_of(recipe.open(until if goes_on else 0)) as network:
            told = progress and (lambda done: progress(0.8 * done))
            ranking = rank(network, monitor._table(held), progress=told, **self._ranking)
            return ranking.forecast(self._ahead, **self._forecast)


def describe_warnings(before: list[str] | None, forecast: Forecast) -> str:
    """Nothing, if the list is as it was."""
    was, now = set(before or ()), set(forecast.warn)
    if before is not None and was == now:
        return ""
    lines = [f"{forecast._label(forecast.hour)}  {forecast.verdict}"]
    if new := [node for node in forecast.warn if node not in was]:
        lines.append(f"to warn: {words.some_of(new)}")
    if gone := [node for node in before or () if node not in now]:
        lines.append(f"off the list, which is no all-clear: {words.some_of(gone)}")
    return "\n  ".join(lines)
