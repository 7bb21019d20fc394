"""Reads a table of results by node and time, all at once or as its rows arrive."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from .._base import Error, StrPath, timing
from .._base.dates import joined
from .._base.unreadable import Unreadable, Unsettled
from .asides import Asides
from .calibration import Calibration, may_be_calibration
from .cells import UNCOMPUTED, is_error, uncomputed
from .grids import Row, file_grids
from .headers import NAME_COLUMNS, Layout, node_in, read_header
from .left_out import LeftOut, Reason
from .numerals import is_number, shown_unit
from .options import TableOptions, column_option
from .sides import Sides
from .stamps import LIKELY_SECONDS, Stamps
from .starts import Start, count_other_sheets, find_start, fitted, no_table
from .tags import Tag
from .values import Beside, Value, is_fault, is_missing, is_rejection

OnBadRow: TypeAlias = Callable[[Error], object] | None
MOST_REMEMBERED = 1024
MOST_STRAY_TIMES = 2
"""One more in a row shows that the doubt is about the table, and not about a line."""


class Measurement(NamedTuple):
    node: str
    seconds: float
    value: Value
    place: str
    """Its file and line, for messages."""


def _why_missing(text: str, beside: Beside) -> Reason:
    if is_error(text or beside.flag):
        return Reason.ERROR_RESULT
    if is_rejection(beside.qualifier):
        return Reason.REJECTED
    return Reason.BAD if is_fault(text or beside.flag) or is_fault(beside.qualifier) else Reason.BLANK


def time_text(cells: Sequence[str] | Mapping[int, str], layout: Layout) -> str:
    parts = [cells[column] for column in layout.time_columns]
    if (unit := shown_unit(parts[-1]).lower()) in timing.UNIT_NAMED and is_number(parts[-1]):
        parts[-1] = f"{parts[-1]} {unit}"
    if "half" in layout.roles:
        parts[-1] = f"{parts[-1]} {cells[layout.roles['half']]}".strip()
    if len(parts) == 2:
        if not all(parts):
            raise Unreadable(f"the {'time' if parts[0] else 'date'} is missing")
        return joined(*parts)
    return parts[0]


class Series:
    def __init__(self, start: Start, options: TableOptions, left_out: LeftOut) -> None:
        self.grid, self.layout, self._options = start.grid, start.layout, options
        self._start, self._left_out = start, left_out
        self._asides = Asides(start, options, left_out)
        self.calibration = Calibration(start, options) if may_be_calibration(start) else None
        self._values, self._sides = options.new_values(), Sides(options)
        self._values.numerals.commas_are_likely = self.grid.delimiter == ";"
        self._stamps = Stamps(options, self._values.numerals)
        self._read_value = functools.lru_cache(MOST_REMEMBERED)(self._values.read)
        self._stray_times: set[str] = set()

    def _tag(self, name: str) -> Tag | None:
        tags = self._options.tags
        return (tags.find(name) or tags.find(node_in(name))) if tags else None

    def _tag_of(self, cells: Sequence[str], column: int) -> Tag | None:
        roles = self.layout.roles
        return self._tag(cells[roles["node"]] if "node" in roles else self.layout.across.get(column, ""))

    def _is_of_other_tags(self, cells: Sequence[str]) -> bool:
        """Whether all that a row has is for the reader of logs."""
        filled = [column for column in self.layout.across if cells[column]] or [-1]
        return all((tag := self._tag_of(cells, column)) and not tag.is_reading for column in filled)

    def _node(self, name: str) -> str:
        if not name:
            raise Unreadable("the node is missing")
        if tag := self._tag(name):
            return tag.element
        return self._options.ids.read(name) if self._options.ids else name

    def _column_node(self, column: int) -> str:
        name = self.layout.across[column]
        try:
            return self._node(name if name in (self._options.nodes or ()) else node_in(name))
        except Unreadable as failure:
            advice = f"Check the ID, or leave the column out with {column_option('ignore', name)}."
            raise Unsettled(failure.cause, advice) from None

    def _seconds(self, text: str, node: str, zone: str) -> float:
        unit = self.layout.time_unit
        if self.calibration and unit == LIKELY_SECONDS and not self._options.time_unit:
            unit = self.calibration.time_unit
        try:
            seconds = self._stamps.read(text, node, unit, zone)
        except Unsettled as doubt:
            self._stray_times.add(text)
            if len(self._stray_times) > MOST_STRAY_TIMES:
                raise
            raise Unreadable(doubt.cause, doubt.advice, doubt.code) from None
        self._stray_times.clear()
        return seconds

    def _results(self, cells: list[str], place: str) -> list[tuple[int, Value]]:
        """By column. A blank beside other results is the usual state of a wide table, and is not counted."""
        found, reasons = [], []
        for column in self.layout.across or [self.layout.roles.get("value", -1)]:
            tag = self._options.tags and self._tag_of(cells, column)
            if tag and not tag.is_reading:
                continue
            text, beside = cells[column] if column >= 0 else "", self._sides.read(cells, column)
            if tag and isinstance(beside, Beside):
                text, beside = tag.applied_to(text, beside)
            if isinstance(beside, Reason):
                reasons.append(beside if text or not self.layout.across else Reason.BLANK)
            elif value := self._read_value(text, beside):
                found.append((column, value))
            else:
                reasons.append(_why_missing(text, beside))
        if found or set(reasons) != {Reason.BLANK}:
            reasons = [reason for reason in reasons if reason is not Reason.BLANK]
        else:
            reasons = [Reason.BLANK]
        for reason in reasons:
            self._left_out.add(reason, place)
        return found

    def _measurements(self, cells: list[str], place: str) -> Iterator[Measurement]:
        layout, roles = self.layout, self.layout.roles
        if UNCOMPUTED in cells and UNCOMPUTED in (
            cells[at] for at in (*roles.values(), *layout.across, *layout.qualities.values())
        ):
            raise uncomputed()
        results = self._results(cells, place)
        errors = [
            cells[roles[role]] for role in ("node", "date", "time") if role in roles and is_error(cells[roles[role]])
        ]
        if results and errors and errors[0] not in (self._options.nodes or ()):
            if any(value.detected for _, value in results):
                raise Unreadable(f'a positive result has the spreadsheet error "{errors[0]}" for its node or time')
            self._left_out.add(Reason.ERROR_ROW, place)
            return
        for column, value in results:
            node = self._node(cells[roles["node"]]) if "node" in roles else self._column_node(column)
            time = time_text(cells, layout) if layout.time_columns else layout.across[column]
            zone = cells[roles["zone"]] if "zone" in roles else layout.zone
            yield Measurement(node, self._seconds(time, node, zone), value, place)

    def _parts(self, rows: Iterable[Row]) -> Iterator[list[Row]]:
        """Files that were joined have a header for each part, and its columns may differ."""
        part: list[Row] = []
        for row in rows:
            column = (self.layout.time_columns or [0])[0]
            is_in_table = not (row.comment_mark or row.is_broken or row.number < self._start.number)
            may_be_header = is_in_table and not any(map(str.isdigit, "".join(row.cells[column:][:1])))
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
            self._stamps.learn({time_text(cells, layout) for cells in complete})
        else:
            self._stamps.learn(layout.across.values())

    def read(self, rows: Iterable[Row], on_bad_row: OnBadRow = None) -> list[Measurement]:
        """Takes every row, from the top.

        A wrong row is refused, or else passed to `on_bad_row`. A doubt about the whole table is always refused.
        """
        found: list[Measurement] = []

        def complain(row: Row, failure: Unreadable) -> None:
            if on_bad_row is None or isinstance(failure, Unsettled):
                raise self.grid.refusal(row, failure) from None
            on_bad_row(self.grid.refusal(row, failure))

        for part in self._parts(self.calibration.complete(rows) if self.calibration else rows):
            if self.layout.doubt and (first := next((row for row in part if row.number >= self._start.number), None)):
                complain(first, Unsettled(self.layout.doubt, NAME_COLUMNS))
            table = []
            for row in part:
                try:
                    if not self._asides.is_aside(row, self.layout):
                        table.append((row, fitted(row.cells, self.layout, self.grid.delimiter)))
                except Unreadable as failure:
                    complain(row, failure)
            if self._options.tags:
                table = [(row, cells) for row, cells in table if not self._is_of_other_tags(cells)]
            self._learn([cells for _, cells in table])
            for row, cells in table:
                try:
                    self._check_unnamed(cells)
                    found.extend(self._measurements(cells, self.grid.place_of(row)))
                except Unreadable as failure:
                    complain(row, failure)
        return found

    def _check_unnamed(self, cells: Sequence[str]) -> None:
        header = self.layout.header
        for column in range(1, len(header)) if self.layout.across and "" in header[1:] else ():
            if not header[column] and column not in self.layout.roles.values() and not is_missing(cells[column]):
                raise Unreadable(f'"{cells[column]}" is in a column with no name')


def read_series(path: StrPath, options: TableOptions, on_bad_row: OnBadRow = None) -> tuple[list[Measurement], LeftOut]:
    """The caller tells the user what was left out."""
    grids, left_out = file_grids(path, options), LeftOut(os.fsdecode(path))
    if not (start := find_start(grids, left_out.name, options)):
        raise no_table(left_out.name)
    found = Series(start, options, left_out).read(start.grid.rows(), on_bad_row)
    count_other_sheets(grids, start, options, left_out)
    return found, left_out
