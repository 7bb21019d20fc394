"""epanetbtx deficits"""

from __future__ import annotations

import argparse
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from .._base import files, progress_bar, refusal, timing, words
from .._terminal import flags, outputs, program

if TYPE_CHECKING:
    from epanetbtx.pressure import Deficits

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
        return timing.label(row["hour"] * 3600, result._start)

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
            timing.clock(row["deficient_hours"] * 3600),
        )
        for row in worst[:MOST_ROWS]
    ]
    width = len(header) - (len(result._seconds) == 1)  # A single solution lasts no time.
    lines += ["", words.text_table(header[:width], [row[:width] for row in rows], "<>>>>>"[:width])]
    if len(worst) > MOST_ROWS:
        lines.append(f"and {len(worst) - MOST_ROWS} more; --csv or --json lists them all")
    return "\n".join(lines)


def _write_totals(path: str, result: Deficits) -> None:
    totals, units = _totals(result), {"demand_deficit": f" ({result.flow_unit})", "demand_reduction": " (%)"}
    files.write_csv(path, [name + units.get(name, "") for name in totals[0]], map(dict.values, totals))


def _deficits(options: argparse.Namespace) -> None:
    from epanetbtx.pressure import deficits

    from ..pressure._tables import SETTINGS

    if options.format and options.save is None:
        raise refusal("--format needs --save")
    settings = flags.given(options, *SETTINGS, "head_error", "flow_change", "start")
    model = nullcontext(options.network) if flags.log_of(options) is None else flags.open_network(options)
    with model as source, progress_bar("Solving") as progress:
        result = deficits(source, **settings, progress=progress)
    outputs.write(options.csv, result.to_csv)
    outputs.write(options.totals, _write_totals, result)
    outputs.write(options.save, result.save_model, version=options.format or "2.2")
    outputs.write(options.html, result.to_html)
    outputs.write(options.geojson, result.to_geojson, crs=options.crs)
    used = {name: getattr(result, name) for name in SETTINGS}
    outputs.answer(
        options,
        lambda: _summary(result, options.required is not None),
        lambda: used | {"totals": _totals(result), "worst": _worst(result)},
    )


def add_parser(commands: program.Commands) -> None:
    summary = "where and when pressure falls short, and the demand that goes unmet"
    example = "epanetbtx deficits town.inp --pressure-driven --required 45 --csv deficits.csv"
    parser = program.add_command(commands, "deficits", summary, example)
    flags.add_network(parser, hydraulics=False)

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

    group = flags.add_outputs(parser, maps=True)
    flags.add(group, "--csv", "a row for each time and junction")
    group.add_argument("--totals", metavar="FILE", type=outputs.Output, help="write a CSV of each time's totals")
    flags.add(group, "--save", "these settings")
    group.add_argument("--format", choices=("2.2", "2.0"), help="the EPANET version to save for (default: 2.2)")
    parser.set_defaults(handler=_deficits)
