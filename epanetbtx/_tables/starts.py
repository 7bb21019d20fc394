"""Finds where a table of results by node and time begins, and in which grid."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._base import Error, error, lib
from .._base.dates import is_date
from .._base.units import is_unit, milligrams_per_litre, unit_in
from .._base.unreadable import Unreadable, option
from .cells import UNCOMPUTED, uncomputed
from .grids import SPACES, Grid, Row
from .headers import NAME_COLUMNS, WITHOUT_HEADER, Layout, node_in, read_header, role_of, time_unit_in
from .left_out import LeftOut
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


def holds_a_reading(row: Row, layout: Layout, options: TableOptions, *, is_in_table: bool) -> bool:
    """Whether a comment, or a row outside the table, is really data: a result with a time or a node."""
    for cells in (row.cells, row.cells[1:]) if not row.cells[0] else (row.cells,):
        if layout.time_columns and is_date(when := " ".join(cells[(at := layout.time_columns[0]) : at + 2])):
            cells = [*cells[:at], when, *cells[at + 2 :]] if len(cells) > layout.width else cells
        fits, cells = len(cells) <= layout.width, cells + [""] * layout.width
        # A remark may follow the last result.
        if not any(is_value(cells[at]) or is_value(cells[at].partition(" ")[0]) for at in layout.result_columns):
            continue
        has_node = "node" in layout.roles and cells[layout.roles["node"]] in (options.ids or ())
        if (
            has_node
            or any(is_time(cells[at]) for at in layout.time_columns)
            or (fits and is_in_table and " " not in cells[0])
        ):
            return True
    return False


def _is_bare_reading(row: Row, delimiter: str) -> bool:
    try:
        node, time, value = fitted(row.cells, WITHOUT_HEADER, delimiter)[:3]
    except Unreadable:
        return False
    return bool(node) and is_time(time) and (is_value(value) or (bool(value) and is_missing(value)))


def with_units(layout: Layout, row: Row, options: TableOptions) -> Layout | None:
    """The layout with what a row of units under the header adds, if the row is one, or a rule."""
    cells = row.cells + [""] * layout.width
    about_time = " ".join(cells[column] for column in layout.time_columns)
    is_format = bool(re.search(r"(?i)hh?:mm|yy", about_time))
    is_rule = not re.search(r"[^-=_ ]", "".join(cells))
    has_units = any(map(options.names_a_unit, cells))
    if any(map(is_time, cells)) or not (time_unit_in(about_time) or is_format or is_rule or has_units):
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
    top: int = 0
    """The number of the header, if it is a row of its own."""
    comments: tuple[Row, ...] = ()
    """Those above the first reading."""


def _or_the_one_before(before: str, cell: str) -> str:
    return cell or before


def _with_titles(start: Start, rows: Sequence[Row], options: TableOptions) -> Start:
    """A title such as "Results in ug/L" gives the unit of the columns that name none."""
    above = [row.cells for row in rows if row.number < start.number]
    header, units = start.layout.header, start.layout.units
    groups = next((row.cells for row in reversed(rows) if row.number < start.top), [])
    if not units and len(set(map(unit_in, groups)) - {""}) > 1:  # Each is over some of the columns.
        padded = groups + [""] * len(header)
        spread = tuple(itertools.accumulate(padded, _or_the_one_before))
        return start._replace(layout=dataclasses.replace(start.layout, units=spread))
    titles = (" ".join(cells) for cells in above if tuple(cells) not in (header, units[: len(cells)]))
    named = {unit_in(_WITH_AN_AMOUNT.sub("", title)) for title in titles} - {""}
    if len(named) == 1 and milligrams_per_litre(unit := named.pop()) not in (milligrams_per_litre(options.unit), None):
        return start._replace(layout=dataclasses.replace(start.layout, titled_unit=unit))
    return start


def _are_nodes(layout: Layout, options: TableOptions) -> bool:
    return bool(layout.across) and all(node_in(name) in (options.ids or ()) for name in layout.across.values())


def _is_above_the_header(layout: Layout, below: Row, options: TableOptions) -> bool:
    """Whether what looks like a header is a title or a row of groups, with the real one below it and not its units."""
    if not (lower := read_header(below.cells, options)) or not layout.time_columns or _are_nodes(layout, options):
        return False
    pairs = list(itertools.zip_longest(layout.header, lower.header, fillvalue=""))
    if not any(name != upper and re.search(r"\w", name) and not is_unit(name.strip("()[]")) for upper, name in pairs):
        return False
    is_merged = all(pairs[at][0] == pairs[at][1] != "" for at in layout.time_columns)
    has_only_units = not layout.header[0] and all(map(unit_in, layout.across.values()))
    is_wider = bool(layout.across) and lower.width > layout.width
    return is_merged or has_only_units or is_wider or _are_nodes(lower, options)


def _lacks_only_its_time(layout: Layout, below: Sequence[Row], delimiter: str, options: TableOptions) -> bool:
    """Whether a wide table's first row has results, though its time is blank or wrong."""
    if not layout.across or not layout.time_columns or layout.doubt or len(below[0].cells) > layout.width:
        return False
    cells = below[0].cells + [""] * layout.width
    results = [cells[at] for at in layout.across if not is_missing(cells[at])]
    if not results or not all(map(is_value, results)):
        return False
    if _are_nodes(layout, options):
        return True
    if not layout.header[layout.time_columns[0]] or (options.ids and all(cell in options.ids for cell in results)):
        return False  # It is the header, under a title, and its nodes have numbers for IDs.
    if read_header(below[0].cells, options) and cells[layout.time_columns[0]]:
        return False
    return not cells[layout.time_columns[0]] or any(is_data(row, layout, delimiter) for row in below[1:2])


