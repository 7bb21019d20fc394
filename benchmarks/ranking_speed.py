"""The time of csa.rank on Net6, with 20 sensors and a day of readings, against one ENsolveH of 96 hours."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from epanet import toolkit as en

import csa
import epanetbtx
from epanetbtx._base.words import text_table

from ._incidents import Site, network_text, read
from ._measure import scratch


def timed(work: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def solve_net6() -> tuple[float, float]:
    project = en.createproject()
    try:
        en.open(project, "Net6.inp", os.devnull, "")
        return timed(lambda: en.solveH(project))
    finally:
        en.deleteproject(project)


def _rank(readings: csa.Readings) -> None:
    """From the file, so the hydraulics are included."""
    with epanetbtx.Network("Net6.inp") as network:
        csa.rank(network, readings)


def main(incidents: int = 3) -> None:
    warnings.simplefilter("ignore")
    site = Site("Net6")
    random, found = np.random.default_rng(0), list(itertools.islice(site.incidents("exact"), incidents))
    waters = [("an incident", each.plumes[0].true) for each in found]
    waters.append(("stray positives alone", np.zeros_like(waters[0][1])))
    cases = [(name, dataclasses.replace(found[0], detected=read(true, random))) for name, true in waters]
    with scratch():
        Path("Net6.inp").write_bytes(network_text("Net6"))
        times = [("ENsolveH, 96 h", solve_net6())]
        for name, incident in cases:
            work = functools.partial(_rank, site.readings(incident))
            times.append((f"csa.rank, {name} ({incident.detected.sum()} positive)", timed(work)))
    wall, cpu = times[0][1]
    rows = [[name, f"{a:.2f}", f"{a / wall:.1f}", f"{b:.2f}", f"{b / cpu:.1f}"] for name, (a, b) in times]
    print(text_table(["", "Wall s", "Ratio", "CPU s", "Ratio"], rows, "<>>>>"))
