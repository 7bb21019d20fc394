"""Setters that leave the model as the same edit in its file would.

EPANET derives some values once, when it reads a file, and its setters leave those stale. Each step here gets `run`,
which makes EPANET's own call, and then the call's checked arguments.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

from .._base import Error, lib, warn
from . import codes as en
from .arguments import keyword
from .arrays import NetworkCalls, one_by_one
from .calls import around, solvers_closed
from .controls import cannot_be_put_back, put_control
from .draft import Draft
from .library import VERSION_2_3, epanet
from .links import CURVE_PROPERTIES, links_of, pump_power, valve_curves
from .mends import LEAST_STEP
from .nodes import storage_nodes, tanks_of
from .opening import reopen
from .options import FEET, every, is_metric
from .pressures import Pressures, emitters_of, file_factors, scale_rules
from .tanks import TankSize, check_volume_curves, follow_curves
from .text import without, word
from .writer import is_same, model_text, wall_by_correlation

Run: TypeAlias = Callable[[], Any]

KW_PER_HORSEPOWER = 0.7457
# By the code of a unit of flow, as EPANET rounds them.
PER_CFS = (1, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6, 0.028317)
DEFAULT_HYDRAULIC_STEP = 3600
_TANK_FIELDS = {en.EN_TANKDIAM, en.EN_MINLEVEL, en.EN_MAXLEVEL, en.EN_MINVOLUME, en.EN_VOLCURVE}
_SET_SINGLY = {*_TANK_FIELDS, en.EN_TANKLEVEL, en.EN_MIXFRACTION}
_FIRST_STATE = {en.EN_INITSTATUS, en.EN_INITSETTING}
_NOT_NEGATIVE_BY_CALL = {en.EN_BULKORDER: b"ORDER BULK ", en.EN_TANKORDER: b"ORDER TANK "}


def _keeping_controls(calls: NetworkCalls, run: Run, is_affected: Callable[[int, int], bool]) -> Any:
    """EPANET keeps a control's level as a head, and its setting in its own units. `is_affected` gets link and node."""
    listed = ((index, calls.getcontrol(index)) for index in every(calls, en.EN_CONTROLCOUNT))
    controls = {index: control for index, control in listed if control[1] and is_affected(control[1], control[3])}
    if any(cannot_be_put_back(calls, link, setting) for _, link, setting, _, _ in controls.values()):
        solvers_closed(calls, "An edit that bears on a valve's control", prefix="")
        lines = [line for _, line in Draft(model_text(calls)).lines_of("CONTROLS")]
        result = run()
        reopen(calls, "CONTROLS", lambda _: [], lines)
        return result
    result = run()
    for index, control in controls.items():
        put_control(calls, index, *control)
    return result


def _moving(calls: NetworkCalls, run: Run, node: int, *_: object) -> Any:
    """An edit of a node's elevation."""
    can_tell = epanet().version >= VERSION_2_3 and node in every(calls, en.EN_NODECOUNT)
    if can_tell and not calls.getnodevalue(node, en.EN_NODE_INCONTROL):
        return run()
    return _keeping_controls(calls, run, lambda _, at: at == node)


def _tank_data(calls: NetworkCalls, run: Run, tank: int, *_: object) -> Any:
    if tank not in tanks_of(calls):
        return run()
    fraction, result = calls.getnodevalue(tank, en.EN_MIXFRACTION), _moving(calls, run, tank)
    if 0 < fraction <= 1:
        calls.setnodevalue(tank, en.EN_MIXFRACTION, fraction)
    return result


def _warn_of_first_emitter(calls: NetworkCalls) -> None:
    """A model that had emitters was warned of as it was opened."""
    if abs((factor := file_factors(calls)[1]) - 1) > 0.005 and not emitters_of(calls):
        cause = "this model's file has emitters per kPa or per metre of water, but a call has them per metre of liquid"
        warn(lib.BTX_BAD_ARGUMENT, cause, f"To match the same edit in the file, multiply by {factor:.6g}.")


