"""csa identify"""

from __future__ import annotations

import argparse
import json
from contextlib import closing

from epanetbtx import _terminal
from epanetbtx._model import Model
from epanetbtx._times import clock, seconds

from .._identify import identify
from .._readings import read_readings


def _identify(options: argparse.Namespace) -> None:
    step, frame = seconds(options.step), seconds(options.frame)
    with closing(Model.open(options.network)) as model:
        readings = read_readings(options.readings, model)
        candidates = identify(model, readings, step, frame)
    positives = int(readings["detected"].sum())
    if options.json:
        listed = [
            {"node": c.node, "explains": c.explains, "windows": [[a / 3600, b / 3600] for a, b in c.windows]}
            for c in candidates
        ]
        print(json.dumps({"readings": len(readings), "positives": positives, "candidates": listed}))
        return
    print(f"{positives} of {len(readings)} readings are positive. {len(candidates)} nodes can explain some or all.")
    rows = [
        (c.node, f"{c.explains} of {positives}", ", ".join(f"{clock(a)} to {clock(b)}" for a, b in c.windows))
        for c in candidates
    ]
    if rows:
        print("\n" + _terminal.table(("Node", "Explains", "Entry times"), rows, "<><"))


def add_parser(commands: _terminal.Commands) -> None:
    command = commands.add_parser("identify", help="the nodes and times that can explain the readings")
    command.add_argument("network", metavar="NET.inp")
    command.add_argument("readings", metavar="READINGS", help="node,seconds,detected CSV, or lines of node seconds 0|1")
    command.add_argument("--step", default="15min", help="the length of a time cell (default: 15min)")
    command.add_argument("--frame", default="24h", help="how far to look before the first positive (default: 24h)")
    command.add_argument("--json", action="store_true", help="print JSON")
    command.set_defaults(handler=_identify)
