"""What the user says about a table, and the two ways in which reading it can fail."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo


class Unreadable(Exception):
    """A row is wrong. The reader adds the file and line."""

    def __init__(self, cause: str, advice: str = "Correct that line.") -> None:
        super().__init__(cause)
        self.cause, self.advice = cause, advice


class Unsettled(Unreadable):
    """The row may be right, but the table cannot be read without an option."""


def option(name: str, values: str) -> str:
    """Names an option for both kinds of user."""
    return f"--{name.replace('_', '-')} {values} ({name}= in Python)"


@dataclass(frozen=True)
class Options:
    """The arguments of `read_readings`, checked."""

    nodes: frozenset[str] | None = None
    """The model's, if it is known."""
    start: datetime | None = None
    start_of_day: float = 0
    """The time of day at time zero, in seconds."""
    time_unit: str | None = None
    timezone: tzinfo | None = None
    date_order: str | None = None
    threshold: float | None = None
    threshold_has_unit: bool = False
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The role of each column that the user named."""
    sheet: str | None = None
    encoding: str | None = None
