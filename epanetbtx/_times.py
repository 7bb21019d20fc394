"""Times as people write them."""

from __future__ import annotations

import math
import re

from ._native import error, lib

_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_AMOUNT = re.compile(r"(.+?)\s*(s|min|h|d)?")
_UNITS = {"s": 1, "min": 60, "h": 3600, None: 3600, "d": 86400}


def seconds(text: str) -> float:
    """Read hours, hours:minutes, or an amount with a unit."""
    if clock := _CLOCK.fullmatch(text.strip()):
        return float(3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0))
    amount = _AMOUNT.fullmatch(text.strip())
    try:
        if amount and math.isfinite(value := float(amount[1]) * _UNITS[amount[2]]):
            return round(value, 6)
    except ValueError:
        pass
    raise error(lib.BTX_BAD_ARGUMENT, f'"{text}" is not a time', "Write it like 36.5, 36:30 or 90min.")


def clock(time: float) -> str:
    """Hours and minutes."""
    hours, minutes = divmod(round(abs(time) / 60), 60)
    return f"{'-' * (time <= -30)}{hours}:{minutes:02d}"