def _node_value(calls: NetworkCalls, run: Run, node: int, code: int, value: float) -> Any:
    if code == en.EN_ELEVATION or (code == en.EN_TANKLEVEL and calls.getnodetype(node) == en.EN_RESERVOIR):
        return _moving(calls, run, node)
    if code == en.EN_EMITTER and value > 0:
        _warn_of_first_emitter(calls)
    if code == en.EN_MIXFRACTION and not value:  # In a file, 0 stands for the whole tank.
        return NetworkCalls.setnodevalue(calls, node, code, 1)
    if code not in _TANK_FIELDS or calls.getnodetype(node) != en.EN_TANK:
        return run()
    before, fraction = TankSize.of(calls, node), calls.getnodevalue(node, en.EN_MIXFRACTION)
    if code == en.EN_VOLCURVE and not value:
        before._replace(curve="").put(calls, node)
        return 0
    if code == en.EN_TANKDIAM and before.curve and value > 0:
        cause = f'tank "{calls.getnodeid(node)}" has a volume curve, so its diameter has no effect, as in a file'
        warn(lib.BTX_BAD_ARGUMENT, cause, "To remove the curve, first set EN_VOLCURVE to 0.")
        return 0
    result = run()
    volume = value if code == en.EN_MINVOLUME else before.min_volume
    TankSize.of(calls, node)._replace(min_volume=volume).put(calls, node)
    if 0 < fraction <= 1:
        calls.setnodevalue(node, en.EN_MIXFRACTION, fraction)
    return result


def _node_values(calls: NetworkCalls, run: Run, code: int, values: Any, indices: Any) -> Any:
    if code == en.EN_EMITTER:
        _warn_of_first_emitter(calls)
    if code == en.EN_ELEVATION:
        return _keeping_controls(calls, run, lambda _, node: node > 0)
    return one_by_one(calls, "node", code, values, indices) if code in _SET_SINGLY else run()


def _pipe_data(calls: NetworkCalls, run: Run, link: int, *_: object) -> Any:
    """With a roughness correlation, a pipe's wall coefficient follows its roughness, unless it has its own."""
    if not calls._session().given.wall_correlation or calls.getlinktype(link) > en.EN_PIPE:
        return run()
    follows, result = is_same(calls.getlinkvalue(link, en.EN_KWALL), wall_by_correlation(calls, link)), run()
    if follows and math.isfinite(wall := wall_by_correlation(calls, link)):
        calls.setlinkvalue(link, en.EN_KWALL, wall)
    return result


def _link_value(calls: NetworkCalls, run: Run, link: int, code: int, value: float) -> Any:
    if code in (en.EN_ROUGHNESS, en.EN_DIAMETER):
        return _pipe_data(calls, run, link)
    if code == en.EN_VALVE_TYPE:
        return _keeping_controls(calls, run, lambda at, _: at == link)
    if code in CURVE_PROPERTIES:
        calls._solvers.power_pumps = None
    if code not in _FIRST_STATE:
        return run()
    if calls.getlinktype(link) != en.EN_PUMP:
        return _pipe_data(calls, run, link)
    speed, result = calls.getlinkvalue(link, en.EN_INITSETTING), run()
    put = functools.partial(NetworkCalls.setlinkvalue, calls, link)
    if code == en.EN_INITSTATUS and calls.getlinkvalue(link, code):
        put(en.EN_INITSETTING, speed or 1)
    elif code == en.EN_INITSETTING and epanet().version >= VERSION_2_3:  # As a speed under [STATUS] does.
        put(en.EN_INITSTATUS, value > 0)
    return result


def _link_values(calls: NetworkCalls, run: Run, code: int, values: Any, indices: Any) -> Any:
    moves_wall = code in (en.EN_ROUGHNESS, en.EN_DIAMETER) and calls._session().given.wall_correlation
    is_plain = code not in (*CURVE_PROPERTIES, *_FIRST_STATE) and not moves_wall
    return run() if is_plain else one_by_one(calls, "link", code, values, indices)


def _new_node(calls: NetworkCalls, run: Run, _name: bytes, kind: int) -> Any:
    node = run()
    if kind == en.EN_TANK:
        calls.setnodevalue(node, en.EN_TANK_KBULK, calls._session().given.bulk)
    for rule in every(calls, en.EN_RULECOUNT) if kind == en.EN_JUNCTION else ():
        for premise in range(1, calls.getrule(rule)[0] + 1):
            # EPANET moves the tanks and reservoirs up by one, but leaves a premise about the first of them behind.
            if calls.getpremise(rule, premise)[1:3] == (en.EN_R_NODE, node):
                calls.setpremiseindex(rule, premise, node + 1)
    return node


def _new_link(calls: NetworkCalls, run: Run, *_: object) -> Any:
    """A new pipe has the model's global reactions."""
    if calls.getlinktype(link := run()) <= en.EN_PIPE:
        calls.setlinkvalue(link, en.EN_KBULK, calls._session().given.bulk)
        if math.isfinite(wall := wall_by_correlation(calls, link)):
            calls.setlinkvalue(link, en.EN_KWALL, wall)
    return link


