"""The units of a log, however they are spelt, and how each becomes the model's."""

from __future__ import annotations

import functools
import re

from .._epanet import BaseProject, en
from .._epanet.units import FLOW_UNITS, PRESSURE_UNITS, flow_unit_of, pressure_unit_of

_FOOT = 0.3048
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": _FOOT, "in": _FOOT / 12}
_PRESSURES = {"psi": ("psi", 1.0), "kpa": ("kPa", 1.0), "mpa": ("kPa", 1e3), "bar": ("bar", 1.0), "mbar": ("bar", 1e-3)}
_WATER_COLUMNS = {
    f"{unit}{words}": unit for unit in ("m", "ft") for words in ("h2o", "wc", "ws", "ce", "ca", "head", "water")
}
_ABOVE_A_DATUM = {
    f"{unit}{datum}": unit for unit in ("m", "ft") for datum in ("aod", "od", "ad", "asl", "amsl", "msl", "ahd", "nn")
}
_GALLON = FLOW_UNITS["gpm"] * 60
_VOLUMES = {"l": 1e-3, "m3": 1.0, "kl": 1.0, "ft3": _FOOT**3, "cf": _FOOT**3, "gal": _GALLON, "usgal": _GALLON}
_TIMES = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_FLOW_WORDS = {
    "cfs": "cfs cusec cusecs",
    "gpm": "gpm usgpm",
    "MGD": "mgd mgal/d",
    "IMGD": "imgd",
    "AFD": "afd af/d acreft/d acft/d",
    "L/s": "lps",
    "L/min": "lpm",
    "ML/d": "mld ml/d",
    "m3/h": "cmh",
    "m3/d": "cmd",
    "m3/s": "cms cumec cumecs",
}
_CUBIC_METRES_A_SECOND = {
    f"{volume}{stroke}{time}": size / seconds
    for volume, size in _VOLUMES.items()
    for time, seconds in _TIMES.items()
    for stroke in ("/", "")
} | {word: FLOW_UNITS[name] for name, words in _FLOW_WORDS.items() for word in words.split()}
_SPELT_OUT = {
    r"^in (?=\S)|\^|\.": "",
    r"[ _]per[ _]": "/",
    r"³": "3",
    r"₂": "2",
    r"(?<=[a-z\d])[ ·]?(s|min|h|d)(?:-1|⁻¹)$": r"/\1",
    r"centi(?=met)": "c",
    r"milli(?=met)": "m",
    r"mega(?=lit)": "m",
    r"met(?:re|er)s?": "m",
    r"f(?:ee|oo)t": "ft",
    r"inch(?:es)?": "in",
    r"lit(?:re|er)s?|ltr?": "l",
    r"gallons?": "gal",
    r"cu(?:bic)? ?(m|ft)\b": r"\g<1>3",
    r"sec(?:ond)?s?$(?<!cusec)(?<!cusecs)": "s",
    r"minutes?": "min",
    r"h(?:ou)?rs?$": "h",
    r"days?$": "d",
    r"percent|pct|% ?(?:full|open)": "%",
    r"(?<=psi)g|(?<=bar)g|(?<=kpa)g|[-_ ]": "",
}
_NO_UNIT = re.compile(r"|0/1|1/0|0/1/2|01|on/off|off/on|open/closed?|bool(?:ean)?|fraction|ratio|rel(?:ative)?|pu|none")
OF_ROTATION = ("rpm", "hz", "1/min")


@functools.lru_cache(1024)
def plain_unit(text: str) -> str:
    """In one spelling. Nothing for words that say that there is no unit."""
    text = text.casefold().strip("()[] ")
    for word, short in _SPELT_OUT.items():
        text = re.sub(word, short, text)
    return "" if _NO_UNIT.fullmatch(text) else text


def is_unit(text: str) -> bool:
    known = (_METRES, _PRESSURES, _WATER_COLUMNS, _ABOVE_A_DATUM, _CUBIC_METRES_A_SECOND, OF_ROTATION, ("%",))
    return any(plain_unit(text) in units for units in known)


def is_above_a_datum(unit: str) -> bool:
    return unit in _ABOVE_A_DATUM


class ModelUnits:
    """Each method gives what one of a plain unit is in the model's, or None if it is not a unit of that kind."""

    def __init__(self, project: BaseProject) -> None:
        self._metres = _FOOT if project.getflowunits() < en.EN_LPS else 1.0
        self._flow = FLOW_UNITS[flow_unit_of(project, None).name]
        self._pressures = {name: 1 / pressure_unit_of(project, name).per_model_unit for name in PRESSURE_UNITS}
        psi_per_length = PRESSURE_UNITS["psi"] * project.getoption(en.EN_SP_GRAVITY) * self._metres / _FOOT
        self._length_per_pressure = 1 / (self._pressures["psi"] * psi_per_length)

    def length(self, unit: str) -> float | None:
        metres = _METRES.get(_ABOVE_A_DATUM.get(unit) or _WATER_COLUMNS.get(unit) or unit) if unit else self._metres
        return metres and metres / self._metres

    def flow(self, unit: str) -> float | None:
        size = _CUBIC_METRES_A_SECOND.get(unit) if unit else self._flow
        return size and size / self._flow

    def pressure(self, unit: str) -> float | None:
        name, multiple = _PRESSURES.get(unit) or (_WATER_COLUMNS.get(unit, unit), 1.0)
        return multiple * self._pressures[name] if name in self._pressures else None if unit else 1.0

    def depth(self, unit: str) -> float | None:
        """The length of water whose pressure this is."""
        if unit in _METRES:
            return self.length(unit)
        pressure = self.pressure(unit)
        return pressure and pressure * self._length_per_pressure
