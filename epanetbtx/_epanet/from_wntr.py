"""A wntr model as .inp text. What wntr's writer would round, drop or change is written here, or else is named."""

from __future__ import annotations

import copy
import math
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._base import Error, checks, lib, refusal, units, warn, words

DAY = 86400
MOST_LINES = 100_000  # That one pattern, control or rule may be spelt out in.
LEAST_PRESSURE_RANGE = 0.1

_CURVE_AXES = {
    "VOLUME": ("Length", "Volume"),
    "HEAD": ("Flow", "HydraulicHead"),
    "HEADLOSS": ("Flow", "HydraulicHead"),
    "EFFICIENCY": ("Flow", ""),
}
_SETTINGS = {"PRV": "Pressure", "PSV": "Pressure", "PBV": "Pressure", "FCV": "Flow"}
_OF_NODES = {"demand": "Flow", "head": "HydraulicHead", "level": "HydraulicHead", "pressure": "Pressure"}
_RULE_QUANTITIES = {"node": _OF_NODES | {"filltime": "", "draintime": ""}, "link": {"flow": "Flow"}}
_SIDES = {"<": "BELOW", "<=": "BELOW", ">": "ABOVE", ">=": "ABOVE"}


class _NoEquivalent(Exception):
    """The part of a control that EPANET has no words for."""


def _is_a(thing: object, *class_names: str) -> bool:
    return any(kind.__name__ in class_names for kind in type(thing).__mro__)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


class _Copy:
    """A copy of the caller's model, which may be changed, with the units that it is to be written in."""

    def __init__(self, source: Any) -> None:
        from wntr.epanet import InpFile, util

        self.model, self._util = copy.deepcopy(source), util
        self.options, self.reader = self.model.options, self.model._inpfile
        self.doubts: list[tuple[str, str]] = []
        self.flow_units = util.FlowUnits[(self.options.hydraulic.inpfile_units or "GPM").upper()]
        quality = self.options.quality
        scale = units.milligrams_per_litre(units.unit_in(quality.inpfile_units))
        is_micro = quality.parameter == "CHEMICAL" and scale == 1e-3
        if scale not in (1, 1e-3):
            quality.inpfile_units = "mg/L"
        # Left to itself, wntr writes the numbers in the unit that it once read, whatever the label now says.
        self.model._inpfile = InpFile()
        self.mass_units = self.model._inpfile.mass_units = util.MassUnits.ug if is_micro else util.MassUnits.mg

    def number(self, value: float, quantity: str = "", order: float = 0) -> str:
        """A value of wntr's, in the file's units. Fifteen digits hide the noise of converting there and back."""
        if quantity:
            kind = getattr(self._util.HydParam, quantity, None) or self._util.QualParam[quantity]
            value = self._util.from_si(self.flow_units, value, kind, self.mass_units, reaction_order=order)
        return f"{float(value):.15g}"

    def lines_read(self, section: str) -> list[list[str]]:
        """The words of a section of the file that wntr read, if it read one."""
        lines = self.reader.sections.get(f"[{section}]", ()) if self.reader else ()
        return [found for _, line in lines if (found := line.partition(";")[0].split())]

    def doubt(self, cause: str, names: Iterable[str], advice: str = "") -> None:
        """Keep a warning if there are any names, which take the place of {} in the cause."""
        if listed := list(dict.fromkeys(names)):
            self.doubts.append((cause.format(words.some(listed, "and")), advice))


# Sources and options, which are mended in the copy.


def _mend_sources(wn: _Copy) -> None:
    """wntr's reader takes a MASS source's strength for a concentration, which is then 60,000 times too much."""
    read = {f"INP{count}": line for count, line in enumerate(wn.lines_read("SOURCES"), 1)}
    kilograms = wn.reader.mass_units.factor if read and wn.reader.mass_units else 1e-6
    unsure = []
    for name, source in wn.model.sources():
        if source.source_type.upper() != "MASS" or not re.fullmatch(r"INP\d+", name):
            continue
        series, line = source.strength_timeseries, read.get(name)
        in_file = float(line[2]) * kilograms if line and line[1].upper() == "MASS" else math.nan
        if math.isclose(series.base_value, in_file * 1000):
            series.base_value = in_file / 60
        elif series.base_value and not math.isclose(series.base_value, in_file / 60):
            unsure.append(source.node_name)
    cause = "wntr reads a mass source in the wrong unit, and the strength at {} may stem from that. It is taken as kg/s"
    wn.doubt(cause, unsure, "To be sure, remove the source and add it again under a name of your own.")
    counts = Counter(source.node_name for _, source in wn.model.sources())
    doubled = (node for node, count in counts.items() if count > 1)
    wn.doubt("EPANET has one source for each node, so only the last counts at {}", doubled)


