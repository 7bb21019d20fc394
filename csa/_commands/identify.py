"""csa identify"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from epanetbtx import _files, _terminal
from epanetbtx._native import error, lib
from epanetbtx._pages import options as map_options

from .._node_lists import read_nodes, read_priors
from .._reading_options import add_reading_options, readings_from

if TYPE_CHECKING:
    from .._ranking.cells import CellProbabilities
    from .._ranking.result import Ranking
    from .._ranking.rows import Samples

EXAMPLE = """csa identify town.inp readings.csv --false-positive 0.01 --false-negative 0.05
csa identify town.inp readings.csv --demand-uncertainty 0.2 --sample-at 43:00 --crews 2"""

# The options that are csa.rank's own. Its defaults hold for those that are not given.
PASSED_ON = (
    "false_positive",
    "false_negative",
    "detection_limit",
    "incident_prior",
    "step",
    "frame",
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
        raise error(lib.BTX_BAD_ARGUMENT, "--scheduler needs Dask", 'Run pip install "epanetbtx[cluster]".') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        cause = f"no Dask scheduler answers at {address}: {failure}"
        raise error(lib.BTX_BAD_ARGUMENT, cause, "Check the address, and that it is running.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise error(lib.BTX_BAD_ARGUMENT, f"the scheduler at {address} has no workers", "Start some.") from None
        yield client.get_executor(pure=False)


def _check(options: argparse.Namespace) -> None:
    if options.sample_at is None and (options.crews is not None or options.reachable is not None):
        raise error(lib.BTX_BAD_ARGUMENT, "--crews and --reachable need a time", "Give it with --sample-at.")
    if options.scheduler is not None and not (options.demand_uncertainty or options.roughness_uncertainty):
        raise error(lib.BTX_BAD_ARGUMENT, "--scheduler runs an ensemble", "Ask for one with --demand-uncertainty.")
    inputs = (options.network, options.readings, options.priors, options.reachable, options.hydraulics)
    if options.cells is not None:
        _files.refuse_to_overwrite(options.cells, *inputs)
    map_options.check(options, inputs, [options.cells])


def _as_json(ranking: Ranking, samples: Samples | None) -> dict[str, Any]:
    names = ("finding", "verdict", "no_incident", "no_single_source", "hour", "readings", "positives")
    return {
        "candidates": [candidate._asdict() for candidate in ranking.candidates],
        "groups": [group._asdict() for group in ranking.groups],
        "shortlist": ranking.shortlist(),
        **{name: getattr(ranking, name) for name in (*names, "members", "failures", "assumptions")},
        **({} if samples is None else {"samples": [sample._asdict() for sample in samples]}),
    }


def _write_cells(path: str, cells: CellProbabilities) -> None:
    rows = (
        (node, *values)
        for node, *columns in zip(cells.nodes, cells.safe, cells.unsafe, cells.injecting, strict=True)
        for values in zip(cells.hours.tolist(), *(column.round(6).tolist() for column in columns), strict=True)
    )
    _files.write_csv(path, ("node", "hour", "safe", "unsafe", "injecting"), rows)


def _identify(options: argparse.Namespace) -> None:
    from .._ranking.result import rank

    _check(options)
    samples = None
    settings = {name: value for name in PASSED_ON if (value := getattr(options, name)) is not None}
    with _terminal.open_network(options) as network, _cluster(options.scheduler) as executor:
        readings = readings_from(options, network)
        priors = None if options.priors is None else read_priors(options.priors, network._model)
        reachable = None if options.reachable is None else read_nodes(options.reachable, network._model)
        with _terminal.progress("Ranking") as report:
            ranking = rank(network, readings, priors=priors, executor=executor, progress=report, **settings)
        if options.sample_at is not None:
            crews = 1 if options.crews is None else options.crews
            samples = ranking.next_samples(options.sample_at, crews=crews, reachable=reachable)
        if options.cells is not None:
            _write_cells(options.cells, ranking.cells(executor=executor))
        if options.html is not None:
            with _terminal.progress("Drawing the page") as report:
                ranking.to_html(options.html, samples=samples, executor=executor, progress=report)
        if options.geojson is not None:
            ranking.to_geojson(options.geojson, crs=options.crs)
    if options.json:
        print(json.dumps(_as_json(ranking, samples)))
    else:
        print(ranking if samples is None else f"{ranking}\n\n{samples}")


def add_parser(commands: _terminal.Commands) -> None:
    summary = "each node's probability of being the source, and where to sample next"
    command = _terminal.add_command(commands, "identify", summary, EXAMPLE)
    command.add_argument("network", metavar="NET.inp")
    add_reading_options(command)
    _terminal.add_hydraulics(command)
    command.add_argument("--cells", metavar="FILE", help="write a CSV of each node's probabilities in each step")
    command.add_argument("--json", action="store_true", help="print JSON")

    add = command.add_argument_group("assumptions").add_argument
    add("--false-positive", metavar="P", type=float, help="the chance that clean water reads positive (default: 0.01)")
    add("--false-negative", metavar="P", type=float, help="the chance of missing contamination (default: 0.05)")
    add("--detection-limit", metavar="MG_PER_L", type=float, help="for the readings that give none; yields strengths")
    add("--priors", metavar="FILE", help="lines of node,weight; other nodes weigh 1")
    add("--incident-prior", metavar="P", type=float, help="the chance of an incident beforehand (default: 0.1)")
    add("--step", metavar="LENGTH", help="the step of start times and lengths (default: 15min)")
    add("--frame", metavar="LENGTH", help="the longest travel time to a sensor (default: 24h)")

    add = command.add_argument_group("uncertain hydraulics").add_argument
    add("--demand-uncertainty", metavar="S", type=float, help="the spread of each demand, such as 0.2 for about 20%%")
    add("--roughness-uncertainty", metavar="S", type=float, help="the same for each pipe's roughness")
    add("--members", metavar="N", type=int, help="the number of models (default: 24)")
    add("--seed", metavar="N", type=int, help="the same seed gives the same models (default: 0)")
    add("--scheduler", metavar="ADDRESS", help="run them on a Dask cluster (default: on the local cores)")

    add = command.add_argument_group("next samples").add_argument
    add("--sample-at", metavar="TIME", help="name the best nodes for grab samples at this time")
    add("--crews", metavar="N", type=int, help="how many samples can be taken then (default: 1)")
    add("--reachable", metavar="NODES", help="where crews can go: IDs with commas between them, or a file of IDs")
    map_options.add(command)
    command.set_defaults(handler=_identify)
