"""The one parser of dates, times of day and time zones, for arguments and for the cells of tables."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

from .unreadable import ClocksChange, Unreadable, Unsettled, option

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_FORMS = (
    r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=T\d)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<first>\d\d?)([-/])(?P<second>\d\d?)\2(?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-. ]*(?P<month>{_MONTH})[-., ]*(?P<year>\d{{4}}|\d\d)",
    rf"(?P<month>{_MONTH})[-. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year>\d{{4}})",
)
_WEEKDAY = re.compile(r"(?i)(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_DATES = [re.compile(rf"(?i){form}(?:(?:T|,? (?:at )?|_)(?P<rest>\d.*))?") for form in _FORMS]
_TIME_OF_DAY = re.compile(
    r"(?i)(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)? ?(?P<zone>[-+A-Z].*)?"
)
_OFFSET = re.compile(r"(?i)(?:UTC|GMT)? ?([-+])([01]?\d)(?::?([0-5]\d))?")
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _zone_in_database(name: str) -> tzinfo | None:
    from zoneinfo import ZoneInfo

    try:
        return UTC if name == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def read_zone(name: str) -> tzinfo | None:
    """A zone such as UTC, +01:00 or Europe/Paris. Most abbreviations mean several, and give None."""
    if name.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[name.upper()]))
    if offset := _OFFSET.fullmatch(name):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    return _zone_in_database(name) if "/" in name else None


def _parts(text: str) -> dict[str, str] | None:
    text = text[weekday.end() :] if (weekday := _WEEKDAY.match(text)) else text
    return next((found.groupdict("") for form in _DATES if (found := form.fullmatch(text))), None)


def is_date(text: str) -> bool:
    return _parts(text) is not None


def joined(day: str, time: str) -> str:
    """A date and a time from two columns. A spreadsheet may give the date with midnight, or the time with its date."""
    time = re.sub(r"^(?:1899-12-3[01]|12/3[01]/1899|3[01][./]12[./]1899)[ T]", "", time)  # Its day zero.
    return time if is_date(time) else f"{re.sub(r'[ T](?:0?0:00(?::00)?|12:00(?::00)? AM)$', '', day)} {time}"


def time_of_day(text: str) -> tuple[float, str] | None:
    """The seconds since midnight, and what is said of the zone."""
    found = _TIME_OF_DAY.fullmatch(text)
    if not found or not (found["minute"] or found["half"]):
        return None
    hour = int(found["hour"])
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    seconds = 3600 * hour + 60 * int(found["minute"] or 0) + float((found["second"] or "0").replace(",", "."))
    return (seconds, (found["zone"] or "").removesuffix("Uhr")) if seconds <= 86400 else None


class Dates:
    """Learns from the dates that show it whether the day or the month comes first."""

    def __init__(self, start: datetime | None = None, order: str | None = None, zone: tzinfo | None = None) -> None:
        self._start, self._order, self._zone = start, order, zone
        self._orders: dict[str, str] = {}
        self._runs_through_midnight = False

    def learn(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if parts := _parts(cell):
                clock = time_of_day(parts["rest"])
                self._runs_through_midnight |= clock is not None and not 3600 < clock[0] < 23 * 3600
                first, second = int(parts.get("first", 0)), int(parts.get("second", 0))
                if min(first, second) <= 12 < max(first, second):
                    self._orders.setdefault("day-first" if first > 12 else "month-first", cell)

    def _day_and_month(self, parts: dict[str, str], text: str) -> tuple[int, int]:
        if "day" in parts:
            month = parts["month"]
            return int(parts["day"]), int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        first, second = int(parts["first"]), int(parts["second"])
        orders = [self._order] if self._order else list(self._orders)
        if len(orders) == 1 or first == second:
            return (first, second) if "day-first" in orders else (second, first)
        cause = f'"{text}" may have the day or the month first'
        if orders:
            cause = f'"{self._orders["day-first"]}" has the day first, and "{self._orders["month-first"]}" the month'
        raise Unsettled(cause, f"Settle it with {option('date_order', 'day-first or month-first')}.")

    def _local(self, parts: dict[str, str], text: str, seconds: float = 0) -> datetime:
        day, month = self._day_and_month(parts, text)
        year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
        try:
            return datetime(year, month, day) + timedelta(seconds=seconds)
        except (ValueError, OverflowError):
            raise Unreadable(f'there is no such date as "{text}"') from None

    def _in_zone(self, local: datetime, name: str) -> datetime:
        usual = self._zone
        if not name:
            return local.replace(tzinfo=usual)
        if zone := read_zone(name.strip("[]")):
            return local.replace(tzinfo=zone)
        usual = usual or (self._start.tzinfo if self._start else None)
        for fold in (0, 1):
            if (when := local.replace(tzinfo=usual, fold=fold)).tzname() == name.upper():
                return local.replace(tzinfo=timezone(when.utcoffset() or timedelta()))
        advice = f"Name the place with {option('timezone', 'America/Chicago')}, or write an offset such as -06:00."
        raise Unsettled(f'the time zone "{name}" is not known, or has several meanings', advice)

    def read(self, text: str, zone_of_column: str) -> datetime | None:
        """None if the text does not have the form of a date."""
        if not (parts := _parts(text)):
            return None
        # Some programs leave out the time at midnight. Among samples taken by day, it was forgotten.
        if not parts["rest"] and not self._runs_through_midnight:
            raise Unreadable(f'"{text}" has no time of day', "Add the time at which the sample was taken.")
        if not (clock := time_of_day(parts["rest"] or "0:00")):
            raise Unreadable(f'"{text}" has no valid time of day')
        when = self._in_zone(self._local(parts, text, clock[0]), clock[1] or zone_of_column)
        if when.replace(fold=0).utcoffset() != when.replace(fold=1).utcoffset():
            advice = "Add its offset, as in +01:00, or name no time zone at all, so that times follow the wall clock."
            raise ClocksChange(f'"{text}" is skipped or repeated as the clocks change', advice)
        return when

    def read_alone(self, text: str) -> date | None:
        """An argument, which has no column to settle it and may be a day without a time."""
        # A run may cross a change of the clocks, so CET is here the region, with its summer time.
        if (named := re.fullmatch(r"(.+[\dMm])\s+([A-Za-z][\w/+-]+)", text)) and (zone := _zone_in_database(named[2])):
            local = self.read_alone(named[1])
            return local.replace(tzinfo=zone) if isinstance(local, datetime) and not local.tzinfo else None
        self.learn([text])
        if (parts := _parts(text)) and not parts["rest"]:
            return self._local(parts, text).date()
        with suppress(ValueError):  # Python knows the rarer forms of ISO 8601, such as T06.
            if ISO_DATE.match(text):
                return datetime.fromisoformat(re.sub(r"(?<=[ T])(\d:)", r"0\1", text, count=1))
        return self.read(text, "")
