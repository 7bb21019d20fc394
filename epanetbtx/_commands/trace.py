"""epanetbtx trace"""

from __future__ import annotations

import argparse
import json
from contextlib import closing
from typing import Any

import numpy as np

from .. import _terminal
from .._model import Model, Settings
from .._native import lib
from .._times import clock, seconds

REMAINDERS = {"initial": "in the network at the start", "beyond_horizon": "beyond the horizon", "dropped": "dropped"}


def _answer(model: Model, node: str, time: float, horizon: float) -> dict[str, Any]:
    index = model.node_index(node)
    model.solve(time)
    trace = model.track(index, time, Settings(horizon=horizon, flags=lib.BTX_LIST_ORIGINS))
    model.warn_of_doubts(time)
    origins = trace.origins[trace.origins["kind"] == lib.BTX_FROM_SOURCE]
    sources = []
    for source in np.unique(origins["node"]):
        own = origins[origins["node"] == source]
        hours = float(np.average(time - own["time"], weights=own["share"])) / 3600
        sources.append({"node": model.node_ids[source], "share": own["share"].sum(), "travel_hours": hours})
    sources.sort(key=lambda source: -source["share"])
    return {"node": node, "hour": time / 3600, "sources": sources} | {name: getattr(trace, name) for name in REMAINDERS}


def _trace(options: argparse.Namespace) -> None:
    time, horizon = seconds(options.time), seconds(options.horizon)
    with closing(Model.open(options.network)) as model:
        answer = _answer(model, options.node, time, horizon)
    if options.json:
        print(json.dumps(answer))
        return
    rows = [(s["node"], f"{s['share']:.2%}", clock(s["travel_hours"] * 3600)) for s in answer["sources"]]
    rows += [(f"({label})", f"{answer[name]:.2%}", "") for name, label in REMAINDERS.items() if answer[name] >= 5e-5]
    print(f"Water at {options.node} at {clock(time)}\n")
    print(_terminal.table(("Source", "Share", "Mean travel time"), rows, "<>>"))


def add_parser(commands: _terminal.Commands) -> None:
    trace = commands.add_parser("trace", help="each source's share of the water at a node, and its travel time")
    trace.add_argument("network", metavar="NET.inp")
    trace.add_argument("node", metavar="NODE")
    trace.add_argument("time", metavar="TIME", help="hours from the start of the run, or hours:minutes")
    trace.add_argument("--horizon", default="0", help="how far back to look (default: to time zero)")
    trace.add_argument("--json", action="store_true", help="print JSON")
    trace.set_defaults(handler=_trace)
