"""What a log says of each pump, valve and pipe: when it was open, at what setting, and with what flow."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._epanet import BaseProject, en
from .._epanet.commands import CLOSED, OPEN, Command, Control, first_states
from .._epanet.hydraulics_file import volume_unit_of
from .._epanet.options import is_metric
from .._logs.logged import Quantity, Series
from .repeats import DAY, Repeats
from .rows import Floats, Rows, Sources
from .zones import Graph

STOPPED = 0.03  # A flow under this share of the usual one is a meter's noise.
USUAL_FEET_PER_SECOND = 1.0


def _curve(project: BaseProject, pump: int) -> tuple[Floats, Floats]:
    if not (curve := project.getheadcurveindex(pump)):
        return np.empty(0), np.empty(0)
    _, _, flows, heads = project.getcurve(curve)
    if len(flows) == 1:  # As EPANET completes it.
        flows, heads = [0, flows[0], 2 * flows[0]], [4 / 3 * heads[0], heads[0], 0]
    return np.array(flows), np.array(heads)


def _speed_law(flows: Floats, heads: Floats) -> tuple[float, float]:
    """The gain and exponent with which the head falls from that at no flow. A gain of 0 is for constant power."""
    if len(flows) < 2 or flows[1] == flows[0]:
        return 0, 0
    shutoff = heads[0] - flows[0] * (heads[1] - heads[0]) / (flows[1] - flows[0])
    if not (used := (flows > 0) & (heads < shutoff)).any():
        return 0, 0
    x, y = np.log(flows[used]), np.log(1 - heads[used] / shutoff)
    exponent = float(np.clip(np.polyfit(x, y, 1)[0], 1, 3)) if len(x) > 1 else 1.0
    return math.exp(np.mean(y - exponent * x)), exponent


def usual_flow(project: BaseProject, graph: Graph, link: int) -> float:
    """By its size alone. It is 0 for a pump of constant power."""
    if link in graph.pumps:
        flows, _ = _curve(project, link)
        return float(np.median(flows)) if len(flows) else 0
    diameter, foot = project.getlinkvalue(link, en.EN_DIAMETER), 0.3048 if is_metric(project) else 1
    area = math.pi / 4 * (diameter / (1000 if is_metric(project) else 12)) ** 2
    return area * USUAL_FEET_PER_SECOND * foot * volume_unit_of(project)


def _flows(sources: Sources, graph: Graph, consumers: Collection[int]) -> dict[int, Series]:
    """A meter counts for a pump or valve in series with it. One at a tank or reservoir counts for its only link."""
    flows = dict(sources[Quantity.FLOW])
    for node, series in sources[Quantity.OUTFLOW].items():
        if len(links := graph.links_at[node]) == 1 and links[0] not in flows:
            flows[links[0]] = replace(series, values=series.values * (1 if graph.ends[links[0]][0] == node else -1))
    for link in [link for link in flows if graph.kinds[link] < en.EN_PUMP]:
        for other, sign in graph.in_series(link, consumers):
            if graph.kinds[other] >= en.EN_PUMP and other not in flows:
                flows[other] = replace(flows[link], values=sign * flows[link].values)
    return flows


@dataclass
class Hold:
    """At which rows the log has a link in hand, so that a command of the model's must keep off it."""

    command: Command
    rows: np.ndarray[Any, np.dtype[np.bool_]]


