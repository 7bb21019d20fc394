"""A network's links and isolation valves, and the segments between them. Indices count from 0."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model, ValveSource, checks, en, error, lib, read_valves, refusal


def parts(count: int, pairs: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each of some things, the number of the group that the pairs join it to."""
    from scipy.sparse import coo_array, csgraph

    joins = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return np.asarray(csgraph.connected_components(joins, directed=False)[1], np.intp)


class Valves(dict[tuple[int, int], str | None]):
    """By its link and its node, each valve's own ID if it has one."""


class Layout:
    def __init__(self, model: Model) -> None:
        self.name, self.nodes, self.links = model.name, model.node_ids, model.link_ids
        self.is_junction = model.node_kinds == lib.BTX_JUNCTION
        self.ends = model.link_ends
        self.kinds = np.array([model.project.getlinktype(link + 1) for link in range(len(self.links))])
        self._places = {
            "node": {name: at for at, name in enumerate(self.nodes)},
            "link": {name: at for at, name in enumerate(self.links)},
        }

    def _indices(self, given: str | Iterable[str], kind: str, what: str) -> list[int]:
        listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else given
        names, places = [] if listed in (None, []) else checks.ids(listed, what), self._places[kind]
        for name in names:
            if name not in places:
                code = lib.BTX_BAD_NODE if kind == "node" else lib.BTX_BAD_LINK
                raise error(code, f'{self.name} has no {kind} "{name}"', "Check the ID; letter case counts.")
        return [places[name] for name in names]

    def links_to_close(self, given: str | Iterable[str]) -> list[int]:
        return self._indices(given, "link", "links to close")

    def pumps(self, given: str | Iterable[str]) -> list[int]:
        for link in (found := self._indices(given, "link", "pumps to stop")):
            if self.kinds[link] != en.EN_PUMP:
                raise refusal(f'link "{self.links[link]}" is not a pump', "List it with the links to close.")
        return found

    def hydrants(self, given: str | Iterable[str]) -> list[int]:
        for node in (found := self._indices(given, "node", "hydrants")):
            if not self.is_junction[node]:
                raise refusal(f'node "{self.nodes[node]}" is a tank or a reservoir', "A hydrant must be at a junction.")
        return found

    def valves(self, source: ValveSource | Valves | None) -> Valves:
        """Without a list, every pipe has one at each end."""
        if isinstance(source, Valves):
            return source
        ends = self.ends.tolist()
        if source is None:
            pipes = np.flatnonzero(self.kinds <= en.EN_PIPE).tolist()
            return Valves({(link, node): None for link in pipes for node in ends[link]})
        named = {name: [self.nodes[node] for node in pair] for name, pair in zip(self.links, ends, strict=True)}
        listed = read_valves(source, named, self.nodes)
        links, nodes = self._places["link"], self._places["node"]
        return Valves({(links[link], nodes[node]): own for (link, node), own in listed.items()})


class Segments:
    """The smallest parts that the valves can shut off. `of_nodes` and `of_links` have their numbers."""

    def __init__(self, layout: Layout, valves: Iterable[tuple[int, int]]) -> None:
        count, apart = len(layout.nodes), set(valves)
        joints = [(link, node) for link, pair in enumerate(layout.ends.tolist()) for node in pair]
        pairs = np.array([(count + link, node) for link, node in joints if (link, node) not in apart], np.intp)
        self.of_nodes, self.of_links = np.split(parts(count + len(layout.links), pairs.reshape(-1, 2)), [count])
        self._ends = layout.ends

    def around(self, nodes: Sequence[int]) -> list[int]:
        """The links whose valves shut off the segments of some nodes."""
        is_inside = np.isin(self.of_nodes, self.of_nodes[list(nodes)])[self._ends]
        return np.flatnonzero(is_inside[:, 0] != is_inside[:, 1]).tolist()
