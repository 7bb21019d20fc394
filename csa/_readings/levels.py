"""The levels at which a result becomes positive, as the user gives them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from epanetbtx._internal import Beside, option, refusal, timing, units

USUAL_BASELINE_SECONDS = 86400.0
PERCENT, CONCENTRATION, CONDUCTIVITY = "%", "mg/l", "us/cm"
_MICROSIEMENS_PER_CM = {"us/cm": 1.0, "ms/cm": 1e3, "ms/m": 10.0, "ds/m": 1e3, "s/m": 1e4}
_WITH_ANOTHER_UNIT = re.compile(r"(?i)(.*[\d.]) ?([uµμmd]?(?:s|mhos?) ?/ ?c?m|ntu|fnu|mv)")


def rounded(number: float) -> float:
    """So that 1.0 less 0.3 is exactly 0.7."""
    return float(f"{number:.12g}")


def common_unit(unit: str) -> tuple[str, float]:
    """The unit in which results of this kind are compared, and how many of it one of these is."""
    if (milligrams := units.milligrams_per_litre(unit)) is not None:
        return CONCENTRATION, milligrams
    plain = re.sub("mhos?", "s", unit.casefold().replace("μ", "u").replace(" ", ""))
    return (CONDUCTIVITY, _MICROSIEMENS_PER_CM[plain]) if plain in _MICROSIEMENS_PER_CM else (plain, 1.0)


def with_own_unit(text: str, beside: Beside) -> tuple[str, Beside]:
    """Moves the unit of "520 uS/cm" beside it. A cell of a concentration needs no such help."""
    if not (found := _WITH_ANOTHER_UNIT.fullmatch(text)):
        return text, beside
    return found[1], beside._replace(unit=units.unit_in(found[2]) or found[2].casefold())


class Level(NamedTuple):
    amount: float
    unit: str
    """A common unit, PERCENT, or nothing for a plain number."""

    def __str__(self) -> str:
        return f"{self.amount:g} {self.unit}".strip()


def _level(text: str, decimal: str | None) -> Level | None:
    text = text.strip()
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    number, beside = (text[:-1], Beside(unit=PERCENT)) if text.endswith(PERCENT) else with_own_unit(text, Beside())
    if not (found := units.read_concentration(number, decimal)) or (found[1] and (beside.unit or sign < 0)):
        return None
    if not beside.unit:
        return Level(sign * found[0], CONCENTRATION if found[1] else "")
    unit, scale = common_unit(beside.unit)
    return Level(sign * rounded(found[0] * scale), unit)


def _threshold(given: float | str | None, decimal: str | None) -> Level | None:
    level = None if given is None else _level(str(given), decimal)
    if given is not None and (not level or level.unit == PERCENT or (level.amount < 0 and level.unit != "mv")):
        raise refusal(f'the threshold must be 0 or more, as in 0.05 or "50 ug/L", not {given!r}')
    return level


def _below(given: float | str | None, decimal: str | None) -> Level | None:
    level = None if given is None else _level(str(given), decimal)
    if given is not None and (not level or level.unit == PERCENT or (level.amount == 0 and level.unit != "mv")):
        advice = f"For a change from the baseline, use {option('fall', 'AMOUNT')}."
        raise refusal(f'below must be a level such as 0.2 or "200 ug/L", not {given!r}', advice)
    return level


def _change(name: str, given: float | str | None, decimal: str | None) -> Level | None:
    level = None if given is None else _level(str(given), decimal)
    if given is not None and (not level or level.amount <= 0):
        raise refusal(f'the {name} must be more than 0, as in 0.3, "300 ug/L" or "30%", not {given!r}')
    return level


@dataclass(frozen=True)
class Levels:
    threshold: Level | None
    below: Level | None
    fall: Level | None
    rise: Level | None
    baseline_seconds: float

    @classmethod
    def of(
        cls,
        threshold: float | str | None,
        below: float | str | None,
        fall: float | str | None,
        rise: float | str | None,
        baseline: timing.Time | None,
        decimal: str | None,
    ) -> Levels:
        changes = _change("fall", fall, decimal), _change("rise", rise, decimal)
        if baseline is not None and not any(changes):
            advice = f"Give {option('fall', 'AMOUNT')} or {option('rise', 'AMOUNT')}."
            raise refusal("there is a baseline, but no change from it that counts as positive", advice)
        length = USUAL_BASELINE_SECONDS if baseline is None else timing.duration(baseline, "baseline")
        return cls(_threshold(threshold, decimal), _below(below, decimal), *changes, length)

    def __post_init__(self) -> None:
        if len(self.units - {""}) > 1:
            raise refusal(f"the levels are in both {' and '.join(sorted(self.units - {''}))}", "Give them in one unit.")
        if self.below and self.threshold and self.below.amount >= self.threshold.amount:
            cause = f"every result is either under {self.below}, or at least the threshold of {self.threshold}"
            raise refusal(cause, "Give the low end of the normal band as below, and the high end as the threshold.")

    @property
    def units(self) -> set[str]:
        """Those of the levels that are not percentages."""
        return {level.unit for level in (self.threshold, self.below, self.fall, self.rise) if level} - {PERCENT}

    @property
    def needs_a_baseline(self) -> bool:
        return bool(self.fall or self.rise)

    @property
    def are_of_a_surrogate(self) -> bool:
        """Whether the results are a sign of the contaminant, and not its concentration."""
        return bool(self.below or self.needs_a_baseline or self.units - {"", CONCENTRATION})

    def as_json(self) -> dict[str, Any]:
        """By option. A level in mg/L is a plain number, as that means the same."""
        named = {"threshold": self.threshold, "below": self.below, "fall": self.fall, "rise": self.rise}
        saved: dict[str, Any] = {
            name: level and (level.amount if level.unit in ("", CONCENTRATION) else list(level))
            for name, level in named.items()
        }
        return saved | {"baseline": self.baseline_seconds if self.needs_a_baseline else None}
