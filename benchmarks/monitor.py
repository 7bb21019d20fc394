"""The monitor's time and memory over 30 days of readings."""

from __future__ import annotations

import time
from importlib.resources import files

import numpy as np

import csa
from csa._demo import SENSORS
from epanetbtx import Network

from ._measure import in_new_process, peak_megabytes, scratch, show

DAYS = 30
STEPS_PER_BATCH, STEP, FALSE_POSITIVE = 24, 900, 1e-3


def _stream(days: int) -> list[list[str]]:
    rows, random, began = [], np.random.default_rng(0), time.process_time()
    with scratch(), Network(str(files("epanetbtx").joinpath("examples/town.inp"))) as network:
        with csa.Monitor(network, threads=1) as monitor:
            for first in range(0, days * 86400 // STEP, STEPS_PER_BATCH):
                times = (STEP * (first + 1 + np.arange(STEPS_PER_BATCH))).repeat(len(SENSORS))
                monitor.add(csa.Readings(SENSORS * STEPS_PER_BATCH, times, random.random(len(times)) < FALSE_POSITIVE))
                if (day := monitor.status().hour / 24) in (7, 30, days):
                    rows.append([f"Day {day:g}", f"{time.process_time() - began:.1f}", f"{peak_megabytes():.1f}"])
            monitor.save("state.json")
        began = time.process_time()
        csa.Monitor.restore(network, "state.json", threads=1).status()
        return [*rows, ["Restoring it then", f"{time.process_time() - began:.1f}", f"{peak_megabytes():.1f}"]]


def main() -> None:
    print(f"The town's {len(SENSORS)} sensors are read every 15 minutes, and the status is taken every 6 hours.\n")
    show(("", "CPU seconds", "Peak MB"), in_new_process(_stream, DAYS))
