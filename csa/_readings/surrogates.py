"""Reads results that are only a sign of the contaminant, such as chlorine or conductivity."""

from __future__ import annotations

import math
import re
from typing import TypeAlias

from epanetbtx._internal import Beside, Unreadable, Unsettled, Value, Values, is_bound

from .levels import CONCENTRATION, CONDUCTIVITY, Levels, common_unit, rounded, with_own_unit

Span: TypeAlias = tuple[float, float]
"""The least and the most that a result may be. They differ only for a bound."""
HIGHEST_CODE_AMONG_NEGATIVES = -999


def is_outside(span: Span, lowest: float, too_high: float) -> bool | None:
    """Whether a result is under `lowest`, or at least `too_high`. None if it may be either."""
    least, most = span
    if most < lowest or least >= too_high:
        return True
    return False if least >= lowest and (most < too_high or too_high == math.inf) else None


class Surrogates(Values):
    """Keeps no concentration and no limit. `units_seen` may be shared with other tables."""

    _advice = "Write a number, a bound such as <0.05, or ND."

    def __init__(self, decimal: str | None, levels: Levels, units_seen: set[str]) -> None:
        super().__init__(decimal)
        self._levels, self._units_seen = levels, units_seen
        self._lowest = levels.below.amount if levels.below else -math.inf
        self._too_high = levels.threshold.amount if levels.threshold else math.inf

    def _highest_code(self, unit: str) -> float:
        may_be_negative = unit == "mv" or "mv" in self._levels.units or -math.inf < self._lowest < 0
        return HIGHEST_CODE_AMONG_NEGATIVES if may_be_negative else super()._highest_code(unit)

    def _scale(self, unit: str) -> float:
        """What brings a result to the unit of the levels."""
        stated, has_plain = next(iter(self._levels.units - {""}), ""), "" in self._levels.units
        if not unit:
            self._units_seen.add("")
            if stated == CONDUCTIVITY or (CONDUCTIVITY in self._units_seen and not has_plain):
                cause = "the results name no unit, so they may be in uS/cm or mS/cm"
                raise Unsettled(cause, "Name it in the header or the tags, or give each level as a plain number.")
            return 1.0
        kind, scale = common_unit(unit)
        if stated not in ("", kind):
            advice = f"Give each level as a plain number of {unit}."
            raise Unsettled(f"the results are in {unit}, which cannot be converted to {stated}", advice)
        if has_plain and scale != 1:
            if stated or kind == CONCENTRATION:
                cause = f"the results are in {unit}, and a level has no unit"
                raise Unsettled(cause, f'Write each level with its unit, as in "200 {unit}".')
            kind, scale = unit, 1.0
        self._units_seen.add(kind)
        others = self._units_seen - {kind} - (set() if kind == CONDUCTIVITY and not has_plain else {""})
        if others:
            cause = f"there are results in both {min(others) or 'no unit'} and {kind}"
            raise Unsettled(cause, "Keep the rows of one analyte, and name the unit of each result and each level.")
        return scale

    def _amount(self, text: str, unit: str) -> tuple[str, float]:
        text, beside = with_own_unit(text, Beside(unit=unit))
        sign, number, unit = self._written(text, beside.unit)
        return sign, rounded(number * self._scale(unit))

    def _not_detected(self, beside: Beside) -> Span:
        """With no limit, it is taken as none at all."""
        if self._is_blank(beside.limit):
            return 0.0, 0.0
        return -math.inf, math.nextafter(self._amount(beside.limit, beside.limit_unit or beside.unit)[1], -math.inf)

    def _span(self, text: str, beside: Beside, bound: str) -> Span:
        sign, amount = self._amount(text, beside.unit)
        # Laboratories write their limit as the result of a sample in which they found nothing.
        if not (sign := sign or bound) and beside.flag_is_detection and self._flag(beside.flag) is False:
            sign = "<"
        may_be_equal = re.search("[=≤≥]", text + beside.qualifier)
        if sign == "<":
            return -math.inf, amount if may_be_equal else math.nextafter(amount, -math.inf)
        if sign == ">":
            return amount if may_be_equal else math.nextafter(amount, math.inf), math.inf
        return amount, amount

    def _flag(self, text: str) -> bool | None:
        if self._is_blank(text) or not self._is_flag(text):
            return None
        return text.startswith("1") if (word := self._word(text)) is None else word

    def _value(self, text: str, beside: Beside, bound: str) -> Value | None:
        if self._is_blank(text):
            said = self._flag(beside.flag)
            if bound != "<" and not (beside.flag_is_detection and said is False):
                # An alarm is about the contaminant. That a laboratory detected chlorine says nothing.
                return None if said is None or beside.flag_is_detection else Value(said)
            span = self._not_detected(beside)
        else:
            is_a_word = self._word(text) is False and is_bound(text)
            span = self._not_detected(beside) if is_a_word else self._span(text, beside, bound)
        if (is_positive := is_outside(span, self._lowest, self._too_high)) is None:
            level = self._lowest if span[0] < self._lowest <= span[1] else self._too_high
            written = text if text[:1] in ("<", ">") else f"{beside.qualifier} {text}".strip() or beside.flag
            raise Unreadable(f'"{written}" may be under or over the level of {level:g}')
        return Value(is_positive, span=span)
