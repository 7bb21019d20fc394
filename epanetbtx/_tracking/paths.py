"""The flow paths of one sample, heaviest first."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._base import checks, lib, timing, warn
from .._flows.model import DEFAULT_TOLERANCE, Model, Records, Settings
from .._views.tables import Column, Table, percent

FIRST_LEAST_SHARE, FINEST_SHARE, REFINEMENT = 1e-2, 1e-10, 4
CROSSINGS_TO_REFINE = 10_000_000  # At the default tolerance. The next search can take REFINEMENT times as many.
MOST_PATHS = 100_000


class FlowPath(NamedTuple):
    """All the water that came from a source through the same links, which are in the order of flow."""

    source: str
    share: float
    travel_hours: float
    links: tuple[str, ...]


class Paths(Table[FlowPath]):
    """The heaviest paths. Their shares and `rest`, which took other paths or came from no source, sum to 1."""

    _columns = (
        Column("source", "Source"),
        Column("share", "Share", ">", percent),
        Column("travel_hours", "Mean travel time", ">", timing.hours_text),
        Column("links", "Links", "<", " ".join),
    )

    def __init__(self, rows: Iterable[FlowPath]) -> None:
        super().__init__(rows)
        self.rest = max(1 - sum(path.share for path in self), 0.0)

    def _note(self) -> str:
        return f"The rest of the water: {self.rest:.2%}"


def _heaviest_routes(model: Model, node: int, time: float, settings: Settings, count: int) -> tuple[Records, Records]:
    """The origins, heaviest first, and their hops. The search goes to ever lighter routes until it has enough."""
    finest = max(settings.tolerance, FINEST_SHARE)
    most_crossings = CROSSINGS_TO_REFINE * max(DEFAULT_TOLERANCE / finest, 1) ** 0.5
    least = FIRST_LEAST_SHARE
    while True:
        raw = model.routes(node, time, settings, least)
        origins = raw.origins[np.argsort(-raw.origins["share"], kind="stable")[:count]]
        heaviest_missed = min(least, raw.dropped)
        certain = origins[origins["share"] >= heaviest_missed]
        checks.at_most(len(certain), MOST_PATHS, "or more paths", "Ask for fewer.")
        if len(certain) == count or heaviest_missed <= finest:
            return certain, raw.hops
        if raw.crossings > most_crossings:
            cause = (
                f"the water at {model.node_ids[node]} took too many paths to list those with under {least:.2g} of it"
            )
            warn(lib.BTX_TOO_LARGE, cause, "A smaller tolerance searches for longer.")
            return certain, raw.hops
        least = max(least / REFINEMENT, finest)


def _links(model: Model, hops: Records, hop: int) -> tuple[str, ...]:
    links = []
    while hop >= 0:
        links.append(model.link_ids[hops["link"][hop]])
        hop = hops["next"][hop]
    return tuple(links)


def heaviest_paths(model: Model, node: int, time: float, settings: Settings, count: int) -> Paths:
    origins, hops = _heaviest_routes(model, node, time, settings, count)
    return Paths(
        FlowPath(model.node_ids[source], share, (time - left_at) / 3600, _links(model, hops, hop))
        for source, share, left_at, hop in origins[["node", "share", "time", "first_hop"]].tolist()
    )
