"""What a log says of tanks and demands, and the balance of water that ties them together in each zone."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._epanet import BaseProject, en
from .._epanet.hydraulics_file import volume_unit_of
from .._epanet.library import VERSION_2_3, epanet
from .._epanet.options import FEET, is_metric
from .._epanet.tanks import TankSize
from .._logs.logged import Quantity, Series
from .operation import Operation, usual_flow
from .repeats import Repeats
from .rows import Floats, Rows, Sources
from .tuning import TUNING
from .zones import Graph, Zone, cut_into_zones

Record = dict[str, float]
LEVEL_COLUMNS = ("low_column", "high_column", "low_volume_column", "high_volume_column")
FLAT_PATTERN = "~metered"


class Demand(NamedTuple):
    node: int
    category: int
    base: float
    pattern: int


def demands_in(project: BaseProject, graph: Graph) -> list[Demand]:
    """Those that are not 0."""
    usual = round(project.getoption(en.EN_DEMANDPATTERN)) if epanet().version >= VERSION_2_3 else 0
    junctions = (node for node in graph.nodes if node not in graph.storage)
    categories = ((node, kind + 1) for node in junctions for kind in range(project.getnumdemands(node)))
    bases = ((each, project.getbasedemand(*each)) for each in categories)
    return [Demand(*each, base, project.getdemandpattern(*each) or usual) for each, base in bases if base]


def _level_noise(series: Series, metre: float) -> float:
    """From the smallest quarter of the second differences, which the tank's real turns seldom reach."""
    bends, steps = abs(np.diff(series.values, 2)), abs(np.diff(series.values))
    scatter = float(np.quantile(bends, 0.25)) / (0.32 * math.sqrt(6)) if len(bends) > 8 else math.inf
    rounding = float(steps[steps > 0].min()) / math.sqrt(12) if steps.any() and len(bends) > 8 else 0
    return float(np.clip(max(scatter, rounding), TUNING.least_level_noise * metre, TUNING.most_level_noise * metre))


@dataclass
class Tank:
    node: int
    volumes: Floats
    """As logged, at each row."""
    is_implied: bool
    """Whether its levels are only those at which the model would switch the logged links."""
    room: float
    """The volume between its limits."""
    moved_output: int


@dataclass
class Balance:
    """A zone whose balance the log can tell."""

    zone: Zone
    junction_count: int
    tanks: list[Tank]
    meters: dict[int, int]
    """The metered links on its edge, each with 1 if it points in."""
    is_closed: bool
    """Whether all its tanks and sources are logged."""
    demand: Floats
    """The model's own volume from each row to the next."""
    factor_output: int


