"""Finds the lines of a list of IDs, its header if it has one, and the column that holds the IDs."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from .._base import Error
from .._base.unreadable import Unreadable
from .cells import is_error
from .grids import SPACES, Grid, Row, file_grids
from .headers import role_of, without_unit
from .ids import Ids
from .left_out import LeftOut, Reason
from .limits import MOST_LINES_OF_A_LIST
from .numerals import is_number
from .options import TableOptions
from .starts import MOST_ROWS_ABOVE

_OWN_HEADING = {
    "node": re.compile(r"(?i)(?:node|junction)s?[ _]?(?:id|name)?"),
    "link": re.compile(r"(?i)(?:link|pipe)s?[ _]?(?:id|name)?"),
}


class Line(NamedTuple):
    """A row, as one delimiter divides it."""

    grid: Grid
    row: Row

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.row.cells if cell.strip(",;")]

    @property
    def place(self) -> str:
        return self.grid.place_of(self.row)

    def cell(self, column: int) -> str:
        return self.row.cells[column] if column < len(self.row.cells) else ""

    def refusal(self, failure: Unreadable) -> Error:
        return self.grid.refusal(self.row, failure)


class Listing(NamedTuple):
    lines: list[Line]
    header: Line | None = None
    """Only one that names several columns."""
    column: int = 0


def _is_heading(cell: str) -> bool:
    name = without_unit(cell)
    return name.lower() in ("id", "name") or bool(_OWN_HEADING["link"].fullmatch(name)) or role_of(cell) == "node"


def _ways(grids: Sequence[Grid]) -> list[list[Line]]:
    """For each row that is not blank, the ways in which it may be divided."""
    ways: dict[int, list[Line]] = {}
    for grid in grids:
        for row in grid.rows():
            ways.setdefault(row.number, []).append(Line(grid, row))
    return [ways[number] for number in sorted(ways) if all(line.filled for line in ways[number])]


def _best(ways: Sequence[Line], ids: Ids) -> Line:
    """Each line may have its own delimiter."""

    def fit(line: Line) -> tuple[bool, bool, int, bool]:
        cells, is_comment = line.filled, bool(line.row.comment_mark)
        begins_well = line.row.is_broken or (not is_comment and cells[0] in ids)
        return begins_well, is_comment, sum(cell in ids for cell in cells), len(cells) > 1

    return max(ways, key=fit)


def _as_header(ways: Sequence[Line]) -> Line | None:
    """The words of "Node ID" are one heading, not two."""
    headers = [line for line in ways if not line.row.comment_mark and any(map(_is_heading, line.filled))]
    marked = [line for line in headers if line.grid.delimiter != SPACES and line.filled[1:]]
    whole = [line for line in ways if len(line.filled) == 1 and line in headers]
    words = " ".join(ways[-1].filled)
    if not marked and headers and re.fullmatch(r"[\w ()]+", words) and _is_heading(words):
        return Line(headers[0].grid, headers[0].row._replace(cells=[words]))
    return next(iter(marked or [line for line in headers if line.filled[1:]] or whole), None)


def _id_column(header: Line, lines: Sequence[Line], ids: Ids) -> int:
    """Of "sensor,node" it is the one with the model's own word, or else the only one that holds its IDs."""
    headings = header.row.cells
    columns = [at for at, name in enumerate(headings) if _is_heading(name)]
    own = [at for at in columns if _OWN_HEADING[ids.kind].fullmatch(without_unit(headings[at]))]
    if len(columns := own or columns) > 1:
        columns = [at for at in columns if any(line.cell(at) in ids for line in lines)] or columns[:1]
    if len(columns) > 1:
        both = " and ".join(f'"{headings[at]}"' for at in columns[:4])
        raise header.refusal(Unreadable(f"{both} may each hold the {ids.kind}", f'Head only one "{ids.kind}".'))
    return columns[0]


def _why_left_out(line: Line, name: str, ids: Ids) -> Reason | None:
    if name in ids:
        return None
    if is_error(name):
        return Reason.ERROR_ROW
    if Row(0, [name or line.filled[0]]).is_total:
        return Reason.TOTAL
    return None if name else Reason.NO_ID


