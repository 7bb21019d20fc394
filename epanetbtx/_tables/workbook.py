"""Takes the cells of an .xlsx workbook as text."""

from __future__ import annotations

import io
import itertools
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from .._base import Error, error, lib, refusal, words
from .cells import UNCOMPUTED
from .formats import as_shown
from .limits import MOST_BYTES, MOST_PACKING, too_large
from .merges import Cells, as_rows

ROWS_OF_A_HIDDEN_SHEET = 1000  # Enough to tell whether it has a table.
SMALL_WORKBOOK = 5_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HALF_A_SECOND = timedelta(milliseconds=500)


class Sheet(NamedTuple):
    title: str
    rows: list[tuple[int, list[str]]]
    is_hidden: bool


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def _text(value: object, number_format: str) -> str:
    """Excel keeps times as fractions of a day, so they are rounded to the second."""
    if isinstance(value, bool) or value is None:
        return "" if value is None else str(value)
    if isinstance(value, int | float):
        return as_shown(value, number_format)
    if isinstance(value, datetime) and value.year == 1900:  # 36:30 in a cell that is formatted as a time of day.
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        return f"{round(value.total_seconds())}s"
    if isinstance(value, time):
        return (datetime.combine(date.min, value) + _HALF_A_SECOND).strftime("%H:%M:%S")
    if isinstance(value, datetime):
        is_day = value.time() == time.min and "h" not in number_format.lower()
        return value.date().isoformat() if is_day else (value + _HALF_A_SECOND).isoformat(" ", "seconds")
    return str(value).strip()


def _check_size(archive: zipfile.ZipFile, packed: int, name: str) -> None:
    """No part unpacks to more than it declares, as zipfile stops there."""
    unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > MOST_BYTES:
        raise too_large(name, MOST_BYTES, "bytes when unpacked", "Save the table alone, as CSV.")
    if unpacked > max(SMALL_WORKBOOK, MOST_PACKING * packed):
        raise too_large(name, MOST_PACKING, "times its size when unpacked", "Save the table alone, as CSV.")


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Programs that cannot compute a formula may store 0 for it, and ask the spreadsheet to compute it on opening."""
    part = "xl/workbook.xml"
    return part in archive.namelist() and bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read(part)))


def _parser(sheet: Any, source: Any, awaits_calculation: bool) -> Any:
    """openpyxl's public rows have no merges, hide a formula that has no value, and are as wide as their formats."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    book = sheet.parent
    parser = WorkSheetParser(
        source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
    )
    parse_cell = parser.parse_cell

    def with_formulas(element: Any) -> Any:
        cell = parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            is_empty_text = element.get("t") == "str" and not awaits_calculation
            if (cell["value"] is None and not is_empty_text) or (cell["value"] == 0 and awaits_calculation):
                cell["value"] = UNCOMPUTED
        return cell

    parser.parse_cell = with_formulas
    return parser


def _without_empty_cells(xml: bytes) -> bytes:
    """A format on a whole column may leave a million, which are slow to parse. Without addresses they hold places."""
    if re.search(rb'<(?:c|row)(?:[/>]| (?!r="))', xml):
        return xml
    return re.sub(rb"<row [^<>]*+(?:(?<=/)>|></row>)", b"", re.sub(rb"<c [^<>]*+(?:(?<=/)>|></c>)", b"", xml))


def _read_sheet(sheet: Any, name: str, is_hidden: bool, awaits_calculation: bool) -> Sheet:
    from openpyxl.cell.read_only import ReadOnlyCell

    cells: Cells = {}
    with sheet._get_source() as source:
        parser = _parser(sheet, io.BytesIO(_without_empty_cells(source.read())), awaits_calculation)
        for number, row in itertools.islice(parser.parse(), ROWS_OF_A_HIDDEN_SHEET if is_hidden else None):
            for cell in (ReadOnlyCell(sheet, **each) for each in row if each["value"] is not None):
                if text := _text(cell.value, cell.number_format or ""):
                    cells.setdefault(number, {})[cell.column] = text
    merges = [merge.bounds for merge in parser.merged_cells.mergeCell] if parser.merged_cells else []
    return Sheet(sheet.title, as_rows(cells, merges, f'{name}, sheet "{sheet.title}"'), is_hidden)


def read_sheets(content: bytes, name: str, title: str | None = None) -> list[Sheet]:
    """The sheet that the user named, or else all of them."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(archive, len(content), name)
            awaits_calculation = _awaits_calculation(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
            sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False).worksheets
            found = [
                _read_sheet(sheet, name, not title and sheet.sheet_state != "visible", awaits_calculation)
                for sheet in sheets
                if not title or sheet.title.casefold() == title.casefold()
            ]
    except (MemoryError, Error):
        raise
    except Exception as failure:  # openpyxl passes on whatever its zip and XML readers raise.
        cause = f"{name} is damaged, has a password, or is not an .xlsx workbook ({failure})"
        raise error(lib.BTX_BAD_FILE, cause, "Save it again as .xlsx or CSV.") from None
    if title and not found:
        titles = words.some_of([sheet.title for sheet in sheets], 30)
        raise refusal(f'{name} has no sheet "{title}"', f"Its sheets are: {titles}.")
    return found
