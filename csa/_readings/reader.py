"""Reads a file of readings."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING

from epanetbtx._internal import StrPath, error, lib, read_bytes, series, timing

from .detection import Options
from .readings import Readings

if TYPE_CHECKING:
    from epanetbtx import Network


def as_readings(found: Sequence[series.Measurement]) -> Readings:
    return Readings(
        [each.node for each in found],
        seconds=[each.seconds for each in found],
        detected=[each.value.detected for each in found],
        concentrations=[each.value.concentration for each in found],
        limits=[each.value.limit for each in found],
        _places=[each.place for each in found],
    )


def read_readings(
    path: StrPath,
    network: Network | None = None,
    *,
    start: timing.Date | None = None,
    time_unit: str | None = None,
    timezone: str | tzinfo | None = None,
    date_order: str | None = None,
    threshold: float | str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Readings:
    """Read a long or wide table from CSV, TSV, text or .xlsx. A blank is a missing reading.

    With the `network`, IDs are checked, and dates and times of day count from its start. The other options are for
    files that are ambiguous, and the error for such a file names the one that it needs:

    start       the date of time zero, if the network has none
    time_unit   "seconds", "minutes", "hours", "days", "unix", "excel" for day numbers, or "clock" for times of day
    timezone    that of dates which name none, such as "Europe/Paris"
    date_order  "day-first" or "month-first"
    threshold   the mg/L from which a concentration is positive, or text such as "50 ug/L"
    decimal     "point" or "comma"
    columns     headers by role, such as {"node": "Tap", "value": "Arsenic", "ignore": ["pH"]}
    sheet       the sheet of a workbook
    encoding    for text that is not Unicode or Western, such as "cp1250"
    """
    options = Options(
        network,
        start=start,
        time_unit=time_unit,
        timezone=timezone,
        date_order=date_order,
        threshold=threshold,
        decimal=decimal,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
    )
    content, name = read_bytes(path), os.fsdecode(path)
    if not (readings := as_readings(series.read_file(content, name, options))):
        raise error(lib.BTX_BAD_FILE, f"{name} has no readings: all its results are blank, or marked as bad", "")
    return readings
