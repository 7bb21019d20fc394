"""The command-line options that say how to read a table of readings."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import csa
from epanetbtx._internal import flags, outputs

if TYPE_CHECKING:
    from epanetbtx import Network

    from .._readings.reader import Options

OWN = ("threshold", "analyte", "columns", "sheet", "below", "fall", "rise", "baseline")


def add_reading_options(command: argparse.ArgumentParser, what: str = "", nargs: str | None = None) -> None:
    """Add READINGS, and the options of its own. Those that it shares with a log come with the network."""
    explanation = f"a long or wide table as text or .xlsx, or EPANET's calibration file{what}"
    command.add_argument("readings", metavar="READINGS", type=outputs.Input, nargs=nargs, help=explanation)
    group = command.add_argument_group("reading the readings")
    explanation = 'a result is positive from this up: 0.05 (mg/L) or "50 ug/L"'
    group.add_argument("--threshold", metavar="CONCENTRATION", help=explanation)
    group.add_argument("--analyte", metavar="NAME", help="the one to read, in a table that has several")
    flags.add(group, "--columns", "node, time, date, value, detected, limit, analyte or ignore")
    flags.add(group, "--sheet")
    add = command.add_argument_group("sensors of chlorine, conductivity and the like").add_argument
    add("--below", metavar="LEVEL", help='a result under this is positive: 0.2 (mg/L), "200 ug/L", or 6.5 for pH')
    add("--fall", metavar="AMOUNT", help="a result this far under the sensor's baseline is positive: 0.3 or 30%%")
    add("--rise", metavar="AMOUNT", help="the same, over the baseline. Give both for a change either way")
    add("--baseline", metavar="LENGTH", help="the time whose median is the baseline (default: 24h)")


def table_options(options: argparse.Namespace, network: Network) -> Options:
    from .._readings.reader import Options

    table = Options(network, **flags.given(options, *flags.OF_EVERY_TABLE, *OWN))
    table.header_comes_first = options.measured is not None
    return table


def readings_from(options: argparse.Namespace, network: Network) -> csa.Readings:
    """Those of all the files."""
    from .._readings.reader import read_with

    return read_with(options.readings, table_options(options, network))


def grab_samples_from(options: argparse.Namespace, network: Network) -> csa.Readings | None:
    """They are read as the readings are, except that a sample has no baseline."""
    from .._readings.reader import read_with

    if options.grab_samples is None:
        return None
    without_baseline = argparse.Namespace(**vars(options) | dict.fromkeys(("fall", "rise", "baseline")))
    return read_with([options.grab_samples], table_options(without_baseline, network))
