"""Picks the nodes and injections that are worth weighing, by a rough likelihood that is quick to sum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import error, ffi, lib

from .claims import Injection, explained
from .impacts import Impacts
from .likelihood import Emissions, Filtered, Floats, Mask, rates
from .pooling import quiet
from .question import Question

MARGIN, MARGIN_SHARE = 3.0, 0.5  # A node is kept if its best score is this near the best node's.
MISSED_PLUME, SHORTEST_PLUME = -6.0, 7200  # The score of negative readings for as long as the longest plume.
MOST_OF_A_RUN, MOST_IF_STUCK = 20.0, 15.0  # The second is for a run that has not ended.
LONGEST_PAUSE = 1800  # Within one run of positive readings.
LEAST_PLUME_SCORE = 10.0  # Three positive readings in a row score more, at the usual error rates.
MOST_NODES, MOST_NODES_FOR_STRAYS = 2000, 100
THINNING = 3
MISFIT_WEIGHT, COST_OF_A_SOURCE = 2, 5.0  # The second is the least that one more takes from the log evidence.
COVERED, HEAD_START = 0.8, 3600  # A run may be a stuck sensor's if less is explained, or it leads the others by more.
RIVAL = 3.0  # Another set of flows widens a node's injections if its log evidence is this near.


class Estimate(NamedTuple):
    """A ranking_estimate, whose starts count from time zero."""

    log_evidence: float
    score: float
    start: int
    length: int
    earliest: int
    latest: int
    shortest: int
    longest: int


def check(code: int) -> None:
    if code:
        raise error(code, "the ranking ran out of memory")


def longer_than(question: Question, count: int, parts: int = 1) -> Floats:
    """The prior chance that an injection is longer than 0, 1, ... `count` parts of a step."""
    model = question.model
    edges = np.log((np.arange(1, count + 1) + 0.5) * question.step / parts / model.usual_length) / model.length_spread
    ending = np.array([1, *(math.erfc(edge / math.sqrt(2)) / 2 for edge in edges)])
    return np.asarray(model.endless + (1 - model.endless) * ending)


def thinning(question: Question) -> Floats:
    """A first pass skips most of the negative readings that are far from any positive one, and weighs the rest up."""
    return np.where(quiet(question), (np.arange(len(question.nodes)) % THINNING == 0) * THINNING / 2, 1)


def _runs(emissions: Emissions, positive: NDArray[np.intp]) -> NDArray[np.intp]:
    """The number of the run that each of some positive readings is in."""
    pauses = np.diff(emissions.question.seconds[positive], prepend=-math.inf) > LONGEST_PAUSE
    is_new = (pauses & (np.diff(positive, prepend=-2) > 1)) | (np.diff(emissions.sensors[positive], prepend=-1) != 0)
    return np.asarray(np.cumsum(is_new) - 1)


class _Plumes(NamedTuple):
    positive: NDArray[np.intp]
    runs: NDArray[np.intp]
    """The rows of the positive readings, and the run that each is in."""
    is_plume: Mask
    onsets: Floats
    """By run, whether it is more than a sensor's errors would give, and when it began."""


def _plumes(emissions: Emissions, used: Mask) -> _Plumes:
    positive = np.flatnonzero(emissions.question.detected & used)
    runs = _runs(emissions, positive)
    is_plume = np.bincount(runs, np.log(emissions.if_wet[positive])) > LEAST_PLUME_SCORE
    onsets = emissions.question.seconds[positive[np.unique(runs, return_index=True)[1]]]
    return _Plumes(positive, runs, is_plume, onsets)


def _has_not_ended(emissions: Emissions, used: Mask, runs: NDArray[np.intp]) -> Mask:
    is_last = np.append(np.diff(emissions.sensors[used]), 1)[emissions.question.detected[used]] != 0
    return np.bincount(runs, is_last) > 0


def rough_scores(emissions: Emissions, used: Mask) -> Floats:
    """A run of positive readings shares what it costs to leave it unexplained, as does one of negative ones."""
    question = emissions.question
    filtered = Filtered(emissions, used, question.model.days[0].spells, can_fail=False)
    positive = np.flatnonzero(question.detected & used)
    runs, costs = _runs(emissions, positive), np.log(emissions.if_wet * filtered.readings["scale"])[positive]
    longest = (
        np.bincount(runs, np.minimum(emissions.gaps[positive], LONGEST_PAUSE)).max(initial=SHORTEST_PLUME)
        if len(runs)
        else 1
    )
    scores = np.maximum(np.log(emissions.if_wet), MISSED_PLUME * emissions.gaps / longest) * used
    most = np.where(_has_not_ended(emissions, used, runs), MOST_IF_STUCK, MOST_OF_A_RUN)
    scores[positive] = (np.minimum(np.bincount(runs, costs), most) / np.bincount(runs))[runs]
    return np.asarray(scores)


