"""Opens a table, whether text, a workbook, a DataFrame or rows, and divides it into numbered rows of text."""

from __future__ import annotations

import codecs
import csv
import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

from .._base import Error, StrPath, decode, error, lib, plain_bytes, read_bytes, refusal, timing
from .._base.text import wide_encoding
from .._base.unreadable import Unreadable
from .cells import LOOKALIKES, is_error, tidy
from .left_out import Reason
from .limits import LONGEST_CELL, MOST_BYTES, MOST_LINES, oversized_line, too_large
from .numerals import Typed
from .options import TableOptions
from .workbook import is_workbook, read_sheets

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
HEAD_ROWS, HEAD_CELLS, LEAST_HEAD_ROWS = 1000, 200_000, 8

_COMMENT_MARK = re.compile(r"(?:#|//|%|;)+\s*")
_COMMENT_AT_END = re.compile(r'(?<=\S)\s+(?:#|//)\s[^",;\t]*+$')
_BEFORE_EPANETS_COMMENT = re.compile(r"\s*+(?:[^\s;]++\s++)?[\d.:]++\s++[<>]?[-+.\deE]++\s*+(?=;)")
_WORD = re.compile(r'"([^"]*)"|((?:[<>] )?(?:[Nn]ot )?\S+(?: [(\[]\S*[)\]]| [AaPp][Mm]\b| [mµun]g/[Ll])?)')
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*)'|'([-+=@#%/\d].*)""")
_SUMMARY = re.compile(r"(?i)(?:(?:grand |sub)?totals?|sum|mean|average|count|m(?:in|ax)(?:imum)?):?")


class Row(NamedTuple):
    number: int
    cells: list[str]
    comment_mark: str = ""
    """What was taken off the first cell, if the row is a comment."""
    indent: int = 0
    ends_in_a_tab: bool = False

    @property
    def is_broken(self) -> bool:
        """It begins with a spreadsheet's error, which is no comment though it may have the mark of one."""
        return is_error(self.cells[0])

    @property
    def is_total(self) -> bool:
        return not self.comment_mark and bool(_SUMMARY.fullmatch(self.cells[0]))

    @property
    def is_remark(self) -> bool:
        """A lone cell such as "End of report"."""
        return len(self.cells) == 1 and not any(map(str.isdigit, self.cells[0])) and not self.is_broken


class Grid(NamedTuple):
    """One way to see a source as rows."""

    place: str
    """Names the source in messages, and is followed by a row's number."""
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    sheet: str = ""
    is_hidden: bool = False

    @property
    def is_file(self) -> bool:
        return bool(self.delimiter or self.sheet)

    @property
    def reason_to_leave(self) -> Reason:
        return Reason.HIDDEN_SHEET if self.is_hidden else Reason.OTHER_SHEET

    def head(self) -> list[Row]:
        """The rows among which a table must begin."""
        rows, cells = list[Row](), 0
        for row in self.rows():
            rows.append(row)
            cells += len(row.cells)
            if len(rows) == HEAD_ROWS or (cells > HEAD_CELLS and len(rows) >= LEAST_HEAD_ROWS):
                break
        return rows

    def place_of(self, row: Row) -> str:
        return f"{self.place} {row.number}"

    def refusal(self, row: Row, failure: Unreadable) -> Error:
        code = failure.code or (lib.BTX_BAD_FILE if self.is_file else lib.BTX_BAD_ARGUMENT)
        return error(code, f"{self.place_of(row)}: {failure.cause}", failure.advice)


def _unmarked(cell: str) -> str:
    """Without the marks with which spreadsheets keep a cell as text."""
    if cell.startswith(("=", "'")) and (kept := _KEPT_AS_TEXT.fullmatch(cell)):
        return kept[kept.lastindex or 0]
    return cell


def _as_row(number: int, cells: list[str], options: TableOptions, indent: int = 0) -> Row | None:
    """None for a blank row, or the fence round a table that was copied from Markdown."""
    cells = list(map(tidy, cells))
    while cells and not cells[-1]:
        cells.pop()
    if not cells or (len(cells) == 1 and cells[0].startswith("```")):
        return None
    mark = _COMMENT_MARK.match(cells[0])
    if mark and cells[0] not in (options.nodes or ()) and not is_error(cells[0]):
        return Row(number, [cells[0][mark.end() :], *cells[1:]], mark[0])
    return Row(number, list(map(_unmarked, cells)), "", indent)


def _rows(table: Iterable[tuple[int, list[str]]], options: TableOptions) -> Iterator[Row]:
    return filter(None, (_as_row(number, cells, options) for number, cells in table))


def _leaves_a_quote_open(line: str, delimiter: str) -> bool:
    return line.count('"') % 2 == 1 and bool(re.search(rf'(?:^|{re.escape(delimiter)}) {{0,80}}"(?:[^"]|"")*+\Z', line))


def _is_like_a_row(line: str, first: str, delimiter: str) -> bool:
    """Whether a line within a quoted cell has numbers where the cell's own row has. Then the quote is a stray one."""
    ours, theirs = (re.sub(r'"[^"]*"', "", text).partition('"')[0].split(delimiter) for text in (first, line))
    places = [at for at, cell in enumerate(ours[:-1]) if any(map(str.isdigit, cell))]
    return len(places) > 1 and len(theirs) >= len(ours) - 1 and all(any(map(str.isdigit, theirs[at])) for at in places)


def _records(lines: Iterable[tuple[int, str]], delimiter: str, is_live: bool) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted cell. A line whose quote never closes stays undivided, and is refused."""
    held: list[tuple[int, str]] = []
    for number, line in lines:
        if held:
            held.append((number, line))
            if line.count('"') % 2 and not _leaves_a_quote_open(line, delimiter):
                is_stray = any(_is_like_a_row(text, held[0][1], delimiter) for _, text in held[1:])
                yield from held if is_stray else [(held[0][0], " ".join(text for _, text in held))]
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
    is_plain = re.compile(rf"\w[-+\w.,:/ {delimiter}]*+", re.ASCII).fullmatch
    for number, line in _records(lines, delimiter, is_live):
        if delimiter != SPACES and is_plain(line) and "//" not in line:  # Most lines, which need none of the care.
            cells = list(map(str.strip, line.split(delimiter))) if " " in line else line.split(delimiter)
            if cells[-1] and (len(line) <= LONGEST_CELL or max(map(len, cells)) <= LONGEST_CELL):
                yield Row(number, cells)
                continue
        line = line if line.isascii() else line.translate(LOOKALIKES)
        if ("#" in line or "//" in line) and (remark := _COMMENT_AT_END.search(line, max(len(line) - LONGEST_CELL, 0))):
            line = line[: remark.start()]
        if ";" in line and delimiter in (SPACES, "\t") and (sample := _BEFORE_EPANETS_COMMENT.match(line)):
            line = sample[0]
        if delimiter == SPACES:
            cells = [quoted or word for quoted, word in _WORD.findall(line)]
        elif _leaves_a_quote_open(line, delimiter):
            cells = [line]
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(delimiter)
        indent = len(line[: len(line) - len(line.lstrip())].expandtabs()) if line[:1].isspace() else 0
        if row := _as_row(number, cells, options, indent):
            yield row._replace(ends_in_a_tab=True) if line.endswith("\t") else row


def text_grids(lines: Sequence[tuple[int, str]], name: str, options: TableOptions) -> list[Grid]:
    """One for each delimiter that the text may have."""
    used = (mark for mark in DELIMITERS if mark == SPACES or any(mark in line for _, line in lines))
    return [Grid(f"{name}, line", functools.partial(split_lines, lines, mark, options), mark) for mark in used]


def _ended_lines(content: bytes, name: str, encoding: str | None) -> bytes:
    """The file may end in the middle of a character."""
    if encoding := encoding or wide_encoding(content):
        with suppress(UnicodeError):
            content, encoding = codecs.getincrementaldecoder(encoding)().decode(content).encode(), None
    content = plain_bytes(content, name, encoding)
    return content[: content.rfind(b"\n") + 1]


def file_grids(
    path: StrPath, options: TableOptions, most_lines: int = MOST_LINES, *, is_growing: bool = False
) -> list[Grid]:
    """The sheets of a workbook, or the ways in which a text may be divided. One that grows loses an unended line."""
    content, name = read_bytes(path, most=MOST_BYTES + 1), os.fsdecode(path)
    if len(content) > MOST_BYTES:
        raise too_large(name, MOST_BYTES, "bytes")
    if is_workbook(content):
        return [
            Grid(f'{name}, sheet "{title}", row', functools.partial(_rows, table, options), "", title, is_hidden)
            for title, table, is_hidden in read_sheets(content, name, options.sheet)
        ]
    content = (_ended_lines if is_growing else plain_bytes)(content, name, options.encoding)
    if content.count(b"\n") > most_lines:
        raise too_large(name, most_lines, "lines")
    lines = [(number, decode(line)) for number, line in enumerate(content.split(b"\n"), 1) if line]
    for number, line in lines:
        if failure := oversized_line(name, number, line):
            raise failure
    return text_grids(lines, name, options)


def as_text(cell: Any) -> str:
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
    table = [list(map(as_text, cells)) for cells in _under_headings(source, name, headings, least)]
    return name, [Grid(f"{name}, row", functools.partial(_rows, list(enumerate(table)), options))]
