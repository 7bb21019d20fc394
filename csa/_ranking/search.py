"""Finds one source, two and three. They share out the positive readings, and each is weighed on its own."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from epanetbtx._internal import Progress

from .claims import shared_out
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
        self._positive = self.used & emissions.question.detected
        self.scenarios = scenarios(emissions.question)
        self.log_priors = np.log([each.prior for each in self.scenarios])
        self._weighings: dict[bytes, Weighing] = {}
        self._fits: dict[bytes, Fit] = {}

    def _weighing(self, used: Mask) -> Weighing:
        if (key := used.tobytes()) not in self._weighings:
            self._weighings[key] = Weighing(self.emissions, self._flows, used, self._until)
        return self._weighings[key]

    def _fit(self, positives: Mask, progress: Progress = None) -> Fit:
        """To these positive readings and all the negative ones."""
        used = positives | (self.used & ~self._positive)
        if (key := used.tobytes()) not in self._fits:
            self._fits[key] = self._weighing(used).fit(progress)
        return self._fits[key]

    def _together(self, fits: list[Fit]) -> Explanation:
        """Every fit has the negative readings. None has the positive ones that several sources explain."""
        shared = self._positive & ~np.any([fit.used for fit in fits], axis=0)
        corrections = {}
        for day in self.emissions.question.model.days:
            negative = Filtered(self.emissions, self.used & ~self._positive, day.spells)
            no_gap = 1 - day.spells.gap * (1 - negative.readings["memory"])
            corrections[day] = np.log(self.emissions.if_wet * no_gap)[shared].sum()
            corrections[day] += math.lgamma(len(fits) + 1) - (len(fits) - 1) * negative.log_likelihood
        totals = np.sum([fit.total for fit in fits], axis=0)
        return Explanation(fits, totals + [corrections[each.day] for each in self.scenarios])

    def total(self, explanation: Explanation) -> float:
        return float(np.logaddexp.reduce(explanation.log_evidence + self.log_priors))

    def _one_more(self, fewer: Explanation) -> Explanation | None:
        """A new source for what the others leave, and then each of them again on its share."""
        left = self._positive & np.all([fit.claims < 1 for fit in fewer.fits], axis=0)
        if not has_a_plume(self.emissions, left | (self.used & ~self._positive)):
            return None
        fits = [*fewer.fits, added := self._fit(left)]
        gain = np.logaddexp.reduce(fewer.log_evidence + added.total - added.log_unseen + self.log_priors)
        if gain < self.total(fewer) - HOPELESS:
            return None
        found: list[Explanation] = []
        for _ in range(MOST_ROUNDS):
            shares = shared_out(np.array([fit.claims for fit in fits]), self._positive)
            if not shares.any(axis=1).all():
                break
            fits = [self._fit(share) for share in shares]
            if not all(len(fit.nodes) for fit in fits):
                break
            found.append(self._together(fits))
            if self.total(found[-1]) < self.total(fewer) - HOPELESS / 2:
                break
        return max(found, key=self.total, default=None)

    def explanations(self) -> list[Explanation]:
        """With one source, and with more as long as positive readings are left."""
        first = self._fit(self._positive, self._progress)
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
