"""How many rounds of grab samples it takes to reach the source, by three ways of choosing them."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterable

import numpy as np

import csa
from epanetbtx._base.words import text_table

from ._incidents import HOUR, LIMIT, TIMES, Plume, Site, read

CREWS, MOST_ROUNDS, STEPS_BETWEEN_ROUNDS = 2, 8, 2
Strategy = Callable[[csa.Ranking, float, list[str], np.random.Generator], list[str]]


def _informed(ranking: csa.Ranking, hour: float, junctions: list[str], _: np.random.Generator) -> list[str]:
    return [sample.node for sample in ranking.next_samples(hour, crews=CREWS, reachable=junctions)]


def _top(ranking: csa.Ranking, hour: float, junctions: list[str], _: np.random.Generator) -> list[str]:
    return [candidate.node for candidate in ranking.candidates if candidate.node in junctions][:CREWS]


def _random(ranking: csa.Ranking, hour: float, junctions: list[str], random: np.random.Generator) -> list[str]:
    return [junctions[index] for index in random.choice(len(junctions), CREWS, replace=False)]


STRATEGIES: dict[str, Strategy] = {"next_samples": _informed, "top candidates": _top, "random": _random}


def _is_found(ranking: csa.Ranking, source: str) -> bool:
    return ranking.probabilities.get(source, 0) >= 0.5


def _search(site: Site, plume: Plume, alarm: int, ranking: csa.Ranking, strategy: Strategy) -> tuple[int, float]:
    """The rounds until the source has half the probability, and its probability then or at the end.

    The sensors' later readings are left out, so that only the samples count.
    """
    nodes, random = site.network.nodes, np.random.default_rng(plume.injection.begin)
    source, junctions, rounds = nodes[plume.injection.node], [nodes[node] for node in site.junctions], 0
    readings = ranking._study.readings
    while rounds < MOST_ROUNDS and not _is_found(ranking, source):
        rounds += 1
        step = alarm + rounds * STEPS_BETWEEN_ROUNDS
        if places := strategy(ranking, TIMES[step] / HOUR, junctions, random):
            results = read(plume.everywhere[step, [nodes.index(place) for place in places]], random)
            readings += csa.Readings(places, TIMES[step], results, limits=LIMIT)
            ranking = csa.rank(site.network, readings, horizon="12h")
    return rounds + (not _is_found(ranking, source)), ranking.probabilities.get(source, 0)


def _trials(site: Site) -> Iterable[list[tuple[int, float]]]:
    """The search starts at the third reading above the limit, if there is an alarm and the source is still open."""
    for incident in site.incidents("exact", everywhere=True):
        (plume,) = incident.plumes
        alarm = int(np.searchsorted((plume.true > LIMIT).sum(axis=1).cumsum(), 3))
        if alarm + MOST_ROUNDS * STEPS_BETWEEN_ROUNDS < len(TIMES):
            readings = site.readings(incident)
            ranking = csa.rank(site.network, readings[readings.seconds <= TIMES[alarm]], horizon="12h")
            if ranking.finding == "source" and not _is_found(ranking, site.network.nodes[plume.injection.node]):
                yield [_search(site, plume, alarm, ranking, strategy) for strategy in STRATEGIES.values()]


def main(incidents: int = 12, networks: Iterable[str] = ("Net3",)) -> None:
    warnings.simplefilter("ignore")
    rows = []
    for name in networks:
        results = np.array(list(itertools.islice(_trials(Site(name, 11)), incidents)))
        for strategy, (rounds, held) in zip(STRATEGIES, results.transpose(1, 2, 0), strict=True):
            found = f"{np.count_nonzero(rounds <= MOST_ROUNDS)} of {incidents}"
            rows.append([name, strategy, found, f"{rounds.mean():.1f}", f"{held.mean():.0%}"])
    print(f"{CREWS} samples a round, until the source has 50%. Failing in {MOST_ROUNDS} counts as {MOST_ROUNDS + 1}.\n")
    print(text_table(["Network", "Samples by", "Reached", "Mean rounds", "Source's final probability"], rows, "<<>>>"))
