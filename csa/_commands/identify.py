"""csa identify"""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import csa
from epanetbtx._internal import files, flags, outputs, program, progress_bar, refusal, timing

from . import _action_options, _forecast_options
from ._reading_options import add_reading_options, grab_samples_from, readings_from

if TYPE_CHECKING:
    from .._ranking.rows import Samples, Source

EXAMPLE = """csa identify town.inp readings.csv --false-positive 0.01 --false-negative 0.05
csa identify town.inp sensors.csv --grab-samples lab.csv --demand-uncertainty 0.2 --sample-at 43:00 --crews 2
csa identify town.inp readings.csv --forecast 12h --warn-csv warn.csv --propose --valves valves.csv"""

PASSED_ON = (
    "false_positive",
    "false_negative",
    "detection_limit",
    "incident_prior",
    "step",
    "horizon",
    "decay",
    "demand_uncertainty",
    "roughness_uncertainty",
    "members",
    "seed",
)
CONNECT_SECONDS = 10


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise refusal("--scheduler needs Dask", 'Run pip install "epanetbtx[cluster]".') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        cause = f"no Dask scheduler answers at {address}: {failure}"
        raise refusal(cause, "Check the address, and that it is running.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise refusal(f"the scheduler at {address} has no workers", "Start some.") from None
        yield client.get_executor(pure=False)


def _check(options: argparse.Namespace) -> None:
    if options.sample_at is None and (options.crews is not None or options.reachable is not None):
        raise refusal("--crews and --reachable need a time", "Give it with --sample-at.")
    if options.scheduler is not None and not (options.demand_uncertainty or options.roughness_uncertainty):
        raise refusal("--scheduler runs an ensemble", "Ask for one with --demand-uncertainty.")


def _decay(text: str) -> list[float]:
    try:
        rates = [float(part) for part in re.split(r",|\s+to\s+|(?<=\d)\s*-", text)]
    except ValueError:
        rates = []
    if len(rates) not in (1, 2) or re.fullmatch(r"\d+,\d+", text):  # The last may be 1.5 with a decimal comma.
        raise argparse.ArgumentTypeError("write a rate for each day, such as 0.5, or a range, such as 0-2")
    return [rates[0], rates[-1]]


def _lists(source: csa.Ranking | Source) -> dict[str, Any]:
    return {
        "candidates": [candidate._asdict() for candidate in source.candidates],
        "groups": [group._asdict() for group in source.groups],
        "shortlist": source.shortlist(),
    }


def _as_json(ranking: csa.Ranking, samples: Samples | None, forecast: csa.Forecast | None) -> dict[str, Any]:
    names = ("finding", "verdict", "no_incident", "no_single_source", "two_sources", "hour", "readings", "positives")
    return {
        **_lists(ranking),
        "sources": [_lists(source) for source in ranking.sources],
        "suspect_sensors": [sensor._asdict() for sensor in ranking.suspect_sensors],
        **{name: getattr(ranking, name) for name in (*names, "members", "failures", "assumptions")},
        **({} if samples is None else {"samples": [sample._asdict() for sample in samples]}),
        **({} if forecast is None else {"forecast": forecast._as_json()}),
    }


def _write_candidates(path: str, ranking: csa.Ranking) -> None:
    """The fields of the JSON, then the times as people read them, and which of two sources it is."""
    columns, start = ranking.candidates._columns, ranking._study.start
    times = [column.field for column in columns if column.is_time]
    header = [*(column.field for column in columns), *(name.replace("_hour", "_time") for name in times), "source"]
    lists = [source.candidates for source in ranking.sources] or [ranking.candidates]
    rows = (
        [*row, *(timing.label(getattr(row, name) * 3600, start) for name in times), number]
        for number, listed in enumerate(lists, 1)
        for row in listed
    )
    files.write_csv(path, header, rows)


def _write_cells(path: str, ranking: csa.Ranking, executor: Executor | None) -> None:
    cells = ranking.cells(executor=executor)
    rows = (
        (node, *values)
        for node, *columns in zip(cells.nodes, cells.safe, cells.unsafe, cells.injecting, strict=True)
        for values in zip(cells.hours.tolist(), *(column.round(6).tolist() for column in columns), strict=True)
    )
    files.write_csv(path, ("node", "hour", "safe", "unsafe", "injecting"), rows)


def _identify(options: argparse.Namespace) -> None:
    from epanetbtx._internal import read_ids, read_weights

    _check(options)
    _forecast_options.check(options, *_action_options.OWN)
    _action_options.check(options)
    plans: dict[str, Any] = {}
    samples = forecast = None
    settings = flags.given(options, *PASSED_ON)
    with flags.open_network(options) as network, _cluster(options.scheduler) as executor:
        readings = readings_from(options, network)
        settings["grab_samples"] = grab_samples_from(options, network)
        priors = None if options.priors is None else read_weights(options.priors, network.nodes)
        reachable = None if options.reachable is None else read_ids(options.reachable, network.nodes, "node")
        asked, actions = _forecast_options.settings(options, network), _action_options.settings(options, network)
        with progress_bar("Ranking") as report:
            ranking = csa.rank(network, readings, priors=priors, executor=executor, progress=report, **settings)
        if options.sample_at is not None:
            samples = ranking.next_samples(options.sample_at, reachable=reachable, **flags.given(options, "crews"))
        if options.forecast is not None:
            with progress_bar("Forecasting") as report:
                forecast = ranking.forecast(options.forecast, executor=executor, progress=report, **asked)
            _forecast_options.write(options, forecast)
            plans = _action_options.results(options, forecast, actions)
        outputs.write(options.csv, _write_candidates, ranking)
        outputs.write(options.cells, _write_cells, ranking, executor)
        shown = {"samples": samples, "forecast": forecast, "actions": next(iter(plans.values()), None)}
        with progress_bar("Drawing the page") as report:
            outputs.write(options.html, ranking.to_html, executor=executor, progress=report, **shown)
        outputs.write(options.geojson, ranking.to_geojson, crs=options.crs)
    outputs.answer(
        options,
        lambda: "\n\n".join(str(each) for each in (ranking, *shown.values()) if each is not None),
        lambda: _as_json(ranking, samples, forecast) | {name: each._as_json() for name, each in plans.items()},
    )


def add_parser(commands: program.Commands) -> None:
    summary = "each node's probability of being the source, where to sample next, whom to warn and what to close"
    command = program.add_command(commands, "identify", summary, EXAMPLE)
    flags.add_network(command)
    add_reading_options(command, "; several are taken together", nargs="+")
    explanation = "a table of results from samples taken by hand, which can show that a sensor is faulty"
    command.add_argument("--grab-samples", metavar="FILE", type=outputs.Input, help=explanation)

    group = command.add_argument_group("assumptions")
    add = group.add_argument
    flags.add(group, "--false-positive", "0.01")
    flags.add(group, "--false-negative", "0.05")
    flags.add(group, "--detection-limit", "(for the readings that give none; it yields strengths)")
    add("--priors", metavar="FILE", type=outputs.Input, help="lines of node,weight; other nodes weigh 1")
    add("--incident-prior", metavar="P", type=float, help="the chance of an incident beforehand (default: 0.1)")
    add(
        "--decay",
        metavar="RATE",
        type=_decay,
        help="the first-order loss for each day, as 0.5 or a range as 0-2 (default: 0)",
    )
    flags.add(group, "--step", "start times and lengths")
    flags.add(group, "--horizon", "24h", formerly="--frame")

    group = command.add_argument_group("uncertain hydraulics")
    add = group.add_argument
    add("--demand-uncertainty", metavar="S", type=float, help="the spread of each demand, such as 0.2 for about 20%%")
    add("--roughness-uncertainty", metavar="S", type=float, help="the same for each pipe's roughness")
    add("--members", metavar="N", type=int, help="the number of models (default: 24)")
    flags.add(group, "--seed", "models")
    add("--scheduler", metavar="ADDRESS", help="run them on a Dask cluster (default: on the local cores)")

    add = command.add_argument_group("next samples").add_argument
    add("--sample-at", metavar="TIME", help="name the best nodes for grab samples at this time")
    add("--crews", metavar="N", type=int, help="how many samples can be taken then (default: 1)")
    add("--reachable", metavar="NODES", type=outputs.Input, help=f"where crews can go: {flags.LIST}")

    _forecast_options.add_options(command, outputs.Output)
    _action_options.add_options(command)

    group = flags.add_outputs(command, maps=True)
    add = group.add_argument
    flags.add(group, "--csv", "a row for each candidate, the likeliest first")
    add("--cells", metavar="FILE", type=outputs.Output, help="write a CSV of each node's probabilities in each step")
    command.set_defaults(handler=_identify)
