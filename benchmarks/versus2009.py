"""The 2009 calls against BTX 1.0 and CSA 1.0.

The 2009 libraries are not run. Their times on work of the same size were recorded as multiples of ENsolveH on the same
network, and ENsolveH is timed again here, so each ratio is an estimate.
"""

from __future__ import annotations

import os
import statistics
from pathlib import Path
from typing import NamedTuple

import numpy as np

import csa
import epanetbtx as btx

from ._measure import scratch, seconds, show
from ._networks import public_network, with_chlorine
from ._work import SENSORS, nodes_of_kind, results, solve_seconds, some_junctions

SAMPLES = 200


class Case(NamedTuple):
    file: str
    hours: int
    btx_solves: float
    csa_solves: float


CASES = [
    Case("Net3.inp", 168, 55.12, 773.7),
    Case("Net6.inp", 96, 33.18, 217.53),
    Case("BWSN_Network_2.inp", 48, 4.2, 25.6),
]


def _btx_seconds(path: Path, hours: int) -> float:
    """From reading the hydraulics to the last answer, on one thread."""
    nodes, times = some_junctions(path, SAMPLES), np.linspace(hours / 2, hours, SAMPLES)
    reservoirs = nodes_of_kind(path, btx.EN_RESERVOIR)

    def ask() -> None:
        btx.BTXopen("net.hyd")
        btx.BTXinit(1.0, 1e-6)
        for reservoir in reservoirs:
            btx.BTXsetinput(reservoir, btx.EN_CONCEN)
            btx.BTXsetinputstrength(reservoir, 1.0, 1, 1.0)
        for node, hour in zip(nodes, times, strict=True):
            btx.BTXsim(node, hour)
            btx.BTXout()
        btx.BTXclose()

    btx.ENopen(path, "net.rpt", "")
    taken = seconds(ask, 3)
    btx.ENclose()
    return taken


def _csa_seconds(path: Path, hours: int) -> float:
    Path("sensors.txt").write_text("\n".join(some_junctions(path, SENSORS)))
    np.savetxt("readings.txt", results(hours), "%d")
    btx.ENopen(path, "net.rpt", "")
    csa.CSAopen(1e-10, 3600.0, 24)
    csa.CSAhydraulics(btx.EN_MASS)
    csa.CSAaddsensor(SENSORS, "sensors.txt")
    csa.CSAsetbinary(3600.0, "readings.txt")
    taken = seconds(csa.CSAupdate, 3)
    csa.CSAclose()
    btx.ENclose()
    return taken


def _writing_speeds() -> tuple[float, float]:
    """MB/s of Smatrix.txt, with a sensor at a reservoir so that nothing is tracked, and of a plain write of it."""
    path = with_chlorine(public_network("BWSN_Network_2.inp"), 48, 0)
    Path("sensors.txt").write_text(nodes_of_kind(path, btx.EN_RESERVOIR)[0])
    Path("readings.txt").write_text("0\n" * 48)
    btx.ENopen(path, "net.rpt", "")
    csa.CSAopen(1e-10, 3600.0, 24)
    csa.CSAhydraulics(btx.EN_MASS)
    csa.CSAaddsensor(1, "sensors.txt")
    csa.CSAsetbinary(3600.0, "readings.txt")
    ours = seconds(csa.CSAupdate, 5)
    csa.CSAclose()
    btx.ENclose()
    text = Path("Smatrix.txt").read_bytes()

    def copy() -> None:
        Path("new.txt").write_bytes(text)
        os.replace("new.txt", "copy.txt")

    return len(text) / 1e6 / ours, len(text) / 1e6 / seconds(copy, 5)


def main() -> None:
    rows, gains = [], []
    with scratch():
        for case in CASES:
            path = with_chlorine(public_network(case.file), case.hours, bulk=-0.3)
            solve = solve_seconds(path)
            tracking, status = _btx_seconds(path, case.hours), _csa_seconds(path, case.hours)
            gains.append((case.btx_solves * solve / tracking, case.csa_solves * solve / status))
            times = [f"{1000 * taken:.1f}" for taken in (solve, tracking, status)]
            rows.append([f"{path.stem}, {case.hours} h", *times, *(f"{gain:.0f}x" for gain in gains[-1])])
        means = [f"{statistics.geometric_mean(column):.0f}x" for column in zip(*gains, strict=True)]
        header = ["Network", "ENsolveH, ms", f"{SAMPLES} BTXsim, ms", "CSAupdate, ms", "BTX 1.0", "CSA 1.0"]
        show(header, [*rows, ["Geometric mean", "", "", "", *means]])
        print("Smatrix.txt is made at {:.0f} MB/s; a plain write of it runs at {:.0f} MB/s.".format(*_writing_speeds()))
