"""Finds where a table begins and what divides its cells."""

from __future__ import annotations

import csv
import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from epanetbtx._internal import Typed, Unreadable, is_date, milligrams_per_litre, unit_in

from .headers import WITHOUT_HEADER, Layout, read_header, role_of, time_unit_in
from .options import Options
from .stamps import LIKELY_SECONDS, is_time
from .values import is_missing, is_value

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
MOST_ROWS_ABOVE = 200

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u2212\u2013\u2014", "-")
    | dict.fromkeys("\u200b\ufeff", "")
    | {"\u2019": "'", "\u201c": '"', "\u201d": '"'}
)
_COMMENT_MARK = re.compile(r"(?:#|//|%|;)+\s*")
_COMMENT_AT_END = re.compile(r'(?<=\S)\s+(?:#|//)\s[^",;\t]*$')
_WORD = re.compile(r'"([^"]*)"|((?:[<>] )?(?:[Nn]ot )?\S+(?: [(\[]\S*[)\]]| [AaPp][Mm]\b| [mµun]g/[Ll])?)')
_WITH_AN_AMOUNT = re.compile(r"\d ?(?:\S?g ?/|pp)")
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*)'|'([-+=@#%/\d].*)""")


class Row(NamedTuple):
    number: int
    cells: list[str]
    is_comment: bool = False


def _tidy(cell: str) -> str:
    return cell if isinstance(cell, Typed) else (cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip()


def _unmarked(cell: str) -> str:
    """Without the marks with which spreadsheets keep a cell as text."""
    if cell.startswith(("=", "'")) and (kept := _KEPT_AS_TEXT.fullmatch(cell)):
        return kept[kept.lastindex or 0]
    return cell


def as_row(number: int, cells: list[str], options: Options) -> Row | None:
    """None for a blank row."""
    while cells and not cells[-1]:
        cells.pop()
    if not cells:
        return None
    mark = _COMMENT_MARK.match(cells[0])
    if mark and cells[0] not in (options.nodes or ()):
        return Row(number, [cells[0][mark.end() :], *cells[1:]], True)
    return Row(number, list(map(_unmarked, cells)))


def sheet_rows(table: Iterable[list[str]], options: Options) -> list[Row]:
    return [row for number, cells in enumerate(table, 1) if (row := as_row(number, list(map(_tidy, cells)), options))]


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
    lines: Iterable[tuple[int, str]], delimiter: str, options: Options, *, is_live: bool = False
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
        if row := as_row(number, list(map(_tidy, cells)), options):
            yield row


def fitted(cells: list[str], layout: Layout, delimiter: str) -> list[str]:
    """The cells, one for each column."""
    if delimiter == SPACES and len(cells) > layout.width and layout.time_columns:
        first = layout.time_columns[-1]
        last = first + len(cells) - layout.width + 1
        if is_date(joined := " ".join(cells[first:last])):
            cells = [*cells[:first], joined, *cells[last:]]
    if len(cells) > layout.width and not cells[layout.width].startswith("#"):
        advice = "Put quotes around a value that has a comma." if delimiter == "," else "Correct that line."
        raise Unreadable(f"there are {len(cells)} cells, but {layout.width} columns", advice)
    if delimiter == SPACES and layout.across and 1 < len(cells) < layout.width:
        raise Unreadable("a value is missing, and spaces do not show which", "Write NA for a missing reading.")
    return cells + [""] * (layout.width - len(cells))


def is_data(row: Row, layout: Layout, delimiter: str) -> bool:
    try:
        cells = fitted(row.cells, layout, delimiter)
    except Unreadable:
        cells = row.cells + [""] * layout.width
    if layout.time_columns:
        return is_time(cells[layout.time_columns[0]])
    return any(is_value(cells[column]) for column in layout.across)


def _is_bare_reading(row: Row, delimiter: str) -> bool:
    try:
        node, time, value = fitted(row.cells, WITHOUT_HEADER, delimiter)[:3]
    except Unreadable:
        return False
    return bool(node) and is_time(time) and (is_value(value) or (bool(value) and is_missing(value)))


def _with_units(layout: Layout, row: Row) -> Layout | None:
    """The layout with what a row of units under the header adds, if the row is one, or a rule."""
    cells = row.cells + [""] * layout.width
    about_time = " ".join(cells[column] for column in layout.time_columns)
    is_format = bool(re.search(r"(?i)hh?:mm|yy", about_time))
    is_rule = not re.search(r"[^-=_ ]", "".join(cells))
    if any(map(is_time, cells)) or not (time_unit_in(about_time) or is_format or is_rule or any(map(unit_in, cells))):
        return None
    return dataclasses.replace(layout, time_unit=layout.time_unit or time_unit_in(about_time), units=tuple(cells))


def _in_a_comment(rows: Sequence[Row], index: int, delimiter: str, options: Options) -> Layout | None:
    """The header that a comment above the first reading holds, as NumPy and WST write it."""
    for comment in reversed(rows[max(index - 5, 0) : index]):
        cells = comment.cells[1:] if delimiter in (SPACES, "\t") and not comment.cells[0] else comment.cells
        layout = read_header(cells, options) if comment.is_comment and cells else None
        if layout and not layout.doubt and is_data(rows[index], layout, delimiter):
            may_be_prose = layout.across and delimiter == SPACES
            if not may_be_prose or (options.nodes or set()) >= set(layout.across.values()):
                is_bare = layout.roles == WITHOUT_HEADER.roles and not layout.time_unit
                return dataclasses.replace(layout, time_unit=LIKELY_SECONDS) if is_bare else layout
    return None


class Start(NamedTuple):
    number: int
    """Of the first row of readings."""
    layout: Layout


def find_start(rows: Sequence[Row], delimiter: str, options: Options) -> Start | None:
    """A title such as "Results in ug/L" gives the unit of the columns that name none."""
    if not (start := _find_start(rows, delimiter, options)):
        return None
    above = [row.cells for row in rows[: 5 * MOST_ROWS_ABOVE] if row.number < start.number]
    header, units = start.layout.header, start.layout.units
    titles = (" ".join(cells) for cells in above if tuple(cells) not in (header, units[: len(cells)]))
    named = {unit_in(_WITH_AN_AMOUNT.sub("", title)) for title in titles} - {""}
    if len(named) == 1 and milligrams_per_litre(unit := named.pop()) not in (1, None):
        return Start(start.number, dataclasses.replace(start.layout, titled_unit=unit))
    return start


def _find_start(rows: Sequence[Row], delimiter: str, options: Options) -> Start | None:
    """Skips titles and notes: a header counts only if readings follow it."""
    places = [index for index, row in enumerate(rows) if not row.is_comment][:MOST_ROWS_ABOVE]
    for place, index in enumerate(places):
        row, below = rows[index], [rows[later] for later in places[place + 1 : place + 4]]
        if layout := read_header(row.cells, options):
            if below and (with_units := _with_units(layout, below[0])):
                layout, below = with_units, below[1:]
            # A long table's header is unmistakable, even if its first reading is wrong.
            is_sure = "node" in layout.roles and not layout.across and not layout.doubt
            if below and (is_sure or is_data(below[0], layout, delimiter)):
                return Start(below[0].number, layout)
        elif layout := _in_a_comment(rows, index, delimiter, options):
            return Start(row.number, layout)
        elif _is_bare_reading(row, delimiter) and not (below and read_header(below[0].cells, options)):
            return _bare_start(row, rows[places[place - 1]] if place else None, delimiter)
    return None


def _bare_start(row: Row, above: Row | None, delimiter: str) -> Start:
    """What is above the first reading may be a title, but must not be a damaged reading or an unknown header."""
    if above and len(above.cells) == WITHOUT_HEADER.width:
        if is_time(above.cells[1]) or is_value(above.cells[2]):
            return Start(above.number, WITHOUT_HEADER)
        if delimiter != SPACES or role_of(above.cells[1]):
            doubt = f"the columns {', '.join(above.cells)} are not known"
            return Start(row.number, dataclasses.replace(WITHOUT_HEADER, doubt=doubt))
    return Start(row.number, WITHOUT_HEADER)


def find_delimiter(lines: Sequence[tuple[int, str]], options: Options) -> tuple[str, Start] | None:
    """The delimiter under which a table begins soonest."""
    found = []
    head = [line for line in lines if line[1].strip()][: 5 * MOST_ROWS_ABOVE]
    for delimiter in DELIMITERS:
        is_used = delimiter == SPACES or any(delimiter in line for _, line in head)
        if is_used and (start := find_start(list(split_lines(head, delimiter, options)), delimiter, options)):
            found.append((delimiter, start))
    return min(found, key=lambda pair: (pair[1].number, bool(pair[1].layout.doubt)), default=None)
