"""The csa command. Each module here is a subcommand, with an `add_parser` function."""

from __future__ import annotations

from collections.abc import Sequence

from epanetbtx._internal import program


def main(arguments: Sequence[str] | None = None) -> int:
    return program.run("csa", "Where and when could contamination have entered?", __name__, arguments)
