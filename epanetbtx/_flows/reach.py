"""What water can still get to, once some links are closed. Nodes and links have EPANET's indices."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

from .._epanet import en
from .zones import Graph

ONE_WAY = (en.EN_CVPIPE, en.EN_PUMP, en.EN_PRV, en.EN_PSV)


class CutOff(NamedTuple):
    junctions: set[int]
    """Those that no tank, reservoir or well can supply."""
    tanks: set[int]
    """Those that no reservoir or well can fill."""


def _reached(graph: Graph, sources: Iterable[int], closed: Collection[int], two_way: Collection[int]) -> set[int]:
    found = set(sources)
    waiting = list(found)
    while waiting:
        for link in graph.links_at[node := waiting.pop()]:
            start, end = graph.ends[link]
            may_pass = link not in closed and (start == node or graph.kinds[link] not in ONE_WAY or link in two_way)
            if may_pass and (other := start + end - node) not in found:
                found.add(other)
                waiting.append(other)
    return found


def cut_off(graph: Graph, closed: Collection[int], wells: Collection[int], two_way: Collection[int]) -> CutOff:
    """A well has a fixed inflow, so it stops where no tank or reservoir can take up the rest.

    `two_way` has the control valves that may be held open, and so pass water backwards.
    """
    part = graph.parts(closed)
    stores = {part[node] for node in graph.storage}
    running = [well for well in wells if part[well] in stores]
    tanks = {node for node, kind in graph.storage.items() if kind == en.EN_TANK}
    supplied = _reached(graph, [*graph.storage, *running], closed, two_way)
    filled = _reached(graph, [*graph.storage.keys() - tanks, *running], closed, two_way)
    return CutOff(set(graph.nodes) - supplied, tanks - filled)