def has_a_plume(emissions: Emissions, used: Mask) -> bool:
    """Whether the positive readings are more than sensors' errors would give."""
    question, plumes = emissions.question, _plumes(emissions, used)
    expected = rates(question)[0] * question.counts[used].sum()
    return bool(plumes.is_plume.any() or len(plumes.positive) > expected + 4 * math.sqrt(expected) + 1)


def sensors_with_plumes(emissions: Emissions, used: Mask) -> int:
    positive, runs, is_plume, _ = _plumes(emissions, used)
    return len(np.unique(emissions.sensors[positive[is_plume[runs]]]))


def plumes_first_seen(emissions: Emissions, used: Mask) -> dict[int, float]:
    """By node, the time of the first reading of its first plume."""
    positive, runs, is_plume, _ = _plumes(emissions, used)
    rows = positive[is_plume[runs]][::-1]
    return dict(zip(emissions.question.nodes[rows].tolist(), emissions.question.seconds[rows].tolist(), strict=True))


class _Screening:
    def __init__(self, emissions: Emissions, impacts: Impacts, scores: Floats) -> None:
        question = emissions.question
        self._priors, self._first = question.priors, impacts.cells.start
        reaches = emissions.strengths[0] * 2.0 ** (lib.RANKING_OCTAVES - 1) / question.limits
        self._arrays = [
            ffi.from_buffer("double[]", each) for each in (scores, reaches, longer_than(question, len(impacts.cells)))
        ]
        self._pointer = ffi.new("ranking_screening *", [impacts.pointer, len(scores), *self._arrays])

    def estimate(self, node: int) -> Estimate:
        raw, first = ffi.new("ranking_estimate *"), self._first
        check(lib.ranking_screen(self._pointer, node, raw))
        starts = first + raw.start, raw.length, first + raw.earliest, first + raw.latest
        return Estimate(raw.log_evidence + math.log(self._priors[node]), raw.score, *starts, raw.shortest, raw.longest)


def _upper_bounds(question: Question, impacts: Impacts, scores: Floats) -> Floats:
    """For each node, the sum of the scores of the positive readings that it reaches."""
    pairs = impacts.pairs(question.detected)
    sums = np.bincount(pairs["node"], np.maximum(scores, 0)[pairs["reading"]], len(question.priors))
    # Many are equal, and the order of summing must not choose among them.
    return sums.astype(float).round(6)


def _joined(estimates: list[Estimate]) -> Estimate:
    best = max(estimates)
    rivals = [each for each in estimates if each.log_evidence >= best.log_evidence - RIVAL]
    ends = {name: min(getattr(each, name) for each in rivals) for name in ("earliest", "shortest")}
    return best._replace(
        **ends, **{name: max(getattr(each, name) for each in rivals) for name in ("latest", "longest")}
    )


def _without_strays(emissions: Emissions, scores: Floats) -> Floats:
    """Beside a plume, lone positive readings are no reason to look at a node."""
    positive, kept = np.flatnonzero(scores > 0), scores.copy()
    runs = _runs(emissions, positive)
    kept[positive[(np.bincount(runs)[runs] == 1) & (emissions.gaps[positive] <= LONGEST_PAUSE)]] = 0
    return kept if np.bincount(runs, kept[positive]).max(initial=0) > LEAST_PLUME_SCORE else scores


