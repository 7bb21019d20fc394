"""Reads a table of readings piece by piece, as its bytes arrive."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from .._base import Error, decode, error, lib, warn
from .._base.text import wide_encoding
from .calibration import HEADER_IN_HOURS
from .grids import split_lines, text_grids
from .left_out import LeftOut
from .limits import LONGEST_LINE, oversized_line
from .options import TableOptions
from .series import Measurement, OnBadRow, Series
from .stamps import LIKELY_SECONDS
from .starts import MOST_ROWS_ABOVE, Start, find_start, is_data, no_table

LONGEST_MARK = 4
HEAD_LINES, LINES_BEFORE_WARNING = 8, 3
LINES_BEFORE_MISSING_AN_ANALYTE = 20


class Feed:
    """`head` is the header of an earlier feed, for one that goes on without repeating it."""

    def __init__(self, name: str, options: TableOptions, on_bad_row: OnBadRow, head: Sequence[str] = ()) -> None:
        self._name, self._options, self._on_bad_row = name, options, on_bad_row
        self.head, self.left_out = list(head), LeftOut(name)
        self._first_bytes: bytes | None = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._unfinished, self._follows_return, self._count = b"", False, 0
        self._above: list[tuple[int, str]] = []
        self._series: Series | None = None
        self._has_warned = self._has_missed_the_analyte = False

    def _narrowed(self, piece: bytes, is_last: bool) -> bytes:
        if self._first_bytes is not None:
            piece = self._first_bytes = self._first_bytes + piece
            if len(piece) < LONGEST_MARK and not is_last:
                return b""
            self._first_bytes = None
            if encoding := self._options.encoding or wide_encoding(piece):
                self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        try:
            return self._decoder.decode(piece, is_last).encode() if self._decoder else piece
        except UnicodeError as failure:
            raise error(lib.BTX_BAD_FILE, f"{self._name}: {failure}", "Check the encoding.") from None

    def _lines(self, piece: bytes, is_last: bool) -> list[tuple[int, str]]:
        """Only those that have ended: "J10,900,0" may yet become "J10,900,0.5"."""
        if text := self._narrowed(piece, is_last):
            text, self._follows_return = text.removeprefix(b"\n" * self._follows_return), text.endswith(b"\r")
        *ended, self._unfinished = re.split(rb"\r?\r\n|\r|\n", self._unfinished + text + b"\n" * is_last)
        if len(self._unfinished) > LONGEST_LINE and self._series is None and not self._above and len(ended) == 0:
            ended.append(self._unfinished)  # To be refused now, as its end may never come.
        self._unfinished = self._unfinished[: LONGEST_LINE + 1]
        first, self._count = self._count + 1, self._count + len(ended)
        return [
            (number, decode(line.replace(codecs.BOM_UTF8, b"").strip(b"\0\x1a")))
            for number, line in enumerate(ended, first)
            if self._is_within_limits(number, line)
        ]

    def _is_within_limits(self, number: int, line: bytes) -> bool:
        if not (failure := oversized_line(self._name, number, line.decode("latin-1"))):
            return True
        if self._on_bad_row is None or (self._series is None and not self._above):
            raise failure
        self._on_bad_row(failure)
        return False

    def _start_in(self, lines: Sequence[tuple[int, str]]) -> Start | None:
        return find_start(text_grids(lines, self._name, self._options), self._name, self._options)

    def _under_the_earlier_head(self) -> Start | None:
        if not self.head or not (start := self._start_in([*enumerate(self.head, -len(self.head)), *self._above])):
            return None
        rows = (row for row in split_lines(self._above, start.grid.delimiter, self._options) if not row.comment_mark)
        return start if (first := next(rows, None)) and is_data(first, start.layout, start.grid.delimiter) else None

    def _warn_if_stuck(self) -> None:
        """Else a table in an unknown form would look like one that is all clear."""
        count = sum(not line.startswith("#") for _, line in self._above)
        if count >= LINES_BEFORE_WARNING and not self._has_warned:
            self._has_warned = True
            warn(lib.BTX_BAD_FILE, no_table(f"So far, {self._name}").message, "")

    def absence(self) -> Error | None:
        """The error for a feed that has had no result of the chosen analyte."""
        return self._series.absence(self._name) if self._series else None

    def warn_of_news(self) -> None:
        """For a feed that goes on. Else a mistyped analyte would look like all clear."""
        self.left_out.warn_of_news()
        is_due = self._count >= LINES_BEFORE_MISSING_AN_ANALYTE and not self._has_missed_the_analyte
        if is_due and self._series and (absence := self._series.absence(f"So far, in {self._name}")):
            self._has_missed_the_analyte = True
            warn(lib.BTX_BAD_FILE, absence.message, "")

    def take(self, piece: bytes, *, is_last: bool = False) -> list[Measurement]:
        """The readings that this piece completes."""
        lines = self._lines(piece, is_last)
        if self._series is None:
            self._above += [line for line in lines if line[1].strip()]
            if not (start := self._under_the_earlier_head()):
                if not (start := self._start_in(self._above)):
                    if len(self._above) > 5 * MOST_ROWS_ABOVE or (is_last and len(self._above) > 1):
                        raise no_table(self._name)
                    self._warn_if_stuck()
                    return []
                self.head = [text for number, text in self._above if number < start.number][-HEAD_LINES:]
            self._series = Series(start, self._options, self.left_out)
            lines, self._above = self._above, []
        layout, delimiter = self._series.layout, self._series.grid.delimiter
        found = self._series.read(split_lines(lines, delimiter, self._options, is_live=True), self._on_bad_row)
        if self._series.layout is not layout:
            self.head = [delimiter.join(f'"{name}"' for name in self._series.layout.header)]
        is_in_hours = self._series.calibration and self._series.calibration.time_unit == "hours"
        if is_in_hours and layout.time_unit == LIKELY_SECONDS and HEADER_IN_HOURS not in self.head:
            self.head = [*self.head, HEADER_IN_HOURS]  # The rows after a restart may not show it.
        return found
