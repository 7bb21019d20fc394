"""Pressures and deficits on the map."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import Error, StrPath, error, lib, refusal, timing
from .._base.files import write_text
from .._epanet import BaseProject, en, epanet
from .._epanet.geometry import read_geometry
from .._views import frame, geojson, maps
from .._views.figures import BLUE, COOL, INK, MUTED, VERMILION, WARM, Json, axis, figure, for_notebook, time_axis
from .._views.frame import Html, tag
from .._views.geometry import Geometry
from .._views.maps import Style
from ._tables import SETTINGS, DeficitTables

Values: TypeAlias = NDArray[np.float64]

QUANTITIES = {"pressure": "Pressure", "pressure_deficit": "Pressure deficit", "demand_deficit": "Demand deficit"}
RUNS = {False: "Demand-driven", True: "Pressure-driven"}
MOST_TIMES, MOST_CELLS = 700, 700_000
ANY = 1e-300  # The edge between nothing and something.


class Scale(NamedTuple):
    """A value's class is the number of edges that it has reached."""

    title: str
    edges: list[float]
    styles: list[Style]


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= least)


def _ranges(edges: Sequence[float]) -> list[str]:
    return [*(f"{low:g} to {high:g}" for low, high in itertools.pairwise(edges)), f"{edges[-1]:g} or more"]


def _pressure_scale(result: DeficitTables, pressures: Values) -> Scale:
    required, minimum = result.required, result.minimum
    step = _round_step(max(float(np.nanpercentile(pressures, 95)) - required, 1) / 4)
    enough = [required, *(step * (round(required / step) + count) for count in (1, 2))]
    looks = zip(_ranges(enough), (COOL[0], COOL[1], COOL[3]), (5, 6, 7), strict=True)
    styles = [
        Style(f"under {minimum:g}", WARM[4], 12, "x"),
        Style(f"{minimum:g} to {required:g}", WARM[2], 11, "triangle-up"),
        *(Style(label, colour, size, is_quiet=True) for label, colour, size in looks),
    ]
    return Scale(f"Pressure ({result.pressure_unit})", [minimum, *enough], styles)


def _deficit_scale(title: str, lacks: Values) -> Scale:
    some = lacks[lacks > 0]
    step = _round_step(float(np.percentile(some, 90)) / 4) if len(some) else 1.0
    edges = [float(f"{step * count:.6g}") for count in (1, 2, 3)]
    looks = zip([f"under {step:g}", *_ranges(edges)], (WARM[0], *WARM[1:3], WARM[4]), (7, 9, 11, 14), strict=True)
    styles = [Style("none", MUTED, 4, is_quiet=True), *(Style(label, colour, size) for label, colour, size in looks)]
    return Scale(title, [ANY, *edges], styles)


def _scale(quantity: str, runs: Sequence[DeficitTables]) -> Scale:
    """One for all runs and times, so that maps can be compared."""
    result = runs[0]
    if quantity == "pressure":
        return _pressure_scale(result, np.concatenate([run._pressure for run in runs]))
    if quantity == "demand_deficit":
        return _deficit_scale(f"Demand deficit ({result.flow_unit})", np.concatenate([r._demand_deficit for r in runs]))
    lacks = np.concatenate([run._pressure_deficit[run._is_deficient] for run in runs])
    scale = _deficit_scale(f"Pressure deficit ({result.pressure_unit})", lacks)
    scale.styles.append(Style("some, but no demand", MUTED, 7, "circle-open"))
    return scale


def _peak(run: DeficitTables) -> int:
    """The worst period."""
    keys = (-run._seconds, np.where(run._is_deficient, run._pressure_deficit, 0).sum(axis=1))
    return int(np.lexsort((*keys, run._is_deficient.sum(axis=1), run._demand_deficit.sum(axis=1)))[-1])


def _periods(run: DeficitTables, times: Values | float) -> Any:
    """The periods that hold at some times."""
    return np.searchsorted(run._seconds, times, "right") - 1


