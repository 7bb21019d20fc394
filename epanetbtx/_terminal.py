"""What the commands share: options, tables, progress bars, and how a run ends."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import pkgutil
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeAlias

from ._errors import Error

if TYPE_CHECKING:
    from ._network import Network

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141  # argparse ends bad usage with 2.
SECONDS_BEFORE_BAR = 1.0


def some_of(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Columns of text. `align` has < or > for each."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (zip(row, align, widths, strict=True) for row in (header, *rows))
    return "\n".join("  ".join(f"{text:{side}{width}}" for text, side, width in line).rstrip() for line in lines)


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the fraction done. Long work shows a bar, if standard error is a terminal."""
    bar: Any = None
    is_watched, began = sys.stderr is not None and sys.stderr.isatty(), time.monotonic()

    def report(done: float) -> None:
        nonlocal bar
        if bar is None and is_watched and time.monotonic() - began >= SECONDS_BEFORE_BAR:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            bar = tqdm(desc=description, total=1.0, initial=min(done, 1.0), leave=False, bar_format=layout)
        if bar is not None:
            bar.update(min(done, 1.0) - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


def add_command(commands: Commands, name: str, summary: str, example: str) -> argparse.ArgumentParser:
    """A subcommand whose --help ends with an example, of one or more whole command lines."""
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="example:\n" + "\n".join(f"  {line}" for line in example.splitlines()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # An abbreviation in a script would break when an option is added.
    )


def add_start(parser: argparse.ArgumentParser) -> None:
    explanation = 'the date of time zero, such as 2026-03-01 or "2026-03-01 06:00+01:00", so that times can be dates'
    parser.add_argument("--start", metavar="DATE", help=explanation)


def add_hydraulics(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--hydraulics", metavar="FILE", help="take the flows from a file that EPANET saved")


def open_network(options: argparse.Namespace) -> Network:
    """Open `options.network`, with --start and --hydraulics if the command has them."""
    from ._network import Network

    given = vars(options)
    return Network(options.network, start=given.get("start"), hydraulics=given.get("hydraulics"))


class _Version(argparse.Action):
    """Looks the version up only when asked, as that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from . import __version__

        print(parser.prog, __version__)
        parser.exit()


def add_version(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version")


def _parser(program: str, description: str, package: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program,
        description=description,
        epilog=f"For a command's options and an example: {program} COMMAND --help",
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


def run(program: str, description: str, package: str, arguments: Sequence[str] | None) -> int:
    """Run one of a package's subcommands."""
    return run_parser(program, lambda: _parser(program, description, package), arguments)


def run_parser(program: str, parser: Callable[[], argparse.ArgumentParser], arguments: Sequence[str] | None) -> int:
    """Run the parser's `handler`, which may return an exit code. A user's mistake gives a message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # An ID may not fit the terminal's encoding.
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"{program}: warning: {message}", file=sys.stderr)
        try:
            options = parser().parse_args(arguments)
            code = options.handler(options)
            print(end="", flush=True)
        except BrokenPipeError:
            _discard_output()
            return BROKEN_PIPE
        except (Error, OSError, MemoryError) as failure:
            print(f"{program}: {str(failure) or 'There is not enough memory.'}", file=sys.stderr)
            try:
                print(end="", flush=True)
            except OSError:
                _discard_output()
            return FAILED
        except KeyboardInterrupt:
            return INTERRUPTED
    return int(code or 0)
