"""Every network in the wntr and epyt wheels and in --folder: traced with its water accounted for, or refused."""

from __future__ import annotations

import multiprocessing
import sys
import time
import warnings
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

import epanetbtx

from ._measure import scratch
from ._networks import every_network

NODES, PATIENCE = 25, 300


def _trace_some(path: Path) -> tuple[str, str]:
    with warnings.catch_warnings(record=True) as doubts, epanetbtx.Network(path) as network:
        warnings.simplefilter("always")
        names = network.nodes  # EPANET lists the tanks and reservoirs last.
        nodes = {names[index] for index in np.random.default_rng(0).integers(len(names), size=NODES)} | {*names[-5:]}
        traces = [network.trace(node, network.hours * part) for node in sorted(nodes) for part in (0, 0.37, 1)]
    missing = max(abs(1 - sum(t.shares.values()) - t.initial - t.beyond_horizon - t.dropped) for t in traces)
    dropped = max(trace.dropped for trace in traces)
    note = f"{time.process_time():4.1f} s, off by {missing:.0e}, dropped {dropped:.0e}"
    note += f"; {doubts[0].message}" if doubts else ""
    return "traced" if missing < 1e-9 and dropped < 1e-3 else "LOST WATER", note


def _report(path: Path, answer: Connection) -> None:
    try:
        answer.send(_trace_some(path))
    except epanetbtx.Error as refusal:
        answer.send(("refused", " ".join(str(refusal).replace(str(path), path.name).split())))


def _outcome(path: Path) -> tuple[str, str]:
    """Each network has a process of its own, so that a crash or a hang is a result."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=_report, args=(path, theirs))
    process.start()
    theirs.close()
    try:
        outcome: tuple[str, str] = ours.recv() if ours.poll(PATIENCE) else ("HUNG", f"no answer in {PATIENCE} s")
    except EOFError:
        outcome = "CRASHED", "the process ended without an answer"
    process.kill()
    process.join()
    return outcome


def main() -> None:
    counts: Counter[str] = Counter()
    with scratch():
        for path in every_network():
            verdict, note = _outcome(path)
            counts[verdict] += 1
            print(f"{path.stem[:32]:32} {verdict:8} {note[:150]}")
    print(f"\n{counts.total()} networks:", ", ".join(f"{count} {verdict}" for verdict, count in counts.items()))
    if set(counts) - {"traced", "refused"}:
        sys.exit(1)