class Operation:
    def __init__(
        self, project: BaseProject, graph: Graph, sources: Sources, commands: Sequence[Command], consumers: set[int]
    ) -> None:
        self._project, self._graph = project, graph
        self._commands: dict[int, list[Command]] = defaultdict(list)
        for command in commands:
            self._commands[command.link].append(command)
        self.flows = _flows(sources, graph, consumers)
        self.settings = sources[Quantity.SPEED] | sources[Quantity.SETTING]
        told = sources[Quantity.STATUS].keys() | self.settings.keys()
        self.moving = self._commands.keys() | graph.pumps | told
        is_open = project.getlinkvalues(en.EN_INITSTATUS) != 0
        self.shut = {link for link in graph.ends if not is_open[link - 1] and link not in self.moving}
        self.gates = graph.pumps | {
            link for link in self._commands if graph.kinds[link] > en.EN_PUMP and self._triggers(link)
        }
        """Pumps, and valves that the model opens and closes."""
        self.steered = self._steerable()
        self.moving |= self.steered
        self.statuses = {link: found for link in sorted(self.moving) if (found := self._statuses(link, sources))}
        self._add_partners()
        self.holds: list[Hold] = []

    def _triggers(self, link: int) -> dict[tuple[int, int, float], bool]:
        """Whether each of its controls opens it. Empty if rules move it too."""
        controls = [each for each in self._commands[link] if isinstance(each, Control)]
        found = {(each.kind, each.node, each.level): each.state != CLOSED for each in controls}
        return found if len(set(found.values())) == 2 and len(controls) == len(self._commands[link]) else {}

    def _add_partners(self) -> None:
        """A bypass that the model switches with a pump does so with the logged pump. Another pump may not have run."""
        leaders = {frozenset(self._triggers(link).items()): link for link in self.statuses}
        for link in sorted(self.moving - self.statuses.keys() - self._graph.pumps):
            for is_opposite in (False, True) if (triggers := self._triggers(link)) else ():
                if leader := leaders.get(frozenset((when, opens != is_opposite) for when, opens in triggers.items())):
                    shown = self.statuses[leader]
                    self.statuses[link] = [replace(each, values=abs(is_opposite - each.values)) for each in shown]

    def _steerable(self) -> set[int]:
        """With no store of water on one side, the demand there decides the flow, whatever the setting."""
        graph = self._graph
        kinds = (en.EN_PUMP, en.EN_FCV, en.EN_TCV)
        links = {link for link in self.flows if graph.kinds[link] in kinds and link not in self.shut}
        part = graph.parts(links | graph.pumps | self.shut) if links else []
        stores = {part[node] for node in graph.storage} if links else set()
        return {link for link in links if stores >= {part[end] for end in graph.ends[link]}}

    def least_flow(self, link: int) -> float:
        """That which is surely not a meter's noise."""
        largest = float(np.quantile(abs(self.flows[link].values), 0.95))
        return STOPPED * max(largest, usual_flow(self._project, self._graph, link))

    def _statuses(self, link: int, sources: Sources) -> list[Series]:
        """The series that show whether it was open, the most direct first."""
        kind, setting = self._graph.kinds[link], self.settings.get(link)
        found = [sources[Quantity.STATUS][link]] if link in sources[Quantity.STATUS] else []
        if flow := self.flows.get(link):
            found.append(replace(flow, values=(abs(flow.values) > self.least_flow(link)).astype(float)))
        if setting:
            shuts_at_zero = kind in (en.EN_PUMP, en.EN_PRV, en.EN_FCV)
            shown = replace(setting, values=((setting.values > 0) | (not shuts_at_zero)).astype(float))
            found.insert(len(found) - (bool(flow) and kind == en.EN_PUMP), shown)
        return found if kind != en.EN_CVPIPE else []

    def _likely_times(self, link: int, pattern: int, rows: Rows) -> Floats:
        """When the model's own clock would switch it."""
        codes = (en.EN_STARTTIME, en.EN_PATTERNSTEP, en.EN_PATTERNSTART, en.EN_HYDSTEP)
        start, step, shift, period = map(self._project.gettimeparam, codes)
        end, period = float(rows.times[-1]), min(period, round(rows.step))
        # EPANET ends no period for a pattern that starts between two, so its factor changes with the next.
        first = math.ceil(-shift % step / period) * period
        times = [np.arange(float(first), end * bool(pattern), step)]
        for each in self._commands[link]:
            if isinstance(each, Control) and not each.node:
                is_daily = each.kind == en.EN_TIMEOFDAY
                times.append(
                    np.arange((each.level - start) % DAY, end + 1, DAY) if is_daily else np.array([each.level])
                )
        return np.sort(np.concatenate(times))

    def _status_columns(self, link: int, pattern: int, rows: Rows) -> tuple[Floats, Floats]:
        likely = self._likely_times(link, pattern, rows)
        status, switches = rows.statuses(self.statuses[link][0], likely)
        for series in self.statuses[link][1:]:
            if (unknown := np.isnan(status))[:-1].any():
                others = rows.statuses(series, likely)
                status, switches = np.where(unknown, others[0], status), np.where(unknown, others[1], switches)
        return status, np.where(abs(np.diff(status, append=math.nan)) == 1, switches, math.nan)

    def _setting_column(self, link: int, pattern: int, rows: Rows, repeats: Repeats) -> Floats | None:
        found = repeats.factors(pattern, rows.times) if pattern else np.full(len(rows.times), math.nan)
        if pattern:
            found = np.where(found > 0, found, found[found > 0].mean() if found.any() else 1)
        if link in self.settings:
            logged = rows.held(self.settings[link])
            is_a_setting = logged >= 0 if self._graph.kinds[link] in (en.EN_TCV, en.EN_PBV) else logged > 0
            found = np.where(is_a_setting, logged, found)
        return found if pattern or link in self.settings else None

    def _open_states(self, link: int, first: float) -> list[float]:
        states = [state for state in (first, *(each.state for each in self._commands[link])) if state != CLOSED]
        kind = self._graph.kinds[link]
        own = self._project.getlinkvalue(link, en.EN_INITSETTING) if kind >= en.EN_PUMP and kind != en.EN_GPV else 0
        return list(dict.fromkeys(states)) or [own or (1 if kind == en.EN_PUMP else OPEN)]

    def _hold(self, link: int, status: Floats, sets_itself: bool) -> None:
        """A link with several settings in the model and none in the log gets them from the model while it is open."""
        stays_open = (status == 1) & (np.append(status[1:], 1) != 0)
        for command in self._commands[link]:
            is_free = stays_open & (sets_itself and command.state != CLOSED)
            self.holds.append(Hold(command, ~np.isnan(status) & ~is_free))

    def implied_levels(self, tank: int, rows: Rows) -> tuple[Floats, Floats]:
        """The least and the most level at each row, if logged links switch by this tank as the model says."""
        low, high = np.full((2, len(rows.times)), math.nan)
        met = low.copy()
        for link in self.statuses:
            controls = [each for each in self._commands[link] if isinstance(each, Control) and each.node == tank]
            if not len(controls) == len(self._commands[link]) == 2 or controls[0].kind == controls[1].kind:
                continue
            status, _ = self._status_columns(link, 0, rows)
            changes = np.diff(status, prepend=math.nan)
            for control in controls if (abs(changes) == 1).any() else ():  # Else it may be out of service.
                opens = control.state != CLOSED
                bound = np.where(status == (not opens), control.level, math.nan)
                low, high = (
                    (np.fmax(low, bound), high) if control.kind == en.EN_LOWLEVEL else (low, np.fmin(high, bound))
                )
                met[changes == (1 if opens else -1)] = control.level
        is_sound = ~(low > high)
        low, high = (np.where(np.isnan(met), np.where(is_sound, each, math.nan), met) for each in (low, high))
        return low, high

    def _may_be_guessed(self, link: int) -> bool:
        """The levels may show the switches of a link between two zones, if the model's controls move it."""
        has_pattern = link in self._graph.pumps and self._project.getlinkvalue(link, en.EN_LINKPATTERN)
        return link in self.gates and bool(self._commands[link]) and not has_pattern

    def records(
        self, rows: Rows, flow_columns: Mapping[int, int], repeats: Repeats, zones: Mapping[int, int]
    ) -> list[dict[str, float]]:
        """The fields of a follow_link for each link that can change. `zones` has the zone of each node in one."""
        graph, records, stations = self._graph, [], dict[frozenset[int], int]()
        part = graph.parts(self.statuses) if self.statuses else []
        firsts = first_states(self._project, self.statuses.keys() | self.gates)
        for link in sorted(link for link in self.moving if graph.kinds[link] != en.EN_CVPIPE):
            is_pump = link in graph.pumps
            record = dict.fromkeys(("status_column", "setting_column", "switch_column", "trim_output", "station"), -1.0)
            record |= dict.fromkeys(("status", "setting", "switch_time", "open_setting"), math.nan)
            record |= {"link": link, "type": graph.kinds[link], "trim": 1 if is_pump else math.nan}
            record["flow_column"] = flow_columns.get(link, -1)
            records.append(record)
            if link in firsts:
                states = self._open_states(link, firsts[link])
                record["open_setting"] = states[0] if states[0] != OPEN else math.nan
            record["inlet_zone"], record["outlet_zone"] = (zones.get(end, -1) for end in graph.ends[link])
            if record["inlet_zone"] != record["outlet_zone"] and self._may_be_guessed(link):
                record |= {"may_be_guessed": True, "duty": usual_flow(self._project, graph, link)}
            if link not in self.statuses:
                continue
            pattern = round(self._project.getlinkvalue(link, en.EN_LINKPATTERN)) if is_pump else 0
            status, switches = self._status_columns(link, pattern, rows)
            self._hold(link, status, len(states) > 1 and link not in self.settings and link not in self.steered)
            record |= {
                "pattern": pattern,
                "status_column": rows.column(status),
                "switch_column": rows.column(switches),
                "setting_column": rows.column(self._setting_column(link, pattern, rows, repeats)),
                "station": stations.setdefault(frozenset(part[end] for end in graph.ends[link]), len(stations)),
                "is_steered": link in self.steered,
            }
            if is_pump and link in self.steered:
                record["pump_gain"], record["pump_exponent"] = _speed_law(*_curve(self._project, link))
                record["trim_output"] = rows.output()
        return records
