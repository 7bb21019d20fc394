"""Days that are not the model's, and their control room's logs, made with EPANET's own toolkit alone."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from epanet import toolkit as en
from numpy.typing import NDArray

HOUR, FOOT = 3600, 0.3048
DISTRICTS = 4

Crews = Callable[[Any, int], None] | None
"""It gets the project and the time, before each period is solved."""


@dataclass(frozen=True)
class Departures:
    """How far a real day is from the model's. Those of factors are standard deviations of their logarithms."""

    junctions: float = 0.25
    system: float = 0.12
    """Of all demand, once for the run and again by the hour."""
    districts: float = 0.08
    """Of the demand in each quarter of the list of junctions, by the hour."""
    roughness: float = 0.08
    pump_wear: float = 0.06
    """The most that a pump has lost of its head."""
    first_levels: float = 0.3
    """The most that a tank starts from the model's level, as a share of its range."""
    switching_levels: float = 0.05
    """The same for all the levels at which a tank switches links."""
    timer_hours: float = 1.5


def _each(project: Any, count: int) -> range:
    return range(1, en.getcount(project, count) + 1)


def _move_tanks(project: Any, off: Departures, random: np.random.Generator) -> None:
    shifts = {}
    for node in (node for node in _each(project, en.NODECOUNT) if en.getnodetype(project, node) == en.TANK):
        low, level, high = (en.getnodevalue(project, node, code) for code in (en.MINLEVEL, en.TANKLEVEL, en.MAXLEVEL))
        if off.first_levels and high > low:
            share = np.clip((level - low) / (high - low) + off.first_levels * random.uniform(-1, 1), 0.2, 0.92)
            en.setnodevalue(project, node, en.TANKLEVEL, low + share * (high - low))
        shifts[node] = (high - low) * off.switching_levels * random.uniform(-1, 0.3)
    for index in _each(project, en.CONTROLCOUNT):
        kind, link, setting, node, level = en.getcontrol(project, index)
        if kind == en.TIMER and level:
            level = max(level + round(off.timer_hours * HOUR * random.uniform(-1, 1)), 1)
        en.setcontrol(project, index, kind, link, setting, node, max(level + shifts.get(node, 0), 0))


def _age_links(project: Any, off: Departures, random: np.random.Generator) -> None:
    curves = set()
    for link in _each(project, en.LINKCOUNT):
        if en.getlinktype(project, link) <= en.PIPE:
            roughness = en.getlinkvalue(project, link, en.ROUGHNESS)
            en.setlinkvalue(project, link, en.ROUGHNESS, roughness * random.lognormal(0, off.roughness))
        elif en.getlinktype(project, link) == en.PUMP:
            curves.add(en.getheadcurveindex(project, link))
    for curve in sorted(curves - {0}):
        kept = 1 - random.uniform(0, off.pump_wear)
        for point in range(en.getcurvelen(project, curve), 0, -1):
            flow, head = en.getcurvevalue(project, curve, point)
            en.setcurvevalue(project, curve, point, flow, head * kept)


def _swings(spread: float, hours: int, count: int, random: np.random.Generator) -> NDArray[np.float64]:
    """By the hour, each lasting about four."""
    kept, found = math.exp(-1 / 4), random.normal(0, spread, (hours + 1, count))
    for hour in range(1, hours + 1):
        found[hour] = kept * found[hour - 1] + math.sqrt(1 - kept**2) * found[hour]
    return found


def _log_row(project: Any, switched: list[int], storage: range, random: np.random.Generator) -> dict[str, float]:
    """Levels are read to 1 cm, and flows to 2%."""
    row, centimetre = {}, 0.01 if en.getflowunits(project) >= en.LPS else 0.01 / FOOT
    for node in storage:
        name = en.getnodeid(project, node)
        if en.getnodetype(project, node) == en.TANK:
            level = en.getnodevalue(project, node, en.HEAD) - en.getnodevalue(project, node, en.ELEVATION)
            row[f"{name} level"] = level + random.normal(0, centimetre)
        else:
            row[f"{name} outflow"] = -en.getnodevalue(project, node, en.DEMAND) * random.normal(1, 0.02)
    for link in switched:
        name = en.getlinkid(project, link)
        row[f"{name} status"] = min(en.getlinkvalue(project, link, en.STATUS), 1)
        if en.getlinktype(project, link) > en.PIPE:
            row[f"{name} flow"] = en.getlinkvalue(project, link, en.FLOW) * random.normal(1, 0.02)
    return row


def solve_day(
    project: Any, off: Departures, step: int, random: np.random.Generator, crews: Crews = None
) -> pd.DataFrame:
    """Change an open model, solve it with its flows saved, and give the log, with a row each `step` seconds."""
    nodes, hours = _each(project, en.NODECOUNT), en.gettimeparam(project, en.DURATION) // HOUR
    storage = nodes[len(nodes) - en.getcount(project, en.TANKCOUNT) :]
    demands = [
        (node, kind + 1, en.getbasedemand(project, node, kind + 1) * random.lognormal(0, off.junctions))
        for node in nodes[: -len(storage)]
        for kind in range(en.getnumdemands(project, node))
    ]
    _move_tanks(project, off, random)
    _age_links(project, off, random)
    swings = _swings(off.system, hours, 1, random) + _swings(off.districts, hours, DISTRICTS, random)
    factors = np.exp(swings + random.normal(0, off.system) - off.junctions**2 / 2)
    switched = [
        link
        for link in _each(project, en.LINKCOUNT)
        if en.getlinktype(project, link) == en.PUMP or en.getlinkvalue(project, link, en.LINK_INCONTROL)
    ]
    en.settimeparam(project, en.REPORTSTEP, step)
    en.openH(project)
    en.initH(project, en.SAVE)
    rows, now, length, hour = {}, 0, 1, -1
    while length:
        if hour != (hour := now // HOUR):
            for node, kind, base in demands:
                en.setbasedemand(project, node, kind, base * factors[hour, (node - 1) * DISTRICTS // len(nodes)])
        if crews:
            crews(project, now)
        en.runH(project)
        if now % step == 0:
            rows[now] = _log_row(project, switched, storage, random)
        now += (length := en.nextH(project))
    en.closeH(project)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("seconds").reset_index()


def real_day(model: Path, hydraulics: Path, off: Departures, step: int, seed: int) -> pd.DataFrame:
    """Writes the day's hydraulics file, and gives its log."""
    project = en.createproject()
    try:
        en.open(project, str(model), os.devnull, "")
        log = solve_day(project, off, step, np.random.default_rng(seed))
        en.savehydfile(project, str(hydraulics))
    finally:
        en.deleteproject(project)
    return log


def heads_and_flows(hydraulics: Path, times: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """In metres and cubic feet a second, from a hydraulics file."""
    content = hydraulics.read_bytes()
    nodes, links = np.frombuffer(content, np.int32, 2, offset=8)
    words = np.frombuffer(content[32:-1], np.float32).reshape(-1, 2 + 2 * nodes + 3 * links)
    rows = words[np.searchsorted(words[:, 0].view(np.int32), times, "right") - 1, 1 + nodes :].astype(float)
    return rows[:, :nodes] * FOOT, rows[:, nodes : nodes + links]
