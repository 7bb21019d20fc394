"""Reads a small table from a CSV or Excel file, a DataFrame or a list of rows."""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import Error, decode, error, lib, plain_bytes, read_bytes
from .failures import Unreadable, Unsettled
from .numerals import Numerals, is_number
from .workbook import is_workbook, read_sheets

Rows: TypeAlias = list[tuple[int, list[Any]]]

MOST_IN_A_ROW = 3  # Later columns need a heading.
_OF_THE_LABORATORY = re.compile(r"(?i)received|analy[sz]|reported")
_BLANKS = ("", "<NA>", "NaT", "NaN", "nan", "NA", "N/A", "n/a", "#N/A")
_OF_WHAT = "(?:(?:sample|sampling|collection|pipe|nominal|internal|inner) )?"


class Column(NamedTuple):
    name: str
    aliases: tuple[str, ...] = ()
    is_required: bool = True
    instead: str = ""  # Another column, which serves if this one is absent.
    may_be_blank: bool = False  # Its row is then left out.

    def unit_in(self, heading: object) -> str | None:
        """What follows the name, as in "cost ($/m)" or "diameter_mm". None for another column's heading."""
        text = " ".join(re.sub(r"[_()\[\],]", " ", str(heading)).lower().split())
        for name in (self.name, *self.aliases):
            if found := re.fullmatch(rf"{_OF_WHAT}{name}(?![a-z])\.? ?(.*)", text):
                return re.sub(r"\bper ", "/", found[1])
        return None


def _is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell)) or str(cell).strip() in _BLANKS


def _bare(cell: Any) -> Any:
    """Without spaces or a currency around it. A spreadsheet's number keeps its type."""
    return re.sub(r"\s", " ", cell).strip(" $€£¥") if type(cell) is str else cell


def _text_rows(text: str, delimiter: str) -> Rows:
    if delimiter == " ":
        return list(enumerate(map(str.split, text.split("\n")), 1))
    reader = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, row) for row in reader]
    except csv.Error:
        return []


