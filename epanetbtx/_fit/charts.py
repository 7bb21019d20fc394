"""Charts over time of a logged series, and of a zone's demand."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import error, lib, timing, words
from .._base.lazy import graph_objects
from .._flows.rows import Floats
from .._logs.logged import Quantity
from .._views.figures import BLUE, INK, MUTED, ORANGE, VERMILION, Json, axis, figure, plain
from .comparison import Comparison
from .tables import FitTables

MOST_MARKERS, MOST_LEFT_OUT = 200, 2000
STEPPED = (Quantity.STATUS, Quantity.SPEED, Quantity.SETTING, Quantity.DEMAND)


def positions(seconds: ArrayLike, start: datetime | None) -> Floats:
    """Hours, or the milliseconds from 1970 to the local date and clock time."""
    times: Floats = np.asarray(seconds, float)
    if start is None:
        return times / 3600
    return np.array([1000 * timing.date_at(time, start).replace(tzinfo=UTC).timestamp() for time in times.tolist()])


def _on_axis(seconds: ArrayLike, start: datetime | None) -> list[Any]:
    """Dates go as text: Plotly would move a number into the reader's time zone. fit.js does the same."""
    times = positions(seconds, start)
    return list(
        (times.round().astype("datetime64[ms]").astype("datetime64[s]").astype(str) if start else times).tolist()
    )


def _over_time(lines: list[Json], upright: Json, start: datetime | None, **layout: Any) -> Json:
    """Plotly chooses the ticks, as a reader zooms from a year to an hour."""
    dated = {"type": "date", "hoverformat": "%Y-%m-%d %H:%M"}
    across = axis(fixedrange=False, **(dated if start else {"ticksuffix": " h", "hoverformat": ",.2~f"}))
    margin = {"l": 56, "r": 16, "t": 4, "b": 4}
    return figure(lines, xaxis=across, yaxis=upright, hovermode="x unified", margin=margin, **layout)


def _line(name: str, colour: str, width: float, is_stepped: bool) -> Json:
    line = {"color": colour, "width": width, "shape": "hv" if is_stepped else "linear"}
    return {"name": name, "mode": "lines", "line": line, "hovertemplate": "%{y:,.5~r}"}


def runs_of(series: Comparison) -> list[Floats]:
    """In the order of the chart's lines."""
    return [series.alone, series.followed, series.logged]


def value_range(series: Comparison) -> tuple[float, float]:
    values = np.concatenate(runs_of(series))
    if not len(values := values[~np.isnan(values)]):
        values = series.left_out.values
    low, high = float(values.min()), float(values.max())
    room = 0.08 * max(high - low, 1e-3 * abs(high)) or 1
    return low - room, high + room


def series_chart(series: Comparison, start: datetime | None) -> Json:
    """Its first three lines have no values yet."""
    is_stepped, (low, high) = series.quantity in STEPPED, value_range(series)
    dots = {"mode": "lines+markers", "marker": {"size": 4, "maxdisplayed": MOST_MARKERS}}
    lines = [
        _line("Model alone", ORANGE, 1.3, is_stepped),
        _line("Followed, before each correction", BLUE, 2.2, is_stepped),
        _line("Logged", INK, 0.8, is_stepped) | dots,
    ]
    if count := len(series.left_out.values):
        shown = slice(None, None, -(-count // MOST_LEFT_OUT))
        values = series.left_out.values[shown]
        lines.append(
            {
                "name": "Left out",
                "mode": "markers",
                "marker": {"symbol": "x", "size": 8, "color": VERMILION},
                "x": _on_axis(series.left_out.seconds[shown], start),
                "y": np.clip(values, low, high).tolist(),  # A value of 9999 would flatten the rest.
                "text": [f"{value:g}" for value in values],
                "hovertemplate": "%{text}",
                "cliponaxis": False,
            }
        )
    ticks: Json = {"tickvals": [0, 1], "ticktext": ["closed", "open"]} if series.quantity is Quantity.STATUS else {}
    return _over_time(lines, axis(series.unit, range=[low, high], **ticks), start)


def zone_chart(start: datetime | None) -> Json:
    """Its line has no values yet."""
    own = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 1}
    shapes = [own | {"line": {"color": MUTED, "width": 1, "dash": "dot"}}]
    lines = [_line("Demand factor", BLUE, 1.3, True)]
    return _over_time(lines, axis("\N{MULTIPLICATION SIGN} the model's", rangemode="tozero"), start, shapes=shapes)


def plot(fit: FitTables, name: str) -> Any:
    start, zones = fit._recipe.start, {zone.name: zone for zone in fit._zones}
    series = {each.name: each for each in fit._comparisons}
    if isinstance(name, str) and name in series:
        chart, runs = series_chart(series[name], start), runs_of(series[name])
    elif isinstance(name, str) and name in zones:
        chart, runs = zone_chart(start), [zones[name].factors]
    else:
        advice = f"Choose from {words.some_of([*series, *zones])}."
        raise error(lib.BTX_BAD_ARGUMENT, f"{fit._log_name} has no series or zone {name!r}", advice)
    times = _on_axis(fit._seconds, start)
    for line, values in zip(chart["data"], runs, strict=False):
        line |= {"x": times, "y": values}
    title = {"text": plain(name), "x": 0.01, "font": {"size": 14}}
    return graph_objects.Figure(chart).update_layout(template="none", title=title, margin={"t": 64}, height=380)