def _is_commented_id(ways: Sequence[Line], ids: Ids) -> bool:
    """As against prose that begins with a number, such as "# 3 sensors"."""
    for line in ways:
        first, *rest = line.filled
        if first in ids and (not is_number(first) or all(is_number(cell) or cell in ids for cell in rest)):
            return True
        if line.grid.delimiter != SPACES and rest and any(cell in ids for cell in line.filled):
            return True
    return False


def _under(header: Line, ways: Sequence[Line], ids: Ids) -> Line:
    """Divided as the header is, unless that leaves it whole."""
    line = next(line for line in ways if line.grid is header.grid)
    return line if line.row.cells[1:] else _best(ways, ids)


def _is_title(header: Line, rows: Sequence[Sequence[Line]], ids: Ids) -> bool:
    """Such as "Sensor list", whose words do not head columns."""
    if header.grid.delimiter != SPACES:
        return False
    lines = (_best(ways, ids) for ways in rows)
    wide = [line for line in lines if line.filled[1:]]
    return header.filled[-1].lower().rstrip(":") in ("list", "locations") or any(
        line.grid is not header.grid
        or (len(line.filled) > len(header.filled) and all(cell in ids for cell in line.filled))
        for line in wide
    )


def _is_row_of_units(line: Line, column: int) -> bool:
    return not without_unit(line.cell(column)).strip("-") and not any(map(is_number, line.filled))


def _listing(rows: list[list[Line]], ids: Ids, left_out: LeftOut) -> Listing:
    """A title is allowed only above a heading, so that a mistyped first ID is not taken for one."""
    kept = []
    for ways in rows:
        if not _best(ways, ids).row.comment_mark:
            kept.append(ways)
        elif _is_commented_id(ways, ids):
            left_out.add(Reason.COMMENTED, ways[0].place)
    above = itertools.takewhile(lambda ways: _best(ways, ids).filled[0] not in ids, kept[:MOST_ROWS_ABOVE])
    header, first = None, 0
    for at, ways in enumerate(above):
        if any(cell in ids for cell in _best(ways, ids).filled):
            if header:
                break
        elif found := _as_header(ways):
            header, first = found, at + 1
    if header and header.filled[1:] and not _is_title(header, kept[first:], ids):
        lines = [_under(header, ways, ids) for ways in kept[first:]]
        lines = [line for line in lines if line.row.cells != header.row.cells]
        column = _id_column(header, lines, ids)
        listing = Listing(lines[1:] if lines and _is_row_of_units(lines[0], column) else lines, header, column)
    else:
        listing = Listing([_best(ways, ids) for ways in kept[first:]])
    return listing._replace(lines=list(_with_ids(listing, ids, left_out)))


def _with_ids(listing: Listing, ids: Ids, left_out: LeftOut) -> Iterator[Line]:
    header = listing.header
    for line in listing.lines:
        if reason := _why_left_out(line, line.cell(listing.column) if header else line.filled[0], ids):
            left_out.add(reason, line.place)
        elif header and header.grid.delimiter != SPACES and len(line.filled) > len(header.row.cells):
            advice = "Put quotes around a value that has a comma."
            raise line.refusal(Unreadable("there are more cells than headings", advice))
        else:
            yield line


def read_listings(path: str, known: Collection[str], ids: Ids, left_out: LeftOut) -> list[Listing]:
    """One for a text, or for each sheet of a workbook that is not hidden."""
    grids = file_grids(path, TableOptions(known), MOST_LINES_OF_A_LIST)
    if not any(grid.sheet for grid in grids):
        return [_listing(_ways(grids), ids, left_out)]
    with_ids = [grid for grid in grids if any(cell in ids for row in grid.rows() for cell in row.cells)]
    read = [grid for grid in with_ids if not grid.is_hidden] or [grid for grid in grids if not grid.is_hidden]
    for grid in grids:
        if grid not in read and (grid in with_ids or not grid.is_hidden) and (row := next(grid.rows(), None)):
            left_out.add(grid.reason_to_leave, grid.place_of(row))
    return [_listing(_ways([grid]), ids, left_out) for grid in read]
