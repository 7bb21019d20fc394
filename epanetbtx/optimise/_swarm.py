"""The particle swarm of Letting, Hamam and Abu-Mahfouz, with their settings."""

from __future__ import annotations

import numpy as np

from ._problem import Floats
from ._record import Record

POPULATION, GENERATIONS = 80, 500
FIRST_INERTIA, LAST_INERTIA = 0.5, 0.05
OWN_RATE = SOCIAL_RATE = 2.0


def fly(record: Record, population: int, random: np.random.Generator) -> None:
    problem, generations = record.problem, record.limits.generations
    low, high = problem._low, problem._high
    shape = (population, len(low))
    positions = random.uniform(low, high, shape)
    velocities = random.uniform(low - high, high - low, shape)
    own_best, own_scores = positions.copy(), np.full(population, np.inf)

    def pull() -> Floats:
        towards_own, towards_leader = own_best - positions, own_best[own_scores.argmin()] - positions
        pulls: Floats = np.add(
            OWN_RATE * random.random(shape) * towards_own, SOCIAL_RATE * random.random(shape) * towards_leader
        )
        return pulls

    for generation in range(1, generations + 1):
        scores = record.generation("swarm", problem._points(positions.T)).scores(problem.penalty)
        improved = scores < own_scores
        own_best[improved], own_scores[improved] = positions[improved], scores[improved]
        inertia = FIRST_INERTIA - generation * (FIRST_INERTIA - LAST_INERTIA) / generations
        velocities = inertia * velocities + pull()
        # A particle that would leave the bounds loses its inertia and tries again. If it still would, it stops there.
        leaves = (positions + velocities < low) | (positions + velocities > high)
        velocities = np.where(leaves, pull(), velocities)
        positions = np.clip(positions + velocities, low, high)
