"""Places nodes that have no coordinates. A point is a complex number."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

Points: TypeAlias = NDArray[np.complex128]

MOST_PAIRS, FEWEST_PIVOTS, SWEEPS = 100_000, 16, 120
GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


def _connected_graph(count: int, ends: NDArray[np.intc]) -> Any:
    """The links, and one more from each separate part to the next, so that all distances are finite."""

    def graph(pairs: NDArray[Any]) -> Any:
        one_way = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
        return (one_way + one_way.T).sign()

    _, firsts = np.unique(csgraph.connected_components(graph(ends))[1], return_index=True)
    return graph(np.vstack([ends, np.column_stack([firsts[:-1], firsts[1:]])]))


def _far_apart(graph: Any, count: int) -> tuple[list[int], NDArray[np.float64]]:
    """Pivots that are spread over the graph, and the number of links from each to every node."""
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(count):
        pivots.append(int(nearest.argmax()))
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return pivots, np.array(rows)


def _scaled(hops: NDArray[np.float64]) -> Points:
    """Classical scaling on the distances to the pivots."""
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    vectors, sizes, _ = np.linalg.svd(centred.T, full_matrices=False)
    points: Points = vectors[:, 0] * sizes[0] ** 0.5 + 1j * vectors[:, 1] * sizes[1] ** 0.5
    return points * float(hops.max() / np.ptp(points.real))


def automatic(count: int, ends: NDArray[np.intc]) -> Points:
    """A drawing in which distance follows the number of links between nodes, by sparse stress majorisation."""
    if count < 3:
        return np.arange(count, dtype=np.complex128)
    graph = _connected_graph(count, ends)
    pivots, hops = _far_apart(graph, min(count, max(FEWEST_PIVOTS, MOST_PAIRS // count)))
    # Twigs on one node are equally far from all else, and need a nudge to part.
    points: Points = _scaled(hops) + 0.3 * np.exp(1j * GOLDEN_ANGLE * np.arange(count))

    near, far = (graph + graph @ graph).tocoo(), np.indices(hops.shape).reshape(2, -1)
    moved, fixed = np.r_[near.row, far[1]], np.r_[near.col, np.take(pivots, far[0])]
    wanted = np.r_[2 - graph[near.row, near.col], hops.ravel()]
    stands_for = np.r_[np.ones(near.nnz), np.minimum(count / len(pivots), hops.ravel())]
    weights = (moved != fixed) * stands_for / np.maximum(wanted, 1) ** 2
    average = sparse.csr_array((weights / np.bincount(moved, weights)[moved], (moved, np.arange(len(moved)))))
    for _ in range(SWEEPS):
        apart = points[moved] - points[fixed]
        points = 0.1 * points + 0.9 * (average @ (points[fixed] + apart * (wanted / (np.abs(apart) + 1e-9))))
    return points


def completed(points: Points, ends: NDArray[np.intc]) -> Points:
    """Put each point that is NaN among its neighbours, and off to one side so that it hides none."""
    from scipy.sparse.linalg import spsolve

    missing, known = np.flatnonzero(np.isnan(points)), np.flatnonzero(~np.isnan(points))
    rows = sparse.csr_array(csgraph.laplacian(_connected_graph(len(points), ends)))[missing]
    lengths = np.abs(points[ends[:, 0]] - points[ends[:, 1]])
    usual = np.median(lengths[lengths > 0]) if (lengths > 0).any() else np.abs(points[known] - points[known[0]]).mean()
    placed = points.copy()
    placed[missing] = spsolve(rows[:, missing].astype(complex).tocsc(), -rows[:, known] @ points[known])
    placed[missing] += 0.4 * usual * np.exp(1j * GOLDEN_ANGLE * missing)
    return placed
