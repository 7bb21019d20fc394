"""The page of a fit: where the log's instruments are, and each one's values over time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .._base import StrPath
from .._base.files import write_text
from .._epanet.geometry import read_geometry
from .._flows.rows import Floats
from .._views import frame, maps
from .._views.figures import BLUE, VERMILION, Json
from .._views.frame import Html, tag
from .._views.geometry import Geometry
from .._views.tables import Display
from . import charts, wording
from .comparison import Comparison
from .tables import FitTables

MOST_CELLS = 4_000_000
DIGITS = 4  # Of a chart's height.


def _index(geometry: Geometry, series: Comparison) -> int:
    return geometry.links.index(series.element) if series.quantity.is_of_a_link else geometry.index[series.element]


def _place(geometry: Geometry, series: Comparison) -> complex:
    return complex((geometry.middles if series.quantity.is_of_a_link else geometry.points)[_index(geometry, series)])


def _is_in_conflict(fit: FitTables, series: Comparison) -> bool:
    kinds = ("pump", "closed link", "flow") if series.quantity.is_of_a_link else ("tank",)
    return any(conflict.kind in kinds and conflict.name == series.element for conflict in fit._conflicts)


def _map(fit: FitTables, geometry: Geometry) -> Json:
    notes: dict[bool, dict[int, str]] = {False: defaultdict(str), True: defaultdict(str)}
    for series, row in zip(fit._comparisons, fit._series_rows(), strict=True):
        alone, followed = wording.errors(row)
        note = f"{row.quantity}: off by {followed} {row.unit}".rstrip() + f" (alone {alone})"
        of_its_kind, index = notes[series.quantity.is_of_a_link], _index(geometry, series)
        of_its_kind[index] = f"{of_its_kind[index]}\n{note}".lstrip()
    logged = [_place(geometry, each) for each in fit._comparisons]
    wrong = [_place(geometry, each) for each in fit._comparisons if _is_in_conflict(fit, each)]
    rings = [maps.markers(logged, "Logged", "Log", symbol="circle-open", size=15, color=BLUE, line={"width": 1.6})]
    if wrong:
        look = {"symbol": "diamond-open", "size": 20, "color": VERMILION, "line": {"width": 2.4}}
        rings.append(maps.markers(wrong, "In conflict", "Log", **look))
    return maps.network_map(geometry, over=rings, node_notes=notes[False], link_notes=notes[True])


def _table(display: Display, rows: Sequence[Sequence[str]]) -> Html:
    if not rows:
        return frame.note(display.title)
    return frame.table([each.title for each in display.columns], rows, "".join(each.align for each in display.columns))


def _menu(key: str, label: str, choices: Sequence[str], chosen: int = 0) -> Html:
    options = (tag("option", text, selected=index == chosen) for index, text in enumerate(choices))
    return tag("select", *options, id=key, aria_label=label)


def _panels(fit: FitTables) -> list[Html]:
    series, zones, left_out = wording.series(fit), wording.zones(fit), wording.left_out(fit)
    rows = [[tag("button", row[0], class_="node", data_series=at), *row[1:]] for at, row in enumerate(series.rows)]
    if zones.rows:
        choices = [f"{name}: {mean} ({lowest} to {highest})" for name, _, mean, lowest, highest in zones.rows]
        demand = frame.panel("demand", frame.join(["Demand ", _menu("zone", "Zone", choices)]))
    else:
        demand = frame.panel("no-demand", "Demand", frame.note(zones.title))
    causes = [tag("p", cause, class_="cause") for cause in wording.causes(fit)]
    return [
        frame.panel("errors", "Errors", _table(series, rows), hint="root mean square; for a status, the rows wrong"),
        frame.panel("conflicts", "Conflicts", frame.join(causes or [frame.note(f"{wording.verdict(fit)}.")])),
        demand,
        frame.panel("left-out", "Left out", _table(left_out, left_out.rows)),
    ]


def _scale(series: Comparison) -> float:
    low, high = charts.value_range(series)
    return 10.0 ** (DIGITS - round(math.log10(high - low)))


def _first_series(fit: FitTables) -> int:
    """One in conflict, or else one that was compared."""
    ranks = [(not _is_in_conflict(fit, each), not each.rows.any()) for each in fit._comparisons]
    return ranks.index(min(ranks))


def write_html(fit: FitTables, path: StrPath) -> None:
    geometry, start, comparisons = read_geometry(fit._recipe.text), fit._recipe.start, fit._comparisons
    columns: list[Floats] = [run * _scale(each) for each in comparisons for run in charts.runs_of(each)]
    shown = frame.spread(len(fit._seconds), MOST_CELLS // (len(columns) + len(fit._zones)))
    times = charts.positions(fit._seconds[shown], start)
    figures = {"map": _map(fit, geometry)} | ({"demand": charts.zone_chart(start)} if fit._zones else {})
    menu = _menu("which", "Series", [each.name for each in comparisons], _first_series(fit))
    moves = {"earlier": "Earlier", "later": "Later", "all-times": "All times"}
    zoom = frame.join([*(tag("button", text, id=key) for key, text in moves.items()), " drag across a chart to zoom"])
    series = [
        {"chart": charts.series_chart(each, start), "scale": _scale(each), **maps.xy([_place(geometry, each)])}
        for each in comparisons
    ]

    def packed(values: Sequence[Floats], decimals: int = 0) -> Json | None:
        return frame.packed(np.column_stack(values)[shown], decimals) if values and shown else None

    page = frame.Page(
        kind="Fit to the log",
        geometry=geometry,
        answer=f"{wording.verdict(fit)}.",
        detail=" ".join([f"{wording.extent(fit)}.", *wording.gains(fit)]),
        warnings=fit.notes,
        figures=figures,
        below_map=[frame.panel("series", menu, hint=zoom)],
        panels=_panels(fit),
        rows=f"minmax(0, 5fr) {'minmax(0, 3fr)' if fit._conflicts else 'auto'} minmax(0, 4fr) fit-content(22%)",
        inputs=frame.origin(start, log=fit._log_name),
        settings={"rows shown": f"{len(shown):,} of {len(fit._seconds):,}"},
        units={"values": "the model's", "times": "date and clock time" if start else "hours from the start of the run"},
        data={
            "series": series,
            "isDated": start is not None,
            "times": frame.packed(times[:, None], 0 if start else 5) if shown else None,
            "values": packed(columns),
            "factors": packed([zone.factors for zone in fit._zones], 3),
            "focus": sorted({_index(geometry, each) for each in comparisons if not each.quantity.is_of_a_link}),
        },
        script=(__package__, "fit.js"),
    )
    write_text(path, page.html())
