"""Times as people give them. Inside, a time is seconds from the start of the run."""

from __future__ import annotations

import math
import numbers
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import TypeAlias

from .checks import finite
from .lazy import np
from .native import refusal
from .unreadable import Unreadable, Unsettled

Duration: TypeAlias = "float | str | timedelta | np.timedelta64"
Date: TypeAlias = "str | date | np.datetime64"
Time: TypeAlias = "Duration | Date"

_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_NUMBER = r"(?:\d++(?:\.\d*+)?|\.\d++)(?:e[-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*+([a-z]++)\s*")
_AMOUNTS = re.compile(rf"(?:{_AMOUNT.pattern})++")
LONGEST_SECONDS = 3600e12  # So that a time is still a 64-bit number of milliseconds.
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
UNIT_NAMED = {
    name: unit
    for unit, names in {
        "seconds": "s sec secs second seconds sekunden secondes segundos",
        "minutes": "m min mins minute minutes minuten minutos",
        "hours": "h hr hrs hour hours stunden heures horas",
        "days": "d day days",
    }.items()
    for name in names.split()
}


def is_numpy(value: object, kind: str) -> bool:
    return getattr(getattr(value, "dtype", None), "kind", None) == kind and getattr(value, "ndim", None) == 0


def _text_seconds(text: str) -> float:
    text = text.strip().lower()
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text.removeprefix("+"))
    if parts := _CLOCK.fullmatch(text):
        return sign * (3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3] or 0))
    if re.fullmatch(_NUMBER, text):
        return sign * 3600 * float(text)
    if not _AMOUNTS.fullmatch(text):
        return math.nan
    amounts = ((float(amount), UNIT_NAMED.get(name, "")) for amount, name in _AMOUNT.findall(text))
    return sign * sum(amount * SECONDS_IN.get(unit, math.nan) for amount, unit in amounts)


def seconds(value: object, *, most: float = math.inf) -> float:
    """Read a length of time: hours as a number, "36:30", "15min", "1d 12h", or any kind of timedelta."""
    found = math.nan
    if isinstance(value, str):
        found = _text_seconds(value)
    elif isinstance(value, timedelta):
        found = value.total_seconds()
    elif is_numpy(value, "m"):
        span = np.asarray(value)
        if np.datetime_data(span.dtype)[0] not in ("Y", "M", "generic"):
            found = float(span / np.timedelta64(1, "s"))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        found = finite(value) * 3600
    if not math.isfinite(found):
        raise refusal(f'"{value}" is not a time', "Write it like 36.5 (hours), 36:30 or 90min.")
    if abs(found := min(found, most)) > LONGEST_SECONDS:
        cause = f"{found / 3600:g} hours is past the limit of {LONGEST_SECONDS / 3600:g}"
        raise refusal(cause, "Check the time and its unit.")
    return round(found, 6)


def duration(value: object, name: str, *, allow_zero: bool = False) -> float:
    """The seconds of a length of time that must be positive. `name` is what the user calls it."""
    length = seconds(value, most=LONGEST_SECONDS)  # A huge horizon is a way to say "no limit".
    if length < 0 or (length == 0 and not allow_zero):
        raise refusal(f"the {name} must be {'zero or more' if allow_zero else 'more than zero'}, not {value}", "")
    return length


def is_date(value: object) -> bool:
    if isinstance(value, str):
        from . import dates  # Not at the top, as its patterns take milliseconds to compile.

        return bool(dates.ISO_DATE.match(value.strip())) or dates.is_date(value.strip())
    return isinstance(value, date) or is_numpy(value, "M")


def as_datetime(value: object, time_of_day: float = 0) -> datetime:
    """Read a date. One without a time gets `time_of_day`, in seconds."""
    from .dates import Dates

    given, cause = str(value) if is_numpy(value, "M") else value, f'"{value}" is not a date'
    try:
        given = Dates().read_alone(given.strip()) if isinstance(given, str) else given
        if isinstance(given, datetime):  # Made anew, as pandas has a subclass with arithmetic of its own.
            return datetime.combine(given.date(), given.timetz())
        if isinstance(given, date):
            return datetime(given.year, given.month, given.day) + timedelta(seconds=time_of_day)
    except Unsettled as failure:
        cause = failure.cause
    except (Unreadable, ValueError):
        pass
    advice = 'Write it like 2026-03-01, "2026-03-01 06:00", 2026-03-01T06:00+01:00 or "2026-03-01 06:00 Europe/Paris".'
    raise refusal(cause, advice)


def moment(value: object, start: datetime | None = None) -> float:
    """Seconds from the start of the run. A date needs `start`, and is in its time zone unless it has its own."""
    if not is_date(value):
        return seconds(value)
    when = as_datetime(value)
    if start is None:
        advice = "Give the date of time zero: start=... in Python, or --start on the command line."
        raise refusal(f"{value} is a date, but the date on which the run starts is not known", advice)
    if start.tzinfo is None:
        if when.tzinfo is not None:
            advice = "Give the start a time zone too, as in 2026-03-01T00:00+01:00."
            raise refusal(f"{value} has a time zone, but the start of the run has none", advice)
        return (when - start).total_seconds()
    if when.tzinfo is None:
        when = when.replace(tzinfo=start.tzinfo)
        if when.replace(fold=0).utcoffset() != when.replace(fold=1).utcoffset():
            raise refusal(f"{value} is skipped or repeated as the clocks change", "Add its offset, as in +01:00.")
    # Within one zone Python subtracts clock readings, which is an hour out across a change of the clocks.
    return (when.astimezone(UTC) - start.astimezone(UTC)).total_seconds()


def date_at(time: float, start: datetime) -> datetime:
    """The date that is `time` seconds into the run, in the start's time zone."""
    if start.tzinfo is None:
        return start + timedelta(seconds=time)
    return (start.astimezone(UTC) + timedelta(seconds=time)).astimezone(start.tzinfo)


def clock(time: float) -> str:
    """Hours and minutes."""
    hours, minutes = divmod(round(abs(time) / 60), 60)
    return f"{'-' if time < -30 else ''}{hours}:{minutes:02d}"


def hours_text(hours: float) -> str:
    return clock(hours * 3600)


def label(time: float, start: datetime | None = None) -> str:
    """A time to the second, in a form that `moment` reads back: a date if the start is known."""
    whole = round(time)
    if start is not None:
        with suppress(OverflowError):  # A time that no calendar has is told in hours.
            when = date_at(whole, start)
            return when.isoformat(" ", "seconds" if when.second else "minutes")
    minutes, rest = divmod(abs(whole), 60)
    return f"{'-' * (whole < 0)}{clock(60 * minutes)}" + (f":{rest:02d}" if rest else "")
