"""The command-line options that say how to read a table of readings."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING

import csa
from epanetbtx._internal import flags, outputs

if TYPE_CHECKING:
    from epanetbtx import Network

    from .._readings.reader import Options

_PASSED_ON = ("time_unit", "timezone", "date_order", "threshold", "decimal", "columns", "sheet", "encoding")


def _columns(text: str) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in re.split(r",(?=\s*\w+=)", text):
        role, _, name = pair.partition("=")
        if not name:
            raise argparse.ArgumentTypeError("write it like node=Tap,time=Sampled,value=Arsenic")
        columns.setdefault(role.strip(), []).append(name)
    return columns


def add_reading_options(command: argparse.ArgumentParser, what: str = "", nargs: str | None = None) -> None:
    """Add READINGS, and the options that settle an ambiguous table."""
    explanation = f"a long or wide table as text or .xlsx, or EPANET's calibration file{what}"
    command.add_argument("readings", metavar="READINGS", type=outputs.Input, nargs=nargs, help=explanation)
    add = command.add_argument_group("reading the table", "An ambiguous file names the option it needs.").add_argument
    add("--threshold", metavar="CONCENTRATION", help='a result is positive from this up: 0.05 (mg/L) or "50 ug/L"')
    add("--time-unit", metavar="UNIT", help="seconds, minutes, hours, days, unix, excel, or clock for times of day")
    add("--timezone", metavar="ZONE", help="that of dates which name none, such as Europe/Paris")
    add("--date-order", choices=("day-first", "month-first"), help="for dates such as 01/02/2026")
    add("--decimal", choices=("point", "comma"), help="for numbers such as 1,250")
    add("--columns", metavar="ROLE=NAME,...", type=_columns, help="node, time, date, value, detected, limit or ignore")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="for text that is not Unicode or Western, such as cp1250")


def table_options(options: argparse.Namespace, network: Network) -> Options:
    from .._readings.reader import Options

    return Options(network, **flags.given(options, *_PASSED_ON))


def readings_from(options: argparse.Namespace, network: Network) -> csa.Readings:
    """Those of all the files."""
    first, *others = (
        csa.read_readings(path, network, **flags.given(options, *_PASSED_ON)) for path in options.readings
    )
    return sum(others, first)
