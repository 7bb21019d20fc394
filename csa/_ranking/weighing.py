"""The marginal likelihood of a source at each node: the sum over its injections, on each kind of day."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Progress, ffi, lib

from .boxes import Box, falloff, scaling
from .claims import Injection, claims, explained
from .impacts import Impacts
from .likelihood import Emissions, Filtered, Floats, Mask
from .model import Day
from .question import Question
from .screening import Estimate, check, has_a_plume, longer_than, screenings
from .tracking import LEAST_MEMBERS, Flows

DRAW = np.dtype([("start", np.int32), ("length", np.int16), ("strength", np.int8), ("scenario", np.int8)])
"""An injection: its first cell from time zero, its length in cells, and the indices of its strength and scenario."""
DRAWS = 64

NEGLIGIBLE, PATIENCE = 10.0, 12  # Weighing ends when so many nodes in a row fall that far short of the best.
# In injections times sensors times sets of flows. Past it, the nodes that are left keep their screening's estimate.
MOST_WORK, WORK_FOR_EACH_SET, SHARE_FOR_STRAYS = 400_000, 150_000, 0.2
SCOUTS = 2  # The sets of flows of each day on which a node's likely injections are first located.
FINER = 3
WEAK = 0.1  # What an injection explains is judged at this quantile of its strength.
FEWEST_NODES = 5  # A quick fit weighs so many.
TRIAL = 3  # So many nodes show which of two screenings is the better.
LATEST = 8  # So many nodes show how the estimates compare with the full sums.


class Scenario(NamedTuple):
    """What all sources and sensors of an incident share."""

    day: Day
    decay: float
    """Per second."""
    prior: float


def evenly(shares: Floats, count: int) -> NDArray[np.intp]:
    """Indices that each stand for an equal part of the shares."""
    return np.asarray(np.searchsorted(shares.cumsum(), (np.arange(count) + 0.5) / count * shares.sum()))


def scenarios(question: Question) -> list[Scenario]:
    rates = question.decay_rates
    return [Scenario(day, rate, day.prior / len(rates)) for day in question.model.days for rate in rates]


@dataclass(frozen=True, eq=False)
class Fit:
    """A row for each node that could be a source of the readings that are `used`."""

    used: Mask
    nodes: NDArray[np.intp]
    log_evidence: Floats
    """By node and scenario: the log of the node's prior times its marginal likelihood."""
    draws: NDArray[np.void]
    explains: Mask
    """By node, the positive readings that its likeliest injection accounts for, used or not. A quick fit has none."""
    claims: Floats
    """Those of the likeliest node, on each reading."""

    @property
    def total(self) -> Floats:
        return np.asarray(np.logaddexp.reduce(self.log_evidence, axis=0, initial=-math.inf))


class Weighed(NamedTuple):
    """One node."""

    total: float
    log_evidence: Floats
    """By scenario."""
    draws: NDArray[np.void]
    """Equally likely injections, followed by the likeliest."""


class _Likelihoods(NamedTuple):
    """Of the injections in a box."""

    reached: Mask
    by_sensor: Floats
    """The sensors that the node reaches, and by those and by injection the likelihood over that of no plume."""
    scale: float
    joint: Floats
    """A log scale, and prior times likelihood by injection."""


