"""Forward tracking on Net6, against EPANET's forward run of the same injection on solved hydraulics."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import epanetbtx as btx
from epanetbtx.toolkit import Project

from ._measure import scratch, show
from ._networks import public_network, with_chlorine
from ._work import some_junctions

HOURS, START, JUNCTIONS = 96, 2, 40


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _forward_run(project: Project, node: str, hours: int) -> None:
    """At the model's own quality step and tolerance. No result is read or saved, which favours EPANET."""
    index = project.getnodeindex(node)
    project.setnodevalue(index, btx.EN_SOURCETYPE, btx.EN_SETPOINT)
    project.openQ()
    project.initQ(btx.EN_NOSAVE)
    while (now := project.runQ()) < hours * 3600:
        project.setnodevalue(index, btx.EN_SOURCEQUAL, float(now // 3600 == START))
        project.nextQ()
    project.closeQ()


def main() -> None:
    with scratch():
        path, rows = with_chlorine(public_network("Net6.inp"), HOURS, bulk=0), []
        nodes = some_junctions(path, JUNCTIONS)
        with Project(path) as project, btx.Network(path) as network:
            project.solveH()
            network.spread(nodes[0], START)  # Solves the hydraulics, which is not what is timed.
            for hours in (24, HOURS):
                calls = partial(_forward_run, project, hours=hours), partial(network.spread, at=START, until=hours)
                # In turns, because a shared machine's speed drifts.
                theirs, ours = np.array([[_cpu_seconds(partial(call, node)) for call in calls] for node in nodes]).T
                gains = theirs / ours
                rows.append(
                    [
                        f"Hour {hours}",
                        *(f"{1000 * taken:.1f}" for taken in (theirs.mean(), np.median(ours), ours.mean())),
                        *(f"{gain:.1f}x" for gain in (np.median(gains), theirs.sum() / ours.sum(), gains.min())),
                        f"{np.sum(gains >= 30)} of {JUNCTIONS}",
                    ]
                )
    times, gains_told = ["EPANET, ms", "Median, ms", "Mean, ms"], ["Median gain", "In all", "Least", "30x or more"]
    show(["Followed to", *times, *gains_told], rows)
