"""The command-line options of a what-if and of proposals."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from epanetbtx._internal import checks, flags, outputs, progress_bar, timing

if TYPE_CHECKING:
    from epanetbtx import Network

    from .._response.forecast import Forecast
    from .._response.proposals import Proposals
    from .._response.what_if import WhatIf

OF_A_WHAT_IF, OF_PROPOSALS = ("close", "stop_pumps", "at"), ("valves", "most_valves")
OWN = ("propose", "hydrants", "hydrant_flow", "delay", "actions_csv", *OF_A_WHAT_IF, *OF_PROPOSALS)
"""Each of these needs a forecast."""


def add_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("what to close", f"These need --forecast. A list is {flags.LIST}.")
    add = group.add_argument
    add("--close", metavar="LINKS", type=outputs.Input, help="say what follows if these links are closed")
    add("--stop-pumps", metavar="LINKS", type=outputs.Input, help="the same, if these pumps are stopped")
    explanation = "the same, if hydrants are opened at these junctions; with --propose, those that may be"
    add("--hydrants", metavar="NODES", type=outputs.Input, help=explanation)
    add("--hydrant-flow", metavar="FLOW", type=float, help="what each takes, in the model's unit (default: 30 L/s)")
    flags.add(group, "--delay", "from the last reading until the crews act (default: 1h)")
    flags.add(group, "--at", "when they act in a what-if, in place of --delay")
    add("--propose", action="store_true", default=None, help="search for the valves to close and the hydrants to open")
    add("--valves", metavar="FILE", type=outputs.Input, help="a table of link,node (default: any pipe can be closed)")
    add("--most-valves", metavar="N", type=int, help="how many valves and hydrants the crews can turn (default: 6)")
    add("--actions-csv", metavar="FILE", type=outputs.Output, help="write a row for each job of the crews")


def check(options: argparse.Namespace) -> None:
    """Refuse before the ranking what would be refused after it."""
    if options.propose:
        flags.refuse_any(options, OF_A_WHAT_IF, "is for a what-if, and not for --propose", "Ask for one at a time.")
    else:
        flags.refuse_any(options, OF_PROPOSALS, "is for proposals", "Ask for them with --propose.")
        if not flags.given(options, "close", "stop_pumps", "hydrants"):
            flags.refuse_any(
                options, OWN, "needs something to do", "Give --close, --stop-pumps, --hydrants or --propose."
            )
    if options.hydrants is None:
        flags.refuse_any(options, ("hydrant_flow",), "needs hydrants", "List them with --hydrants.")
    if options.delay is not None:
        flags.refuse_any(options, ("at",), "and --delay both say when the crews act", "Give one of them.")
        timing.duration(options.delay, "delay", allow_zero=True)
    for name, value in flags.given(options, "hydrant_flow", "most_valves").items():
        checks.positive(value, f"--{name.replace('_', '-')}")


def settings(options: argparse.Namespace, network: Network) -> dict[str, Any]:
    """The keywords of a what-if or of proposals, with the lists read."""
    from epanetbtx._internal import model_of, read_ids

    from .._response.layout import Layout

    found = flags.given(options, "hydrant_flow", "delay", "at", "most_valves")
    for name, given in flags.given(options, "close", "stop_pumps", "hydrants").items():
        known, kind = (network.nodes, "node") if name == "hydrants" else (network.links, "link")
        found[name] = read_ids(given, known, kind)
    if options.valves is not None:
        found["valves"] = Layout(model_of(network)).valves(options.valves)
    return found


def results(options: argparse.Namespace, forecast: Forecast, asked: dict[str, Any]) -> dict[str, WhatIf | Proposals]:
    """By its key in the JSON, the one result that was asked for, if any. `asked` is from `settings`."""
    found: dict[str, WhatIf | Proposals] = {}
    if options.propose:
        with progress_bar("Trying plans") as report:
            found["proposals"] = forecast.propose(progress=report, **asked)
    elif asked:
        found["what_if"] = forecast.what_if(**asked)
    for result in found.values():
        outputs.write(options.actions_csv, result.to_csv)
    return found
