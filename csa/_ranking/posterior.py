"""Weighs all the hypotheses against each other, by Bayes' rule."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .detours import after_a_detour, nearest
from .likelihood import NO_SPELLS, Emissions, Filtered, Floats
from .model import Spells
from .screening import sensors_with_plumes
from .search import Explanation, Search
from .weighing import Fit

ALIKE = math.log(1.5)  # Nodes that explain the same sensors, with likelihoods this close, form a group.
LEAST_PROBABILITY = 1e-6
BY_ITSELF = 6.0  # A node whose own log likelihood is this near the best keeps its own injections.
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
    more_sources: float
    unexplained: float
    """Plumes that fit no node. The five sum to 1."""
    single: Location
    pair: list[Location]
    """Of three, the main two. Empty if the readings leave nothing for a second source."""
    faults: list[Fault]
    """For each sensor."""
    has_other_flows: bool
    """Whether sets of flows beside the model's own were tried."""
    days: Floats
    """The chance of each kind of day, given an incident."""

    @property
    def located(self) -> list[tuple[Location, float]]:
        """The sources of the likelier explanation, each with the probability that it exists."""
        several = self.two_sources + self.more_sources
        if self.pair and several > self.one_source:
            return [(location, several) for location in self.pair]
        return [(self.single, self.one_source)]


def _groups(scores: Floats, sensors: Sequence[bytes]) -> NDArray[np.intp]:
    """The row of each node's group's best node."""
    leaders: dict[bytes, int] = {}
    groups = np.empty(len(scores), np.intp)
    for row in np.argsort(-scores, kind="stable").tolist():
        if sensors[row] not in leaders or scores[leaders[sensors[row]]] - scores[row] > ALIKE:
            leaders[sensors[row]] = row
        groups[row] = leaders[sensors[row]]
    return groups


def _likelihoods(search: Search, fit: Fit, explanation: Explanation) -> Floats:
    """For every node, up to a factor. The other sources have a say on the scenario."""
    question, is_possible = search.emissions.question, np.isfinite(explanation.log_evidence)
    others = np.where(is_possible, explanation.log_evidence - np.nan_to_num(fit.total), -math.inf)
    logs = fit.log_evidence + others + search.log_priors - np.log(question.priors[fit.nodes, None])
    plumes = sensors_with_plumes(search.emissions, fit.used)
    design_effect = 1 + max(plumes - 1, 0) * question.model.sensor_correlation
    design_effect /= question.model.shared_out if len(explanation.fits) > 1 else 1
    by_node = np.logaddexp.reduce(logs, axis=1, keepdims=True)
    by_scenario = np.zeros((len(question.priors), len(others)))
    by_scenario[fit.nodes] = np.exp(logs - by_node + (by_node - by_node.max(initial=-1e300)) / design_effect)
    detours = np.array([each.day.detour for each in search.scenarios])
    nearby = after_a_detour(by_scenario @ detours, question.loops, question.model.detour_goes_on)
    return np.asarray(by_scenario @ (1 - detours) + nearby)


def _location(search: Search, fit: Fit, explanation: Explanation) -> Location:
    """A node that fits only by a detour takes its injections from the nearest that fits by itself."""
    question, likelihoods = search.emissions.question, _likelihoods(search, fit, explanation)
    nodes = np.flatnonzero(likelihoods * question.priors)
    direct = np.logaddexp.reduce(fit.log_evidence + search.log_priors, axis=1) - np.log(question.priors[fit.nodes])
    by_itself = direct > direct.max(initial=-1e300) - BY_ITSELF
    known = np.flatnonzero(by_itself)[np.argsort(-direct[by_itself], kind="stable")]
    rows = np.append(known, -1)[nearest(fit.nodes[known], question.loops, len(likelihoods))]
    rows[fit.nodes] = np.where(rows[fit.nodes] < 0, np.arange(len(fit.nodes)), rows[fit.nodes])
    nodes = nodes[rows[nodes] >= 0]
    rows, priors, log_likelihoods = rows[nodes], question.priors[nodes], np.log(likelihoods[nodes])
    explains = fit.explains & search.used
    sensors = [np.unique(question.nodes[each]).tobytes() for each in explains]
    groups = _groups(log_likelihoods, [sensors[row] for row in rows])
    own = likelihoods[nodes] * priors / (likelihoods[nodes] @ priors or 1)
    shares = np.bincount(groups, own)[groups] * priors / np.bincount(groups, priors)[groups]
    order = np.lexsort((-log_likelihoods, -shares))
    order = order[shares[order] >= LEAST_PROBABILITY]
    numbers = np.argsort(np.argsort(-np.bincount(groups[order], shares[order]), kind="stable"))
    shares = shares[order] / shares[order].sum()
    return Location(
        nodes[order],
        shares,
        numbers[groups[order]],
        fit.draws[rows[order]],
        (explains @ question.positives)[rows[order]],
    )


