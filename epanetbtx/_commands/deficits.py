"""epanetbtx deficits"""

from __future__ import annotations

import argparse
import json
import os
from typing import TYPE_CHECKING, Any

from .. import _files, _terminal, _times
from .._native import error, lib
from .._pages import options as map_options

if TYPE_CHECKING:
    from ..pressure import Deficits

MOST_ROWS = 10


def _totals(result: Deficits) -> list[dict[str, Any]]:
    header, times = result._time_columns()
    rows = result.totals.to_dict("records")
    return [dict(zip(header, time, strict=True)) | row for time, row in zip(times, rows, strict=True)]


def _worst(result: Deficits) -> list[dict[str, Any]]:
    header, times = result._time_columns()
    table, index = result.worst, result._time_index()
    periods = index.get_indexer(table.pop(index.name))
    rows = table.reset_index().to_dict("records")
    return [row | dict(zip(header, times[period], strict=True)) for row, period in zip(rows, periods, strict=True)]


def _summary(result: Deficits, is_required_given: bool) -> str:
    pressure, flow = result.pressure_unit, result.flow_unit
    title = f"Demand-driven run: required pressure {result.required:g} {pressure}"
    if result.pressure_driven:
        title = title.replace("Demand", "Pressure") + f", minimum {result.minimum:g}, exponent {result.exponent:g}"
    worst = _worst(result)
    if not worst:
        hint = "" if is_required_given else " That is the model's own; set it with --required."
        return f"{title}\n\nNo junction with a demand is ever under the required pressure.{hint}"

    def when(row: dict[str, Any]) -> str:
        return _times.label(row["hour"] * 3600, result._start)

    peak = max(_totals(result), key=lambda row: (row["demand_deficit"], row["deficient_nodes"]))
    lines = [title, f"Worst at {when(peak)}: deficient nodes {peak['deficient_nodes']}"]
    if result.pressure_driven:
        lines[1] += f", demand deficit {peak['demand_deficit']:.4g} {flow}"
        lines[1] += f", demand reduction {peak['demand_reduction']:.2f}%"
    header = (
        "Junction",
        f"Lowest ({pressure})",
        "At",
        f"Deficit ({pressure})",
        f"Most unmet ({flow})",
        "Deficient for",
    )
    rows = [
        (
            row["junction"],
            f"{row['pressure']:.2f}",
            when(row),
            f"{row['pressure_deficit']:.2f}",
            f"{row['demand_deficit']:.4g}",
            _times.clock(row["deficient_hours"] * 3600),
        )
        for row in worst[:MOST_ROWS]
    ]
    width = len(header) - (len(result._seconds) == 1)  # A single solution lasts no time.
    lines += ["", _terminal.table(header[:width], [row[:width] for row in rows], "<>>>>>"[:width])]
    if len(worst) > MOST_ROWS:
        lines.append(f"and {len(worst) - MOST_ROWS} more; --csv or --json lists them all")
    return "\n".join(lines)


def _check_outputs(options: argparse.Namespace) -> None:
    outputs = [path for path in (options.csv, options.totals, options.save) if path is not None]
    if "-" in outputs:
        raise error(
            lib.BTX_BAD_ARGUMENT, "deficits writes its tables and model to files, not to -", "Use --json to print."
        )
    for path in outputs:
        _files.refuse_to_overwrite(path, options.network)
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise error(lib.BTX_BAD_ARGUMENT, "two outputs have the same name", "Give each file a name of its own.")
    map_options.check(options, [options.network], outputs)
    if options.format and options.save is None:
        raise error(lib.BTX_BAD_ARGUMENT, "--format needs --save", "")


def _deficits(options: argparse.Namespace) -> None:
    from ..pressure import deficits
    from ..pressure._result import SETTINGS

    _check_outputs(options)
    settings = {name: getattr(options, name) for name in (*SETTINGS, "head_error", "flow_change", "start")}
    with _terminal.progress("Solving") as progress:
        result = deficits(options.network, **settings, progress=progress)
    if options.csv is not None:
        result.to_csv(options.csv)
    if options.totals is not None:
        totals = _totals(result)
        units = {"demand_deficit": f" ({result.flow_unit})", "demand_reduction": " (%)"}
        _files.write_csv(options.totals, [name + units.get(name, "") for name in totals[0]], map(dict.values, totals))
    if options.save is not None:
        result.save_model(options.save, version=options.format or "2.2")
    if options.html is not None:
        result.to_html(options.html)
    if options.geojson is not None:
        result.to_geojson(options.geojson, crs=options.crs)
    if options.json:
        answer = {name: getattr(result, name) for name in SETTINGS}
        print(json.dumps(answer | {"totals": _totals(result), "worst": _worst(result)}))
    else:
        print(_summary(result, options.required is not None))


def add_parser(commands: _terminal.Commands) -> None:
    summary = "where and when pressure falls short, and the demand that goes unmet"
    example = "epanetbtx deficits town.inp --pressure-driven --required 45 --csv deficits.csv"
    parser = _terminal.add_command(commands, "deficits", summary, example)
    parser.add_argument("network", metavar="NET.inp")

    run = parser.add_argument_group("the run (default: as the model has it)")
    kind = run.add_mutually_exclusive_group()
    for flag, is_driven, explanation in (
        ("--pressure-driven", True, "deliver less where the pressure is low"),
        ("--demand-driven", False, "deliver every demand, whatever the pressure"),
    ):
        kind.add_argument(flag, dest="pressure_driven", action="store_const", const=is_driven, help=explanation)
    for flag, metavar, explanation in (
        ("--required", "PRESSURE", "the pressure that a full supply needs"),
        ("--minimum", "PRESSURE", "the pressure at which supply stops"),
        ("--exponent", "NUMBER", "the power law between the two"),
        ("--head-error", "LENGTH", "the largest head-loss error of a solution, in the model's feet or metres"),
        ("--flow-change", "FLOW", "the largest change of a flow in a solution's last trial"),
    ):
        run.add_argument(flag, metavar=metavar, type=float, help=explanation)
    run.add_argument("--pressure-unit", metavar="UNIT", help="psi, kPa, m, bar or ft, for options and results")
    run.add_argument("--flow-unit", metavar="UNIT", help="such as gpm, L/s or m3/h, for options and results")

    _terminal.add_start(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--csv", metavar="FILE", help="write a row for each time and junction")
    parser.add_argument("--totals", metavar="FILE", help="write the network's figures as CSV, a row for each time")
    parser.add_argument("--save", metavar="OUT.inp", help="save the model with these settings")
    parser.add_argument("--format", choices=("2.2", "2.0"), help="the EPANET version to save for (default: 2.2)")
    map_options.add(parser)
    parser.set_defaults(handler=_deficits)
