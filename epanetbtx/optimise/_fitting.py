"""Least squares for a few rates that cannot be negative, with intervals from the profile of the likelihood.

Transfer to the wall caps a wall coefficient's effect, and rates end at zero, so a standard error would mislead.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from .._base.lazy import optimize
from ._problem import Floats

CONFIDENCE = 0.95
LARGEST = 1000.0  # Times the typical rate. An interval that gets this far has no end.
DIFFERENCE = 2e-3  # The engine keeps rates in single precision.


class Fit:
    """The rates, in units of their typical values, that make `errors(rates)` least."""

    def __init__(self, errors: Callable[[Floats], Floats], count: int) -> None:
        self._errors = functools.cache(lambda rates: errors(np.array(rates)))
        self.rates = np.ones(count)

    def errors(self, rates: Floats) -> Floats:
        return self._errors(tuple(rates))

    def slopes(self, rates: Floats, free: list[int] | None = None) -> Floats:
        """A row for each sample, and a column for each rate that is free."""
        steps = np.diag(DIFFERENCE * (rates + 0.1))[slice(None) if free is None else free]
        return np.column_stack([(self.errors(rates + step) - self.errors(rates)) / step.sum() for step in steps])

    def _least(self, start: Floats, free: list[int], tolerance: float) -> Floats:
        def placed(values: Floats) -> Floats:
            rates = start.copy()
            rates[free] = values
            return rates

        if not free:
            return start
        found = optimize.least_squares(
            lambda values: self.errors(placed(values)),
            start[free],
            lambda values: self.slopes(placed(values), free),
            bounds=(0, LARGEST),
            method="dogbox",
            x_scale="jac",
            ftol=tolerance,
            xtol=1e-5,
            gtol=None,
        )
        return placed(found.x)

    def solve(self) -> None:
        self.rates = self._least(self.rates, list(range(len(self.rates))), 1e-7)
        errors, slopes = self.errors(self.rates), self.slopes(self.rates)
        self._freedom = len(errors) - len(self.rates)
        self._least_sum = float(errors @ errors)
        self._variance = max(self._least_sum / self._freedom, 1e-14)
        information = slopes.T @ slopes
        self.covariance = self._variance * np.linalg.inv(information + 1e-14 * np.diag(np.diag(information) + 1e-100))

    def interval(self, which: int) -> tuple[float, float]:
        """The rates that fit nearly as well as the best, with the others fitted anew. The upper may be infinite."""
        return self._end(which, 0.0), self._end(which, LARGEST)

    def _end(self, which: int, bound: float) -> float:
        from scipy.special import stdtrit

        best, quantile = float(self.rates[which]), float(stdtrit(self._freedom, (1 + CONFIDENCE) / 2))
        others, latest = [other for other in range(len(self.rates)) if other != which], self.rates.copy()

        @functools.cache
        def excess(rate: float) -> float:
            latest[which] = rate
            latest[:] = self._least(latest, others, 0.02 / self._freedom) if rate != best else self.rates
            errors = self.errors(latest)
            return math.sqrt(max(float(errors @ errors) - self._least_sum, 0) / self._variance) - quantile

        inside, reach = best, min(quantile * math.sqrt(self.covariance[which, which]), (best + 0.1) / 2)
        while inside != bound:
            outside = float(np.clip(best + math.copysign(reach, bound - best), 0, LARGEST))
            if excess(outside) > 0:
                return float(optimize.brentq(excess, inside, outside, xtol=0.01 * abs(outside - inside)))
            inside, reach = outside, 2.5 * reach
        return math.inf if bound else 0.0
