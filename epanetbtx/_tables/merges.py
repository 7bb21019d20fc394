"""Turns the scattered cells of a sheet into rows, with a merged cell's text in each place that it speaks for."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import TypeAlias

from .._base.dates import is_date, time_of_day
from .._base.units import unit_in
from .limits import MOST_CELLS, too_large
from .numerals import is_number
from .values import is_value

Cells: TypeAlias = dict[int, dict[int, str]]
"""By row and column, without the blank ones."""
Range: TypeAlias = tuple[int, int, int, int]
"""Left, top, right and bottom."""


def _between(numbers: list[int], first: int, last: int) -> list[int]:
    return numbers[bisect_left(numbers, first) : bisect_right(numbers, last)]


def _across(row: dict[int, str], left: int, is_in_first_column: bool) -> str:
    """What a cell says of the further columns that it covers: a result or a unit, but not a title or a name."""
    text, first = row[left], row[min(row)]
    if is_in_first_column:
        return ""
    if is_value(text):
        follows_a_time = is_number(first) or is_date(first) or time_of_day(first) or first[:-1].isdigit()
        return text if follows_a_time or not is_number(text) else ""  # A number in a header is a node.
    return "" if any(map(str.isdigit, text.replace("m3", ""))) else unit_in(text)


def as_rows(cells: Cells, merges: Iterable[Range], place: str) -> list[tuple[int, list[str]]]:
    """Rows and columns that have nothing of their own are dropped, so a sheet costs only what it holds."""
    rows, columns = sorted(cells), sorted({column for row in cells.values() for column in row})
    filled = 0
    for left, top, right, bottom in merges:
        if not (text := cells.get(top, {}).get(left)):
            continue
        beside = _across(cells[top], left, left == columns[0]) if right > left else ""
        covered, below = _between(columns, left + 1, right) if beside else [], _between(rows, top, bottom)
        if (filled := filled + len(below) * (1 + len(covered))) > MOST_CELLS:
            raise too_large(place, MOST_CELLS, "cells")
        for number in below:
            for column in (left, *covered):
                cells[number].setdefault(column, text if column == left else beside)
    widths = [bisect_right(columns, max(cells[number])) for number in rows]
    if sum(widths) > MOST_CELLS:
        raise too_large(place, MOST_CELLS, "cells")
    return [
        (number, [cells[number].get(column, "") for column in columns[:width]])
        for number, width in zip(rows, widths, strict=True)
    ]
