"""Opens a table, whether text, a workbook, a DataFrame or rows, and divides it into numbered rows of text."""

from __future__ import annotations

import csv
import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

from .._base import Error, StrPath, decode, error, lib, plain_bytes, read_bytes, refusal, timing
from .._base.unreadable import Unreadable
from .numerals import Typed
from .options import TableOptions
from .workbook import is_workbook, read_sheets

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u2212\u2013\u2014", "-")
    | dict.fromkeys("\u200b\ufeff", "")
    | {"\u2019": "'", "\u201c": '"', "\u201d": '"'}
)
_COMMENT_MARK = re.compile(r"(?:#|//|%|;)+\s*")
_COMMENT_AT_END = re.compile(r'(?<=\S)\s+(?:#|//)\s[^",;\t]*$')
_WORD = re.compile(r'"([^"]*)"|((?:[<>] )?(?:[Nn]ot )?\S+(?: [(\[]\S*[)\]]| [AaPp][Mm]\b| [mµun]g/[Ll])?)')
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*)'|'([-+=@#%/\d].*)""")
_SUMMARY = re.compile(r"(?i)(?:(?:grand |sub)?totals?|sum|mean|average|count|m(?:in|ax)(?:imum)?):?")


class Row(NamedTuple):
    number: int
    cells: list[str]
    comment_mark: str = ""
    """What was taken off the first cell, if the row is a comment."""

    @property
    def is_aside(self) -> bool:
        """A comment, a total, or a lone cell such as "End of report"."""
        is_remark = len(self.cells) == 1 and not any(map(str.isdigit, self.cells[0]))
        return bool(self.comment_mark or is_remark or _SUMMARY.fullmatch(self.cells[0]))


class Grid(NamedTuple):
    """One way to see a source as rows."""

    place: str
    """Names the source in messages, and is followed by a row's number."""
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    sheet: str = ""

    @property
    def is_file(self) -> bool:
        return bool(self.delimiter or self.sheet)

    def refusal(self, row: Row, failure: Unreadable) -> Error:
        code = failure.code or (lib.BTX_BAD_FILE if self.is_file else lib.BTX_BAD_ARGUMENT)
        return error(code, f"{self.place} {row.number}: {failure.cause}", failure.advice)


def tidy(cell: str) -> str:
    return cell if isinstance(cell, Typed) else (cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip()


def _unmarked(cell: str) -> str:
    """Without the marks with which spreadsheets keep a cell as text."""
    if cell.startswith(("=", "'")) and (kept := _KEPT_AS_TEXT.fullmatch(cell)):
        return kept[kept.lastindex or 0]
    return cell


def _as_row(number: int, cells: list[str], options: TableOptions) -> Row | None:
    """None for a blank row."""
    cells = list(map(tidy, cells))
    while cells and not cells[-1]:
        cells.pop()
    if not cells:
        return None
    mark = _COMMENT_MARK.match(cells[0])
    if mark and cells[0] not in (options.nodes or ()):
        return Row(number, [cells[0][mark.end() :], *cells[1:]], mark[0])
    return Row(number, list(map(_unmarked, cells)))


def _rows(table: Iterable[list[str]], first: int, options: TableOptions) -> Iterator[Row]:
    return filter(None, (_as_row(number, cells, options) for number, cells in enumerate(table, first)))


def _leaves_a_quote_open(line: str, delimiter: str) -> bool:
    return line.count('"') % 2 == 1 and bool(re.search(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*+\Z', line))


def _records(lines: Iterable[tuple[int, str]], delimiter: str, is_live: bool) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted cell. A line whose quote never closes stays undivided, and is refused."""
    held: list[tuple[int, str]] = []
    for number, line in lines:
        if held:
            held.append((number, line))
            if line.count('"') % 2 and not _leaves_a_quote_open(line, delimiter):
                yield held[0][0], " ".join(text for _, text in held)
                held = []
        elif not is_live and _leaves_a_quote_open(line, delimiter) and not line.startswith("#"):
            held = [(number, line)]
        else:
            yield number, line
    yield from held


def split_lines(
    lines: Iterable[tuple[int, str]], delimiter: str, options: TableOptions, *, is_live: bool = False
) -> Iterator[Row]:
    """In a live feed each line stands alone, so that one stray quote cannot swallow those after it."""
    for number, line in _records(lines, delimiter, is_live):
        line = line if line.isascii() else line.translate(_LOOKALIKES)
        if "#" in line or "//" in line:
            line = _COMMENT_AT_END.sub("", line)
        if delimiter == SPACES:
            cells = [quoted or word for quoted, word in _WORD.findall(line)]
        elif _leaves_a_quote_open(line, delimiter):
            cells = [line]
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(delimiter)
        if row := _as_row(number, cells, options):
            yield row


def text_grids(lines: Sequence[tuple[int, str]], name: str, options: TableOptions) -> list[Grid]:
    """One for each delimiter that the text may have."""
    used = (mark for mark in DELIMITERS if mark == SPACES or any(mark in line for _, line in lines))
    return [Grid(f"{name}, line", functools.partial(split_lines, lines, mark, options), mark) for mark in used]


def file_grids(path: StrPath, options: TableOptions) -> list[Grid]:
    """The sheets of a workbook, or the ways in which a text may be divided."""
    content, name = read_bytes(path), os.fsdecode(path)
    if is_workbook(content):
        return [
            Grid(f'{name}, sheet "{title}", row', functools.partial(_rows, table, 1, options), sheet=title)
            for title, table in read_sheets(content, name, options.sheet).items()
        ]
    lines = map(decode, plain_bytes(content, name, options.encoding).split(b"\n"))
    return text_grids(list(enumerate(lines, 1)), name, options)


def _as_text(cell: Any) -> str:
    if cell is None or str(cell) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(cell, timedelta) or timing.is_numpy(cell, "m"):
        return f"{timing.seconds(cell)}s"
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return Typed(repr(float(cell)).removesuffix(".0"))  # It may be an ID, such as 10.
    return str(timing.as_datetime(cell) if timing.is_date(cell) and not isinstance(cell, str) else cell)


def _under_headings(source: Any, name: str, headings: Sequence[str], least: int) -> list[Sequence[Any]]:
    if hasattr(source, "itertuples"):
        return [source.columns, *source.itertuples(index=False)]
    try:
        rows = [[] if isinstance(row, str) else list(row) for row in source]
    except TypeError:
        rows = [[]]
    if not all(least <= len(row) <= len(headings) for row in rows):
        raise refusal(f"{name}: give a file, a DataFrame, or rows of {', '.join(headings)}")
    return [headings[: max(map(len, rows), default=None)], *rows]


def open_grids(
    source: Any, name: str, options: TableOptions, headings: Sequence[str], least: int
) -> tuple[str, list[Grid]]:
    """Also gives a file's own name. Plain rows have `least` or more cells, in the order of `headings`."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source), file_grids(source, options)
    table = [list(map(_as_text, cells)) for cells in _under_headings(source, name, headings, least)]
    return name, [Grid(f"{name}, row", functools.partial(_rows, table, 0, options))]
