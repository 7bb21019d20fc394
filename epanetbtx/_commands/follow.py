"""epanetbtx follow"""

from __future__ import annotations

import argparse

from .._base import progress_bar
from .._terminal import flags, outputs, program

EXAMPLE = """epanetbtx follow town.inp scada.csv --html fit.html
epanetbtx follow town.inp export.xlsx --start 2026-03-01 --tags tags.csv --save-hydraulics day.hyd"""


def _follow(options: argparse.Namespace) -> None:
    with flags.open_network(options) as network:
        with progress_bar("Following the log") as progress:
            fit = network.fit(progress=progress)
        with progress_bar("Saving the flows") as progress:
            outputs.write(options.save_hydraulics, network.save_hydraulics, progress=progress)
    outputs.write(options.csv, fit.to_csv)
    outputs.write(options.html, fit.to_html)
    outputs.answer(options, lambda: fit, fit.to_dict)


def add_parser(commands: program.Commands) -> None:
    summary = "how well the model fits a control room's log, alone and when it follows the log"
    parser = program.add_command(commands, "follow", summary, EXAMPLE)
    flags.add_network(parser, log_is_argument=True)
    group = flags.add_outputs(parser)
    flags.add(group, "--csv", "the logged and computed values, a row for each series and time")
    flags.add(group, "--html", "charts of the logged and computed values")
    explanation = "write the followed flows as EPANET's hydraulics file, for --hydraulics and BTXopen"
    group.add_argument("--save-hydraulics", metavar="FILE", type=outputs.Output, help=explanation)
    parser.set_defaults(handler=_follow)
