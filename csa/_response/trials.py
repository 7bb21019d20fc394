"""Tries a plan: solves the flows with it, follows the draws on them, and counts what is drunk and what is lost."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epanetbtx import ModelError
from epanetbtx._internal import Intervention, Model, checks, error, flow_unit_of, lib, pressure_unit_of, refusal, timing

from .layout import Layout
from .leads import Leads, leads_of
from .outlook import Outlook, exposure
from .risks import amount

USUAL_DELAY = "1h"
USUAL_HYDRANT_FLOW, MOST_HYDRANT_FLOW = 30, 10_000  # Litres a second. The first is about 500 gpm.
LOW_METRES, NOTICED_METRES = 14, 1  # The first is 20 psi.
NOTICED_SHARE = 0.005
ALIKE = 0.2


class Plan(NamedTuple):
    closed: frozenset[int] = frozenset()
    hydrants: frozenset[int] = frozenset()

    @property
    def size(self) -> int:
        return len(self.closed) + len(self.hydrants)

    def plus(self, other: Plan) -> Plan:
        return Plan(self.closed | other.closed, self.hydrants | other.hydrants)

    def minus(self, other: Plan) -> Plan:
        return Plan(self.closed - other.closed, self.hydrants - other.hydrants)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Volumes are cubic metres, and the arrays are by node."""

    plan: Plan
    drunk: float
    """The contaminated water that consumers are expected to draw after the last reading."""
    people: float
    asked: NDArray[np.float64]
    unmet: NDArray[np.float64]
    lowest: NDArray[np.float32]
    """These three are from the crews' time on. The last is a pressure."""
    flushed: dict[int, float]
    """By node, what its hydrant delivers on average, in the model's unit."""
    tanks_cut_off: list[int]
    doubts: list[tuple[int, str]]
    leads: Leads


def _crews_time(model: Model, outlook: Outlook, at: timing.Time | None, delay: timing.Duration | None) -> int:
    if at is not None and delay is not None:
        raise refusal("the crews have both a time and a delay", "Give one of them.")
    if at is None:
        time = outlook.now + timing.duration(USUAL_DELAY if delay is None else delay, "delay", allow_zero=True)
    else:
        time = model.seconds(at)
    if round(time) < round(outlook.now):
        cause = f"the crews cannot act at {model.label(time)}, before the last reading at {model.label(outlook.now)}"
        raise error(lib.BTX_BAD_TIME, cause, "Put what has been done already in the model, or in its log.")
    if round(time) >= outlook.until:
        cause = f"the crews act at {model.label(time)}, and the forecast ends at {model.label(outlook.until)}"
        raise error(lib.BTX_BAD_TIME, cause, "Ask for a longer forecast.")
    return round(time)


