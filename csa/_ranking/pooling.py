"""Makes one reading of several: of those within a step, and of negative ones that are far from any positive one."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .likelihood import Mask, rates
from .question import Question

NEAR_SECONDS, LONGEST_POOL, POOLS_IN_A_PLUME = 2700, 3600, 4
OF_EACH_READING = ("nodes", "seconds", "detected", "is_grab", "concentrations", "limits", "counts", "positives")
FREQUENT = 0.9  # Two readings in a step are pooled if the sensor's are usually less than this share of one apart.
MOST_COUNT = 4  # The readings of a step count as no more, since a real sensor's errors come in bursts.
RARE = 1e-4  # Positives that are this unlikely by chance always count, however low the stated rate.


def quiet(question: Question) -> Mask:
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


def _with_rows(question: Question, rows: NDArray[np.intp], **changed: Any) -> Question:
    return dataclasses.replace(question, **{name: getattr(question, name)[rows] for name in OF_EACH_READING} | changed)


def _records(question: Question, times: Sequence[float]) -> NDArray[np.intp]:
    """Numbers the stretches of one sensor's readings between two of the times. A grab sample stands alone."""
    is_cut = np.diff([question.nodes, np.searchsorted(np.sort(times), question.seconds)]).any(axis=0)
    return np.append(0, np.cumsum(is_cut | question.is_grab[1:]))


def _steps(question: Question, records: NDArray[np.intp]) -> NDArray[np.intp]:
    """The pool of each reading: a step in which a sensor was read often, or else the reading alone."""
    goes_on, nodes = np.diff(records) == 0, question.nodes[1:]
    is_soon = goes_on & (np.diff(question.seconds) < FREQUENT * question.step)
    is_frequent = 2 * np.bincount(nodes, is_soon) > np.bincount(nodes, goes_on)
    goes_on &= np.diff(np.ceil(question.seconds / question.step)) == 0
    steps = np.cumsum(np.append(False, ~goes_on))
    goes_on &= is_frequent[nodes] | (np.bincount(steps)[steps[1:]] > 2)
    return np.append(0, np.cumsum(~goes_on))


def _surprise(question: Question, positives: NDArray[np.intp], sizes: NDArray[np.intp]) -> NDArray[np.float64]:
    """How many false positives in a row are about as unlikely as so many among so many readings."""
    log_factorials = np.append(0, np.log(np.arange(1, sizes.max() + 1)).cumsum())
    log_ways = log_factorials[sizes] - log_factorials[positives] - log_factorials[sizes - positives]
    return np.asarray(positives + log_ways / math.log(rates(question)[0]))


def _by_step(question: Question, times: Sequence[float]) -> Question:
    """Injections are tried a step apart. Finer readings would favour the nodes whose travel times suit that grid.

    A step is positive if half its readings are, or if it has too many for chance and is not just a plume's edge.
    A sensor's latest reading also counts if it is positive, as it may be the first of an alarm.
    """
    records = _records(question, times)
    pools = _steps(question, records)
    sizes, positives = np.bincount(pools), np.bincount(pools[question.detected], minlength=pools[-1] + 1)
    firsts, lasts = sizes.cumsum() - sizes, sizes.cumsum() - 1
    middles = (np.ceil(question.seconds[firsts] / question.step) - 0.5) * question.step
    seconds = middles.clip(question.seconds[firsts], question.seconds[lasts])
    touches = (np.diff(records[firsts]) == 0) & (np.diff(seconds) < 2 * question.step)
    is_most, surprise = 2 * positives >= sizes, _surprise(question, positives, sizes)
    follows, precedes = np.append(False, touches & is_most[:-1]), np.append(touches & is_most[1:], False)
    # Clean steps must be positive no more often than one reading is.
    least = min(math.log(RARE) / math.log(rates(question)[0]), 1)
    is_news = question.detected[lasts] & np.append(np.diff(records[firsts]) != 0, True)
    detected = is_most | (((surprise >= least) | is_news) & ~follows & ~precedes)
    # The positive readings at an edge are explained with the plume.
    owners = np.arange(len(sizes)) + np.select([detected, follows, precedes], [0, -1, 1])
    has_value = question.has_value
    by_value = np.lexsort((question.concentrations, ~has_value, pools))
    return _with_rows(
        question,
        by_value[firsts + np.bincount(pools[has_value], minlength=len(sizes)) // 2],  # The median concentration.
        seconds=seconds,
        detected=detected,
        counts=np.where(detected, np.floor(surprise + 1e-9), sizes - positives).clip(1, MOST_COUNT).astype(np.intp),
        positives=np.bincount(owners, positives, len(sizes)).astype(np.intp) * detected,
    )


def _by_quiet_spell(question: Question) -> Question:
    """Each pool of quiet readings becomes its last one, which counts for them all."""
    is_quiet = quiet(question)
    pools = [question.nodes, np.ceil(question.seconds / _pool_seconds(question)), question.limits]
    goes_on = (np.diff(pools) == 0).all(axis=0) & is_quiet[:-1] & is_quiet[1:]
    rows = np.flatnonzero(~np.append(goes_on, False))
    return _with_rows(question, rows, counts=np.diff(question.counts.cumsum()[rows], prepend=0))


def pooled(question: Question, times: Sequence[float] = ()) -> Question:
    """The readings up to each of the times have no say on the steps after it, nor the other way round."""
    return _by_quiet_spell(_by_step(question, times))
