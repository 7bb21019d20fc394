"""The command-line options of a forecast."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from epanetbtx._internal import checks, flags, outputs, timing

if TYPE_CHECKING:
    from epanetbtx import Network

    from .._response.forecast import Forecast

OWN = ("miss", "safe_limit", "people", "warn_csv", "warn_geojson")


def add_options(command: argparse.ArgumentParser, output: type[outputs.Output]) -> Any:
    """Gives their group."""
    group = command.add_argument_group("whom to warn")
    add = group.add_argument
    add("--forecast", metavar="LENGTH", help="say who has been reached, or will be so long after the last reading")
    add("--miss", metavar="P", type=float, help="warn all with a higher chance of being reached (default: 0.1)")
    explanation = 'water above it is contaminated: 0.05 (mg/L) or "50 ug/L" (default: the detection limit)'
    add("--safe-limit", metavar="CONCENTRATION", help=explanation)
    add("--people", metavar="FILE", type=outputs.Input, help="lines of node,people (default: from the demands)")
    add("--warn-csv", metavar="FILE", type=output, help="write a row for each node at risk, those to warn first")
    add("--warn-geojson", metavar="FILE", type=output, help="write the same for a GIS")
    return group


def check(options: argparse.Namespace, *others: str) -> None:
    """Refuse before the ranking what a forecast would refuse after it. `others` need a forecast too."""
    if options.forecast is None:
        flags.refuse_any(options, (*OWN, *others), "needs a forecast", "Ask for one, as with --forecast 12h.")
        return
    from .._response.forecast import checked_miss

    timing.duration(options.forecast, "forecast")
    if options.miss is not None:
        checked_miss(options.miss)
    checks.concentration(options.safe_limit or 1, "the safe limit")


def settings(options: argparse.Namespace, network: Network) -> dict[str, Any]:
    """The keywords of Ranking.forecast."""
    from epanetbtx._internal import PEOPLE, read_weights

    people = None if options.people is None else read_weights(options.people, network.nodes, PEOPLE)
    return flags.given(options, "miss", "safe_limit") | {"people": people}


def write(options: argparse.Namespace, forecast: Forecast) -> None:
    outputs.write(options.warn_csv, forecast.to_csv)
    outputs.write(options.warn_geojson, forecast.to_geojson, crs=options.crs)