def _faults(emissions: Emissions, quiet: Filtered, chances: Floats, used: NDArray[np.bool_]) -> list[Fault]:
    """The last readings tell which way a sensor would have failed."""
    question, stuck, found = emissions.question, quiet.failures("stuck"), []
    for sensor, (node, chance) in enumerate(zip(emissions.nodes.tolist(), chances.tolist(), strict=True)):
        if len(rows := np.flatnonzero((emissions.sensors == sensor) & used & ~question.is_grab)):
            is_stuck = question.detected[rows[-3:]].mean() > 0.5
            last_positive = rows[:-1][question.detected[rows[:-1]] & question.detected[rows[1:]]].max(
                initial=rows[0] - 2
            )
            since = rows[stuck[rows].argmax()] if is_stuck else min(last_positive + 2, rows[-1])
            found.append(Fault(node, chance, "stuck" if is_stuck else "dead", float(question.seconds[since])))
    return found


def posterior_of(search: Search) -> Posterior:
    emissions, explanations = search.emissions, search.explanations()
    question, model = emissions.question, emissions.question.model
    quiet = Filtered(emissions, search.used, NO_SPELLS)
    free = Filtered(emissions, search.used, Spells(model.free_plumes, 0, 0))
    # Plumes of any shape, less the chance that there are none. An incident that no sensor sees counts as no incident.
    plain = quiet.log_likelihood + np.log1p(-model.free_plumes * (1 - free.readings["memory"][search.used])).sum()
    is_seen = bool((question.detected & search.used).any()) and free.log_likelihood > plain
    log_free = free.log_likelihood + math.log(-math.expm1(plain - free.log_likelihood)) if is_seen else -math.inf

    # The hypotheses: no incident, plumes that fit no node, and each explanation as it stands or with a second wave.
    by_count = (1 - model.two_sources - model.more_sources - model.unexplained, model.two_sources, model.more_sources)
    priors = np.zeros((len(explanations), len(by_count)))
    for place, each in enumerate(explanations):
        priors[place, place] = by_count[place]
        if search.may_be_one_fewer(each):
            priors[place, place - 1] = by_count[place - 1] * model.second_wave
    with np.errstate(divide="ignore"):
        by_explanation = np.log(priors * question.incident_prior) + [[search.total(each)] for each in explanations]
    log_weights = np.array(
        [
            math.log1p(-question.incident_prior) + quiet.log_likelihood,
            math.log(question.incident_prior * model.unexplained) + log_free,
            *by_explanation.flat,
        ]
    )
    # The least that a float holds, so that a source keeps its list however unlikely it is.
    weights = np.maximum(np.exp(log_weights - np.logaddexp.reduce(log_weights)), 1e-290 * np.isfinite(log_weights))
    (none, unexplained), joint = weights[:2].tolist(), weights[2:].reshape(priors.shape)
    one, two, more = joint.sum(axis=0).tolist()

    likely = [
        (weight, each) for weight, each in zip(joint.sum(axis=1), explanations, strict=True) if weight > LEAST_WEIGHT
    ]
    says = [
        (none, quiet.faults),
        (unexplained, free.faults),
        *((weight, search.faults(each)) for weight, each in likely),
    ]
    faults = np.average([chances for _, chances in says], axis=0, weights=[weight for weight, _ in says])

    best = explanations[int(joint.sum(axis=1).argmax())]
    several = explanations[1 + int(joint[1:, 1:].sum(axis=1).argmax())] if explanations[1:] else None
    fits = search.main_first(several, explanations[1]) if several else []
    by_day = np.logaddexp.reduce((best.log_evidence + search.log_priors).reshape(len(model.days), -1), axis=1)
    by_day = by_day if np.isfinite(by_day).any() else np.log([day.prior for day in model.days])
    return Posterior(
        none,
        one,
        two,
        more,
        unexplained,
        single=_location(search, explanations[0].fits[0], explanations[0]),
        pair=[_location(search, fit, several) for fit in fits[:2] if several],
        faults=_faults(emissions, quiet, faults, search.used),
        has_other_flows=search.flows.has_others,
        days=np.exp(by_day - np.logaddexp.reduce(by_day)),
    )
