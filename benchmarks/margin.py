"""What the monitor's timing margin saves and costs, when the real demands differ from the model's."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from itertools import islice
from pathlib import Path

import numpy as np

import csa
from epanetbtx import Network, Project
from epanetbtx._base import lib

from ._measure import scratch, show
from ._networks import public_network

INCIDENTS, SENSORS, LAST_HOUR = 20, 10, 24
SPREADS = (0.2, 0)
MARGINS = ("0", "30min", "1h", "2h", "4h")

Incident = tuple[str, float, float, csa.Readings]
"""The source, the hours at which it begins and ends, and the readings."""


def _real_network(path: Path, spread: float, random: np.random.Generator) -> Network:
    """Each junction's demand is off by a lognormal factor."""
    with Project(path) as project:
        for node in range(1, project.getcount("EN_NODECOUNT") - project.getcount("EN_TANKCOUNT") + 1):
            demand = project.getnodevalue(node, "EN_BASEDEMAND")
            project.setnodevalue(node, "EN_BASEDEMAND", demand * random.lognormal(0, spread))
        project.saveinpfile("real.inp")
    return Network("real.inp")


def _incidents(path: Path, junctions: list[str], spread: float) -> Iterator[Incident]:
    """Those that a sensor sees: 100 g/min for 0.5 to 4 hours, from between hours 8 and 14."""
    random = np.random.default_rng(0)
    while True:
        source, sensors = str(random.choice(junctions)), random.choice(junctions, SENSORS, replace=False).tolist()
        begin, length = random.uniform(8, 14), random.uniform(0.5, 4)
        with _real_network(path, spread, random) as real:
            readings = csa.simulate(
                real, source, at=begin, duration=length, mg_per_minute=1e5, sensors=sensors, until=LAST_HOUR
            )
        if readings.detected.any():
            yield source, begin, begin + length, readings


def _outcome(network: Network, incident: Incident, margin: str) -> list[float]:
    source, begin, end, readings = incident
    with csa.Monitor(network, margin=margin, threads=1) as monitor:
        monitor.add(readings)
        status = monitor.status()
    row, edges = status.matrix[status.nodes.index(source)], status.edges
    within, touched = row[(edges[:-1] >= begin) & (edges[1:] <= end)], row[(edges[1:] > begin) & (edges[:-1] < end)]
    return [
        (within == lib.CSA_SAFE).any(),
        (touched == lib.CSA_UNSAFE).any(),
        source in status.explainers,
        bool(status.unexplained),
        len(status.candidates),
        len(status.explainers),
        (row == lib.CSA_UNSAFE).sum() / 4,
    ]


def _outcomes(path: Path, spread: float) -> list[list[list[float]]]:
    with Network(path) as network:
        junctions = np.array(network.nodes)[network._model.node_kinds == lib.BTX_JUNCTION].tolist()
        incidents = islice(_incidents(path, junctions, spread), INCIDENTS)
        return [[_outcome(network, incident, margin) for margin in MARGINS] for incident in incidents]


def main() -> None:
    paths = [Path(str(files("epanetbtx").joinpath("examples/town.inp"))), public_network("Net3.inp")]
    shares_of = ("True interval cleared", "Source flagged", "Explains all", "False alarm")
    for spread in SPREADS:
        with scratch():
            means = np.concatenate([_outcomes(path, spread) for path in paths]).mean(axis=0)
        rows = [
            [margin, *(f"{share:.0%}" for share in row[:4]), *(f"{size:.1f}" for size in row[4:])]
            for margin, row in zip(MARGINS, means, strict=True)
        ]
        print(f"Demands off by {spread:.0%}, {INCIDENTS} incidents on each of the town and Net3:\n")
        show(("Margin", *shares_of, "Candidates", "Explainers", "Hours at source"), rows)
