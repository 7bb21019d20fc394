"""Which nodes and times a set of sensors can see at all."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epanetbtx import Network
from epanetbtx._internal import (
    MOST_ROWS_SHOWN,
    Column,
    Display,
    Displayed,
    Model,
    Progress,
    Settings,
    Table,
    checks,
    error,
    lib,
    model_of,
    pd,
    refusal,
    timing,
    words,
)

from .._ranking.question import MOST_NODE_CELLS
from .._status.window import DEFAULT_EPSILON

SAMPLES_AT_ONCE = 256


class NodeCoverage(NamedTuple):
    """The share of a node's entry times that are seen, and the median delay of those. It is None if none is."""

    node: str
    share: float
    delay_hours: float | None


class NodeCoverages(Table[NodeCoverage]):
    """The least seen first."""

    _columns = (
        Column("node", "Node"),
        Column("share", "Times seen", ">", "{:.0%}".format),
        Column("delay_hours", "Median delay", ">", lambda hours: "" if hours is None else timing.hours_text(hours)),
    )


class Coverage(Displayed):
    """What some sensors can see. csa.coverage makes one.

    `delay_hours` and `seen` have a row for each of `nodes`, and a column for each cell, which starts at one of
    `hours`. A delay runs from the cell's start to the first reading that shows it, and is NaN if none does in time.
    """

    def __init__(
        self,
        nodes: list[str],
        sensors: list[str],
        hours: NDArray[np.float64],
        delay_hours: NDArray[np.float64],
        terms: str,
        start: datetime | None,
    ) -> None:
        self.nodes, self.sensors, self.hours, self.delay_hours = nodes, sensors, hours, delay_hours
        self._terms, self._start = terms, start
        self.seen = np.isfinite(delay_hours)
        self.share = float(self.seen.mean())
        rows = (
            NodeCoverage(node, float(seen.mean()), float(np.median(delays[seen])) if seen.any() else None)
            for node, seen, delays in zip(nodes, self.seen, delay_hours, strict=True)
        )
        self.by_node = NodeCoverages(sorted(rows, key=lambda row: row.share))
        self.never_seen = [row.node for row in self.by_node if not row.share]

    def to_numpy(self) -> NDArray[np.float64]:
        """A copy of `delay_hours`."""
        return self.delay_hours.copy()

    def to_pandas(self) -> pd.DataFrame:
        """The delays, with a row for each cell's hour and a column for each node."""
        return pd.DataFrame(self.delay_hours.T, pd.Index(self.hours, name="hour"), self.nodes)

    def _display(self, most: int | None = MOST_ROWS_SHOWN) -> Display:
        first, last = (timing.label(hour * 3600, self._start) for hour in self.hours[[0, -1]])
        always = sum(row.share == 1 for row in self.by_node)
        partly = NodeCoverages(row for row in self.by_node if 0 < row.share < 1)
        title = (
            f"With {words.count(len(self.sensors), 'sensor')}, {self.share:.0%} of all nodes and entry times from "
            f"{first} to {last} are seen {self._terms}.\n"
            f"Nodes seen always: {always}. At some times: {len(partly)}. Never: {len(self.never_seen)}."
        )
        table = partly._display(most)
        named = words.some(self.never_seen, "and") if most and self.never_seen else ", ".join(self.never_seen)
        return table._replace(title=title, note=f"{table.note}\n{f'Never seen: {named}' * bool(named)}".strip())


def _least_impact(mg_per_minute: float | None, detection_limit: float | str | None) -> tuple[float, str]:
    if mg_per_minute is None and detection_limit is None:
        return DEFAULT_EPSILON, "if any trace is detected"
    if mg_per_minute is None or detection_limit is None:
        raise refusal("a strength and a detection limit go together", "Give both, or neither.")
    strength = checks.positive(mg_per_minute, "the strength")
    limit = checks.concentration(detection_limit, "the detection limit")
    return limit / strength, f"if {strength:g} mg/min enters for one step and {limit:g} mg/L is detected"


def _cells(model: Model, since: timing.Time, until: timing.Time | None, within: float, step: float) -> range:
    first, duration = model.seconds(since), model.duration
    latest = duration - within + step if duration else math.inf
    last = model.seconds(until) if until is not None else latest if duration else first + step
    cells = range(math.floor(first / step + 1e-9), math.floor(min(last, latest) / step + 1e-9))
    if first < 0 or (until is not None and last < first + step):
        raise error(lib.BTX_BAD_TIME, "the entry times must start at 0 or later, and span at least one step", "")
    if last > latest or not cells:
        cause = f"the run ends at {model.label(duration)}, before the last entry time has had its delay"
        raise error(lib.BTX_BAD_TIME, cause, "Choose earlier times or a shorter delay, or lengthen the run.")
    if (cells.stop - cells.start + within / step) * model.node_count > MOST_NODE_CELLS:
        raise error(lib.BTX_TOO_LARGE, f"that is over {MOST_NODE_CELLS:,} nodes times steps", "Use a longer step.")
    return cells


def _delays(
    model: Model, sensors: NDArray[np.intc], cells: range, settings: Settings, least: float, progress: Progress
) -> NDArray[np.float64]:
    """In steps, by node and cell. The sensors are read at the end of each step."""
    longest = math.floor(settings.horizon / settings.step + 1e-9)
    nodes, ends = (grid.ravel() for grid in np.meshgrid(sensors, np.arange(cells.start + 1, cells.stop + longest)))
    model.solve(ends[-1] * settings.step)
    delays = np.full((model.node_count, len(cells)), np.nan)
    for first in range(0, len(nodes), SAMPLES_AT_ONCE):
        batch = slice(first, first + SAMPLES_AT_ONCE)
        found, starts = model.impacts(nodes[batch], ends[batch] * settings.step, settings)
        steps = np.repeat(ends[batch], np.diff(starts)) - found["cell"]
        shown = (found["value"] > least) & (steps <= longest)
        shown &= (found["cell"] >= cells.start) & (found["cell"] < cells.stop)
        np.fmin.at(delays, (found["node"][shown], found["cell"][shown] - cells.start), steps[shown].astype(float))
        if progress:
            progress(min(batch.stop / len(nodes), 1))
    model.warn_of_doubts(ends[-1] * settings.step)
    return delays


def coverage(
    network: Network,
    sensors: Iterable[str],
    *,
    within: timing.Duration = "6h",
    since: timing.Time = 0,
    until: timing.Time | None = None,
    step: timing.Duration = "15min",
    mg_per_minute: float | None = None,
    detection_limit: float | str | None = None,
    progress: Progress = None,
) -> Coverage:
    """Which nodes and entry times the sensors see within a delay, if they are read once in each step.

    The entry times run from `since` to `until`, by default as late as the run allows. Any trace counts as seen,
    unless a strength and a detection limit in mg/L are given.
    """
    model = model_of(network)
    places = model.node_indices(sensors, "sensors")
    delay, length = timing.duration(within, "delay"), timing.duration(step, "step")
    if delay < length:
        raise refusal("the delay must be at least one step", "Use a shorter step.")
    least, terms = _least_impact(mg_per_minute, detection_limit)
    cells = _cells(model, since, until, delay, length)
    checks.short_steps(length, delay, len(places) * len(cells))
    settings = Settings(length, horizon=delay, inputs=np.full(model.node_count, lib.BTX_MASS, np.int8))
    delays = _delays(model, places, cells, settings, least, progress) * length / 3600
    names, hours = [model.node_ids[place] for place in places], np.array(cells) * length / 3600
    return Coverage(network.nodes, names, hours, delays, f"within {delay / 3600:g} h, {terms}", network.start)
