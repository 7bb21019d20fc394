"""What a sensor reads, given the water. Likelihoods are ratios against clean water and sound sensors."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx._internal import ffi, lib, record_type

from .model import DAY, Spells
from .question import Question

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

READING = record_type("ranking_reading")
NO_SPELLS = Spells(0, 0, 0)
LEAST_EMISSION = 1e-12
WEIGHT_STEPS = 4  # To the octave.


def strengths(question: Question) -> Floats:
    """Those that are tried, in mg/min. With concentrations they are finer, and move up with the highest but a few."""
    count = lib.RANKING_LANES * (1 + (question.high_value > 0))
    weakest = question.model.weakest * max(question.usual_limit, question.high_value / 300)
    return np.asarray(weakest * 2 ** (np.arange(count) * lib.RANKING_OCTAVES / count), float)


def rates(question: Question) -> tuple[float, float]:
    """The chance of a positive reading in clean water, and well above the limit."""
    least = question.model.least_error_rate
    return max(question.false_positive, least), 1 - max(question.false_negative, least)


def chance_above_limit(question: Question, over_limit: ArrayLike) -> Floats:
    """For the predicted concentration divided by the limit."""
    odds = np.minimum(np.asarray(over_limit, float), 1e6) ** (1 / (question.model.limit_octaves * math.log(2)))
    return np.asarray(odds / (1 + odds))


def _exposures() -> Floats:
    """The middle of each of the C code's levels."""
    octave, quarter = np.divmod(np.arange(lib.RANKING_LEVELS), 4)
    middles = 2.0 ** (octave + lib.RANKING_LEAST_OCTAVE) * (1.125 + quarter / 4)
    return np.where(np.arange(len(middles)) > 0, middles, 0)


def _value_ratio(question: Question, predicted: Floats, measured: float) -> Floats:
    """The density of a concentration about the predicted one, over that of one which no flows predict."""
    model = question.model
    distance = (np.log2(np.maximum(predicted, 1e-300)) - math.log2(measured)) / model.scatter_octaves
    return np.asarray(0.375 / model.scatter_octaves * (1 + distance**2 / 4) ** -2.5 * model.stray_octaves)


class Emissions:
    """For each reading, its likelihood at each level of exposure and each strength."""

    def __init__(self, question: Question) -> None:
        self.question, self.strengths = question, strengths(question)
        instruments, self.sensors = np.unique(2 * question.nodes + question.is_grab, return_inverse=True)
        self.nodes = instruments // 2
        is_first = np.diff(self.sensors, prepend=-1) != 0
        self.gaps = np.where(is_first, math.inf, np.diff(question.seconds, prepend=0))
        clean, wet = rates(question)
        ratios = np.array([(1 - wet) / (1 - clean), wet / clean])
        self.if_wet = np.maximum(ratios[question.detected.astype(int)] ** question.counts, LEAST_EMISSION)

        # Readings that agree to a quarter of an octave share a table. The effective sample size weighs a value.
        has_value, unit = question.has_value, question.usual_limit
        weights = np.clip(self.gaps / question.model.scatter_seconds, 1e-4, 1) / question.counts
        values = [question.limits / unit, np.where(has_value, question.concentrations / unit, 1), weights**has_value]
        keys = np.column_stack(
            [question.detected, has_value, question.counts, np.round(WEIGHT_STEPS * np.log2(values).T)]
        )
        kinds, self._tables = np.unique(keys, axis=0, return_inverse=True)
        limits, measured, weights = (2 ** (kinds[:, 3:] / WEIGHT_STEPS) * [unit, unit, 1]).T
        predicted = np.outer(_exposures(), self.strengths)
        tables = np.ones((2 * len(kinds), 2, *predicted.shape), np.float32)
        for kind, (detected, is_measured, count) in enumerate(kinds[:, :3]):
            above = tables[2 * kind : 2 * kind + 2, 1] = chance_above_limit(question, predicted / limits[kind])
            fit = _value_ratio(question, predicted, measured[kind]) ** weights[kind] if is_measured else 1
            tables[2 * kind, 0] = (1 - above + above * fit * ratios[int(detected)]) ** count
        tables[tables < LEAST_EMISSION] = 0
        blocks = tables.reshape(len(tables), 2, lib.RANKING_LEVELS, -1, lib.RANKING_LANES)
        self.tables = np.ascontiguousarray(blocks.transpose(0, 2, 3, 1, 4))

    def readings(self, used: Mask, can_fail: bool) -> NDArray[np.void]:
        """A reading that is not `used` says nothing."""
        question, model, found = self.question, self.question.model, np.zeros(len(used), READING)
        found["sensor"], found["step"] = self.sensors, question.seconds / question.step
        found["table"] = 2 * self._tables.ravel() + ~used
        found["memory"], found["fading"] = (
            np.exp(-self.gaps / each) for each in (model.spell_seconds, model.echo_seconds)
        )
        found["if_wet"] = np.where(used, self.if_wet, 1)
        found["if_stuck"] = found["if_wet"] * np.where(
            used & ~question.detected, model.stuck_negatives**question.counts, 1
        )
        days = np.minimum(self.gaps, DAY) / DAY * can_fail
        # A lone reading must be a grab sample, and there is no instrument to fail.
        days *= (np.bincount(self.sensors, question.counts)[self.sensors] > 1) & ~question.is_grab
        # A stuck sensor misses nothing. Nor may a sound one, if it is better than its stated rate.
        later = np.cumsum((used * question.counts)[::-1])[::-1]
        later = later - np.append(later, 0)[np.searchsorted(self.sensors, self.sensors, "right")]
        unbroken = model.never_missing + (1 - model.never_missing) * rates(question)[1] ** later
        found["sticking"], found["dying"] = days * model.sticking_per_day / unbroken, days * model.dying_per_day
        return found


class Filtered:
    """Each sensor's hidden Markov model, with the likelihood of its readings if the flows predict no plume."""

    def __init__(self, emissions: Emissions, used: Mask, spells: Spells, *, can_fail: bool = True) -> None:
        self.readings, self.log_likelihoods = emissions.readings(used, can_fail), np.empty(len(emissions.nodes))
        readings, factors = ffi.from_buffer("ranking_reading[]", self.readings), ffi.new("ranking_factors[]", len(used))
        spells_in_c = ffi.new("ranking_spells *", dataclasses.astuple(spells))
        lib.ranking_filter(readings, len(used), spells_in_c, ffi.from_buffer("double[]", self.log_likelihoods))
        lib.ranking_prepare(readings, len(used), spells_in_c, factors)
        least_exposure = emissions.question.limits.min() / emissions.strengths[-1] / 8
        tables = ffi.from_buffer("float[]", emissions.tables)
        self._fields = [readings, factors, len(used), len(emissions.strengths), tables, least_exposure]
        self.pointer = ffi.new("ranking_sensors *", self._fields)
        self.log_likelihood = float(self.log_likelihoods.sum())

    def failures(self, way: str) -> Floats:
        """The posterior chance that a sensor is "stuck" or "dead" from each reading on."""
        sound = sum(self.readings[f"before_{state}"] for state in ("right", "wet", "dry"))
        return np.asarray(sound * self.readings[f"{way}_from"])

    @functools.cached_property
    def faults(self) -> Floats:
        """The posterior chance that each sensor has failed."""
        chances = np.bincount(self.readings["sensor"], self.failures("stuck") + self.failures("dead"))
        return np.asarray(np.minimum(chances, 1), float)
