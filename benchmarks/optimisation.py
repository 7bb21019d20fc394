"""Least-cost sizing of Hanoi over ten seeds, and evaluations per second beside a plain owa-epanet loop."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from epanetbtx._base.threads import core_count
from epanetbtx._base.words import text_table
from epanetbtx.optimise import PipeSizing, Problem, minimise
from epanetbtx.toolkit import Project

from ._networks import public_network

HANOI = "hanoi-exeter.inp"
SIZES = {round(25.4 * inches, 1): 1.1 * inches**1.5 for inches in (12, 16, 20, 24, 30, 40)}
BEST_KNOWN, MIN_PRESSURE, JUNCTIONS, PIPES = 6_081_128, 30, 31, 34
SEEDS, DESIGNS = 10, 20_000


def _searches(method: Literal["evolution", "swarm"]) -> list[str]:
    with PipeSizing(public_network(HANOI), SIZES, min_pressure=MIN_PRESSURE, threads=1) as problem:
        began = time.process_time()
        results = [minimise(problem, method=method, seed=seed, target=BEST_KNOWN) for seed in range(SEEDS)]
        seconds = (time.process_time() - began) / SEEDS
    costs = np.array([result.objective if result.feasible else np.inf for result in results])
    figures = (costs.min(), np.median(costs), costs.max(), np.median([result.evaluations for result in results]))
    return [method, f"{sum(costs <= BEST_KNOWN)} of {SEEDS}", *(f"{each:,.0f}" for each in figures), f"{seconds:.1f}"]


def _plain_loop(path: Path, designs: NDArray[np.int64]) -> list[float]:
    """As lean as owa-epanet allows: the solver stays open, and nothing is written."""
    from epanet import toolkit as en

    project, diameters, lowest = en.createproject(), list(SIZES), []
    en.open(project, str(path), os.devnull, "")
    en.setreport(project, "MESSAGES NO")
    en.openH(project)
    with warnings.catch_warnings(action="ignore"):
        for design in designs.tolist():
            for pipe, size in enumerate(design, 1):
                en.setlinkvalue(project, pipe, en.DIAMETER, diameters[size])
            en.initH(project, en.INITFLOW)
            en.runH(project)
            lowest.append(min([en.getnodevalue(project, node, en.PRESSURE) for node in range(1, JUNCTIONS + 1)]))
    en.closeH(project)
    en.deleteproject(project)
    return lowest


def _in_python(project: Project, values: dict[str, Any]) -> tuple[float, Any]:
    project.setlinkvalues("EN_DIAMETER", list(values.values()))
    (pressures,) = [project.getnodevalues("EN_PRESSURE") for _ in project.periods(warn=False)]
    return 0.0, pressures[:JUNCTIONS] - MIN_PRESSURE


def _speeds() -> list[list[str]]:
    path = public_network(HANOI)
    designs = np.random.default_rng(0).integers(len(SIZES), size=(DESIGNS, PIPES))
    one, every = (PipeSizing(path, SIZES, min_pressure=MIN_PRESSURE, threads=count) for count in (1, 0))
    general = Problem(path, one.variables, _in_python, threads=1)

    def through(problem: Problem) -> Callable[[NDArray[np.int64]], Any]:
        return lambda points: problem.margins(points.T).min(axis=0) + MIN_PRESSURE

    rows, expected = [], _plain_loop(path, designs[:100])
    for name, run in (
        ("A plain owa-epanet loop", lambda points: _plain_loop(path, points)),
        ("Problem, with a Python function", through(general)),
        ("PipeSizing, 1 thread", through(one)),
        (f"PipeSizing, {core_count()} threads", through(every)),
    ):
        np.testing.assert_allclose(run(designs[:100]), expected, rtol=1e-6)
        wall, cpu = time.perf_counter(), time.process_time()
        run(designs)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        rows.append([name, f"{DESIGNS / wall:,.0f}", f"{DESIGNS / cpu:,.0f}"])
    return rows


def main() -> None:
    speeds = "Random designs of Hanoi", "Each second", "Each CPU second"
    print(text_table(speeds, _speeds(), "<>>"), end="\n\n", flush=True)
    header = ("Method", f"Reached {BEST_KNOWN:,}", "Best", "Median", "Worst", "Median evaluations", "CPU s a seed")
    print(text_table(header, [_searches("evolution"), _searches("swarm")], "<>>>>>>"))
