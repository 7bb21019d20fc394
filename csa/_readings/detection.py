"""Decides whether each result is positive, from its words, flags and limits, and the user's threshold."""

from __future__ import annotations

import math

from epanetbtx._internal import Beside, Unreadable, Unsettled, Value, Values, is_no_concentration, option, units

from .levels import with_own_unit


class Detections(Values):
    _advice = "Write 0 or 1, true or false, positive or negative, a concentration, <0.05 or ND."

    def __init__(self, decimal: str | None, threshold: float | None, threshold_has_unit: bool) -> None:
        super().__init__(decimal)
        self._threshold, self._threshold_has_unit, self._units = threshold, threshold_has_unit, set[str]()

    def _amount(self, text: str, unit: str) -> tuple[str, float]:
        sign, number, unit = self._written(text, unit)
        self._check_unit(unit)
        threshold = self._threshold
        if threshold and units.milligrams_per_litre(unit) not in (1, None) and not self._threshold_has_unit:
            example = f'"{threshold:g} {unit}" or "{threshold:g} mg/L"'
            raise Unsettled(f"the results are in {unit}, and the threshold has no unit", f"Write it as {example}.")
        return sign, units.in_mg_per_litre(number, unit)

    def _check_unit(self, unit: str) -> None:
        """One that cannot be converted will do if the threshold, and every other result, is in it too."""
        if self._threshold is None or not unit:
            return
        self._units.add(unit if units.milligrams_per_litre(unit) is None else "mg/l")
        if len(self._units) > 1:
            cause = f"there are results in both {' and '.join(sorted(self._units))}"
            raise Unsettled(cause, "Keep the rows of one substance, in one unit.")
        if self._threshold_has_unit and self._units != {"mg/l"}:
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

    def read(self, text: str, beside: Beside) -> Value | None:
        """Numbers that are not in mg/L decide the result, and are not kept."""
        if self._threshold is not None:
            text, beside = with_own_unit(text, beside)
        value = super().read(text, beside)
        is_kept = units.milligrams_per_litre(beside.unit) is not None and not is_no_concentration(beside.analyte)
        return Value(value.detected) if value and not is_kept else value

    def _value(self, text: str, beside: Beside, bound: str) -> Value | None:
        flag, limit, qualifier, unit = beside[:4]
        said, threshold, is_below = self._flag(flag), self._threshold, bound == "<"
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
        if ">" in (sign, bound):
            if amount < level:
                raise Unreadable(f'"{text}" may be under or over the threshold of {level:g}')
            return Value(True, limit=known_limit)
        if said is not None and threshold is None:
            return Value(said, max(amount, 0), known_limit)
        if not math.isnan(level):
            return Value(amount >= level and amount > 0, max(amount, 0), known_limit)
        if amount in (0, 1) and not units.unit_in(unit) and not units.unit_in(text):
            return Value(amount == 1)
        advice = f"Say from what level it counts as positive, with {option('threshold', 'CONCENTRATION')}."
        raise Unsettled(f'"{text}" is a concentration', advice)
