"""Reads a table whose columns are known by their headings, such as that of pipe sizes."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._base import Error
from .._base.unreadable import Unreadable
from .cells import UNCOMPUTED, is_error, uncomputed
from .grids import SPACES, Grid, Row
from .left_out import LeftOut, Reason
from .numerals import Numerals, is_number, shown_unit
from .values import is_missing

ABOUT_ANOTHER = re.compile(r"(?i)[ _.](?:status|state|flag|quality|qualifier|valid|method|comment|note|remark|limit)")
"""In a heading such as "Value status", whose column says something about another."""
_OF_THE_LABORATORY = re.compile(r"(?i)received|analy[sz]|reported")
_OF_WHAT = "(?:(?:sample|sampling|collection|pipe|nominal|internal|inner) )?"


def _plain(text: str) -> str:
    return re.sub(r"\bper ", "/", " ".join(re.sub(r"[_()\[\],]", " ", text).lower().split()))


class Column(NamedTuple):
    name: str
    aliases: tuple[str, ...] = ()
    is_required: bool = True

    def unit_in(self, heading: str) -> str | None:
        """What follows the name, as in "cost ($/m)" or "diameter_mm". None for another column's heading."""
        text = _plain(heading)
        for name in (self.name, *self.aliases):
            if found := re.fullmatch(rf"{_OF_WHAT}{name}(?![a-z])\.? ?(.*)", text):
                return found[1]
        return None

    def places_in(self, headings: Sequence[str]) -> list[int]:
        """Of several, "Date sampled" goes before "Date received"."""
        found = [place for place, heading in enumerate(headings) if self.unit_in(heading) is not None]
        found = [place for place in found if not ABOUT_ANOTHER.search(headings[place])] or found
        return [place for place in found if not _OF_THE_LABORATORY.search(headings[place])] or found


class BareColumn(Column):
    """With nothing after its name, as "Tag description" is not the tag."""

    def unit_in(self, heading: str) -> str | None:
        return "" if super().unit_in(heading) in ("", "id", "name", "s") else None


def _without_currency(cell: str) -> str:
    return cell.strip(" $€£¥") if type(cell) is str else cell  # A Typed cell must keep its type.


class Table:
    """The rows below a header. Columns that were not asked for are left out."""

    def __init__(self, grid: Grid, header: Row, columns: Sequence[Column]) -> None:
        self.grid, self.header = grid, header
        self.places: dict[str, int] = {}
        self.units: dict[str, str] = {}
        for column in columns:
            if len(places := column.places_in(header.cells)) > 1:
                both = " and ".join(f'"{header.cells[place]}"' for place in places)
                raise self.refusal(f"{both} could each be the {column.name}", "Keep one of these columns.")
            if places:
                self.places[column.name] = places[0]
                self.units[column.name] = column.unit_in(header.cells[places[0]]) or ""
        self._aside: list[tuple[Reason, Row]] = []
        below = (self.uncommented(row) for row in grid.rows() if row.number > header.number)
        self.rows = [row for row in below if row.cells != header.cells and not self._is_aside(row)]
        self._numerals = Numerals()
        self._numerals.commas_are_likely = grid.delimiter == ";"
        self._numerals.learn(_without_currency(cell) for name in self.places for cell in self.cells(name))

    def _is_aside(self, row: Row) -> bool:
        read = [row.cells[place] for place in self.places.values() if place < len(row.cells)]
        if row.comment_mark:
            numbers = sum(is_number(_without_currency(cell)) for cell in row.cells)
            self._aside += [(Reason.COMMENTED, row)] * (numbers > 1)
        elif row.is_total and not self._names_an_extreme(row, read):
            self._aside.append((Reason.TOTAL, row))
        elif (row.is_broken and 0 in self.places.values()) or (read and all(map(is_error, read))):
            self._aside.append((Reason.ERROR_ROW, row))
        elif not row.is_remark and not all(map(is_missing, row.cells)):
            return False
        return True

    def _names_an_extreme(self, row: Row, read: Sequence[str]) -> bool:
        """The smallest of a list may well be labelled Min."""
        is_label = 0 not in self.places.values() and row.cells[0].lower().startswith(("min", "max"))
        return is_label and len(read) == len(self.places) and all(is_number(_without_currency(cell)) for cell in read)

    def count_left_out(self, left_out: LeftOut) -> None:
        for reason, row in self._aside:
            left_out.add(reason, self.grid.place_of(row))

    def take_units(self) -> dict[str, set[str]]:
        """Those that each column of numbers names: in its heading, in a row under that, or in its cells' formats."""
        first = self.rows[0].cells if self.rows else [UNCOMPUTED]
        has_row = UNCOMPUTED not in first and not any(char.isdigit() for cell in first for char in cell)
        found = {}
        for name in self.places:
            cells = self.cells(name)
            named = (self.units[name], *map(shown_unit, cells), cells[0].strip("-") if has_row else "")
            found[name] = set(map(_plain, named)) - {""}
        del self.rows[:has_row]
        return found

    def uncommented(self, row: Row) -> Row:
        """A first column that is not read may number the rows, as #1."""
        is_label = 0 not in self.places.values() and row.comment_mark in ("#", "%") and len(row.cells) > 1
        return Row(row.number, row.cells) if is_label and (row.cells[0] or self.grid.delimiter != SPACES) else row

    def refusal(self, cause: str, advice: str = "", index: int | None = None) -> Error:
        """About one of the rows, or else the header."""
        return self.grid.refusal(self.header if index is None else self.rows[index], Unreadable(cause, advice))

    def cells(self, name: str) -> list[str]:
        place = self.places[name]
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def numbers(self, name: str, *, positive: bool = False) -> list[float]:
        """A column of numbers, none of them negative."""
        found = []
        for row, cell in zip(self.rows, self.cells(name), strict=True):
            try:
                if not all(map(is_missing, row.cells[len(self.header.cells) :])):
                    raise Unreadable("there are more cells than headings", "Look for a comma within a number.")
                if cell == UNCOMPUTED:
                    raise uncomputed()
                if is_missing(cell):
                    raise Unreadable(f"the {name} is missing", "Fill it in, or remove the row.")
                found.append(self._numerals.plain(_without_currency(cell)))
                if not 0 <= found[-1] < math.inf or (positive and not found[-1]):
                    wanted = "above zero" if positive else "of zero or more"
                    raise Unreadable(f'the {name} must be a number {wanted}, not "{cell}"', "")
            except Unreadable as failure:
                raise self.grid.refusal(row, failure) from None
        return found


def find_table(grids: Sequence[Grid], columns: Sequence[Column]) -> Table | None:
    """Below the first row that has each required heading in a cell of its own. "#" may head a column of numbers."""
    required = [column for column in columns if column.is_required]
    for grid in grids:
        for row in grid.head():
            may_be_header = not row.comment_mark or (not row.cells[0] and grid.delimiter != SPACES)
            if may_be_header and all(column.places_in(row.cells) for column in required):
                return Table(grid, row, columns)
    return None
