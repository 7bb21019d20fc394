"""csa simulate"""

from __future__ import annotations

import argparse

import csa
from epanetbtx._internal import flags, outputs, program, progress_bar

EXAMPLE = "csa simulate town.inp J14 --at 33:00 --duration 2h --sensors J10,J20,J47,J49 --until 42 --csv drill.csv"
PASSED_ON = ("at", "duration", "mg_per_minute", "every", "until", "seed")
OF_SENSORS = ("detection_limit", "false_positive", "false_negative")


def _simulate(options: argparse.Namespace) -> None:
    from epanetbtx._internal import read_ids

    settings = flags.given(options, *PASSED_ON, *OF_SENSORS)
    with flags.open_network(options) as network, progress_bar("Simulating") as report:
        sensors = read_ids(options.sensors, network.nodes, "node")
        readings = csa.simulate(network, options.source, sensors=sensors, progress=report, **settings)
    outputs.write(options.csv, readings.to_csv)
    told = f"Wrote {len(readings)} readings to {options.csv}, {readings.detected.sum()} of them positive."
    outputs.answer(options, lambda: told)


def add_parser(commands: program.Commands) -> None:
    summary = "make the readings of an incident with EPANET's forward run"
    command = program.add_command(commands, "simulate", summary, EXAMPLE)
    flags.add_network(command, hydraulics=False)
    command.add_argument("source", metavar="NODE", help="where the contaminant enters")
    flags.add(command, "--csv", "the readings (default: -, which prints them)", formerly="--output", default="-")

    group = command.add_argument_group("the incident")
    flags.add(group, "--at", "when it begins", required=True)
    flags.add(group, "--duration", "it lasts (default: 1h)")
    flags.add(group, "--mg-per-minute", "(default: 1000)", formerly="--rate")

    group = command.add_argument_group("the sensors")
    flags.add(group, "--sensors", required=True)
    flags.add(group, "--every", "readings (default: 15min)")
    flags.add(group, "--until", "when they end (default: at the end of the model's run)")
    flags.add(group, "--detection-limit", "(default: 0.001)", formerly="--threshold")
    flags.add(group, "--false-positive", "0")
    flags.add(group, "--false-negative", "0")
    flags.add(group, "--seed", "errors")
    command.set_defaults(handler=_simulate)
