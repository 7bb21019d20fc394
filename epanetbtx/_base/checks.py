"""The checks of users' arguments. `name` is what the user calls the argument."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from .native import error, lib, refusal
from .units import read_concentration

MOST_VALUES = 10_000_000
SHORT_STEP, OLDEST_WATER = 60, 7 * 86400  # Seconds.
MOST_SHORT_STEPS, MOST_SHORT_STEPS_IN_ALL = 1_000_000, 100_000_000


def at_most(count: float, limit: int, what: str, advice: str) -> None:
    """Refuse work that is past one of the limits in docs/limits.md."""
    if count > limit:
        shown = f"{math.ceil(count):,}" if count < 1e15 else "over 1e15"
        raise error(lib.BTX_TOO_LARGE, f"{shown} {what} are past the limit of {limit:,}", advice)


def short_steps(step: float, reach: float, samples: int) -> None:
    """Water is merged only within a step, so the work of following it back for `reach` grows as the step shrinks."""
    if step < SHORT_STEP:
        steps, advice = min(reach, OLDEST_WATER) / step, "Use a longer step, or look less far back."
        at_most(steps, MOST_SHORT_STEPS, f"steps of {step:g} s to follow back", advice)
        at_most(steps * samples, MOST_SHORT_STEPS_IN_ALL, f"steps of {step:g} s over all samples", advice)


def _listed(given: Iterable[Any], name: str) -> list[Any]:
    """A range or a generator can be longer than any memory."""
    advice = "Give fewer at a time."
    if isinstance(given, range):
        at_most((given.stop - given.start) // given.step, MOST_VALUES, name, advice)
    values = list(itertools.islice(given, MOST_VALUES + 1))
    at_most(len(values), MOST_VALUES, f"or more {name}", advice)
    return values


def finite(value: Real) -> float:
    """NaN for infinity, and for a whole number that no float can hold."""
    try:
        return float(value) if math.isfinite(value) else math.nan
    except OverflowError:
        return math.nan


def number(
    value: object, name: str, least: float = -math.inf, most: float = math.inf, *, open_ends: bool = False
) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        found = finite(value)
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
    if values := [given] if is_one else _listed(given, name):
        return values
    raise refusal(f"there are no {name}", "Give at least one.")


def ids(given: str | Iterable[str], name: str) -> list[str]:
    """One ID or several, each once."""
    listed = _listed(given, name) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not listed or not all(isinstance(each, str) for each in listed):
        raise refusal(f"the {name} must be one or more IDs, as text, not {given!r}")
    return list(dict.fromkeys(listed))
