"""Compares each result with the median of its sensor's earlier ones."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epanetbtx import Error
from epanetbtx._internal import Reason, error, lib, option

from .levels import PERCENT, Level, Levels, rounded
from .surrogates import Span, is_outside

if TYPE_CHECKING:
    from epanetbtx._internal import LeftOut, Measurement, OnBadRow

FEWEST_READINGS = 3
# These are in lengths of the baseline.
SHORTEST_HISTORY = 0.25
LONGEST_SILENCE = 0.25  # So that an outage does not empty the baseline.
KEPT = 2  # The excess is for rows that come late.
_COLUMNS = ("seconds", "clock", "values")


def no_baseline(name: str, levels: Levels) -> Error:
    hours = SHORTEST_HISTORY * levels.baseline_seconds / 3600
    cause = f"{name}: no sensor has a baseline yet, which takes {FEWEST_READINGS} earlier readings and {hours:g} h"
    return error(lib.BTX_BAD_FILE, cause, f"Give earlier readings too, or a shorter {option('baseline', 'LENGTH')}.")


def check_saved_baselines(saved: Any) -> None:
    """Raises KeyError, TypeError or ValueError."""
    for history in dict(saved).values():
        columns = [history[name] for name in _COLUMNS]
        numbers = [history["latest"], *(number for column in columns for number in column)]
        if len(set(map(len, columns))) > 1 or not all(map(math.isfinite, numbers)):
            raise ValueError("a baseline's parts do not fit together")


class _History:
    """A sensor's results that were not positive. Its clock stands still while it is, so no incident outlasts them."""

    def __init__(self, length: float, saved: Mapping[str, Any] | None = None) -> None:
        self._length = length
        self._seconds, self._clock, self._values = (array("d", saved[name] if saved else ()) for name in _COLUMNS)
        self._latest: float = saved["latest"] if saved else 0.0

    def median_before(self, seconds: float) -> float | Reason:
        end, clock = bisect_left(self._seconds, seconds), self._clock
        has_forgotten = clock and clock[0] > 0
        if has_forgotten and (not end or clock[end - 1] - self._length < clock[0]):
            return Reason.TOO_LATE
        if end < FEWEST_READINGS or seconds - self._seconds[0] < SHORTEST_HISTORY * self._length:
            return Reason.NO_BASELINE
        return float(np.median(self._values[bisect_right(clock, clock[end - 1] - self._length) : end]))

    def pass_over(self, seconds: float) -> None:
        self._latest = max(self._latest, seconds)

    def add(self, seconds: float, value: float) -> None:
        """A repeat counts once."""
        at = bisect_right(self._seconds, seconds)
        if value in self._values[bisect_left(self._seconds, seconds) : at]:
            return
        elapsed = min(max(seconds - self._latest, 0), LONGEST_SILENCE * self._length)
        self._clock.insert(at, self._clock[at - 1] + elapsed if at else 0)
        self._seconds.insert(at, seconds)
        self._values.insert(at, value)
        self.pass_over(seconds)
        forgotten = bisect_left(self._clock, self._clock[-1] - KEPT * self._length)
        del self._seconds[:forgotten], self._clock[:forgotten], self._values[:forgotten]

    def as_json(self) -> dict[str, Any]:
        columns = (self._seconds.tolist(), self._clock.tolist(), self._values.tolist())
        return {"latest": self._latest, **dict(zip(_COLUMNS, columns, strict=True))}


def _distance(change: Level | None, baseline: float) -> float:
    if change is None:
        return math.inf
    return abs(baseline) * change.amount / 100 if change.unit == PERCENT else change.amount


def _stand_in(span: Span) -> float:
    """A bound counts in a baseline as its own number."""
    return rounded(next(filter(math.isfinite, span)))


class Baselines:
    """Those of every sensor. A bound that may be on either side is refused, or else passed to `on_bad_row`."""

    def __init__(self, levels: Levels, on_bad_row: OnBadRow = None, saved: Mapping[str, Any] | None = None) -> None:
        self._levels, self._on_bad_row = levels, on_bad_row
        self._histories = {name: _History(levels.baseline_seconds, each) for name, each in dict(saved or {}).items()}

    def _has_changed(self, span: Span, baseline: float) -> bool | None:
        """The baseline itself is no change, even if it is 0 and the change is a percentage."""
        fallen = rounded(baseline - _distance(self._levels.fall, baseline))
        risen = rounded(baseline + _distance(self._levels.rise, baseline))
        lowest = min(math.nextafter(fallen, math.inf), baseline) if self._levels.fall else -math.inf
        return is_outside(
            span, lowest, max(risen, math.nextafter(baseline, math.inf)) if self._levels.rise else math.inf
        )

    def _judge(self, each: Measurement) -> Measurement | Reason | None:
        """None if it was skipped."""
        if (span := each.value.span) is None:
            return each
        if (sensor := each.tag or each.node) not in self._histories:
            self._histories[sensor] = _History(self._levels.baseline_seconds)
        history = self._histories[sensor]
        if not each.value.detected:
            if isinstance(baseline := history.median_before(each.seconds), Reason):
                if baseline is Reason.NO_BASELINE:
                    history.add(each.seconds, _stand_in(span))
                return baseline
            if (has_changed := self._has_changed(span, baseline)) is None:
                self._refuse(each, span, baseline)
                return None
            if not has_changed:
                history.add(each.seconds, _stand_in(span))
                return each
        history.pass_over(each.seconds)
        return each._replace(value=each.value._replace(detected=True))

    def _refuse(self, each: Measurement, span: Span, baseline: float) -> None:
        bound = f"{'<' if math.isinf(span[0]) else '>'}{_stand_in(span):g}"
        cause = f"{each.place}: {bound} may or may not be far enough from the baseline of {baseline:g}"
        failure = error(lib.BTX_BAD_FILE, cause, "Correct that line, or leave its result blank.")
        if self._on_bad_row is None:
            raise failure
        self._on_bad_row(failure)

    def judge_arrivals(self, found: Sequence[Measurement], left_out: LeftOut) -> list[Measurement]:
        """One by one, so that it does not matter where a feed is cut."""
        kept = []
        for each in found:
            if isinstance(outcome := self._judge(each), Reason):
                left_out.add(outcome, each.place)
            elif outcome:
                kept.append(outcome)
        return kept

    def judge_tables(self, tables: Sequence[tuple[Sequence[Measurement], LeftOut]]) -> list[Measurement]:
        """In order of time, though the rows keep their own. Any that are too late were judged in an earlier pass."""
        rows = [(each, left_out) for found, left_out in tables for each in found]
        by_time = sorted(enumerate(each for each, _ in rows), key=lambda row: (row[1].seconds, row[1].value.span or ()))
        outcomes = {index: self._judge(each) for index, each in by_time}
        kept = []
        for index, (each, left_out) in enumerate(rows):
            if (outcome := outcomes[index]) is Reason.NO_BASELINE:
                left_out.add(outcome, each.place)
            elif outcome and not isinstance(outcome, Reason):
                kept.append(outcome)
        return kept

    def as_json(self) -> dict[str, Any]:
        return {name: history.as_json() for name, history in self._histories.items()}
