"""Tells the rows of a table from the titles, comments, totals and footers round them."""

from __future__ import annotations

import re

from .._base.unreadable import Unreadable
from .grids import SPACES, Row
from .headers import Layout
from .left_out import LeftOut, Reason
from .options import TableOptions
from .stamps import is_time
from .starts import Start, holds_a_reading


class Asides:
    def __init__(self, start: Start, options: TableOptions, left_out: LeftOut) -> None:
        self._start, self._grid, self._options, self._left_out = start, start.grid, options, left_out

    def _leave(self, row: Row, reason: Reason) -> bool:
        self._left_out.add(reason, self._grid.place_of(row))
        return True

    def _is_footer(self, row: Row, layout: Layout) -> bool:
        """Such as "Page 1 of 2", as against a reading with the wrong delimiter."""
        if len(row.cells) > 1 or not re.fullmatch(r"[^\W\d]+:? [^,;\t|]+", row.cells[0]) or is_time(row.cells[0]):
            return False
        words = row._replace(cells=row.cells[0].split())
        is_of_a_node = words.cells[0] in (self._options.ids or ())
        return not is_of_a_node and not holds_a_reading(words, layout, self._options, is_in_table=False)

    def is_aside(self, row: Row, layout: Layout) -> bool:
        """Counts it, unless it is only words. A row with the wrong delimiter is not one, nor is a node called Total."""
        is_below_header = row.number > self._start.top
        if row.is_broken:
            has_result = holds_a_reading(row, layout, self._options, is_in_table=True)
            return not (has_result and is_below_header) and self._leave(row, Reason.ERROR_ROW)
        if row.comment_mark or row.number < self._start.number:
            is_in_table = bool(row.comment_mark) and is_below_header and self._grid.delimiter != SPACES
            if row.number != self._start.top and holds_a_reading(row, layout, self._options, is_in_table=is_in_table):
                self._leave(row, Reason.COMMENTED if row.comment_mark else Reason.ABOVE)
            return True
        if row.is_remark or self._is_footer(row, layout):
            return True
        if row.is_total and row.cells[0] not in (self._options.ids or ()):
            return self._leave(row, Reason.TOTAL)
        if len(row.cells) == 1 and not is_time(row.cells[0]) and re.search(r"[,;\t| ]", row.cells[0]):
            raise Unreadable(f'"{row.cells[0]}" is not divided into columns as the other rows are')
        return False
