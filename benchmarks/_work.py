"""The questions that the speed benchmarks ask, drawn from a fixed seed."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import csa
import epanetbtx as btx
from epanetbtx.toolkit import Project

from ._measure import seconds

SENSORS = 20


def nodes_of_kind(path: Path, kind: int) -> list[str]:
    with Project(path) as project:
        return [node for index, node in enumerate(project.node_ids, 1) if project.getnodetype(index) == kind]


def some_junctions(path: Path, count: int) -> list[str]:
    junctions = nodes_of_kind(path, btx.EN_JUNCTION)
    drawn = np.random.default_rng(0).choice(len(junctions), count, replace=count > len(junctions))
    return [junctions[index] for index in drawn]


def results(hours: int) -> NDArray[np.bool_]:
    """By hour and sensor. A third of the sensors turn positive halfway through."""
    return np.outer(np.arange(hours) >= hours // 2, np.arange(SENSORS) % 3 == 0)


def last_day(sensors: list[str], end_hour: int) -> csa.Readings:
    hours = np.arange(end_hour - 23, end_hour + 1)
    return csa.Readings(sensors * 24, np.repeat(hours * 3600, len(sensors)), results(24).ravel())


def solve_seconds(path: Path, repeats: int = 3) -> float:
    """Times ENsolveH, and leaves its result in net.hyd."""
    btx.ENopen(path, "net.rpt", "")
    taken = seconds(btx.ENsolveH, repeats)
    btx.ENsavehydfile("net.hyd")
    btx.ENclose()
    return taken
