"""Queries and status on Net6: against forward runs, on two threads, and over ten times the duration."""

from __future__ import annotations

import statistics
import warnings
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

import csa
import epanetbtx as btx
from epanetbtx._epanet import BaseProject
from epanetbtx._flows.model import Model, Settings
from epanetbtx.toolkit import Project

from ._measure import in_new_process, peak_megabytes, scratch, seconds, show
from ._networks import public_network, with_chlorine
from ._work import SENSORS, last_day, solve_seconds, some_junctions

HOURS, DAY = 96, 24 * 3600
CANDIDATES = 10


def _status_seconds(path: Path, readings: csa.Readings, threads: int) -> float:
    with btx.Network(path) as network, csa.Monitor(network, step="1h", margin=0, threads=threads) as monitor:
        # The first status solves the hydraulics, which is not what is timed.
        monitor.add(readings.nodes[0], at=HOURS, detected=False)
        monitor.status()
        return seconds(partial(monitor.add, readings)) + seconds(monitor.status)


def _forward_seconds(path: Path) -> float:
    """One candidate's quality run, on hydraulics that are solved once: the mean of a sample."""
    with Project(path) as project:
        project.solveH()

        def inject(node: str) -> None:
            index = project.getnodeindex(node)
            project.setnodevalue(index, btx.EN_SOURCETYPE, btx.EN_MASS)
            project.setnodevalue(index, btx.EN_SOURCEQUAL, 1000)
            project.openQ()
            project.initQ(btx.EN_NOSAVE)
            while project.runQ() < HOURS * 3600:
                project.nextQ()
            project.closeQ()
            project.setnodevalue(index, btx.EN_SOURCEQUAL, 0)

        return float(np.mean([seconds(partial(inject, node)) for node in some_junctions(path, CANDIDATES)]))


def _queries(path: Path, nodes: list[str], hours: int) -> tuple[float, float]:
    """Seconds for each query of the last day, looking back 24 h, and the peak MB above the imports."""
    warnings.simplefilter("ignore")
    before = peak_megabytes()
    with closing(Model(BaseProject(path))) as model:
        model.solve()
        samples = [model.node_index(node) for node in nodes], hours * 3600 - np.linspace(0, DAY, len(nodes))
        taken = seconds(lambda: model.impacts(*samples, Settings(horizon=DAY), threads=1), 3)
    return taken / len(nodes), peak_megabytes() - before


def _status_megabytes(path: Path, readings: csa.Readings) -> float:
    warnings.simplefilter("ignore")
    before = peak_megabytes()
    with btx.Network(path) as network, csa.Monitor(network, step="1h") as monitor:
        network.trace(readings.nodes[0], HOURS)
        monitor.add(readings)
        monitor.status()
    return peak_megabytes() - before


def _one_query(name: str, hours: int) -> list[str]:
    path = with_chlorine(public_network(name), hours, bulk=-0.3)
    with closing(Model(BaseProject(path))) as model:
        model.solve()
        nodes = [model.node_index(node) for node in some_junctions(path, 100)]
        times = np.linspace(hours * 1800, hours * 3600, len(nodes))
        crossings = sum(model.track(node, time, Settings()).crossings for node, time in zip(nodes, times, strict=True))
        whole, day = (
            seconds(partial(model.impacts, nodes, times, Settings(horizon=horizon), threads=1), 3)
            for horizon in (0, DAY)
        )
    each = [f"{1000 * taken / len(nodes):.2f}" for taken in (whole, day)]
    return [f"{path.stem}, {hours} h", *each, f"{crossings / len(nodes):,.0f}", f"{1e9 * whole / crossings:.0f}"]


def _thread_gain(path: Path) -> float:
    with closing(Model(BaseProject(path))) as model:
        model.solve()
        nodes = [model.node_index(node) for node in some_junctions(path, 400)]
        batch = partial(model.impacts, nodes, np.linspace(DAY, HOURS * 3600, len(nodes)), Settings(horizon=DAY))
        # In turns, because a shared machine's speed drifts.
        return statistics.median(
            seconds(partial(batch, threads=1)) / seconds(partial(batch, threads=2)) for _ in range(15)
        )


def main() -> None:
    with scratch():
        rows = [_one_query(*case) for case in [("Net3.inp", 168), ("Net6.inp", HOURS), ("BWSN_Network_2.inp", 48)]]
        show(["Network", "To time zero, ms", "24 h back, ms", "Links crossed", "ns a crossing"], rows)

        path = with_chlorine(public_network("Net6.inp"), HOURS, bulk=0)
        readings = last_day(some_junctions(path, SENSORS), HOURS)
        solve, forward = solve_seconds(path), _forward_seconds(path)
        one, two = (min(_status_seconds(path, readings, threads) for _ in range(3)) for threads in (1, 2))
        with btx.Network(path) as network:
            every_node = forward * len(network.nodes)
        rows = [
            [f"ENsolveH over {HOURS} h", f"{solve:.2f} s"],
            [f"Status from {SENSORS} sensors, hourly for 24 h", f"{two:.2f} s, {two / solve:.2f} of ENsolveH"],
            ["The same on one thread", f"{one:.2f} s, {one / solve:.2f} of ENsolveH"],
            [f"A forward run for each node, from a sample of {CANDIDATES}", f"{every_node:.0f} s"],
            ["Those runs against status on one thread", f"{every_node / one:.0f}x"],
            ["A batch on 2 threads against 1", f"{_thread_gain(path):.2f}x"],
            ["Peak memory of a trace and a status", f"{in_new_process(_status_megabytes, path, readings):.0f} MB"],
        ]
        show(["Net6", ""], rows)

        nodes, rows = some_junctions(path, 200), []
        for hours in (HOURS, 10 * HOURS):
            path = with_chlorine(public_network("Net6.inp"), hours, bulk=0)
            each, megabytes = in_new_process(_queries, path, nodes, hours)
            rows.append([f"{hours} h", f"{1000 * each:.2f}", f"{megabytes:.0f}"])
        show(["Net6 over", "A query 24 h back, ms", "Peak memory, MB"], rows)
