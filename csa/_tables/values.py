"""Reads results: flags, words, concentrations and bounds."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from .numerals import NUMBER, Numerals, Typed
from .options import Options, Unreadable, Unsettled, option

_POSITIVE = {
    *("true", "t", "yes", "y", "positive", "pos", "+", "detected", "detect", "present", "alarm", "contaminated"),
    *("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "ja", "oui", "si", "sí", "sì", "sim"),
    *("positiv", "positif", "positivo", "positief"),
}
_NEGATIVE = {
    *("false", "f", "no", "n", "negative", "neg", "absent", "clean", "clear"),
    *("falsch", "faux", "falso", "onwaar", "nein", "non", "nee", "não", "negativ", "négatif", "negativo", "negatief"),
}
_NOT_DETECTED = re.compile(
    r"n[./]? ?[dn]\.?|(?:not|non|none|un)[- ]?detect(?:ed)?|b[dq]l|(?:<|below) ?(?:lo[dqr]|m?[dr]l)"
)
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "?", "--", "missing", "pending"}
_AMOUNT = re.compile(rf"(?:(<|>|nd ?<)=? ?)?({NUMBER}) ?(\D*)")
_MG_PER_L = {"mg/l": 1.0, "ppm": 1.0, "g/m3": 1.0, "g/l": 1e3, "ug/l": 1e-3, "ppb": 1e-3, "ng/l": 1e-6}
_UNIT = re.compile(rf"(?<![a-z])(?:{'|'.join(_MG_PER_L)})\b")


class Value(NamedTuple):
    detected: bool
    concentration: float = math.nan
    limit: float = math.nan


def _plain(text: str) -> str:
    return text.casefold().replace("\N{GREEK SMALL LETTER MU}", "u").replace("≤", "<").replace("≥", ">")


def unit_in(text: str) -> str:
    """The unit of concentration that a text names, or nothing."""
    found = _UNIT.search(_plain(text))
    return found[0] if found else ""


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_value(text: str) -> bool:
    word = _plain(text)
    amount = _AMOUNT.fullmatch(word)
    is_word = word in _POSITIVE or word in _NEGATIVE or _NOT_DETECTED.fullmatch(word)
    return bool(is_word or (amount and amount[3] in ("", *_MG_PER_L)))


def read_threshold(given: object) -> tuple[float, bool]:
    """In mg/L, and whether it came with a unit."""
    found = None if isinstance(given, bool) else re.fullmatch(r"([\d.,]+(?:e[-+]?\d+)?) ?(\D*)", _plain(str(given)))
    try:
        if found and math.isfinite(amount := float(found[1].replace(",", "."))):
            return _in_mg(amount, found[2]), bool(found[2])
    except (ValueError, KeyError):
        pass
    raise Unreadable(f'the threshold must be 0 or more, as in 0.05 or "50 ug/L", not {given!r}', "")


def _in_mg(amount: float, unit: str) -> float:
    scale = _MG_PER_L[unit or "mg/l"]
    # Rounded, so that 50 ug/L is exactly a threshold of 0.05 mg/L.
    return amount if scale == 1 else float(f"{amount * scale:.12g}")


class Values:
    def __init__(self, options: Options, numerals: Numerals) -> None:
        self._options, self._numerals = options, numerals
        self._has_plus = False

    def learn(self, cells: Collection[str]) -> None:
        self._has_plus |= "+" in cells
        self._numerals.learn(cells)

    def _word(self, text: str) -> bool | None:
        word = _plain(text)
        if word in _POSITIVE:
            return True
        return False if word in _NEGATIVE or _NOT_DETECTED.fullmatch(word) or (word == "-" and self._has_plus) else None

    def _is_blank(self, text: str) -> bool:
        return is_missing(text) or (text == "-" and not self._has_plus)

    def _amount(self, text: str, unit: str) -> tuple[str, float]:
        """The sign of a bound, if it is one, and the mg/L."""
        found = _AMOUNT.fullmatch(_plain(text))
        if not found or found[3] not in ("", *_MG_PER_L):
            advice = "Write 0 or 1, true or false, positive or negative, a concentration, <0.05 or ND."
            raise Unreadable(f'"{text}" is not a result', advice)
        number, unit = self._numerals.read(text if isinstance(text, Typed) else found[2]), found[3] or unit
        if number <= -1:
            raise Unreadable(f"{text} is not a result", "If it stands for a missing reading, leave it blank.")
        threshold = self._options.threshold
        if threshold and _MG_PER_L.get(unit, 1) != 1 and not self._options.threshold_has_unit:
            example = f'"{threshold:g} {unit}" or "{threshold:g} mg/L"'
            raise Unsettled(f"the results are in {unit}, and the threshold has no unit", f"Write it as {example}.")
        return (found[1] or "")[-1:], _in_mg(number, unit)

    def _flag(self, text: str) -> bool | None:
        if self._is_blank(text):
            return None
        if (word := self._word(text)) is not None:
            return word
        sign, number = self._amount(text, "")
        if sign or number not in (0, 1):
            raise Unreadable(f'"{text}" is not 0 or 1')
        return number == 1

    def is_flag(self, text: str) -> bool:
        return self._is_blank(text) or self._word(text) is not None or bool(re.fullmatch(r"[01](?:[.,]0*)?", text))

    def read(self, text: str, flag: str, limit: str, qualifier: str, unit: str) -> Value | None:
        """A result, from those of its columns that the table has. None is a missing reading."""
        if not text and not self.is_flag(flag):
            text, flag = flag, ""
        said, threshold = self._flag(flag), self._options.threshold
        own_limit = math.nan if self._is_blank(limit) else self._amount(limit, unit)[1]
        level = own_limit if threshold is None else threshold
        known_limit = level if level > 0 else math.nan
        mark = _plain(qualifier)
        is_below = mark in ("<", "u", "uj") or bool(_NOT_DETECTED.fullmatch(mark))
        if mark not in ("", "=", ">", "j") and not is_below:
            raise Unreadable(f'the qualifier "{qualifier}" is not known', "Use <, >, =, U, J or ND.")
        if self._is_blank(text):
            said = False if said is None and is_below else said
            return None if said is None else Value(said, limit=known_limit)
        if (word := self._word(text)) is not None:
            if said not in (None, word):
                raise Unreadable(f'"{flag}" and "{text}" disagree')
            return Value(word, limit=known_limit)

        sign, amount = self._amount(text, unit)
        if sign == "<" or is_below:
            if said:
                raise Unreadable(f'"{flag}" and "{qualifier}{text}" disagree')
            return Value(False, limit=max(amount, threshold or 0) or math.nan)
        if ">" in (sign, mark):
            if amount < level:
                raise Unreadable(f'"{text}" may be under or over the threshold of {level:g}')
            return Value(True, limit=known_limit)
        if said is not None and threshold is None:
            return Value(said, max(amount, 0), known_limit)
        if not math.isnan(level):
            return Value(amount >= level and amount > 0, max(amount, 0), known_limit)
        if amount in (0, 1) and not unit and not unit_in(text):
            return Value(amount == 1)
        advice = f"Say from what level it counts as positive, with {option('threshold', 'MG_PER_L')}."
        raise Unsettled(f'"{text}" is a concentration', advice)
