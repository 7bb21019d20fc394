"""The command-line options that say how to read a table of readings."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._tables.readings import Readings


def add_reading_options(command: argparse.ArgumentParser) -> None:
    """Add READINGS, --time-unit, --threshold, --start, --timezone, --day-first, --month-first, --decimal, --sheet
    and --encoding. `options.start` is a datetime or None."""
    command.add_argument("readings", metavar="READINGS", help="a long or wide table: CSV, TSV, text or .xlsx")
    command.set_defaults(start=None)


def readings_from(options: argparse.Namespace) -> Readings:
    from ._tables.reader import read_readings

    return read_readings(options.readings)
