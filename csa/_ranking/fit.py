"""How well each node fits the readings under one set of hydraulics, summed over start, length and strength."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import CData, Model, error, ffi, lib

from .impacts import QUICK_TOLERANCE, Impacts
from .likelihood import Likelihood, ratios, screening_weights
from .question import MOST_CELLS, Question


class Mismatch(NamedTuple):
    """How far the plume at each sensor may be from the model's. ranking.h explains the fields; times are seconds."""

    prior: float
    shift: float
    shift_per_travel: float
    stretch: float
    stretch_per_travel: float
    edge: float
    edge_per_travel: float
    gap: float
    gain: float
    misfit: float
    stray: float


# The readings decide between a model that is nearly right and a rough one.
MISMATCHES = (
    Mismatch(0.5, 100, 0.005, 200, 0, 200, 0, 0.005, 0.1, 0.002, 1e-4),
    Mismatch(0.5, 300, 0.06, 400, 0.02, 450, 0.03, 0.04, 0.2, 0.05, 0.003),
)

USUAL_LENGTH, LENGTH_SPREAD = 2 * 3600.0, 1.3  # The median and the shape of the lognormal prior of the length.

# Starts are tried several times in each step. Else the nodes whose travel times happen to fit the steps would win.
PARTS = 3
DRAWS = 64
SLACK = 3600.0
WITHIN_CELL = 0.35

# Timing errors are summed only near a node's best injection, and only for nodes that come near the best node.
PADDING, EXACT_LENGTHS = 3, 8
NODE_MARGIN, NODE_SHARE = 4.0, 0.4
NEGLIGIBLE, PATIENCE = 16.0, 40  # Weighing ends when so many nodes in a row fall that far short of the best.
MOST_WORK, STRAY_MASS = 100_000, 12.0  # Past so many starts times lengths, only such a score gets a whole box.
MOST_IMPACTS_TO_SPLIT = 2_000_000  # Of the first pass. Parts make tracking through tanks that many times slower.

_AWAY = np.append(np.arange(EXACT_LENGTHS), np.geomspace(EXACT_LENGTHS, MOST_CELLS, 28).round().astype(int))
_OFFSETS = np.append(-_AWAY, _AWAY)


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
    parts: int


def _length_priors(step: float, count: int) -> NDArray[np.float64]:
    """The chance of being longer than 0, 1, 2... cells."""
    edges = np.log((np.arange(1, count + 1) + 0.5) * step / USUAL_LENGTH) / (LENGTH_SPREAD * math.sqrt(2))
    return np.array([1, *(math.erfc(edge) / 2 for edge in edges)])


def _check(code: int) -> None:
    if code:
        raise error(code, "the ranking ran out of memory")


