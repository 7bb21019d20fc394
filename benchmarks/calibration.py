"""How well csa.rank does on random incidents from EPANET's forward run, which it was not fitted on."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import csa
import epanetbtx

from ._incidents import Site, with_a_stuck_sensor
from ._measure import show

NETWORKS, SEEDS, INCIDENTS = ("Net3", "ky7"), (11, 12), 10
LEAST_PROBABILITY = 1e-4
Ranker = Callable[[epanetbtx.Network, csa.Readings], csa.Ranking]


class Condition(NamedTuple):
    name: str
    day: str
    sources: int = 1
    has_values: bool = False
    has_log: bool = False
    has_stuck_sensor: bool = False


CONDITIONS = (
    Condition("Demands off by 12%", "near"),
    Condition("The same, with concentrations", "near", has_values=True),
    Condition("The same, with a stuck sensor", "near", has_stuck_sensor=True),
    Condition("Two sources", "near", sources=2),
    Condition("Another day", "other"),
    Condition("Another day, with its log", "other", has_log=True),
)


class Outcome(NamedTuple):
    """The first three are means over the true sources."""

    listed: float
    size: float
    bits: float
    counts_sources: bool
    names_sensors: bool


def _score(listed: csa.Ranking | csa.Source, node: str) -> tuple[bool, int, float]:
    shares = {candidate.node: candidate.probability for candidate in listed.candidates}
    share = shares.get(node, 0) / (sum(shares.values()) or 1)
    return node in listed.shortlist(), len(listed.shortlist()), -math.log2(max(share, LEAST_PROBABILITY))


def _outcome(ranking: csa.Ranking, nodes: Sequence[str], stuck: list[str]) -> Outcome:
    """Two sources are paired with two lists in the way that scores best."""
    is_counted = len(ranking.sources) == len(nodes)
    lists: Sequence[csa.Ranking | csa.Source] = ranking.sources if is_counted else [ranking] * len(nodes)
    pairings = (np.mean(list(map(_score, order, nodes)), axis=0) for order in itertools.permutations(lists))
    listed, size, bits = min(pairings, key=lambda scores: scores[2])
    return Outcome(listed, size, bits, is_counted, [sensor.node for sensor in ranking.suspect_sensors] == stuck)


def outcomes(sites: Iterable[Site], condition: Condition, count: int, rank: Ranker = csa.rank) -> Iterator[Outcome]:
    for site in sites:
        names = site.network.nodes
        for incident in itertools.islice(site.incidents(condition.day, condition.sources), count):
            incident = with_a_stuck_sensor(incident) if condition.has_stuck_sensor else incident
            with epanetbtx.Network(site.network, measured=incident.log if condition.has_log else None) as network:
                ranking = rank(network, site.readings(incident, condition.has_values))
            stuck = [] if incident.stuck is None else [names[site.sensors[incident.stuck]]]
            yield _outcome(ranking, [names[plume.injection.node] for plume in incident.plumes], stuck)


def main() -> None:
    warnings.simplefilter("ignore")
    sites, rows = [Site(name, seed) for name in NETWORKS for seed in SEEDS], []
    for condition in CONDITIONS:
        found = np.array(list(outcomes(sites, condition, INCIDENTS)), float)
        listed, _, bits, counted, named = found.mean(axis=0)
        shown = [f"{listed:.0%}", f"{np.median(found[:, 1]):g}", f"{bits:.1f}", f"{counted:.0%}", f"{named:.0%}"]
        rows.append([condition.name, *shown])
    header = ["Incidents", "Listed", "Median list", "Bits", "Sources counted right", "Sensors judged right"]
    show([f"{len(sites) * INCIDENTS} of each", *header[1:]], rows)
