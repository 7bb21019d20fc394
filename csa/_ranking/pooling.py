"""Most readings are negative and far from any positive one. Their water is tracked once for a few of them."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .question import Question

NEAR_SECONDS, LONGEST_POOL, POOLS_IN_A_PLUME = 2700, 3600, 4
OF_EACH_READING = ("nodes", "seconds", "detected", "is_grab", "concentrations", "limits")


def quiet(question: Question) -> NDArray[np.bool_]:
    """The readings with no positive one of the same sensor near them."""
    # One time line on which each sensor's readings come long after those of the one before.
    times = question.seconds + (2 * question.nodes + question.is_grab) * (question.last + 2 * NEAR_SECONDS)
    positives = times[question.detected]
    before, after = (np.searchsorted(positives, times + side * (NEAR_SECONDS + 1)) for side in (-1, 1))
    return np.asarray((before == after) & ~question.is_grab)


def _pool_seconds(question: Question) -> float:
    """Short beside the plume that was seen, so that no predicted plume like it can pass between two pools."""
    goes_on = question.detected[1:] & question.detected[:-1] & (np.diff(question.nodes) == 0)
    longest = np.bincount(question.nodes[1:], np.diff(question.seconds) * goes_on, 1).max()
    return max(min(longest / POOLS_IN_A_PLUME, LONGEST_POOL) // question.step, 1) * question.step


def pooled(question: Question) -> Question:
    """Each pool of quiet readings becomes its last one, which counts for them all."""
    is_quiet = quiet(question)
    pools = [question.nodes, np.ceil(question.seconds / _pool_seconds(question)), question.limits]
    goes_on = (np.diff(pools) == 0).all(axis=0) & is_quiet[:-1] & is_quiet[1:]
    rows = np.flatnonzero(~np.append(goes_on, False))
    kept = {name: getattr(question, name)[rows] for name in OF_EACH_READING}
    return dataclasses.replace(question, **kept, counts=np.diff(rows, prepend=-1))
