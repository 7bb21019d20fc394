"""Reads a small table from a CSV or Excel file, a DataFrame or a list of rows."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._errors import Error
from .._native import decode, error, lib
from .._text import plain_bytes, read_bytes
from ._problem import Floats

Rows: TypeAlias = list[tuple[int, list[Any]]]

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class Column(NamedTuple):
    name: str
    aliases: tuple[str, ...] = ()
    is_required: bool = True
    signs: str = ""  # May stand before or after a value.

    def unit_in(self, heading: object) -> str | None:
        """What follows the name, as in "cost ($/m)" or "diameter_mm". None for another column's heading."""
        text = " ".join(re.sub(r"[_()\[\],]", " ", str(heading)).lower().split())
        for name in (self.name, *self.aliases):
            if found := re.fullmatch(rf"{name}(?![a-z])\.? ?(.*)", text):
                return re.sub(r"\bper ", "/", found[1])
        return None


def _is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell)) or not str(cell).strip()


def _sheet_rows(content: bytes, name: str) -> list[Rows]:
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(content), data_only=True)
        return [list(enumerate(map(list, sheet.values), 1)) for sheet in book.worksheets]
    except Exception as failure:  # A damaged workbook raises all kinds.
        raise error(lib.BTX_BAD_FILE, f"{name} is not an Excel workbook: {failure}", "Save it again.") from None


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
        self._name, self._row_word, self._code = name, "row", lib.BTX_BAD_ARGUMENT
        self._columns, self._has_decimal_commas = columns, False
        if isinstance(source, str | os.PathLike):
            self._name, self._row_word, self._code = os.fsdecode(source), "line", lib.BTX_BAD_FILE
            self._read(read_bytes(source))
        elif hasattr(source, "itertuples"):
            if not self._take([(0, list(source.columns)), *enumerate(map(list, source.itertuples(index=False)), 1)]):
                raise self._no_headings()
        else:
            self._take_in_order(source)
        if not self._rows:
            raise self.refusal("there are no rows", "")

    def _read(self, content: bytes) -> None:
        if content.startswith(b"PK\x03\x04"):
            if any(map(self._take, _sheet_rows(content, self._name))):
                return
        else:
            text = decode(plain_bytes(content, self._name))
            for delimiter in ";\t,| ":
                self._has_decimal_commas = delimiter != ","
                if self._take(_text_rows(text, delimiter)):
                    return
        raise self._no_headings()

    def _no_headings(self) -> Error:
        names = ", ".join(column.name for column in self._columns if column.is_required)
        return self.refusal("the headings were not found", f"Start the table with the headings {names}.")

    def _take_in_order(self, source: Any) -> None:
        names = [column.name for column in self._columns]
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
            if all(places[column.name] for column in self._columns if column.is_required):
                self._keep(headings, {name: found for name, found in places.items() if found}, rows[at + 1 :])
                return True
        return False

    def _keep(self, headings: list[Any], places: dict[str, list[int]], rows: Rows) -> None:
        for name, found in places.items():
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
            if self._row_word == "line" and not all(map(_is_blank, row[width:])):
                raise self.refusal("there are more cells than headings", "Look for a comma within a number.", at)

    def __contains__(self, column: str) -> bool:
        return column in self._places

    def refusal(self, cause: str, advice: str | None = None, row: int | None = None) -> Error:
        return error(self._code, f"{self._name if row is None else self.place(row)}: {cause}", advice or "")

    def place(self, row: int) -> str:
        return f"{self._name}, {self._row_word} {self._rows[row][0]}"

    def _column(self, name: str) -> Column:
        return next(column for column in self._columns if column.name == name)

    def unit(self, name: str) -> str:
        return self._column(name).unit_in(self._headings[self._places[name]]) or ""

    def cells(self, column: str) -> list[Any]:
        cells = [row[self._places[column]] for _, row in self._rows]
        for row, cell in enumerate(cells):
            if _is_blank(cell):
                raise self.refusal(f"the {column} is missing", "Fill it in, or remove the row.", row)
        signs = self._column(column).signs
        return [cell.strip().strip(signs).strip() if isinstance(cell, str) else cell for cell in cells]

    def with_points(self, column: str) -> list[Any]:
        """The cells, with decimal commas made points. Refuses a mark that may as well separate thousands."""
        cells = self.cells(column)
        if not self._has_decimal_commas:
            return cells
        numbers = {row: cell for row, cell in enumerate(cells) if _NUMBER.fullmatch(cell.replace(",", "."))}
        marks = _decimal_marks(cell for _, row in self._rows for cell in row)
        for row, cell in numbers.items():
            if (grouped := _GROUPED.fullmatch(cell)) and (marks or {"."}) != {grouped[1]}:
                cause = f'the {column} "{cell}" may have a decimal mark or a thousands separator'
                raise self.refusal(cause, "Write numbers with a decimal point and no separator.", row)
        return [cell.replace(",", ".") if row in numbers else cell for row, cell in enumerate(cells)]

    def numbers(self, column: str, *, positive: bool = False) -> Floats:
        """A column of numbers, none of them negative."""
        found = []
        for row, cell in enumerate(self.with_points(column)):
            is_number = _NUMBER.fullmatch(cell) if isinstance(cell, str) else isinstance(cell, Real)
            found.append(float(cell) if is_number and not isinstance(cell, bool) else math.nan)
            if not 0 <= found[-1] < math.inf or (positive and not found[-1]):
                wanted = "above zero" if positive else "of zero or more"
                raise self.refusal(f'the {column} must be a number {wanted}, not "{cell}"', "", row)
        return np.array(found)


def _decimal_marks(cells: Iterable[object]) -> set[str]:
    """The marks in numbers where they cannot be thousands separators."""
    texts = (str(cell).strip() for cell in cells)
    certain = [text for text in texts if _NUMBER.fullmatch(text.replace(",", ".")) and not _GROUPED.fullmatch(text)]
    return {mark for mark in ".," if any(mark in text for text in certain)}
