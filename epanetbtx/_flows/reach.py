"""What water can still get to, once some links are closed. Nodes and links have EPANET's indices."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from .._epanet import BaseProject, demands_of, en
from .._epanet.commands import OPEN, Command
from .._epanet.own_text import fixed_statuses
from .zones import Graph

ONE_WAY = (en.EN_CVPIPE, en.EN_PUMP, en.EN_PRV, en.EN_PSV)


class Reach:
    """A link counts as open if the model's commands or a log may ever open it."""

    def __init__(self, project: BaseProject, graph: Graph, commands: Sequence[Command], logged: set[int]) -> None:
        self._graph, self.tanks = graph, {node for node, kind in graph.storage.items() if kind == en.EN_TANK}
        junctions = ((node, demands_of(project, node)) for node in graph.nodes if node not in graph.storage)
        self.wells = {node: demands for node, demands in junctions if min(demands, default=0) < 0}
        """The base demands of each junction that has a fixed inflow."""
        moved = {each.link for each in commands} | logged
        moved |= {pump for pump in graph.pumps if project.getlinkvalue(pump, en.EN_LINKPATTERN)}
        statuses = enumerate(project.getlinkvalues(en.EN_INITSTATUS), 1)
        self._shut = {link for link, status in statuses if status == en.EN_CLOSED} - moved
        # A control valve that is held open passes water both ways.
        held = {each.link for each in commands if each.state == OPEN} | logged | fixed_statuses(project).keys()
        self._one_way = {link for link, kind in graph.kinds.items() if kind in ONE_WAY}
        self._one_way -= {link for link in held if graph.kinds[link] > en.EN_PUMP}

    def _reached(self, stores: Iterable[int], closed: Collection[int]) -> set[int]:
        """A well is a source too, while some tank or reservoir can take up what is not drawn."""
        graph, shut, found = self._graph, self._shut.union(closed), set(stores)
        if self.wells:
            part = graph.parts(shut)
            with_stores = {part[node] for node in graph.storage}
            found |= {well for well in self.wells if part[well] in with_stores}
        waiting = list(found)
        while waiting:
            for link in graph.links_at[node := waiting.pop()]:
                start, end = graph.ends[link]
                may_pass = link not in shut and (start == node or link not in self._one_way)
                if may_pass and (other := start + end - node) not in found:
                    found.add(other)
                    waiting.append(other)
        return found

    def dry(self, closed: Collection[int], empty: Collection[int]) -> set[int]:
        """The junctions that water can never get to again, though it could before."""
        stores = self._graph.storage.keys()
        return self._reached(stores, ()) - self._reached(stores - set(empty), closed) - stores

    def tanks_cut_off(self, closed: set[int]) -> set[int]:
        """Those that no reservoir or well can fill any more, or that are shut in."""
        reservoirs = self._graph.storage.keys() - self.tanks
        shut_in = {tank for tank in self.tanks if set() < set(self._graph.links_at[tank]) - self._shut <= closed}
        return shut_in | (self.tanks & self._reached(reservoirs, ())) - self._reached(reservoirs, closed)
