"""Reads a table of results by node and time, all at once or as its rows arrive."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from .._base import Error, StrPath, error, lib, timing
from .._base.dates import joined
from .._base.unreadable import Unreadable, Unsettled
from .analyte_names import node_and_analyte
from .analytes import Analytes, advice_to_choose
from .asides import Asides
from .calibration import Calibration, may_be_calibration
from .cells import UNCOMPUTED, is_error, uncomputed
from .grids import Row, file_grids
from .headers import Layout, node_in, read_header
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
    tag: str = ""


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
        self._analytes = Analytes(options.analyte)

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

    def _columns(self) -> Iterable[int]:
        """Those of the results. -1 stands for none, where there are only flags."""
        return self.layout.across or [self.layout.roles.get("value", -1)]

    def _analyte_of(self, cells: Sequence[str], column: int) -> str:
        tag, at = self._options.tags and self._tag_of(cells, column), self.layout.roles.get("substance")
        if tag and (tag.analyte or not tag.is_reading):
            return tag.analyte
        return self.layout.analytes.get(column, "") if at is None else cells[at]

    def _of_the_analyte(self, row: Row, cells: list[str]) -> list[str] | None:
        """The row with the results of other analytes blanked, or None if that leaves none."""
        kept, has_any = list(cells), False
        for column in self._columns():
            if self._analytes.is_wanted(name := self._analyte_of(cells, column)):
                has_any = True
            elif column >= 0:
                tag, kept[column] = self._tag_of(cells, column), ""
                if not name and not is_missing(cells[column]) and (not tag or tag.is_reading):
                    self._left_out.add(Reason.NO_ANALYTE, self.grid.place_of(row))
        return kept if has_any else None

    def _doubt(self) -> Unsettled | None:
        """About the header."""
        layout = self.layout
        self._analytes.learn(layout.analytes.values())
        if not (self._options.tags or "substance" in layout.roles) and (absence := self._analytes.absence()):
            return absence if layout.analytes or not layout.doubt else Unsettled(layout.doubt, layout.advice)
        return Unsettled(layout.doubt, layout.advice) if layout.doubt else None

    def absence(self, name: str) -> Error | None:
        """The error for a table that has had no result of the chosen analyte."""
        found = self._analytes.absence()
        return error(lib.BTX_BAD_FILE, f"{name}: {found.cause}", found.advice) if found else None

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
            advice = (
                f"Check the ID, or leave the column out with {column_option('ignore', self.layout.header[column])}."
            )
            raise Unsettled(failure.cause, advice) from None

    def _with_advice_on_analytes(self, failure: Unreadable) -> Unreadable:
        """Headings such as "J10 chlorine" fail in many ways if no analyte is chosen."""
        ids = self._options.ids
        if not (ids and self.layout.time_columns) or self._options.analyte:
            return failure
        parts = [node_and_analyte(heading, ids, None) for heading in self.layout.across.values()]
        if not (names := [name for node, name in parts if name and node in ids]):
            return failure
        advice = f"{failure.advice} The headings may name analytes. {advice_to_choose(names)}"
        return type(failure)(failure.cause, advice, failure.code)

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
        for column in self._columns():
            tag = self._options.tags and self._tag_of(cells, column)
            if tag and not tag.is_reading:
                continue
            if not self._analytes.is_wanted(analyte := self._analyte_of(cells, column)):
                continue
            self._analytes.check_alone(analyte)
            text, beside = cells[column] if column >= 0 else "", self._sides.read(cells, column)
            if tag and isinstance(beside, Beside):
                text, beside = tag.applied_to(text, beside)
            if isinstance(beside, Beside) and (self._options.analyte or (tag and tag.analyte)):
                beside = beside._replace(analyte=analyte)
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
            tag = self._options.tags and self._tag_of(cells, column)
            yield Measurement(node, self._seconds(time, node, zone), value, place, tag.name if tag else "")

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
            first = next((row for row in part if row.number >= self._start.number), None)
            if first and (doubt := self._doubt()):
                complain(first, doubt)
            table = []
            for row in part:
                try:
                    if not self._asides.is_aside(row, self.layout):
                        table.append((row, fitted(row.cells, self.layout, self.grid.delimiter)))
                except Unreadable as failure:
                    complain(row, failure)
            if self._options.tags or "substance" in self.layout.roles:
                self._analytes.learn(self._analyte_of(cells, at) for _, cells in table for at in self._columns())
            if self._options.analyte:
                table = [(row, kept) for row, cells in table if (kept := self._of_the_analyte(row, cells))]
            if self._options.tags:
                table = [(row, cells) for row, cells in table if not self._is_of_other_tags(cells)]
            self._learn([cells for _, cells in table])
            for row, cells in table:
                try:
                    self._check_unnamed(cells)
                    found.extend(self._measurements(cells, self.grid.place_of(row)))
                except Unreadable as failure:
                    complain(row, self._with_advice_on_analytes(failure))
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
    series = Series(start, options, left_out)
    found = series.read(start.grid.rows(), on_bad_row)
    if absence := series.absence(left_out.name):
        raise absence
    count_other_sheets(grids, start, options, left_out)
    return found, left_out
