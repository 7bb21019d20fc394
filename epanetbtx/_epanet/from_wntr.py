"""A wntr model as .inp text. What wntr's writer would round, drop or change is written here, or else is named."""

from __future__ import annotations

import math
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base import Error, checks, lib, refusal, warn
from .wntr_controls import controls_and_rules
from .wntr_copy import MOST_LINES, WntrCopy, is_a

LEAST_PRESSURE_RANGE = 0.1

_CURVE_AXES = {
    "VOLUME": ("Length", "Volume"),
    "HEAD": ("Flow", "HydraulicHead"),
    "HEADLOSS": ("Flow", "HydraulicHead"),
    "EFFICIENCY": ("Flow", ""),
}
# Sources and options, which are mended in the copy.


def _mend_sources(wn: WntrCopy) -> None:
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


def _mend_options(wn: WntrCopy) -> None:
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


def _name_what_is_lost(wn: WntrCopy) -> None:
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


def _patterns(wn: WntrCopy) -> Iterator[str]:
    time = wn.options.time
    for name, pattern in wn.model.patterns():
        factors = [wn.number(factor) for factor in pattern.multipliers] or ["1"]
        if not pattern.wrap and len(factors) > 1:  # It is 0 after its end, where EPANET would start it again.
            steps = int((time.duration + time.pattern_start) // time.pattern_timestep) + 1
            checks.at_most(steps, 6 * MOST_LINES, f"steps of pattern {name}", "Let it wrap, or shorten the run.")
            factors += ["0"] * (steps - len(factors))
        yield from (" ".join([name, *factors[at : at + 6]]) for at in range(0, len(factors), 6))


def _curves(wn: WntrCopy) -> Iterator[str]:
    users = [*(node for _, node in wn.model.tanks()), *(link for _, link in wn.model.links())]
    roles = {"vol": "VOLUME", "pump": "HEAD", "headloss": "HEADLOSS", "efficiency": "EFFICIENCY"}
    uses = {getattr(user, f"{role}_curve_name", None): kind for user in users for role, kind in roles.items()}
    for name, curve in wn.model.curves():
        kind = uses.get(name, curve.curve_type)
        across, up = _CURVE_AXES.get(kind, ("", ""))
        if across:
            yield f";{'PUMP' if kind == 'HEAD' else kind}: {name}"
        yield from (f"{name} {wn.number(x, across)} {wn.number(y, up)}" for x, y in curve.points)


def _reactions(wn: WntrCopy) -> Iterator[str]:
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


def _statuses(wn: WntrCopy) -> Iterator[str]:
    for name, pump in wn.model.pumps():
        if pump.initial_status.name == "Closed":
            yield f"{name} Closed"
        elif pump.initial_setting not in (None, 1):
            yield f"{name} {wn.number(pump.initial_setting)}"
    for name, valve in wn.model.valves():
        if valve.initial_status.name != "Active":
            yield f"{name} {valve.initial_status.name}"


def _demand_model(wn: WntrCopy) -> Iterator[str]:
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


def _written(wn: WntrCopy) -> bytes:
    from wntr.network import write_inpfile

    _mend_sources(wn)
    _mend_options(wn)
    _name_what_is_lost(wn)
    ours = {"PATTERNS": _patterns, "CURVES": _curves, "REACTIONS": _reactions, "STATUS": _statuses}
    sections = {name: list(lines(wn)) for name, lines in ours.items()} | controls_and_rules(wn)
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
    if not is_a(source, "WaterNetworkModel"):
        raise refusal(f"a model is a path or a wntr model, a Project or a Network, not a {type(source).__name__}")
    try:
        content = _written(wn := WntrCopy(source))
    except (Error, MemoryError):
        raise
    except Exception as failure:  # wntr checks little as a model is built, so its writer can fail in any way.
        cause = f"the wntr model cannot be written for EPANET: {type(failure).__name__}: {str(failure)[:200]}"
        raise refusal(cause, "Look for a value that is missing or of the wrong type.") from failure
    for cause, advice in wn.doubts:
        warn(lib.BTX_BAD_ARGUMENT, f"in the wntr model: {cause}", advice)
    return content
