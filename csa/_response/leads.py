"""Guesses where the harm comes from, so that a search knows which plans are worth a trial."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_PASSED_ON = 0.999  # Keeps the sum finite where water goes to and fro.
OF_A_PIPES_CONTENTS = 0.05
MOST_LINKS_BETWEEN = 4
FINEST_PART = 1e-6  # Of the harm. SciPy's maximum flow wants whole numbers.
UNCUTTABLE = 10**8
VALVE_PRICES = 0.5 ** np.arange(1, 10)  # As shares of the harm.


class Leads(NamedTuple):
    """Cubic metres of contaminated water that will be drunk."""

    at_nodes: NDArray[np.float64]
    through_nodes: NDArray[np.float64]
    through_links: NDArray[np.float64]
    from_nodes: NDArray[np.float64]
    """What is due to water that is in or just above each node as the crews act, or that enters there."""


def _shares(amounts: NDArray[np.float64], groups: NDArray[np.intp]) -> NDArray[np.float64]:
    return np.asarray(amounts / np.maximum(np.bincount(groups, amounts)[groups], 1e-30))


def leads_of(
    ends: NDArray[np.intp], flows: NDArray[np.float32], wet: NDArray[np.float32], drunk: NDArray[np.float64]
) -> Leads:
    """Hands each node's harm upstream. `wet` is by node and period, the expected seconds of contaminated water."""
    from scipy.sparse import coo_array, eye_array, linalg

    count, (upper, lower) = len(drunk), np.concatenate([ends, ends[:, ::-1]]).T
    passing = np.maximum(np.concatenate([flows.T, -flows.T]), 0)
    entering, leaving = ((passing * wet[end]).sum(axis=1, dtype=float) for end in (upper, lower))
    # A node that is wet for longer than those above it has the rest from water that is past them already.
    fed = np.bincount(lower, ((passing > 0) * wet[upper]).sum(axis=1), count)
    passed_on = np.minimum(fed / np.maximum(wet.sum(axis=1), 1e-30), MOST_PASSED_ON)
    upstream = coo_array((_shares(entering, lower) * passed_on[lower], (upper, lower)), shape=(count, count))
    through = linalg.spsolve((eye_array(count) - upstream).tocsc(), drunk)
    by_way = through[lower] * _shares(entering + OF_A_PIPES_CONTENTS * leaving, lower)
    return Leads(drunk, through, by_way.reshape(2, -1).sum(axis=0), through * (1 - passed_on))


def nearness(values: NDArray[np.float64], ends: NDArray[np.intp]) -> NDArray[np.float64]:
    """For each link, the most that a node near it has, halved for each link between them."""
    values = values.copy()
    for _ in range(MOST_LINKS_BETWEEN):
        np.maximum.at(values, ends, values[ends[:, ::-1]] / 2)
    return np.asarray(values[ends].max(axis=1))


def enclosures(
    leads: Leads, ends: NDArray[np.intp], is_closable: NDArray[np.bool_], prices: NDArray[np.float64]
) -> Iterator[NDArray[np.intp]]:
    """The links round the part that is best shut off, as valves get cheaper: each is a minimum cut.

    `prices` has what it costs to shut off each node, in the unit of the leads.
    """
    from scipy.sparse import coo_array, csgraph

    count, gains = len(prices), np.maximum(leads.from_nodes, leads.at_nodes)
    nodes, source, sink, total = np.arange(count), count, count + 1, max(float(gains.sum()), 1e-30)
    tails = np.concatenate([np.full(count, source), nodes, ends[:, 0], ends[:, 1]]).astype(np.int32)
    heads = np.concatenate([nodes, np.full(count, sink), ends[:, 1], ends[:, 0]]).astype(np.int32)
    for price in VALVE_PRICES:
        cuts = np.where(is_closable, price, np.inf)
        sizes = np.minimum(np.concatenate([gains / total, prices / total, cuts, cuts]) / FINEST_PART, UNCUTTABLE)
        graph = coo_array((sizes.astype(np.int32), (tails, heads)), shape=(count + 2, count + 2)).tocsr()
        left = (graph - csgraph.maximum_flow(graph, source, sink).flow) > 0
        is_inside = np.isin(ends, csgraph.breadth_first_order(left, source, return_predecessors=False))
        yield np.flatnonzero(is_inside[:, 0] != is_inside[:, 1])