def screen(
    emissions: Emissions, flows: Sequence[Impacts], used: Mask, weights: Floats | float = 1
) -> dict[int, Estimate]:
    """The most promising node first. A node is looked at on the first flows, and on others where it reaches more."""
    priors, scores = emissions.question.priors, rough_scores(emissions, used) * weights
    in_runs = _without_strays(emissions, scores)
    by_flows = [_Screening(emissions, each, scores) for each in flows]
    most = MOST_NODES if has_a_plume(emissions, used) else MOST_NODES_FOR_STRAYS
    bounds = np.array([_upper_bounds(emissions.question, each, in_runs) for each in flows]) * (priors > 0)
    found, least = {}, 1.0
    for node in np.argsort(-bounds.max(axis=0), kind="stable")[:most].tolist():
        if bounds[:, node].max() < least:
            break
        looks = {0, int(np.argmax(bounds[:, node] - RIVAL * (np.arange(len(flows)) > 0)))}
        if estimates := [each for look in sorted(looks) if (each := by_flows[look].estimate(node)).score]:
            found[node] = best = _joined(estimates)
            least = max(least, (1 - MARGIN_SHARE) * best.score + math.log(priors[node] / priors.max()) - MARGIN)
    kept = ((node, estimate) for node, estimate in found.items() if estimate.score >= least)
    return dict(sorted(kept, key=lambda item: -item[1].log_evidence))


def best_injection(emissions: Emissions, impacts: Impacts, node: int, best: Estimate, scores: Floats) -> Injection:
    """With the least strength that gives it its score."""
    exposure = impacts.exposure(node, best.start, best.length)
    is_above = np.outer(emissions.strengths, exposure) > emissions.question.limits
    return Injection(node, best.start, best.length, float(emissions.strengths[np.argmax(is_above @ scores)]))


def _maybe_stuck(emissions: Emissions, impacts: Impacts, found: dict[int, Estimate], used: Mask) -> Mask:
    """The runs that have not ended, if the best injection leaves them unexplained or they began before all others."""
    question, suspect = emissions.question, np.zeros(len(used), bool)
    positive, runs, is_plume, onsets = _plumes(emissions, used)
    if not found or is_plume.sum() < 2:
        return suspect
    injection = best_injection(emissions, impacts, *next(iter(found.items())), rough_scores(emissions, used))
    covered = np.bincount(runs, explained(question, [impacts], injection)[positive]) / np.bincount(runs)
    leads = onsets < np.sort(onsets[is_plume])[1] - HEAD_START
    suspect[positive] = (is_plume & _has_not_ended(emissions, used, runs) & (leads | (covered < COVERED)))[runs]
    return suspect


def screenings(
    emissions: Emissions, flows: Sequence[Impacts], used: Mask, weights: Floats | float = 1, *, may_stick: bool = True
) -> list[dict[int, Estimate]]:
    """One of all readings, and perhaps one without those of stuck sensors. None is empty.

    A stuck sensor misleads the rough likelihood, which gives credit for explaining a part of its run.
    """
    found = [screen(emissions, flows, used, weights)]
    if may_stick and (suspect := _maybe_stuck(emissions, flows[0], found[0], used)).any():
        found.append(screen(emissions, flows, used & ~suspect, weights))
    return [each for each in found if each]


def partial_fit(emissions: Emissions, impacts: Impacts, estimates: dict[int, Estimate], used: Mask) -> Injection | None:
    """The injection that best fits some runs of positive readings and leaves the others alone.

    Of two sources the stronger is like that, while the best fit to all readings may lie upstream of both.
    """
    scores, positive = rough_scores(emissions, used), np.flatnonzero(emissions.question.detected & used)
    runs, found = _runs(emissions, positive), []
    whole = np.bincount(runs, scores[positive])
    to_beat = max(each.score for each in estimates.values()) + COST_OF_A_SOURCE
    for node, estimate in estimates.items():
        injection = best_injection(emissions, impacts, node, estimate, scores)
        exposure = impacts.exposure(node, injection.start, injection.length)
        gained = scores * (injection.strength * exposure > emissions.question.limits)
        is_touched = np.bincount(runs, gained[positive]) > 0
        misfit, left = whole[is_touched].sum() - gained.sum(), whole[~is_touched & (whole > LEAST_PLUME_SCORE)].sum()
        if left and gained.sum() + left > to_beat:
            found.append((gained.sum() - MISFIT_WEIGHT * misfit, injection))
    return max(found)[1] if found else None


def earlier_plumes(emissions: Emissions, used: Mask) -> Mask:
    """The runs of positive readings that begin before the longest wait for a new one."""
    positive, runs, is_plume, onsets = _plumes(emissions, used)
    found = np.zeros(len(used), bool)
    if len(times := np.sort(onsets[is_plume])) > 1:
        found[positive] = (is_plume & (onsets <= times[np.diff(times).argmax()]))[runs]
    return found