def _link_type(calls: NetworkCalls, run: Run, link: int, *_: object) -> Any:
    return _new_link(calls, run) if calls.getlinktype(link) > en.EN_PIPE else run()


def _curve(calls: NetworkCalls, run: Run, curve: int, *_: object) -> Any:
    """A curve may be unfit while it is edited point by point, so only the next run refuses it."""
    result = run()
    calls._solvers.curves_have_changed = True
    volume_curves = (calls.getnodevalue(node, en.EN_VOLCURVE) for node in storage_nodes(calls))
    if not calls._solvers.hydraulics and curve in volume_curves:
        with suppress(Error):
            check_volume_curves(calls)
            follow_curves(calls)
    return result


def _quality_type(calls: NetworkCalls, run: Run, *_: object) -> Any:
    initial = [calls.getnodevalue(node, en.EN_INITQUAL) for node in every(calls, en.EN_NODECOUNT)]
    limit, result = calls.getoption(en.EN_CONCENLIMIT), run()
    for node, value in enumerate(initial, 1):
        if value:
            NetworkCalls.setnodevalue(calls, node, en.EN_INITQUAL, value)
    if limit > 0:
        calls.setoption(en.EN_CONCENLIMIT, limit)
    return result


def _keeping_pressures(calls: NetworkCalls, run: Run) -> Any:
    pressures, before = Pressures(calls), file_factors(calls)

    def run_and_put() -> Any:
        result, after = run(), file_factors(calls)
        pressures.put(after[0] / before[0], after[1] / before[1])
        return result

    controls = pressures.controls
    if any(cannot_be_put_back(calls, link, setting) for _, link, setting, _, _ in controls.values()):
        pressures.controls = {}
        return _keeping_controls(calls, run_and_put, lambda *_: True)
    return run_and_put()


def _head_loss_formula(calls: NetworkCalls, run: Run) -> Any:
    """The roughnesses keep their numbers. EPANET holds those of Darcy-Weisbach in other units."""
    before = {}
    for pipe in links_of(calls, en.EN_CVPIPE, en.EN_PIPE):
        follows = is_same(calls.getlinkvalue(pipe, en.EN_KWALL), wall_by_correlation(calls, pipe))
        before[pipe] = calls.getlinkvalue(pipe, en.EN_ROUGHNESS), follows
    result = run()
    for pipe, (roughness, follows) in before.items():
        NetworkCalls.setlinkvalue(calls, pipe, en.EN_ROUGHNESS, roughness)
        if follows and math.isfinite(wall := wall_by_correlation(calls, pipe)):
            calls.setlinkvalue(pipe, en.EN_KWALL, wall)
    return result


def _option(calls: NetworkCalls, run: Run, code: int, value: float) -> Any:
    if code in (en.EN_EMITEXPON, en.EN_SP_GRAVITY):
        return _keeping_pressures(calls, run)
    if code == en.EN_HEADLOSSFORM:
        if epanet().version >= VERSION_2_3:
            return _head_loss_formula(calls, run)
        if round(value) in (en.EN_HW, en.EN_DW, en.EN_CM):  # EPANET 2.2 takes the call, and does nothing.
            solvers_closed(calls, "setoption")
            formula = "-".join(keyword("head loss formula", round(value)))
            reopen(calls, "OPTIONS", without(b"HEAD H-W", b"HEAD D-W", b"HEAD C-M"), [f"HEADLOSS {formula}".encode()])
            return 0
    if code in _NOT_NEGATIVE_BY_CALL and value < 0:
        solvers_closed(calls, "setoption")
        reopen(calls, "REACTIONS", list, [_NOT_NEGATIVE_BY_CALL[code] + word(value)])
        return 0
    result = run()
    if code == en.EN_PRESS_UNITS:
        calls._session().given.has_pressures_of_2_2 = False
    return result


def _change_system(calls: NetworkCalls) -> None:
    """Convert what EPANET leaves in the old system, after a change between US and SI units."""
    given, way = calls._session().given, 1 if is_metric(calls) else -1
    wall = FEET ** (way if calls.getoption(en.EN_WALLORDER) else -2 * way)  # A length, or a mass for an area.
    given.wall, given.wall_correlation = given.wall * wall, given.wall_correlation * wall
    for pipe in links_of(calls, en.EN_CVPIPE, en.EN_PIPE):
        calls.setlinkvalue(pipe, en.EN_KWALL, calls.getlinkvalue(pipe, en.EN_KWALL) * wall)
    for pump in links_of(calls, en.EN_PUMP):
        if power := pump_power(calls, pump):
            calls.setlinkvalue(pump, en.EN_PUMP_POWER, power * KW_PER_HORSEPOWER**way)
    old, new = (en.EN_PSI, en.EN_METERS)[::way]
    if epanet().version >= VERSION_2_3 and calls.getoption(en.EN_PRESS_UNITS) == old:
        calls.setoption(en.EN_PRESS_UNITS, new)


