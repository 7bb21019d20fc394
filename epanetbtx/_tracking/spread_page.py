"""A spread on the map: the nodes that the water reaches, by travel time or by share."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import StrPath, timing
from .._base.files import write_text
from .._epanet.geometry import read_geometry
from .._views import frame, geojson, maps
from .._views.figures import COOL, MUTED, WARM, Json, for_notebook, percent
from .._views.frame import Html
from .._views.geometry import Geometry
from .arrivals import Arrival, Destinations, litres_text
from .page import SHARE_EDGES, SHARE_LABELS, star

COLOURINGS = {"shortest_hours": "Travel time", "peak_share": "Peak share", "mean_share": "Mean share"}
HOUR_EDGES = ((0.25, 0.5, 1, 2), (1, 2, 4, 8), (2, 6, 12, 24), (6, 12, 24, 48), (24, 48, 96, 168))
SIZES = (6, 7, 8, 9, 10)


def _answer(spread: Destinations) -> str:
    others = [row for row in spread.arrivals if row.node != spread.node]
    subject = f"The water that leaves {spread._leaving()} reaches"
    if not others:
        return f"{subject} no other node by {spread._label(spread._until)}."
    count = f"{len(others):,} other nodes, the last" if len(others) > 1 else "one other node,"
    return f"{subject} {count} after {timing.hours_text(others[-1].shortest_hours)}."


def _time_classes(hours: Sequence[float]) -> tuple[Sequence[float], list[str]]:
    """Edges that leave at most a quarter of the nodes in the last class, and their labels."""
    late = np.percentile(hours or [0], 75)
    edges = next((each for each in HOUR_EDGES if each[-1] >= late), HOUR_EDGES[-1])
    texts = [timing.hours_text(edge) for edge in edges]
    between = (f"{low} to {high}" for low, high in itertools.pairwise(texts))
    return edges, [f"under {texts[0]}", *between, f"{texts[-1]} or more"]


def _layer(geometry: Geometry, spread: Destinations, field: str) -> list[Json]:
    values = [getattr(row, field) for row in spread.arrivals]
    if field == "shortest_hours":
        edges, labels = _time_classes(values)
        styles = list(map(maps.Style, labels, WARM[::-1], SIZES[::-1]))
    else:
        edges, styles = SHARE_EDGES, list(map(maps.Style, SHARE_LABELS, COOL, SIZES))
    classes = np.full(len(geometry.nodes), len(styles))
    classes[[geometry.index[row.node] for row in spread.arrivals]] = np.searchsorted(edges, values, "right")
    *reached, rest = maps.layer(
        geometry, COLOURINGS[field], [*styles, maps.Style("Not reached", MUTED, 3.5, is_quiet=True)], classes
    )
    return [rest, *reached]


def _note(spread: Destinations, row: Arrival) -> str:
    first, last = (spread._label(60 * round(60 * hour)) for hour in (row.first_hour, row.last_hour))
    return (
        f"from {first} to {last}, after {timing.hours_text(row.shortest_hours)}\n"
        f"{percent(row.peak_share)} of its water at the peak, and {percent(row.mean_share)} in the mean\n"
        f"{litres_text(row.drawn_litres)} L drawn"
    )


def _boxes(geometry: Geometry, spread: Destinations) -> list[Json]:
    reached = geometry.points[[geometry.index[row.node] for row in spread.arrivals]]
    return maps.labels(geometry, {spread._index: [spread.node]}, reached)


def _map(geometry: Geometry, spread: Destinations) -> Json:
    return maps.network_map(
        geometry,
        over=[*_layer(geometry, spread, "shortest_hours"), star(geometry, spread._index, "Release")],
        node_notes={geometry.index[row.node]: _note(spread, row) for row in spread.arrivals},
        boxes=_boxes(geometry, spread),
    )


def _table(geometry: Geometry, arrivals: Sequence[Arrival]) -> Html:
    rows = [
        [
            frame.node_button(geometry, geometry.index[row.node]),
            timing.hours_text(row.shortest_hours),
            frame.bar(row.peak_share, percent(row.peak_share)),
            litres_text(row.drawn_litres),
        ]
        for row in arrivals
    ]
    return frame.table(["Node", "Travel time", "Peak share", "Drawn, L"], rows, "<><>")


def _settings(spread: Destinations) -> dict[str, float]:
    return {"least_share": spread._least_share, "tolerance": spread._tolerance}


def facts(spread: Destinations) -> dict[str, Any]:
    """All but the arrivals, for JSON."""
    names = ("node", "hour", "duration_hours", "until_hour", "released_litres", "drawn_litres")
    return {name: getattr(spread, name) for name in names}


def write_html(spread: Destinations, path: StrPath) -> None:
    recipe = spread._kept.recipe
    geometry = read_geometry(recipe.text)
    with spread._kept.solved(spread._until) as model:
        doubts = model.doubts(spread._until)
    focus = [spread._index, *(geometry.index[row.node] for row in spread.arrivals)]
    common = {"markup": {}, "boxes": _boxes(geometry, spread), "focus": focus}
    scenes = {field: common | {"traces": {"layer": _layer(geometry, spread, field)}} for field in COLOURINGS}
    drawers = sorted((row for row in spread.arrivals if row.drawn_litres), key=lambda row: -row.drawn_litres)
    page = frame.Page(
        kind="Spread",
        geometry=geometry,
        answer=_answer(spread),
        detail=spread._balance(),
        warnings=frame.warnings(doubts),
        figures={"map": _map(geometry, spread)},
        switches=[frame.switch("colour", "Colour the nodes by", COLOURINGS, "shortest_hours")],
        panels=[
            frame.panel("first", "Reached first", _table(geometry, spread.arrivals)),
            frame.panel("most", "Drawing the most", _table(geometry, drawers)),
        ],
        rows="1fr 1fr",
        inputs={
            "release": spread._leaving(),
            "followed to": spread._label(spread._until),
            **frame.origin(recipe.start, recipe.hydraulics, recipe.log.name if recipe.log else None),
        },
        settings={name.replace("_", " "): f"{value:g}" for name, value in _settings(spread).items()},
        units={"shares": "% of the node's water", "travel times": "h:mm", **frame.time_unit(recipe.start)},
        data={"scenes": scenes},
        script=(__package__, "spread.js"),
    )
    write_text(path, page.html())


def plot(spread: Destinations) -> Any:
    return for_notebook(_map(read_geometry(spread._kept.recipe.text), spread), _answer(spread))


def write_geojson(spread: Destinations, path: StrPath, crs: str | int | None) -> None:
    geometry = read_geometry(spread._kept.recipe.text)
    rows = list(map({row.node: row for row in spread.arrivals}.get, geometry.nodes))
    nodes = {field: [row and getattr(row, field) for row in rows] for field in Arrival._fields[1:]}
    nodes["is_release"] = [name == spread.node for name in geometry.nodes]
    geojson.write_geojson(path, geometry, crs, {"result": "spread", **facts(spread), **_settings(spread)}, nodes, {})
