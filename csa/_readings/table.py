"""Turns the rows of one table into readings, all at once or as they arrive."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from epanetbtx import Error
from epanetbtx._internal import Numerals, Unreadable, Unsettled, decode, error, joined, lib, option

from .headers import Layout, node_in, read_header
from .options import Options, column_option
from .readings import Readings
from .rows import Row, fitted
from .sides import Sides
from .stamps import Stamps, is_time
from .values import Value, Values, is_missing

OnBadRow: TypeAlias = Callable[[Error], object] | None
NAME_COLUMNS = f"Name the columns with {option('columns', 'node=NAME,time=NAME,value=NAME')}."
MOST_REMEMBERED = 1024
_SUMMARY = re.compile(r"(?i)(?:(?:grand |sub)?totals?|sum|mean|average|count|m(?:in|ax)(?:imum)?):?")


class UnknownNode(Unreadable):
    pass


class Table:
    """`place` names the file, and is followed by a row's number."""

    def __init__(self, place: str, layout: Layout, delimiter: str, options: Options) -> None:
        self._place, self.delimiter, self._options = place, delimiter, options
        numerals = Numerals(options.decimal)
        numerals.commas_are_likely = delimiter == ";"
        self._stamps, self._values = Stamps(options, numerals), Values(options, numerals)
        self._read_value = functools.lru_cache(MOST_REMEMBERED)(self._values.read)
        self._sides = Sides(options)
        spellings = Counter(node.casefold() for node in options.nodes or ())
        self._in_any_case = {node.casefold(): node for node in options.nodes or () if spellings[node.casefold()] == 1}
        self.layout = layout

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
        raise UnknownNode(f'the model has no node "{name}"', f"Check the ID{hint}.")

    def _column_node(self, column: int) -> str:
        name = self.layout.across[column]
        try:
            return self._node(name if name in (self._options.nodes or ()) else node_in(name))
        except UnknownNode as failure:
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

    def _readings_in(self, cells: list[str]) -> Iterator[tuple[str, float, Value]]:
        layout, roles = self.layout, self.layout.roles
        for column in layout.across or [roles.get("value", -1)]:
            beside = self._sides.read(cells, column)
            if beside and (value := self._read_value(cells[column] if column >= 0 else "", beside)):
                node = self._node(cells[roles["node"]]) if "node" in roles else self._column_node(column)
                time = self._time_text(cells) if layout.time_columns else layout.across[column]
                zone = cells[roles["zone"]] if "zone" in roles else layout.zone
                yield node, self._stamps.read(time, node, layout.time_unit, zone), value

    def _is_aside(self, row: Row) -> bool:
        """A comment, a total, or a lone cell such as "End of report". A row with the wrong delimiter is not one."""
        if _SUMMARY.fullmatch(row.cells[0]) and row.cells[0].casefold() not in self._in_any_case:
            return True
        if row.is_comment or not any(character.isdigit() for cell in row.cells for character in cell):
            return row.is_comment or len(row.cells) == 1
        if len(row.cells) == 1 and not is_time(row.cells[0]) and re.search(r"[,;\t| ]", row.cells[0]):
            raise Unreadable(f'"{row.cells[0][:60]}" is not divided into columns as the other rows are')
        return False

    def _refusal(self, row: Row, failure: Unreadable) -> Error:
        code = lib.BTX_BAD_NODE if isinstance(failure, UnknownNode) else lib.BTX_BAD_FILE
        return error(code, f"{self._place} {row.number}: {failure.cause}", failure.advice)

    def _parts(self, rows: Sequence[Row]) -> Iterator[list[Row]]:
        """Files that were joined have a header for each part, and its columns may differ."""
        part: list[Row] = []
        for row in rows:
            column = (self.layout.time_columns or [0])[0]
            may_be_header = not row.is_comment and not any(map(str.isdigit, "".join(row.cells[column:][:1])))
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
        columns = layout.value_columns + ([layout.roles["limit"]] if "limit" in layout.roles else [])
        self._read_value.cache_clear()
        self._values.learn({cells[column] for cells in table for column in columns})
        if layout.time_columns:
            complete = (cells for cells in table if all(cells[column] for column in layout.time_columns))
            self._stamps.learn({self._time_text(cells) for cells in complete})
        else:
            self._stamps.learn(layout.across.values())

    def read(self, rows: Sequence[Row], on_bad_row: OnBadRow = None) -> Readings:
        """A wrong row is refused, or else passed to `on_bad_row`. A doubt about the whole table is always refused."""
        found: list[tuple[str, float, Value]] = []
        places: list[str] = []

        def complain(row: Row, failure: Unreadable) -> None:
            if on_bad_row is None or isinstance(failure, Unsettled):
                raise self._refusal(row, failure) from None
            on_bad_row(self._refusal(row, failure))

        for part in self._parts(rows):
            if part and self.layout.doubt:
                complain(part[0], Unsettled(self.layout.doubt, NAME_COLUMNS))
            table = []
            for row in part:
                try:
                    if not self._is_aside(row):
                        table.append((row, fitted(row.cells, self.layout, self.delimiter)))
                except Unreadable as failure:
                    complain(row, failure)
            self._learn([cells for _, cells in table])
            for row, cells in table:
                try:
                    self._check_unnamed(cells)
                    found.extend(self._readings_in(cells))
                except Unreadable as failure:
                    complain(row, failure)
                places += [f"{self._place} {row.number}"] * (len(found) - len(places))
        values = [value for _, _, value in found]
        return Readings(
            [node for node, _, _ in found],
            [time for _, time, _ in found],
            [value.detected for value in values],
            concentrations=[value.concentration for value in values],
            limits=[value.limit for value in values],
            _places=places,
        )

    def _check_unnamed(self, cells: Sequence[str]) -> None:
        header = self.layout.header
        for column in range(1, len(header)) if self.layout.across and "" in header[1:] else ():
            if not header[column] and column not in self.layout.roles.values() and not is_missing(cells[column]):
                raise Unreadable(f'"{cells[column]}" is in a column with no name')