def _flow_units(calls: NetworkCalls, run: Run, units: int) -> Any:
    was_metric, old_units = is_metric(calls), calls.getflowunits()
    if was_metric != (units >= en.EN_LPS):
        solvers_closed(calls, "setflowunits")
    # EPANET converts curves by a type that it does not keep up to date, so they are converted here.
    curves = {curve: calls.getcurve(curve)[2:] for curve in every(calls, en.EN_CURVECOUNT)}
    pressure, result = calls.getdemandmodel()[2], run()
    flow, head = PER_CFS[units] / PER_CFS[old_units], FEET ** (is_metric(calls) - was_metric)
    pumps = links_of(calls, en.EN_PUMP)
    factors = {round(calls.getlinkvalue(pump, en.EN_PUMP_ECURVE)): (flow, 1.0) for pump in pumps}
    factors |= dict.fromkeys([*map(calls.getheadcurveindex, pumps), *valve_curves(calls).values()], (flow, head))
    factors |= {round(calls.getnodevalue(tank, en.EN_VOLCURVE)): (head, head**3) for tank in tanks_of(calls)}
    for curve in curves.keys() & factors.keys():
        (x, y), (x_factor, y_factor) = curves[curve], factors[curve]
        NetworkCalls.setcurve(calls, curve, [each * x_factor for each in x], [each * y_factor for each in y])
    if epanet().version < VERSION_2_3:
        scale_rules(calls, pressure=calls.getdemandmodel()[2] / pressure if pressure else 1, flow=flow, head=head)
    if was_metric != is_metric(calls):
        calls._session().given.has_pressures_of_2_2 = False
        _change_system(calls)
    return result


def _time_value(calls: NetworkCalls, run: Run, code: int, value: int) -> Any:
    """Each step is limited by longer ones, and two default to a tenth of the hydraulic step."""
    given, result = calls._session().given.times, run()
    if code in (en.EN_HYDSTEP, en.EN_QUALSTEP, en.EN_RULESTEP, en.EN_REPORTSTART):
        given[code] = value
    put = functools.partial(NetworkCalls.settimeparam, calls)
    if code in (en.EN_HYDSTEP, en.EN_PATTERNSTEP, en.EN_REPORTSTEP):
        put(en.EN_HYDSTEP, given.get(en.EN_HYDSTEP, DEFAULT_HYDRAULIC_STEP))
        for step in (en.EN_QUALSTEP, en.EN_RULESTEP):
            put(step, given.get(step, max(calls.gettimeparam(en.EN_HYDSTEP) // 10, LEAST_STEP)))
    elif code in (en.EN_DURATION, en.EN_REPORTSTART):
        put(en.EN_DURATION, duration := calls.gettimeparam(en.EN_DURATION))  # It clears a start that is too late.
        if (start := given.get(en.EN_REPORTSTART, 0)) <= duration:
            put(en.EN_REPORTSTART, start)
    return result


class EditCalls(NetworkCalls):
    addnode = around(NetworkCalls.addnode, _new_node)
    setnodevalue = around(NetworkCalls.setnodevalue, _node_value)
    setnodevalues = around(NetworkCalls.setnodevalues, _node_values)
    setjuncdata = around(NetworkCalls.setjuncdata, _moving)
    settankdata = around(NetworkCalls.settankdata, _tank_data)
    addlink = around(NetworkCalls.addlink, _new_link)
    setlinktype = around(NetworkCalls.setlinktype, _link_type)
    setlinkvalue = around(NetworkCalls.setlinkvalue, _link_value)
    setlinkvalues = around(NetworkCalls.setlinkvalues, _link_values)
    setpipedata = around(NetworkCalls.setpipedata, _pipe_data)
    setcurve = around(NetworkCalls.setcurve, _curve)
    setcurvevalue = around(NetworkCalls.setcurvevalue, _curve)
    setqualtype = around(NetworkCalls.setqualtype, _quality_type)
    setoption = around(NetworkCalls.setoption, _option)
    setflowunits = around(NetworkCalls.setflowunits, _flow_units)
    settimeparam = around(NetworkCalls.settimeparam, _time_value)
