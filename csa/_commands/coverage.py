"""csa coverage"""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from epanetbtx import _files, _terminal

from .._node_lists import read_nodes

if TYPE_CHECKING:
    from .._ranking.coverage import Coverage

EXAMPLE = """csa coverage town.inp J10,J20,J47 --within 4h
csa coverage town.inp sensors.txt --mg-per-minute 1000 --detection-limit 0.1 --csv delays.csv"""


def _as_json(found: Coverage) -> dict[str, Any]:
    return {
        "sensors": found.sensors,
        "share": found.share,
        "never_seen": found.never_seen,
        "nodes": [row._asdict() for row in found.by_node],
    }


def _coverage(options: argparse.Namespace) -> None:
    from .._ranking.coverage import coverage

    if options.csv is not None:
        _files.refuse_to_overwrite(options.csv, options.network, options.sensors, options.hydraulics)
    names = ("within", "since", "until", "step", "mg_per_minute", "detection_limit")
    with _terminal.open_network(options) as network, _terminal.progress("Tracking") as report:
        sensors = read_nodes(options.sensors, network._model)
        found = coverage(network, sensors, progress=report, **{name: getattr(options, name) for name in names})
    if options.csv is not None:
        rows = (
            [hour, *delays] for hour, delays in zip(found.hours.tolist(), found.delay_hours.T.tolist(), strict=True)
        )
        _files.write_csv(options.csv, ["hour", *found.nodes], rows)
    print(json.dumps(_as_json(found)) if options.json else found._display(None).text())


def add_parser(commands: _terminal.Commands) -> None:
    summary = "the nodes and times that some sensors can see at all, within a delay"
    command = _terminal.add_command(commands, "coverage", summary, EXAMPLE)
    add = command.add_argument
    add("network", metavar="NET.inp")
    add("sensors", metavar="SENSORS", help="IDs with commas between them, or a file of IDs")
    add("--within", metavar="LENGTH", default="6h", help="the longest delay from entry to reading (default: 6h)")
    add("--since", metavar="TIME", default=0, help="the first entry time (default: 0)")
    add("--until", metavar="TIME", help="the end of the entry times (default: as late as the run allows)")
    add("--step", metavar="LENGTH", default="15min", help="between readings and between entry times (default: 15min)")
    add("--mg-per-minute", metavar="X", type=float, help="the strength to look for (default: any trace is seen)")
    add("--detection-limit", metavar="MG_PER_L", type=float, help="goes with --mg-per-minute")
    _terminal.add_start(command)
    _terminal.add_hydraulics(command)
    add("--csv", metavar="FILE", help="write the delay in hours of each entry time and node, blank if unseen")
    add("--json", action="store_true", help="print JSON")
    command.set_defaults(handler=_coverage)
