"""csa coverage"""

from __future__ import annotations

import argparse
from typing import Any

import csa
from epanetbtx._internal import files, flags, outputs, program, progress_bar

EXAMPLE = """csa coverage town.inp --sensors J10,J20,J47 --within 4h
csa coverage town.inp --sensors sensors.txt --mg-per-minute 1000 --detection-limit 0.1 --csv delays.csv"""


def _as_json(found: csa.Coverage) -> dict[str, Any]:
    return {
        "sensors": found.sensors,
        "share": found.share,
        "never_seen": found.never_seen,
        "nodes": [row._asdict() for row in found.by_node],
    }


def _write_delays(path: str, found: csa.Coverage) -> None:
    rows = zip(found.hours.tolist(), found.delay_hours.T.tolist(), strict=True)
    files.write_csv(path, ["hour", *found.nodes], ([hour, *delays] for hour, delays in rows))


def _coverage(options: argparse.Namespace) -> None:
    from epanetbtx._internal import read_ids

    settings = flags.given(options, "within", "since", "until", "step", "mg_per_minute", "detection_limit")
    with flags.open_network(options) as network, progress_bar("Tracking") as report:
        sensors = read_ids(options.sensors, network.nodes, "node")
        found = csa.coverage(network, sensors, progress=report, **settings)
    outputs.write(options.csv, _write_delays, found)
    outputs.answer(options, lambda: found._display(None).text(), lambda: _as_json(found))


def add_parser(commands: program.Commands) -> None:
    summary = "the nodes and times that some sensors can see at all, within a delay"
    command = program.add_command(commands, "coverage", summary, EXAMPLE)
    add = command.add_argument
    flags.add_network(command)
    flags.add_required(command, "--sensors")
    flags.add(command, "--within", "from entry to reading (default: 6h)")
    add("--since", metavar="TIME", help="the first entry time (default: 0)")
    flags.add(command, "--until", "the end of the entry times (default: as late as the run allows)")
    flags.add(command, "--step", "readings and of entry times")
    flags.add(command, "--mg-per-minute", "to look for (default: any trace is seen)")
    flags.add(command, "--detection-limit", "(it goes with --mg-per-minute)")
    flags.add(flags.add_outputs(command), "--csv", "the delay in hours of each entry time and node, if seen")
    command.set_defaults(handler=_coverage)
