"""A forecast on the incident page: the plume through time, the warned area, and the list to notify."""

from __future__ import annotations

import numpy as np

from epanetbtx._internal import MUTED, WARM, Geometry, Html, Json, Style, frame, maps, timing

from .._ranking.rows import chance
from .._response.forecast import Forecast
from .._response.risks import amount
from .charts import short_time

EDGES = (0.01, 0.1, 0.33, 0.67, 0.9)
BY_CHANCE = (
    Style("under 1%", MUTED, 4, is_quiet=True),
    *map(Style, ("1 to 10%", "10 to 33%", "33 to 67%", "67 to 90%", "90% or more"), WARM, (6, 7.5, 9, 10.5, 12)),
)
TITLE = "Chance of being<br>contaminated"
WARNED = "#f6e3c5"
MOST_FRAMES = 73


def warned_area(geometry: Geometry, forecast: Forecast) -> list[Json]:
    """A patch under each warned node, and a band under each link that joins two of them."""
    is_warned, width = np.isin(geometry.nodes, forecast.warn), 22 * maps.shrink(geometry) ** 2
    links = np.flatnonzero(is_warned[geometry.ends].all(axis=1)).tolist()
    band = maps.lines(geometry, links, "Warned", "Response", WARNED, width) | {"showlegend": False}
    patches = maps.markers(geometry.points[is_warned], "Warned area", "Response", size=width, color=WARNED)
    return [band, patches | {"legendrank": 1200}]


def frames(geometry: Geometry, forecast: Forecast) -> Json:
    """Each has the highest chance since the one before, so that no short plume falls between two."""
    outlook = forecast._outlook
    ends = np.array(frame.spread(len(outlook.cells), MOST_FRAMES))
    chances = np.maximum.reduceat(forecast._above, np.append(0, ends[:-1] + 1), axis=1).T
    seconds = (ends + outlook.cells.start + 1) * outlook.step
    return {
        "chances": frame.packed(chances, 2),
        "hours": (seconds / 3600).tolist(),
        "labels": [timing.label(each, forecast._start) for each in seconds.tolist()],
        "now": min(int(np.searchsorted(seconds, outlook.now)), len(ends) - 1),
        "edges": EDGES,
        "layer": maps.layer(geometry, TITLE, BY_CHANCE),
        "focus": [geometry.index[node] for node in forecast.warn],
    }


def panel(geometry: Geometry, forecast: Forecast, *, half: bool) -> Html:
    rows = [
        [
            frame.node_button(geometry, geometry.index[row.node]),
            chance(row.probability),
            short_time(row.earliest_hour, forecast._start),
            "later" if row.clear_hour is None else short_time(row.clear_hour, forecast._start),
            amount(row.people),
        ]
        for row in forecast.nodes
        if row.warn
    ]
    header = ["Node", "Chance", "Earliest", *["Clear by", "People"] * (not half)]
    table = frame.table(header, [row[: len(header)] for row in rows], "<>>>>"[: len(header)])
    hint = f"up to {short_time(forecast.until_hour, forecast._start)}"
    return frame.panel("warn", "Whom to warn", table if rows else frame.note("Nobody."), hint=hint, half=half)
