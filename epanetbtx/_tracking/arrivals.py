"""Where the water that leaves one node goes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import error, ffi, lib, refusal, timing, warn
from .._base.lazy import pd
from .._flows import plumes
from .._flows.model import WEEK, Kept, Model, Settings, record_type
from .._views.tables import MOST_ROWS_SHOWN, Column, Display, Displayed, Table, percent

ARRIVAL = record_type("btx_arrival")
STEP = 900.0  # There are no cells, so it only bounds how far faint water is averaged.


class Arrival(NamedTuple):
    """What one node gets.

    `first_hour` and `last_hour` are times in the run, and `shortest_hours` counts from the start of the release.
    `peak_share` and `mean_share` are parts of the node's own water, over the time followed. `drawn_litres` leave the
    network here, and are `drawn_share` of the water that was released.
    """

    node: str
    first_hour: float
    last_hour: float
    shortest_hours: float
    peak_share: float
    mean_share: float
    drawn_litres: float
    drawn_share: float


def litres_text(litres: float) -> str:
    return f"{litres:,.0f}" if litres >= 10 else f"{litres:.2g}" if litres >= 0.01 or not litres else "<0.01"


class Arrivals(Table[Arrival]):
    """The nodes that the water reaches, the earliest first."""

    _columns = (
        Column("node", "Node"),
        Column("first_hour", "First", ">", timing.hours_text, is_time=True),
        Column("last_hour", "Last", ">", timing.hours_text, is_time=True),
        Column("shortest_hours", "Travel time", ">", timing.hours_text),
        Column("peak_share", "Peak share", ">", percent),
        Column("mean_share", "Mean share", ">", percent),
        Column("drawn_litres", "Drawn, L", ">", litres_text),
        Column("drawn_share", "Of the release", ">", percent),
    )


def _end_of(model: Model, start: float, length: float, until: float | None) -> float:
    if until is None:
        until = model.duration or start + length + WEEK
        if until <= start:
            cause = f"{model.label(start)} is not before the end of the run, at {model.label(until)}"
            raise error(lib.BTX_BAD_TIME, cause, "Choose an earlier time, or lengthen the model's duration.")
    elif until <= start:
        raise refusal(f"the water cannot be followed until {model.label(until)}, as it leaves at {model.label(start)}")
    return until


class Destinations(Displayed):
    """The numbers of a Spread, which adds the ways to draw them."""

    def __init__(
        self,
        model: Model,
        node: str,
        start: float,
        length: float,
        until: float | None,
        least_share: float,
        tolerance: float,
    ) -> None:
        self._kept, self._index = Kept(model), model.node_index(node)
        self._until = until = _end_of(model, start, length, until)
        self._release = plumes.Injection(self._index, start, min(start + length, until), 1.0)
        # Water that counts as arrived must be well above the water that is dropped.
        self._least_share, self._tolerance = least_share, min(tolerance, least_share)
        found = np.empty(model.node_count, ARRIVAL)
        plume = ffi.new("btx_plume *", {"until": until, "limit": least_share})
        plume.arrivals = ffi.from_buffer("btx_arrival[]", found)
        with model.lock:
            model.solve(until)
            settings = model._settings(Settings(STEP, self._tolerance))
            plumes.follow(model.handle, settings, [self._release], lib.BTX_SETPOINT, plume)
            model.warn_of_doubts(until)
            self._node_ids = model.node_ids

        self.node, self.hour = self._node_ids[self._index], start / 3600
        self.duration_hours, self.until_hour = (self._release.end - start) / 3600, until / 3600
        self.released_litres: float = plume.injected
        self.drawn_litres = float(found["consumed"].sum())
        self.arrivals = Arrivals(self._rows(found), model.start)
        if not self.released_litres:
            warn(lib.BTX_BAD_TIME, f"no water leaves {self._leaving()}", "Choose another time or a longer duration.")

    def _rows(self, found: NDArray[np.void]) -> list[Arrival]:
        if not self.released_litres:
            return []
        nodes = np.flatnonzero(~np.isnan(found["first"]))
        # Water passes a pump in no time, and its source should still come first.
        nodes = nodes[np.lexsort((nodes != self._index, found["first"][nodes]))]
        own, start = found[nodes], self._release.start
        columns = (
            *(seconds / 3600 for seconds in (own["first"], own["last"], own["first"] - start)),
            *np.minimum([own["peak"], own["exposure"] / (self._until - start)], 1),
            own["consumed"],
            own["consumed"] / self.released_litres,
        )
        ids = (self._node_ids[node] for node in nodes.tolist())
        return list(map(Arrival, ids, *(column.tolist() for column in columns)))

    def arrival(self, node: str) -> Arrival | None:
        """What one node gets, with the travel time to it. None if the water does not reach it."""
        if node not in self._node_ids:
            with self._kept.solved(0) as model:
                node = self._node_ids[model.node_index(node)]
        return next((row for row in self.arrivals if row.node == node), None)

    def shares(self, step: timing.Duration = "1h") -> pd.DataFrame:
        """The mean share of each node's water that is this water, with a row for each step and a column for each node.

        Steps count from time zero, and the index has the hour at which each starts.
        """
        length = timing.duration(step, "step")
        cells = range(math.floor(self._release.start / length), math.ceil(self._until / length))
        with self._kept.solved(self._until) as model:
            settings = model._settings(Settings(length, self._tolerance))
            table = plumes.concentrations(
                model.handle, model.node_count, self._until, settings, [self._release], lib.BTX_SETPOINT, cells, 0
            )
        hours = pd.Index(np.array(cells) * length / 3600, name="start_hour")
        return pd.DataFrame(np.minimum(table.T, 1), hours, pd.Index(self._node_ids, name="node"))

    def to_numpy(self) -> NDArray[np.void]:
        """The arrivals, as a structured array."""
        return self.arrivals.to_numpy()

    def to_pandas(self) -> pd.DataFrame:
        """The arrivals, as a DataFrame."""
        return self.arrivals.to_pandas()

    def _label(self, seconds: float) -> str:
        return timing.label(seconds, self._kept.recipe.start)

    def _leaving(self) -> str:
        return f"{self.node} from {self._label(self._release.start)} to {self._label(self._release.end)}"

    def _balance(self) -> str:
        if not self.released_litres:
            return "No water leaves in that time."
        drawn = percent(min(self.drawn_litres / self.released_litres, 1))
        return f"Of {litres_text(self.released_litres)} L, {drawn} has been drawn by {self._label(self._until)}."

    def _display_of(self, arrivals: Arrivals, most: int | None) -> Display:
        table = arrivals._display(most)
        note = f"{table.note} {self._balance()}".strip()
        return Display(f"Water that leaves {self._leaving()}", table.columns, table.rows, note)

    def _display(self) -> Display:
        return self._display_of(self.arrivals, MOST_ROWS_SHOWN)
