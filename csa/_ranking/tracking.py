"""Tracks the readings back on each set of flows, no further than the plausible injections need."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model, Progress

from . import ensemble
from .claims import explained
from .impacts import QUICK_TOLERANCE, TOLERANCE, Impacts
from .likelihood import Emissions, Mask
from .model import Day
from .question import Question
from .screening import Estimate, best_injection, has_a_plume, rough_scores, screenings, sensors_with_plumes, thinning

MOST_SOURCES = 3
SHARE_LEFT_OUT = 0.003  # Of a first pass's probability, by starting too early.
LEAD_SECONDS = 2 * 3600  # On other flows, an injection may start this much sooner.
MOST_MEMBERS, LEAST_MEMBERS, LINKS_IN_ALL_MEMBERS = 10, 3, 3200  # For each kind of day.
MOST_NODES, MOST_NODES_OF_A_SOURCE = 200, 400  # Past the first, only the nodes that a first pass favours are tracked.
PARTS, PLUMES_FOR_PARTS = 3, 2


@dataclass(frozen=True)
class Scope:
    """What a first pass on the model's own flows leaves worth tracking."""

    sources: NDArray[np.intp]
    cells: range
    wanted: Mask
    tolerance: float
    parts: int = 1


@dataclass(frozen=True)
class Flows:
    own: Impacts
    by_day: dict[Day, list[Impacts]]
    failures: list[str]
    """Of the user's ensemble."""

    @property
    def every(self) -> list[Impacts]:
        return list({id(each): each for sets in ([self.own], *self.by_day.values()) for each in sets}.values())

    @property
    def has_others(self) -> bool:
        """Whether there are sets beside the model's own."""
        return len(self.every) > 1


def _track(question: Question, scope: Scope, model: Model, threads: int) -> Impacts:
    samples, settings = (question.nodes, question.seconds), {"step": question.step, "horizon": question.horizon}
    return Impacts(
        model,
        samples,
        scope.sources,
        scope.cells,
        wanted=scope.wanted,
        tolerance=scope.tolerance,
        parts=scope.parts,
        threads=threads,
        **settings,
    )


def _earliest_start(estimates: list[Estimate]) -> int:
    starts = np.array([each.earliest for each in estimates])
    shares = np.exp([each.log_evidence - estimates[0].log_evidence for each in estimates])[np.argsort(starts)].cumsum()
    return int(np.sort(starts)[np.searchsorted(shares, SHARE_LEFT_OUT * shares[-1])])


def _scope(model: Model, emissions: Emissions, times: Sequence[float]) -> Scope:
    question, weights = emissions.question, thinning(emissions.question)
    everything = Scope(
        np.flatnonzero(question.priors), question.cells, (weights > 0) & question.detected.any(), QUICK_TOLERANCE
    )
    first, nodes, earliest = _track(question, everything, model, 0), set[int](), question.cells.stop - 1
    for until in times:
        used = question.seconds <= until
        for source in range(MOST_SOURCES):
            if source and not has_a_plume(emissions, used):
                break
            if not (found := screenings(emissions, [first], used, weights)):
                break
            nodes.update(node for each in found for node in list(each)[:MOST_NODES_OF_A_SOURCE])
            earliest = min(earliest, *(_earliest_start(list(each.values())) for each in found))
            node, best = next(iter(found[0].items()))
            injection = best_injection(emissions, first, node, best, rough_scores(emissions, used) * weights)
            used = used & ~explained(question, [first], injection)
    cells = range(max(earliest - round(LEAD_SECONDS / question.step), question.cells.start), question.cells.stop)
    # With several plumes, the part of a step by which a start is off would count against a node at each of them.
    parts = PARTS if sensors_with_plumes(emissions, question.seconds <= max(times)) >= PLUMES_FOR_PARTS else 1
    if len(everything.sources) <= MOST_NODES or members_for(model):
        return Scope(everything.sources, cells, np.full(len(weights), question.detected.any()), TOLERANCE, parts)
    wanted = np.isin(question.nodes, question.nodes[first.reached_from(nodes)])
    return Scope(np.array(sorted(nodes), np.intp), cells, wanted, QUICK_TOLERANCE, parts)


def members_for(model: Model) -> int:
    """How many sets of flows each kind of day gets."""
    count = min(LINKS_IN_ALL_MEMBERS // model.info.link_count, MOST_MEMBERS)
    return count if count >= LEAST_MEMBERS and model.hydraulics is None else 0


def ensembles_of(model: Model, question: Question, given: ensemble.Ensemble | None) -> dict[Day, ensemble.Ensemble]:
    """The user's ensemble stands for a day near the model, and is the least that another day may be off."""
    days = [day for day in question.model.days if day.flows]
    size, found = members_for(model) * bool(question.detected.any()), {days.pop(0): given} if given else {}
    reach = model.info.duration if model.follower else 0  # A watch may have gone past the model's own end.
    for day in days:
        if size and (spread := day.flows):
            if given:
                demands, seed = max(spread.demands, given.spread.demands), spread.seed + given.spread.seed
                spread = dataclasses.replace(spread, demands=demands, roughness=given.spread.roughness, seed=seed)
            in_doubt = bool(model.doubts(question.last))
            found[day] = ensemble.Ensemble(model.recipe.text, size, spread, question.last, in_doubt, model.log, reach)
    return found


def track(
    model: Model,
    emissions: Emissions,
    times: Sequence[float],
    given: ensemble.Ensemble | None,
    executor: Executor | None,
    progress: Callable[[float, float], Progress],
) -> Flows:
    """Enough for the readings up to each time. `progress` gives the function for a share of the work."""
    question, ensembles = emissions.question, ensembles_of(model, emissions.question, given)
    task = functools.partial(_track, question, _scope(model, emissions, times))
    own, failures = task(model, 0), []
    by_day = {day: [own] for day in question.model.days}
    total, done = sum(each.size for each in ensembles.values()) + 2, 2
    for day, members in ensembles.items():
        told = progress(done / total, (done := done + members.size) / total)
        outcomes = ensemble.run(members, task, executor, told, may_all_fail=members is not given)
        by_day[day] = outcomes.results or [own]
        failures += outcomes.failures * (members is given)
    return Flows(own, by_day, failures)
