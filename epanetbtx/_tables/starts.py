"""Finds where a table of results by node and time begins, and in which grid."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._base import Error, error, lib
from .._base.dates import is_date
from .._base.units import milligrams_per_litre, unit_in
from .._base.unreadable import Unreadable, option
from .grids import SPACES, Grid, Row
from .headers import NAME_COLUMNS, WITHOUT_HEADER, Layout, read_header, role_of, time_unit_in
from .options import TableOptions
from .stamps import LIKELY_SECONDS, is_time
from .values import is_missing, is_value

MOST_ROWS_ABOVE = 200
_WITH_AN_AMOUNT = re.compile(r"\d ?(?:\S?g ?/|pp)")


def fitted(cells: list[str], layout: Layout, delimiter: str) -> list[str]:
    """The cells, one for each column."""
    if delimiter == SPACES and len(cells) > layout.width and layout.time_columns:
        first = layout.time_columns[-1]
        last = first + len(cells) - layout.width + 1
        if is_date(joined := " ".join(cells[first:last])):
            cells = [*cells[:first], joined, *cells[last:]]
    if len(cells) > layout.width and not cells[layout.width].startswith("#"):
        advice = "Put quotes around a value that has a comma." if delimiter == "," else "Correct that line."
        raise Unreadable(f"there are {len(cells)} cells, but {layout.width} columns", advice)
    if delimiter == SPACES and layout.across and 1 < len(cells) < layout.width:
        raise Unreadable("a value is missing, and spaces do not show which", "Write NA for a missing reading.")
    return cells + [""] * (layout.width - len(cells))


def is_data(row: Row, layout: Layout, delimiter: str) -> bool:
    try:
        cells = fitted(row.cells, layout, delimiter)
    except Unreadable:
        cells = row.cells + [""] * layout.width
    if layout.time_columns:
        return is_time(cells[layout.time_columns[0]])
    return any(is_value(cells[column]) for column in layout.across)


def _is_bare_reading(row: Row, delimiter: str) -> bool:
    try:
        node, time, value = fitted(row.cells, WITHOUT_HEADER, delimiter)[:3]
    except Unreadable:
        return False
    return bool(node) and is_time(time) and (is_value(value) or (bool(value) and is_missing(value)))


def _with_units(layout: Layout, row: Row) -> Layout | None:
    """The layout with what a row of units under the header adds, if the row is one, or a rule."""
    cells = row.cells + [""] * layout.width
    about_time = " ".join(cells[column] for column in layout.time_columns)
    is_format = bool(re.search(r"(?i)hh?:mm|yy", about_time))
    is_rule = not re.search(r"[^-=_ ]", "".join(cells))
    if any(map(is_time, cells)) or not (time_unit_in(about_time) or is_format or is_rule or any(map(unit_in, cells))):
        return None
    return dataclasses.replace(layout, time_unit=layout.time_unit or time_unit_in(about_time), units=tuple(cells))


def _in_a_comment(rows: Sequence[Row], index: int, delimiter: str, options: TableOptions) -> Layout | None:
    """The header that a comment above the first reading holds, as NumPy and WST write it."""
    for comment in reversed(rows[max(index - 5, 0) : index]):
        cells = comment.cells[1:] if delimiter in (SPACES, "\t") and not comment.cells[0] else comment.cells
        layout = read_header(cells, options) if comment.comment_mark and cells else None
        if layout and not layout.doubt and is_data(rows[index], layout, delimiter):
            may_be_prose = layout.across and delimiter == SPACES
            if not may_be_prose or (options.nodes or set()) >= set(layout.across.values()):
                is_bare = layout.roles == WITHOUT_HEADER.roles and not layout.time_unit
                return dataclasses.replace(layout, time_unit=LIKELY_SECONDS) if is_bare else layout
    return None


class Start(NamedTuple):
    grid: Grid
    number: int
    """Of the first row of readings."""
    layout: Layout


def _with_titles(start: Start, rows: Sequence[Row], options: TableOptions) -> Start:
    """A title such as "Results in ug/L" gives the unit of the columns that name none."""
    above = [row.cells for row in rows if row.number < start.number]
    header, units = start.layout.header, start.layout.units
    titles = (" ".join(cells) for cells in above if tuple(cells) not in (header, units[: len(cells)]))
    named = {unit_in(_WITH_AN_AMOUNT.sub("", title)) for title in titles} - {""}
    if len(named) == 1 and milligrams_per_litre(unit := named.pop()) not in (milligrams_per_litre(options.unit), None):
        return start._replace(layout=dataclasses.replace(start.layout, titled_unit=unit))
    return start


def _find_start(grid: Grid, rows: Sequence[Row], options: TableOptions) -> Start | None:
    """Skips titles and notes: a header counts only if readings follow it."""
    delimiter = grid.delimiter
    places = [index for index, row in enumerate(rows) if not row.comment_mark][:MOST_ROWS_ABOVE]
    for place, index in enumerate(places):
        row, below = rows[index], [rows[later] for later in places[place + 1 : place + 4]]
        if layout := read_header(row.cells, options):
            if below and (with_units := _with_units(layout, below[0])):
                layout, below = with_units, below[1:]
            # A long table's header is unmistakable, even if its first reading is wrong.
            is_sure = "node" in layout.roles and not layout.across and not layout.doubt
            if below and (is_sure or is_data(below[0], layout, delimiter)):
                return Start(grid, below[0].number, layout)
        elif layout := _in_a_comment(rows, index, delimiter, options):
            return Start(grid, row.number, layout)
        elif _is_bare_reading(row, delimiter) and not (below and read_header(below[0].cells, options)):
            return _bare_start(grid, row, rows[places[place - 1]] if place else None)
    return None


def _bare_start(grid: Grid, row: Row, above: Row | None) -> Start:
    """What is above the first reading may be a title, but must not be a damaged reading or an unknown header."""
    if above and len(above.cells) == WITHOUT_HEADER.width:
        if is_time(above.cells[1]) or is_value(above.cells[2]):
            return Start(grid, above.number, WITHOUT_HEADER)
        if grid.delimiter != SPACES or role_of(above.cells[1]):
            doubt = f"the columns {', '.join(above.cells)} are not known"
            return Start(grid, row.number, dataclasses.replace(WITHOUT_HEADER, doubt=doubt))
    return Start(grid, row.number, WITHOUT_HEADER)


def find_start(grids: Sequence[Grid], name: str, options: TableOptions) -> Start | None:
    """In the one sheet that has a table, or with the delimiter under which a table begins soonest."""
    found = []
    for grid in grids:
        rows = list(itertools.islice(grid.rows(), 5 * MOST_ROWS_ABOVE))
        if start := _find_start(grid, rows, options):
            found.append(_with_titles(start, rows, options))
    if len(found) > 1 and found[0].grid.sheet:
        cause = f"{name} has readings in several sheets: {', '.join(start.grid.sheet for start in found)}"
        raise error(lib.BTX_BAD_FILE, cause, f"Choose one with {option('sheet', 'NAME')}.")
    return min(found, key=lambda start: (start.number, bool(start.layout.doubt)), default=None)


def no_table(name: str) -> Error:
    advice = f"It needs a header such as node,seconds,result or hours,J10,J20, and readings under it. {NAME_COLUMNS}"
    return error(lib.BTX_BAD_FILE, f"{name} has no readings in a form that is known", advice)
