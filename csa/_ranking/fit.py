"""How well each node fits the readings under one set of hydraulics, summed over start, length and strength."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epanetbtx._model import Model, Progress
from epanetbtx._native import CData, error, ffi, lib

from .impacts import Impacts, tracking
from .likelihood import Likelihood
from .question import Question


class Mismatch(NamedTuple):
    """How far the plume at each sensor may be from the model's. ranking.h explains the fields; times are seconds."""

    prior: float
    shift: float
    shift_per_travel: float
    stretch: float
    stretch_per_travel: float
    gain: float
    misfit: float
    stray: float


# The readings decide between a model that is nearly right and a rough one.
MISMATCHES = (
    Mismatch(0.5, 300, 0.005, 400, 0.005, 0.1, 0.002, 1e-4),
    Mismatch(0.5, 600, 0.08, 600, 0.04, 0.2, 0.05, 0.003),
)

USUAL_LENGTH, LENGTH_SPREAD = 2 * 3600.0, 1.3  # The median and the shape of the lognormal prior of the length.
DRAWS = 64

# Timing errors are summed only near a node's best injection, and only for nodes that come near the best node.
BOX_MARGIN, BOX_SHARE, BOX_PADDING = 8.0, 0.1, 4
NODE_MARGIN, NODE_SHARE = 8.0, 0.5
NEGLIGIBLE = 16.0


@dataclass(frozen=True, eq=False)
class Fit:
    """A row for each node that could be the source. It is small, as workers send it back."""

    nodes: NDArray[np.intp]
    scores: NDArray[np.float64]
    """The logarithm of the likelihood ratio against clean water."""
    draws: NDArray[np.int16]
    """Equally likely injections at the node: first cell, length in cells, and indices of strength and mismatch."""
    explains: NDArray[np.intp]
    """The positive readings that its likeliest injection accounts for."""
    sensors: list[bytes]
    """Which sensors those are at."""


def _length_priors(step: float, count: int) -> NDArray[np.float64]:
    """The chance of being longer than 0, 1, 2... cells."""
    edges = np.log((np.arange(1, count + 1) + 0.5) * step / USUAL_LENGTH) / (LENGTH_SPREAD * math.sqrt(2))
    return np.array([1, *(math.erfc(edge) / 2 for edge in edges)])


def _check(code: int) -> None:
    if code:
        raise error(code, "the ranking ran out of memory")


