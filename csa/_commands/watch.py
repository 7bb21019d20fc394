"""csa watch"""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from epanetbtx import Error
from epanetbtx._internal import (
    checks,
    error,
    files,
    flags,
    lib,
    outputs,
    program,
    progress_bar,
    refusal,
    timing,
    warn,
    words,
)

from . import _forecast_options
from ._reading_options import add_reading_options, table_options

if TYPE_CHECKING:
    from epanetbtx import Log, Network
    from epanetbtx._internal import OnBadRow

    from .._readings.baselines import Baselines
    from .._readings.reader import Options
    from .._response.forecast import Forecast
    from .._status.monitor import Monitor
    from .._status.result import Status
    from .._status.sources import Batch, Meanwhile

EXAMPLE = """csa watch town.inp readings.csv --once
csa watch town.inp readings.csv --state watch.json
csa watch town.inp readings.csv --measured scada.csv
csa watch town.inp readings.csv --forecast 12h --warn-csv warn.csv"""
SKIPPED_ROWS = 3
MOST_NAMED_AT_ONCE = 50
SETTINGS = ("step", "horizon", "margin", "epsilon")
OF_THE_RANKING = ("false_positive", "false_negative", "detection_limit")


def _meaning(table: Options) -> dict[str, Any]:
    """The options that say what a positive is. Saved readings are of no use under others."""
    from epanetbtx._internal import spelling

    return table.levels.as_json() | {"analyte": table.analyte and spelling(table.analyte)}


def _monitor(options: argparse.Namespace, network: Network, meaning: dict[str, Any]) -> tuple[Monitor, dict[str, Any]]:
    """Also gives what is saved with it, with the header and the baselines from before the restart."""
    from .._status.monitor import Monitor
    from .._status.state import read_state

    given = flags.given(options, *SETTINGS)
    if options.state is None or not os.path.exists(options.state):
        return Monitor(network, **given), meaning | {"head": []}
    saved = read_state(options.state)
    feed = saved.feed or {}
    wanted = {name: value if name == "epsilon" else timing.seconds(value) for name, value in given.items()}
    changed = [name for name, value in wanted.items() if value != getattr(saved.rules, name)]
    if "threshold" in feed and (saved.readings or feed.get("baselines")):
        changed += [name for name, value in meaning.items() if feed.get(name) != value]
    if changed:
        cause = f"{options.state} was saved with another --{changed[0]}"
        raise refusal(cause, "Give the same, or start again with another --state.")
    with progress_bar("Resuming") as report:
        return Monitor._resume(network, saved, options.state, 0, report), {"head": []} | feed | meaning


def _batches(
    options: argparse.Namespace,
    table: Options,
    on_bad_row: OnBadRow,
    head: list[str],
    meanwhile: Meanwhile,
    baselines: Baselines | None,
) -> Iterator[Batch]:
    from .._status.sources import from_file, from_pipe, waited_for

    path = options.readings
    if path == "-":
        yield from from_pipe(sys.stdin.buffer, "standard input", table, on_bad_row, head, meanwhile, baselines)
    elif os.path.isfile(path):
        yield from from_file(path, table, on_bad_row, follow=not options.once, meanwhile=meanwhile, baselines=baselines)
    else:
        with waited_for(lambda: open(path, "rb"), meanwhile) as pipe:
            yield from from_pipe(pipe, path, table, on_bad_row, head, meanwhile, baselines)


def _write_matrix(path: str, status: Status) -> None:
    rows = ([node, *cells] for node, cells in zip(status.nodes, status.matrix.tolist(), strict=True))
    files.write_csv(path, ["node", *map(status._label, status.edges[:-1])], rows)


def _check_readings(options: argparse.Namespace) -> None:
    if options.readings != "-" and (not os.path.exists(options.readings) or os.path.isdir(options.readings)):
        advice = "Check the name. To wait for readings, make an empty file first."
        raise error(lib.BTX_CANNOT_READ, f"{options.readings}: there is no such file", advice)


def _check_the_ranking(options: argparse.Namespace) -> None:
    """Now, and not on the day of an incident."""
    for name, rate in flags.given(options, "false_positive", "false_negative").items():
        checks.number(rate, f"--{name.replace('_', '-')}", 0, 0.5)
    if options.detection_limit is not None:
        checks.concentration(options.detection_limit, "the detection limit")
    elif options.safe_limit is not None:
        raise refusal("a watch keeps no concentrations to set against --safe-limit", "Give --detection-limit too.")


def _log(options: argparse.Namespace) -> Log | None:
    if (log := flags.log_of(options)) and not os.path.isfile(options.measured):
        advice = "Check the name. A pipe cannot be a log. To wait for rows, make an empty file first."
        raise error(lib.BTX_CANNOT_READ, f"{options.measured}: there is no such file", advice)
    return log


class _Skipped:
    """Names the wrong lines, but not thousands at a time."""

    def __init__(self) -> None:
        self.count = self._in_batch = 0

    def __call__(self, failure: Error) -> None:
        self.count, self._in_batch = self.count + 1, self._in_batch + 1
        if self._in_batch <= MOST_NAMED_AT_ONCE:
            print(f"csa: skipped {failure}", file=sys.stderr)

    def end_batch(self) -> None:
        if self._in_batch > MOST_NAMED_AT_ONCE:
            print(f"csa: skipped {words.count(self._in_batch - MOST_NAMED_AT_ONCE, 'more line')}", file=sys.stderr)
        self._in_batch = 0


