"""csa simulate"""

from __future__ import annotations

import argparse

from epanetbtx import _files, _terminal

EXAMPLE = "csa simulate town.inp J14 --at 33:00 --duration 2h --sensors J10,J20,J47,J49 --until 42 --output drill.csv"
PASSED_ON = ("at", "duration", "rate", "every", "until", "threshold", "false_positive", "false_negative", "seed")


def _simulate(options: argparse.Namespace) -> None:
    from .._node_lists import read_nodes
    from .._simulate import simulate

    if options.output is not None:
        _files.refuse_to_overwrite(options.output, options.network, options.sensors)
    settings = {name: value for name in PASSED_ON if (value := getattr(options, name)) is not None}
    with _terminal.open_network(options) as network, _terminal.progress("Simulating") as report:
        sensors = read_nodes(options.sensors, network._model)
        readings = simulate(network, options.source, sensors=sensors, progress=report, **settings)
    if options.output is None:
        print(readings._csv(), end="")
    else:
        readings.to_csv(options.output)
        print(f"Wrote {len(readings)} readings to {options.output}, {readings.detected.sum()} of them positive.")


def add_parser(commands: _terminal.Commands) -> None:
    summary = "make the readings of an incident with EPANET's forward run"
    command = _terminal.add_command(commands, "simulate", summary, EXAMPLE)
    command.add_argument("network", metavar="NET.inp")
    command.add_argument("source", metavar="NODE", help="where the contaminant enters")
    _terminal.add_start(command)
    command.add_argument("--output", metavar="FILE", help="write the CSV here (default: standard output)")

    add = command.add_argument_group("the incident").add_argument
    add("--at", metavar="TIME", required=True, help="when it begins")
    add("--duration", metavar="LENGTH", help="how long it lasts (default: 1h)")
    add("--rate", metavar="MG_PER_MIN", type=float, help="how much enters (default: 1000)")

    add = command.add_argument_group("the sensors").add_argument
    add("--sensors", metavar="NODES", required=True, help="IDs with commas between them, or a file of IDs")
    add("--every", metavar="LENGTH", help="the time between readings (default: 15min)")
    add("--until", metavar="TIME", help="when they end (default: at the end of the model's run)")
    add("--threshold", metavar="MG_PER_L", type=float, help="the detection limit (default: 0.001)")
    add("--false-positive", metavar="P", type=float, help="the chance that clean water reads positive (default: 0)")
    add("--false-negative", metavar="P", type=float, help="the chance of missing contamination (default: 0)")
    add("--seed", metavar="N", type=int, help="the same seed gives the same errors (default: 0)")
    command.set_defaults(handler=_simulate)