class _Search:
    def __init__(self, likelihood: Likelihood, impacts: Impacts) -> None:
        question = likelihood.question
        self.question, self.impacts, self.likelihood = question, impacts, likelihood
        self.start_prior = 1 / (question.start_count(likelihood.until) * impacts.parts)
        self.step, self.readings = question.step / impacts.parts, likelihood.readings.copy()
        self.readings["cell"] *= impacts.parts
        self.longer = _length_priors(question.step, len(question.cells))
        self.problem = ffi.new(
            "ranking_problem *",
            [
                impacts.pointer,
                ffi.from_buffer("ranking_reading[]", self.readings),
                len(likelihood.readings),
                len(likelihood.free_fits),
                ffi.from_buffer("float[]", likelihood.scores),
                ffi.from_buffer("double[]", likelihood.free_fits),
                ffi.from_buffer("double[]", self.longer),
                ratios(question),
            ],
        )
        self.errors = ffi.new("ranking_errors[]", [self._in_cells(kind) for kind in MISMATCHES])

    def _in_cells(self, kind: Mismatch) -> tuple[float, ...]:
        """A true edge lies anywhere in its cell, which adds to the error of each reading."""
        step = self.step
        edge = math.hypot(kind.edge / step, WITHIN_CELL)
        return kind._replace(shift=kind.shift / step, stretch=kind.stretch / step, edge=edge)[1:]

    def screen(self) -> dict[int, CData]:
        """A ranking_sketch of each node that is worth weighing. The most promising go first."""
        hopes = np.zeros(len(self.question.priors))
        _check(lib.ranking_hope(self.problem, ffi.from_buffer("double[]", hopes)))
        found, least, likeliest = {}, 1.0, self.question.priors.max()
        for node in np.argsort(-hopes, kind="stable").tolist():
            if hopes[node] < least:
                break
            sketch = ffi.new("ranking_sketch *")
            _check(lib.ranking_screen(self.problem, node, sketch))
            if sketch.score and (prior := self.question.priors[node]):
                found[node] = sketch
                least = max(least, (1 - NODE_SHARE) * sketch.score + math.log(prior / likeliest) - NODE_MARGIN)
        kept = {node: sketch for node, sketch in found.items() if sketch.score >= least}
        self._economise(kept)
        return kept

    def _economise(self, sketches: dict[int, CData]) -> None:
        """Stray positives give thousands of nodes a trace of probability. Most are summed only near their best."""
        work, priors = 0, self.question.priors
        for node in sorted(sketches, key=lambda node: -sketches[node].mass - math.log(priors[node])):
            sketch = sketches[node]
            work += (sketch.latest - sketch.earliest + 2 * PADDING) * (sketch.longest + 2 * PADDING)
            if work > MOST_WORK and sketch.mass < STRAY_MASS:
                sketch.earliest = sketch.latest = sketch.start
                sketch.shortest = sketch.longest = sketch.length

    def _box(self, sketch: CData) -> tuple[NDArray[np.intp], NDArray[np.intc]]:
        """The starts to sum over, in parts, and the lengths, in cells. Those far from the best lie further apart."""
        count, parts = len(self.question.cells), self.impacts.parts
        starts = np.arange(max(sketch.earliest - PADDING, 0) * parts, min(sketch.latest + PADDING + 1, count) * parts)
        shortest, longest = max(sketch.shortest - PADDING, 1), min(sketch.longest + PADDING, count)
        return starts, np.unique((sketch.length + _OFFSETS).clip(shortest, longest)).astype(np.intc)

    def _priors(self, starts: NDArray[np.intp], lengths: NDArray[np.intc]) -> NDArray[np.float64]:
        """By start and length. Each length stands for those around it, and one that outlasts the readings for all."""
        longer = self.longer[np.concatenate([lengths[:1] - 1, (lengths[:-1] + lengths[1:]) // 2, lengths[-1:]])]
        priors = np.tile(longer[:-1] - longer[1:], (len(starts), 1))
        priors[starts + lengths[-1] * self.impacts.parts >= self.impacts.cell_count, -1] = longer[-2]
        return priors

    def weigh(self, node: int, sketch: CData) -> tuple[float, NDArray[np.int16], NDArray[np.int16]]:
        """A node's score, draws from its injections, and the likeliest."""
        starts, lengths = self._box(sketch)
        parts, count = self.impacts.parts, len(self.question.cells)
        in_parts = ffi.from_buffer("int[]", lengths * parts)
        box = ffi.new("ranking_box *", [starts[0], len(starts), len(lengths), in_parts])
        fits = np.empty((len(MISMATCHES), len(starts), len(lengths), lib.RANKING_STRENGTHS))
        scales = np.empty(len(MISMATCHES))
        outputs = ffi.from_buffer("double[]", fits), ffi.from_buffer("double[]", scales)
        _check(lib.ranking_weigh(self.problem, node, box, self.errors, len(MISMATCHES), *outputs))

        kinds = np.exp(scales - scales.max()) * [kind.prior for kind in MISMATCHES]
        weights = np.einsum("eslm->esl", fits) * self._priors(starts, lengths) * kinds[:, None, None]
        running = weights.cumsum()
        if not running[-1] > 0:
            return -math.inf, np.zeros((DRAWS, 4), np.int16), np.zeros(4, np.int16)
        shares = (np.arange(DRAWS) + 0.5) / DRAWS
        picked = np.append(np.searchsorted(running, shares * running[-1]), weights.argmax())
        kind, start, length = np.unravel_index(picked, weights.shape)
        by_strength = fits[kind, start, length].cumsum(axis=1)
        # Multiples of the golden ratio spread the strengths evenly, whatever the start.
        shares = np.append((np.arange(1, DRAWS + 1) * 0.6180339887) % 1, 0.5)
        strength = (by_strength < shares[:, None] * by_strength[:, -1:]).sum(axis=1)
        first = np.minimum((starts[start] + (parts - 1) // 2) // parts, count - 1)
        draws = np.column_stack([first, np.minimum(lengths[length], count - first), strength, kind]).astype(np.int16)
        score = math.log(running[-1]) + math.log(self.start_prior / lib.RANKING_STRENGTHS) + scales.max()
        return score, draws[:-1], draws[-1]

    def explained(self, node: int, injection: NDArray[np.int16]) -> NDArray[np.intc]:
        """The sensor of each positive reading that an injection brings near the limit, give or take an hour."""
        start, length, strength, _ = injection.tolist()
        parts, slack = self.impacts.parts, math.ceil(SLACK / self.question.step)
        modelled = (
            self.impacts.exposure(node, (start - slack) * parts, (length + 2 * slack) * parts)
            * self.likelihood.strengths[strength]
        )
        return np.compress(self.likelihood.positive & (2 * modelled > self.question.limits), self.question.nodes)


def screen(likelihood: Likelihood, impacts: Impacts) -> dict[int, CData]:
    return _Search(likelihood, impacts).screen()


def weigh(likelihood: Likelihood, impacts: Impacts, sketches: dict[int, CData]) -> Fit:
    question, search = likelihood.question, _Search(likelihood, impacts)
    weighed, posterior, least, misses = {}, {}, -math.inf, 0
    hopes = {node: sketch.mass + math.log(question.priors[node]) for node, sketch in sketches.items()}
    for node in sorted(hopes, key=lambda node: -hopes[node]):
        weighed[node] = search.weigh(node, sketches[node])
        posterior[node] = weighed[node][0] + math.log(question.priors[node])
        least = max(least, posterior[node] - NEGLIGIBLE)
        misses = 0 if posterior[node] > least else misses + 1
        if misses == PATIENCE:
            break
    kept = sorted(node for node, score in posterior.items() if score > least)
    explained = [search.explained(node, weighed[node][2]) for node in kept]
    return Fit(
        np.array(kept, np.intp),
        np.array([weighed[node][0] for node in kept]),
        np.array([weighed[node][1] for node in kept], np.int16).reshape(-1, DRAWS, 4),
        np.array([len(sensors) for sensors in explained], np.intp),
        [np.unique(sensors).tobytes() for sensors in explained],
        impacts.parts,
    )


def fit_model(model: Model, threads: int, question: Question, times: Sequence[float], parts: int) -> list[Fit]:
    """A fit to the readings up to each time.

    A part of the readings is tracked to every node, then all those of the sensors that still matter.
    """
    samples, likelihoods = (question.nodes, question.seconds), [Likelihood(question, until) for until in times]
    track = functools.partial(Impacts, model, samples, step=question.step, horizon=question.horizon, threads=threads)
    wanted = (screening_weights(question) > 0) & question.detected.any()
    impacts = track(np.flatnonzero(question.priors), question.cells, wanted=wanted, tolerance=QUICK_TOLERANCE)
    sketches = [screen(likelihood, impacts) for likelihood in likelihoods]
    sources = sorted({node for found in sketches for node in found})
    starts = (sketch.earliest - PADDING - lib.RANKING_GROWTH for found in sketches for sketch in found.values())
    wanted = np.isin(question.nodes, question.nodes[impacts.reached_from(sources)])
    parts = parts if len(impacts) <= MOST_IMPACTS_TO_SPLIT else 1
    earliest = max(min(starts, default=0), 0)
    del impacts
    impacts = track(sources, question.cells, parts=parts, earliest=earliest, wanted=wanted)
    return [weigh(likelihood, impacts, found) for likelihood, found in zip(likelihoods, sketches, strict=True)]
