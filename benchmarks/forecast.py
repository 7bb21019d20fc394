"""How well the list to warn holds those who are reached in EPANET's forward run, and what a forecast costs."""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import csa
import epanetbtx

from ._incidents import LIMIT, TIMES, Site, network_text
from ._measure import scratch, show
from .calibration import Condition
from .ranking_speed import solve_net6, timed

NETWORKS, SEEDS, INCIDENTS = ("Net3", "ky7"), (21, 22), 6
AHEAD_HOURS, LEAST_HOURS = 12, 3
BANDS = (0, 0.02, 0.2, 0.5, 0.8, 0.98, 1.01)
CONDITIONS = (
    Condition("Demands off by 12%", "near"),
    Condition("The same, with concentrations", "near", has_values=True),
    Condition("Two sources", "near", sources=2),
    Condition("Another day", "other"),
    Condition("Another day, with its log", "other", has_log=True),
)


def _consumers(site: Site, condition: Condition) -> Iterator[NDArray[np.float64]]:
    """For each incident and consumer: whether it was reached, whether it was warned, and its probability."""
    found = site.incidents(condition.day, condition.sources, everywhere=True)
    with_time_left = (each for each in found if len(each.detected) <= len(TIMES) - 4 * LEAST_HOURS)
    for incident in itertools.islice(with_time_left, INCIDENTS):
        rows = min(len(incident.detected) + 4 * AHEAD_HOURS, len(TIMES))
        with epanetbtx.Network(site.network, measured=incident.log if condition.has_log else None) as network:
            ranking = csa.rank(network, site.readings(incident, condition.has_values))
            forecast = ranking.forecast((rows - len(incident.detected)) / 4)
        reached = np.sum([plume.everywhere[:rows] for plume in incident.plumes], axis=0).max(axis=0) > LIMIT
        chances, names = {row.node: row.probability for row in forecast.nodes}, site.network.nodes
        table = np.column_stack([reached, np.isin(names, forecast.warn), [chances.get(name, 0) for name in names]])
        yield table[forecast._outlook.people > 0]


def _accuracy() -> None:
    sites, rows, tables = [Site(name, seed) for name in NETWORKS for seed in SEEDS], [], []
    for condition in CONDITIONS:
        each = [table for site in sites for table in _consumers(site, condition)]
        tables += each
        counts = np.array([[(x[:, 0] * x[:, 1]).sum(), x[:, 1].sum(), x[:, 0].sum()] for x in each])
        right, warned, reached = counts.sum(axis=0)
        poor = np.mean(counts[:, 0] < 0.8 * counts[:, 2])
        rows.append([condition.name, f"{right / reached:.0%}", f"{warned / reached:.2f}", f"{poor:.0%}"])
    header = ["Reached who were warned", "Warned for each one reached", "Incidents with over a fifth missed"]
    show([f"{len(sites) * INCIDENTS} of each", *header], rows)
    reached, _, chances = np.concatenate(tables).T
    bands = ((low, high, (chances >= low) & (chances < high)) for low, high in itertools.pairwise(BANDS))
    rows = [
        [f"{low:.0%} to {min(high, 1):.0%}", f"{x.sum():,}", f"{chances[x].mean():.1%}", f"{reached[x].mean():.1%}"]
        for low, high, x in bands
    ]
    show(["Probability", "Consumers", "Mean stated", "Reached"], rows)


def _speed(incidents: int = 4) -> None:
    site, rows = Site("Net6"), []
    with scratch():
        Path("Net6.inp").write_bytes(network_text("Net6"))
        for incident in itertools.islice(site.incidents("exact"), incidents):
            with epanetbtx.Network("Net6.inp") as network:
                ranking = csa.rank(network, site.readings(incident))
                took, solving = timed(functools.partial(ranking.forecast, AHEAD_HOURS))[1], solve_net6()[1]
            rows.append([f"{ranking.positives} positive", f"{took:.2f}", f"{solving:.2f}", f"{took / solving:.2f}"])
    show(["Net6", "Forecast, CPU s", "ENsolveH, CPU s", "Ratio"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    _speed()
    _accuracy()
