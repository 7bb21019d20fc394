"""The checks of users' arguments. `name` is what the user calls the argument."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from .native import refusal
from .units import read_concentration


def number(
    value: object, name: str, least: float = -math.inf, most: float = math.inf, *, open_ends: bool = False
) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        found = float(value)
        if least < found < most or (found in (least, most) and not open_ends):
            return found
    if least == -math.inf:
        wanted = "a finite number"
    elif most == math.inf:
        wanted = f"a number above {least:g}" if open_ends else f"a number of {least:g} or more"
    else:
        wanted = f"a number above {least:g} and below {most:g}" if open_ends else f"a number from {least:g} to {most:g}"
    raise refusal(f"{name} must be {wanted}, not {value!r}")


def positive(value: object, name: str) -> float:
    return number(value, name, 0, open_ends=True)


def whole_number(value: object, name: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
    raise refusal(f"{name} must be a whole number {span}, not {value!r}")


def concentration(value: object, name: str) -> float:
    """The mg/L, above 0, of a number or of text such as "50 ug/L"."""
    found = read_concentration(value) if isinstance(value, str) else None
    return positive(found[0] if found else value, name)


def several(given: Any, name: str) -> list[Any]:
    """One value or many, as a list."""
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    if values := [given] if is_one else list(given):
        return values
    raise refusal(f"there are no {name}", "Give at least one.")


def ids(given: str | Iterable[str], name: str) -> list[str]:
    """One ID or several, each once."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not listed or not all(isinstance(each, str) for each in listed):
        raise refusal(f"the {name} must be one or more IDs, as text, not {given!r}")
    return list(dict.fromkeys(listed))