class Trials:
    """For one outlook, and one time at which the crews act."""

    def __init__(
        self, outlook: Outlook, at: timing.Time | None, delay: timing.Duration | None, hydrant_flow: float | None
    ) -> None:
        self.outlook, self._recipe = outlook, outlook.kept.recipe
        if outlook.is_lost:
            cause = "the ranking has not located the source, so what a plan would spare is not known"
            raise refusal(cause, "Check the priors and the model, or take more samples.")
        if self._recipe.hydraulics is not None:
            cause = "the flows come from a hydraulics file, so they cannot be solved again with links closed"
            raise refusal(cause, "Leave the file out, or give the log that it was made from.")
        with outlook.kept.solved(0) as model:
            if not model.duration:
                cause = f"{model.name} is a steady model, which cannot show what follows a closure"
                raise refusal(cause, "Give it a duration.")
            self.at, self.start, self.layout = _crews_time(model, outlook, at, delay), model.start, Layout(model)
            project = model.project
            self.flow_unit, self.pressure_unit = flow_unit_of(project, None).name, pressure_unit_of(project, None).name
            self._litres = flow_unit_of(project, "L/s").per_model_unit
            self._metre = 1 / pressure_unit_of(project, "m").per_model_unit
            self.low_pressure = max(LOW_METRES * self._metre, project.getdemandmodel()[2])
        flow = USUAL_HYDRANT_FLOW / self._litres if hydrant_flow is None else hydrant_flow
        name = f"the hydrant flow, in {self.flow_unit},"
        self.hydrant_flow = checks.number(flow, name, 0, MOST_HYDRANT_FLOW / self._litres, open_ends=True)

    def _solve(self, model: Model) -> None:
        try:
            model.solve(self.outlook.until)
        except ModelError as failure:
            cause = f"the hydraulics cannot be solved with this plan: {failure.message}"
            raise error(failure.code, cause, "Or close other links, or open fewer hydrants.") from None
        if model.info.halted_at >= 0:
            raise error(lib.BTX_HALTED, f"{model.name}: EPANET stopped at {model.label(model.info.halted_at)}")

    def _doubts(self, model: Model) -> list[tuple[int, str]]:
        """Those from before the crews' time are the forecast's to tell."""
        earlier, time = model.doubts(self.at), model.service.unbalanced_at
        found = [each for each in model.doubts(self.outlook.until) if each not in earlier]
        found = [each for each in found if each[0] != lib.BTX_UNBALANCED]
        return found + (
            [] if math.isinf(time) else [(lib.BTX_UNBALANCED, f"the flows do not balance at {model.label(time)}")]
        )

    def run(self, plan: Plan, outlook: Outlook | None = None) -> Outcome:
        """`outlook` may be one with fewer draws."""
        outlook, hydrants = outlook or self.outlook, sorted(plan.hydrants)
        change = Intervention(self.at, tuple(sorted(plan.closed)), tuple(hydrants), self.hydrant_flow * self._litres)
        with dataclasses.replace(self._recipe, intervention=change).open(outlook.until) as model:
            self._solve(model)
            found, litres = exposure(model, outlook), model.consumption(outlook.cells, outlook.step)
            service, doubts = model.service, self._doubts(model)
        seconds = service.seconds_in(outlook.cells, outlook.step)
        litres[hydrants] = np.maximum(litres[hydrants] - np.transpose(service.flushed) @ seconds, 0)
        ahead, after = (outlook.parts_after(time) / 1000 for time in (outlook.now, self.at))
        drunk, unmet = litres * found.above, seconds.sum(axis=1, dtype=float) @ service.unmet / 1000
        delivered = (
            np.average(service.flushed, axis=0, weights=seconds.sum(axis=1)).astype(float) if hydrants else np.empty(0)
        )
        return Outcome(
            plan,
            float(drunk.sum(axis=0) @ ahead),
            float(np.minimum(found.reached, 1) @ outlook.people),
            litres @ after + unmet,
            unmet,
            np.min(service.pressures, axis=0),
            dict(zip(hydrants, (delivered / self._litres).round(3).tolist(), strict=True)),
            service.tanks_cut_off,
            doubts,
            leads_of(self.layout.ends, np.array(service.flows), found.above @ seconds.T, drunk @ after),
        )

    def caveats(self, nothing: Outcome) -> list[str]:
        """What holds for every plan."""
        own, forecast = nothing.drunk, self.outlook.cubic_metres_ahead
        differs = (
            f"Plans are tried on one set of flows, where doing nothing gives {amount(own)} m3. The forecast's "
            f"{amount(forecast)} m3 allows for other flows, so take the gains as rough."
        )
        return [*self.outlook.caveats, *[differs] * (abs(own - forecast) > max(ALIKE * max(own, forecast), 1))]

    def losses(self, outcome: Outcome, nothing: Outcome) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """By node, the supply that a plan takes away. Also the consumers who lose some, or whose pressure gets low."""
        lost = outcome.unmet - nothing.unmet
        is_consumer = self.layout.is_junction & ((nothing.asked > 1e-3) | (self.outlook.people > 0))
        lost = np.where(is_consumer & (lost > np.maximum(NOTICED_SHARE * nothing.asked, 1e-3)), lost, 0)
        is_low = outcome.lowest < np.minimum(self.low_pressure, nothing.lowest - NOTICED_METRES * self._metre)
        return lost, np.flatnonzero((lost > 0) | (is_consumer & is_low))
