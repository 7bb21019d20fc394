"""Checks of the arguments that several calls share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral, Real

from .._errors import Error
from .._native import error, lib


def refusal(cause: str, advice: str = "") -> Error:
    return error(lib.BTX_BAD_ARGUMENT, cause, advice)


def number(value: object, name: str, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise refusal(f"{name} must be a finite number, not {value!r}")
    if float(value) < least:
        raise refusal(f"{name} must be at least {least:g}, not {value!r}")
    return float(value)


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise refusal(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def ids(given: str | Iterable[str], name: str) -> list[str]:
    """One ID or several, each once."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not listed or not all(isinstance(each, str) for each in listed):
        raise refusal(f"{name} must be one or more IDs, as text, not {given!r}")
    return list(dict.fromkeys(listed))