class _Search:
    def __init__(self, question: Question, impacts: Impacts, likelihood: Likelihood, until: float) -> None:
        self.question, self.impacts, self.likelihood = question, impacts, likelihood
        self.start_prior = 1 / question.start_count(until)
        self.longer = _length_priors(question.step, impacts.cell_count)
        self.problem = ffi.new(
            "ranking_problem *",
            [
                impacts.pointer,
                ffi.from_buffer("ranking_reading[]", likelihood.readings),
                len(likelihood.readings),
                len(likelihood.free_fits),
                ffi.from_buffer("float[]", likelihood.scores),
                ffi.from_buffer("float[]", likelihood.hopes),
                ffi.from_buffer("double[]", likelihood.free_fits),
            ],
        )
        self.errors = ffi.new("ranking_errors[]", [self._in_cells(kind) for kind in MISMATCHES])

    def _in_cells(self, kind: Mismatch) -> tuple[float, ...]:
        """A true edge lies anywhere in its cell, so the error is never under a third of one."""
        shift, stretch = (max(seconds / self.question.step, 1 / 3) for seconds in (kind.shift, kind.stretch))
        return kind._replace(shift=shift, stretch=stretch)[1:]

    def screen(self, nodes: NDArray[np.intp]) -> dict[int, CData]:
        """The box of injections to sum over, for each node that is worth it."""
        found, score, least = {}, ffi.new("double *"), 1.0
        priors = np.log(self.question.priors[nodes] / self.question.priors[nodes].max(initial=0))
        for node, prior in zip(nodes.tolist(), priors.tolist(), strict=True):
            box = ffi.new("ranking_box *")
            _check(lib.ranking_screen(self.problem, node, least, BOX_MARGIN, BOX_SHARE, score, box))
            if score[0]:
                found[node] = score[0], box
                least = max(least, (1 - NODE_SHARE) * score[0] + prior - NODE_MARGIN)
        return {node: box for node, (best, box) in found.items() if best >= least}

    def _pad(self, box: CData) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Widen a box, and give its starts and lengths."""
        count = self.impacts.cell_count
        starts = np.arange(box.first_start - BOX_PADDING, box.first_start + box.start_count + BOX_PADDING)
        lengths = np.arange(box.first_length - BOX_PADDING, box.first_length + box.length_count + BOX_PADDING)
        starts, lengths = starts[(starts >= 0) & (starts < count)], lengths[(lengths > 0) & (lengths <= count)]
        box[0] = starts[0], len(starts), lengths[0], len(lengths)
        return starts, lengths

    def weigh(self, node: int, box: CData) -> tuple[float, NDArray[np.int16], NDArray[np.int16]]:
        """A node's score, draws from its injections, and the likeliest."""
        starts, lengths = self._pad(box)
        ratios = np.empty((len(MISMATCHES), len(starts), len(lengths), lib.RANKING_STRENGTHS))
        scales = np.empty(len(MISMATCHES))
        outputs = ffi.from_buffer("double[]", ratios), ffi.from_buffer("double[]", scales)
        _check(lib.ranking_weigh(self.problem, node, box, self.errors, len(MISMATCHES), *outputs))

        # The length that reaches the last cell stands for all longer ones.
        room = (self.impacts.cell_count - starts)[:, None]
        priors = (self.longer[lengths - 1] - self.longer[lengths] * (lengths < room)) * (lengths <= room)
        kinds = np.exp(scales - scales.max()) * [kind.prior for kind in MISMATCHES]
        weights = np.einsum("eslm->esl", ratios) * priors * kinds[:, None, None]
        running = weights.cumsum()
        if not running[-1] > 0:
            return -math.inf, np.zeros((DRAWS, 4), np.int16), np.zeros(4, np.int16)
        shares = (np.arange(DRAWS) + 0.5) / DRAWS
        picked = np.append(np.searchsorted(running, shares * running[-1]), weights.argmax())
        kind, start, length = np.unravel_index(picked, weights.shape)
        by_strength = ratios[kind, start, length].cumsum(axis=1)
        # Multiples of the golden ratio spread the strengths evenly, whatever the start.
        shares = np.append((np.arange(1, DRAWS + 1) * 0.6180339887) % 1, 0.5)
        strength = (by_strength < shares[:, None] * by_strength[:, -1:]).sum(axis=1)
        draws = np.column_stack([starts[start], lengths[length], strength, kind]).astype(np.int16)
        score = math.log(running[-1]) + math.log(self.start_prior / lib.RANKING_STRENGTHS) + scales.max()
        return score, draws[:-1], draws[-1]

    def explained(self, node: int, injection: NDArray[np.int16]) -> NDArray[np.intc]:
        """The sensor of each positive reading that an injection brings near the limit, give or take a cell."""
        start, length, strength, _ = injection.tolist()
        modelled = self.impacts.exposure(node, start - 1, length + 2) * self.likelihood.strengths[strength]
        return self.question.nodes[self.likelihood.positive & (2 * modelled > self.question.limits)]


def fit_impacts(question: Question, impacts: Impacts, nodes: NDArray[np.intp], until: float = math.inf) -> Fit:
    """Fit `nodes` to the readings up to a time. It is quickest with the likely ones first."""
    search = _Search(question, impacts, Likelihood(question, until), until)
    weighed = {node: search.weigh(node, box) for node, box in sorted(search.screen(nodes).items())}
    posterior = {node: score + math.log(question.priors[node]) for node, (score, _, _) in weighed.items()}
    least = max(posterior.values(), default=0) - NEGLIGIBLE
    kept = [node for node, score in posterior.items() if score > least]
    explained = [search.explained(node, weighed[node][2]) for node in kept]
    return Fit(
        np.array(kept, np.intp),
        np.array([weighed[node][0] for node in kept]),
        np.array([weighed[node][1] for node in kept], np.int16).reshape(-1, DRAWS, 4),
        np.array([len(sensors) for sensors in explained], np.intp),
        [np.unique(sensors).tobytes() for sensors in explained],
    )


def _suspects(model: Model, question: Question, threads: int) -> NDArray[np.intp]:
    """The nodes whose water reaches a positive reading, those that reach most first."""
    settings = tracking(question.priors > 0, question.step, question.frame)
    positive = question.detected
    found, starts = model.impacts(question.nodes[positive], question.seconds[positive], settings, threads)
    reached = np.zeros(model.node_count, int)
    for nodes in np.split(found["node"], starts[1:-1]):
        reached[nodes] += 1
    return np.argsort(-reached, kind="stable")[: np.count_nonzero(reached)]


def fit_model(
    model: Model, threads: int, question: Question, times: Sequence[float], progress: Progress = None
) -> list[Fit]:
    """A fit to the readings up to each time. The water is tracked once for all of them."""
    suspects = _suspects(model, question, threads)
    settings = tracking(np.isin(np.arange(model.node_count), suspects), question.step, question.frame)
    impacts = Impacts(model, question.nodes, question.seconds, settings, question.cells, threads, progress)
    return [fit_impacts(question, impacts, suspects, until) for until in times]
