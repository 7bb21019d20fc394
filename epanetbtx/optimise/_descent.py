"""Improves a point by moving its choices to their neighbours.

Each single move is simulated. Their effects nearly add up, so a linear program can pick many at once, and trade a
dearer choice here for cheaper ones there. Its proposals are simulated too, and only a better one is taken.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base.lazy import optimize, sparse
from ._problem import Floats, Outcomes
from ._record import Record

MOST_MOVES, MOST_MARGINS = 1000, 150  # In one round, so that memory and time stay bounded on a large network.
MOVE_BUDGETS = (3, 10, 50, 400)
ROUNDINGS = 8
SHAKEN, SHAKES_IN_VAIN = 5, 60


def shake(record: Record, point: Floats, random: np.random.Generator) -> None:
    """Descend, then leave that local optimum by drawing a few choices afresh, for as long as this helps."""
    problem = record.problem
    choices = np.flatnonzero(problem.integrality & (problem._low < problem._high))
    point, merit = descend(record, point, random)
    in_vain = 0
    while len(choices) and in_vain < SHAKES_IN_VAIN:
        shaken, drawn = point.copy(), random.permutation(choices)[:SHAKEN]
        shaken[drawn] = random.integers(problem._high[drawn].astype(int) + 1)
        shaken, its_merit = descend(record, shaken, random)
        point, merit, in_vain = (shaken, its_merit, 0) if its_merit < merit else (point, merit, in_vain + 1)


def descend(record: Record, point: Floats, random: np.random.Generator) -> tuple[Floats, tuple[float, float]]:
    """The local optimum, with its violation and objective."""
    problem = record.problem
    while True:
        variables, steps = np.nonzero(np.stack([point > problem._low, point < problem._high], 1))
        moves = random.permutation(np.flatnonzero(problem.integrality[variables]))[:MOST_MOVES]
        changes = np.zeros((len(moves), len(point)))
        changes[np.arange(len(moves)), variables[moves]] = 2 * steps[moves] - 1
        points = np.vstack([point, point + changes])
        singles = record.generation("descent", points)
        merit = float(singles.violations[0]), float(singles.objectives[0])
        if np.isinf(merit[0]) or not len(moves):
            return point, merit
        proposals = point + _combinations(singles, variables[moves], problem.penalty, random) @ changes
        proposals = np.array(list({proposal.tobytes(): proposal for proposal in proposals}.values()))
        combined = record.generation("descent", proposals)
        objectives = np.concatenate([singles.objectives, combined.objectives])
        best = np.lexsort((objectives, np.concatenate([singles.violations, combined.violations])))[0]
        if best == 0:
            return point, merit
        point = points[best] if best < len(points) else proposals[best - len(points)]


def _combinations(
    singles: Outcomes, variables: NDArray[np.intp], penalty: float, random: np.random.Generator
) -> Floats:
    """Rows of 0 and 1 that say which moves to make together. The first row of `singles` is the point itself."""
    usable = np.isfinite(singles.violations[1:])
    bounded = np.isfinite(singles.margins[np.isfinite(singles.violations)]).all(axis=0)
    margins = singles.margins[0, bounded]
    costs = np.where(usable, singles.objectives[1:] - singles.objectives[0], 0)
    losses = np.where(usable[:, np.newaxis], margins - singles.margins[1:, bounded], 0).T
    exposure = np.maximum(losses, 0).sum(axis=1)
    at_risk = np.flatnonzero(exposure > margins)
    at_risk = at_risk[np.argsort(margins[at_risk], kind="stable")[:MOST_MARGINS]]
    margins, losses = margins[at_risk], losses[at_risk]

    count, scale = len(costs), max(np.abs(costs).max(), 1e-300)
    # The unknowns are the moves, then each margin's shortfall. The last row counts the moves.
    one_move_each = np.unique(variables)[:, np.newaxis] == variables
    rows = np.vstack([losses, one_move_each, np.ones(count)])
    rows = sparse.csc_array(np.hstack([rows, -np.eye(len(rows), len(margins))]))
    prices = np.concatenate([costs / scale, np.full(len(margins), min(penalty / scale, 1e6))])
    bounds = optimize.Bounds(0, np.concatenate([usable, np.full(len(margins), np.inf)]))
    # Rounding towards the moves that gain margin, and away from those that lose it, tends to stay feasible.
    cautious = np.where(losses.sum(axis=0) > 0, 1 - 1e-6, 1e-6)

    harmless = np.flatnonzero((singles.violations[1:] <= singles.violations[0]) & (costs < 0))
    harmless = harmless[np.argsort(np.maximum(losses[:, harmless], 0).sum(axis=0) / -costs[harmless], kind="stable")]
    found = [np.isin(np.arange(count), harmless[: 2**power]) for power in range(1, len(harmless).bit_length() + 1)]
    for budget in MOVE_BUDGETS:
        limits = np.concatenate([margins, np.ones(len(one_move_each)), [budget]])
        solution = optimize.milp(
            prices, constraints=(rows, -np.inf, limits), bounds=bounds, options={"presolve": False}
        )
        if not solution.success:
            break
        found += list(solution.x[:count] > np.vstack([cautious, random.random((ROUNDINGS, count))]))
        if solution.x[:count].sum() < budget - 0.5:
            break
    return np.array(found, np.double).reshape(-1, count)
