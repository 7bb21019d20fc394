"""The units of pressure and flow that results can be given in."""

from __future__ import annotations

import re
from typing import NamedTuple

from .._base import refusal
from . import codes as en
from .library import VERSION_2_3, epanet
from .own_text import own_text
from .project import BaseProject

_FOOT, _GALLON, _IMPERIAL_GALLON, _DAY = 0.3048, 3.785411784e-3, 4.54609e-3, 86400

# EPANET's own factors for a foot of water, so that a pressure in metres is exactly the head less the elevation.
PRESSURE_UNITS = {"psi": 0.4333, "kPa": 0.4333 * 6.895, "m": _FOOT, "bar": 0.4333 * 0.068948, "ft": 1.0}

# In m3/s. The order is that of EPANET's codes, and so is that of the keywords.
FLOW_UNITS = {
    "cfs": _FOOT**3,
    "gpm": _GALLON / 60,
    "MGD": 1e6 * _GALLON / _DAY,
    "IMGD": 1e6 * _IMPERIAL_GALLON / _DAY,
    "AFD": 43560 * _FOOT**3 / _DAY,
    "L/s": 1e-3,
    "L/min": 1e-3 / 60,
    "ML/d": 1e3 / _DAY,
    "m3/h": 1 / 3600,
    "m3/d": 1 / _DAY,
    "m3/s": 1.0,
}
_FLOW_KEYWORDS = "CFS GPM MGD IMGD AFD LPS LPM MLD CMH CMD CMS"
_PRESSURE_KEYWORDS = "PSI KPA METERS BAR FEET"


class Unit(NamedTuple):
    name: str
    per_model_unit: float


def _named(given: object, units: dict[str, float], keywords: str, quantity: str) -> str:
    for name, keyword in zip(units, keywords.split(), strict=True):
        if isinstance(given, str) and given.upper() in (name.upper(), keyword):
            return name
    raise refusal(f"{given!r} is not a unit of {quantity}", f"Choose from {', '.join(units)}.")


def flow_unit_of(project: BaseProject, chosen: str | None) -> Unit:
    own = list(FLOW_UNITS)[project.getflowunits()]
    name = own if chosen is None else _named(chosen, FLOW_UNITS, _FLOW_KEYWORDS, "flow")
    return Unit(name, FLOW_UNITS[own] / FLOW_UNITS[name])


def _own_pressure_unit(project: BaseProject) -> str:
    if epanet().version >= VERSION_2_3:
        return list(PRESSURE_UNITS)[round(project.getoption(en.EN_PRESS_UNITS))]
    if project.getflowunits() < en.EN_LPS:
        return "psi"
    # EPANET 2.2 tells it only in the text that it saves.
    return "kPa" if re.search(rb"(?m)^ PRESSURE +KPA", own_text(project)) else "m"


def pressure_unit_of(project: BaseProject, chosen: str | None) -> Unit:
    own = _own_pressure_unit(project)
    name = own if chosen is None else _named(chosen, PRESSURE_UNITS, _PRESSURE_KEYWORDS, "pressure")

    def per_foot(unit: str) -> float:
        # Since 2.3, metres and feet are of the liquid itself, not of water.
        is_head = unit in ("m", "ft") and epanet().version >= VERSION_2_3
        return PRESSURE_UNITS[unit] * (1 if is_head else project.getoption(en.EN_SP_GRAVITY))

    return Unit(name, per_foot(name) / per_foot(own))
