"""What the user says about a table."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo

from epanetbtx._internal import option


def column_option(role: str, name: str) -> str:
    return option("columns", shlex.quote(f"{role}={name}"))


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