def _mend_options(wn: _Copy) -> None:
    time, hydraulic, quality = wn.options.time, wn.options.hydraulic, wn.options.quality
    wn.model.name = None  # Else the text has the time of writing, and a saved monitor takes it for another model.
    wn.options.graphics.map_filename = None  # Else the coordinates are left out.
    if str(time.report_timestep).upper() == "ALL":
        time.report_timestep = time.hydraulic_timestep
    # EPANET takes a second word for the unit, and "Agent" or "Tracer" for a kind of analysis.
    quality.chemical_name = re.sub(r"(?i)[\s;]+|^(?=age|trace|none)", "_", quality.chemical_name)
    if not hydraulic.pattern and "1" in wn.model.pattern_name_list:  # EPANET would make that one the default.
        wn.model.add_pattern("wntr_constant", [1.0])
        hydraulic.pattern = "wntr_constant"

    # wntr's pressures are in metres, but its reader and writer ignore the option that names another unit.
    unit, is_us = (hydraulic.inpfile_pressure_units or "").upper(), wn.flow_units.is_traditional
    was_read = ["PRESSURE", unit] in ([word.upper() for word in line] for line in wn.lines_read("OPTIONS"))
    if not was_read or wn.reader.flow_units.is_traditional != is_us:
        hydraulic.inpfile_pressure_units = None
    elif unit != ("PSI" if is_us else "METERS"):
        cause = "wntr did not convert the file's pressures from {}, so valve settings and limits are taken as it read"
        wn.doubt(f"{cause} them", [unit], "Check any pressure that you have set since.")


def _name_what_is_lost(wn: _Copy) -> None:
    model, hydraulic = wn.model, wn.options.hydraulic
    leaking = (name for name, node in model.nodes() if getattr(node, "_leak", False) and node.leak_area)
    wn.doubt("EPANET has no such leaks, so the leak at {} is left out", leaking, "Use an emitter or a demand instead.")
    own = (
        name
        for name, junction in model.junctions()
        for setting in ("minimum_pressure", "required_pressure", "pressure_exponent")
        if getattr(junction, setting) not in (None, getattr(hydraulic, setting))
    )
    cause = "EPANET has one minimum pressure, required pressure and exponent for all junctions"
    wn.doubt(cause + ", so those of {} are left out", own)
    shut = (name for name, pipe in model.pipes() if pipe.check_valve and pipe.initial_status.name == "Closed")
    wn.doubt("EPANET cannot close a pipe with a check valve, so {} starts open", shut)
    varying = {name: pattern for name, pattern in model.patterns() if len(set(pattern.multipliers)) > 1}
    clocks = {name: pattern.time_options or wn.options.time for name, pattern in varying.items()}
    smooth = (name for name, clock in clocks.items() if clock.pattern_interpolation)
    wn.doubt("EPANET has no pattern interpolation, so pattern {} changes in steps", smooth)
    apart = (name for name, clock in clocks.items() if clock.pattern_timestep != wn.options.time.pattern_timestep)
    wn.doubt("EPANET has one time step for all patterns, so pattern {} loses its own", apart)
    if wn.flow_units.is_traditional and hydraulic.emitter_exponent != 0.5 and not wn.lines_read("EMITTERS"):
        emitters = (name for name, junction in model.junctions() if junction.emitter_coefficient)
        cause = "wntr converts the emitter at {} to psi as if its exponent were 0.5"
        wn.doubt(cause, emitters, 'Set options.hydraulic.inpfile_units to "LPS".')
    if wn.options.quality.parameter == "NONE" and not wn.lines_read("QUALITY"):
        cause = "the quality parameter is NONE, so the initial quality at {} is taken as mg/L and not as kg/m3"
        wn.doubt(cause, (name for name, node in model.nodes() if node.initial_quality), 'Set it to "CHEMICAL".')
    if getattr(model, "msx", None) is not None:
        wn.doubts.append(("the multi-species (MSX) reactions are left out", ""))


