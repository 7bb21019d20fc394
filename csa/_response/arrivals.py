"""Who is at risk, and when."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._ranking.findings import Findings
from .._ranking.likelihood import Emissions, Floats, Mask
from .._ranking.pooling import pooled
from .._ranking.screening import plumes_first_seen
from .outlook import NEVER, Exposure, Outlook
from .risks import Risk

EARLY, LATE = 0.1, 0.9


def seen_at_sensors(ranking: Findings, outlook: Outlook) -> dict[int, tuple[float, float]]:
    """By node, when a sensor first saw a plume and the chance that it was real. No flows need to agree with that."""
    question = ranking._study.question
    if outlook.limit > question.usual_limit:
        return {}
    emissions, faults = Emissions(pooled(question, [ranking._until])), ranking._posterior.faults
    stuck = {fault.node: fault.probability for fault in faults if fault.way == "stuck"}
    found = plumes_first_seen(emissions, emissions.question.seconds <= ranking._until)
    return {node: (time, min(1 - stuck.get(node, 0), 1 - ranking.no_incident)) for node, time in found.items()}


def _quantile(cells: NDArray[np.int16], weights: Floats, level: float) -> NDArray[np.int16]:
    """By node, of the draws that reach it."""
    if not len(cells):
        return np.full(cells.shape[1], NEVER, np.int16)
    order = np.argsort(cells, axis=0, kind="stable")
    ordered = np.take_along_axis(cells, order, axis=0)
    held = np.cumsum(weights[order] * (ordered != NEVER), axis=0)
    return np.asarray(ordered[(held >= level * held[-1]).argmax(axis=0), np.arange(cells.shape[1])])


def risks(
    outlook: Outlook,
    found: Exposure,
    chances: Floats,
    seen: dict[int, tuple[float, float]],
    is_warned: Mask,
    cubic_metres: Floats,
    names: list[str],
) -> Iterator[Risk]:
    first, last = _quantile(found.first, found.weights, EARLY), _quantile(found.last, found.weights, LATE)
    earliest = np.where(first == NEVER, math.inf, (first + float(outlook.cells.start)) * outlook.step)
    for node, (time, _) in seen.items():
        earliest[node] = min(earliest[node], time)
    clear = (last + (outlook.cells.start + 1.0)) * outlook.step
    is_clear = (last != NEVER) & (clear < outlook.until)
    for node in np.lexsort((-chances, np.where(is_warned, earliest, 0), ~is_warned)).tolist():
        if round(chances[node], 4):
            hours = float(earliest[node] / 3600), float(clear[node] / 3600) if is_clear[node] else None
            amounts = round(float(cubic_metres[node]), 3), round(float(outlook.people[node]), 1)
            yield Risk(names[node], round(float(chances[node]), 4), bool(is_warned[node]), *hours, *amounts)
