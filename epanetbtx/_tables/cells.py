"""The text of a cell: made plain, and told from what a spreadsheet leaves where it has no value."""

from __future__ import annotations

import re
import unicodedata

from .._base.unreadable import Unreadable
from .limits import LONGEST_CELL
from .numerals import Typed

UNCOMPUTED = "(a formula with no computed value)"
LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u2212\u2013\u2014", "-")
    | dict.fromkeys("\u200b\ufeff", "")
    | {"\u2019": "'", "\u201c": '"', "\u201d": '"'}
)
_FULL_WIDTH_NUMBER = re.compile(r"[\uff1c\uff1e]?\d*[\uff0e\uff1a][\d\uff1a]+|[\uff1c\uff1e][\d.]+")
# Each language has its own words, but nearly all are capitals between # and ! or ?, or letters round a stroke.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d_][\w/.]*[!?]|#[^\W\d_]{1,2}/[^\W\d_]{1,2}"
    r"|#(?:NV|YOK|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI|GETTING_DATA)"
)
_NUMBERED_ERROR = re.compile(r"(?i)(?:err(?:or|eur|ore|o)?|fehler|fout|chyba) ?: ?[57]\d\d")


def tidy(cell: str) -> str:
    if isinstance(cell, Typed):
        return cell
    if not cell.isascii():
        cell = cell.translate(LOOKALIKES).strip()
        if _FULL_WIDTH_NUMBER.fullmatch(cell):
            cell = unicodedata.normalize("NFKC", cell)
    cell = cell.strip()
    return cell if len(cell) <= LONGEST_CELL else f"{cell[:LONGEST_CELL]}..."


def is_error(cell: str) -> bool:
    """Such as #REF!, #N/A, #WERT! or Err:502."""
    if cell.startswith("#"):
        return cell == cell.upper() and bool(_ERROR.fullmatch(cell))
    return ":" in cell and bool(_NUMBERED_ERROR.fullmatch(cell))


def uncomputed() -> Unreadable:
    advice = "Open the workbook in a spreadsheet, recalculate it and save it."
    return Unreadable("a cell has a formula that no spreadsheet has computed", advice)
