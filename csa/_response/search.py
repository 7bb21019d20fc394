"""Searches for plans, at several prices of lost supply. Each plan that it weighs has had a trial."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from epanetbtx import ModelError
from epanetbtx._internal import Progress

from .layout import Segments, parts
from .leads import enclosures, nearness
from .outlook import Outlook
from .trials import Outcome, Plan, Trials

PRICES = (math.inf, 1, 0.1, 0.002)
"""The cubic metres of contaminated water that one of lost supply is as bad as. At the first, nobody may lose any."""
LEAST_GAIN = 0.01  # What each valve or hydrant must save, as a share of the harm of doing nothing.
LINKS_A_ROUND, SEGMENTS_A_ROUND, HYDRANTS_A_ROUND = 8, 3, 4
WIDTHS = (1, 3)  # When no more is gained, it looks at so many times as many.
ALIKE = 0.98  # Links in a row have nearly the same lead.


def _best_first(values: NDArray[np.float64], least: float) -> list[int]:
    order = np.argsort(-values, kind="stable")
    return list(map(int, order[values[order] > least]))


def _in_turns(lists: Sequence[Sequence[Plan]]) -> list[Plan]:
    return [each[turn] for turn in range(max(map(len, lists))) for each in lists if turn < len(each)]


def _singles(plan: Plan) -> list[Plan]:
    closures = [Plan(frozenset([link])) for link in sorted(plan.closed)]
    return [*closures, *(Plan(hydrants=frozenset([node])) for node in sorted(plan.hydrants))]


def is_harmless(trials: Trials, outcome: Outcome, nothing: Outcome) -> bool:
    return not outcome.tanks_cut_off and not len(trials.losses(outcome, nothing)[1])


class Search:
    """It makes no more than `budget` trials, on an outlook with few draws."""

    def __init__(
        self,
        trials: Trials,
        outlook: Outlook,
        valves: Sequence[tuple[int, int]],
        hydrants: Sequence[int],
        most: int,
        budget: int,
        progress: Progress,
    ) -> None:
        self._trials, self._outlook, self._most, self._budget, self._progress = trials, outlook, most, budget, progress
        layout = self._layout = trials.layout
        self._segments = Segments(layout, valves)
        self._is_closable = np.isin(np.arange(len(layout.links)), [link for link, _ in valves])
        self._has_hydrant = np.isin(np.arange(len(layout.nodes)), hydrants)
        self._nothing = trials.run(Plan(), outlook)
        self._least = LEAST_GAIN * self._nothing.drunk
        self._tried: dict[Plan, Outcome | None] = {Plan(): self._nothing}
        self._allowed = 0

    def _cost(self, outcome: Outcome | None, price: float) -> float:
        if outcome is None:
            return math.inf
        harm = outcome.drunk + self._least * outcome.plan.size
        if math.isinf(price):
            return harm if is_harmless(self._trials, outcome, self._nothing) else math.inf
        return harm + price * float(self._trials.losses(outcome, self._nothing)[0].sum())

    def _try(self, plan: Plan, price: float) -> float:
        """Infinite if the hydraulics fail or are in doubt, or if no trial is left."""
        if plan not in self._tried and plan.size <= self._most and len(self._tried) < self._allowed:
            try:
                outcome = self._trials.run(plan, self._outlook)
            except ModelError:
                outcome = None
            self._tried[plan] = outcome if outcome and len(outcome.doubts) <= len(self._nothing.doubts) else None
            if self._progress:
                self._progress(len(self._tried) / self._budget)
        return self._cost(self._tried.get(plan), price)

    def _best(self, price: float) -> Outcome:
        return min(filter(None, self._tried.values()), key=lambda outcome: self._cost(outcome, price))

    def _surely_lost(self, plan: Plan) -> float:
        """The supply of the parts that have no tank or reservoir left."""
        layout, nothing = self._layout, self._nothing
        part = parts(len(layout.nodes), np.delete(layout.ends, list(plan.closed), axis=0))
        return float((nothing.asked - nothing.unmet)[~np.isin(part, part[~layout.is_junction])].sum())

    def _enclosures(self, outcome: Outcome, price: float) -> list[NDArray[np.intp]]:
        links = np.delete(np.arange(len(self._layout.links)), list(outcome.plan.closed))
        prices = np.where(self._layout.is_junction, min(price, 1e6) * (outcome.asked - outcome.unmet), np.inf)
        cuts = enclosures(outcome.leads, self._layout.ends[links], self._is_closable[links], prices)
        return [links[cut] for cut in cuts][::-1]

    def _single_links(self, outcome: Outcome) -> Iterator[list[int]]:
        leads, last = outcome.leads.through_links * self._is_closable, math.inf
        for link in _best_first(leads, self._least):
            if leads[link] < ALIKE * last:
                last = leads[link]
                yield [link]

    def _moves(self, outcome: Outcome, price: float, width: int) -> list[Plan]:
        """What to add to a plan, the most promising of each kind first."""
        plan, leads = outcome.plan, outcome.leads

        def closures(groups: Iterable[Iterable[int]], most: int) -> list[Plan]:
            found: list[Plan] = []
            for links in groups:
                move = Plan(frozenset(map(int, links))).minus(plan)
                if move.size and move not in found and plan.size + move.size <= self._most:
                    lost = self._surely_lost(plan.plus(move))
                    found += [move] * (min(price, 1e6) * lost < self._cost(outcome, price))
                if len(found) == most * width:
                    break
            return found

        def segments(values: NDArray[np.float64]) -> list[Plan]:
            return closures((self._segments.around([x]) for x in _best_first(values, self._least)), SEGMENTS_A_ROUND)

        hydrants = [x for x in _best_first(leads.through_nodes * self._has_hydrant, 0) if x not in plan.hydrants]
        kinds = [
            closures(self._enclosures(outcome, price), SEGMENTS_A_ROUND),
            closures(self._single_links(outcome), LINKS_A_ROUND),
            [Plan(hydrants=frozenset([node])) for node in hydrants[: HYDRANTS_A_ROUND * width]],
            segments(leads.from_nodes),
        ]
        if width > 1:
            # Closing a link with clean water in it can turn the contaminated water another way.
            beside = nearness(leads.from_nodes, self._layout.ends) * self._is_closable
            kinds += [segments(leads.through_nodes), closures(([x] for x in _best_first(beside, 0)), LINKS_A_ROUND)]
        return list(dict.fromkeys(_in_turns(kinds)))

    def _grow(self, start: Outcome, price: float, width: int) -> None:
        """Try each move alone, and then those that helped on top of each other."""
        plan, cost = start.plan, self._cost(start, price)
        moves, allowed = self._moves(start, price, width), self._allowed
        self._allowed -= (allowed - len(self._tried)) // 3
        costs = {move: self._try(plan.plus(move), price) for move in moves}
        self._allowed = allowed
        for move in sorted((move for move in moves if costs[move] < cost), key=costs.__getitem__):
            if (new := self._try(plan.plus(move), price)) < cost:
                plan, cost = plan.plus(move), new

    def _prune(self, price: float) -> None:
        plan = self._best(price).plan
        for single in _singles(plan):
            if self._try(plan.minus(single), price) < self._try(plan, price):
                plan = plan.minus(single)

    def _improve(self, start: Outcome, price: float, width: int, share: int) -> None:
        """Until there have been `share` trials in all. Some are kept for pruning."""
        self._allowed = share - min(self._most, (share - len(self._tried)) // 4)
        self._grow(start, price, width)
        self._allowed = share
        self._prune(price)

    def _swap(self, price: float, share: int) -> None:
        """What was best alone may not be best beside the rest. So start from the runner-up, and from each part."""
        alone = [each for each in self._tried.values() if each and each.plan.size == 1]
        plan = self._best(price).plan
        parts_of_it = (self._tried.get(plan.minus(single)) for single in _singles(plan))
        for start in filter(None, [*sorted(alone, key=lambda each: self._cost(each, price))[1:2], *parts_of_it]):
            self._improve(start, price, WIDTHS[-1], share)

    def plans(self) -> list[Plan]:
        """The best at each price, each once."""
        for place, price in enumerate(PRICES if self._nothing.drunk else ()):
            share = len(self._tried) + (self._budget - len(self._tried)) // (len(PRICES) - place)
            # The best plan at a higher price may leave no room for what is best at this one.
            self._improve(self._nothing, price, 1, share)
            for width in WIDTHS:
                before = None
                while before is not (best := self._best(price)):
                    self._improve(before := best, price, width, share)
            self._swap(price, share)
        return [plan for plan in dict.fromkeys(self._best(price).plan for price in PRICES) if plan.size]
