"""What the commands share: tables, and how a run ends."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import TypeAlias

from ._errors import Error

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

FAILED, INTERRUPTED = 1, 130


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Columns of text. `align` has < or > for each."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (zip(row, align, widths, strict=True) for row in (header, *rows))
    return "\n".join("  ".join(f"{text:{side}{width}}" for text, side, width in line).rstrip() for line in lines)


def run(program: str, description: str, package: str, arguments: Sequence[str] | None) -> int:
    """Run the `handler` of one of a package's subcommands. A user's mistake gives a message, not a traceback."""
    parser = argparse.ArgumentParser(prog=program, description=description)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}").add_parser(commands)
    options = parser.parse_args(arguments)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"{parser.prog}: warning: {message}", file=sys.stderr)
        try:
            options.handler(options)
        except Error as failure:
            print(f"{parser.prog}: {failure}", file=sys.stderr)
            return FAILED
        except KeyboardInterrupt:
            return INTERRUPTED
    return 0