class Weighing:
    def __init__(self, emissions: Emissions, flows: Flows, used: Mask, until: float, *, may_stick: bool) -> None:
        self.emissions, self.flows, self.used, self._may_stick = emissions, flows, used, may_stick
        question = self.question = emissions.question
        self.scenarios, self._cells = scenarios(question), flows.own.cells
        self.filtered = {day: Filtered(emissions, used, day.spells) for day in question.model.days}
        self._longer = longer_than(question, (len(self._cells) + 1) * flows.own.parts, flows.own.parts)
        self._log_grid_prior = -math.log(question.start_count(until) * len(emissions.strengths))
        self._work = 0
        self._log_priors = np.log([each.prior for each in self.scenarios])
        self._boxes: dict[tuple[int, Estimate], list[Box]] = {}
        self._weighed: dict[tuple[int, Estimate], Weighed] = {}
        self._estimates: dict[int, Estimate] = {}

    @functools.cached_property
    def screenings(self) -> list[dict[int, Estimate]]:
        """The better first, by the full sums of their first few nodes. One that falls far short is left out."""
        found = screenings(self.emissions, self.flows.every, self.used, may_stick=self._may_stick)
        if len(found) < 2:
            return found
        tops = [max(self._weigh(*item).total for item in itertools.islice(each.items(), TRIAL)) for each in found]
        return [found[place] for place in np.argsort(tops)[::-1] if tops[place] >= max(tops) - NEGLIGIBLE]

    def _likelihoods(
        self, node: int, box: Box, scenario: Scenario, filtered: Filtered, most_sets: int | None = None
    ) -> _Likelihoods:
        day, step, sets = scenario.day, self.question.step, self.flows.by_day[scenario.day][:most_sets]
        moments, in_c = np.zeros((len(self.emissions.nodes), 2)), box.in_c(scenario.decay * step)
        for impacts in sets:
            lib.ranking_reach(filtered.pointer, impacts.pointer, node, in_c, ffi.from_buffer("double[]", moments))
        reached, strengths = moments[:, 0] > 0, len(self.emissions.strengths)
        slots = np.where(reached, reached.cumsum() - 1, -1).astype(np.intc)
        gains = np.zeros((reached.sum(), len(box.starts), len(box.lengths), strengths))
        self._work += gains.size // strengths * len(sets)
        outputs = ffi.from_buffer("int[]", slots), 1 / len(sets), ffi.from_buffer("double[]", gains)
        for impacts in sets:
            check(lib.ranking_weigh(filtered.pointer, impacts.pointer, node, in_c, *outputs))

        growth = day.shift_per_travel if len(sets) >= LEAST_MEMBERS else day.shift_without_flows
        deviations = np.hypot(day.shift_seconds / step, growth * moments[reached, 1] / moments[reached, 0])
        deviations *= box.parts / box.stride
        ratios = falloff(2 ** (np.round(4 * np.log2(deviations)) / 4))
        lib.ranking_shift(
            outputs[-1], *gains.shape[:2], len(box.lengths) * strengths, ffi.from_buffer("double[]", ratios)
        )
        scaled = gains.reshape(-1, strengths) @ scaling(strengths, day.gain_octaves * strengths / lib.RANKING_OCTAVES)
        stretching = box.stretching(day.stretch_seconds / step * box.parts, day.stretch_per_length)
        likelihoods, product = np.matmul(stretching, scaled.reshape(gains.shape), out=gains), np.empty(gains.shape[1:])
        scale = lib.ranking_multiply(outputs[-1], len(gains), product.size, ffi.from_buffer("double[]", product))
        # What no sensor would see counts for nothing.
        joint = np.maximum(product - 1.001 * math.exp(-scale), 0) * box.priors[:, :, None]
        return _Likelihoods(reached, likelihoods, scale, joint)

    def _sum(self, node: int, box: Box, scenario: Scenario, most_sets: int | None = None) -> tuple[float, Floats]:
        """The log evidence, and the posterior by start, length and strength."""
        filtered = self.filtered[scenario.day]
        _, _, scale, joint = self._likelihoods(node, box, scenario, filtered, most_sets)
        if not (total := joint.sum()):
            return -math.inf, joint
        log_priors = self._log_grid_prior + math.log(self.question.priors[node])
        return scale + math.log(total) + filtered.log_likelihood + log_priors, joint / total

    def _boxes_of(self, node: int, estimate: Estimate) -> list[Box]:
        """By scenario. A rough sum over a wide box shows where fine ones are needed."""
        if (node, estimate) not in self._boxes:
            wide = Box.around(estimate, self._cells, self.flows.own.parts, self._longer)
            self._boxes[node, estimate] = [wide] * len(self.scenarios)
            if self._has_two_passes:
                rough = [self._sum(node, wide, each, SCOUTS)[1].sum(axis=2) for each in self.scenarios]
                self._boxes[node, estimate] = [
                    wide.narrowed(shares + rough[0], self._fineness(each.day))
                    for shares, each in zip(rough, self.scenarios, strict=True)
                ]
        return self._boxes[node, estimate]

    def _fineness(self, day: Day) -> int:
        """One set of flows gives sharper peaks than many, and leaves time for a finer box."""
        return FINER if len(self.flows.by_day[day]) == 1 and self.flows.has_others else 1

    @property
    def _has_two_passes(self) -> bool:
        return self.flows.own.parts > 1 or max(map(len, self.flows.by_day.values())) > 2 * SCOUTS

    def _with_total(self, log_evidence: Floats, draws: NDArray[np.void]) -> Weighed:
        return Weighed(float(np.logaddexp.reduce(log_evidence + self._log_priors)), log_evidence, draws)

    def _weigh(self, node: int, estimate: Estimate) -> Weighed:
        if (node, estimate) in self._weighed:
            return self._weighed[node, estimate]
        boxes = self._boxes_of(node, estimate)
        sums = [self._sum(node, box, scenario) for box, scenario in zip(boxes, self.scenarios, strict=True)]
        log_evidence = np.array([each for each, _ in sums])
        weights = np.exp(log_evidence - log_evidence.max(initial=-1e300)) * [each.prior for each in self.scenarios]
        strengths = len(self.emissions.strengths)
        joint = np.concatenate(
            [weight * each.reshape(-1, strengths) for weight, (_, each) in zip(weights, sums, strict=True)]
        )
        shares, injections = joint.sum(axis=1), np.concatenate([box.in_steps() for box in boxes])
        kinds = np.repeat(np.arange(len(boxes)), [box.priors.size for box in boxes])
        picked = evenly(shares, DRAWS)
        picked = np.append(picked, np.where(kinds == weights.argmax(), shares, -1).argmax())
        by_strength = joint[picked].cumsum(axis=1)
        # Multiples of the golden ratio spread the strengths evenly, whatever the start.
        places = np.append((np.arange(1, DRAWS + 1) * 0.6180339887) % 1, WEAK)
        draws = np.empty(DRAWS + 1, DRAW)
        (draws["start"], draws["length"]), draws["scenario"] = injections[picked].T, kinds[picked]
        draws["strength"] = (by_strength < places[:, None] * by_strength[:, -1:]).sum(axis=1)
        return self._weighed.setdefault((node, estimate), self._with_total(log_evidence, draws))

    def _each_node(self, estimates: dict[int, Estimate], is_quick: bool) -> Iterator[tuple[int, Weighed]]:
        most: float = MOST_WORK + WORK_FOR_EACH_SET * sum(map(len, self.flows.by_day.values()))
        most *= len(self.question.decay_rates) * (1 if has_a_plume(self.emissions, self.used) else SHARE_FOR_STRAYS)
        offsets: list[Floats] = []
        for node, estimate in estimates.items():
            if len(offsets) < (FEWEST_NODES if is_quick else LATEST) or (self._work < most and not is_quick):
                latest = self._weigh(node, estimate)
                offsets.append(latest.log_evidence - estimate.log_evidence)
                offset = np.sort(offsets[-LATEST:], axis=0)[len(offsets[-LATEST:]) // 2]
                yield node, latest
            else:
                like = latest.draws.copy()
                like["start"], like["length"] = estimate.start, estimate.length
                yield node, self._with_total(estimate.log_evidence + offset, like)

    def fit(self, progress: Progress = None, *, is_quick: bool = False) -> Fit:
        weighed: dict[int, Weighed] = {}
        best, done = -math.inf, itertools.count(1)
        for estimates in self.screenings:
            misses = 0
            for node, each in self._each_node(estimates, is_quick):
                if node not in weighed or each.total > weighed[node].total:
                    weighed[node], self._estimates[node], best = each, estimates[node], max(best, each.total)
                if (misses := 0 if each.total > best - NEGLIGIBLE else misses + 1) == PATIENCE:
                    break
                if progress:
                    progress(next(done) / sum(map(len, self.screenings)))
        kept = sorted(node for node, each in weighed.items() if each.total > best - NEGLIGIBLE - 2)
        likeliest = {node: self._injection(node, weighed[node].draws[-1]) for node in kept}
        explains = [] if is_quick else [explained(self.question, *each) for each in likeliest.values()]
        leader = max(kept, key=lambda node: weighed[node].total, default=None)
        return Fit(
            self.used,
            np.array(kept, np.intp),
            np.array([weighed[node].log_evidence for node in kept]).reshape(-1, len(self.scenarios)),
            np.array([weighed[node].draws[:-1] for node in kept], DRAW).reshape(-1, DRAWS),
            np.array(explains, bool).reshape(-1, len(self.used)),
            np.zeros(len(self.used)) if leader is None else claims(self.question, *likeliest[leader]),
        )

    def _injection(self, node: int, draw: np.void) -> tuple[list[Impacts], Injection]:
        start, length, strength, scenario = draw.item()
        sets = self.flows.by_day[self.scenarios[scenario].day]
        return sets, Injection(node, start, length, self.emissions.strengths[strength])

    @functools.cached_property
    def _if_sound(self) -> dict[Day, Filtered]:
        return {day: Filtered(self.emissions, self.used, day.spells, can_fail=False) for day in self.filtered}

    def faults(self, node: int, scenario: Scenario) -> Floats:
        """The posterior chance that each sensor has failed, given the source's node and the scenario."""
        box = self._boxes_of(node, self._estimates[node])[self.scenarios.index(scenario)]
        filtered, sound = self.filtered[scenario.day], self._if_sound[scenario.day]
        reached, either, _, joint = self._likelihoods(node, box, scenario, filtered)
        if_sound, chances = self._likelihoods(node, box, scenario, sound).by_sensor, filtered.faults.copy()
        if joint.any():
            share = np.tensordot(if_sound / either, joint / joint.sum(), 3)
            chances[reached] = 1 - share * np.exp(sound.log_likelihoods - filtered.log_likelihoods)[reached]
        return np.asarray(chances.clip(0, 1))
