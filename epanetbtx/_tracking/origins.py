"""Where the water at one node and time came from."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks, lib, timing
from .._base.lazy import pd
from .._flows.model import Kept, Model, Settings
from .._views.tables import Column, Display, Displayed, Table, percent
from .impact import contributions
from .linear import warn_of_standing_water
from .paths import Paths, heaviest_paths
from .quality import initial_ages

REMAINDERS = {"initial": "in the network at the start", "beyond_horizon": "beyond the horizon", "dropped": "dropped"}
LEAST_SHARE_SHOWN = 5e-5


class Source(NamedTuple):
    """A reservoir, or a junction with external inflow. `travel_hours` is the mean, weighted by share."""

    node: str
    share: float
    travel_hours: float
    shortest_hours: float
    longest_hours: float


class Sources(Table[Source]):
    """The sources of a sample, the largest share first."""

    _columns = (
        Column("node", "Source"),
        Column("share", "Share", ">", percent),
        Column("travel_hours", "Mean travel time", ">", timing.hours_text),
        Column("shortest_hours", "Shortest", ">", timing.hours_text),
        Column("longest_hours", "Longest", ">", timing.hours_text),
    )


class LinkShare(NamedTuple):
    """Water that passed a link twice, as into a tank and out again, counts twice."""

    link: str
    share: float


class LinkShares(Table[LinkShare]):
    """The links that the water passed, the largest share first."""

    _columns = (Column("link", "Link"), Column("share", "Share", ">", percent))


class TravelTime(NamedTuple):
    """The share of the water that came from a source, and took from `from_hours` up to `to_hours`."""

    source: str
    from_hours: float
    to_hours: float
    share: float


class TravelTimes(Table[TravelTime]):
    """A histogram for each source, without the empty bins."""

    _columns = (
        Column("source", "Source"),
        Column("from_hours", "From", ">", timing.hours_text),
        Column("to_hours", "To", ">", timing.hours_text),
        Column("share", "Share", ">", percent),
    )


class Contribution(NamedTuple):
    """What a node added to a concentration. `kind` is its source type, or "initial" for its initial quality."""

    node: str
    kind: str
    concentration: float


class Concentration(Table[Contribution]):
    """The parts of a concentration, the largest first. They sum to `total`, in `units`."""

    _columns = (
        Column("node", "Node"),
        Column("kind", "Kind"),
        Column("concentration", "Concentration", ">", "{:.4g}".format),
    )

    def __init__(self, rows: Iterable[Contribution], units: str) -> None:
        super().__init__(rows)
        self.total = math.fsum(part.concentration for part in self)
        self.units = units

    def __float__(self) -> float:
        return self.total

    def _note(self) -> str:
        return f"Total: {self.total:.4g} {self.units}".strip()


class Origins(Displayed):
    """The numbers of a Trace, which adds the ways to draw them."""

    def __init__(self, model: Model, node: str, time: float, settings: Settings) -> None:
        self._kept = Kept(model)
        self._index, self._time, self._settings = model.node_index(node), time, settings
        self._when = model.label(time)
        flags = lib.BTX_LIST_ORIGINS | lib.BTX_LIST_LINKS
        with model.lock:
            model.solve(time)
            raw = model.track(self._index, time, dataclasses.replace(settings, flags=flags))
            model.warn_of_doubts(time)
            if raw.initial >= LEAST_SHARE_SHOWN:
                warn_of_standing_water(
                    model, np.unique(raw.origins["node"][raw.origins["kind"] == lib.BTX_FROM_INITIAL])
                )
            ages = initial_ages(model, raw.origins)
            self._node_ids, self._link_ids, is_steady = model.node_ids, model.link_ids, model.info.duration == 0
        self._arrivals = raw.origins[(raw.origins["kind"] == lib.BTX_FROM_SOURCE) & (raw.origins["share"] > 0)]
        self._link_shares = raw.links

        self.node, self.hour = self._node_ids[self._index], time / 3600
        self.from_sources, self.initial = raw.from_sources, raw.initial
        self.beyond_horizon, self.dropped = raw.beyond_horizon, raw.dropped
        self.sources = Sources(sorted(self._each_source(), key=lambda source: -source.share))
        followed = float(raw.origins["share"].sum())
        aged = float(raw.origins["share"] @ (time - raw.origins["time"] + 3600 * ages)) / 3600
        # Under steady flow, water that no source has replaced never will be.
        is_standing = is_steady and self.initial >= LEAST_SHARE_SHOWN
        self.age_hours = math.inf if is_standing else aged / followed if followed else math.nan

    def _travel_of(self, node: int) -> tuple[NDArray[np.double], NDArray[np.double]]:
        """The seconds that each arrival from a source took, and its share."""
        own = self._arrivals[self._arrivals["node"] == node]
        return self._time - own["time"], own["share"]

    def _each_source(self) -> Iterator[Source]:
        for node in np.unique(self._arrivals["node"]):
            seconds, shares = self._travel_of(node)
            values = np.array([np.average(seconds, weights=shares), seconds.min(), seconds.max()]) / 3600
            yield Source(self._node_ids[node], float(shares.sum()), *values.tolist())

    @property
    def shares(self) -> dict[str, float]:
        """Each source's share, by its ID."""
        return {source.node: source.share for source in self.sources}

    @functools.cached_property
    def links(self) -> LinkShares:
        """Each link's share of the water."""
        ordered = self._link_shares[np.argsort(-self._link_shares["share"], kind="stable")]
        return LinkShares(LinkShare(self._link_ids[link], share) for link, share in ordered[["link", "share"]].tolist())

    def travel_times(self, step: timing.Duration = "1h") -> TravelTimes:
        """The distribution of each source's travel times, in bins of one step. The shares sum to `from_sources`."""
        length = timing.duration(step, "step")
        rows = []
        for source in self.sources:
            seconds, shares = self._travel_of(self._node_ids.index(source.node))
            bins, members = np.unique(seconds // length, return_inverse=True)
            for start, share in zip(bins.tolist(), np.bincount(members, shares).tolist(), strict=True):
                rows.append(TravelTime(source.node, start * length / 3600, (start + 1) * length / 3600, share))
        return TravelTimes(rows)

    def paths(self, count: int = 10) -> Paths:
        """The heaviest paths from the sources, each with its links in the order of flow."""
        count = checks.whole_number(count, "the number of paths", 1)
        if not self.sources:
            return Paths([])
        with self._kept.solved(self._time) as model:
            return heaviest_paths(model, self._index, self._time, self._settings, count)

    def concentration(self) -> Concentration:
        """The concentration under the model's own sources, initial quality and reactions, part by part."""
        with self._kept.solved(self._time) as model:
            parts, units = contributions(model, self._index, self._time, self._settings)
        return Concentration(sorted(map(Contribution._make, parts), key=lambda part: -part.concentration), units)

    def to_numpy(self) -> NDArray[np.void]:
        """The sources, as a structured array."""
        return self.sources.to_numpy()

    def to_pandas(self) -> pd.DataFrame:
        """The sources, as a DataFrame."""
        return self.sources.to_pandas()

    def _remainders(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in REMAINDERS}

    def _age(self) -> str:
        if not math.isfinite(self.age_hours):
            return "no limit, as some of it is never replaced" if self.age_hours > 0 else "unknown"
        return ("at least " if self.initial + self.beyond_horizon >= LEAST_SHARE_SHOWN else "") + timing.hours_text(
            self.age_hours
        )

    def _display(self) -> Display:
        sources = self.sources._display(None)
        shown = ((REMAINDERS[name], share) for name, share in self._remainders().items())
        rest = [[f"({label})", percent(share), "", "", ""] for label, share in shown if share >= LEAST_SHARE_SHOWN]
        title = f"Water at {self.node} at {self._when}"
        return Display(title, sources.columns, [*sources.rows, *rest], f"Mean age: {self._age()}")
