"""A trace on the map: the links that carried the water, and its sources."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import StrPath, timing
from .._base.files import write_text
from .._base.timing import clock
from .._epanet.geometry import read_geometry
from .._views import frame, geojson, maps
from .._views.figures import (
    COOL,
    INK,
    MUTED,
    ORANGE,
    PALETTE,
    Json,
    axis,
    figure,
    for_notebook,
    percent,
    plain,
    time_axis,
)
from .._views.frame import Html, tag
from .._views.geometry import Geometry
from .origins import LEAST_SHARE_SHOWN, REMAINDERS, Origins
from .paths import FlowPath

SHARE_EDGES = (0.01, 0.05, 0.2, 0.5)
SHARE_LABELS = ("under 1%", "1 to 5%", "5 to 20%", "20 to 50%", "50% or more")
WIDTHS = (1.4, 2.2, 3.4, 5, 7)
BIN_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 10080)
PATTERNS = ("", "/", ".", "\\", "x", "-")
MOST_BINS, MOST_LABELS, MOST_PATHS, MOST_SCENES, MOST_SCENE_BYTES = 72, 6, 10, 97, 6e6


def _answer(trace: Origins) -> str:
    parts = [(source.share, f"came from {source.node}") for source in trace.sources[:3]]
    if others := trace.sources[3:]:
        parts.append((sum(source.share for source in others), "came from other sources"))
    parts += [(trace.initial, "was in the network at the start"), (trace.beyond_horizon, "is older than the horizon")]
    told = [f"{percent(share)} {words}" for share, words in sorted(parts, key=lambda part: -part[0]) if share >= 0.001]
    listed = " and ".join(filter(None, (", ".join(told[:-1]), *told[-1:]))) or "none could be followed to its source"
    return f"Of the water at {trace.node} at {trace._when}, {listed}."


def _link_shares(trace: Origins) -> dict[int, float]:
    return {link: share for link, share in trace._link_shares[["link", "share"]].tolist() if share > 0}


def _link_notes(trace: Origins) -> dict[int, str]:
    twice = " (some passed more than once)"
    shares = _link_shares(trace).items()
    return {link: f"{percent(share)} of the water{twice * (share > 1.005)}" for link, share in shares}


def _flows(geometry: Geometry, trace: Origins) -> list[Json]:
    classes: list[list[int]] = [[] for _ in SHARE_LABELS]
    for link, share in _link_shares(trace).items():
        classes[sum(share >= edge for edge in SHARE_EDGES)].append(link)
    scale = maps.shrink(geometry) ** 0.7
    return [
        maps.lines(geometry, links, label, "Share of the water", colour, width * scale) | {"meta": "flows"}
        for links, label, colour, width in zip(classes, SHARE_LABELS, COOL, WIDTHS, strict=True)
    ]


def _boxes(geometry: Geometry, trace: Origins) -> list[Json]:
    texts = {trace._index: [trace.node]}
    for source in trace.sources[:MOST_LABELS]:
        lines = texts.setdefault(geometry.index[source.node], [source.node])
        lines.append(f"{percent(source.share)}, travel {timing.hours_text(source.travel_hours)}")
    heavy = [link for link, share in _link_shares(trace).items() if share >= SHARE_EDGES[1]]
    return maps.labels(
        geometry, texts, [point for link in heavy for point in (*geometry.lines[link], geometry.middles[link])]
    )


def _path(geometry: Geometry, links: Sequence[str]) -> Json:
    wanted = set(links)
    indices = [link for link, name in enumerate(geometry.links) if name in wanted]
    drawn = maps.lines(geometry, indices, "Chosen path", "Sample", ORANGE, 3)
    return drawn | {"meta": "path", "showlegend": bool(links)}


def star(geometry: Geometry, node: int, group: str) -> Json:
    """The node that the question is about."""
    look = {"symbol": "star", "size": 16, "color": ORANGE, "line": {"color": INK, "width": 1}}
    return maps.markers([geometry.points[node]], geometry.nodes[node], group, **look)


def _map(geometry: Geometry, trace: Origins) -> Json:
    plain_junctions = maps.Style("Junction", MUTED, 3.5, is_quiet=True)
    dots = maps.layer(geometry, "Network", [plain_junctions], np.where(geometry.node_kinds == "junction", 0, -1))
    return maps.network_map(
        geometry,
        under=[*dots, *_flows(geometry, trace), _path(geometry, ())],
        over=[star(geometry, trace._index, "Sample")],
        link_notes=_link_notes(trace),
        boxes=_boxes(geometry, trace),
    )


def _histogram(trace: Origins) -> Json:
    """Bars stacked by source. A tank gives a long thin tail, which is left out and stated."""
    hours, shares = (trace._time - trace._arrivals["time"]) / 3600, trace._arrivals["share"]
    order = np.argsort(-hours)
    in_tail = np.cumsum(shares[order]) < 0.002 * shares.sum()
    reach = float(hours[order][~in_tail].max(initial=0))
    step = next((length for length in BIN_MINUTES if length * MOST_BINS >= 60 * reach), BIN_MINUTES[-1]) / 60
    count = int(reach / step) + 1
    edges = np.arange(count + 1) * step

    indices = [trace._node_ids.index(source.node) for source in trace.sources]
    groups = [(source.node, [node]) for source, node in zip(trace.sources[: len(PALETTE)], indices, strict=False)]
    groups += [("Other sources", indices[len(PALETTE) :])] * (len(indices) > len(PALETTE))
    bars = []
    for (name, nodes), colour, pattern in zip(groups, (*PALETTE, MUTED), PATTERNS, strict=False):
        own = np.isin(trace._arrivals["node"], nodes)
        heights = np.bincount((hours[own] / step).astype(int), shares[own], count)[:count].tolist()
        spans = (f"{timing.hours_text(start)} to {timing.hours_text(start + step)}" for start in edges[:-1])
        bars.append(
            {
                "type": "bar",
                "name": plain(name),
                "x": (edges[:-1] + step / 2).tolist(),
                "y": [100 * height for height in heights],
                "width": 0.9 * step,
                "marker": {
                    "color": colour,
                    "pattern": {"shape": pattern, "fgcolor": "white", "fillmode": "overlay", "size": 5},
                },
                "hoverinfo": "text",
                "hovertext": [
                    plain(f"{name}: {percent(h)} took {span}") for h, span in zip(heights, spans, strict=True)
                ],
            }
        )
    tail = float(shares[hours >= edges[-1]].sum())
    title = "Travel time (h:mm)" + (f"; {percent(tail)} took longer" if tail else "")
    across = time_axis(0, (edges[-1] + step) * 3600, None) | {"title": axis(title)["title"]}
    up = axis(
        f"Share per {step:g} h" if step >= 1 else f"Share per {60 * step:g} min", ticksuffix="%", rangemode="tozero"
    )
    empty = {"text": "None of this water came from a source in the time followed.", "showarrow": False}
    notes = [] if bars else [empty | {"xref": "paper", "yref": "paper"}]
    return figure(
        bars,
        barmode="stack",
        showlegend=True,
        margin={"l": 8, "r": 20, "t": 4, "b": 4},
        xaxis=across,
        yaxis=up,
        annotations=notes,
    )


def _sources_table(geometry: Geometry, trace: Origins) -> Html:
    rows: list[list[str]] = [
        [
            frame.node_button(geometry, geometry.index[node]),
            frame.bar(share, percent(share)),
            *map(timing.hours_text, times),
        ]
        for node, share, *times in trace.sources
    ]
    for name, label in REMAINDERS.items():
        if (share := getattr(trace, name)) >= LEAST_SHARE_SHOWN:
            rows.append([f"({label})", frame.bar(share, percent(share)), "", "", ""])
    return frame.table(["Source", "Share", "Mean travel time", "Shortest", "Longest"], rows, "<<>>>")


def _paths_table(paths: Sequence[FlowPath], rest: float) -> Html:
    rows = [
        [
            tag("label", tag("input", type="radio", name="path", value=index), path.source),
            frame.bar(path.share, percent(path.share)),
            timing.hours_text(path.travel_hours),
            tag("span", str(len(path.links)), title=" ".join(path.links)),
        ]
        for index, path in enumerate(paths)
    ]
    listed = frame.table(["From", "Share", "Mean travel time", "Links"], rows, "<<>>")
    return frame.join([listed, frame.note(f"The rest of the water: {percent(rest)}.")])


def _scene(geometry: Geometry, trace: Origins) -> Json:
    paths = trace.paths(MOST_PATHS)
    carriers = [link for link, share in _link_shares(trace).items() if share >= SHARE_EDGES[0]]
    return {
        "markup": {
            "answer": frame.join([_answer(trace)]),
            "detail": frame.join([f"Mean age of the water: {trace._age()}."]),
            "sources": _sources_table(geometry, trace),
            "paths": _paths_table(paths, paths.rest),
        },
        "traces": {"flows": _flows(geometry, trace), "links": [maps.link_hover(geometry, _link_notes(trace))]},
        "boxes": _boxes(geometry, trace),
        "figures": {"times": _histogram(trace)},
        "paths": [_path(geometry, path.links) for path in paths],
        "focus": sorted({trace._index, *geometry.ends[carriers].ravel().tolist()}),
    }


def _settings(trace: Origins, key: str = "tolerance") -> dict[str, str]:
    horizon = trace._settings.horizon
    return {"horizon": clock(horizon) if horizon else "back to time zero", key: f"{trace._settings.tolerance:g}"}


def write_html(traces: Sequence[Origins], path: StrPath) -> None:
    """Several traces, of one node in order of time, get a slider."""
    last, geometry = traces[-1], read_geometry(traces[-1]._kept.recipe.text)
    with last._kept.solved(last._time) as model:
        doubts, start = model.doubts(last._time), model.start
    latest = _scene(geometry, last)
    most = int(np.clip(MOST_SCENE_BYTES / len(json.dumps(latest)), 2, MOST_SCENES))
    shown = [traces[index] for index in frame.spread(len(traces), most)]
    scenes = [*(_scene(geometry, trace) for trace in shown[:-1]), latest]
    while len(scenes) > 2 and len(json.dumps(scenes)) > MOST_SCENE_BYTES:
        shown, scenes = shown[::-2][::-1], scenes[::-2][::-1]
    first, when = scenes[0], shown[0]._when
    if len(shown) > 1:
        when += f" to {last._when}, showing {len(shown)} of {len(traces)}"
        for scene, trace in zip(scenes, shown, strict=True):
            scene["markup"]["moment"] = tag("b", trace._when)
    recipe = last._kept.recipe
    page = frame.Page(
        kind="Trace",
        geometry=geometry,
        answer=first["markup"]["answer"],
        detail=first["markup"]["detail"],
        warnings=frame.warnings(doubts),
        figures={"map": _map(geometry, shown[0])},
        below_map=[frame.slider("Time of the sample", len(shown), 0)] * (len(shown) > 1),
        panels=[
            frame.panel("sources", "Sources", first["markup"]["sources"]),
            frame.panel("times", "Travel times", hint="from each source to the sample"),
            frame.panel("paths", "Heaviest paths", first["markup"]["paths"], hint="choose one to see it on the map"),
        ],
        rows="fit-content(30%) 4fr 3fr",
        inputs={
            "node": last.node,
            "time": when,
            **frame.origin(start, recipe.hydraulics, recipe.log.name if recipe.log else None),
        },
        settings=_settings(last),
        units={"shares": "% of the sample's water", "travel times and age": "h:mm", **frame.time_unit(start)},
        data={"scenes": scenes, "noPath": _path(geometry, ())},
        script=(__package__, "trace.js"),
    )
    write_text(path, page.html())


def plot(trace: Origins) -> Any:
    return for_notebook(_map(read_geometry(trace._kept.recipe.text), trace), _answer(trace), beside=_histogram(trace))


def write_geojson(trace: Origins, path: StrPath, crs: str | int | None) -> None:
    geometry, shares = read_geometry(trace._kept.recipe.text), _link_shares(trace)
    sources = list(map({source.node: source for source in trace.sources}.get, geometry.nodes))
    nodes: geojson.Columns = {
        "is_sample": [name == trace.node for name in geometry.nodes],
        "share": [source and source.share for source in sources],
        "travel_hours": [source and source.travel_hours for source in sources],
    }
    about = {"result": "trace", "node": trace.node, "hour": trace.hour, **trace._remainders()}
    about |= _settings(trace, "threshold")  # As version 1 of the format has it.
    links = {"share": [shares.get(link, 0.0) for link in range(len(geometry.links))]}
    geojson.write_geojson(path, geometry, crs, about, nodes, links)
