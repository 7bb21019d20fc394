"""Incidents drawn from a ranking's posterior, each with the flows on which to follow it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epanetbtx._internal import Injection

from .._ranking.likelihood import strengths
from .._ranking.model import Day
from .._ranking.posterior import Location, Posterior
from .._ranking.question import Question
from .._ranking.screening import longer_than
from .._ranking.weighing import DRAWS, Scenario, evenly, scenarios


@dataclass(frozen=True)
class Draw:
    """One way that the incident may be going."""

    injections: tuple[Injection, ...]
    decay: float
    """Per second."""
    day: Day
    weight: float
    """Those of all draws sum to the chance of an incident whose sources are located."""


def _injections(
    question: Question, location: Location, count: int, now: float, until: float, random: np.random.Generator
) -> Iterator[tuple[Injection, Scenario]]:
    """A start or a strength of the ranking's grids stands for those round it, and the day's errors are added."""
    step, grid, kinds = question.step, strengths(question), scenarios(question)
    longer = longer_than(question, math.ceil(until / step) - question.cells.start + 1)
    for row in random.permutation(evenly(location.shares, count)).tolist():
        start, length, strength, kind = location.draws[row, random.integers(DRAWS)].item()
        day = kinds[kind].day
        if (start + length) * step >= now:
            # It had not stopped by the last reading, so the prior says how long it goes on.
            least = max(math.ceil(now / step) - start - 1, 0)
            length = int(np.searchsorted(-longer, -longer[least] * random.random()))
        begin = max((start + random.uniform(-0.5, 0.5)) * step + random.normal(0, day.shift_seconds), question.begin)
        factor = (grid[1] / grid[0]) ** random.uniform(-0.5, 0.5) * 2 ** random.normal(0, day.gain_octaves)
        begin = min(begin, now)
        end = min(begin + length * step, until)
        yield Injection(int(location.nodes[row]), begin, end, float(grid[strength] * factor)), kinds[kind]


def draw(question: Question, posterior: Posterior, count: int, now: float, until: float) -> list[Draw]:
    """About `count` of them, with one source or two as the posterior has it. The same ranking gives the same draws."""
    several = posterior.two_sources + posterior.more_sources
    ways = [([posterior.single], posterior.one_source), (posterior.pair, several)]
    ways = [(found, chance) for found, chance in ways if found and all(len(each.nodes) for each in found)]
    random, total, draws = np.random.default_rng(0), sum(chance for _, chance in ways), []
    counts = [round(count * chance / total) for _, chance in ways]
    for (locations, _), number in zip(ways, counts, strict=True):
        for together in zip(*(_injections(question, x, number, now, until, random) for x in locations), strict=True):
            injections, (scenario, *_) = zip(*together, strict=True)
            draws.append(Draw(injections, scenario.decay, scenario.day, total / sum(counts)))
    return [draws[place] for place in random.permutation(len(draws)).tolist()]
