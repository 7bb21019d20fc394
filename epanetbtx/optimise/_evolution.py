"""SciPy's differential evolution, started afresh whenever it has converged and its choices have been polished."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.lazy import optimize
from ._descent import descend, shake
from ._problem import WORST, Floats
from ._record import Record, Stop

POPULATION, GENERATIONS, PATIENCE = 60, 5000, 1000
# The spread of the scores, over their mean. Choices are then left to the descent, which is quicker.
CHOICES_CONVERGED, NUMBERS_CONVERGED = 0.03, 1e-9
RESTARTS_IN_VAIN = 2
LONGEST_WITH_CHOICES = 200  # Generations.


def evolve(record: Record, population: int, random: np.random.Generator) -> None:
    problem = record.problem
    starts = problem._starts()
    if len(starts):
        # A slow model may be stopped early, so get a good answer first.
        record.generation("start", starts)
        descend(record, record.best_point, random)
        starts = record.best_point[np.newaxis]
    in_vain = 0
    while in_vain < RESTARTS_IN_VAIN:
        before = record.best
        shake(record, _converge(record, population, starts, random), random)
        in_vain = in_vain + 1 if np.allclose(record.best, before, rtol=1e-6, atol=0) else 0
        starts = starts[:0]
    raise Stop("converged")


def _converge(record: Record, population: int, starts: Floats, random: np.random.Generator) -> Floats:
    problem = record.problem
    rivals = np.full(population, np.inf)
    failures: list[Exception] = []

    def scores(x: Floats) -> Floats:
        points, found = problem._points(x), np.full(x.shape[1], 2 * WORST)
        could_win = problem._least_objectives(points) <= rivals
        try:
            found[could_win] = record.generation("evolution", points[could_win]).scores(problem.penalty)
        except (TypeError, ValueError) as failure:
            failures.append(failure)
            raise
        return found

    def note_rivals(intermediate_result: Any) -> None:
        rivals[:] = intermediate_result.population_energies

    widening = 0.5 * problem.integrality
    first = random.uniform(problem._low - widening, problem._high + widening, (population, len(widening)))
    first[: len(starts)] = starts
    try:
        found = optimize.differential_evolution(
            scores,
            problem.bounds,
            init=first,
            integrality=problem.integrality,
            rng=random,
            maxiter=LONGEST_WITH_CHOICES if problem.integrality.all() else record.limits.generations,
            tol=CHOICES_CONVERGED if problem.integrality.all() else NUMBERS_CONVERGED,
            callback=note_rivals,
            vectorized=True,
            updating="deferred",
            polish=False,
        )
    except RuntimeError:
        # SciPy hides these two kinds behind a message about map-like callables.
        if failures:
            raise failures[0] from None
        raise
    point: Floats = problem._points(found.x)[0]
    return point
