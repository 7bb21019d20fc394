"""What a sensor reads, given the water: the detection limit, its error rates, and the scatter of concentrations.

A score is the logarithm of a likelihood ratio against clean water.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx._internal import lib, record_type

from .question import Question

READING = record_type("ranking_reading")

LEAST_RATE = 1e-6  # No reading is taken as certain.
WEAKEST = 16.0  # In L/min: the weakest injection brings this flow to the detection limit.
LIMIT_SOFTNESS = 0.3  # In octaves: the scale of the logistic curve by which detection sets in.
SCATTER = 0.6  # In octaves: the scale of a measured concentration about the model's.
STRAY_OCTAVES = 10.0  # The span of the concentrations that nothing explains.
PLUME_GAP, PLUME_LENGTH = 24 * 3600.0, 2 * 3600.0  # The mean spells of a plume of any shape.
NEIGHBOURS, THINNING = 3, 8


def strengths(question: Question) -> NDArray[np.float64]:
    """Those that are tried, in mg/min. They move up with concentrations that are far above the limit."""
    highest = float(np.nan_to_num(question.concentrations[question.detected]).max(initial=0))
    weakest = WEAKEST * max(float(np.median(question.limits)), highest / 100)
    return np.geomspace(weakest, weakest * 2 ** (lib.RANKING_STRENGTHS - 1), lib.RANKING_STRENGTHS, dtype=np.float64)


def rates(question: Question) -> tuple[float, float]:
    """The chance of a positive reading in clean water, and well above the limit."""
    return max(question.false_positive, LEAST_RATE), 1 - max(question.false_negative, LEAST_RATE)


def chance_above_limit(over_limit: ArrayLike) -> NDArray[np.float64]:
    """For the model's concentration divided by the limit."""
    odds = np.minimum(np.asarray(over_limit, float), 1e6) ** (1 / (LIMIT_SOFTNESS * math.log(2)))
    return np.asarray(odds / (1 + odds))


def _exposures() -> NDArray[np.float64]:
    """The middle of each of the C code's levels."""
    octave, quarter = np.divmod(np.arange(lib.RANKING_LEVELS), 4)
    middles = 2.0 ** (octave + lib.RANKING_LEAST_OCTAVE) * (1.125 + quarter / 4)
    return np.where(np.arange(len(middles)) > 0, middles, 0)


def _scores(
    question: Question, modelled: NDArray[np.float64], detected: bool, limit: float, measured: float
) -> NDArray[np.float64]:
    clean, wet = rates(question)
    above = chance_above_limit(modelled / limit)
    if not detected:
        return np.log1p(-above * (wet - clean) / (1 - clean))
    if math.isnan(measured):
        return np.log1p(above * (wet - clean) / clean)
    # Student's t with four degrees of freedom, as the model is far out at a plume's edges.
    distance = np.log2(np.maximum(modelled, 1e-300) / measured) / SCATTER
    density = 0.375 / SCATTER * (1 + distance**2 / 4) ** -2.5 * STRAY_OCTAVES
    near = chance_above_limit(2 * modelled / limit)
    return np.log(1 - near + near * (1 + (wet - clean) / clean * (0.98 * density + 0.02)))


def ratios(question: Question) -> tuple[float, float]:
    """The likelihood ratios of a negative reading and of a positive one, for water that is well above the limit."""
    clean, wet = rates(question)
    return (1 - wet) / (1 - clean), wet / clean


def screening_weights(question: Question) -> NDArray[np.float64]:
    """Screening skips most of the negative readings that are far from any positive one, and weighs the rest up."""
    rows = np.arange(len(question.nodes))
    near = (rows[:, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)).clip(0, len(rows) - 1)
    is_quiet = (~question.detected[near] & (question.nodes[near] == question.nodes[:, None])).all(axis=1)
    return np.where(is_quiet, (rows % THINNING == 0) * THINNING / 2, 1)


def _free_fit(seconds: NDArray[np.float64], ratios: NDArray[np.float64]) -> float:
    """The score of one sensor's readings if plumes come and go at random, as a Markov chain."""
    usual = PLUME_LENGTH / (PLUME_GAP + PLUME_LENGTH)
    memories = np.exp(-np.diff(seconds, prepend=-math.inf) * (1 / PLUME_GAP + 1 / PLUME_LENGTH))
    score, chance = 0.0, usual
    for ratio, memory in zip(ratios.tolist(), memories.tolist(), strict=True):
        chance = usual + (chance - usual) * memory
        total = 1 - chance + chance * ratio
        score, chance = score + math.log(total), chance * ratio / total
    return score


class Likelihood:
    """The tables that score the readings up to a time. Later readings score 0."""

    def __init__(self, question: Question, until: float = math.inf) -> None:
        self.question, self.until = question, until
        self.used = question.seconds <= until
        self.positive = question.detected & self.used
        self.strengths = strengths(question)
        sensors = np.unique(question.nodes, return_inverse=True)[1]
        each = np.take(ratios(question), question.detected)
        by_sensor = ((sensors == k) & self.used for k in range(sensors.max() + 1))
        self.free_fits = np.array([_free_fit(question.seconds[rows], each[rows]) for rows in by_sensor])

        # Readings whose limit and concentration agree to a quarter of an octave share a table.
        unit = float(np.median(question.limits))
        has_value = question.detected & (question.concentrations > 0)
        values = np.column_stack([question.limits, np.where(has_value, question.concentrations, unit)])
        keys = np.column_stack([question.detected, has_value, np.round(4 * np.log2(values / unit))])
        _, examples, kinds = np.unique(keys @ [1, 2, 4, 2**17], return_index=True, return_inverse=True)
        modelled = np.outer(_exposures(), self.strengths)
        tables = [
            _scores(question, modelled, detected, unit * 2 ** (limit / 4), unit * 2 ** (value / 4) if has else math.nan)
            for detected, has, limit, value in keys[examples]
        ]
        self.scores = np.array([np.zeros_like(modelled), *tables], np.float32)

        self.readings = np.zeros(len(sensors), READING)
        self.readings["sensor"], self.readings["reach"] = sensors, self.strengths[-1] / question.limits
        self.readings["detected"] = question.detected
        self.readings["worth"] = np.log(each) * screening_weights(question) * self.used
        self.readings["kind"] = np.where(self.used, kinds.ravel() + 1, 0)
        self.readings["cell"] = question.seconds / question.step - question.cells.start

    def unexplained(self) -> float:
        """The score of plumes that have no one source: each sensor has its own, or none, but not all none."""
        count = len(self.free_fits)
        # The share of sensors with a plume is not known, so several are averaged.
        shares = np.array([[0.05], [0.2], [0.6]])
        scores = np.logaddexp(np.log1p(-shares), np.log(shares) + self.free_fits).sum(axis=1)
        without = count * np.log1p(-shares[:, 0])
        scores += np.log(np.maximum(-np.expm1(without - scores), 1e-300)) - np.log(-np.expm1(without))
        return float(np.logaddexp.reduce(scores)) - math.log(len(shares))
