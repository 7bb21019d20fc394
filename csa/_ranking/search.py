"""Finds one source, two and three. They share out the positive readings, and each is weighed on its own."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from epanetbtx._internal import Progress

from .claims import Injection, claims, shared_out
from .likelihood import Emissions, Filtered, Floats, Mask
from .model import Day
from .screening import LEAST_PLUME_SCORE, earlier_plumes, has_a_plume, partial_fit
from .tracking import MOST_SOURCES, Flows
from .weighing import DRAW, DRAWS, Fit, Weighing, evenly, scenarios

MOST_REFINED, ROUNDS = 2, 2  # The best few beginnings of a further source are refined.
SHORTEST_TO_HALVE = 4  # In steps.
HOPELESS, UNLIKELY = 12.0, 2.0  # A further source that lowers the log evidence by so much is not refined, or not kept.
MOST_EXAMPLES = 6
SLIGHT_DOUBT = 0.2
YIELDING = 0.99  # Takes a claim just short of a full one.


@dataclass(frozen=True, eq=False)
class Explanation:
    """So many sources, taken together."""

    fits: list[Fit]
    log_evidence: Floats
    """By scenario, without the prior of that number of sources."""


class Search:
    def __init__(self, emissions: Emissions, flows: Flows, until: float, progress: Progress = None) -> None:
        self.emissions, self.flows, self._until, self._progress = emissions, flows, until, progress
        self.used = emissions.question.seconds <= until
        self._positive = self.used & emissions.question.detected
        self.scenarios = scenarios(emissions.question)
        self.log_priors = np.log([each.prior for each in self.scenarios])
        self._may_stick = True
        self._weighings: dict[bytes, Weighing] = {}
        self._faults: dict[Explanation, Floats] = {}
        self._fits: dict[tuple[bytes, bool], Fit] = {}

    def _weighing(self, used: Mask) -> Weighing:
        if (key := used.tobytes()) not in self._weighings:
            self._weighings[key] = Weighing(self.emissions, self.flows, used, self._until, may_stick=self._may_stick)
        return self._weighings[key]

    def _with_negatives(self, positives: Mask) -> Mask:
        return positives | (self.used & ~self._positive)

    def _fit(self, positives: Mask, progress: Progress = None, *, is_quick: bool = False) -> Fit:
        used = self._with_negatives(positives)
        if (key := (used.tobytes(), is_quick)) not in self._fits:
            self._fits[key] = self._weighing(used).fit(progress, is_quick=is_quick)
        return self._fits[key]

    @functools.cached_property
    def _negatives(self) -> dict[Day, Filtered]:
        days = self.emissions.question.model.days
        return {day: Filtered(self.emissions, self.used & ~self._positive, day.spells) for day in days}

    def _starts(self, fit: Fit) -> Floats:
        """The posterior of a source's start, by cell."""
        cells, weights = self.flows.own.cells, self._shares_by_node(fit)[fit.nodes].repeat(DRAWS) / DRAWS
        starts = fit.draws["start"].ravel().clip(cells.start, cells.stop - 1)
        return np.asarray(np.bincount(starts - cells.start, weights, len(cells)), float)

    def _log_prior_beside(self, further: Fit, before: list[Fit]) -> float:
        """A source is weighed as if it could have begun at any time and gone unseen. This is the correction."""
        question, count = self.emissions.question, len(self.flows.own.cells)
        model, scale = question.model, question.model.apart_seconds / question.step
        by_lag = np.correlate(self._starts(further), np.mean([self._starts(each) for each in before], axis=0), "full")
        near = by_lag @ np.exp(-abs(np.arange(1 - count, count)) / scale) / (2 * scale)
        over_uniform = near * max(question.start_count(self._until), 2 * scale)
        return math.log((model.together * over_uniform + 1 - model.together) / model.seen)

    def _together(self, fits: list[Fit]) -> Explanation:
        """Every fit has the negative readings. None has the positive ones that several sources explain."""
        shared = self._positive & ~np.any([fit.used for fit in fits], axis=0)
        corrections = {}
        for day, negative in self._negatives.items():
            no_gap = 1 - day.spells.gap * (1 - negative.readings["memory"])
            corrections[day] = np.log(self.emissions.if_wet * no_gap)[shared].sum()
            corrections[day] += math.lgamma(len(fits) + 1) - (len(fits) - 1) * negative.log_likelihood
        totals = np.sum([fit.total for fit in fits], axis=0)
        totals += sum(self._log_prior_beside(fit, fits[:place]) for place, fit in enumerate(fits) if place)
        return Explanation(fits, totals + [corrections[each.day] for each in self.scenarios])

    def total(self, explanation: Explanation) -> float:
        return float(np.logaddexp.reduce(explanation.log_evidence + self.log_priors))

    def _shares(self, by_source: Floats) -> Mask:
        """A source with no plume of its own shares none, or it could live on easing the fit of another's."""
        alone = shared_out(by_source, self._positive) & (by_source == 1)
        may_share = np.array([has_a_plume(self.emissions, self._with_negatives(each)) for each in alone])
        return shared_out(by_source * np.where(may_share, 1, YIELDING)[:, None], self._positive)

    def _shared_out(self, by_source: list[Floats]) -> Explanation | None:
        """Each source is fitted to the share that these claims give it."""
        shares = self._shares(np.array(by_source))
        if (shares @ np.log(self.emissions.if_wet)).min() < LEAST_PLUME_SCORE:
            return None
        fits = [self._fit(share, is_quick=True) for share in shares]
        return self._together(fits) if all(len(fit.nodes) for fit in fits) else None

    def _beside(self, known: list[Floats]) -> Explanation | None:
        """With a new source for what those with these claims leave."""
        left = self._positive & (np.max(known, axis=0) < 1)
        if not has_a_plume(self.emissions, self._with_negatives(left)):
            return None
        return self._shared_out([*known, self._fit(left, is_quick=True).claims])

    def _refined(self, explanation: Explanation, to_beat: float) -> Iterator[Explanation]:
        """Itself, and then with each source fitted again to what it now claims, in rounds."""
        yield explanation
        for done in range(ROUNDS):
            if self.total(explanation) < to_beat - HOPELESS / (done + 1):
                return
            if not (again := self._shared_out([fit.claims for fit in explanation.fits])):
                return
            yield (explanation := again)

    def _halves(self, fit: Fit) -> Iterator[Floats]:
        """The claims of each half of the likeliest injection, if it is long enough to be two."""
        row = self._shares_by_node(fit)[fit.nodes].argmax()
        node, draws = int(fit.nodes[row]), fit.draws[row]
        start, length, strength, scenario = (int(np.median(draws[field])) for field in DRAW.names or ())
        sets = self.flows.by_day[self.scenarios[scenario].day]
        for begin in (start, start + length // 2) if length >= SHORTEST_TO_HALVE else ():
            half = Injection(node, begin, length // 2, self.emissions.strengths[strength])
            yield claims(self.emissions.question, sets, half)

    def _ways_to_begin(self, fewer: Explanation) -> Iterator[list[Floats]]:
        """Claims for the sources so far, each leaving something else to a new one. A fit may blend two sources."""
        known, own = [fit.claims for fit in fewer.fits], self.flows.own
        yield known
        yield [np.ceil(each) for each in known]  # Leaves only the sensors that they do not reach.
        for place, fit in enumerate(fewer.fits):
            if part := partial_fit(self.emissions, own, self._weighing(fit.used).screenings[0], fit.used):
                yield [*known[:place], *known[place + 1 :], claims(self.emissions.question, [own], part)]
        # A network that is too large for further sets of flows has no time for this either.
        if len(known) == 1 and self.flows.has_others and (early := earlier_plumes(self.emissions, self.used)).any():
            yield [self._fit(early, is_quick=True).claims]

    def _best_from(self, beginnings: Iterable[list[Floats]], to_beat: float, most_refined: int) -> list[Explanation]:
        """The best explanation with one more source, if there is any."""
        begun = {self.total(each): each for known in beginnings if (each := self._beside(known))}
        found = [each for total in sorted(begun)[-most_refined:] for each in self._refined(begun[total], to_beat)]
        return sorted(found, key=self.total)[-1:]

    def _one_more(self, fewer: Explanation) -> Explanation | None:
        to_beat = self.total(fewer)
        found = self._best_from(self._ways_to_begin(fewer), to_beat, MOST_REFINED)
        if len(fewer.fits) == 1 and self.flows.has_others:
            # Any injection can be cut in two, so that alone is no second source.
            halved = self._best_from(([half] for half in self._halves(fewer.fits[0])), to_beat, 1)
            found += [each for each in halved if self.total(each) > to_beat + UNLIKELY]
        if not (best := max(found, key=self.total, default=None)) or self.total(best) < to_beat - UNLIKELY:
            return None
        return self._together([self._fit(fit.used & self._positive) for fit in best.fits])

    def explanations(self) -> list[Explanation]:
        """With one source, and with more as long as each makes the readings likelier."""
        first = self._fit(self._positive, self._progress)
        found = [Explanation([first], first.total)]
        # Screening twice takes time, so the search for further sources does so only if one source leaves a doubt.
        self._may_stick = len(first.nodes) > 0 and self.faults(found[0]).max() > SLIGHT_DOUBT
        while len(first.nodes) and len(found) < MOST_SOURCES and (more := self._one_more(found[-1])):
            found.append(more)
            if self.total(more) < self.total(found[-2]):
                break
        return found

    def _shares_by_node(self, fit: Fit) -> Floats:
        logs = np.logaddexp.reduce(fit.log_evidence + self.log_priors, axis=1)
        shares = np.zeros(len(self.emissions.question.priors))
        shares[fit.nodes] = np.exp(logs - np.logaddexp.reduce(logs))
        return shares

    def main_first(self, explanation: Explanation, pair: Explanation) -> list[Fit]:
        """The two that are most like the best pair's, the larger first, and then any third."""
        like = np.sqrt([self._shares_by_node(fit) for fit in pair.fits])
        by_size = sorted(explanation.fits, key=lambda fit: -np.count_nonzero(fit.used))
        overlaps = {fit: like @ np.sqrt(self._shares_by_node(fit)) for fit in by_size}
        main = max(
            itertools.combinations(by_size, 2),
            key=lambda two: (overlaps[two[0]] + overlaps[two[1]][::-1]).max().round(1),
        )
        return [*main, *(fit for fit in by_size if fit not in main)]

    def _could_come_from(self, fit: Fit, others: list[Fit]) -> bool:
        """Whether, on some flows, the other sources reach every sensor at which this one explains a plume."""
        leaders, sensors = [int(self._shares_by_node(each).argmax()) for each in others], self.emissions.sensors
        is_reached = np.any([each.reached_from(leaders) for each in self.flows.every], axis=0)
        elsewhere = fit.used & (fit.claims == 1) & ~np.isin(sensors, sensors[is_reached])
        return not has_a_plume(self.emissions, self._with_negatives(elsewhere))

    def may_be_one_fewer(self, explanation: Explanation) -> bool:
        """Whether one of its sources could be a second wave of the others' water."""
        fits = explanation.fits
        return len(fits) > 1 and any(self._could_come_from(fit, [x for x in fits if x is not fit]) for fit in fits)

    def faults(self, explanation: Explanation) -> Floats:
        """The chance that each sensor has failed, from the likeliest few nodes and scenarios of each source."""
        if explanation in self._faults:
            return self._faults[explanation]
        by_source = []
        for fit in explanation.fits:
            log_shares = (
                fit.log_evidence - np.nan_to_num(fit.total, neginf=0) + explanation.log_evidence + self.log_priors
            )
            shares = np.exp(log_shares - np.logaddexp.reduce(log_shares, axis=None))
            order = np.argsort(-shares, axis=None, kind="stable")
            places = evenly(shares.flat[order], MOST_EXAMPLES)
            picked, counts = np.unique(order[places], return_counts=True)
            weighing, pairs = self._weighing(fit.used), zip(*np.unravel_index(picked, shares.shape), strict=True)
            chances = [weighing.faults(fit.nodes[row], self.scenarios[column]) for row, column in pairs]
            by_source.append(np.average(chances, axis=0, weights=counts))
        # A source that explains a sensor's positives clears it, and one whose plume it missed condemns it.
        return self._faults.setdefault(explanation, np.max(by_source, axis=0))
