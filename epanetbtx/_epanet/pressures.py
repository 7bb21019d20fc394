"""The numbers of a model that are in its unit of pressure, which EPANET converts once, when it reads them."""

from __future__ import annotations

from . import codes as en
from .arrays import NetworkCalls
from .controls import put_control
from .links import links_of
from .nodes import storage_nodes
from .options import FEET, every, is_metric
from .own_text import fixed_statuses

PRESSURE_VALVES = (en.EN_PRV, en.EN_PSV, en.EN_PBV)
PSI_PER_FOOT, KPA_PER_PSI = 0.4333, 6.895  # As EPANET has them.
LEAST_PRESSURE_RANGE = 0.1  # From the minimum to the required pressure, in the model's unit. It is also the default.


def scale_rules(calls: NetworkCalls, *, pressure: float, flow: float = 1, head: float = 1) -> bool:
    """Rules keep their numbers in the model's units. Tells whether any is a pressure."""
    kinds = {en.EN_R_DEMAND: "flow", en.EN_R_FLOW: "flow", en.EN_R_PRESSURE: "pressure"}
    kinds |= dict.fromkeys((en.EN_R_HEAD, en.EN_R_GRADE, en.EN_R_LEVEL), "head")
    settings = dict.fromkeys(PRESSURE_VALVES, "pressure") | {en.EN_FCV: "flow"}
    factors, seen = {"pressure": pressure, "flow": flow, "head": head}, set()
    for rule in every(calls, en.EN_RULECOUNT):
        premises, thens, elses, _ = calls.getrule(rule)
        for index in range(1, premises + 1):
            _, _, item, variable, _, _, value = calls.getpremise(rule, index)
            kind = settings.get(calls.getlinktype(item)) if variable == en.EN_R_SETTING else kinds.get(variable)
            if kind and value != en.EN_MISSING:
                seen.add(kind)
                calls.setpremisevalue(rule, index, value * factors[kind])
        actions = (thens, calls.getthenaction, calls.setthenaction), (elses, calls.getelseaction, calls.setelseaction)
        for count, get, put in actions:
            for index in range(1, count + 1):
                link, status, setting = get(rule, index)
                if (kind := settings.get(calls.getlinktype(link))) and setting != en.EN_MISSING:
                    seen.add(kind)
                    put(rule, index, link, status, setting * factors[kind])
    return "pressure" in seen


def file_factors(calls: NetworkCalls) -> tuple[float, float]:
    """What turns the pressures and the emitters' coefficients of a file for EPANET 2.2 into those of 2.3.

    In 2.2 metres are of water, and an emitter is per unit of pressure. In 2.3 both go by metres of the liquid.
    """
    if not calls._session().given.has_pressures_of_2_2 or not is_metric(calls):
        return 1, 1
    gravity, is_in_kpa = calls.getoption(en.EN_SP_GRAVITY), calls.getoption(en.EN_PRESS_UNITS) == en.EN_KPA
    per_metre = gravity * (KPA_PER_PSI * PSI_PER_FOOT / FEET if is_in_kpa else 1)
    return 1 if is_in_kpa else 1 / gravity, per_metre ** calls.getoption(en.EN_EMITEXPON)


def reads_alike_in_2_2(calls: NetworkCalls) -> bool:
    """Whether both EPANETs take its pressures in one sense. If not, a saved file must be marked as 2.3's."""
    unit = calls.getoption(en.EN_PRESS_UNITS)
    return unit == en.EN_METERS and calls.getoption(en.EN_SP_GRAVITY) == 1 if is_metric(calls) else unit == en.EN_PSI


def emitters_of(calls: NetworkCalls) -> dict[int, float]:
    coefficients = ((node, calls.getnodevalue(node, en.EN_EMITTER)) for node in every(calls, en.EN_NODECOUNT))
    return {node: coefficient for node, coefficient in coefficients if coefficient}


class Pressures:
    """As they now are, to be put back after an edit that changes what they mean."""

    def __init__(self, calls: NetworkCalls) -> None:
        self._calls, self._emitters, self._demand_model = calls, emitters_of(calls), calls.getdemandmodel()
        self._fixed, valves = fixed_statuses(calls), links_of(calls, *PRESSURE_VALVES)
        self._valves = {link: calls.getlinkvalue(link, en.EN_INITSETTING) for link in valves}
        self._junctions = range(1, storage_nodes(calls).start)
        controls = ((index, calls.getcontrol(index)) for index in every(calls, en.EN_CONTROLCOUNT))
        self.controls = {i: each for i, each in controls if each[1] in self._valves or each[3] in self._junctions}

    def bear_on_flows(self, *, with_emitters: bool = True) -> bool:
        is_driven = self._demand_model[0] == en.EN_PDA
        has_any = self._valves or self.controls or is_driven or (self._emitters and with_emitters)
        return bool(has_any) or scale_rules(self._calls, pressure=1)

    def put(self, factor: float = 1, emitter_factor: float = 1) -> None:
        """The same numbers, times the factors."""
        calls, (model, minimum, required, exponent) = self._calls, self._demand_model
        for node, coefficient in self._emitters.items():
            NetworkCalls.setnodevalue(calls, node, en.EN_EMITTER, coefficient * emitter_factor)
        for link, setting in self._valves.items():
            NetworkCalls.setlinkvalue(calls, link, en.EN_INITSETTING, setting * factor)
            if link in self._fixed:
                NetworkCalls.setlinkvalue(calls, link, en.EN_INITSTATUS, self._fixed[link])
        for index, (kind, link, setting, node, level) in self.controls.items():
            setting *= factor if link in self._valves and abs(setting) != en.EN_SET_OPEN else 1
            put_control(calls, index, kind, link, setting, node, level * (factor if node in self._junctions else 1))
        least = minimum * factor + LEAST_PRESSURE_RANGE * (1 + 1e-12)
        calls.setdemandmodel(model, minimum * factor, max(required * factor, least), exponent)
        scale_rules(calls, pressure=factor)
