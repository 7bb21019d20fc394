"""Numbers with a decimal point or comma, and perhaps marks between the thousands."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from .._base.unreadable import Unreadable, Unsettled, option

NUMBER = r"[-+]?(?:\d+(?:[.,' ]\d+)*[.,]?|[.,]\d+)(?:[eE][-+]?\d+)?"
_WHOLE_CELL = re.compile(NUMBER)
_IN_CELL = re.compile(rf"[<>=\s]*({NUMBER})[^\d:]*")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}


class Typed(str):
    """A cell that a spreadsheet holds as a number, so that its point is not in doubt."""

    unit = ""
    """What its format shows after the number."""


def shown_unit(cell: str) -> str:
    return cell.unit if isinstance(cell, Typed) else ""


def is_number(text: str) -> bool:
    return bool(_WHOLE_CELL.fullmatch(text))


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]


class Numerals:
    """Learns a table's decimal mark from the numbers that show it."""

    def __init__(self, decimal: str | None = None) -> None:
        self._given, self._shown = decimal, set[str]()
        self.commas_are_likely = False

    def learn(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if not isinstance(cell, Typed) and (found := _IN_CELL.fullmatch(cell)):
                marks = _marks_that_fit(found[1])
                self._shown.update(marks if len(marks) == 1 else ())

    @property
    def mark(self) -> str:
        """The one by which every number is read, or nothing if each must be looked at."""
        if self._given or len(self._shown) == 1:
            return self._given or next(iter(self._shown))
        return "" if self._shown or self.commas_are_likely else "."

    def read(self, text: str, *, is_seldom_fractional: bool = False) -> float:
        if isinstance(text, Typed):
            return float(text)
        marks = [mark for mark in _marks_that_fit(text) if self._given in (None, mark)]
        if len(marks) > 1 and re.search(r",\d+[eE]", text):
            marks = [","]  # Nobody marks the thousands before an exponent.
        if len(marks) > 1 and _EITHER_WAY.fullmatch(text):
            if len(self._shown) == 1:
                marks = list(self._shown)
            elif "," in text or self._shown or self.commas_are_likely or is_seldom_fractional:
                cause = f'"{text}" may be {text.replace(",", ".")} or {re.sub("[.,]", "", text)}'
                raise Unsettled(cause, f"Give the decimal mark with {option('decimal', 'point or comma')}.")
        if not marks:
            raise Unreadable(
                f'"{text}" is not a number' + (f' with the decimal mark "{self._given}"' * bool(self._given))
            )
        whole, _, fraction = text.partition(marks[0])
        number = float(re.sub("[.,' ]", "", whole) + ("." + fraction if fraction else ""))
        if not math.isfinite(number):
            raise Unreadable(f'"{text}" is too large')
        return number

    def plain(self, text: str) -> float:
        """For tables that take no options. NaN if the text is not a number."""
        try:
            return self.read(text) if is_number(text) else math.nan
        except Unsettled as failure:
            raise Unreadable(failure.cause, "Write it with no mark for thousands, and not 3 decimals.") from None
        except Unreadable:
            return math.nan