class Table:
    """The rows below the headings. A list of rows has no headings, and its columns come in order."""

    def __init__(self, source: Any, name: str, columns: Sequence[Column]) -> None:
        self.is_file = isinstance(source, str | os.PathLike)
        self._name, self._row_word, self._code = name, "row", lib.BTX_BAD_ARGUMENT
        self._columns, self._numerals = columns, Numerals(None)
        if self.is_file:
            self._name, self._row_word, self._code = os.fsdecode(source), "line", lib.BTX_BAD_FILE
            self._read(read_bytes(source))
        elif hasattr(source, "itertuples"):
            if not self._take([(0, list(source.columns)), *enumerate(map(list, source.itertuples(index=False)), 1)]):
                raise self._no_headings()
        else:
            self._take_in_order(source)
        if not self._rows:
            raise self.refusal("there are no rows", "")
        cells = (row[place] for _, row in self._rows for place in self._places.values())
        self._numerals.learn(_bare(cell) for cell in cells if isinstance(cell, str))

    def _read(self, content: bytes) -> None:
        if is_workbook(content):
            if any(self._take(list(enumerate(sheet, 1))) for sheet in read_sheets(content, self._name).values()):
                return
        else:
            text = decode(plain_bytes(content, self._name))
            for delimiter in ";\t,| ":
                self._numerals.commas_are_likely = delimiter == ";"
                if self._take(_text_rows(text, delimiter)):
                    return
        raise self._no_headings()

    def _no_headings(self) -> Error:
        names = ", ".join(column.name for column in self._columns if column.is_required)
        return self.refusal("the headings were not found", f"Start the table with the headings {names}.")

    def _take_in_order(self, source: Any) -> None:
        names = [column.name for column in self._columns[:MOST_IN_A_ROW]]
        widths = range(sum(column.is_required for column in self._columns), len(names) + 1)
        try:
            rows = [[] if isinstance(row, str) else list(row) for row in source]
        except TypeError:
            rows = [[]]
        if any(len(row) not in widths for row in rows):
            raise self.refusal(f"give a file, a DataFrame, or rows of {', '.join(names)}", "")
        self._take([(0, names[: max(map(len, rows), default=None)]), *enumerate(rows, 1)])

    def _take(self, rows: Rows) -> bool:
        """Keep the rows below the first that has every required heading, if there is one."""
        for at, (_, headings) in enumerate(rows):
            places = {
                column.name: [place for place, heading in enumerate(headings) if column.unit_in(heading) is not None]
                for column in self._columns
            }
            for column in self._columns:
                if column.instead and not places[column.name]:
                    places[column.name], places[column.instead] = places[column.instead], []
            if all(places[column.name] for column in self._columns if column.is_required):
                self._keep(headings, {name: found for name, found in places.items() if found}, rows[at + 1 :])
                return True
        return False

    def _keep(self, headings: list[Any], places: dict[str, list[int]], rows: Rows) -> None:
        for name, found in places.items():
            found[:] = [place for place in found if not _OF_THE_LABORATORY.search(str(headings[place]))] or found
            if len(found) > 1:
                both = " and ".join(f'"{headings[place]}"' for place in found)
                raise self.refusal(f"{both} could each be the {name}", "Keep one of these columns.")
        self._places, self._headings = {name: found[0] for name, found in places.items()}, headings
        self._rows = [
            (number, row + [None] * (len(headings) - len(row)))
            for number, row in rows
            if not all(map(_is_blank, row)) and row != headings and not str(row[0]).startswith("# ")
        ]
        width = max(place for place, heading in enumerate(headings) if not _is_blank(heading)) + 1
        for at, (_, row) in enumerate(self._rows):
            if self.is_file and not all(map(_is_blank, row[width:])):
                raise self.refusal("there are more cells than headings", "Look for a comma within a number.", at)

        optional = [self._places[column.name] for column in self._columns if column.may_be_blank]
        self._rows = [(number, row) for number, row in self._rows if not any(_is_blank(row[at]) for at in optional)]

    def __contains__(self, column: str) -> bool:
        return column in self._places

    def refusal(self, cause: str, advice: str | None = None, row: int | None = None) -> Error:
        return error(self._code, f"{self._name if row is None else self._place(row)}: {cause}", advice or "")

    def placed(self, failure: Error, row: int) -> Error:
        return type(failure)(failure.code, f"{self._place(row)}: {failure.message}")

    def _place(self, row: int) -> str:
        return f"{self._name}, {self._row_word} {self._rows[row][0]}"

    def _column(self, name: str) -> Column:
        return next(column for column in self._columns if column.name == name)

    def unit(self, name: str) -> str:
        return self._column(name).unit_in(self._headings[self._places[name]]) or ""

    def heading(self, name: str) -> str:
        return str(self._headings[self._places[name]])

    def cells(self, column: str) -> list[Any]:
        cells = [row[self._places[column]] for _, row in self._rows]
        for row, cell in enumerate(cells):
            if _is_blank(cell):
                raise self.refusal(f"the {column} is missing", "Fill it in, or remove the row.", row)
        return [cell.strip() if type(cell) is str else cell for cell in cells]

    def number(self, cell: Any, row: int) -> float:
        """NaN if the cell is not a number. Refuses a mark that may as well separate thousands."""
        if not isinstance(cell := _bare(cell), str):
            return float(cell) if isinstance(cell, Real) and not isinstance(cell, bool) else math.nan
        try:
            return self._numerals.read(cell) if is_number(cell) else math.nan
        except Unsettled as failure:
            raise self.refusal(failure.cause, "Write it with no mark for thousands, and not 3 decimals.", row) from None
        except Unreadable:
            return math.nan

    def numbers(self, column: str, *, positive: bool = False) -> NDArray[np.double]:
        """A column of numbers, none of them negative."""
        found = []
        for row, cell in enumerate(self.cells(column)):
            found.append(self.number(cell, row))
            if not 0 <= found[-1] < math.inf or (positive and not found[-1]):
                wanted = "above zero" if positive else "of zero or more"
                raise self.refusal(f'the {column} must be a number {wanted}, not "{cell}"', "", row)
        return np.array(found)
