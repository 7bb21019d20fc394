"""A small tree whose travel times are known, and incidents in it that are worked out by hand.

R - A - B - C - S1          Each pipe takes just over 1 h. S1 and S2 each draw 600 L/min, and X draws 60.
    |\\
    | D - E - S2
    X
"""

import math
from pathlib import Path

import numpy as np

import csa

FLOWS = {"A": 1260, "B": 600, "C": 600, "S1": 600, "D": 600, "E": 600, "S2": 600, "X": 60, "R": 1260}
FEEDS = {"A": "R", "B": "A", "C": "B", "S1": "C", "D": "A", "E": "D", "S2": "E", "X": "A"}
TIMES = np.arange(1, 97) * 900


def write_tree(hours=30, more=""):
    area = math.pi / 4 * 0.2**2
    pipes = [f"p{node} {feed} {node} {FLOWS[node] * 0.06006 / area} 200 130" for node, feed in FEEDS.items()]
    junctions = [f"{node} 0 {FLOWS[node] * (node not in FEEDS.values())}" for node in FEEDS]
    sections = ["[RESERVOIRS]\nR 80\n[JUNCTIONS]", *junctions, "[PIPES]", *pipes]
    Path("tree.inp").write_text("\n".join([*sections, f"[OPTIONS]\nUnits LPM\n[TIMES]\nDuration {hours}\n{more}\n"]))
    return "tree.inp"


def hours_between(source, node):
    """None if the node is not downstream."""
    hours = 0
    while node != source and node in FEEDS:
        node, hours = FEEDS[node], hours + 1
    return hours if node == source else None


def concentration(node, seconds, source, start, end, mg_per_minute=3000):
    travel = hours_between(source, node)
    is_wet = travel is not None and start < seconds / 3600 - travel <= end
    return is_wet * mg_per_minute / FLOWS[source]


def tree_readings(*incidents, flipped=(), measured=False, times=TIMES):
    """An incident is a source, its first and last hour, and optionally mg/min. `flipped` has (sensor, hour) pairs."""
    rows = [(sensor, time) for time in times for sensor in ("S1", "S2")]
    values = np.array([sum(concentration(*row, *incident) for incident in incidents) for row in rows])
    detected = (values > 0.1) ^ np.array([(sensor, time / 3600) in flipped for sensor, time in rows])
    return csa.Readings(*zip(*rows, strict=True), detected, concentrations=values if measured else None)


def write_readings(readings, path="readings.csv"):
    rows = zip(readings.nodes, readings.seconds, readings.detected, strict=True)
    Path(path).write_text("node,seconds,detected\n" + "".join(f"{n},{t:g},{d:d}\n" for n, t, d in rows))
    return path
