"""Joins the fits of one or more models into probabilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .fit import DRAWS, Fit
from .likelihood import Likelihood
from .question import Question

UNEXPLAINED_PRIOR = 0.01  # The share of incidents that have several sources, or are a sensor's fault.
ALIKE = math.log(1.5)  # Nodes that explain the same sensors, with likelihoods this close, form a group.
LEAST_PROBABILITY = 1e-6
MEMBER_POWER = 0.25

# No model of the errors is complete, so the nodes' likelihoods are raised to a power, one for each mismatch. It is
# lower if starts were tried at whole steps only, but not for an ensemble, whose members hold much of the error.
TRUST, WHOLE_STEP_TRUST, ENSEMBLE_TRUST = (0.8, 0.55), (0.45, 0.45), (0.7, 0.7)
MEASURED_TRUST = 0.5  # A further factor if all positives have concentrations, whose errors go together.


@dataclass(frozen=True, eq=False)
class Posterior:
    """A row for each candidate, best first. Its probabilities and the two others sum to 1."""

    nodes: NDArray[np.intp]
    probabilities: NDArray[np.float64]
    groups: NDArray[np.intp]
    """From 0, the likeliest first."""
    draws: NDArray[np.int16]
    explains: NDArray[np.intp]
    no_incident: float
    unexplained: float


def _groups(scores: NDArray[np.float64], sensors: Sequence[bytes]) -> NDArray[np.intp]:
    """The row of each node's group's best node."""
    leaders: dict[bytes, int] = {}
    groups = np.empty(len(scores), np.intp)
    for row in np.argsort(-scores, kind="stable").tolist():
        if sensors[row] not in leaders or scores[leaders[sensors[row]]] - scores[row] > ALIKE:
            leaders[sensors[row]] = row
        groups[row] = leaders[sensors[row]]
    return groups


def _member_scores(question: Question, fits: Sequence[Fit], nodes: NDArray[np.intp]) -> NDArray[np.float64]:
    """Each member's part in each node's score. The parts add up to the mean likelihood over members and nodes."""
    scores = np.full((len(fits), len(nodes)), -math.inf)
    for row, fit in zip(scores, fits, strict=True):
        row[np.searchsorted(nodes, fit.nodes)] = fit.scores
    if not len(nodes):
        return scores
    # A few dozen members are too few for one to be right, so the best must not take all the weight.
    totals = np.logaddexp.reduce(scores + np.log(question.priors[nodes]), axis=1)
    fitting = np.isfinite(totals)
    scores[fitting] -= (1 - MEMBER_POWER) * totals[fitting, None]
    rescale = np.logaddexp.reduce(totals) - np.logaddexp.reduce(MEMBER_POWER * totals)
    scores += rescale - math.log(len(fits))
    return scores


def _pool(fits: Sequence[Fit], nodes: NDArray[np.intp], shares: NDArray[np.float64]) -> NDArray[np.int16]:
    """Draw each node's injections from the members, by their shares in it."""
    members = (shares.cumsum(axis=0)[:-1, :, None] < (np.arange(DRAWS) + 0.5) / DRAWS).sum(axis=0)
    draws = np.zeros((len(nodes), DRAWS, 4), np.int16)
    shuffled = np.arange(DRAWS) * 27 % DRAWS  # A member's draws are in order of start.
    for member, fit in enumerate(fits):
        rows, columns = np.nonzero(members == member)
        draws[rows, columns] = fit.draws[np.searchsorted(fit.nodes, nodes[rows]), shuffled[columns]]
    return draws


def _tempered(
    scores: NDArray[np.float64], priors: NDArray[np.float64], trusts: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Closer together, with the same total."""
    if not len(scores):
        return scores
    total = np.logaddexp.reduce(scores + np.log(priors))
    trust = float(np.exp(scores - total) * priors @ trusts)
    return trust * scores + float(total - np.logaddexp.reduce(trust * scores + np.log(priors)))


def join(likelihood: Likelihood, fits: Sequence[Fit]) -> Posterior:
    question = likelihood.question
    nodes = np.unique(np.concatenate([fit.nodes for fit in fits]))
    parts = _member_scores(question, fits, nodes)
    scores = np.logaddexp.reduce(parts, axis=0)
    draws = _pool(fits, nodes, np.exp(parts - scores))
    best_fits = [fits[member] for member in parts.argmax(axis=0)]
    rows = [(fit, int(np.searchsorted(fit.nodes, node))) for fit, node in zip(best_fits, nodes, strict=True)]
    groups = _groups(scores, [fit.sensors[row] for fit, row in rows])

    incident = question.incident_prior
    unexplained = likelihood.unexplained() if likelihood.positive.any() else -math.inf
    priors = question.priors[nodes]
    trust = ENSEMBLE_TRUST if len(fits) > 1 else TRUST if fits[0].parts > 1 else WHOLE_STEP_TRUST
    measured = np.count_nonzero(question.concentrations[likelihood.positive] > 0) / max(likelihood.positive.sum(), 1)
    discount = MEASURED_TRUST**measured
    scores = _tempered(scores, priors, np.take(trust, draws[..., 3]).mean(axis=1) * discount)
    others = [math.log1p(-incident), math.log(incident) + math.log(UNEXPLAINED_PRIOR) + unexplained]
    weights = np.append(scores + np.log(priors) + math.log(incident) + math.log1p(-UNEXPLAINED_PRIOR), others)
    everything = np.exp(weights - np.logaddexp.reduce(weights))
    shared = np.bincount(groups, everything[:-2])[groups] * priors / np.bincount(groups, priors)[groups]

    order = np.lexsort((-scores, -shared))
    order = order[shared[order] >= LEAST_PROBABILITY]
    total = shared[order].sum() + everything[-2:].sum()
    numbers = np.argsort(np.argsort(-np.bincount(groups[order], shared[order]), kind="stable"))
    return Posterior(
        nodes[order],
        shared[order] / total,
        numbers[groups[order]],
        draws[order],
        np.array([fit.explains[row] for fit, row in rows], np.intp)[order],
        float(everything[-2] / total),
        float(everything[-1] / total),
    )
