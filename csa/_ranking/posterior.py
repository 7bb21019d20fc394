"""Weighs all the hypotheses against each other, by Bayes' rule."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .likelihood import NO_SPELLS, Emissions, Filtered, Floats
from .model import Spells
from .search import Explanation, Search
from .weighing import Fit

ALIKE = math.log(1.5)  # Nodes that explain the same sensors, with likelihoods this close, form a group.
LEAST_PROBABILITY = 1e-6
LEAST_WEIGHT = 0.01  # A hypothesis with less has no say on the sensors.


@dataclass(frozen=True, eq=False)
class Location:
    """Where one source is: a row for each candidate, best first."""

    nodes: NDArray[np.intp]
    shares: Floats
    """They sum to 1."""
    groups: NDArray[np.intp]
    """From 0, the likeliest first."""
    draws: NDArray[np.void]
    explains: NDArray[np.intp]


class Fault(NamedTuple):
    node: int
    probability: float
    way: str
    since: float


@dataclass(frozen=True, eq=False)
class Posterior:
    no_incident: float
    one_source: float
    two_sources: float
    otherwise: float
    """More sources, or plumes that fit no node. The four sum to 1."""
    single: Location
    pair: list[Location]
    """Empty if the readings leave nothing for a second source."""
    faults: list[Fault]
    """For each sensor."""
    days: Floats
    """The chance of each kind of day, given an incident."""


def _groups(scores: Floats, sensors: Sequence[bytes]) -> NDArray[np.intp]:
    """The row of each node's group's best node."""
    leaders: dict[bytes, int] = {}
    groups = np.empty(len(scores), np.intp)
    for row in np.argsort(-scores, kind="stable").tolist():
        if sensors[row] not in leaders or scores[leaders[sensors[row]]] - scores[row] > ALIKE:
            leaders[sensors[row]] = row
        groups[row] = leaders[sensors[row]]
    return groups


def _location(search: Search, fit: Fit, explanation: Explanation) -> Location:
    """The other sources have a say on the kind of day."""
    question = search.emissions.question
    others = np.where(np.isfinite(explanation.log_evidence), explanation.log_evidence - np.nan_to_num(fit.total), -np.inf)
    log_posterior = np.logaddexp.reduce(fit.log_evidence + others + search.log_priors, axis=1)
    priors, explains = question.priors[fit.nodes], fit.explains & search.used
    log_likelihoods = log_posterior - np.log(priors)
    groups = _groups(log_likelihoods, [np.unique(question.nodes[each]).tobytes() for each in explains])
    own = np.exp(log_posterior - np.logaddexp.reduce(log_posterior, initial=-math.inf))
    shares = np.bincount(groups, own)[groups] * priors / np.bincount(groups, priors)[groups]
    order = np.lexsort((-log_likelihoods, -shares))
    order = order[shares[order] >= LEAST_PROBABILITY]
    numbers = np.argsort(np.argsort(-np.bincount(groups[order], shares[order]), kind="stable"))
    shares = shares[order] / shares[order].sum()
    return Location(fit.nodes[order], shares, numbers[groups[order]], fit.draws[order], explains.sum(axis=1)[order])


def _faults(emissions: Emissions, quiet: Filtered, chances: Floats, used: NDArray[np.bool_]) -> list[Fault]:
    """The last readings tell which way a sensor would have failed."""
    question, stuck, found = emissions.question, quiet.failures("stuck"), []
    for sensor, (node, chance) in enumerate(zip(emissions.nodes.tolist(), chances.tolist(), strict=True)):
        if len(rows := np.flatnonzero((emissions.sensors == sensor) & used)):
            is_stuck = question.detected[rows[-3:]].mean() > 0.5
            last_positive = rows[:-1][question.detected[rows[:-1]] & question.detected[rows[1:]]].max(initial=rows[0] - 2)
            since = rows[stuck[rows].argmax()] if is_stuck else min(last_positive + 2, rows[-1])
            found.append(Fault(node, chance, "stuck" if is_stuck else "dead", float(question.seconds[since])))
    return found


def posterior_of(search: Search) -> Posterior:
    emissions, explanations = search.emissions, search.explanations()
    question, model = emissions.question, emissions.question.model
    quiet = Filtered(emissions, search.used, NO_SPELLS)
    free = Filtered(emissions, search.used, Spells(model.free_plumes, 0, 0))
    # Plumes of any shape, less the chance that there are none. An incident that no sensor sees counts as no incident.
    none = quiet.log_likelihood + np.log1p(-model.free_plumes * (1 - free.readings["memory"][search.used])).sum()
    is_seen = bool((question.detected & search.used).any()) and free.log_likelihood > none
    log_free = free.log_likelihood + math.log(-math.expm1(none - free.log_likelihood)) if is_seen else -math.inf

    by_count = (1 - model.two_sources - model.more_sources - model.unexplained, model.two_sources, model.more_sources)
    totals = [search.total(each) for each in explanations] + [-math.inf] * (len(by_count) - len(explanations))
    incidents = np.log(np.multiply([*by_count, model.unexplained], question.incident_prior)) + [*totals, log_free]
    log_weights = np.append(math.log1p(-question.incident_prior) + quiet.log_likelihood, incidents)
    weights = np.exp(log_weights - np.logaddexp.reduce(log_weights))

    says = [(weights[0], quiet.faults), (weights[-1], free.faults)]
    likely = [(weight, each) for weight, each in zip(weights[1:], explanations, strict=False) if weight > LEAST_WEIGHT]
    says += [(weight, search.faults(each)) for weight, each in likely]
    faults = np.average([chances for _, chances in says], axis=0, weights=[weight for weight, _ in says])

    best = explanations[int(np.argmax(weights[1 : 1 + len(explanations)]))]
    by_day = np.logaddexp.reduce((best.log_evidence + search.log_priors).reshape(len(model.days), -1), axis=1)
    by_day = by_day if np.isfinite(by_day).any() else np.log([day.prior for day in model.days])
    return Posterior(
        *weights[:3].tolist(),
        float(weights[3:].sum()),
        single=_location(search, explanations[0].fits[0], explanations[0]),
        pair=[_location(search, fit, each) for each in explanations[1:2] for fit in each.fits],
        faults=_faults(emissions, quiet, faults, search.used),
        days=np.exp(by_day - np.logaddexp.reduce(by_day)),
    )
