"""How often the shortlists of csa.rank hold the source, on random incidents from EPANET's forward run."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import csa
from epanetbtx._base.words import text_table

from ._incidents import Site

LEVELS = (0.5, 0.8, 0.95)
NETWORKS = ("town", "Net3", "BWSN 1")
MEMBERS = 24


class Condition(NamedTuple):
    name: str
    real_spread: float
    stated_spread: float = 0
    has_concentrations: bool = False
    share_of_incidents: float = 1


CONDITIONS = (
    Condition("exact model", 0),
    Condition("exact model, concentrations", 0, has_concentrations=True),
    Condition("demands off by 20%", 0.2),
    Condition("the same, with an ensemble", 0.2, 0.2, share_of_incidents=0.25),
)


class Outcome(NamedTuple):
    finding: str
    held: list[bool]
    claimed: list[float]
    size: int


def _outcome(ranking: csa.Ranking, source: str) -> Outcome:
    lists, found = [ranking.shortlist(level) for level in LEVELS], ranking.probabilities
    claimed = [sum(found[node] for node in nodes) / (sum(found.values()) or 1) for nodes in lists]
    return Outcome(ranking.finding, [source in nodes for nodes in lists], claimed, len(lists[-1]))


def _trial(site: Site, condition: Condition, count: int) -> Iterable[Outcome]:
    for incident in itertools.islice(site.incidents(condition.real_spread, seed=1), count):
        readings = site.readings(incident.detected, incident.measured if condition.has_concentrations else None)
        ranking = site.rank(readings, condition.stated_spread, MEMBERS)
        yield _outcome(ranking, site.network.nodes[incident.injection.node])


def _row(outcomes: list[Outcome]) -> list[str]:
    """The shortlists count only when the ranking says that there is one source."""
    found = [outcome for outcome in outcomes if outcome.finding == "source"]
    others = [sum(each.finding == finding for each in outcomes) for finding in ("no incident", "no single source")]
    counts = [str(len(outcomes)), *map(str, others)]
    if not found:
        return [*counts, *[""] * (len(LEVELS) + 1)]
    _, held, claimed, sizes = zip(*found, strict=True)
    shares = (f"{a:.0%} ({b:.0%})" for a, b in zip(np.mean(held, axis=0), np.mean(claimed, axis=0), strict=True))
    return [*counts, *shares, f"{np.median(sizes):g}"]


def main(incidents: int = 25, networks: Iterable[str] = NETWORKS, conditions: Iterable[Condition] = CONDITIONS) -> None:
    warnings.simplefilter("ignore")
    sites, rows = [Site(name) for name in networks], []
    for condition in conditions:
        count = max(round(incidents * condition.share_of_incidents), 1)
        trials = {site.name: list(_trial(site, condition, count)) for site in sites}
        trials["all"] = [outcome for outcomes in trials.values() for outcome in outcomes]
        rows += [[condition.name, name, *_row(outcomes)] for name, outcomes in trials.items()]
    header = ["Condition", "Network", "Incidents", "No alarm", "No single source"]
    print("How often a shortlist held the source, and in brackets the probability that it claimed.\n")
    print(text_table([*header, *(f"{level:.0%} list" for level in LEVELS), "Median 95% list"], rows, "<<>>>>>>>"))
