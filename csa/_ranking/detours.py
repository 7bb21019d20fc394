"""Where pipes form loops, water near a source may run another way than modelled. It then seems to come from nearby."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model, lib

LEAST_WEIGHT = 0.01


def links_in_loops(model: Model) -> NDArray[np.intp]:
    """The two nodes of each link that is not in a dead-end branch. Tanks and reservoirs end no branch."""
    ends, is_junction = model.link_ends, model.node_kinds == lib.BTX_JUNCTION
    is_junction |= np.count_nonzero(~is_junction) == 1
    while (
        is_leaf := (is_junction & (np.bincount(ends.ravel(), minlength=model.node_count) == 1))[ends].any(axis=1)
    ).any():
        ends = ends[~is_leaf]
    return np.asarray(ends, np.intp)


def after_a_detour(values: NDArray[np.float64], ends: NDArray[np.intp], going_on: float) -> NDArray[np.float64]:
    """For each node, the mean of `values` at the end of a random walk from it, which goes on by a chance at each step.

    The walk is as likely one way as the other, so the sum over nodes stays the same.
    """
    count, (start, end) = len(values), ends.T
    degrees = np.bincount(ends.ravel(), minlength=count)
    chances, found, weight = 1 / np.maximum(degrees[start], degrees[end]), np.zeros(count), 1.0
    while weight:
        moved = chances * (values[end] - values[start])
        values = values + np.bincount(start, moved, count) - np.bincount(end, moved, count)
        remaining = weight * going_on * (weight > LEAST_WEIGHT)
        found += (weight - remaining) * values
        weight = remaining
    return np.maximum(found, 0)


def nearest(known: NDArray[np.intp], ends: NDArray[np.intp], count: int) -> NDArray[np.intp]:
    """For each node, the place in `known` of the one that is fewest links away, or -1. Of equals, the first."""
    found = np.full(count, len(known))
    found[known] = np.arange(len(known))
    while True:
        offered = np.full(count, len(known))
        np.minimum.at(offered, ends.ravel(), found[ends[:, ::-1].ravel()])
        if not (is_new := (found == len(known)) & (offered < len(known))).any():
            return np.where(found < len(known), found, -1)
        found[is_new] = offered[is_new]
