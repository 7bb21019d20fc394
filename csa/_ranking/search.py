"""Finds one source, two and three. Each is weighed on the readings that the others do not explain."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from epanetbtx._internal import Progress

from .likelihood import Emissions, Filtered, Floats, Mask
from .screening import has_a_plume
from .tracking import MOST_SOURCES, Flows
from .weighing import Fit, Weighing, scenarios

MOST_ROUNDS = 2
HOPELESS = 9.0  # A further source that lowers the log evidence by this is not refined.
MOST_EXAMPLES = 6


@dataclass(frozen=True)
class Explanation:
    """So many sources, taken together."""

    fits: list[Fit]
    log_evidence: Floats
    """By scenario, without the prior of that number of sources."""


class Search:
    def __init__(self, emissions: Emissions, flows: Flows, until: float, progress: Progress = None) -> None:
        self.emissions, self._flows, self._until, self._progress = emissions, flows, until, progress
        self.used = emissions.question.seconds <= until
        self.scenarios = scenarios(emissions.question)
        self.log_priors = np.log([each.prior for each in self.scenarios])
        self._weighings: dict[bytes, Weighing] = {}
        self._fits: dict[bytes, Fit] = {}

    def _weighing(self, used: Mask) -> Weighing:
        if (key := used.tobytes()) not in self._weighings:
            self._weighings[key] = Weighing(self.emissions, self._flows, used, self._until)
        return self._weighings[key]

    def _explained(self, fits: list[Fit]) -> Mask:
        """By source, what its likeliest node explains."""
        best = (np.logaddexp.reduce(fit.log_evidence + self.log_priors, axis=1).argmax() for fit in fits)
        found = [fit.explains[row] & self.used for fit, row in zip(fits, best, strict=True)]
        return np.array(found, bool).reshape(len(fits), len(self.used))

    def _fit_beside(self, others: list[Fit]) -> Fit | None:
        used = self.used & ~self._explained(others).any(axis=0)
        if (key := used.tobytes()) not in self._fits:
            if others and not has_a_plume(self.emissions, used):
                return None
            self._fits[key] = self._weighing(used).fit(None if others else self._progress)
        return self._fits[key] if len(self._fits[key].nodes) or not others else None

    def _together(self, fits: list[Fit]) -> Explanation:
        """Each fit has all the readings that no source explains, and none has those that several do."""
        counted = np.sum([fit.used for fit in fits], axis=0)
        rest = counted == len(fits)
        days = {each.day: Filtered(self.emissions, rest, each.day.spells).log_likelihood for each in self.scenarios}
        shared = np.log(self.emissions.if_wet[self.used & (counted == 0)]).sum() + math.lgamma(len(fits) + 1)
        repeated = (len(fits) - 1) * np.array([days[each.day] for each in self.scenarios])
        return Explanation(fits, np.sum([fit.total for fit in fits], axis=0) + shared - repeated)

    def total(self, explanation: Explanation) -> float:
        return float(np.logaddexp.reduce(explanation.log_evidence + self.log_priors))

    def _one_more(self, fewer: Explanation) -> Explanation | None:
        """The new source given the others, and then each of them again in turn."""
        if not (added := self._fit_beside(fewer.fits)):
            return None
        gain = np.logaddexp.reduce(fewer.log_evidence + added.total - added.log_unseen + self.log_priors)
        if gain < self.total(fewer) - HOPELESS:
            return None
        fits = [*fewer.fits, added]
        for turn in range(MOST_ROUNDS * len(fits) - 1):
            place = turn % len(fits)
            if not (again := self._fit_beside(fits[:place] + fits[place + 1 :])):
                return None
            fits[place] = again
        return self._together(fits)

    def explanations(self) -> list[Explanation]:
        """With one source, and with more as long as positive readings are left."""
        first = self._fit_beside([])
        assert first is not None
        found = [Explanation([first], first.total)]
        while len(first.nodes) and len(found) < MOST_SOURCES and (more := self._one_more(found[-1])):
            found.append(more)
            if self.total(more) < self.total(found[-2]):
                break
        return found

    def faults(self, explanation: Explanation) -> Floats:
        """The chance that each sensor has failed, from the likeliest few nodes and scenarios of each source."""
        by_source = []
        for fit in explanation.fits:
            log_shares = (
                fit.log_evidence - np.nan_to_num(fit.total, neginf=0) + explanation.log_evidence + self.log_priors
            )
            shares = np.exp(log_shares - np.logaddexp.reduce(log_shares, axis=None))
            order = np.argsort(-shares, axis=None, kind="stable")
            # Evenly spaced in the posterior, so that each stands for an equal part of it.
            places = np.searchsorted(shares.flat[order].cumsum(), (np.arange(MOST_EXAMPLES) + 0.5) / MOST_EXAMPLES)
            picked, counts = np.unique(order[places], return_counts=True)
            weighing, pairs = self._weighing(fit.used), zip(*np.unravel_index(picked, shares.shape), strict=True)
            chances = [weighing.faults(fit.nodes[row], self.scenarios[column]) for row, column in pairs]
            by_source.append(np.average(chances, axis=0, weights=counts))
        # A source that explains a sensor's positives clears it, and one whose plume it missed condemns it.
        return np.asarray(np.max(by_source, axis=0))
