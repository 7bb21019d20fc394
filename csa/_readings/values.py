"""Reads results: flags, words, concentrations and bounds."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from epanetbtx._internal import (
    NUMBER,
    Numerals,
    Typed,
    Unreadable,
    Unsettled,
    in_mg_per_litre,
    is_unit,
    milligrams_per_litre,
    option,
    read_concentration,
    unit_in,
)

from .options import Options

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
    detected: bool
    concentration: float = math.nan
    limit: float = math.nan


def _plain(text: str) -> str:
    return text.casefold().replace("≤", "<").replace("≥", ">")


def is_fault(text: str) -> bool:
    """What a control system or a laboratory writes for a reading that it does not have, or does not trust."""
    return bool(_FAULT.fullmatch(text.casefold()))


def is_bound(text: str) -> bool:
    return _plain(text).removesuffix("=") in ("<", ">") or bool(_NOT_DETECTED.fullmatch(_plain(text)))


def is_qualifier(text: str) -> bool:
    return bool(_QUALIFIER.fullmatch(_plain(text)))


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


def is_value(text: str) -> bool:
    word = _plain(text)
    is_word = word in _POSITIVE or word in _NEGATIVE or _NOT_DETECTED.fullmatch(word)
    return bool(is_word or _parts(text))


def read_threshold(given: object) -> tuple[float, bool]:
    """In mg/L, and whether it came with a unit."""
    if found := read_concentration(str(given)):
        return found
    raise Unreadable(f'the threshold must be 0 or more, as in 0.05 or "50 ug/L", not {given!r}', "")


class Beside(NamedTuple):
    """What the rest of its row says about a result."""

    flag: str = ""
    limit: str = ""
    qualifier: str = ""
    unit: str = ""
    limit_unit: str = ""
    flag_is_detection: bool = False
    """As against an alarm, which has a level of its own."""


class Values:
    def __init__(self, options: Options, numerals: Numerals) -> None:
        self._options, self._numerals = options, numerals
        self._has_plus = False
        self._units: set[str] = set()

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
        if not (found := _parts(text)):
            advice = "Write 0 or 1, true or false, positive or negative, a concentration, <0.05 or ND."
            raise Unreadable(f'"{text}" is not a result', advice)
        number, unit = self._numerals.read(text if isinstance(text, Typed) else found[1]), found[2] or unit
        if number <= -1:
            raise Unreadable(f"{text} is not a result", "If it stands for a missing reading, leave it blank.")
        threshold = self._options.threshold
        self._check_unit(unit)
        if threshold and milligrams_per_litre(unit) not in (1, None) and not self._options.threshold_has_unit:
            example = f'"{threshold:g} {unit}" or "{threshold:g} mg/L"'
            raise Unsettled(f"the results are in {unit}, and the threshold has no unit", f"Write it as {example}.")
        return found[0], in_mg_per_litre(number, unit)

    def _check_unit(self, unit: str) -> None:
        """One that cannot be converted will do if the threshold, and every other result, is in it too."""
        if self._options.threshold is None or not unit:
            return
        self._units.add(unit if milligrams_per_litre(unit) is None else "mg/l")
        if len(self._units) > 1:
            cause = f"there are results in both {' and '.join(sorted(self._units))}"
            raise Unsettled(cause, "Keep the rows of one substance, in one unit.")
        if self._options.threshold_has_unit and self._units != {"mg/l"}:
            advice = f"Give the threshold as a plain number of {unit}."
            raise Unsettled(f"the results are in {unit}, which cannot be converted to mg/L", advice)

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

    def read(self, text: str, beside: Beside) -> Value | None:
        """None is a missing reading. Numbers that are not in mg/L decide the result, and are not kept."""
        value = self._read(text, beside)
        return Value(value.detected) if value and milligrams_per_litre(beside.unit) is None else value

    def _read(self, text: str, beside: Beside) -> Value | None:
        flag, limit, qualifier, unit = beside[:4]
        if not text and not self.is_flag(flag):
            text, flag = flag, ""
        mark = _plain(qualifier)
        if not (is_qualifier(mark) or is_bound(mark) or self._is_blank(mark)):
            advice = f"Use <, >, U, J, R or ND, or leave its column out with {option('columns', 'ignore=NAME')}."
            raise Unreadable(f'the qualifier "{qualifier}" is not known', advice)
        if is_fault(text) or is_fault(mark) or (is_qualifier(mark) and "r" in mark):
            return None
        is_below = (is_bound(mark) and ">" not in mark) or (is_qualifier(mark) and "u" in mark)
        said, threshold = self._flag(flag), self._options.threshold
        own_limit = math.nan if self._is_blank(limit) else self._amount(limit, beside.limit_unit or unit)[1]
        level = own_limit if threshold is None else threshold
        known_limit = level if level > 0 else math.nan
        if self._is_blank(text):
            said = False if said is None and is_below else said
            return None if said is None else Value(said, limit=known_limit)
        if (word := self._word(text)) is not None:
            if said not in (None, word):
                raise Unreadable(f'"{flag}" and "{text}" disagree')
            return Value(word, limit=known_limit)

        sign, amount = self._amount(text, unit)
        # Laboratories write their limit as the result of a sample in which they found nothing.
        if beside.flag_is_detection and said is False and not amount < own_limit:
            is_below |= amount >= (threshold or math.inf)
        if sign == "<" or is_below:
            if said:
                raise Unreadable(f'"{flag}" and "{qualifier}{text}" disagree')
            return Value(False, limit=max(amount, threshold or 0) or math.nan)
        if ">" in sign + mark:
            if amount < level:
                raise Unreadable(f'"{text}" may be under or over the threshold of {level:g}')
            return Value(True, limit=known_limit)
        if said is not None and threshold is None:
            return Value(said, max(amount, 0), known_limit)
        if not math.isnan(level):
            return Value(amount >= level and amount > 0, max(amount, 0), known_limit)
        if amount in (0, 1) and not unit_in(unit) and not unit_in(text):
            return Value(amount == 1)
        advice = f"Say from what level it counts as positive, with {option('threshold', 'MG_PER_L')}."
        raise Unsettled(f'"{text}" is a concentration', advice)
