"""Reads a file of readings."""

from __future__ import annotations

import codecs
import os
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING

from epanetbtx import Error
from epanetbtx._internal import (
    StrPath,
    Unreadable,
    decode,
    en,
    error,
    is_workbook,
    lib,
    model_of,
    option,
    plain_bytes,
    read_bytes,
    read_sheets,
    read_zone,
    refusal,
    timing,
)

from .headers import ROLES
from .options import Options
from .readings import Readings
from .rows import find_delimiter, find_start, sheet_rows, split_lines
from .stamps import TIME_UNITS
from .table import NAME_COLUMNS, OnBadRow, Table
from .values import read_threshold

if TYPE_CHECKING:
    from epanetbtx import Network

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _check_choice(name: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise refusal(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _zone(given: str | tzinfo | None) -> tzinfo | None:
    if given is None or isinstance(given, tzinfo):
        return given
    if zone := read_zone(str(given)):
        return zone
    raise refusal(f'"{given}" is not a time zone', "Write it like Europe/Paris, UTC or +01:00.")


def _roles(columns: Mapping[str, str | Sequence[str]]) -> dict[str, str]:
    for role in columns:
        _check_choice("the role of a column", role, ROLES)
    listed = {role: [names] if isinstance(names, str) else names for role, names in columns.items()}
    return {name.strip().casefold(): role for role, names in listed.items() for name in names}


def checked_options(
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
) -> Options:
    _check_choice("time_unit", time_unit, TIME_UNITS)
    _check_choice("date_order", date_order, ("day-first", "month-first"))
    _check_choice("decimal", decimal, tuple(_DECIMAL_MARKS))
    try:
        level, has_unit = (None, False) if threshold is None else read_threshold(threshold)
        "".encode(encoding or "utf-8")
    except Unreadable as failure:
        raise refusal(failure.cause) from None
    except (LookupError, ValueError):
        raise refusal(f'"{encoding}" is not an encoding', "Write it like cp1250.") from None
    zone, start_of_day = _zone(timezone), model_of(network).project.gettimeparam(en.EN_STARTTIME) if network else 0
    date = network.start if network else None
    if start is not None:
        date = timing.as_datetime(start, start_of_day)
    if date:
        date, start_of_day = date.replace(tzinfo=date.tzinfo or zone), 3600 * date.hour + 60 * date.minute + date.second
    return Options(
        nodes=frozenset(network.nodes) if network else None,
        start=date,
        start_of_day=start_of_day,
        time_unit=time_unit,
        timezone=zone,
        date_order=date_order,
        threshold=level,
        threshold_has_unit=has_unit,
        decimal=_DECIMAL_MARKS.get(decimal or ""),
        columns=_roles(columns or {}),
        sheet=None if sheet is None else str(sheet),
        encoding=encoding and codecs.lookup(encoding).name,
    )


def no_table(name: str) -> Error:
    advice = f"It needs a header such as node,seconds,detected or hours,J10,J20, and readings under it. {NAME_COLUMNS}"
    return error(lib.BTX_BAD_FILE, f"{name} has no readings in a form that is known", advice)


def from_workbook(content: bytes, name: str, options: Options, on_bad_row: OnBadRow = None) -> Readings:
    sheets = {title: sheet_rows(table, options) for title, table in read_sheets(content, name, options.sheet).items()}
    starts = {title: start for title, rows in sheets.items() if (start := find_start(rows, "", options))}
    if not starts:
        raise no_table(name)
    if len(starts) > 1:
        cause = f"{name} has readings in several sheets: {', '.join(starts)}"
        raise error(lib.BTX_BAD_FILE, cause, f"Choose one with {option('sheet', 'NAME')}.")
    ((title, start),) = starts.items()
    rows = [row for row in sheets[title] if row.number >= start.number]
    return Table(f'{name}, sheet "{title}", row', start.layout, "", options).read(rows, on_bad_row)


def _from_text(content: bytes, name: str, options: Options) -> Readings:
    if options.encoding:
        try:
            content = content.decode(options.encoding).encode()
        except UnicodeError as failure:
            raise error(lib.BTX_BAD_FILE, f"{name}: {failure}", "Check the encoding.") from None
    lines = list(enumerate(map(decode, plain_bytes(content, name).split(b"\n")), 1))
    if not (found := find_delimiter(lines, options)):
        raise no_table(name)
    delimiter, start = found
    rows = list(split_lines(lines[start.number - 1 :], delimiter, options))
    return Table(f"{name}, line", start.layout, delimiter, options).read(rows)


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
    options = checked_options(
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
    return read_with(path, options)


def read_with(path: StrPath, options: Options) -> Readings:
    content, name = read_bytes(path), os.fsdecode(path)
    readings = from_workbook(content, name, options) if is_workbook(content) else _from_text(content, name, options)
    if not readings:
        raise error(lib.BTX_BAD_FILE, f"{name} has no readings: all its results are blank, or marked as bad", "")
    return readings
