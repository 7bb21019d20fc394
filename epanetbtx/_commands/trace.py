"""epanetbtx trace"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from .._base import error, files, lib, progress_bar, refusal, timing, words
from .._terminal import flags, outputs, program

if TYPE_CHECKING:
    from .._flows.model import Model
    from .._tracking.network import Network
    from .._tracking.origins import Concentration
    from .._tracking.paths import Paths
    from .._tracking.trace import Trace

MOST_TIMES = 100_000
CSV_HEADER = ("node", "hour", "time", "kind", "id", "share", "travel_hours", "concentration", "links")
EXAMPLE = """epanetbtx trace town.inp J42 --at 36:30 --paths 5
epanetbtx trace town.inp J42 --at 24 --until 48 --every 30min --csv shares.csv"""


class Answer(NamedTuple):
    """All that was asked about one time."""

    trace: Trace
    paths: Paths | None
    concentration: Concentration | None


def _sample_times(model: Model, options: argparse.Namespace) -> list[float]:
    first = model.seconds(options.at)
    if options.until is None:
        if options.every is not None:
            raise refusal("--every needs a range of times", "Give its end with --until.")
        return [first]
    last, step = model.seconds(options.until), timing.duration(options.every or "1h", "step of --every")
    if last < first:
        raise refusal(f"--until {options.until} is before {options.at}")
    count = math.floor((last - first) / step + 1e-9) + 1
    if count > MOST_TIMES:
        raise error(lib.BTX_TOO_LARGE, f"{count} times are past the limit of {MOST_TIMES}", "Use a longer --every.")
    return [first + index * step for index in range(count)]


def _answers(network: Network, options: argparse.Namespace) -> list[Answer]:
    from .._tracking.network import model_of

    model = model_of(network)
    times = _sample_times(model, options)
    model.node_index(options.node)  # A wrong ID should not wait for the hydraulics.
    with progress_bar("Solving the hydraulics") as report:
        model.solve(times[-1], report)
    answers = []
    with progress_bar("Tracing") as report:
        for time in reversed(times):  # The last time is the first to be refused.
            trace = network.trace(options.node, time / 3600, **flags.given(options, "horizon", "tolerance"))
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


def _write_csv(path: str, answers: list[Answer], with_links: bool) -> None:
    rows = (
        item | {"node": answer.trace.node, "hour": answer.trace.hour, "time": answer.trace._when}
        for answer in answers
        for item in _csv_items(answer, with_links)
    )
    files.write_csv(path, CSV_HEADER, (map(row.get, CSV_HEADER) for row in rows))


def _as_text(answer: Answer, with_links: bool) -> str:
    tables = (answer.paths, answer.trace.links if with_links else None, answer.concentration)
    return "\n\n".join([repr(answer.trace), *(table._display(None).text() for table in tables if table is not None)])


def _as_timetable(answers: list[Answer]) -> str:
    """A row for each time, and a column for each source."""
    from .._tracking.origins import LEAST_SHARE_SHOWN, REMAINDERS
    from .._views.tables import percent

    traces = [answer.trace for answer in answers]
    sources = dict.fromkeys(source.node for trace in traces for source in trace.sources)
    columns = [("Time", [trace._when for trace in traces])]
    columns += [(node, [percent(trace.shares.get(node, 0)) for trace in traces]) for node in sources]
    for name, label in REMAINDERS.items():
        if max(shares := [getattr(trace, name) for trace in traces]) >= LEAST_SHARE_SHOWN:
            columns.append((f"({label})", [*map(percent, shares)]))
    columns.append(("Mean age", [trace._age() for trace in traces]))
    titles, cells = zip(*columns, strict=True)
    return f"Water at {traces[0].node}\n\n" + words.text_table(titles, [*zip(*cells, strict=True)], ">" * len(titles))


def _write_page(path: str, answers: list[Answer]) -> None:
    from .._tracking.page import write_html

    write_html([answer.trace for answer in answers], path)


def _trace(options: argparse.Namespace) -> None:
    is_range = options.until is not None
    if is_range and options.geojson is not None:
        raise refusal("--geojson holds one time", "Use --csv or --html for a range.")
    with flags.open_network(options) as network:
        answers = _answers(network, options)
        outputs.write(options.html, _write_page, answers)
    outputs.write(options.geojson, answers[0].trace.to_geojson, crs=options.crs)
    outputs.write(options.csv, _write_csv, answers, options.links)

    def as_text() -> str:
        if is_range and not (options.paths or options.links or options.concentration):
            return _as_timetable(answers)
        return "\n\n".join(_as_text(answer, options.links) for answer in answers)

    def as_json() -> dict[str, Any]:
        listed = [_as_json(answer, options.links) for answer in answers]
        return {"node": answers[0].trace.node, "traces": listed} if is_range else listed[0]

    outputs.answer(options, as_text, as_json)


def add_parser(commands: program.Commands) -> None:
    summary = "each source's share of the water at a node, with its travel time and paths"
    trace = program.add_command(commands, "trace", summary, EXAMPLE)
    add = trace.add_argument
    flags.add_network(trace)
    add("node", metavar="NODE", help="where the water is")
    flags.add_required(trace, "--at", "when")
    flags.add(trace, "--until", "trace a range of times, from --at to this one")
    flags.add(trace, "--every", "the traces of that range (default: 1h)")
    add("--paths", metavar="N", nargs="?", type=int, const=10, help="list the N heaviest paths (default: 10)")
    add("--links", action="store_true", help="list each link's share of the water")
    add("--concentration", action="store_true", help="explain the concentration, source by source")
    flags.add(trace, "--horizon", "to time zero")
    flags.add(trace, "--tolerance", formerly="--threshold")
    flags.add(flags.add_outputs(trace, maps=True), "--csv", "the results as one table")
    trace.set_defaults(handler=_trace)
