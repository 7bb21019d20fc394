"""What the commands share: tables, and how a run ends."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Sequence

from ._errors import Error

FAILED, INTERRUPTED = 1, 130


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Columns of text. `align` has < or > for each."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (zip(row, align, widths, strict=True) for row in (header, *rows))
    return "\n".join("  ".join(f"{text:{side}{width}}" for text, side, width in line).rstrip() for line in lines)


def run(parser: argparse.ArgumentParser, arguments: Sequence[str] | None) -> int:
    """Run the subcommand's `handler`. A user's mistake gives a message, not a traceback."""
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