def _flow(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _answer(run: DeficitTables) -> tuple[str, str]:
    required, peak = f"the required {run.required:g} {run.pressure_unit}", _peak(run)
    ever = int(run._is_deficient.any(axis=0).sum())
    kind = f"{RUNS[run.pressure_driven]} run. "
    if not ever:
        return f"No junction with a demand falls under {required}.", kind + "Every demand is met."
    totals, worst = run.totals.iloc[peak], run.worst
    count, when = int(totals["deficient_nodes"]), timing.label(run._seconds[peak], run._start)
    answer = f"{count:,} {'junction is' if count == 1 else 'junctions are'} under {required}"
    if len(run._seconds) > 1:
        answer = f"At the worst time, {when}, {answer}"
    detail = f"{kind}Deficient at some time: {ever:,} of {len(run._junctions):,} junctions. "
    detail += f"Lowest pressure: {worst['pressure'].iloc[0]:,.2f} {run.pressure_unit} at {worst.index[0]}."
    if not run.pressure_driven:
        return f"{answer}.", f"{detail} Such a run delivers every demand, whatever the pressure."
    unmet = f"{_flow(totals['demand_deficit'])} {run.flow_unit}"
    share = f"{totals['demand_reduction']:.1f}% of {'its' if count == 1 else 'their'} demand"
    return f"{answer}, and {unmet} ({share}) is not delivered.", detail


def _line(name: str, colour: str, row: int, unit: str, dash: str = "solid", shape: str = "hv") -> Json:
    line = {"color": colour, "width": 1.7, "dash": dash, "shape": shape}
    hover = f"{name}: %{{y:,.4~r}} {unit}<extra></extra>"
    return {"name": name, "mode": "lines", "line": line, "yaxis": f"y{row}".removesuffix("1"), "hovertemplate": hover}


def _two_rows(run: DeficitTables, lines: list[Json], upper: Json, lower: Json) -> Json:
    """Two charts over the run's time."""
    across = time_axis(0, run._seconds[-1], run._start) | {"anchor": "y2"}
    if len(run._seconds) == 1:
        shapes = zip(lines, ("circle", "diamond-open", "square-open", "x"), strict=False)
        lines = [line | {"mode": "markers", "marker": {"symbol": shape, "size": 9}} for line, shape in shapes]
        across |= {"range": [-0.01, 0.01]}
    rows = {"yaxis": upper | {"domain": [0.55, 1], "nticks": 4}, "yaxis2": lower | {"domain": [0, 0.45], "nticks": 4}}
    return figure(lines, xaxis=across, margin={"l": 62, "r": 20, "t": 4, "b": 4}, **rows)


def _totals_chart(run: DeficitTables) -> Json:
    totals, hours = run.totals, (run._seconds / 3600).round(5).tolist()
    counts, reduction = totals["deficient_nodes"].tolist(), totals["demand_reduction"].round(3).tolist()
    lines = [
        _line("Deficient nodes", INK, 1, "") | {"x": hours, "y": counts, "fill": "tozeroy", "fillcolor": "#dfe4e9"},
        _line("Demand reduction", VERMILION, 2, "%") | {"x": hours, "y": reduction},
    ]
    upper = axis("nodes", range=[0, max(1.1 * max(counts), 3)])
    return _two_rows(run, lines, upper, axis("%", range=[0, 1.1 * max(reduction) or 100]))


def _series_chart(run: DeficitTables) -> Json:
    """The page fills in a junction's values."""
    pressure, flow = run.pressure_unit, run.flow_unit
    lines = [
        _line("Pressure", BLUE, 1, pressure, shape="linear"),
        _line("Required", VERMILION, 1, pressure, "dash"),
        _line("Demand", MUTED, 2, flow, "dot"),
        _line("Delivered", INK, 2, flow),
    ]
    return _two_rows(run, lines, axis(pressure), axis(flow, rangemode="tozero"))


def _moments(run: DeficitTables, times: Values) -> list[Html]:
    totals = run.totals.iloc[_periods(run, times)]
    return [
        frame.join(
            [
                tag("b", timing.label(time, run._start)),
                " · deficient nodes ",
                tag("b", f"{count:,}"),
                " · demand reduction ",
                tag("b", f"{reduction:.2f}%"),
            ]
        )
        for time, count, reduction in zip(times, totals["deficient_nodes"], totals["demand_reduction"], strict=True)
    ]


def _shown_times(runs: Sequence[DeficitTables]) -> tuple[Values, int]:
    """The times on the slider, and how many there were to choose from. Each run's worst is among them."""
    times = np.unique(np.concatenate([run._seconds for run in runs]))
    most = max(2, min(MOST_TIMES, MOST_CELLS // len(runs[0]._junctions)))
    if len(times) <= most:
        return times, len(times)
    steps = (60 * minutes for minutes in itertools.chain((5, 10, 15, 30, 60, 120, 180), itertools.count(360, 360)))
    regular = np.arange(0, times[-1] + 1, next(step for step in steps if times[-1] / step < most))
    return np.unique([*regular, *(run._seconds[_peak(run)] for run in runs)]), len(times)


def _kept_above_zero(values: Values, decimals: int) -> Json:
    """Rounding must not turn a little into nothing."""
    return frame.packed(np.where(values > 0, np.maximum(values, 10.0**-decimals), values), decimals)


def _run_data(run: DeficitTables, times: Values, decimals: int) -> Json:
    periods = _periods(run, times)
    pressure, rounded = run._pressure[periods], run._pressure[periods].round(2)
    # Nor may it carry a pressure across the required one.
    rounded += 0.01 * ((rounded < run.required).astype(int) - (pressure < run.required))
    return {
        **dict(zip(("answer", "detail"), _answer(run), strict=True)),
        "pressure": frame.packed(rounded, 2),
        "unmet": _kept_above_zero(run._demand_deficit[periods], decimals),
        "moments": _moments(run, times),
        "totals": _totals_chart(run),
    }


def _settings(result: DeficitTables) -> dict[str, str]:
    unit = result.pressure_unit
    with BaseProject(result._text) as project:
        head_error, flow_change = map(project.getoption, (en.EN_HEADERROR, en.EN_FLOWCHANGE))
    return {
        "required pressure": f"{result.required:g} {unit}",
        "minimum pressure": f"{result.minimum:g} {unit}",
        "exponent": f"{result.exponent:g}",
        "head-error limit": f"{head_error:g} in the model's unit" if head_error else "none",
        "flow-change limit": f"{flow_change:g} in the model's unit" if flow_change else "none",
    }


def _geometry(result: DeficitTables) -> Geometry:
    geometry = read_geometry(result._text)
    if not result._junctions:
        raise refusal(f"{geometry.name} has no junctions, so there are no deficits to map")
    return geometry


def _doubts(run: DeficitTables) -> list[str]:
    told = [f"First at {timing.label(at, run._start)}: {epanet().message(code)}" for code, at in run._warnings.items()]
    return [" ".join([f"{RUNS[run.pressure_driven]} run.", *told])] * bool(told)


def write_html(result: DeficitTables, other: DeficitTables | Error, path: StrPath) -> None:
    """`other` is the run of the other kind, or why there is none."""
    geometry, runs, doubts = _geometry(result), [result], []
    if isinstance(other, Error):
        doubts.append(f"There is no {RUNS[not result.pressure_driven].lower()} run to compare: {other.message}")
    else:
        runs.append(other)
    doubts += [doubt for run in runs for doubt in _doubts(run)] + list(result._conflicts)
    times, available = _shown_times(runs)
    peak, pressure, flow = _peak(result), result.pressure_unit, result.flow_unit
    demand = result._demand[_periods(result, times)]
    usual = float(np.median(demand[demand > 0])) if (demand > 0).any() else 1
    decimals = int(np.clip(2 - math.floor(math.log10(usual)), 2, 8))
    scales = {quantity: _scale(quantity, runs) for quantity in QUANTITIES}
    layers = {name: maps.layer(geometry, scale.title, scale.styles) for name, scale in scales.items()}
    first = "pressure_deficit" if result._is_deficient.any() else "pressure"
    kinds = {name: name for kind, name in RUNS.items() if any(run.pressure_driven == kind for run in runs)}
    columns = {"Pressure": pressure, "Pressure deficit": pressure, "Demand": flow, "Demand deficit": flow}
    answer, detail = _answer(result)
    page = frame.Page(
        kind="Pressure deficits",
        geometry=geometry,
        answer=answer,
        detail=detail,
        warnings=doubts,
        figures={"map": maps.network_map(geometry, over=layers[first]), "series": _series_chart(result)},
        switches=[
            frame.switch("quantity", "Quantity on the map", QUANTITIES, first),
            frame.switch("run", "Demand model", kinds, RUNS[result.pressure_driven]),
        ],
        below_map=[frame.slider("Time", len(times), int(np.searchsorted(times, result._seconds[peak])))],
        panels=[
            frame.panel("totals", "Whole network", hint="reduction is the unmet part of the deficient nodes' demand"),
            frame.panel("series", "Junction", hint="click another on the map"),
            frame.panel(
                "history",
                "Junction",
                frame.table(["Time", *(f"{name} ({unit})" for name, unit in columns.items())], [], "<>>>>"),
                half=True,
            ),
            frame.panel(
                "deficient", "Deficient now", frame.table(["Junction", f"Deficit ({pressure})"], [], "<>"), half=True
            ),
        ],
        rows="1fr 1fr 1fr",
        inputs=frame.origin(result._start, log=result._log.name if result._log else None),
        settings=_settings(result) | {"times shown": f"{len(times):,} of {available:,}"},
        units={"pressure": pressure, "flow": flow, **frame.time_unit(result._start)},
        data={
            "runs": {RUNS[run.pressure_driven]: _run_data(run, times, decimals) for run in runs},
            "demand": _kept_above_zero(demand, decimals),
            "required": result.required,
            "hours": (times / 3600).tolist(),
            "labels": [timing.label(time, result._start) for time in times],
            "quantities": {name: {"edges": scale.edges, "layer": layers[name]} for name, scale in scales.items()},
            "noteLines": [f"{name} # {unit}" for name, unit in columns.items()],
            "flowDecimals": decimals,
            "firstJunction": int(np.lexsort((result._pressure[peak], result._demand[peak] <= 0))[0]),
        },
        script=(__package__, "deficits.js"),
    )
    write_text(path, page.html())


def plot(result: DeficitTables, quantity: str, at: timing.Time | None) -> Any:
    if quantity not in QUANTITIES:
        raise refusal(f"{quantity!r} cannot be mapped", f"Choose from {', '.join(QUANTITIES)}.")
    geometry, end = _geometry(result), result._seconds[-1]
    time = result._seconds[_peak(result)] if at is None else timing.moment(at, result._start)
    if time < 0 or 0 < end < time:
        raise error(lib.BTX_BAD_TIME, f"{at} is outside the run, which ends at {timing.label(end, result._start)}", "")
    period, scale = _periods(result, time), _scale(quantity, [result])
    values = getattr(result, f"_{quantity}")[period]
    classes = np.full(len(geometry.nodes), -1)
    classes[: len(values)] = (values[:, None] >= scale.edges).sum(axis=1)
    if quantity == "pressure_deficit":
        classes[np.flatnonzero((values > 0) & (result._demand[period] <= 0))] = len(scale.styles) - 1
    notes = {node: f"{scale.title}: {value:.5g}" for node, value in enumerate(values)}
    drawn = maps.network_map(geometry, over=maps.layer(geometry, scale.title, scale.styles, classes), node_notes=notes)
    when = timing.label(time, result._start)
    return for_notebook(drawn, f"{QUANTITIES[quantity]} at {when}, {RUNS[result.pressure_driven].lower()}")


def write_geojson(result: DeficitTables, path: StrPath, crs: str | int | None) -> None:
    geometry, junctions = _geometry(result), result._extremes()
    others = [None] * (len(geometry.nodes) - len(result._junctions))
    about = {"result": "deficits", **{name: getattr(result, name) for name in SETTINGS}}
    geojson.write_geojson(path, geometry, crs, about, {k: [*v.tolist(), *others] for k, v in junctions.items()}, {})
