"""epanetbtx design"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from .._base import ModelError, files, lib, progress_bar, words
from .._epanet import BaseProject, ModelText
from .._terminal import flags, outputs, program

if TYPE_CHECKING:
    from epanetbtx.optimise import Design, Result

LIMITS = ("min_velocity", "max_velocity", "penalty", "threads")
SEARCH = ("method", "seed", "population", "generations", "patience", "target", "time_limit")
ENDINGS = {
    "converged": "when fresh starts found nothing better",
    "generations": "at its last generation",
    "patience": "when it no longer improved",
    "target": "at the target",
    "time_limit": "at the time limit",
}


def _failure(design: Design, options: argparse.Namespace) -> ModelError:
    pressures, slowest, fastest = design.junctions["min_pressure"], *(design.pipes[name] for name in LIMITS[:2])
    faults = (
        ("pressure", pressures[pressures < options.min_pressure].sort_values(), "too low at"),
        ("velocity", slowest[slowest < (options.min_velocity or 0)].sort_values(), "too low in"),
        ("velocity", fastest[fastest > (options.max_velocity or 1e300)].sort_values(ascending=False), "too high in"),
    )
    lines = [
        f"  the {what} is {fault} {words.some_of([f'{name} ({value:.4g})' for name, value in found.items()], 5)}"
        for what, found, fault in faults
        if len(found)
    ]
    cause = f"No design that meets the limits was found, so {options.save} was not written. In the nearest,"
    advice = "Check the units of the sizes and limits, offer other sizes, or search for longer."
    if len(faults[0][1]) and not options.junctions:
        advice += " A junction with no customers, such as a pump's inlet, can be left out with --junctions."
    return ModelError(lib.BTX_BAD_ARGUMENT, "\n".join([cause, *lines, advice]))


def _summary(design: Design, result: Result) -> str:
    sizes = design.pipes.groupby("diameter").agg(pipes=("cost", "size"), length=("length", "sum"), cost=("cost", "sum"))
    rows = [(f"{row.Index:g}", str(row.pipes), f"{row.length:,.0f}", f"{row.cost:,.0f}") for row in sizes.itertuples()]
    pressures, fastest = design.junctions["min_pressure"], design.pipes["max_velocity"]
    lines = [
        f"Cost {design.cost:,.2f}",
        f"Lowest pressure {pressures.min():.3f} at junction {pressures.idxmin()}",
        f"Highest velocity {fastest.max():.3f} in pipe {fastest.idxmax()}",
        "",
        words.text_table(("Diameter", "Pipes", "Length", "Cost"), rows, ">>>>"),
        "",
        f"The search ran {result.evaluations:,} designs, and ended {ENDINGS[result.stopped_by]}.",
    ]
    return "\n".join(lines)


def _write_table(path: str, table: Any) -> None:
    files.write_csv(path, [table.index.name, *table.columns], table.itertuples())


def _write_plot(path: str, result: Result) -> None:
    files.write_text(path, result.plot().to_html(config={"displaylogo": False}))


def _as_json(design: Design, result: Result) -> dict[str, Any]:
    answer = {"cost": design.cost, "evaluations": result.evaluations, "stopped_by": result.stopped_by}
    tables = {"pipes": design.pipes, "junctions": design.junctions}
    return answer | {name: table.reset_index().to_dict("records") for name, table in tables.items()}


def _design(options: argparse.Namespace) -> None:
    from .._tables.lists import read_ids
    from ..optimise import PipeSizing, minimise
    from ..optimise._problem import refuse_log

    refuse_log(options.measured)
    text, limits = ModelText.of(options.network), flags.given(options, *LIMITS)
    with BaseProject(text) as project:
        pipes = [pipe for each in options.pipes or () for pipe in read_ids(each, project.link_ids, "link")]
        junctions = [node for each in options.junctions or () for node in read_ids(each, project.node_ids, "node")]
    pressure = dict.fromkeys(junctions, options.min_pressure) or options.min_pressure
    with PipeSizing(text, options.sizes, min_pressure=pressure, pipes=pipes or None, **limits) as problem:
        with progress_bar("Searching") as progress:
            result = minimise(problem, **flags.given(options, *SEARCH), progress=progress)
        design = problem.design(result.x)
    if design.feasible:
        outputs.write(options.save, design.save)
    outputs.write(options.log, _write_table, result.log)
    outputs.write(options.html, _write_plot, result)
    if not design.feasible:
        raise _failure(design, options)
    outputs.write(options.csv, _write_table, design.pipes)
    outputs.answer(options, lambda: _summary(design, result), lambda: _as_json(design, result))


def add_parser(commands: program.Commands) -> None:
    summary = "the cheapest pipe sizes that keep pressures and velocities within limits"
    example = "epanetbtx design town.inp sizes.csv --min-pressure 25 --max-velocity 2 --time-limit 5min --save new.inp"
    parser = program.add_command(commands, "design", summary, example)
    flags.add(parser, "network")
    flags.add(parser, "--epanet")
    parser.add_argument("--measured", help=argparse.SUPPRESS)  # To say why it cannot be used.
    explanation = "a CSV or Excel table of diameter, cost for a unit of length and, if you wish, roughness"
    parser.add_argument("sizes", metavar="SIZES", type=outputs.Input, help=explanation)
    flags.add_required(parser, "--save", "the new sizes")

    limits = parser.add_argument_group("limits, in the model's units and at all times of its run")
    limits.add_argument("--min-pressure", metavar="PRESSURE", type=float, required=True, help="at each junction")
    limits.add_argument("--min-velocity", metavar="VELOCITY", type=float, help="in each sized pipe while it is open")
    limits.add_argument("--max-velocity", metavar="VELOCITY", type=float, help="in each sized pipe")
    for flag, metavar, use in (("--pipes", "LINKS", "size"), ("--junctions", "NODES", "keep the pressure at")):
        explanation = f"{use} only these: {flags.LIST} (default: all)"
        limits.add_argument(flag, metavar=metavar, type=outputs.Input, nargs="+", help=explanation)

    search = parser.add_argument_group("the search")
    search.add_argument("--method", choices=("evolution", "swarm"), help="the optimiser (default: evolution)")
    for flag, metavar, kind, explanation in (
        ("--population", "N", int, "the designs in a generation"),
        ("--generations", "N", int, "stop after so many"),
        ("--patience", "N", int, "stop after so many generations with no improvement"),
        ("--target", "COST", float, "stop at a design that costs no more"),
        ("--penalty", "COST", float, "what a unit of missing pressure or velocity counts as (default: 1e7)"),
    ):
        search.add_argument(flag, metavar=metavar, type=kind, help=explanation)
    flags.add(search, "--time-limit")
    flags.add(search, "--seed", "design")
    flags.add(search, "--threads", formerly="--workers")

    group = flags.add_outputs(parser)
    flags.add(group, "--csv", "a row for each sized pipe")
    group.add_argument("--log", metavar="FILE", type=outputs.Output, help="write a CSV of the generations")
    flags.add(group, "--html", "the convergence plot", formerly="--plot")
    parser.set_defaults(handler=_design)
