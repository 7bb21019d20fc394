"""Units of concentration, however they are spelt."""

from __future__ import annotations

import functools
import math
import re

from .native import refusal

# A micro sign that a wrong code page has lost is the only prefix that is not ASCII.
_MICRO = re.compile(r"(?:â?[μ?\ufffd]|micro|mc)(?=g|mol|s/)")
_MASSES = {"g": 1e3, "mg": 1.0, "ug": 1e-3, "ng": 1e-6, "pg": 1e-9}
_VOLUMES = {"l": 1.0, "dm3": 1.0, "kg": 1.0, "dl": 0.1, "ml": 1e-3, "m3": 1e3}
_SPELT_OUT = {"milli(?=gram|lit)": "m", "nano(?=gram)": "n", "gram(?:me)?s?": "g", "lit(?:re|er)s?": "l", "³": "3"}
_MG_PER_L = {"ppm": 1.0, "ppb": 1e-3} | {
    f"{mass}/{volume}": milligrams / litres
    for mass, milligrams in _MASSES.items()
    for volume, litres in _VOLUMES.items()
}
_KNOWN = re.compile(
    rf"(?<![a-z])(?:(pp[mb])|({'|'.join(_MASSES)})(?:[ _]?(?:/|per)[ _]?|[ _.·]|(?<=[mun]g)(?=l))({'|'.join(_VOLUMES)})"
    r"(?:\^?-1|⁻¹)?)(?![a-z\d])"
)
_OTHER = re.compile(r"(?<![a-z])(?:[a-z]+ ?/ ?(?:\d+ ?)?(?:m?l|cm|m3)|ntu|fnu|ppt|cfu|mpn)(?![a-z])")


def _plain(text: str) -> str:
    text = _MICRO.sub("u", text.casefold())
    for word, short in _SPELT_OUT.items():
        text = re.sub(word, short, text)
    return text


@functools.lru_cache
def unit_in(text: str) -> str:
    """The unit that a text names, in one spelling, or nothing. It may be one that cannot be converted."""
    if found := _KNOWN.search(plain := _plain(text)):
        return found[1] or f"{found[2]}/{found[3]}"
    return found[0] if (found := _OTHER.search(plain)) else ""


@functools.lru_cache
def is_unit(text: str) -> bool:
    """Whether the whole text is a unit that can be converted."""
    return bool(_KNOWN.fullmatch(_plain(text)))


def milligrams_per_litre(unit: str) -> float | None:
    """What one of a unit from `unit_in` is. No unit means mg/L."""
    return _MG_PER_L.get(unit or "mg/l")


def in_mg_per_litre(amount: float, unit: str) -> float:
    scale = milligrams_per_litre(unit) or 1
    # Rounded, so that 50 ug/L is exactly a threshold of 0.05 mg/L.
    return amount if scale == 1 else float(f"{amount * scale:.12g}")


def read_concentration(text: str, decimal: str | None = None) -> tuple[float, bool] | None:
    """The mg/L of 0.05 or "50 ug/L", and whether it came with a unit. None for anything else.

    `decimal` is the mark that the user named for a table, which their threshold may have too.
    """
    found = re.fullmatch(r"\+?((?:\d++[.,]?\d*+|[.,]\d+)(?:e[-+]?\d+)?) ?(\D.*)?", text.strip().casefold())
    if not (found and math.isfinite(amount := float(found[1].replace(",", "."))) and is_unit(found[2] or "mg/l")):
        return None
    if decimal != "," and re.fullmatch(r"[1-9]\d{0,2},\d{3}", found[1]):
        cause = f'"{text}" may mean {amount:g} or {found[1].replace(",", "")}'
        raise refusal(cause, "Write it with a decimal point, and no mark between the thousands.")
    return in_mg_per_litre(amount, unit_in(found[2] or "")), bool(found[2])
