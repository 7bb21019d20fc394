"""epanetbtx trace"""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import _files, _terminal, _times
from .._native import error, lib
from .._pages import options as map_options

if TYPE_CHECKING:
    from .._network import Network
    from .._paths import Paths
    from .._trace import Concentration, Trace

MOST_TIMES = 100_000
CSV_HEADER = ("node", "hour", "time", "kind", "id", "share", "travel_hours", "concentration", "links")
EXAMPLE = """epanetbtx trace town.inp J42 36:30 --paths 5
epanetbtx trace town.inp J42 24 --until 48 --every 30min --csv shares.csv"""


class Answer(NamedTuple):
    """All that was asked about one time."""

    trace: Trace
    paths: Paths | None
    concentration: Concentration | None


def _sample_times(network: Network, options: argparse.Namespace) -> list[float]:
    first = network._seconds(options.time)
    if options.until is None:
        if options.every is not None:
            raise error(lib.BTX_BAD_ARGUMENT, "--every needs a range of times", "Give its end with --until.")
        return [first]
    last, step = network._seconds(options.until), _times.duration(options.every or "1h", "step of --every")
    if last < first:
        raise error(lib.BTX_BAD_ARGUMENT, f"--until {options.until} is before {options.time}", "")
    count = math.floor((last - first) / step + 1e-9) + 1
    if count > MOST_TIMES:
        raise error(lib.BTX_TOO_LARGE, f"{count} times are past the limit of {MOST_TIMES}", "Use a longer --every.")
    return [first + index * step for index in range(count)]


def _answers(network: Network, options: argparse.Namespace) -> list[Answer]:
    times = _sample_times(network, options)
    network._model.node_index(options.node)  # A wrong ID should not wait for the hydraulics.
    with _terminal.progress("Solving the hydraulics") as report:
        network._model.solve(times[-1], report)
    answers = []
    with _terminal.progress("Tracing") as report:
        for time in reversed(times):  # The last time is the first to be refused.
            trace = network.trace(options.node, time / 3600, horizon=options.horizon, threshold=options.threshold)
            paths = None if options.paths is None else trace.paths(options.paths)
            answers.append(Answer(trace, paths, trace.concentration() if options.concentration else None))
            report(len(answers) / len(times))
    return answers[::-1]


def _as_json(answer: Answer, with_links: bool) -> dict[str, Any]:
    trace, paths, concentration = answer
    found = {"node": trace.node, "hour": trace.hour, "sources": [source._asdict() for source in trace.sources]}
    found |= trace._remainders() | {"age_hours": trace.age_hours if math.isfinite(trace.age_hours) else None}
    if paths is not None:
        found["paths"] = [path._asdict() for path in paths]
        found["paths_rest"] = paths.rest
    if with_links:
        found["links"] = [link._asdict() for link in trace.links]
    if concentration is not None:
        parts = [part._asdict() for part in concentration]
        found["concentration"] = {"total": concentration.total, "units": concentration.units, "parts": parts}
    return found


def _csv_items(answer: Answer, with_links: bool) -> Iterator[dict[str, object]]:
    trace, paths, concentration = answer
    for source in trace.sources:
        yield {"kind": "source", "id": source.node, "share": source.share, "travel_hours": source.travel_hours}
    for name, share in trace._remainders().items():
        yield {"kind": name, "share": share}
    yield {"kind": "age", "travel_hours": trace.age_hours}
    if paths is not None:
        for path in paths:
            yield path._asdict() | {"kind": "path", "id": path.source, "links": " ".join(path.links)}
        yield {"kind": "paths_rest", "share": paths.rest}
    for link in trace.links if with_links else ():
        yield {"kind": "link", "id": link.link, "share": link.share}
    for part in concentration or ():
        yield {"kind": f"from_{part.kind}", "id": part.node, "concentration": part.concentration}


def _as_csv(answers: list[Answer], with_links: bool) -> str:
    rows = (
        item | {"node": answer.trace.node, "hour": answer.trace.hour, "time": answer.trace._when}
        for answer in answers
        for item in _csv_items(answer, with_links)
    )
    return _files.csv_text(CSV_HEADER, (map(row.get, CSV_HEADER) for row in rows))


