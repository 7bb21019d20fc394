"""Concentrations against EPANET's forward run at a fine step, beside that run at the usual 5 minutes."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import epanetbtx as btx
from epanetbtx.toolkit import Project

from ._measure import scratch, show
from ._networks import public_network, with_chlorine
from ._work import some_junctions

HOURS, NODES = 48, 40
FINE_STEP, FINE_TOLERANCE, USUAL_STEP, USUAL_TOLERANCE = 10, 1e-4, 300, 0.01
# Halfway between changes of flow, and late enough for the water to have spread.
SAMPLE_SECONDS = np.arange(24, HOURS, 2) * 3600 + 1500

NETWORKS = ["Net1.inp", "Net2.inp", "Net3.inp", "BWSN_Network_1.inp"]


def _dosed(original: Path) -> Path:
    """Every source swings between 0.5 and 1.5 mg/L over a day, and the chlorine decays in the water and at the wall."""
    with Project(original) as project:
        kinds, demands = (
            map(project.getnodetype, range(1, len(project.node_ids) + 1)),
            project.getnodevalues(btx.EN_BASEDEMAND),
        )
        nodes = zip(project.node_ids, kinds, demands, strict=True)
        sources = [f"{node} CONCEN 1 dose" for node, kind, demand in nodes if kind == btx.EN_RESERVOIR or demand < 0]
        angles = np.arange(0, 2 * np.pi, 2 * np.pi * project.gettimeparam(btx.EN_PATTERNSTEP) / 86400)
    pattern = [f"dose {1 + np.sin(angle) / 2:.4f}" for angle in angles]
    return with_chlorine(original, HOURS, -0.3, -0.1, ["[PATTERNS]", *pattern, "[SOURCES]", *sources])


def _forward(path: Path, nodes: list[str], step: int, tolerance: float) -> NDArray[np.double]:
    with Project(path) as project:
        project.solveH()
        for link in range(1, len(project.link_ids) + 1):
            if project.getlinktype(link) == btx.EN_CVPIPE:  # EPANET's quality run gives these no volume.
                project.setlinktype(link, btx.EN_PIPE, btx.EN_UNCONDITIONAL)
        project.settimeparam(btx.EN_QUALSTEP, step)
        project.setoption(btx.EN_TOLERANCE, tolerance)
        columns, rows = [project.getnodeindex(node) - 1 for node in nodes], []
        project.openQ()
        project.initQ(btx.EN_NOSAVE)
        for time in SAMPLE_SECONDS:
            while project.runQ() < time:
                project.stepQ()
            rows.append(project.getnodevalues(btx.EN_QUALITY)[columns])
    return np.array(rows)


def compare(original: Path) -> list[str]:
    path = _dosed(original)
    nodes = sorted(set(some_junctions(path, NODES)))
    fine = _forward(path, nodes, FINE_STEP, FINE_TOLERANCE)
    with btx.Network(path) as network:
        ours = network.impact(nodes, SAMPLE_SECONDS / 3600).concentrations()[nodes].to_numpy()
    errors = np.abs(ours - fine), np.abs(_forward(path, nodes, USUAL_STEP, USUAL_TOLERANCE) - fine)
    return [
        original.stem,
        *(f"{figure:.5f}" for error in errors for figure in (error.mean(), np.quantile(error, 0.99))),
    ]


def main() -> None:
    with scratch():
        rows = [compare(public_network(name)) for name in NETWORKS]
    show(["Error, mg/L", "Mean", "99th percentile", "EPANET's mean", "EPANET's 99th"], rows)
