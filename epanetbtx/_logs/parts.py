"""Opens a log, finds its table, and gives the cells by column."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import error, lib, refusal
from .._base.unreadable import Unreadable, option
from .._tables.asides import Asides
from .._tables.cells import tidy
from .._tables.grids import SPACES, Grid, Row, as_text, file_grids, open_grids
from .._tables.headers import Layout, read_header
from .._tables.left_out import LeftOut
from .._tables.stamps import is_time
from .._tables.starts import MOST_ROWS_ABOVE, Start, count_other_sheets, find_start, fitted, with_units
from .options import LogOptions

FRAME = "the log"
FORM = (
    "It needs a header such as hours,T1 level,PU1 status or time,tag,value, and rows under it. "
    f"Name other headings with {option('columns', 'time=NAME,tag=NAME,value=NAME')}."
)


class Part(NamedTuple):
    """The rows under one header. Files that were joined have several."""

    grid: Grid
    layout: Layout
    top: int
    """The number of the header."""
    numbers: Sequence[int]
    cells: Callable[[int], Sequence[str]]
    floats: dict[int, NDArray[np.float64]]
    """The columns that a DataFrame holds as numbers."""


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    if not hasattr(source, "itertuples"):
        raise refusal(f"a log must be a file or a DataFrame, not {type(source).__name__}")
    return FRAME


def _with_times_in_a_column(frame: Any) -> Any:
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, names)).strip() for names in frame.columns], axis=1)
    index = frame.index
    if index.dtype.kind in "mM" and index.name not in frame.columns:
        return frame.rename_axis("time").reset_index(allow_duplicates=True)
    named = [name for name in index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


def _has_rows(tops: Sequence[Grid]) -> bool:
    """As against only titles and a header."""
    divided = [grid for grid in tops if grid.delimiter != SPACES] or tops
    last_rows = (row for grid in divided for row in grid.head()[-1:])
    least = 1 + (divided[0].delimiter == SPACES)  # A title may have a date.
    return any(row.cells[1:] and not row.comment_mark and sum(map(is_time, row.cells)) >= least for row in last_rows)


def _start(grids: Sequence[Grid], options: LogOptions, left_out: LeftOut, is_growing: bool) -> Start | None:
    tops = []
    for grid in grids:
        rows = list(itertools.islice(grid.rows(), MOST_ROWS_ABOVE + 4))
        tops.append(grid._replace(rows=rows.__iter__))
        for row in rows:
            options.learn_names(row.cells)
    if not (start := find_start(tops, left_out.name, options)):
        if is_growing and not _has_rows(tops):
            return None
        raise error(lib.BTX_BAD_FILE, f"{left_out.name} has no table of times and values in a form that is known", FORM)
    count_other_sheets(tops, start, options, left_out)
    return start._replace(grid=grids[tops.index(start.grid)])


def _part(grid: Grid, layout: Layout, top: int, numbers: list[int], cells: list[str]) -> Part:
    return Part(grid, layout, top, numbers, functools.cache(lambda column: cells[column :: layout.width]), {})


def _parts(
    start: Start, options: LogOptions, left_out: LeftOut, complain: Callable[[Grid, int, Unreadable], None]
) -> Iterator[Part]:
    grid, layout, top, asides = start.grid, start.layout, start.top, Asides(start, options, left_out)
    numbers, cells = list[int](), list[str]()  # One list for all rows, which spares the collector of garbage.
    width, time, is_under_header = layout.width, (layout.time_columns or [0])[0], False
    for row in grid.rows():
        number, own = row[:2]
        if len(own) == width and own[time][:1].isdigit() and not row.comment_mark and number >= start.number:
            numbers.append(number)
            cells += own
            is_under_header = False
        elif is_under_header and (completed := with_units(layout, row, options)):
            layout, is_under_header = completed, False
        elif number > start.number and (header := _as_header(row, layout, options)):
            yield _part(grid, layout, top, numbers, cells)
            layout = layout if header.header == layout.header else header
            top, numbers, cells = number, [], []
            width, time, is_under_header = layout.width, (layout.time_columns or [0])[0], True
        else:
            try:
                if not asides.is_aside(row, layout):
                    cells += fitted(own, layout, grid.delimiter)[:width]
                    numbers.append(number)
                    is_under_header = False
            except Unreadable as failure:
                complain(grid, number, failure)
    yield _part(grid, layout, top, numbers, cells)


def _as_header(row: Row, layout: Layout, options: LogOptions) -> Layout | None:
    time = "".join(row.cells[(layout.time_columns or [0])[0] :][:1])
    if row.comment_mark or row.is_broken or (any(map(str.isdigit, time)) and is_time(time)):
        return None
    options.learn_names(row.cells)
    header = read_header(row.cells, options)
    return header if header and (row.cells[0] or header.header == layout.header) else None


def _of_frame(frame: Any, start: Start) -> Part:
    @functools.cache
    def cells(column: int) -> list[str]:
        codes, values = frame.iloc[:, column].factorize()
        texts = [*(tidy(as_text(value)) for value in values), ""]
        return [texts[code] for code in codes.tolist()]

    numeric = (column for column, kind in enumerate(frame.dtypes) if kind.kind in "fiu")
    floats = {column: frame.iloc[:, column].to_numpy(float, na_value=np.nan) for column in numeric}
    return Part(start.grid, start.layout, 0, range(1, len(frame) + 1), cells, floats)


def read_parts(
    source: Any,
    options: LogOptions,
    left_out: LeftOut,
    complain: Callable[[Grid, int, Unreadable], None],
    is_growing: bool,
) -> list[Part]:
    if isinstance(source, str | os.PathLike):
        start = _start(file_grids(source, options, is_growing=is_growing), options, left_out, is_growing)
    else:
        frame = _with_times_in_a_column(source)
        start = _start(open_grids(frame.head(), FRAME, options, (), 0)[1], options, left_out, is_growing)
        if start and start.number == 1:
            return [_of_frame(frame, start)]
        start = start and start._replace(grid=open_grids(frame, FRAME, options, (), 0)[1][0])
    return [part for part in _parts(start, options, left_out, complain) if part.numbers] if start else []
