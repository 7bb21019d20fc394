"""epanetbtx spread"""

from __future__ import annotations

import argparse
from typing import Any

from .._base import files, progress_bar
from .._terminal import flags, outputs, program

EXAMPLE = """epanetbtx spread town.inp J14 --at 6:30 --to J42
epanetbtx spread town.inp Works --at 0 --duration 48h --html share.html"""


def _spread(options: argparse.Namespace) -> None:
    from .._tables.lists import read_ids
    from .._tracking.arrivals import Arrival, Arrivals
    from .._tracking.network import model_of
    from .._tracking.spread_page import facts

    with flags.open_network(options) as network:
        model = model_of(network)
        wanted = [] if options.to is None else read_ids(options.to, model.node_ids, "node")
        model.node_index(options.node)  # A wrong ID should not wait for the hydraulics.
        with progress_bar("Solving the hydraulics") as report:
            model.solve(model.duration if options.until is None else model.seconds(options.until), report)
        settings = flags.given(options, "duration", "until", "least_share", "tolerance")
        spread = network.spread(options.node, options.at, **settings)
        outputs.write(options.html, spread.to_html)
    listed = Arrivals((row for row in spread.arrivals if not wanted or row.node in wanted), model.start)
    reached = {row.node for row in listed}
    missed = [node for node in wanted if node not in reached]
    outputs.write(options.geojson, spread.to_geojson, crs=options.crs)
    outputs.write(options.csv, files.write_csv, Arrival._fields, listed)

    def as_text() -> str:
        return spread._display_of(listed, None).text() + f" It does not reach {', '.join(missed)}." * bool(missed)

    def as_json() -> dict[str, Any]:
        found = facts(spread) | {"arrivals": [row._asdict() for row in listed]}
        return found | {"not_reached": missed} if wanted else found

    outputs.answer(options, as_text, as_json)


def add_parser(commands: program.Commands) -> None:
    summary = "where the water that leaves a node goes: who gets it, how much, and when"
    spread = program.add_command(commands, "spread", summary, EXAMPLE)
    add = spread.add_argument
    flags.add_network(spread)
    add("node", metavar="NODE", help="where the water leaves")
    flags.add_required(spread, "--at", "from when")
    flags.add(spread, "--duration", "it leaves (default: 1h)")
    flags.add(spread, "--until", "follow it up to this time (default: the end of the run)")
    add("--to", metavar="NODES", type=outputs.Input, help=f"list only these: {flags.LIST}")
    add(
        "--least-share",
        metavar="X",
        type=float,
        help="the part of a node's water that counts as reaching it (default: 1e-4)",
    )
    flags.add(spread, "--tolerance")
    flags.add(flags.add_outputs(spread, maps=True), "--csv", "a row for each node that is reached")
    spread.set_defaults(handler=_spread)
