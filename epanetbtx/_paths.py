"""The flow paths of one sample, heaviest first."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._model import DEFAULT_THRESHOLD, Model, RawTrace, Records, Settings
from ._native import lib
from ._table import Column, Table, percent
from ._times import clock

FIRST_THRESHOLD, FINEST_THRESHOLD = 1e-4, 1e-10
# Tracking is refined only below this many hops, as it can then take ten times as many.
HOPS_TO_REFINE, HOPS_TO_REFINE_IF_ASKED = 300_000, 2_000_000


class FlowPath(NamedTuple):
    """All the water that came from a source through the same links, which are in the order of flow."""

    source: str
    share: float
    travel_hours: float
    links: tuple[str, ...]


class Paths(Table[FlowPath]):
    """The heaviest paths. Their shares and `rest`, which took other paths or came from no source, sum to 1.

    `unresolved` is the part of the rest that was split too finely to follow. It may belong to any path.
    """

    _columns = (
        Column("source", "Source"),
        Column("share", "Share", ">", percent),
        Column("travel_hours", "Mean travel time", ">", lambda hours: clock(hours * 3600)),
        Column("links", "Links", "<", " ".join),
    )

    def __init__(self, rows: Iterable[FlowPath], unresolved: float) -> None:
        super().__init__(rows)
        self.rest = max(1 - sum(path.share for path in self), 0.0)
        self.unresolved = min(unresolved, self.rest)

    def _note(self) -> str:
        doubt = (
            f", of which {percent(self.unresolved)} is split too finely to follow" if self.unresolved >= 5e-5 else ""
        )
        return f"The rest of the water: {self.rest:.2%}{doubt}."


def _unmerged(model: Model, node: int, time: float, settings: Settings) -> RawTrace:
    """Track ever more finely, until next to nothing is dropped or the paths grow too many."""
    flags = lib.BTX_LIST_ORIGINS | lib.BTX_SPLIT_PATHS | lib.BTX_LIST_ROUTES
    threshold = FIRST_THRESHOLD
    most_hops = HOPS_TO_REFINE_IF_ASKED if settings.threshold < DEFAULT_THRESHOLD else HOPS_TO_REFINE
    while True:
        raw = model.track(node, time, dataclasses.replace(settings, threshold=threshold, flags=flags))
        is_fine = max(raw.dropped, threshold / 2) <= settings.threshold or threshold <= FINEST_THRESHOLD
        if is_fine or len(raw.hops) > most_hops:
            return raw
        threshold /= 10


def _route_keys(hops: Records, link_count: int) -> NDArray[np.uint64]:
    """A hash of the links from each hop down to the sample, and last one for no links, which index -1 finds."""
    link_keys = np.random.default_rng(0).integers(2**64, size=link_count, dtype=np.uint64)
    keys, onward = np.append(link_keys[hops["link"]], np.uint64(0)), np.append(hops["next"], -1)
    factor = 0x9E3779B97F4A7C15
    while (onward >= 0).any():  # Each round doubles the length of route that a key covers.
        keys, onward, factor = keys + np.uint64(factor) * keys[onward], onward[onward], factor**2 % 2**64
    return keys


def _links(model: Model, hops: Records, hop: int) -> tuple[str, ...]:
    links = []
    while hop >= 0:
        links.append(model.link_ids[hops["link"][hop]])
        hop = hops["next"][hop]
    return tuple(links)


def heaviest_paths(model: Model, node: int, time: float, settings: Settings, count: int) -> Paths:
    """A mixed tank sends water up one route at many times, so arrivals with the same links are joined."""
    raw = _unmerged(model, node, time, settings)
    origins = raw.origins[(raw.origins["kind"] == lib.BTX_FROM_SOURCE) & (raw.origins["share"] > 0)]
    keys = _route_keys(raw.hops, len(model.link_ids))[origins["first_hop"]] + origins["node"].astype(np.uint64)
    _, examples, routes = np.unique(keys, return_index=True, return_inverse=True)
    shares = np.bincount(routes, origins["share"])
    hours = np.bincount(routes, origins["share"] * (time - origins["time"])) / shares / 3600
    rows = []
    for route in np.argsort(-shares, kind="stable")[:count]:
        origin = origins[examples[route]]
        links = _links(model, raw.hops, origin["first_hop"])
        rows.append(FlowPath(model.node_ids[origin["node"]], float(shares[route]), float(hours[route]), links))
    return Paths(rows, raw.dropped)
