"""Time and memory on generated cities of 1,000 to 100,000 nodes, over a week."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from csa._status.window import READING, Window
from epanetbtx._epanet import BaseProject
from epanetbtx._flows.model import Model, Settings

from ._measure import in_new_process, peak_megabytes, scratch, seconds, show
from ._work import SENSORS, results

WEEK, DAY = 168 * 3600, 24 * 3600
STREETS, BLOCKS = 25, 40  # A district has 1,000 junctions.
DISTRICTS_FOR_A_WORKS = 10


def _district(name: str, random: np.random.Generator) -> Iterator[tuple[str, str]]:
    """Streets off a central main, with a cross street at one corner in five, and a tank at the far end."""
    for street, block in itertools.product(range(STREETS), range(BLOCKS)):
        here, on_main = f"{name}-{street}-{block}", block == BLOCKS // 2
        yield "JUNCTIONS", f"{here} 0 {random.uniform(0.01, 0.09):.3f} day"
        if block:
            yield "PIPES", f"s{here} {name}-{street}-{block - 1} {here} {random.uniform(50, 150):.0f} 150 120"
        if street and (on_main or random.random() < 0.2):
            diameter = 300 if on_main else 100
            yield "PIPES", f"c{here} {name}-{street - 1}-{block} {here} {random.uniform(50, 150):.0f} {diameter} 120"
    yield "TANKS", f"{name}-tank 50 6 0 15 15 0"
    yield "PIPES", f"{name}-riser {name}-{STREETS - 1}-{BLOCKS // 2} {name}-tank 100 300 120"


def write_city(districts: int) -> Path:
    """Districts on a square grid of trunk mains, with a treatment works for every ten."""
    random, side = np.random.default_rng(0), math.ceil(math.sqrt(districts))
    sections: dict[str, list[str]] = {name: [] for name in ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES")}
    inlets = [f"d{index}-0-{BLOCKS // 2}" for index in range(districts)]
    for index, inlet in enumerate(inlets):
        for section, line in _district(f"d{index}", random):
            sections[section].append(line)
        for other in [index - 1] * (index % side > 0) + [index - side] * (index >= side):
            sections["PIPES"].append(f"t{index}-{other} {inlets[other]} {inlet} 3000 600 120")
    for index in random.choice(districts, math.ceil(districts / DISTRICTS_FOR_A_WORKS), replace=False):
        sections["RESERVOIRS"].append(f"works{index} 60")
        sections["PIPES"].append(f"w{index} works{index} {inlets[index]} 1000 800 120")
    sections["PATTERNS"] = [f"day {1 - 0.7 * math.cos(hour * math.pi / 12):.3f}" for hour in range(24)]
    sections["OPTIONS"] = ["Units LPS"]
    sections["TIMES"] = [f"Duration {WEEK // 3600}"]
    path = Path("city.inp").resolve()
    path.write_text("".join("\n".join([f"[{name}]", *lines, ""]) for name, lines in sections.items()))
    return path


def _measure(path: Path, junctions: int) -> list[str]:
    warnings.simplefilter("ignore")
    before = peak_megabytes()
    nodes = np.random.default_rng(0).choice(junctions, 100, replace=False)
    readings = np.zeros((24, SENSORS), READING)
    readings["node"], readings["detected"] = nodes[:SENSORS], results(24)
    readings["time"] = WEEK - 3600 * np.arange(23, -1, -1)[:, None]
    with closing(Model(BaseProject(path))) as model:
        solve = seconds(model.solve)
        times = np.linspace(WEEK - DAY, WEEK, len(nodes))
        whole, day = (
            seconds(partial(model.impacts, nodes, times, Settings(horizon=horizon), threads=1)) for horizon in (0, DAY)
        )
        status = seconds(lambda: Window(model, 3600, 24).add(readings.ravel()), 3)
    each = [f"{1000 * taken / len(nodes):.2f}" for taken in (whole, day)]
    return [f"{junctions:,}", f"{solve:.1f}", *each, f"{status:.2f}", f"{peak_megabytes() - before:.0f}"]


def main() -> None:
    with scratch():
        rows = [in_new_process(_measure, write_city(size), size * STREETS * BLOCKS) for size in (1, 10, 100)]
    show(["Junctions", "Hydraulics, s", "To time zero, ms", "24 h back, ms", "Status, s", "Peak memory, MB"], rows)
