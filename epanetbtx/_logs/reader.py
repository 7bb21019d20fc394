"""Reads a log's table into series, and tells what it leaves out."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import Error, error, lib, warn, words
from .._base.unreadable import ClocksChange, Unreadable, Unsettled, option
from .._tables.cells import is_error
from .._tables.grids import Grid, Row
from .._tables.headers import without_unit
from .._tables.left_out import ADVICE, LeftOut, Reason
from .._tables.number_columns import learn_column, read_column
from .._tables.numerals import Numerals
from .._tables.options import column_option
from .._tables.series import OnBadRow
from .cells import read_cell
from .logged import Logged, Quantity
from .meanings import Meaning
from .options import LogOptions
from .parts import Part, name_of, read_parts
from .samples import Samples, ordered
from .sources import Source, are_good, sources_in
from .times import Times

_NAME_THEM = f"Write names like T1 level (m) or L_T1, or say what they are with {option('tags', 'FILE')}."
_REPEATED_HOUR = f"If the clocks went back then, give {option('timezone', 'ZONE')}, or later times are an hour out."


class Reader:
    """For one reading of one log."""

    def __init__(self, options: LogOptions, on_bad_row: OnBadRow, is_growing: bool) -> None:
        self._options, self._on_bad_row, self._is_growing = options, on_bad_row, is_growing
        self._numerals = Numerals(options.decimal)
        self._times = Times(options, self._numerals)
        self._failures: dict[int, tuple[Grid, Unreadable]] = {}
        self._lines_left_out: dict[Reason, list[int]] = defaultdict(list)
        self._unused: dict[str, str] = {}
        self._pieces: dict[tuple[str, Quantity], list[Samples]] = defaultdict(list)

    def _complain(self, grid: Grid, line: int, failure: Unreadable) -> None:
        """Kept for later, as the log is read by column and its errors are told by line."""
        if isinstance(failure, Unsettled):
            raise grid.refusal(Row(line, []), failure) from None
        self._failures.setdefault(line, (grid, failure))

    def _tell_failures(self) -> None:
        for line, (grid, failure) in sorted(self._failures.items()):
            if self._on_bad_row is None:
                raise grid.refusal(Row(line, []), failure)
            self._on_bad_row(grid.refusal(Row(line, []), failure))

    def _leave(self, reason: Reason, lines: Sequence[int] | NDArray[np.int64]) -> None:
        if len(lines):
            self._lines_left_out[reason].extend(lines)

    def _meanings(self, part: Part) -> list[tuple[Source, Meaning]]:
        found, first_for, line = [], dict[tuple[str, Quantity], Source](), part.top or part.numbers[0]
        try:
            for source in sources_in(part, self._options):
                line = source.line
                if not (meaning := self._meaning(source)):
                    continue
                first = first_for.setdefault((meaning.element, meaning.quantity), source)
                labels = {without_unit(each.label).casefold() for each in (first, source)}
                if first.column != source.column or len(labels) > 1:
                    cause = (
                        f'"{first.label}" and "{source.label}" both give the {meaning.quantity} of {meaning.element}'
                    )
                    how = (
                        column_option("ignore", source.name) if "node" not in part.layout.roles else "its rows removed"
                    )
                    raise Unsettled(cause, f"Leave one out, with the quantity ignore in the tags, or with {how}.")
                found.append((source, meaning))
        except Unsettled as doubt:
            self._complain(part.grid, line, doubt)
        return found

    def _meaning(self, source: Source) -> Meaning | None:
        try:
            return self._options.names.meaning(source.name, source.quantity, *source.units)
        except Unsettled:
            raise
        except Unreadable as failure:
            self._unused[f'"{source.label}"' if source.label else "one with no name"] = failure.cause
            return None

    def _cells(self, part: Part, source: Source) -> Sequence[str]:
        cells = part.cells(source.column)
        return cells if len(source.rows) == len(cells) else list(map(cells.__getitem__, source.rows.tolist()))

    def _odd_value(self, cell: str, source: Source, meaning: Meaning) -> float | Reason:
        read = read_cell(cell, self._numerals, meaning.quantity is Quantity.STATUS)
        if isinstance(read, Reason):
            return read
        number, unit = read
        own = unit and self._options.names.meaning(source.name, source.quantity, *source.units, unit)
        return number * (own or meaning).scale + (own or meaning).offset

    def _values(self, part: Part, source: Source, meaning: Meaning, is_good: NDArray[np.bool_]) -> NDArray[np.float64]:
        """In the model's units, and NaN where there is none."""
        cells: Sequence[str] = ()
        if source.column in part.floats:
            values, odd = part.floats[source.column][source.rows], list[int]()
        else:
            values, odd = read_column(self._numerals, cells := self._cells(part, source))
        is_filled = ~np.isnan(values)
        is_filled[odd] = True
        with np.errstate(over="ignore", invalid="ignore"):
            values = values * meaning.scale + meaning.offset
        read = functools.partial(self._odd_value, source=source, meaning=meaning)
        read_once = read if part.grid.sheet else functools.cache(read)
        for at in (at for at in odd if is_good[at]):
            line = part.numbers[source.rows[at]]
            try:
                if not isinstance(value := read_once(cells[at]), Reason):
                    values[at] = value
                elif value is not Reason.BLANK:
                    self._leave(value, [line])
            except Unreadable as failure:
                self._complain(part.grid, line, type(failure)(f"{source.label}: {failure.cause}", failure.advice))
        is_bad = (is_filled & ~is_good) | np.isinf(values)
        self._leave(Reason.BAD, [part.numbers[row] for row in source.rows[is_bad]])
        return np.where(is_bad, np.nan, values)

    def _seconds(self, part: Part, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        seconds = np.full(len(part.numbers), np.nan)
        seconds[rows], failures = self._times.read(part, rows.tolist())
        for row, failure in failures:
            if isinstance(failure, ClocksChange):
                self._leave(Reason.CLOCKS, [part.numbers[row]])
            elif any(is_error(part.cells(column)[row]) for column in part.layout.time_columns):
                self._leave(Reason.ERROR_ROW, [part.numbers[row]])
            else:
                self._complain(part.grid, part.numbers[row], failure)
        return seconds

    def _take(self, part: Part, meanings: Sequence[tuple[Source, Meaning]]) -> None:
        has_value, lines, columns = np.zeros(len(part.numbers), bool), np.array(part.numbers), []
        try:
            judges = {source.judge for source, _ in meanings}
            verdicts = {judge: ~has_value if judge is None else are_good(part, judge) for judge in judges}
        except Unsettled as doubt:
            raise part.grid.refusal(Row(part.top, []), doubt) from None
        for source, meaning in meanings:
            values = self._values(part, source, meaning, verdicts[source.judge][source.rows])
            is_known = ~np.isnan(values)
            has_value[source.rows[is_known]] = True
            columns.append((meaning, source.rows[is_known], values[is_known]))
        seconds = self._seconds(part, np.flatnonzero(has_value))
        for meaning, rows, values in columns:
            if (has_time := ~np.isnan(seconds[rows])).any():
                piece = Samples(seconds[rows[has_time]], values[has_time], lines[rows[has_time]])
                self._pieces[meaning.element, meaning.quantity].append(piece)

    def _unused_names(self) -> str:
        by_cause = defaultdict(list)
        for label, cause in self._unused.items():
            by_cause[cause].append(label)
        return "; ".join(f"{words.some_of(labels)} ({cause})" for cause, labels in by_cause.items())

    def _nothing(self, name: str, has_names: bool, is_early: bool) -> Error:
        if is_early:
            return error(lib.BTX_BAD_FILE, f"{name} ends before the run starts", "Check its dates, and the start.")
        if not has_names:
            cause = f"{name} has no level, status, flow or pressure of this model"
            return error(lib.BTX_BAD_FILE, f"{cause}: {self._unused_names()}" if self._unused else cause, _NAME_THEM)
        return error(lib.BTX_BAD_FILE, f"{name} has no values: all are blank, or left out", str(self._left_out))

    def read(self, source: Any) -> Logged:
        self._left_out = LeftOut(name := name_of(source))
        parts = read_parts(source, self._options, self._left_out, self._complain, self._is_growing)
        meanings = [self._meanings(part) for part in parts]
        for part, found in zip(parts, meanings, strict=True):
            self._numerals.commas_are_likely = part.grid.delimiter == ";"
            for each in (each for each, _ in found if each.column not in part.floats):
                learn_column(self._numerals, self._cells(part, each))
            self._times.learn(part)
        for part, found in zip(parts, meanings, strict=True):
            self._take(part, found)
        self._tell_failures()

        every = [ordered(*key, pieces) for key, pieces in self._pieces.items()]
        if every:
            self._leave(Reason.EARLY, np.unique(np.concatenate([each.early_lines for each in every])))
            self._leave(Reason.CONFLICT, np.concatenate([each.conflicting_lines for each in every]))
        for reason, lines in self._lines_left_out.items():
            self._left_out.add(reason, parts[0].grid.place_of(Row(min(lines), [])), len(lines))
        series = tuple(each.series for each in every if each.series)
        is_early = bool(every) and all(piece.seconds.max() < 0 for pieces in self._pieces.values() for piece in pieces)
        # Rows may yet come, and in a long table names too.
        may_yet_come = self._is_growing and (any(meanings) or all("node" in part.layout.roles for part in parts))
        if (is_early or not series) and not may_yet_come:
            raise self._nothing(name, any(meanings), is_early)
        if self._unused:
            warn(lib.BTX_BAD_FILE, f"Not used from {name}: {self._unused_names()}", _NAME_THEM)
        may_be_clocks = Reason.CONFLICT in self._left_out and self._options.start and not self._options.timezone
        self._left_out.warn(f"{ADVICE} {_REPEATED_HOUR}" if may_be_clocks else ADVICE)
        return Logged(name, series)