class Balances:
    """Makes the records of tanks, reservoirs, demands, meters and zones that the C loop works on."""

    def __init__(
        self, project: BaseProject, graph: Graph, sources: Sources, rows: Rows, operation: Operation, repeats: Repeats
    ) -> None:
        self._project, self._graph, self._sources, self._rows = project, graph, sources, rows
        self._operation, self._repeats = operation, repeats
        self.records: dict[str, list[Record]] = defaultdict(list)
        self.zones: list[Balance] = []
        self.tanks: dict[int, Tank] = {}
        self._tank_records: dict[int, Record] = {}
        for node, kind in graph.storage.items():
            if kind == en.EN_TANK:
                self._add_tank(node, sources[Quantity.LEVEL].get(node))
            elif node in sources[Quantity.HEAD]:
                self._add_reservoir(node)

    def _levels(self, series: Series, size: TankSize) -> tuple[Floats, Floats, float]:
        """Those at the rows, where they restart, and their noise."""
        noise = _level_noise(series, 1 if is_metric(self._project) else 1 / FEET)
        levels, near = self._rows.interpolated(series), TUNING.full_within_noise * noise
        limits = [size.min_level, size.max_level]
        levels = np.select([levels < limits[0] + near, levels > limits[1] - near], limits, levels)
        return levels, self._rows.restarts(series, levels), noise

    def _add_tank(self, node: int, series: Series | None) -> None:
        project, rows, size = self._project, self._rows, TankSize.of(self._project, node)
        if (depth := size.max_level - size.min_level) <= 0:
            return
        record: Record = dict.fromkeys(("zone", "restart_column", "moved_output", *LEVEL_COLUMNS), -1)
        record |= {"node": node, "floor": size.elevation, "lowest": size.min_level, "highest": size.max_level}
        self.records["tank"].append(record)
        if series:
            low, restarts, noise = self._levels(series, size)
            high, slack = low, TUNING.slack_in_noise * noise
        else:
            low, high = np.clip(self._operation.implied_levels(node, rows), size.min_level, size.max_level)
            if not (is_met := low == high).any():
                return
            restarts = np.where(np.isnan(np.fmin(low, high)), math.nan, np.arange(len(low)) <= is_met.argmax())
            slack = noise = TUNING.implied_noise * depth
        ends = [project.getnodevalue(node, code) for code in (en.EN_MINVOLUME, en.EN_MAXVOLUME)]
        curve = project.getcurveindex(size.curve) if size.curve else 0
        depths, contents = project.getcurve(curve)[2:] if curve else ([size.min_level, size.max_level], ends)
        volumes = [np.interp(each, depths, contents) * volume_unit_of(project) for each in (low, high)]
        room = (ends[1] - ends[0]) * volume_unit_of(project)
        tank = Tank(node, np.where(low == high, volumes[0], math.nan), not series, room, rows.output())
        record |= dict(zip(LEVEL_COLUMNS, map(rows.column, (low, high, *volumes)), strict=True))
        record |= {"restart_column": rows.column(restarts), "moved_output": tank.moved_output}
        record |= {"noise": noise * room / depth, "slack": slack * room / depth}
        self.tanks[node], self._tank_records[node] = tank, record

    def _add_reservoir(self, node: int) -> None:
        heads, value = self._rows.held(self._sources[Quantity.HEAD][node]), self._project.getnodevalue
        own = {"pattern": value(node, en.EN_PATTERN), "own_head": value(node, en.EN_ELEVATION)}
        self.records["reservoir"].append({"node": node, "head_column": self._rows.column(heads), **own})

    def add_metered_demands(self, demands: list[Demand]) -> None:
        project, multiplier = self._project, self._project.getoption(en.EN_DEMANDMULT) or 1
        if self._sources[Quantity.DEMAND]:
            project.addpattern(FLAT_PATTERN)
        for node, series in self._sources[Quantity.DEMAND].items():
            shared = {"node": node, "zone": -1, "meter_column": self._rows.column(self._rows.held(series))}
            own = [{"category": each.category, "base": each.base} for each in demands if each.node == node]
            project.adddemand(node, 0, FLAT_PATTERN)
            meter = {"category": project.getnumdemands(node), "base": 1 / multiplier, "is_meter": 1}
            self.records["demand"] += [shared | each for each in (*own, meter)]

    def _own_demand(self, demands: list[Demand]) -> tuple[Floats, Floats]:
        """The flow at each row, and the volume from there to the next."""
        bases: dict[int, float] = defaultdict(float)
        for each in demands:
            bases[each.pattern] += each.base * self._project.getoption(en.EN_DEMANDMULT)
        times, step = self._rows.times, self._project.gettimeparam(en.EN_PATTERNSTEP)
        edges = np.union1d(times, np.arange(times[0] // step + 1, times[-1] // step + 1) * step)
        rates = sum((base * self._repeats.factors(each, edges) for each, base in bases.items()), np.zeros(len(edges)))
        totals, at = np.append(0, np.cumsum(rates[:-1] * np.diff(edges))), np.searchsorted(edges, times)
        return rates[at], np.append(np.diff(totals[at]), 0)

    def add_zones(self, demands: list[Demand], flow_columns: Mapping[int, int]) -> None:
        graph, operation = self._graph, self._operation
        outflows = self._sources[Quantity.OUTFLOW]
        metered_sources = {node for node in outflows if len(graph.links_at[node]) > 1 and node not in self.tanks}
        scaled: dict[int, list[Demand]] = defaultdict(list)
        for each in demands:
            scaled[each.node] += [each] * (each.base > 0 and each.node not in self._sources[Quantity.DEMAND])
        zones = cut_into_zones(graph, set(operation.flows), operation.gates, operation.shut, metered_sources)
        if risers := self._risers(zones, scaled, metered_sources):
            metered = operation.flows.keys() - risers
            zones = cut_into_zones(graph, metered, operation.gates, operation.shut, metered_sources)
        for zone in zones:
            own = [each for node in zone.nodes for each in scaled.get(node, ())]
            self._add_zone(zone, own, [node for node in zone.nodes if node in metered_sources], flow_columns)

    def _risers(self, zones: list[Zone], scaled: Mapping[int, list[Demand]], sources: set[int]) -> set[int]:
        """The metered pipes that part a logged tank from consumers, whose demand the meters alone cannot tell."""
        graph, at_tanks, unbalanced = self._graph, set[int](), set[int]()
        for zone in zones:
            if not any(node in self.tanks for node in zone.nodes):
                if any(node in graph.storage and node not in sources for node in zone.nodes):
                    unbalanced.update(zone.edges)
            elif not any(scaled.get(node) for node in zone.nodes):
                at_tanks.update(zone.edges)
        return {link for link in at_tanks & unbalanced & self._operation.flows.keys() if graph.kinds[link] < en.EN_PUMP}

    def _is_at_a_source(self, link: int) -> bool:
        return any(self._graph.storage.get(end) == en.EN_RESERVOIR for end in self._graph.ends[link])

    def _add_zone(self, zone: Zone, demands: list[Demand], sources: list[int], flow_columns: Mapping[int, int]) -> None:
        graph, operation, rows, index = self._graph, self._operation, self._rows, len(self.zones)
        tanks = [self.tanks[node] for node in zone.nodes if node in self.tanks]
        has_unlogged_store = any(node in graph.storage and node not in (*self.tanks, *sources) for node in zone.nodes)
        meters = {link: sign for link, sign in zone.edges.items() if link in operation.flows}
        # What a steered link still lacks is noise. Beside an unlogged store, only a source answers to the demand.
        used = [link for link in meters if link not in operation.steered or not (tanks or has_unlogged_store)]
        if has_unlogged_store and not tanks:
            used = [link for link in used if self._is_at_a_source(link)]
        if not (tanks or used or sources) or all(node in graph.storage for node in zone.nodes):
            return
        rates, volumes = self._own_demand(demands)
        outflows = self._sources[Quantity.OUTFLOW]
        for link in used:
            self.records["meter"].append(
                {"zone": index, "link": link, "sign": meters[link], "flow_column": flow_columns[link]}
            )
        for node in sources:
            column = rows.column(rows.recent(outflows[node]))
            self.records["meter"].append({"zone": index, "node": node, "sign": 1, "flow_column": column})

        metered = [*(operation.flows[link] for link in used), *(outflows[node] for node in sources)]
        unmetered = {link: usual_flow(self._project, graph, link) for link in zone.edges if link not in meters}
        errors = [TUNING.meter_noise * math.sqrt(np.mean(each.values**2)) for each in metered]
        errors += [TUNING.meter_noise * flow for link, flow in unmetered.items() if link in operation.statuses]
        unseen = [TUNING.unseen_pump * flow for link, flow in unmetered.items() if link not in operation.statuses]
        for tank in tanks:
            record = self._tank_records[tank.node]
            record["zone"] = index
            if demands and not unseen:
                record["slack"] = max(record["slack"], TUNING.slack * tank.room)
        unseen += [TUNING.unseen_store * float(rates.mean())] * (has_unlogged_store and not tanks)
        junctions = len({each.node for each in demands})
        self.zones.append(Balance(zone, junctions, tanks, meters, not has_unlogged_store, volumes, rows.output()))
        self.records["demand"] += [
            {"node": each.node, "category": each.category, "base": each.base, "zone": index} for each in demands
        ]
        self.records["zone"].append(
            {
                "has_levels": bool(tanks),
                "has_memory": bool(tanks) or not has_unlogged_store,
                "rate_column": rows.column(rates),
                "volume_column": rows.column(volumes),
                "factor_output": self.zones[-1].factor_output,
                "meter_noise": math.hypot(*errors),
                "unlogged_flow": math.hypot(*unseen),
            }
        )
