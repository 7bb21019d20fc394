"""Reads results: flags, words, concentrations and bounds."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from .._base.units import is_unit, milligrams_per_litre, unit_in
from .._base.unreadable import Unreadable, option
from .cells import is_error
from .numerals import NUMBER, Numerals, Typed

_POSITIVE = {
    *("true", "t", "yes", "y", "positive", "pos", "+", "detected", "detect", "present", "alarm", "contaminated"),
    *("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "ja", "oui", "si", "sí", "sì", "sim"),
    *("positiv", "positif", "positivo", "positief"),
}
_NEGATIVE = {
    *("false", "f", "no", "n", "negative", "neg", "absent", "clean", "clear", "ok", "normal"),
    *("falsch", "faux", "falso", "onwaar", "nein", "non", "nee", "não", "negativ", "négatif", "negativo", "negatief"),
}
_NOT_DETECTED = re.compile(
    r"n[./]? ?[dn]\.?|(?:not|non|none|un)[- ]?detect(?:ed)?|b[dq]l|(?:<|below) ?(?:lo[dqr]|m?[dr]l|[bn]g|l[dq])"
)
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "?", "--", "missing", "pending"}
_FAULT = re.compile(
    r"bad\w*(?: \w+)?|invalid|faulty?|offline|stale|rejected|comms? (?:fail(?:ure)?|loss)|i/o timeout|no data"
    r"|not (?:connected|sampled|analy[sz]ed|measured|tested)|calibrating|#(?:value!|div/0!|num!|ref!|nv)"
)
_AMOUNT = re.compile(rf"(?:(<|>|nd ?[<(]<?)=? ?)?({NUMBER})\)? ?([^\d ].*)?")
_QUALIFIER = re.compile(r"[<>≤≥]?=?|[ujbdehr][-+ujbdehr, ]{0,3}")


class Value(NamedTuple):
    detected: bool = False
    concentration: float = math.nan
    limit: float = math.nan
    span: tuple[float, float] | None = None
    """The least and the most that a result may be, if it is still to be compared with earlier ones."""


def _plain(text: str) -> str:
    return text.casefold().replace("≤", "<").replace("≥", ">")


def is_fault(text: str) -> bool:
    """What a control system or a laboratory writes for a reading that it does not have, or does not trust."""
    return bool(_FAULT.fullmatch(text.casefold())) or is_error(text)


def is_bound(text: str) -> bool:
    return _plain(text).removesuffix("=") in ("<", ">") or bool(_NOT_DETECTED.fullmatch(_plain(text)))


def is_qualifier(text: str) -> bool:
    return bool(_QUALIFIER.fullmatch(_plain(text)))


def is_rejection(qualifier: str) -> bool:
    return is_qualifier(qualifier) and "r" in qualifier.casefold()


def _parts(text: str) -> tuple[str, str, str] | None:
    """The sign of a bound, the number and the unit. A laboratory's U after the number is a <."""
    if not (found := _AMOUNT.fullmatch(_plain(text))):
        return None
    sign, after = "<" if (found[1] or "").startswith("n") else found[1] or "", found[3] or ""
    if after in ("u", "uj", "j"):
        return "<" if "u" in after else sign, found[2], ""
    return (sign, found[2], unit_in(after)) if not after or is_unit(after) else None


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING or is_fault(text)


def _said_by(text: str) -> bool | None:
    """Whether a word means positive or negative."""
    word = _plain(text)
    return True if word in _POSITIVE else False if word in _NEGATIVE or _NOT_DETECTED.fullmatch(word) else None


def is_value(text: str) -> bool:
    return _said_by(text) is not None or bool(_parts(text))


class Beside(NamedTuple):
    """What the rest of its row says about a result."""

    flag: str = ""
    limit: str = ""
    qualifier: str = ""
    unit: str = ""
    limit_unit: str = ""
    flag_is_detection: bool = False
    """As against an alarm, which has a level of its own."""
    analyte: str = ""
    """If the user or a tag named it."""


class Values:
    """Reads concentrations, in `unit`. A bound or a word gives NaN. A subclass may make more of them."""

    _advice = "Write a concentration, or leave it blank."

    def __init__(self, decimal: str | None, unit: str = "") -> None:
        self.numerals, self._unit = Numerals(decimal), unit
        self._has_plus = False

    def learn(self, cells: Collection[str]) -> None:
        self._has_plus |= "+" in cells
        self.numerals.learn(cells)

    def _word(self, text: str) -> bool | None:
        return False if text == "-" and self._has_plus else _said_by(text)

    def _is_blank(self, text: str) -> bool:
        return is_missing(text) or (text == "-" and not self._has_plus)

    def _is_flag(self, text: str) -> bool:
        return self._is_blank(text) or self._word(text) is not None or bool(re.fullmatch(r"[01](?:[.,]0*)?", text))

    def _highest_code(self, unit: str) -> float:
        """A number from here down stands for a missing reading."""
        return -1

    def _written(self, text: str, unit: str) -> tuple[str, float, str]:
        """The sign of a bound, if it is one, the number, and its own unit or else `unit`."""
        if not (found := _parts(text)):
            raise Unreadable(f'"{text}" is not a result', self._advice)
        number = self.numerals.read(Typed(found[1]) if isinstance(text, Typed) else found[1])
        if number <= self._highest_code(found[2] or unit):
            raise Unreadable(f"{text} is not a result", "If it stands for a missing reading, leave it blank.")
        return found[0], number, found[2] or unit

    def _amount(self, text: str, unit: str) -> tuple[str, float]:
        """The sign of a bound, if it is one, and the concentration."""
        sign, number, unit = self._written(text, unit)
        if (milligrams := milligrams_per_litre(unit or self._unit)) is None:
            raise Unreadable(f'the unit "{unit}" cannot be converted', "Use mg/L or ug/L.")
        return sign, number * (milligrams / (milligrams_per_litre(self._unit) or 1))

    def read(self, text: str, beside: Beside) -> Value | None:
        """None is a missing reading."""
        if not text and not self._is_flag(beside.flag):
            text, beside = beside.flag, beside._replace(flag="")
        mark = _plain(beside.qualifier)
        if not (is_qualifier(mark) or is_bound(mark) or self._is_blank(mark)):
            advice = f"Use <, >, U, J, R or ND, or leave its column out with {option('columns', 'ignore=NAME')}."
            raise Unreadable(f'the qualifier "{beside.qualifier}" is not known', advice)
        if is_fault(text) or is_fault(mark) or is_rejection(mark):
            return None
        is_below = (is_bound(mark) and ">" not in mark) or (is_qualifier(mark) and "u" in mark)
        return self._value(text, beside, "<" if is_below else ">" if ">" in mark else "")

    def _value(self, text: str, beside: Beside, bound: str) -> Value | None:
        """`bound` is the sign that the row's qualifier puts before the result."""
        if self._is_blank(text):
            return Value() if bound else None
        if self._word(text) is not None:
            return Value()
        sign, amount = self._amount(text, beside.unit)
        # Laboratories write their limit as the result of a sample in which they found nothing.
        if beside.flag_is_detection and (self._word(beside.flag) is False or beside.flag == "0"):
            limit = self._amount(beside.limit, beside.limit_unit or beside.unit)[1] if _parts(beside.limit) else 0
            bound = "<" if amount > 0 and amount >= limit else bound
        return Value() if sign or bound else Value(concentration=max(amount, 0))
