"""Takes the cells of an .xlsx workbook as text."""

from __future__ import annotations

import io
import re
import warnings
from datetime import date, datetime, time, timedelta
from typing import Any

from .._base import error, lib, refusal
from .numerals import Typed

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HALF_A_SECOND = timedelta(milliseconds=500)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def _text(value: object, number_format: str) -> str:
    """Excel keeps times as fractions of a day, so they are rounded to the second."""
    if isinstance(value, bool) or value is None:
        return "" if value is None else str(value)
    if isinstance(value, int | float):
        if bound := re.match(r'["\\]?([<>])', number_format):  # The cell shows <0.05, and holds 0.05.
            return f"{bound[1]}{value:.15e}"
        is_padded = re.fullmatch("00+", number_format) and value == int(value)
        return Typed(f"{int(value):0{len(number_format)}d}" if is_padded else f"{value:.15g}")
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


def _cells(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    table = [[_text(cell.value, cell.number_format or "") for cell in cells] for cells in sheet.iter_rows()]
    margin = min((next(n for n, cell in enumerate(cells) if cell) for cells in table if any(cells)), default=0)
    return [cells[margin:] for cells in table]


def read_sheets(content: bytes, name: str, title: str | None = None) -> dict[str, list[list[str]]]:
    """The rows of the sheet that the user named, or of each that is not hidden."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
            sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            wanted = title and title.casefold()
            chosen = [s for s in sheets if (s.title.casefold() == wanted if wanted else s.sheet_state == "visible")]
            found = {sheet.title: _cells(sheet) for sheet in chosen}
    except MemoryError:
        raise
    except Exception as failure:  # openpyxl passes on whatever its zip and XML readers raise.
        cause = f"{name} is damaged, has a password, or is not an .xlsx workbook ({failure})"
        raise error(lib.BTX_BAD_FILE, cause, "Save it again as .xlsx or CSV.") from None
    if wanted and not found:
        titles = ", ".join(sheet.title for sheet in sheets)
        raise refusal(f'{name} has no sheet "{title}"', f"Its sheets are: {titles}.")
    return found
