"""Chooses the grab samples that are expected to tell the most about the source."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model

from .impacts import Impacts
from .likelihood import chance_above_limit, rates, strengths
from .posterior import Location, Posterior
from .question import Question
from .weighing import DRAWS, scenarios

MOST_SOURCES, MOST_PLACES, MOST_OUTCOMES = 200, 400, 64
LEAST_BITS = 1e-3
SHIFTS = ((-1.7, 1 / 6), (0.0, 2 / 3), (1.7, 1 / 6))  # Deviations and weights that stand for a normal error.


def _chances(
    question: Question, impacts: Impacts, node: int, draws: NDArray[np.void], now: float
) -> NDArray[np.float64]:
    """For each injection at a node, the chance that the water is above the limit at each place. `now` is in cells."""
    totals, first_cell = impacts.running_totals(node), impacts.cells.start
    start, length, strength = draws["start"] - first_cell, draws["length"].astype(int), draws["strength"]
    # One that was still going at the last reading is taken to go on.
    end = np.where(start + length >= len(question.cells), 2 * len(impacts.cells), start + length)
    listed = [(each.day.shift_seconds, each.day.shift_without_flows, each.decay) for each in scenarios(question)]
    fixed, growing, decay = np.array(listed)[draws["scenario"]].T
    ages = np.maximum(now - first_cell - start, 0)
    deviation = np.hypot(fixed / question.step, growing * ages)
    # The water that a sample holds is taken to be from the middle of the injection.
    remaining = np.exp(-decay * question.step * np.maximum(ages - length / 2, 0))
    over_limit = (strengths(question)[strength] * remaining)[:, None] / question.usual_limit
    above = np.zeros((len(draws), impacts.sample_count))
    reached = np.flatnonzero(totals[-1])
    totals = totals[:, reached]
    for shift, weight in SHIFTS:
        first, last = (
            np.rint(edge + shift * deviation).astype(int).clip(0, len(impacts.cells)) for edge in (start, end)
        )
        above[:, reached] += weight * chance_above_limit(
            question, np.maximum(totals[last] - totals[first], 0) * over_limit
        )
    return above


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
    # Of two sources the samples go after the less certain, and the other may also make them positive.
    *others, (sought, probability) = sorted(
        posterior.located, key=lambda each: _entropy(each[0].shares[:, None])[0] if len(each[0].nodes) else 0
    )
    sources = np.concatenate([location.nodes[:MOST_SOURCES] for location, _ in posterior.located])
    cells = range(question.cells.start, max(math.ceil(time / question.step), question.cells.stop))
    samples = places, np.full(len(places), time)
    impacts = Impacts(model, samples, sources, cells, step=question.step, horizon=question.horizon)
    if not len(sources):
        return []

    def above(location: Location) -> NDArray[np.float64]:
        rows = zip(location.nodes[:MOST_SOURCES].tolist(), location.draws, strict=False)
        return np.array([_chances(question, impacts, node, draws, time / question.step) for node, draws in rows])

    # The last row is for there being no such source, when the water is taken to be clean.
    below = np.concatenate([1 - above(sought), np.ones((1, DRAWS, len(places)))])
    for other, _ in others:
        below[:-1] *= 1 - other.shares[:MOST_SOURCES] @ above(other).mean(axis=1)
    clean, wet = rates(question)
    chances = wet - (wet - clean) * below
    weights = np.append(probability * sought.shares[:MOST_SOURCES], 1 - probability)
    weights /= weights.sum()
    return [
        (int(places[place]), bits, float(weights @ chances[:, :, place].mean(axis=1)))
        for place, bits in _choose(weights, chances, crews)
    ]
