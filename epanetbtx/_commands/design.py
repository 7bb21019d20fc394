"""epanetbtx design"""

from __future__ import annotations

import argparse
import json
import os
from typing import TYPE_CHECKING, Any

from .. import _files, _terminal
from .._errors import ModelError
from .._native import error, lib
from .._terminal import some_of

if TYPE_CHECKING:
    from ..optimise import Design, Result

LIMITS = ("min_velocity", "max_velocity", "pipes", "penalty", "workers")
SEARCH = ("method", "seed", "population", "generations", "patience", "target", "time_limit")
ENDINGS = {
    "converged": "when fresh starts found nothing better",
    "generations": "at its last generation",
    "patience": "when it no longer improved",
    "target": "at the target",
    "time_limit": "at the time limit",
}


def _given(options: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _check_outputs(options: argparse.Namespace) -> None:
    """Before the search, which may be long."""
    outputs = list(_given(options, ("output", "csv", "log", "plot")).values())
    for path in outputs:
        _files.refuse_to_overwrite(path, options.network, options.sizes)
        target = os.path.realpath(path)
        if os.path.isdir(target) or not os.access(path if os.path.exists(path) else os.path.dirname(target), os.W_OK):
            raise error(lib.BTX_CANNOT_WRITE, f"{path} cannot be written", "Check its name, folder and permissions.")
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise error(lib.BTX_BAD_ARGUMENT, "two outputs have the same name", "Give each file a name of its own.")


def _failure(design: Design, options: argparse.Namespace) -> ModelError:
    pressures, slowest, fastest = design.junctions["min_pressure"], *(design.pipes[name] for name in LIMITS[:2])
    faults = (
        ("pressure", pressures[pressures < options.min_pressure].sort_values(), "too low at"),
        ("velocity", slowest[slowest < (options.min_velocity or 0)].sort_values(), "too low in"),
        ("velocity", fastest[fastest > (options.max_velocity or 1e300)].sort_values(ascending=False), "too high in"),
    )
    lines = [
        f"  the {what} is {fault} {some_of([f'{name} ({value:.4g})' for name, value in found.items()], 5)}"
        for what, found, fault in faults
        if len(found)
    ]
    cause = f"No design that meets the limits was found, so {options.output} was not written. In the nearest,"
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
        _terminal.table(("Diameter", "Pipes", "Length", "Cost"), rows, ">>>>"),
        "",
        f"The search ran {result.evaluations:,} designs, and ended {ENDINGS[result.stopped_by]}.",
    ]
    return "\n".join(lines)


def _write_table(path: str, table: Any) -> None:
    _files.write_csv(path, [table.index.name, *table.columns], table.itertuples())


def _design(options: argparse.Namespace) -> None:
    from ..optimise import PipeSizing, minimise

    _check_outputs(options)
    pressure = dict.fromkeys(options.junctions, options.min_pressure) if options.junctions else options.min_pressure
    with PipeSizing(options.network, options.sizes, min_pressure=pressure, **_given(options, LIMITS)) as problem:
        result = minimise(problem, **_given(options, SEARCH), progress=True)
        design = problem.design(result.x)
    if design.feasible:
        design.save(options.output)
    if options.log is not None:
        _write_table(options.log, result.log)
    if options.plot is not None:
        _files.write_text(options.plot, result.plot().to_html(config={"displaylogo": False}))
    if not design.feasible:
        raise _failure(design, options)
    if options.csv is not None:
        _write_table(options.csv, design.pipes)
    if options.json:
        answer = {"cost": design.cost, "evaluations": result.evaluations, "stopped_by": result.stopped_by}
        tables = {"pipes": design.pipes, "junctions": design.junctions}
        print(json.dumps(answer | {name: table.reset_index().to_dict("records") for name, table in tables.items()}))
    else:
        print(_summary(design, result))


def add_parser(commands: _terminal.Commands) -> None:
    summary = "the cheapest pipe sizes that keep pressures and velocities within limits"
    example = "epanetbtx design town.inp sizes.csv sized.inp --min-pressure 25 --max-velocity 2 --time-limit 5min"
    parser = _terminal.add_command(commands, "design", summary, example)
    parser.add_argument("network", metavar="NET.inp")
    explanation = "a CSV or Excel table of diameter, cost for a unit of length and, if you wish, roughness"
    parser.add_argument("sizes", metavar="SIZES", help=explanation)
    parser.add_argument("output", metavar="OUT.inp", help="where to write the sized model")

    limits = parser.add_argument_group("limits, in the model's units and at all times of its run")
    limits.add_argument("--min-pressure", metavar="PRESSURE", type=float, required=True, help="at each junction")
    limits.add_argument("--min-velocity", metavar="VELOCITY", type=float, help="in each sized pipe while it is open")
    limits.add_argument("--max-velocity", metavar="VELOCITY", type=float, help="in each sized pipe")
    limits.add_argument("--pipes", metavar="ID", nargs="+", help="size only these (default: all)")
    limits.add_argument("--junctions", metavar="ID", nargs="+", help="keep the pressure only at these (default: all)")

    search = parser.add_argument_group("the search")
    search.add_argument("--method", choices=("evolution", "swarm"), help="the optimiser (default: evolution)")
    for flag, metavar, kind, explanation in (
        ("--seed", "N", int, "the same seed gives the same design (default: 0)"),
        ("--population", "N", int, "the designs in a generation"),
        ("--generations", "N", int, "stop after so many"),
        ("--patience", "N", int, "stop after so many generations with no improvement"),
        ("--target", "COST", float, "stop at a design that costs no more"),
        ("--time-limit", "TIME", str, "stop after so long, such as 30s or 5min; a plain number is hours"),
        ("--penalty", "COST", float, "what a unit of missing pressure or velocity counts as (default: 1e7)"),
        ("--workers", "N", int, "the most threads to use (default: one for each core)"),
    ):
        search.add_argument(flag, metavar=metavar, type=kind, help=explanation)

    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--csv", metavar="FILE", help="write a row for each sized pipe")
    parser.add_argument("--log", metavar="FILE", help="write a row for each generation, as CSV")
    parser.add_argument("--plot", metavar="FILE.html", help="write the convergence plot")
    parser.set_defaults(handler=_design)
