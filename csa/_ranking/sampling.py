"""Chooses the grab samples that are expected to tell the most about the source."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model

from .weighing import DRAWS
from .impacts import Impacts
from .likelihood import chance_above_limit, rates, strengths
from .posterior import Posterior
from .question import Question

MOST_SOURCES, MOST_PLACES, MOST_OUTCOMES = 200, 400, 64
LEAST_BITS = 1e-3
SHIFTS = ((-1.7, 1 / 6), (0.0, 2 / 3), (1.7, 1 / 6))  # Deviations and weights that stand for a normal error.


def _chances(
    question: Question, impacts: Impacts, node: int, draws: NDArray[np.int16], now: float
) -> NDArray[np.float64]:
    """For each injection at a node, the chance of a positive sample at each place. `now` is in cells."""
    totals = impacts.running_totals(node)
    start, length, strength, kind = draws.astype(int).T
    # One that was still going at the last reading is taken to go on.
    end = np.where(start + length >= len(question.cells), 2 * impacts.cell_count, start + length)
    fixed, growing = np.array([(each.shift / question.step, each.shift_per_travel) for each in MISMATCHES])[kind].T
    deviation = np.maximum(np.hypot(fixed, growing * np.maximum(now - start, 0)), 1 / 3)
    over_limit = strengths(question)[strength, None] / np.median(question.limits)
    above = np.zeros((len(draws), impacts.sample_count))
    reached = np.flatnonzero(totals[-1])
    totals = totals[:, reached]
    for shift, weight in SHIFTS:
        first, last = (
            np.rint(edge + shift * deviation).astype(int).clip(0, impacts.cell_count) for edge in (start, end)
        )
        above[:, reached] += weight * chance_above_limit(np.maximum(totals[last] - totals[first], 0) * over_limit)
    clean, wet = rates(question)
    return clean + (wet - clean) * above


def _entropy(chances: NDArray[np.float64]) -> NDArray[np.float64]:
    """Summed over all axes but the last."""
    terms = -chances * np.log2(np.maximum(chances, 1e-30))
    return np.asarray(terms.reshape(-1, chances.shape[-1]).sum(axis=0))


def _information(outcomes: NDArray[np.float64], chances: NDArray[np.float64]) -> NDArray[np.float64]:
    """What each place adds about the source, given outcomes[source, outcome, draw] of the samples so far."""
    before = outcomes.sum(axis=2, keepdims=True)
    positive = outcomes @ chances
    given_source = _entropy(positive) + _entropy(before - positive) - _entropy(before)
    before, positive = before.sum(axis=0), positive.sum(axis=0)
    return _entropy(positive) + _entropy(before - positive) - _entropy(before) - given_source


def _choose(weights: NDArray[np.float64], chances: NDArray[np.float64], crews: int) -> list[tuple[int, float]]:
    """Greedily, so that each crew goes where the others leave the most to learn."""
    outcomes = np.repeat(weights[:, None, None] / DRAWS, DRAWS, axis=2)
    places = np.argsort(-_information(outcomes, chances).round(9), kind="stable")[:MOST_PLACES]
    chances = chances[:, :, places]
    chosen: dict[int, float] = {}
    for _ in range(min(crews, len(places))):
        bits = _information(outcomes, chances).round(9)
        bits[list(chosen)] = -1
        best = int(bits.argmax())
        if bits[best] < LEAST_BITS:
            break
        chosen[best] = float(bits[best])
        positive = outcomes * chances[:, None, :, best]
        outcomes = np.concatenate([positive, outcomes - positive], axis=1)
        outcomes = outcomes[:, np.argsort(-outcomes.sum(axis=(0, 2)), kind="stable")[:MOST_OUTCOMES]]
        outcomes /= outcomes.sum()
    return [(int(places[place]), bits) for place, bits in chosen.items()]


def next_samples(
    model: Model, question: Question, posterior: Posterior, time: float, crews: int, places: NDArray[np.intc]
) -> list[tuple[int, float, float]]:
    """The node of each sample, the bits that it adds, and its chance of being positive."""
    model.solve(time)
    sources = posterior.nodes[:MOST_SOURCES]
    cells = range(question.cells.start, max(math.ceil(time / question.step), question.cells.stop))
    samples = places, np.full(len(places), time)
    impacts = Impacts(model, samples, sources, cells, step=question.step, horizon=question.horizon)
    if not len(sources):
        return []
    now = time / question.step - cells.start
    # The last row is for there being no single source, when a sample is taken to be clean.
    chances = np.full((len(sources) + 1, DRAWS, len(places)), rates(question)[0])
    for row, node in enumerate(sources.tolist()):
        chances[row] = _chances(question, impacts, node, posterior.draws[row], now)
    weights = np.append(posterior.probabilities[:MOST_SOURCES], posterior.no_incident + posterior.unexplained)
    weights /= weights.sum()
    return [
        (int(places[place]), bits, float(weights @ chances[:, :, place].mean(axis=1)))
        for place, bits in _choose(weights, chances, crews)
    ]
