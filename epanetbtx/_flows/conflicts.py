"""Names what a followed run could not reconcile with its log."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base import lib, timing, words
from .._epanet import en
from .._epanet.units import flow_unit_of, pressure_unit_of
from .._logs.logged import Quantity, Series
from .rows import Floats

if TYPE_CHECKING:
    from datetime import datetime

    from .balances import Balance, Tank
    from .follower import Follower

LEAST_ROWS = 3
USUAL_FACTORS = (0.5, 2)
BURST_SECONDS = 6 * 3600  # So long a demand far above the model's is named, however usual the rest is.
MOST_LOST = 0.1  # Of the water that passes through a zone or a tank.
MOST_TRIM = 0.025  # Of a pump's speed, which moves its flow about three times as far.
MOST_FLOW_ERROR = 0.2
MOST_PRESSURE_ERROR = 3  # Metres.


class Conflict(NamedTuple):
    kind: str
    """One of "zone", "tank", "pump", "closed link", "flow" and "pressure"."""
    name: str
    cause: str


class ZoneDemand(NamedTuple):
    name: str
    junctions: int
    factor: float
    """The followed demand over the model's own, for the whole log. NaN if the model has none there."""
    factors: Floats
    """From each row to the next."""


class Audit:
    """Of the rows that a follower has done."""

    def __init__(self, follower: Follower, start: datetime | None) -> None:
        self._follower, self._project, self._start = follower, follower.project, start
        self._count = min(follower.rows_done, max(len(follower.rows.times) - 1, 0))
        self._seconds = np.minimum(np.diff(follower.rows.times), 3 * follower.rows.step)[: self._count]
        self._unit = flow_unit_of(self._project, None).name

    def _output(self, output: int) -> Floats:
        return self._follower.outputs[: self._count, output]

    def _flows(self, link: int) -> tuple[Floats, Floats]:
        """As logged and as followed."""
        output = self._follower.probes[Quantity.FLOW, link, lib.FOLLOW_CORRECTED]
        return self._follower.flows[link][: self._count], self._output(output)

    def _mean_flow(self, volume: float) -> str:
        return f"{abs(volume) / self._seconds.sum():.3g} {self._unit}"

    def _name(self, balance: Balance) -> str:
        if balance.tanks:
            return f"around {words.some_of([self._project.getnodeid(tank.node) for tank in balance.tanks])}"
        if inlets := [link for link, sign in balance.meters.items() if sign > 0]:
            return f"behind {words.some_of([self._project.getlinkid(link) for link in inlets])}"
        return f"around {self._project.getnodeid(balance.zone.nodes[-1])}"

    def zone_demand(self, balance: Balance) -> ZoneDemand:
        factors, own = self._output(balance.factor_output), balance.demand[: self._count]
        mean = float(np.nansum(factors * own) / own.sum()) if own.sum() > 0 else np.nan
        return ZoneDemand(self._name(balance), balance.junction_count, mean, factors)

    def _zone(self, balance: Balance) -> Conflict | None:
        name, _, factor, factors = self.zone_demand(balance)
        passed = np.nansum(factors * balance.demand[: self._count])
        lost = -sum(np.nansum(self._output(tank.moved_output)) for tank in balance.tanks)
        for link, sign in balance.meters.items():
            logged, followed = self._flows(link)
            lost += sign * np.nansum((logged - followed) * self._seconds)
            passed += np.nansum(abs(logged) * self._seconds) / 2
        advice = "Look for a burst, an open boundary valve, or a meter with the wrong unit or sign."
        if balance.is_closed and abs(lost) > MOST_LOST * passed > 0:
            how = "enters it than its tanks and consumers take" if lost > 0 else "leaves it than enters"
            cause = f"the zone {name} does not balance: on average {self._mean_flow(lost)} more {how}"
            return Conflict("zone", name, f"{cause}. {advice}")
        if not USUAL_FACTORS[0] <= factor <= USUAL_FACTORS[1] and not np.isnan(factor):
            cause = f"the zone {name} does not balance unless its demand is {factor:.2f} times the model's"
            return Conflict("zone", name, f"{cause}. {advice}")
        if balance.is_closed and (surge := self._surge(factors, balance.demand[: self._count])):
            return Conflict("zone", name, f"the zone {name} does not balance {surge}. {advice}")
        return None

    def _surge(self, factors: Floats, own: Floats) -> str | None:
        """The hours with the most demand beyond the model's, of those in which it is far beyond."""
        times = self._follower.rows.times[: self._count + 1]
        ends = np.searchsorted(times, times + BURST_SECONDS)
        ends = ends[ends < len(times)]
        totals = (np.append(0, np.nancumsum(each)) for each in (factors * own, own))
        taken, usual = (each[ends] - each[: len(ends)] for each in totals)
        if not (is_far := (taken > USUAL_FACTORS[1] * usual) & (usual > 0)).any():
            return None
        row = np.where(is_far, taken - usual, 0).argmax()
        first, last = (timing.label(times[each], self._start) for each in (row, ends[row]))
        return f"from {first} to {last} unless its demand is then {taken[row] / usual[row]:.2f} times the model's"

    def _tank(self, tank: Tank) -> Conflict | None:
        volumes, moved = tank.volumes[: self._count], np.nansum(self._output(tank.moved_output))
        turned_over = abs(np.diff(volumes[~np.isnan(volumes)])).sum()
        if abs(moved) <= max(MOST_LOST * turned_over, MOST_LOST * tank.room):
            return None
        name, how = self._project.getnodeid(tank.node), "gained" if moved > 0 else "lost"
        aim = "the levels at which the model switches the logged links" if tank.is_implied else "its logged level"
        cause = f"to keep to {aim}, tank {name} {how} {self._mean_flow(moved)} that no link carried"
        return Conflict("tank", name, f"{cause}. Check its size, and the pumps and valves that feed it.")

    def _pump(self, link: int) -> Conflict | None:
        trims = self._output(self._follower.trims[link])
        trims = trims[~np.isnan(trims) & ~np.isnan(self._flows(link)[0])]
        if len(trims) < LEAST_ROWS or abs((trim := float(np.median(trims))) - 1) <= MOST_TRIM:
            return None
        name, how = self._project.getlinkid(link), "more" if trim > 1 else "less"
        cause = f"pump {name} is off its curve: it gives {how} than the model's, as if at {trim:.0%} of its speed"
        return Conflict(
            "pump",
            name,
            f"{cause}. Its logged flow is followed. Check its curve, its meter and the main that it feeds.",
        )

    def _link(self, link: int) -> Conflict | None:
        (logged, followed), name = self._flows(link), self._project.getlinkid(link)
        known = ~np.isnan(logged + followed)
        least = self._follower.operation.least_flow(link)
        blocked = known & (abs(logged) > least) & (followed == 0)
        if np.count_nonzero(blocked) >= max(LEAST_ROWS, 0.05 * np.count_nonzero(abs(logged) > least)):
            since = timing.label(self._follower.rows.times[blocked.argmax()], self._start)
            flow = f"{np.mean(abs(logged[blocked])):.3g} {self._unit}"
            cause = f"the log has {flow} through {name}, first at {since}, while the model has it closed"
            return Conflict(
                "closed link", name, f"{cause}. That flow is not followed: open the link, or log its status."
            )
        if self._follower.trims.get(link, -1) >= 0 and (conflict := self._pump(link)):
            return conflict
        size, error = (np.sqrt(np.sum(each[known] ** 2) / max(known.sum(), 1)) for each in (logged, logged - followed))
        most = max(MOST_FLOW_ERROR * size, least)
        if error <= most or np.count_nonzero(abs(logged - followed)[known] > most) < LEAST_ROWS:
            return None
        cause = f"the flow in {name} is off the log's by {error:.3g} {self._unit}, where that is {size:.3g}"
        is_pump = self._project.getlinktype(link) == en.EN_PUMP
        advice = (
            "Check its curve and its meter." if is_pump else "Check the meter's unit and sign, and the pipes near it."
        )
        return Conflict("pump" if is_pump else "flow", name, f"{cause}. {advice}")

    def _pressure(self, series: Series) -> Conflict | None:
        node, unit = self._project.getnodeindex(series.element), pressure_unit_of(self._project, None).name
        followed = self._output(self._follower.probes[Quantity.PRESSURE, node, lib.FOLLOW_CORRECTED])
        errors = abs(self._follower.rows.recent(series)[: self._count] - followed)
        if len(errors := errors[~np.isnan(errors)]) < LEAST_ROWS:
            return None
        if (error := np.median(errors)) * pressure_unit_of(self._project, "m").per_model_unit <= MOST_PRESSURE_ERROR:
            return None
        cause = f"the pressure at {series.element} is usually {error:.3g} {unit} from the log's"
        return Conflict("pressure", series.element, f"{cause}. Check the gauge's height, and the valves near it.")

    def _all(self) -> Iterator[Conflict | None]:
        yield from map(self._link, self._follower.flows)
        yield from (self._pressure(each) for each in self._follower.log.series if each.quantity is Quantity.PRESSURE)
        unbalanced = set()
        for balance in self._follower.balances.zones:
            if conflict := self._zone(balance):
                unbalanced |= {tank.node for tank in balance.tanks}
                yield conflict
        yield from (self._tank(tank) for node, tank in self._follower.balances.tanks.items() if node not in unbalanced)

    def conflicts(self) -> list[Conflict]:
        return list(filter(None, self._all())) if self._count >= LEAST_ROWS else []