class _Forecaster:
    """Tells each change of whom to warn, and keeps the files up to date. A failure does not end the watch."""

    def __init__(self, options: argparse.Namespace, monitor: Monitor, settings: dict[str, Any]) -> None:
        from .._incident.live import LiveForecast

        ranking = flags.given(options, *OF_THE_RANKING, "horizon")
        self._options, self.live = options, LiveForecast(monitor, options.forecast, ranking, settings)
        self._warned: Forecast | None = None

    def __call__(self) -> None:
        from .._incident.live import describe_warnings

        try:
            with progress_bar("Forecasting") as report:
                if (forecast := self.live.update(report)) is None:
                    return
            said, self._warned = describe_warnings(self._warned, forecast), forecast
            if said:
                print(json.dumps({"forecast": forecast._as_json()}) if self._options.json else said, flush=True)
            _forecast_options.write(self._options, forecast)
        except Error as failure:
            if self._options.once:
                raise
            warn(failure.code, f"the forecast or its files are out of date: {failure.message}", "The watch goes on.")


def _watch(options: argparse.Namespace) -> int:
    from epanetbtx import Network
    from epanetbtx._internal import no_table

    from .._readings.baselines import Baselines, no_baseline
    from .._status.growing_log import GrowingLog
    from .._status.watcher import Watcher, describe_change

    skip, skip_in_log = _Skipped(), _Skipped()

    def tell(before: Status | None, after: Status, is_revised: bool = False) -> None:
        if options.json:
            print(json.dumps(after.to_dict() | ({"revised": True} if is_revised else {})), flush=True)
        else:
            print(describe_change(before, after, is_revised), flush=True)

    def follow_the_log() -> None:
        with progress_bar("Following the log") as report:
            has_changed = growing is not None and growing.update(report)
            skip_in_log.end_batch()
            if has_changed:
                for change in watcher.revise(report):
                    tell(*change, is_revised=True)
        if has_changed and options.matrix is not None and len(monitor._readings):
            _write_matrix(options.matrix, monitor.status())

    def meanwhile() -> None:
        follow_the_log()
        if forecast:
            forecast()

    _check_readings(options)
    _forecast_options.check(options, *OF_THE_RANKING)
    _check_the_ranking(options)
    log = _log(options)
    with Network(options.network, **flags.given(options, "start", "hydraulics")) as network:
        table = table_options(options, network)
        asked = _forecast_options.settings(options, network)
        monitor, feed = _monitor(options, network, _meaning(table))
    baselines = Baselines(table.levels, skip, feed.get("baselines")) if table.levels.needs_a_baseline else None
    with monitor:
        watcher = Watcher(monitor, options.state, feed, skip)
        forecast = _Forecaster(options, monitor, asked) if options.forecast is not None else None
        growing = GrowingLog(monitor, log, skip_in_log, once=options.once) if log else None
        if not options.once:
            watcher.warn_of_the_end()
        if monitor._latest and (change := watcher.change()):
            tell(*change)
        follow_the_log()
        for batch in _batches(options, table, skip, feed["head"], meanwhile if log else None, baselines):
            follow_the_log()
            with progress_bar("Catching up") as report:
                for change in watcher.take(batch, report):
                    tell(*change)
            skip.end_batch()
            if options.matrix is not None and batch.readings:
                _write_matrix(options.matrix, monitor.status())
            if forecast:
                forecast.live.take(batch.readings)
                if not batch.is_unfinished:
                    forecast()
        meanwhile()
        with progress_bar("Tracking") as report:
            last = monitor.status(progress=report)
        if not last.readings:
            name = "standard input" if options.readings == "-" else options.readings
            if baselines and baselines.as_json():
                raise no_baseline(name, table.levels)
            raise error(lib.BTX_BAD_FILE, f"every row of {name} was skipped", "") if skip.count else no_table(name)
        if not options.json:
            print(f"\n{last}")
        elif last is not watcher.told:
            tell(None, last)
    return SKIPPED_ROWS if skip.count or skip_in_log.count else 0


def add_parser(commands: program.Commands) -> None:
    summary = "follow readings as they come, and print each change of status"
    command = program.add_command(commands, "watch", summary, EXAMPLE)
    add = command.add_argument
    flags.add_network(command)
    add_reading_options(command, "; - for standard input")
    add("--state", metavar="FILE", type=outputs.Rewritten, help="keep the monitor here, and resume from it")
    add("--once", action="store_true", help="stop at the end of the file, instead of waiting for more")
    flags.add(command, "--step", "the status matrix")
    flags.add(command, "--horizon", "24h", formerly="--frame")
    add("--margin", metavar="LENGTH", help="how far off travel times may be (default: 2h)")
    add("--epsilon", metavar="MIN_PER_L", type=float, help="the least impact that counts (default: 1e-10)")
    add("--matrix", metavar="FILE", type=outputs.Rewritten, help="keep a CSV of the status matrix up to date")
    add("--json", action="store_true", help="print each status as a line of JSON")
    group = _forecast_options.add_options(command, outputs.Rewritten)
    flags.add(group, "--crs")
    flags.add(group, "--false-positive", "0.01")
    flags.add(group, "--false-negative", "0.05")
    flags.add(group, "--detection-limit", "(needed for --safe-limit)")
    command.set_defaults(handler=_watch)
