"""The options that several commands have, each defined once. This loads with every command, so it imports little."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._base import lib, refusal, warn
from .outputs import Input, Output

if TYPE_CHECKING:
    from .._logs.log import Log
    from .._tracking.network import Network

LIST = "IDs with commas between them, or a file of IDs"
OF_EVERY_TABLE = ("tags", "time_unit", "timezone", "date_order", "decimal", "encoding")
USUAL_HOURS = (6, 8, 12, 24, 48, 72, 168)


def _short_length(flag: str, doubtful_from: float) -> Callable[[str], str]:
    """The type of a length that people think of in minutes or seconds, though a bare number is hours."""

    def length(text: str) -> str:
        hours = float(text) if re.fullmatch(r"\s*\+?\d{1,9}(\.\d*)?\s*", text) else 0
        if hours >= doubtful_from and hours not in USUAL_HOURS:
            advice = f"Write {hours:g}min for minutes, {hours:g}s for seconds, or {hours:g}h if hours are meant."
            warn(lib.BTX_BAD_TIME, f"{flag} {hours:g} is taken as {hours:g} hours", advice)
        return text

    return length


def _columns(text: str) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in re.split(r",(?=\s*\w+=)", text):
        role, _, name = pair.partition("=")
        if not name:
            raise argparse.ArgumentTypeError("write it like node=Tap,time=Sampled,value=Arsenic")
        columns.setdefault(role.strip(), []).append(name)
    return columns


# Each has its metavar, its type, and its help, with {} where a command adds words of its own.
_SHARED: dict[str, tuple[str | None, Callable[[str], object], str]] = {
    "network": ("NET.inp", Input, "the EPANET model"),
    "--start": ("DATE", str, 'the date of time zero, such as 2026-03-01 or "2026-03-01 06:00+01:00", for dated times'),
    "--hydraulics": ("FILE", Input, "take the flows from a file that EPANET saved"),
    "measured": ("LOG", Input, "the control room's log: a wide or long table, as text or .xlsx"),
    "--measured": ("LOG", Input, "make the flows follow the control room's log of levels, statuses and flows"),
    "--tags": ("FILE", Input, "a table of a historian's tags: tag, element, quantity and unit"),
    "--time-unit": ("UNIT", str, "seconds, minutes, hours, days, unix, excel, or clock for times of day"),
    "--timezone": ("ZONE", str, "that of dates which name none, such as Europe/Paris"),
    "--date-order": (None, str, "for dates such as 01/02/2026"),
    "--decimal": (None, str, "for numbers such as 1,250"),
    "--encoding": ("NAME", str, "for text that is not Unicode or Western, such as cp1250"),
    "--columns": ("ROLE=NAME,...", _columns, "{}"),
    "--sheet": ("NAME", str, "the sheet of a workbook"),
    "--log-sheet": ("NAME", str, "the sheet of the log's workbook"),
    "--epanet": ("VERSION", str, "run on EPANET 2.2 or 2.3 (default: 2.3), whose solvers differ on a few models"),
    "--at": ("TIME", str, "{}: 36.5 (hours into the run), 36:30 or 90min; or a date, with --start"),
    "--until": ("TIME", str, "{}"),
    "--every": ("LENGTH", _short_length("--every", 5), "the time between {}"),
    "--step": ("LENGTH", _short_length("--step", 2), "the step of {} (default: 15min)"),
    "--duration": ("LENGTH", _short_length("--duration", 15), "how long {}"),
    "--within": ("LENGTH", _short_length("--within", 15), "the longest delay {}"),
    "--delay": ("LENGTH", _short_length("--delay", 10), "the time {}"),
    "--time-limit": ("LENGTH", _short_length("--time-limit", 2), "stop after so long, such as 30s or 5min"),
    "--horizon": ("LENGTH", str, "how far back to follow the water (default: {})"),
    "--tolerance": ("X", float, "smaller is more accurate, and slower (default: 1e-6)"),
    "--sensors": ("NODES", Input, LIST),
    "--mg-per-minute": ("X", float, "the strength of the source {}"),
    "--detection-limit": ("CONCENTRATION", str, 'the least that a sensor sees, as 0.05 (mg/L) or "50 ug/L" {}'),
    "--false-positive": ("P", float, "the chance that clean water reads positive (default: {})"),
    "--false-negative": ("P", float, "the chance of missing contamination (default: {})"),
    "--seed": ("N", int, "the same seed gives the same {} (default: 0)"),
    "--threads": ("N", int, "the most threads to use (default: one for each core)"),
    "--csv": ("FILE", Output, "write {}"),
    "--html": ("FILE", Output, "write one page, which works offline, with {}"),
    "--geojson": ("FILE", Output, "write the results for a GIS"),
    "--crs": ("SYSTEM", str, "the model's coordinate system, such as EPSG:27700, for --geojson in degrees"),
    "--save": ("OUT.inp", Output, "save the model with {}"),
}


def add(group: Any, flag: str, own_words: str = "", *, formerly: str = "", **more: Any) -> argparse.Action:
    """Add a shared option to a parser or a group. `formerly` is a flag that still works for it, out of sight."""
    metavar, kind, explanation = _SHARED[flag]
    action: argparse.Action = group.add_argument(
        flag, metavar=metavar, type=kind, help=explanation.format(own_words), **more
    )
    if formerly:
        add_earlier(group, formerly, action)
    return action


def add_earlier(group: Any, flag: str, action: argparse.Action) -> None:
    group.add_argument(flag, dest=action.dest, type=action.type, default=argparse.SUPPRESS, help=argparse.SUPPRESS)


def add_required(parser: argparse.ArgumentParser, flag: str, own_words: str = "") -> None:
    """A shared option whose value may also come without the flag, after the other arguments."""

    class Once(argparse.Action):
        def __call__(self, *arguments: Any, **_: Any) -> None:
            found, value = arguments[1:3]
            if getattr(found, self.dest) is not None:
                parser.error(f"{flag} is given twice, or there is an argument too many")
            setattr(found, self.dest, value)
            option.required = False

    option = add(parser, flag, own_words, action=Once, required=True)
    # With nargs="?", argparse would not find it after a flag.
    parser.add_argument(option.dest, action=Once, type=option.type or str, help=argparse.SUPPRESS).required = False


def add_network(parser: argparse.ArgumentParser, *, hydraulics: bool = True, log_is_argument: bool = False) -> None:
    """The model and where its flows come from."""
    for flag in ("network", "--epanet", "--start", *["--hydraulics"] * (hydraulics and not log_is_argument)):
        add(parser, flag)
    add(parser, "measured" if log_is_argument else "--measured")
    group = parser.add_argument_group("reading tables", "An ambiguous file names the option it needs.")
    for flag in ("--tags", "--time-unit", "--timezone"):
        add(group, flag)
    add(group, "--date-order", choices=("day-first", "month-first"))
    add(group, "--decimal", choices=("point", "comma"))
    add(group, "--encoding")
    if log_is_argument:
        add(group, "--columns", "time, date, tag, element, quantity, value, unit, quality or ignore")
    add(group, "--sheet" if log_is_argument else "--log-sheet")


def add_outputs(parser: argparse.ArgumentParser, *, maps: bool = False, json: str = "print JSON") -> Any:
    """The group of outputs, to which a command adds its own."""
    group = parser.add_argument_group("outputs", "A FILE of - is printed in place of the answer.")
    if json:
        group.add_argument("--json", action="store_true", help=json)
    for flag in ("--html", "--geojson", "--crs") * maps:
        add(group, flag, "a map")
    return group


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """As keywords for the Python call, whose defaults hold for those that were not given."""
    return {name: value for name in names if (value := vars(options).get(name)) is not None}


def refuse_any(options: argparse.Namespace, names: tuple[str, ...], cause: str, advice: str) -> None:
    """If one of some options was given. The cause follows its flag."""
    for name in given(options, *names):
        raise refusal(f"--{name.replace('_', '-')} {cause}", advice)


def log_of(options: argparse.Namespace) -> Log | None:
    if options.measured is None:
        unused = "log_sheet", *(() if "readings" in options else OF_EVERY_TABLE)
        refuse_any(options, unused, "says how to read a log, and there is none", "Give the log with --measured.")
        return None
    from .._logs.log import Log

    own = {"sheet": options.log_sheet} if "log_sheet" in options else given(options, "sheet", "columns")
    return Log(options.measured, **given(options, *OF_EVERY_TABLE), **own)


def open_network(options: argparse.Namespace) -> Network:
    from .._tracking.network import Network

    settings = given(options, "start", "hydraulics")
    if (log := log_of(options)) is not None:
        settings["measured"] = log
    return Network(options.network, **settings)
