"""EPANET's calibration files: rows of node, hours and value, where a row may omit the node of the row above.

They look like the Water Security Toolkit's files, which are in seconds. Only omitted nodes and comments that begin
with a semicolon tell them apart.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from .cells import is_error
from .grids import SPACES, Row
from .headers import WITHOUT_HEADER, read_header, time_unit_in
from .numerals import is_number
from .options import TableOptions
from .stamps import LEAST_UNIX_TIME, LIKELY_SECONDS, MOST_LIKELY_HOURS, is_time
from .starts import Start
from .values import is_missing, is_value

HEADER_IN_HOURS = ";Node Hours Value"
_IN_DOUBT = ""
_IN_DAYS = re.compile(r"(?i)(?:\bin |[(\[]|time\W+)(?:decimal )?days?\b")


def may_be_calibration(start: Start) -> bool:
    return start.grid.delimiter in (SPACES, "\t") and not start.top and start.layout.roles == WITHOUT_HEADER.roles


def _words(row: Row) -> list[str]:
    """EPANET takes any run of spaces and tabs for one division."""
    return " ".join(row.cells).split()


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".")) if is_number(text) else None
    except ValueError:
        return None


class Calibration:
    """Completes the rows of a table that may be one, and settles the unit of its times."""

    def __init__(self, start: Start, options: TableOptions) -> None:
        self._options, self._first = options, start.number
        remarks = [_words(row) for row in start.comments if row.comment_mark.startswith(";")]
        headers = (read_header(words, options) for words in remarks if words)
        named = [each.time_unit for each in headers if each and each.roles == WITHOUT_HEADER.roles and each.time_unit]
        self._unit = named[-1] if named else None
        self._mentioned_units = {time_unit_in(word) for words in remarks for word in words if len(word) > 2} - {""}
        self._speaks_of_days = any(_IN_DAYS.search(" ".join(words)) for words in remarks)
        self._has_semicolons, self._omits_nodes = bool(remarks), False
        self._node, self._end_of_node = "", 1

    @property
    def time_unit(self) -> str:
        """Nothing if it is in doubt."""
        return LIKELY_SECONDS if self._unit is None else self._unit

    def _is_pair(self, row: Row) -> bool:
        words = _words(row)
        has_a_gap = bool(row.cells[0]) and not all(row.cells)  # Between tabs, where the time should be.
        if len(words) != 2 or has_a_gap or not (is_time(words[0]) or (row.indent and is_error(words[0]))):
            return False
        return is_value(words[1]) or is_missing(words[1])

    def _surely_omits_node(self, row: Row) -> bool:
        """As against a node and a time whose result is missing, such as "15 1800"."""
        first, second = _words(row)
        may_be_node = first in self._options.ids if self._options.ids else first.isdigit()
        is_like_seconds = (_number(second) or 0) > MOST_LIKELY_HOURS
        return not may_be_node or row.indent >= self._end_of_node or (self._has_semicolons and not is_like_seconds)

    def _completed(self, row: Row) -> Row:
        words = _words(row)
        is_full = len(words) == 3 and is_time(words[1]) and is_value(words[2])
        lacks_result = row.ends_in_a_tab and not row.indent and words[0] in (self._options.ids or ())
        is_pair = self._is_pair(row) and not lacks_result
        if is_pair and (self._omits_nodes or row.comment_mark or self._surely_omits_node(row)):
            self._omits_nodes |= not row.comment_mark and row.number > self._first
            return row._replace(cells=[self._node, *words])
        if not row.comment_mark:
            self._node = words[0] if row.number >= self._first and (is_full or not row.indent) else ""
            self._end_of_node = row.indent + len(words[0])
        elif is_full and words[0] != self._node:
            self._node = ""  # The rows below it may be of this node, or of the one before.
        is_divided = len(row.cells) == 3 and all(row.cells)
        return row._replace(cells=words) if is_full and not is_divided else row

    def _is_in_another_unit(self) -> bool:
        """Whether the comments suggest so. Days are also the length of a survey, as in "2 days"."""
        return self._speaks_of_days or bool(self._mentioned_units & {"seconds", "minutes"})

    def _likely_unit(self, times: Sequence[float]) -> str:
        if not (self._omits_nodes or self._has_semicolons):
            return LIKELY_SECONDS
        has_fractions = any(time % 1 for time in times)
        if max(times, default=0) <= MOST_LIKELY_HOURS:
            are_whole_minutes = bool(times) and not any(time % 60 for time in times)
            return _IN_DOUBT if are_whole_minutes or self._is_in_another_unit() else "hours"
        if self._omits_nodes:
            return "hours" if has_fractions else _IN_DOUBT
        return _IN_DOUBT if max(times) < 3600 and (has_fractions or min(times) < 60) else LIKELY_SECONDS

    def complete(self, rows: Iterable[Row]) -> list[Row]:
        """The first times other than zero settle the unit, so that it cannot change within a feed."""
        rows = list(rows)
        self._has_semicolons |= any(row.comment_mark.startswith(";") for row in rows)
        rows = [self._completed(row) if any(row.cells) else row for row in rows]
        if self._unit is None:
            read = (row for row in rows if not row.comment_mark and row.number >= self._first)
            texts = {row.cells[1] for row in read if row.cells[2:]}
            times = [time for time in map(_number, texts) if time and 0 < time < LEAST_UNIX_TIME]
            if times or any(":" in text for text in texts):
                self._unit = self._likely_unit(times)
        return rows
