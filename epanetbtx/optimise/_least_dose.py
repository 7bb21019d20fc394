"""The linear program of booster dosing. It has few unknowns and very many rows, of which few bind."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base import error, lib
from .._base.lazy import optimize, sparse
from ._problem import Floats

ROWS_IN_A_ROUND = 500
TOLERANCE = 1e-6  # Of the largest limit.


def largest_doses(effects: sparse.csr_array, room: Floats) -> Floats:
    """The most of each dose alone that leaves every row within its room, or 0 for one that has no effect."""
    entries = effects.tocoo()
    entries.eliminate_zeros()
    largest = np.full(effects.shape[1], np.inf)
    np.minimum.at(largest, entries.col, room[entries.row] / entries.data)
    return np.where(np.isinf(largest), 0, largest)


def least_doses(effects: sparse.csr_array, needed: Floats, room: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The doses of least sum with needed <= effects @ doses <= room, and no rows.

    If there are none: those that fall least short of `needed`, and the rows that fall short.
    """
    # In units of the largest doses and the largest room, no coefficient is over 1.
    largest, unit = largest_doses(effects, room), max(room.max(), 1e-300)
    effects, needed, room = effects @ sparse.diags_array(largest / unit), needed / unit, room / unit
    prices = largest / (largest[largest > 0].min() if largest.any() else 1)
    shares = _solve(effects, needed, room, prices, may_fall_short=False)
    if shares is not None:
        return shares * largest, np.empty(0, np.intp)
    shares = _solve(effects, needed, room, 0 * prices, may_fall_short=True)
    assert shares is not None  # With no doses at all, every row is within its room.
    shortfalls = needed - effects @ shares
    return shares * largest, np.flatnonzero(shortfalls >= min(TOLERANCE, shortfalls.max()))


def _solve(
    effects: sparse.csr_array, needed: Floats, room: Floats, prices: Floats, may_fall_short: bool
) -> Floats | None:
    """Add the rows that are most broken, and solve again, until none is. None if the rows conflict."""
    shares, is_taken = np.zeros(len(prices)), np.zeros(len(room), bool)
    while True:
        levels = effects @ shares
        excess = np.where(is_taken, 0, np.maximum(needed - levels, levels - room))
        broken = np.flatnonzero(excess > TOLERANCE)
        if not len(broken):
            return shares
        is_taken[broken[np.argsort(-excess[broken], kind="stable")[:ROWS_IN_A_ROUND]]] = True
        rows = np.flatnonzero(is_taken)
        slack = sparse.eye_array(len(rows), len(rows) * may_fall_short)
        limits = sparse.hstack([effects[rows], slack], format="csc"), needed[rows], room[rows]
        costs = np.append(prices, np.ones(slack.shape[1]))
        solution = optimize.milp(costs, constraints=limits, bounds=optimize.Bounds(0, np.inf))
        if solution.status == 2:
            return None
        if not solution.success:
            raise error(lib.BTX_TOO_LARGE, f"HiGHS gave up: {solution.message}", "Use fewer boosters or longer steps.")
        shares = np.maximum(solution.x[: len(prices)], 0)
