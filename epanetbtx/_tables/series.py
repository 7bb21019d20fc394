"""Reads a table of results by node and time, all at once or as its rows arrive."""

from __future__ import annotations

import functools
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from .._base import Error, StrPath, decode, lib
from .._base.dates import joined
from .._base.unreadable import Unreadable, Unsettled, option
from .grids import Row, file_grids, tidy
from .headers import NAME_COLUMNS, node_in, read_header
from .options import TableOptions, column_option
from .sides import Sides
from .stamps import Stamps, is_time
from .starts import Start, find_start, fitted, no_table
from .values import Value, is_missing

OnBadRow: TypeAlias = Callable[[Error], object] | None
MOST_REMEMBERED = 1024


class Measurement(NamedTuple):
    node: str
    seconds: float
    value: Value
    place: str
    """Its file and line, for messages."""


class Series:
    def __init__(self, start: Start, options: TableOptions) -> None:
        self.grid, self.layout, self._options = start.grid, start.layout, options
        self._values, self._sides = options.new_values(), Sides(options)
        self._values.numerals.commas_are_likely = self.grid.delimiter == ";"
        self._stamps = Stamps(options, self._values.numerals)
        self._read_value = functools.lru_cache(MOST_REMEMBERED)(self._values.read)
        plain = {node: tidy(node).casefold() for node in options.nodes or ()}
        spellings = Counter(plain.values())
        self._in_any_case = {spelling: node for node, spelling in plain.items() if spellings[spelling] == 1}

    def _node(self, name: str) -> str:
        if not name:
            raise Unreadable("the node is missing")
        if self._options.nodes is None or name in self._options.nodes:
            return name
        if name.casefold() in self._in_any_case:
            return self._in_any_case[name.casefold()]
        # The model may be in the same code page, and its IDs are always read as UTF-8 or Western.
        if (as_in_model := decode(name.encode(self._options.encoding or "utf-8", "replace"))) in self._options.nodes:
            return as_in_model
        hint = "" if name.isascii() else f", or name the file's code page with {option('encoding', 'NAME')}"
        raise Unreadable(f'the model has no node "{name}"', f"Check the ID{hint}.", lib.BTX_BAD_NODE)

    def _column_node(self, column: int) -> str:
        name = self.layout.across[column]
        try:
            return self._node(name if name in (self._options.nodes or ()) else node_in(name))
        except Unreadable as failure:
            advice = f"Check the ID, or leave the column out with {column_option('ignore', name)}."
            raise Unsettled(failure.cause, advice) from None

    def _time_text(self, cells: Sequence[str]) -> str:
        parts = [cells[column] for column in self.layout.time_columns]
        if "half" in self.layout.roles:
            parts[-1] = f"{parts[-1]} {cells[self.layout.roles['half']]}".strip()
        if len(parts) == 2:
            if not all(parts):
                raise Unreadable(f"the {'time' if parts[0] else 'date'} is missing")
            return joined(*parts)
        return parts[0]

    def _measurements(self, cells: list[str], place: str) -> Iterator[Measurement]:
        layout, roles = self.layout, self.layout.roles
        for column in layout.across or [roles.get("value", -1)]:
            beside = self._sides.read(cells, column)
            if beside and (value := self._read_value(cells[column] if column >= 0 else "", beside)):
                node = self._node(cells[roles["node"]]) if "node" in roles else self._column_node(column)
                time = self._time_text(cells) if layout.time_columns else layout.across[column]
                zone = cells[roles["zone"]] if "zone" in roles else layout.zone
                yield Measurement(node, self._stamps.read(time, node, layout.time_unit, zone), value, place)

    def _is_aside(self, row: Row) -> bool:
        """A row with the wrong delimiter is not one, nor is that of a node called Total."""
        if row.is_aside:
            return bool(row.comment_mark) or len(row.cells) == 1 or row.cells[0].casefold() not in self._in_any_case
        if len(row.cells) == 1 and not is_time(row.cells[0]) and re.search(r"[,;\t| ]", row.cells[0]):
            raise Unreadable(f'"{row.cells[0][:60]}" is not divided into columns as the other rows are')
        return False

    def _parts(self, rows: Iterable[Row]) -> Iterator[list[Row]]:
        """Files that were joined have a header for each part, and its columns may differ."""
        part: list[Row] = []
        for row in rows:
            column = (self.layout.time_columns or [0])[0]
            may_be_header = not row.comment_mark and not any(map(str.isdigit, "".join(row.cells[column:][:1])))
            layout = read_header(row.cells, self._options) if may_be_header else None
            if layout and (row.cells[0] or layout.header == self.layout.header):
                yield part
                part, self.layout = [], self.layout if layout.header == self.layout.header else layout
            else:
                part.append(row)
        yield part

    def _learn(self, table: Sequence[list[str]]) -> None:
        layout = self.layout
        self._sides.learn(layout, table)
        columns = [*layout.across, *(at for role, at in layout.roles.items() if role in ("value", "detected", "limit"))]
        self._read_value.cache_clear()
        self._values.learn({cells[column] for cells in table for column in columns})
        if layout.time_columns:
            complete = (cells for cells in table if all(cells[column] for column in layout.time_columns))
            self._stamps.learn({self._time_text(cells) for cells in complete})
        else:
            self._stamps.learn(layout.across.values())

    def read(self, rows: Iterable[Row], on_bad_row: OnBadRow = None) -> list[Measurement]:
        """A wrong row is refused, or else passed to `on_bad_row`. A doubt about the whole table is always refused."""
        found: list[Measurement] = []

        def complain(row: Row, failure: Unreadable) -> None:
            if on_bad_row is None or isinstance(failure, Unsettled):
                raise self.grid.refusal(row, failure) from None
            on_bad_row(self.grid.refusal(row, failure))

        for part in self._parts(rows):
            if part and self.layout.doubt:
                complain(part[0], Unsettled(self.layout.doubt, NAME_COLUMNS))
            table = []
            for row in part:
                try:
                    if not self._is_aside(row):
                        table.append((row, fitted(row.cells, self.layout, self.grid.delimiter)))
                except Unreadable as failure:
                    complain(row, failure)
            self._learn([cells for _, cells in table])
            for row, cells in table:
                try:
                    self._check_unnamed(cells)
                    found.extend(self._measurements(cells, f"{self.grid.place} {row.number}"))
                except Unreadable as failure:
                    complain(row, failure)
        return found

    def _check_unnamed(self, cells: Sequence[str]) -> None:
        header = self.layout.header
        for column in range(1, len(header)) if self.layout.across and "" in header[1:] else ():
            if not header[column] and column not in self.layout.roles.values() and not is_missing(cells[column]):
                raise Unreadable(f'"{cells[column]}" is in a column with no name')


def read_from(start: Start, options: TableOptions, on_bad_row: OnBadRow = None) -> list[Measurement]:
    return Series(start, options).read((row for row in start.grid.rows() if row.number >= start.number), on_bad_row)


def read_series(path: StrPath, options: TableOptions, on_bad_row: OnBadRow = None) -> list[Measurement]:
    if not (start := find_start(file_grids(path, options), os.fsdecode(path), options)):
        raise no_table(os.fsdecode(path))
    return read_from(start, options, on_bad_row)