def _as_text(answer: Answer, with_links: bool) -> str:
    tables = (answer.paths, answer.trace.links if with_links else None, answer.concentration)
    return "\n\n".join([repr(answer.trace), *(table._display(None).text() for table in tables if table is not None)])


def _as_timetable(answers: list[Answer]) -> str:
    """A row for each time, and a column for each source."""
    from .._table import percent
    from .._trace import LEAST_SHARE_SHOWN, REMAINDERS

    traces = [answer.trace for answer in answers]
    sources = dict.fromkeys(source.node for trace in traces for source in trace.sources)
    columns = [("Time", [trace._when for trace in traces])]
    columns += [(node, [percent(trace.shares.get(node, 0)) for trace in traces]) for node in sources]
    for name, label in REMAINDERS.items():
        if max(shares := [getattr(trace, name) for trace in traces]) >= LEAST_SHARE_SHOWN:
            columns.append((f"({label})", [*map(percent, shares)]))
    columns.append(("Mean age", [trace._age() for trace in traces]))
    titles, cells = zip(*columns, strict=True)
    return f"Water at {traces[0].node}\n\n" + _terminal.table(titles, [*zip(*cells, strict=True)], ">" * len(titles))


def _trace(options: argparse.Namespace) -> None:
    if options.csv == "-" and options.json:
        raise error(lib.BTX_BAD_ARGUMENT, "--json and --csv - would both print", "Give --csv a file name.")
    if options.csv is not None:
        _files.refuse_to_overwrite(options.csv, options.network, options.hydraulics)
    if options.geojson is not None and options.until is not None:
        raise error(lib.BTX_BAD_ARGUMENT, "--geojson holds one time", "Use --csv or --html for a range.")
    map_options.check(options, [options.network, options.hydraulics], [options.csv])
    with _terminal.open_network(options) as network:
        answers = _answers(network, options)
        if options.html is not None:
            from .._pages.trace import write_html

            write_html([answer.trace for answer in answers], options.html)
    if options.geojson is not None:
        answers[0].trace.to_geojson(options.geojson, crs=options.crs)
    if options.csv == "-":
        print(_as_csv(answers, options.links), end="")
        return
    if options.csv is not None:
        _files.write_text(options.csv, _as_csv(answers, options.links))
    is_range = options.until is not None
    if options.json:
        listed = [_as_json(answer, options.links) for answer in answers]
        print(json.dumps({"node": answers[0].trace.node, "traces": listed} if is_range else listed[0]))
    elif is_range and not (options.paths or options.links or options.concentration):
        print(_as_timetable(answers))
    else:
        print("\n\n".join(_as_text(answer, options.links) for answer in answers))


def add_parser(commands: _terminal.Commands) -> None:
    summary = "each source's share of the water at a node, with its travel time and paths"
    trace = _terminal.add_command(commands, "trace", summary, EXAMPLE)
    add = trace.add_argument
    add("network", metavar="NET.inp")
    add("node", metavar="NODE")
    add("time", metavar="TIME", help="from the start of the run: 36.5 (hours), 36:30 or 90min; or a date, with --start")
    add("--until", metavar="TIME", help="trace a range of times, from TIME to this one")
    add("--every", metavar="STEP", help="the step of that range (default: 1h)")
    add("--paths", metavar="N", nargs="?", type=int, const=10, help="list the N heaviest paths (default: 10)")
    add("--links", action="store_true", help="list each link's share of the water")
    add("--concentration", action="store_true", help="explain the concentration, source by source")
    add("--horizon", metavar="LENGTH", help="how far back to look (default: to time zero)")
    add(
        "--threshold",
        metavar="X",
        type=float,
        default=1e-6,
        help="smaller is more accurate, and slower (default: 1e-6)",
    )
    _terminal.add_start(trace)
    _terminal.add_hydraulics(trace)
    add("--csv", metavar="FILE", help="write the results as one table; - prints it")
    add("--json", action="store_true", help="print JSON")
    map_options.add(trace)
    trace.set_defaults(handler=_trace)
