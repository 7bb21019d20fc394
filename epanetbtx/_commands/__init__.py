"""The epanetbtx command. Each module here is a subcommand, with an `add_parser` function."""

from __future__ import annotations

from collections.abc import Sequence

from .._terminal import program


def main(arguments: Sequence[str] | None = None) -> int:
    return program.run("epanetbtx", "Where did this water come from?", __name__, arguments)
