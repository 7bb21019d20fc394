"""Cuts a network into zones whose demand a log can tell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from .._epanet import BaseProject, en, every
from .._epanet.nodes import storage_nodes


class Graph:
    """Nodes and links have EPANET's indices."""

    def __init__(self, project: BaseProject) -> None:
        self.ends = {link: project.getlinknodes(link) for link in every(project, en.EN_LINKCOUNT)}
        self.kinds = {link: project.getlinktype(link) for link in self.ends}
        self.pumps = {link for link, kind in self.kinds.items() if kind == en.EN_PUMP}
        self.storage = {node: project.getnodetype(node) for node in storage_nodes(project)}
        self.nodes = every(project, en.EN_NODECOUNT)
        self.links_at: dict[int, list[int]] = defaultdict(list)
        for link, ends in self.ends.items():
            for node in ends:
                self.links_at[node].append(link)

    def parts(self, without: Collection[int]) -> list[int]:
        """For each node, the lowest that it is joined to when some links are taken out."""
        part = [0] * (len(self.nodes) + 1)
        for first in self.nodes:
            waiting = [] if part[first] else [first]
            while waiting:
                if not part[node := waiting.pop()]:
                    part[node] = first
                    waiting += (end for link in self.links_at[node] if link not in without for end in self.ends[link])
        return part

    def in_series(self, link: int, consumers: Collection[int]) -> Iterable[tuple[int, int]]:
        """The other links that must have the same flow, each with -1 if it points the other way."""
        for side in (0, 1):
            last, node, seen = link, self.ends[link][side], {link}
            while len(self.links_at[node]) == 2 and node not in consumers and node not in self.storage:
                if (last := sum(self.links_at[node]) - last) in seen:
                    break
                seen.add(last)
                is_aligned = self.ends[last][1 - side] == node
                yield last, 1 if is_aligned else -1
                node = sum(self.ends[last]) - node


@dataclass
class Zone:
    nodes: list[int] = field(default_factory=list)
    edges: dict[int, int] = field(default_factory=dict)
    """The links to other zones, with 1 for those that point in and -1 for those that point out."""


def cut_into_zones(
    graph: Graph, metered: set[int], gates: set[int], shut: set[int], metered_sources: set[int]
) -> list[Zone]:
    """At meters, and at those `gates` with a store of water on both sides, so that the model can tell their flow."""
    cuts = metered | shut | gates
    while True:
        part = graph.parts(cuts)
        stores = {part[node] for node in graph.storage if node not in metered_sources}
        loose = {link for link in gates & cuts - metered if not stores >= {part[end] for end in graph.ends[link]}}
        if not (loose := loose - shut):
            break
        cuts -= loose
    zones: dict[int, Zone] = defaultdict(Zone)
    for node in graph.nodes:
        zones[part[node]].nodes.append(node)
    for link in sorted(cuts - (shut - metered)):
        start, end = (part[node] for node in graph.ends[link])
        if start != end:
            zones[start].edges[link], zones[end].edges[link] = -1, 1
    return list(zones.values())
