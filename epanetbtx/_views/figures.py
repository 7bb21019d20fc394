"""What all figures share. They are plain data for Plotly, drawn as SVG: WebGL is often missing, and prints badly."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from datetime import datetime
from typing import Any, TypeAlias

from .._base import timing
from .._base.lazy import graph_objects

Json: TypeAlias = dict[str, Any]

INK, MUTED, RULE, PIPE = "#1b2733", "#566573", "#e3e8ed", "#b4bec8"
# From Okabe and Ito's palette for colour-blind readers.
BLUE, SKY, ORANGE, VERMILION, GREEN = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#009e73"
PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", SKY)
# Each ramp darkens steadily, so it also reads in grey.
WARM = ("#fcd270", "#f79b3e", "#e0592a", "#ab1f3a", "#5c0a3d")
COOL = ("#a5d2ec", "#62addb", "#2a83c0", "#11599b", "#0a2f63")
FONT = "'Segoe UI', 'Helvetica Neue', Arial, sans-serif"
TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


def plain(text: str) -> str:
    """A user's text for a figure, where Plotly would read tags and templates, and a notebook TeX."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def percent(share: float) -> str:
    """Never 0% or 100% for what is merely close."""
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - 1e-9:
        return ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.0995 or 0.99 < share <= 0.999 else f"{share:.0%}"


def figure(data: Sequence[Json], **layout: Any) -> Json:
    common = {
        "font": {"family": FONT, "size": 11, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 8, "t": 4, "b": 4},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": MUTED, "font": {"color": INK, "size": 12}, "align": "left"},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    }
    return {"data": list(data), "layout": common | layout}


def axis(title: str = "", **more: Any) -> Json:
    named = {"title": {"text": title, "standoff": 6, "font": {"size": 11, "color": MUTED}}} if title else {}
    return {
        "gridcolor": RULE,
        "zeroline": False,
        "automargin": True,
        "ticklabelstandoff": 3,
        "fixedrange": True,
        **named,
        **more,
    }


def time_axis(first: float, last: float, start: datetime | None) -> Json:
    """For values in hours. The ticks are written as times are everywhere else. `first` and `last` are seconds."""
    span, most = max(last - first, 60), 5 if start else 7
    step = next((60 * step for step in TICK_MINUTES if 60 * step * most >= span), 86400 * int(span / 86400 / most + 1))
    ticks = range(-int(-first // step) * step, int(last) + 1, step)
    labels = list(map(timing.clock, ticks))
    if start:
        dates = [timing.date_at(tick, start) for tick in ticks]
        is_new_day = [index == 0 or date.day != dates[index - 1].day for index, date in enumerate(dates)]
        labels = [date.strftime("%d %b " * is_new + "%H:%M") for date, is_new in zip(dates, is_new_day, strict=True)]
    return axis(range=[first / 3600, (first + span) / 3600], tickvals=[tick / 3600 for tick in ticks], ticktext=labels)


def for_notebook(drawn: Json, title: str, beside: Json | None = None) -> Any:
    """A map as a `plotly.graph_objects.Figure`, with a chart to its right."""
    lines = textwrap.wrap(title, 100)
    heading = {"text": "<br>".join(map(plain, lines)), "x": 0.01, "y": 0.96, "yanchor": "top", "font": {"size": 14}}
    result = graph_objects.Figure(drawn)
    result.update_layout(template="none", title=heading, margin={"t": 36 + 18 * len(lines), "b": 16}, height=560)
    if beside:
        result.add_traces([trace | {"xaxis": "x2", "yaxis": "y2", "legend": "legend2"} for trace in beside["data"]])
        result.update_layout(
            legend={"x": 0, "xanchor": "right"},
            xaxis={"domain": [0, 0.6]},
            xaxis2=beside["layout"]["xaxis"] | {"domain": [0.7, 0.98], "anchor": "y2"},
            yaxis2=beside["layout"]["yaxis"] | {"domain": [0.25, 0.8], "anchor": "x2"},
            legend2={"orientation": "h", "x": 0.7, "y": 0.8, "yanchor": "bottom"},
            barmode="stack",
        )
    return result
