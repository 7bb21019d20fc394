"""The map of a network, as a figure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .figures import INK, MUTED, PIPE, Json, figure, plain
from .geometry import Geometry

MOST_QUIET_MARKERS, MOST_LETTERS = 1500, 80
USUAL_PIXELS = 480  # Of a map's longer side, for keeping labels apart.
SYMBOLS = {
    "reservoir": ("triangle-down", 17),
    "tank": ("square", 13),
    "pump": ("triangle-right", 11),
    "valve": ("bowtie", 10),
}
NODE_LOOK: Json = {"color": "white", "line": {"color": INK, "width": 1.4}}
LINK_LOOK: Json = {"color": INK, "line": {"color": "white", "width": 0.8}}


@dataclass(frozen=True)
class Style:
    """How one class of nodes looks. A quiet class is thinned while more of it is in view than can be told apart."""

    label: str
    colour: str
    size: float
    symbol: str = "circle"
    is_quiet: bool = False


def xy(points: ArrayLike) -> Json:
    """NaN breaks a line. An empty trace gets one such point, which keeps it in the legend."""
    listed = np.asarray(points, complex).tolist() or [complex("nan")]
    return {
        "x": [round(point.real) if point == point else None for point in listed],
        "y": [round(point.imag) if point == point else None for point in listed],
    }


def _strokes(geometry: Geometry, links: Iterable[int]) -> list[complex]:
    """One line for each connected part, which goes out and back along every link. Plotly is slow with many lines."""
    leaving, left = defaultdict(list), set()
    for link in links:
        left.add(link)
        start, end = geometry.ends[link].tolist()
        leaving[start].append((link, end, geometry.lines[link]))
        leaving[end].append((link, start, geometry.lines[link][::-1]))
    drawn: list[complex] = []
    for first in (node for node, ways in leaving.items() if ways):
        drawn += [complex("nan"), geometry.points[first]]
        trail: list[tuple[int, list[complex]]] = [(first, [])]
        while trail:
            if not leaving[trail[-1][0]]:
                drawn += trail.pop()[1][-2::-1]
                continue
            link, other, line = leaving[trail[-1][0]].pop()
            if link in left:
                left.remove(link)
                drawn += line[1:]
                trail.append((other, line))
    return drawn[1:]


def _in_legend(group: str) -> Json:
    return {"legendgroup": group, "legendgrouptitle": {"text": group}, "hoverinfo": "skip"}


def lines(geometry: Geometry, links: Iterable[int], label: str, group: str, colour: str, width: float) -> Json:
    line = {"color": colour, "width": width, "simplify": False}
    return {**xy(_strokes(geometry, links)), "mode": "lines", "line": line, "name": plain(label), **_in_legend(group)}


def markers(points: ArrayLike, label: str, group: str = "Network", **marker: Any) -> Json:
    return {**xy(points), "mode": "markers", "marker": marker, "name": plain(label), **_in_legend(group)}


def shrink(geometry: Geometry) -> float:
    """The factor on the size of markers that suits the number of nodes."""
    return float(np.clip((150 / len(geometry.nodes)) ** 0.2, 0.55, 1))


def layer(geometry: Geometry, title: str, styles: Sequence[Style], classes: NDArray[Any] | None = None) -> list[Json]:
    """A trace for each style, with the nodes whose class is its index. A page fills them in itself."""
    traces = []
    for index, style in enumerate(styles):
        points = [] if classes is None else geometry.points[classes == index]
        size = style.size * shrink(geometry) ** (1 if style.is_quiet else 0.6)
        edge = {"width": 1} if "open" in style.symbol else {"color": INK, "width": 0 if style.is_quiet else 0.5}
        look = {"color": style.colour, "size": round(size, 1), "symbol": style.symbol, "line": edge}
        most = MOST_QUIET_MARKERS if style.is_quiet else 0
        place = {"meta": "layer", "legendrank": index}
        traces.append(markers(points, style.label, title, maxdisplayed=most, **look) | place)
    return traces


def _quiet_first(traces: Sequence[Json]) -> list[Json]:
    """So that they hide nothing. `paint` in page.js does the same."""
    return sorted(traces, key=lambda trace: (trace.get("meta") == "layer", not trace["marker"].get("maxdisplayed")))


def _symbols(geometry: Geometry) -> list[Json]:
    """Nodes are outlines, so that a class shows inside them."""
    traces = []
    for kind, (symbol, size) in SYMBOLS.items():
        nodes, links = geometry.points[geometry.node_kinds == kind], geometry.middles[geometry.link_kinds == kind]
        look = NODE_LOOK if len(nodes) else LINK_LOOK
        if len(nodes) or len(links):
            size_here = round(size * shrink(geometry) ** 0.5, 1)
            traces.append(markers(np.r_[nodes, links], kind.capitalize(), symbol=symbol, size=size_here, **look))
    return traces


def _hover(points: ArrayLike, texts: Sequence[str], meta: str) -> Json:
    unseen = {"mode": "none", "hoveron": "points", "hoverinfo": "text", "showlegend": False}
    return {**xy(points), "hovertext": list(texts), "meta": meta, **unseen}


def uncrowded(geometry: Geometry, nodes: Iterable[int]) -> list[int]:
    """The nodes whose IDs can be written on the map without a clash. Earlier ones come first."""
    kept: dict[int, complex] = {}
    letters = 0
    for node in nodes:
        width, place = len(geometry.nodes[node]), geometry.points[node] * USUAL_PIXELS / 1e6
        gaps = ((place - other, width + len(geometry.nodes[each])) for each, other in kept.items())
        if letters + width > MOST_LETTERS:
            break
        if all(abs(gap.imag) > 22 or abs(gap.real) > 3.5 * widths + 12 for gap, widths in gaps):
            kept[node], letters = place, letters + width
    return list(kept)


def labels(geometry: Geometry, texts: Mapping[int, Sequence[str]], avoid: ArrayLike) -> list[Json]:
    """A box of lines for each node, on the side where it hides least, above all of `avoid`, and stays on the map."""
    pixels = geometry.points * USUAL_PIXELS / 1e6
    middle = complex(pixels.real.max(), pixels.imag.max()) / 2
    sides = np.outer([1, 1.9, 2.8], np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)).ravel()
    taken, boxes = [(pixels[node], 7 + 7j) for node in texts], []
    important = np.asarray(avoid, complex) * USUAL_PIXELS / 1e6

    def overlap(apart: NDArray[Any], reach: complex) -> NDArray[Any]:
        return np.asarray((np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag))

    for node, text in texts.items():
        half = complex(3.2 * max(map(len, text)) + 5, 7 * len(text) + 7)
        offsets = sides.real * (half.real + 16) + 1j * sides.imag * (half.imag + 16)
        centres = pixels[node] + offsets
        cost = np.abs(sides) + sum(20 * overlap(centres - centre, half + size) for centre, size in taken)
        cost += 6 * np.sqrt(overlap(centres[:, None] - important, half + 9 + 9j).sum(axis=1))
        cost += 40 * overlap(centres[:, None] - pixels, half).mean(axis=1)
        cost += 30 * ~overlap(centres - middle, complex(max(middle.real, 200), max(middle.imag, 150)) + 16 + 16j - half)
        best = int(cost.argmin())
        taken.append((centres[best], half))
        boxes.append(
            {
                "x": geometry.points[node].real,
                "y": geometry.points[node].imag,
                "ax": round(offsets[best].real),
                "ay": -round(offsets[best].imag),
                "text": "<br>".join([f"<b>{plain(text[0])}</b>", *map(plain, text[1:])]),
                "bgcolor": "rgba(255,255,255,0.92)",
                "bordercolor": MUTED,
                "borderpad": 2,
                "arrowcolor": INK,
                "arrowwidth": 1,
                "arrowhead": 0,
                "standoff": 5,
            }
        )
    return boxes


def _names(kinds: NDArray[np.str_], ids: list[str], notes: Mapping[int, str], indices: Iterable[int]) -> list[str]:
    noted = {index: "<br>" + plain(note).replace("\n", "<br>") for index, note in notes.items()}
    return [f"{kinds[index].capitalize()} <b>{plain(ids[index])}</b>{noted.get(index, '')}" for index in indices]


def link_hover(geometry: Geometry, notes: Mapping[int, str]) -> Json:
    """For pumps, valves and the links with a note. Other pipes would only get in the way of the nodes."""
    links = sorted({*notes, *np.flatnonzero(geometry.link_kinds != "pipe").tolist()})
    return _hover(geometry.middles[links], _names(geometry.link_kinds, geometry.links, notes, links), "links")


def network_map(
    geometry: Geometry,
    *,
    beneath: Sequence[Json] = (),
    under: Sequence[Json] = (),
    over: Sequence[Json] = (),
    node_notes: Mapping[int, str] | None = None,
    link_notes: Mapping[int, str] | None = None,
    boxes: Sequence[Json] = (),
) -> Json:
    """The network, with traces beneath its pipes, and under and over its symbols. Notes are plain text, for hover."""
    names = _names(geometry.node_kinds, geometry.nodes, node_notes or {}, range(len(geometry.nodes)))
    pipes = lines(geometry, range(len(geometry.links)), "Pipe", "Network", PIPE, round(1.3 * shrink(geometry), 1))
    hovers = [link_hover(geometry, link_notes or {}), _hover(geometry.points, names, "nodes")]
    data = [*beneath, pipes, *under, *_symbols(geometry), *_quiet_first(over), *hovers]

    everything = np.array([*geometry.points, *(point for line in geometry.lines for point in line[1:-1])])
    x, y = ({"visible": False, "range": [v.min() - 5e4, v.max() + 5e4]} for v in (everything.real, everything.imag))
    caveat = {"text": geometry.caveat, "showarrow": False, "bgcolor": "#fff4d6", "borderpad": 3, "name": "caveat"}
    corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 0, "xanchor": "left", "yanchor": "bottom"}
    return figure(
        [trace | {"legendrank": 2000} if trace.get("legendgroup") == "Network" else trace for trace in data],
        xaxis=x,
        yaxis=y | {"scaleanchor": "x", "scaleratio": 1},
        dragmode="pan",
        annotations=[*boxes, *([caveat | corner] if geometry.caveat else [])],
        legend={"x": 1, "y": 1, "itemclick": False, "itemdoubleclick": False, "grouptitlefont": {"weight": 600}},
    )
