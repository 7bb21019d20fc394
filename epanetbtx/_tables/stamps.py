"""Turns the times of a table into seconds from the start of the run."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from .._base import Error, timing
from .._base.dates import Dates, is_date, time_of_day
from .._base.timing import SECONDS_IN
from .._base.unreadable import Unreadable, Unsettled, option
from .numerals import Numerals, is_number
from .options import TableOptions

DAY = SECONDS_IN["days"]
LIKELY_SECONDS = "likely seconds"
"""The unit of a table with no header, which is how the Water Security Toolkit writes them."""
MOST_LIKELY_HOURS = 240
LEAST_UNIX_TIME = 10**9
EXCEL_DATES = range(25569, 73051)  # 1970 to 2099.

_LEAST_DATE = {"unix": LEAST_UNIX_TIME, "excel": EXCEL_DATES.start}
_HOURS_AND_MINUTES = re.compile(r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?")
_WITH_DAYS = re.compile(r"(?i)(\d{1,9}) ?d(?:ays?)?,? (\d+:.*)")
_WHICH_UNIT = f"Give the unit with {option('time_unit', 'seconds, minutes or hours')}."
_OR_A_ZONE = f"Or use {option('timezone', 'ZONE')}."
_WHICH_CLOCK = f"Use {option('time_unit', 'clock')} for times of day, or hours for time since the start of the run."


def _length(text: str) -> float | None:
    """The seconds of 36:30, 90min or "1 day, 12:30:00"."""
    days, rest = (int(found[1]), found[2]) if (found := _WITH_DAYS.fullmatch(text)) else (0, text)
    try:
        return days * DAY + timing.seconds(rest.replace(",", "."))
    except (Error, OverflowError):
        return None


def _has_am_or_pm(text: str) -> bool:
    return bool(re.search(r"(?i)[ap]\.?m\.?$", text) and not is_date(text) and time_of_day(text))


def may_be_time_of_day(text: str) -> bool:
    return _has_am_or_pm(text) or bool(_HOURS_AND_MINUTES.fullmatch(text) and time_of_day(text))


def is_time(text: str) -> bool:
    return is_number(text) or is_date(text) or _has_am_or_pm(text) or _length(text) is not None


class Stamps:
    """Reads times in the order of the rows, as times of day may pass midnight."""

    def __init__(self, options: TableOptions, numerals: Numerals) -> None:
        self._options, self._numerals = options, numerals
        self._dates = Dates(options.start, options.date_order, options.timezone)
        self._known: dict[tuple[str, str], float] = {}
        self._passes_a_day = self._are_like_seconds = False
        self._day, self._previous = 0, 0.0
        self._last_of: dict[str, float] = {}

    def learn(self, cells: Collection[str]) -> None:
        self._known.clear()
        self._numerals.learn(cells)
        self._dates.learn(cells)
        for cell in cells:
            if _HOURS_AND_MINUTES.fullmatch(cell):
                self._passes_a_day |= (_length(cell) or 0) > DAY
            elif is_number(cell):
                with suppress(Unreadable):
                    self._are_like_seconds |= MOST_LIKELY_HOURS < self._numerals.read(cell) < LEAST_UNIX_TIME

    def unit_for(self, text: str, stated: str) -> str:
        """Of the header's unit and the user's, the one that holds."""
        given = self._options.time_unit
        if not given or not self._options.header_comes_first or stated in ("", LIKELY_SECONDS):
            return given or stated
        if (stated, given) in (("seconds", "unix"), ("days", "excel")) and is_number(text):
            return given if self._numerals.read(text) >= _LEAST_DATE[given] else stated
        return stated

    def read(self, text: str, node: str, unit: str, zone: str) -> float:
        """`unit` and `zone` are what the header says, if anything."""
        unit = self.unit_for(text, unit)
        if (time := self._known.get((text, zone))) is None:
            if _has_am_or_pm(text) or (unit == "clock" and not is_date(text)):
                return self._time_of_day(text, node)
            if _HOURS_AND_MINUTES.fullmatch(text) and unit in ("", LIKELY_SECONDS) and not self._passes_a_day:
                return self._unless_time_of_day(text, node)
            time = self._plain(text, unit, zone)
            if time < 0 and not self._options.allows_early_times:
                raise Unreadable(f'"{text}" is before the start of the run', "Check the time, and the run's start.")
            self._known[text, zone] = time
        return time

    def _plain(self, text: str, unit: str, zone: str) -> float:
        if is_number(text):
            return self._number(text, unit, zone)
        if when := self._dates.read(text, zone):
            return self._since_start(when)
        is_settled = self._options.time_unit == "hours" or not self._options.header_comes_first
        has_doubt = self._options.doubts_colons or not is_settled
        if unit in ("seconds", "minutes") and text.count(":") == 1 and has_doubt:
            advice = f"Write it like 0:{text}, or give {option('time_unit', 'hours')}."
            raise Unsettled(f'"{text}" may be minutes and seconds, as the column is in {unit}', advice)
        if (length := _length(text)) is None:
            advice = "Write a number, 36:30, 90min or a date such as 2026-03-01 14:30."
            raise Unreadable(f'"{text}" is not a time' if text else "the time is missing", advice)
        return length

    def _since_start(self, when: datetime) -> float:
        start = self._options.start
        try:
            return timing.moment(when, start)
        except Error as failure:
            # Every other date would fail too if the start is unknown, or lacks a zone.
            kind = Unreadable if start and start.tzinfo else Unsettled
            raise kind(failure.message, _OR_A_ZONE if start and when.tzinfo else "") from None
        except OverflowError:
            raise Unreadable(f"{when} is out of range") from None

    def _number(self, text: str, unit: str, zone: str) -> float:
        number = self._numerals.read(text, is_seldom_fractional=unit in ("seconds", LIKELY_SECONDS))
        if unit == "unix":
            if not 0 <= number < 100 * LEAST_UNIX_TIME:
                raise Unreadable(f"{text} is not a Unix time in seconds")
            return self._since_start(datetime.fromtimestamp(number, UTC))
        if unit == "excel":
            if int(number) not in EXCEL_DATES:
                raise Unreadable(f"{text} is not a spreadsheet's number for a date")
            when = datetime(1899, 12, 30) + timedelta(seconds=round(number * DAY))
            return self._plain(when.isoformat(" "), "", zone)
        if number >= LEAST_UNIX_TIME:
            raise Unsettled(f"{text} is too large for a time in the run", f"Try {option('time_unit', 'unix')}.")
        if unit == LIKELY_SECONDS and self._are_like_seconds:
            return number
        if number and unit not in SECONDS_IN:
            hint = " If it is a spreadsheet's number for a date, give excel." * (int(number) in EXCEL_DATES)
            raise Unsettled(f"the time {text} may be in seconds, minutes or hours", _WHICH_UNIT + hint)
        return round(number * SECONDS_IN.get(unit, 0), 6)

    def _unless_time_of_day(self, text: str, node: str) -> float:
        """14:30 counts from the start of the run, if that is also what a clock would mean."""
        time = self._plain(text, "", "")
        if self._options.start_of_day:
            cause = f'"{text}" may be a time of day, and the run starts at {timing.clock(self._options.start_of_day)}'
            raise Unsettled(cause, _WHICH_CLOCK)
        if self._last_of.get(node, 0) - time > DAY / 2:
            raise Unsettled(
                f'"{text}" follows {timing.clock(self._last_of[node])}, so it may be past midnight', _WHICH_CLOCK
            )
        self._last_of[node] = time
        return time

    def _time_of_day(self, text: str, node: str) -> float:
        """The first is in the run's first 24 hours. A fall of over 12 hours begins the next day."""
        clock = time_of_day(text)
        if not clock or clock[1]:
            raise Unreadable(f'"{text}" is not a time of day')
        time = (clock[0] - self._options.start_of_day) % DAY + self._day * DAY
        is_next_day = self._previous - time > DAY / 2
        if (is_next_day and node not in self._last_of) or (self._day and not is_next_day and time < self._previous):
            cause = f'the rows are not in order of time, so the day of "{text}" is not known'
            raise Unsettled(cause, "Add a column of dates.")
        self._day += is_next_day
        self._previous = self._last_of[node] = time + DAY * is_next_day
        return self._previous
