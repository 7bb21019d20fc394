"""The status rule and CSA's output files, written plainly for a network whose delays are known."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from support.inp import Inp

UNSAFE, UNKNOWN, SAFE = 1, 0, -1

FORK_NODES = ["Hub", "Near", "Far", "Spur", "R"]
# Minutes from each node to each sensor. None is a multiple of 5, so no water enters on a cell's edge.
FORK_DELAYS = {"Near": {"Near": 0, "Hub": 12, "R": 36}, "Far": {"Far": 0, "Hub": 78, "R": 102}}


def fork(hours: float = 5) -> Inp:
    """R feeds Hub, which feeds the sensors Near and Far, and Spur, which no sensor sees."""
    net = Inp(hours)
    net.junction("Hub")
    for node, demand, minutes in [("Near", 30, 12), ("Far", 20, 78), ("Spur", 10, 33)]:
        net.junction(node, demand)
        net.pipe(f"To{node}", "Hub", node, demand * minutes / 60)
    net.reservoir("R")
    net.pipe("Main", "R", "Hub", 24)
    return net


def fork_matrices(
    readings: Sequence[Sequence[float]], sample_step: int, source_step: int, frame_hours: int
) -> dict[float, np.ndarray]:
    """The status matrix after each row of readings from Near and Far, by hour."""
    columns = frame_hours * 3600 // source_step
    positive, negative, matrices = set(), set(), {}
    for row, values in enumerate(readings, 1):
        now = row * sample_step
        for delays, value in zip(FORK_DELAYS.values(), values, strict=True):
            cells = {(node, (now - 60 * minutes) // source_step) for node, minutes in delays.items()}
            (positive if value > 0 else negative).update(cells)
        status = dict.fromkeys(positive, UNSAFE) | dict.fromkeys(negative, SAFE)
        window = range(now // source_step + 1)[-columns:]
        matrices[now / 3600] = np.array([[status.get((node, cell), UNKNOWN) for cell in window] for node in FORK_NODES])
    return matrices


def smatrix_text(matrices: Mapping[float, np.ndarray]) -> str:
    lines = []
    for hour, matrix in matrices.items():
        lines += [f"{hour:.2f}", *("".join(f"{cell}\t" for cell in row) for row in matrix)]
    return "\n".join([*lines, ""])


def candidates_text(matrices: Mapping[float, np.ndarray]) -> str:
    counts = [(hour, (matrix == UNSAFE).sum(), (matrix == SAFE).sum()) for hour, matrix in matrices.items()]
    return "".join(f"{hour:6.2f}\t{unsafe}\t{safe}\n" for hour, unsafe, safe in [(0, 0, 0), *counts])


def parse_smatrix(text: str) -> dict[float, np.ndarray]:
    _, *parts = re.split(r"(?m)^(\d+\.\d\d)\r?\n", text)
    return {
        float(hour): np.loadtxt(block.splitlines(), dtype=int, ndmin=2)
        for hour, block in zip(parts[::2], parts[1::2], strict=True)
    }


def write_inputs(sensors: Sequence[str], readings: Sequence[Sequence[float]]) -> None:
    Path("sensors.txt").write_text("\n".join([*sensors, ""]))
    np.savetxt("readings.txt", readings, "%g", "\t")
