"""Counts what a reader leaves out of a table, by reason, and tells the user in one warning."""

from __future__ import annotations

from collections import Counter
from enum import Enum

from .._base import lib, warn

ADVICE = "Check that none of it should count."


class Reason(Enum):
    """What is counted, and what is said of it."""

    BLANK = "row", "with a blank or missing result"
    NO_ID = "row", "with no ID"
    BAD = "result", "marked as bad"
    REJECTED = "result", "rejected by a qualifier"
    CONTROL = "result", "of a field blank or a spike"
    ERROR_RESULT = "result", "with a spreadsheet error"
    ERROR_ROW = "row", "with a spreadsheet error"
    TOTAL = "row", "of totals"
    COMMENTED = "row", "of data in a comment"
    ABOVE = "row", "of data above the table"
    FURTHER_CELLS = "row", "cut to the first cell"
    EARLY = "row", "before the start of the run"
    CLOCKS = "row", "in an hour that the clocks skip or repeat"
    CONFLICT = "value", "at odds with another for the same time"
    NO_ANALYTE = "result", "of no named analyte"
    NO_BASELINE = "result", "with no baseline yet"
    TOO_LATE = "result", "too late for the baseline that is kept"
    HIDDEN_SHEET = "hidden sheet", "with data"
    OTHER_SHEET = "other sheet", "with data"


# Nothing in such a row says that its result is not to be trusted, so a live feed tells of each.
_ALWAYS_NEWS = (Reason.COMMENTED, Reason.ERROR_ROW)


class LeftOut:
    def __init__(self, name: str) -> None:
        self.name = name
        self._counts, self._told = Counter[Reason](), Counter[Reason]()
        self._first: dict[Reason, str] = {}
        self._latest: dict[Reason, str] = {}

    def add(self, reason: Reason, place: str, count: int = 1) -> None:
        self._counts[reason] += count
        self._latest[reason] = place.removeprefix(f"{self.name}, ")
        self._first.setdefault(reason, self._latest[reason])

    def __contains__(self, reason: Reason) -> bool:
        return reason in self._counts

    def _describe(self, reason: Reason) -> str:
        number, (noun, why) = self._counts[reason], reason.value
        if number == 1:
            return f"1 {noun} {why} ({self._first[reason]})"
        latest = f", the latest at {self._latest[reason]}" if self._told else ""
        return f"{number:,} {noun}s {why} (the first at {self._first[reason]}{latest})"

    def __str__(self) -> str:
        """A sentence, or nothing."""
        return f"Left out of {self.name}: {'; '.join(map(self._describe, self._counts))}." if self._counts else ""

    def warn(self, advice: str = ADVICE) -> None:
        """Unless the user has been told all of it."""
        if self._counts != self._told:
            cause, self._told = str(self), self._counts.copy()
            warn(lib.BTX_BAD_FILE, cause, advice)

    def warn_of_news(self) -> None:
        """For a feed that goes on: when a reason is new, or its count has doubled."""
        grown = (reason for reason, number in self._counts.items() if number > self._told[reason])
        if any(reason in _ALWAYS_NEWS or self._counts[reason] >= 2 * self._told[reason] for reason in grown):
            self.warn()