# Sections whose numbers wntr would round.


def _patterns(wn: _Copy) -> Iterator[str]:
    time = wn.options.time
    for name, pattern in wn.model.patterns():
        factors = [wn.number(factor) for factor in pattern.multipliers] or ["1"]
        if not pattern.wrap and len(factors) > 1:  # It is 0 after its end, where EPANET would start it again.
            steps = int((time.duration + time.pattern_start) // time.pattern_timestep) + 1
            checks.at_most(steps, 6 * MOST_LINES, f"steps of pattern {name}", "Let it wrap, or shorten the run.")
            factors += ["0"] * (steps - len(factors))
        yield from (" ".join([name, *factors[at : at + 6]]) for at in range(0, len(factors), 6))


def _curves(wn: _Copy) -> Iterator[str]:
    users = [*(node for _, node in wn.model.tanks()), *(link for _, link in wn.model.links())]
    roles = {"vol": "VOLUME", "pump": "HEAD", "headloss": "HEADLOSS", "efficiency": "EFFICIENCY"}
    uses = {getattr(user, f"{role}_curve_name", None): kind for user in users for role, kind in roles.items()}
    for name, curve in wn.model.curves():
        kind = uses.get(name, curve.curve_type)
        across, up = _CURVE_AXES.get(kind, ("", ""))
        if across:
            yield f";{'PUMP' if kind == 'HEAD' else kind}: {name}"
        yield from (f"{name} {wn.number(x, across)} {wn.number(y, up)}" for x, y in curve.points)


def _reactions(wn: _Copy) -> Iterator[str]:
    reaction = wn.options.reaction
    bulk, wall = ("BulkReactionCoeff", reaction.bulk_order), ("WallReactionCoeff", reaction.wall_order)
    plain = ("", 0)
    lines = [
        *((f"ORDER {kind.upper()}", getattr(reaction, f"{kind}_order"), plain) for kind in ("bulk", "tank", "wall")),
        ("GLOBAL BULK", reaction.bulk_coeff, bulk),
        ("GLOBAL WALL", reaction.wall_coeff, wall),
        ("LIMITING POTENTIAL", reaction.limiting_potential, plain),
        ("ROUGHNESS CORRELATION", reaction.roughness_correl, plain),
        *((f"BULK {name}", pipe.bulk_coeff, bulk) for name, pipe in wn.model.pipes()),
        *((f"WALL {name}", pipe.wall_coeff, wall) for name, pipe in wn.model.pipes()),
        *((f"TANK {name}", tank.bulk_coeff, bulk) for name, tank in wn.model.tanks()),
    ]
    return (f"{start} {wn.number(value, *unit)}" for start, value, unit in lines if value is not None)


def _statuses(wn: _Copy) -> Iterator[str]:
    for name, pump in wn.model.pumps():
        if pump.initial_status.name == "Closed":
            yield f"{name} Closed"
        elif pump.initial_setting not in (None, 1):
            yield f"{name} {wn.number(pump.initial_setting)}"
    for name, valve in wn.model.valves():
        if valve.initial_status.name != "Active":
            yield f"{name} {valve.initial_status.name}"


def _demand_model(wn: _Copy) -> Iterator[str]:
    """wntr leaves the pressures out of a demand-driven model, though they say what a deficit is."""
    hydraulic = wn.options.hydraulic
    least, enough = (wn.number(each, "Pressure") for each in (hydraulic.minimum_pressure, hydraulic.required_pressure))
    is_driven, hydraulic.demand_model = hydraulic.demand_model in ("PDA", "PDD"), "DDA"
    yield from ["DEMAND MODEL PDA"] * is_driven
    yield f"MINIMUM PRESSURE {least}"
    if float(enough) - float(least) >= LEAST_PRESSURE_RANGE:
        yield f"REQUIRED PRESSURE {enough}"
    elif is_driven and float(enough) - float(least) < 0.99 * LEAST_PRESSURE_RANGE:
        cause = f"EPANET needs the required pressure to be {LEAST_PRESSURE_RANGE} above the minimum, so it is raised"
        wn.doubts.append((cause, "Set options.hydraulic.required_pressure."))
    yield f"PRESSURE EXPONENT {wn.number(hydraulic.pressure_exponent)}"


# Controls and rules.


def _state(wn: _Copy, link: Any, attribute: str, value: Any) -> tuple[str, str]:
    """STATUS or SETTING, and its value."""
    if attribute == "status":  # wntr reads ACTIVE in a rule as NaN.
        named = value if isinstance(value, str) else {0: "CLOSED", 1: "OPEN"}.get(value, "ACTIVE")
        return "STATUS", named.upper()
    if attribute not in ("setting", "base_speed") or isinstance(value, str):
        raise _NoEquivalent(f"the {attribute} of {link.name}")
    return "SETTING", wn.number(value, _SETTINGS.get(getattr(link, "valve_type", ""), ""))


def _action(wn: _Copy, action: Any) -> tuple[str, str, str]:
    target, attribute = action.target()
    if not _is_a(target, "Link"):
        raise _NoEquivalent(f"the {attribute} of {target.name}")
    return target.name, *_state(wn, target, attribute.lower(), action._value)


def _triggers(wn: _Copy, condition: Any) -> list[str] | None:
    """The ends of the simple controls that stand for a condition, or None if it needs a rule."""
    time = wn.options.time
    if _is_a(condition, "SimTimeCondition", "TimeOfDayCondition") and condition._relation.symbol == "=":
        first, every = condition._threshold, condition._repeat
        if _is_a(condition, "TimeOfDayCondition"):
            if every and not condition._first_day:
                return [f"AT CLOCKTIME {_clock(first)}"]
            first, every = first + DAY * condition._first_day - time.start_clocktime, DAY * bool(every)
        repeats = max(int((time.duration - first) // every), 0) if every else 0
        checks.at_most(repeats, MOST_LINES, "repeats of a control", "Repeat it less often, or shorten the run.")
        return [f"AT TIME {_clock(at)}" for count in range(repeats + 1) if (at := first + count * every) >= 0]
    if _is_a(condition, "ValueCondition") and (side := _SIDES.get(condition._relation.symbol)):
        node, attribute = condition._source_obj, condition._source_attr.lower()
        if _is_a(node, "Tank", "Junction") and attribute in ("level", "pressure", "head"):
            height = condition._threshold - node.elevation * (attribute == "head")
            level = wn.number(height, "HydraulicHead" if _is_a(node, "Tank") else "Pressure")
            return [f"IF {node.node_type} {node.name} {side} {level}"]
    return None


def _premise(wn: _Copy, condition: Any) -> str:
    if _is_a(condition, "SimTimeCondition", "TimeOfDayCondition"):
        is_daily = _is_a(condition, "TimeOfDayCondition")
        if bool(condition._repeat) != is_daily or (is_daily and condition._first_day):
            raise _NoEquivalent("the way in which its time repeats")
        return f"SYSTEM {'CLOCK' * is_daily}TIME {condition._relation.symbol} {_clock(condition._threshold)}"
    if not _is_a(condition, "ValueCondition"):
        raise _NoEquivalent(f"a {type(condition).__name__}")
    subject, attribute = condition._source_obj, condition._source_attr.lower()
    kind = "link" if _is_a(subject, "Link") else "node"
    if attribute in _RULE_QUANTITIES[kind]:
        value = wn.number(condition._threshold, _RULE_QUANTITIES[kind][attribute])
    else:
        attribute, value = _state(wn, subject, attribute, condition._threshold)
    return f"{getattr(subject, f'{kind}_type')} {subject.name} {attribute} {condition._relation.symbol} {value}"


def _alternatives(wn: _Copy, condition: Any) -> list[list[str]]:
    """Lists of premises, of which one in each list must hold. EPANET has no brackets, and its OR binds first."""
    if not _is_a(condition, "AndCondition", "OrCondition"):
        return [[_premise(wn, condition)]]
    left, right = _alternatives(wn, condition._condition_1), _alternatives(wn, condition._condition_2)
    if _is_a(condition, "AndCondition"):
        return left + right
    checks.at_most(len(left) * len(right), MOST_LINES, "premises of a rule", "Split it into several rules.")
    return [one + other for one in left for other in right]


def _rule(wn: _Copy, name: str, control: Any) -> Iterator[str]:
    yield "RULE " + re.sub(r'[\s;"]', "_", control.name or name)
    for count, premises in enumerate(_alternatives(wn, control.condition)):
        yield f"{'AND' if count else 'IF'} " + "\nOR ".join(premises)
    for start, actions in (("THEN", control._then_actions), ("ELSE", control._else_actions)):
        for count, (link, attribute, value) in enumerate(_action(wn, action) for action in actions):
            if value == "ACTIVE":
                cause = f"EPANET cannot make {link} active by its status, so that action of {name} does nothing"
                wn.doubts.append((cause, "Give the valve a setting instead."))
            yield f"{'AND' if count else start} {wn.model.get_link(link).link_type} {link} {attribute} = {value}"
    if control.priority >= 0:
        yield f"PRIORITY {int(control.priority)}"


def _controls_and_rules(wn: _Copy) -> dict[str, list[str]]:
    """They are taken out of the copy, so that wntr's writer does not meet them."""
    controls, rules = list[str](), list[str]()
    for name, control in list(wn.model.controls()):
        for actions in (control._then_actions, control._else_actions):
            actions[:] = (action for action in actions if action.target()[1] != "leak_status")
        if not control.actions():
            continue
        try:
            if not control._then_actions:
                raise _NoEquivalent("a rule with only an ELSE")
            link, _, value = _action(wn, control._then_actions[0])
            is_simple = _is_a(control, "Control") and len(control.actions()) == 1 and value != "ACTIVE"
            if is_simple and (triggers := _triggers(wn, control.condition)) is not None:
                controls += (f"{wn.model.get_link(link).link_type} {link} {value} {each}" for each in triggers)
            else:
                rules += _rule(wn, name, control)
        except _NoEquivalent as part:
            cause = f'the control "{name}" of the wntr model cannot run, as EPANET\'s controls have nothing for {part}'
            raise refusal(cause, "Change it, or take it out with remove_control.") from None
    wn.model._controls.clear()
    return {"CONTROLS": controls, "RULES": rules}


def _written(wn: _Copy) -> bytes:
    from wntr.network import write_inpfile

    _mend_sources(wn)
    _mend_options(wn)
    _name_what_is_lost(wn)
    ours = {"PATTERNS": _patterns, "CURVES": _curves, "REACTIONS": _reactions, "STATUS": _statuses}
    sections = {name: list(lines(wn)) for name, lines in ours.items()} | _controls_and_rules(wn)
    more_options = list(_demand_model(wn))
    with tempfile.TemporaryDirectory(prefix="epanetbtx-") as folder:
        path = Path(folder, "model.inp")
        write_inpfile(wn.model, str(path), units=wn.flow_units.name)
        text = path.read_bytes().decode()

    def replaced(section: re.Match[str]) -> str:
        name = section[1]
        if name == "OPTIONS":
            return "\n".join([section[0].rstrip(), *more_options, "\n"])
        return "\n".join([f"[{name}]", *sections[name], "\n"]) if name in sections else section[0]

    return re.sub(r"(?ms)^\[(\w+)\].*?(?=^\[|\Z)", replaced, text).encode()


def wntr_text(source: Any) -> bytes:
    """The caller's model stays as it was."""
    if not _is_a(source, "WaterNetworkModel"):
        raise refusal(f"a model is a path or a wntr model, a Project or a Network, not a {type(source).__name__}")
    try:
        content = _written(wn := _Copy(source))
    except (Error, MemoryError):
        raise
    except Exception as failure:  # wntr checks little as a model is built, so its writer can fail in any way.
        cause = f"the wntr model cannot be written for EPANET: {type(failure).__name__}: {str(failure)[:200]}"
        raise refusal(cause, "Look for a value that is missing or of the wrong type.") from failure
    for cause, advice in wn.doubts:
        warn(lib.BTX_BAD_ARGUMENT, f"in the wntr model: {cause}", advice)
    return content
