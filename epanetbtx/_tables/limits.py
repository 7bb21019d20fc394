"""The sizes past which a table is refused, so that a wrong or damaged file cannot take all the memory or the day."""

from __future__ import annotations

from .._base import Error, error, lib

MOST_BYTES = 200_000_000  # Of a file, and of a workbook when it is unpacked.
MOST_LINES = 5_000_000
MOST_LINES_OF_A_LIST = 200_000
LONGEST_LINE = 4_000_000
MOST_COLUMNS = 100_000
MOST_CELLS = 20_000_000  # Of a sheet, with the blanks between its cells.
MOST_PACKING = 200  # Real workbooks unpack to some 20 times their size.
LONGEST_CELL = 500  # The rest of a longer one is not looked at.


def too_large(
    place: str, limit: int, what: str, advice: str = "Check that it is the right file, or split it."
) -> Error:
    return error(lib.BTX_TOO_LARGE, f"{place} is past the limit of {limit:,} {what}", advice)


def oversized_line(name: str, number: int, line: str) -> Error | None:
    if len(line) <= MOST_COLUMNS:
        return None
    place, advice = f"{name}, line {number}", "Check that the file has line ends."
    if len(line) > LONGEST_LINE:
        return too_large(place, LONGEST_LINE, "characters in a line", advice)
    if max(len(line.split()) - 1, *map(line.count, "\t;,|")) >= MOST_COLUMNS:
        return too_large(place, MOST_COLUMNS, "cells in a line", advice)
    return None
