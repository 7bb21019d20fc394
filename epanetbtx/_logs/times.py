"""Reads the times of a log. Each day is read once, as a log has many times in a day."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .._base.dates import is_date, time_of_day
from .._base.timing import SECONDS_IN
from .._base.unreadable import Unreadable, Unsettled
from .._tables.numerals import Numerals
from .._tables.series import MOST_STRAY_TIMES, time_text
from .._tables.stamps import DAY, LEAST_UNIX_TIME, Stamps, may_be_time_of_day
from .options import LogOptions
from .parts import Part

_DAY_AND_CLOCK = re.compile(
    r"(.+?\d)[ T](\d\d?(?::\d\d(?::\d\d(?:\.\d+)?)?)?(?: ?[AP]M)?)(Z|[-+]\d\d:\d\d| [A-Z]{3,4})?"
)
_is_date = functools.lru_cache(4096)(is_date)


def _divided(text: str) -> tuple[str, str, str] | None:
    """The day, the time of day and the zone. In a log, a bare number after the day is its hour."""
    if (found := _DAY_AND_CLOCK.fullmatch(text)) and _is_date(found[1]):
        return found[1], f"{found[2]}:00" if found[2].isdigit() else found[2], found[3] or ""
    return None


def _texts(part: Part, rows: Sequence[int]) -> Sequence[str]:
    layout = part.layout
    columns = [*layout.time_columns, *([layout.roles["half"]] if "half" in layout.roles else [])]
    if len(columns) == 1 and not part.grid.sheet:
        return list(map(part.cells(columns[0]).__getitem__, rows))

    def joined(own: Sequence[str]) -> str:
        try:
            return time_text(dict(zip(columns, own, strict=True)), layout)
        except Unreadable:
            return ""

    join = joined if part.grid.sheet else functools.cache(joined)  # A number's format may show its unit.
    every = list(zip(*map(part.cells, columns), strict=True))
    return [join(every[row]) for row in rows]


class Times:
    """One for the whole log, as its parts have one order of day and month."""

    def __init__(self, options: LogOptions, numerals: Numerals) -> None:
        self._stamps = Stamps(options, numerals)
        self._divided = functools.cache(_divided)
        self._time_of_day = functools.cache(time_of_day)
        self._midnight = functools.cache(self._read_midnight)

    def _whole_numbers(self, texts: Sequence[str], stated: str) -> NDArray[np.float64] | None:
        if all(map(str.isdecimal, texts)) and max(map(len, texts), default=99) < len(str(LEAST_UNIX_TIME)):
            unit = self._stamps.unit_for(texts[0], stated)
            return np.array(texts, float) * SECONDS_IN[unit] if unit in SECONDS_IN else None
        return None

    def learn(self, part: Part) -> None:
        texts = _texts(part, range(len(part.numbers)))
        if self._whole_numbers(texts, part.layout.time_unit) is None:
            divided = ((text, self._divided(text)) for text in dict.fromkeys(texts))
            self._stamps.learn(dict.fromkeys(f"{parts[0]} 00:00" if parts else text for text, parts in divided))

    def _read_midnight(self, day: str, own_zone: str, zone: str) -> float | None:
        """None for a day on which the clocks change, or that cannot be read."""
        with suppress(Unreadable):
            first, last = (self._stamps.read(f"{day} {clock}{own_zone}", "", "", zone) for clock in ("00:00", "24:00"))
            return first if last - first == DAY else None
        return None

    def _seconds(self, text: str, name: str, unit: str, zone: str) -> float | Unreadable:
        # Beside a column of dates, a bare number in a column of minutes is no hour.
        if (parts := self._divided(text)) and (parts[1] in text or unit not in ("seconds", "minutes")):
            day, clock, own_zone = parts
            if (midnight := self._midnight(day, own_zone, zone)) is not None and (since := self._time_of_day(clock)):
                return midnight + since[0]
            text = f"{day} {clock}{own_zone}" if clock not in text else text
        try:
            return self._stamps.read(text, name, unit, zone)
        except Unreadable as failure:
            return failure

    def read(self, part: Part, rows: Sequence[int]) -> tuple[NDArray[np.float64], list[tuple[int, Unreadable]]]:
        """The seconds of these rows, with NaN for those that fail."""
        texts, roles, unit = _texts(part, rows), part.layout.roles, part.layout.time_unit
        if (numbers := self._whole_numbers(texts, unit)) is not None:
            return numbers, []
        zones = [part.cells(roles["zone"])[row] for row in rows] if "zone" in roles else [part.layout.zone] * len(rows)
        if self._stamps.unit_for("", unit) == "clock" or any(map(may_be_time_of_day, texts[:1])):
            # Which day such a time is on depends on the rows before it.
            names = part.cells(roles["node"]) if "node" in roles else [""] * len(part.numbers)
            found = [
                self._seconds(text, names[row], unit, zone) for row, text, zone in zip(rows, texts, zones, strict=True)
            ]
        else:
            found = list(map(functools.cache(lambda text, zone: self._seconds(text, "", unit, zone)), texts, zones))
        failed = [(at, each) for at, each in enumerate(found) if isinstance(each, Unreadable)]
        are_strays = len({texts[at] for at, _ in failed}) <= MOST_STRAY_TIMES < len(rows) - len(failed)
        for at, _ in failed:
            found[at] = np.nan
        return np.array(found, float), [
            (rows[at], Unreadable(each.cause, each.advice) if are_strays and isinstance(each, Unsettled) else each)
            for at, each in failed
        ]
