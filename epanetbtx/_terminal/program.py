"""Finds a program's commands, runs one, and ends it."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from .._base import Error
from .._epanet.library import use_epanet
from . import outputs

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141  # argparse ends bad usage with 2.


def with_example(example: str) -> dict[str, Any]:
    """The settings of a parser whose --help ends with one or more whole command lines."""
    epilog = "example:\n" + "\n".join(f"  {line}" for line in example.splitlines())
    # An abbreviation in a script would break when an option is added.
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}


def add_command(commands: Commands, name: str, summary: str, example: str) -> argparse.ArgumentParser:
    description = f"{summary[0].upper()}{summary[1:]}."
    return commands.add_parser(name, help=summary, description=description, **with_example(example))


class _Version(argparse.Action):
    """Looks the version up only when asked, as that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from .._base.version import __version__

        print(parser.prog, __version__)
        parser.exit()


def add_version(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version")


def _parser(name: str, description: str, package: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=name,
        description=description,
        epilog=f"For a command's options and an example: {name} COMMAND --help",
    )
    add_version(parser)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{package}.{module.name}").add_parser(commands)
    return parser


def _discard_output() -> None:
    """Else Python fails once more, when it flushes standard output at exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def run(name: str, description: str, package: str, arguments: Sequence[str] | None) -> int:
    """Run one of a package's subcommands."""
    return run_parser(name, lambda: _parser(name, description, package), arguments)


def run_parser(name: str, parser: Callable[[], argparse.ArgumentParser], arguments: Sequence[str] | None) -> int:
    """Run the parser's `handler`, which may return an exit code. A user's mistake gives a message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # An ID may not fit the terminal's encoding.
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"{name}: warning: {message}", file=sys.stderr)
        try:
            options = parser().parse_args(arguments)
            outputs.check(options)
            if version := vars(options).get("epanet"):
                use_epanet(version)
            code = options.handler(options)
            print(end="", flush=True)
        except BrokenPipeError:
            _discard_output()
            return BROKEN_PIPE
        except (Error, OSError, MemoryError) as failure:
            print(f"{name}: {str(failure) or 'There is not enough memory.'}", file=sys.stderr)
            try:
                print(end="", flush=True)
            except OSError:
                _discard_output()
            return FAILED
        except KeyboardInterrupt:
            return INTERRUPTED
    return int(code or 0)
