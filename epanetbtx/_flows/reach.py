"""What water can still get to, once some links are closed. Nodes and links have EPANET's indices."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from .._epanet import BaseProject, demands_of, en
from .._epanet.commands import CLOSED, OPEN, Command, Control
from .._epanet.own_text import fixed_statuses
from .zones import Graph

ONE_WAY = (en.EN_CVPIPE, en.EN_PUMP, en.EN_PRV, en.EN_PSV)


def closed_for_good(
    project: BaseProject, graph: Graph, commands: Sequence[Command], now: float, until: float
) -> set[int]:
    """The links that a log or a command has closed by now, and that no command or pattern opens until a time."""

    def is_out_of_time(command: Command) -> bool:
        return isinstance(command, Control) and command.kind == en.EN_TIMER and not now <= command.level < until

    opened = {each.link for each in commands if each.state != CLOSED and not is_out_of_time(each)}
    opened |= {pump for pump in graph.pumps if project.getlinkvalue(pump, en.EN_LINKPATTERN)}
    found = {link for link, status in enumerate(project.getlinkvalues(en.EN_STATUS), 1) if not status} - opened
    # A check valve, or a pump or valve with a setting, is closed only by the heads of the moment.
    with_no_setting = {x for x in found if graph.kinds[x] > en.EN_PIPE and project.getlinkvalue(x, en.EN_SETTING) <= 0}
    return with_no_setting | {link for link in found if graph.kinds[link] == en.EN_PIPE}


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

    def tanks_cut_off(self, closed: set[int], already: set[int]) -> set[int]:
        """Those that no reservoir or well can fill any more, or that are shut in. Others may be closed `already`."""
        reservoirs, found = self._graph.storage.keys() - self.tanks, set[int]()
        for before in (set(), already):
            open_at = {tank: set(self._graph.links_at[tank]) - self._shut - before for tank in self.tanks}
            found |= {tank for tank, links in open_at.items() if set() < links <= closed}
            found |= (self.tanks & self._reached(reservoirs, before)) - self._reached(reservoirs, closed | before)
        return found