def _is_epanets_comment(row: Row, below: Row, delimiter: str) -> bool:
    """Divided at its semicolon, it would pass for a header whose first cell is blank."""
    first = below.cells[0]
    return (
        delimiter == ";"
        and not row.cells[0]
        and not is_date(first)
        and _is_bare_reading(Row(0, first.split() or [""]), SPACES)
    )


def _find_start(grid: Grid, rows: Sequence[Row], options: TableOptions) -> Start | None:
    """Skips titles and notes: a header counts only if readings follow it."""
    delimiter = grid.delimiter
    places = [index for index, row in enumerate(rows) if not (row.comment_mark or row.is_broken)][:MOST_ROWS_ABOVE]
    for place, index in enumerate(places):
        row, below = rows[index], [rows[later] for later in places[place + 1 : place + 4]]
        if layout := read_header(row.cells, options):
            if below and _is_above_the_header(layout, below[0], options):
                continue
            if below and (completed := with_units(layout, below[0], options)):
                layout, below = completed, below[1:]
            if below and _is_epanets_comment(row, below[0], delimiter):
                continue
            # A long table's header is unmistakable, even if its first reading is wrong.
            is_sure = "node" in layout.roles and not layout.across and not layout.doubt
            if below and (
                is_sure
                or is_data(below[0], layout, delimiter)
                or _lacks_only_its_time(layout, below, delimiter, options)
            ):
                return Start(grid, below[0].number, layout, row.number)
            if not below and is_sure and rows[-1].is_broken and rows[-1].number > row.number:
                return Start(grid, rows[index + 1].number, layout, row.number)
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


def _start_in(grid: Grid, options: TableOptions) -> Start | None:
    rows = grid.head()
    if not (start := _find_start(grid, rows, options)):
        return None
    comments = tuple(row for row in rows if row.comment_mark and row.number < start.number)
    return _with_titles(start._replace(comments=comments), rows, options)


def find_start(grids: Sequence[Grid], name: str, options: TableOptions) -> Start | None:
    """In the one sheet that has a table, or with the delimiter under which a table begins soonest."""
    found = [start for grid in grids if not grid.is_hidden and (start := _start_in(grid, options))]
    if len(found) > 1 and found[0].grid.sheet:
        cause = f"{name} has readings in several sheets: {', '.join(start.grid.sheet for start in found)}"
        raise error(lib.BTX_BAD_FILE, cause, f"Choose one with {option('sheet', 'NAME')}.")
    for grid in (grid for grid in grids if grid.sheet and not found):
        if grid.is_hidden and _start_in(grid, options):
            cause = f'{name} has readings only in the hidden sheet "{grid.sheet}"'
            raise error(lib.BTX_BAD_FILE, cause, f"Choose it with {option('sheet', 'NAME')}.")
        if not grid.is_hidden and (row := next((row for row in grid.head() if UNCOMPUTED in row.cells), None)):
            raise grid.refusal(row, uncomputed())
    return min(found, key=lambda start: (start.number, bool(start.layout.doubt)), default=None)


def count_other_sheets(grids: Sequence[Grid], start: Start, options: TableOptions, left_out: LeftOut) -> None:
    """Those that have a table, or rows that go on with this one."""
    for grid in (grid for grid in grids if grid.sheet and grid.sheet != start.grid.sheet):
        rows = (row for row in grid.head() if holds_a_reading(row, start.layout, options, is_in_table=False))
        if first := _start_in(grid, options) or next(rows, None):
            left_out.add(grid.reason_to_leave, f"{grid.place} {first.number}")


def no_table(name: str) -> Error:
    advice = f"It needs a header such as node,seconds,result or hours,J10,J20, and readings under it. {NAME_COLUMNS}"
    return error(lib.BTX_BAD_FILE, f"{name} has no readings in a form that is known", advice)
