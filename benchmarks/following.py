"""Flows that follow a log, against the real day's: their error, and their cost."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from epanet import toolkit as en

import epanetbtx

from ._days import HOUR, Departures, heads_and_flows, real_day
from ._measure import scratch, show
from ._networks import public_network, with_chlorine

# The assumptions were checked on other networks and seeds: the town, Net1, Net3, BWSN 1 and ky4, with seeds under 10.
NETWORKS = {
    "Micropolis": "MICROPOLIS_v1.inp",
    "L-Town": "L-TOWN.inp",
    "ky5": "ky5.inp",
    "ky7": "ky7.inp",
    "Net6": "Net6.inp",
}
SEEDS, HOURS, STEP = range(100, 105), 72, 900
LOGS = {
    "The model alone": (),
    "Statuses": ("status",),
    "Levels": ("level",),
    "Levels, statuses": ("level", "status"),
    "Levels, statuses, flows": ("level", "status", "flow", "outflow"),
}
COSTS = (("Net3.inp", 168, 900), ("Net6.inp", 96, 900), *(("ky7.inp", 24 * days, HOUR) for days in (30, 91, 365)))


def _errors(model: Path, log: pd.DataFrame, quantities: tuple[str, ...]) -> tuple[float, float]:
    """That of the flows as a share of all flow, and the median one of the heads. No pressure is in the log."""
    times = np.arange(STEP // 2, HOURS * HOUR, 1500)
    columns = [name for name in log if name == "seconds" or name.rpartition(" ")[2] in quantities]
    if quantities:
        with epanetbtx.Network(model, measured=log[columns]) as network:
            network.save_hydraulics("found.hyd")
    else:
        with epanetbtx.Project(model) as project:
            project.solveH()
            project.savehydfile("found.hyd")
    (true_heads, true_flows), (heads, flows) = (
        heads_and_flows(Path(name), times) for name in ("true.hyd", "found.hyd")
    )
    return abs(flows - true_flows).sum() / abs(true_flows).sum(), float(np.median(abs(heads - true_heads).mean(axis=1)))


def _accuracy() -> None:
    cells: dict[str, list[str]] = {name: [] for name in LOGS}
    for file in NETWORKS.values():
        model, found = with_chlorine(public_network(file), HOURS, 0), []
        for seed in SEEDS:
            log = real_day(model, Path("true.hyd"), Departures(), STEP, seed)
            found.append([_errors(model, log, quantities) for quantities in LOGS.values()])
        for row, (flow, head) in zip(cells.values(), np.mean(found, axis=0), strict=True):
            row.append(f"{flow:.0%}, {head:.2f} m")
    show(["Error of flows and of pressures", *NETWORKS], [[name, *row] for name, row in cells.items()])


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _cost(file: str, hours: int, step: int) -> list[str]:
    model = with_chlorine(public_network(file), hours, 0, more=["[TIMES]", f"Hydraulic Timestep {step} seconds"])
    real_day(model, Path("true.hyd"), Departures(timer_hours=0), step, SEEDS[0]).to_csv("log.csv", index=False)

    def plain() -> None:
        project = en.createproject()
        en.open(project, str(model), os.devnull, "")
        en.solveH(project)
        en.deleteproject(project)

    def follow() -> None:
        with epanetbtx.Network(model, measured="log.csv") as network:
            network.trace(network.nodes[0], hours, horizon=1)

    solve, whole = np.min([[_cpu_seconds(plain), _cpu_seconds(follow)] for _ in range(3)], axis=0)
    return [model.stem, f"{hours * HOUR // step + 1:,}", f"{solve:.2f}", f"{whole:.2f}", f"{whole / solve:.1f}"]


def main() -> None:
    with scratch():
        _accuracy()
        show(
            ["CPU seconds", "Rows", "EPANET's solve", "Reading and following", "Ratio"],
            [_cost(*each) for each in COSTS],
        )
