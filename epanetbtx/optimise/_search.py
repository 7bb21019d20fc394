"""Runs an optimiser on a problem."""

from __future__ import annotations

import math
import sys
from typing import Literal

import numpy as np

from .._base import Progress, checks, progress_bar, refusal, timing
from . import _evolution, _swarm
from ._problem import Problem
from ._record import Callback, Limits, Record, Result, Stop

MOST_POPULATION, MOST_COORDINATES, MOST_GENERATIONS = 10_000, 20_000_000, 1_000_000

_METHODS = {
    "evolution": (_evolution.evolve, _evolution.POPULATION, _evolution.GENERATIONS, _evolution.PATIENCE),
    "swarm": (_swarm.fly, _swarm.POPULATION, _swarm.GENERATIONS, math.inf),
}


def _check_size(problem: Problem, population: int, limits: Limits, *, has_callback: bool) -> None:
    advice = "Use a smaller population, and more generations."
    checks.at_most(population, MOST_POPULATION, "points in a population", advice)
    checks.at_most(population * len(problem.variables), MOST_COORDINATES, "points times variables", advice)
    if limits.seconds == math.inf and limits.target == -math.inf and not has_callback:
        longest = min(limits.generations, limits.patience)
        checks.at_most(longest, MOST_GENERATIONS, "generations", "Ask for fewer, or give a time limit.")


def minimise(
    problem: Problem,
    *,
    method: Literal["evolution", "swarm"] = "evolution",
    seed: int = 0,
    population: int | None = None,
    generations: int | None = None,
    patience: int | None = None,
    target: float | None = None,
    time_limit: timing.Duration | None = None,
    callback: Callback | None = None,
    progress: Progress | bool = None,
) -> Result:
    """Search for the feasible point with the least objective. The same seed gives the same result.

    The search ends after `generations`, after `patience` generations with no improvement, once a feasible point
    reaches `target`, after a `time_limit` such as "5min", or when `callback` returns true for a generation's row of
    the log. `progress` is told the fraction done.
    """
    if not isinstance(problem, Problem):
        raise refusal(f"minimise takes a Problem, not {problem!r}")
    if not isinstance(method, str) or method not in _METHODS:
        raise refusal(f"there is no method {method!r}", "Use evolution or swarm.")
    if callback is not None and not callable(callback):
        raise refusal(f"callback must be callable, not {callback!r}")
    search, usual_population, usual_generations, usual_patience = _METHODS[method]
    population = usual_population if population is None else checks.whole_number(population, "population", 5)
    generations = usual_generations if generations is None else checks.whole_number(generations, "generations", 1)
    limits = Limits(
        min(generations, sys.maxsize),
        usual_patience if patience is None else checks.whole_number(patience, "patience", 1),
        -math.inf if target is None else checks.number(target, "target"),
        math.inf if time_limit is None else timing.duration(time_limit, "time limit"),
    )
    _check_size(problem, population, limits, has_callback=callback is not None)
    random = np.random.default_rng(checks.whole_number(seed, "seed", 0))
    with progress_bar("Searching") as bar:
        show = progress if callable(progress) else bar if progress else None  # Earlier releases took a flag.
        record = Record(problem, limits, callback or (lambda _: False), show)
        try:
            search(record, population, random)
        except Stop as stop:
            return record.result(str(stop))
    return record.result("generations")
