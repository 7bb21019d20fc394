"""The page around a map: one file that asks nothing of the network."""

from __future__ import annotations

import base64
import html
import json
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from .._base import error, timing
from .figures import Json
from .geometry import Geometry
from .maps import xy

POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
NO_SCRIPT = "The map and charts need JavaScript: open this file in a browser."
MOST_ROWS = 100
NOT_A_NUMBER = 2**50


class Html(str):
    """Markup. Any other string is text, and is escaped on its way into a page."""


def tag(element: str, /, *content: str, **attributes: object) -> Html:
    """An attribute's underscores become hyphens, and a last one is dropped. False leaves it out."""
    named = {key.rstrip("_").replace("_", "-"): value for key, value in attributes.items() if value is not False}
    opening = element + "".join(f' {key}="{html.escape("" if v is True else str(v))}"' for key, v in named.items())
    return Html(f"<{opening}>" if element in ("input", "meta", "link") else f"<{opening}>{join(content)}</{element}>")


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def node_button(geometry: Geometry, node: int) -> Html:
    """A node's ID, which finds it on the map."""
    return tag("button", geometry.nodes[node], class_="node", data_node=node)


def bar(share: float, text: str) -> Html:
    return tag("span", text, class_="bar", style=f"--share:{share:.1%}")


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> Html:
    """`align` has < or > for each column."""

    def row(cell: str, texts: Sequence[str]) -> Html:
        sides = zip(texts, align, strict=True)
        return tag("tr", *(tag(cell, text, class_=side == ">" and "number") for text, side in sides))

    body = tag("tbody", *(row("td", texts) for texts in rows[:MOST_ROWS]))
    rest = [note(f"And {len(rows) - MOST_ROWS:,} more.")] if len(rows) > MOST_ROWS else []
    return join([tag("table", tag("thead", row("th", header)), body), *rest])


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def panel(
    key: str, title: str, content: str = "", *, hint: str = "", half: bool = False, least_pixels: int = 0
) -> Html:
    """A box beside the map. Without content it holds the figure of that key, and scrolls if that needs more height."""
    chart = tag("div", id=key, class_="chart", style=f"min-height:{least_pixels}px")
    body = tag("div", content, id=key, class_="scroll") if content else tag("div", chart, class_="scroll")
    heading = tag("h2", tag("span", title, id=f"{key}-title"), " ", tag("small", hint, id=f"{key}-hint"))
    return tag("section", heading, body, class_=half and "half")


def switch(name: str, label: str, choices: Mapping[str, str], chosen: str) -> Html:
    buttons = (
        tag("label", tag("input", type="radio", name=name, value=value, checked=value == chosen), text)
        for value, text in choices.items()
    )
    return tag("div", *buttons, class_="switch", role="radiogroup", aria_label=label)


def slider(label: str, count: int, chosen: int) -> Html:
    return tag(
        "div",
        tag("button", "Play", id="play", disabled=count < 2),
        tag(
            "input", id="slider", type="range", min=0, max=count - 1, value=chosen, aria_label=label, disabled=count < 2
        ),
        tag("output", id="moment", for_="slider"),
        class_="time",
    )


def packed(values: ArrayLike, decimals: int = 0) -> Json:
    """A table with a row for each time, small enough to mail. `unpack` in page.js reads it.

    Each row is rounded and stored as its change from the last. Bytes of equal weight go together, and are deflated.
    """
    scaled = np.asarray(values, float) * 10**decimals
    whole = np.where(np.abs(scaled) < NOT_A_NUMBER, scaled, NOT_A_NUMBER).round().astype(np.int64)
    change = np.diff(whole, axis=0, prepend=0).T.ravel()
    unsigned = 2 * np.abs(change) - (change < 0)
    width = int(unsigned.max(initial=1)).bit_length() // 8 + 1
    planes = unsigned.astype("<i8").view(np.uint8).reshape(-1, 8).T[:width]
    content = base64.b64encode(zlib.compress(planes.tobytes())).decode()
    return {"packed": content, "rows": len(whole), "width": width, "scale": 10**decimals}


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of `count` indices, evenly apart. The last is among them."""
    return sorted({*np.linspace(count - 1, 0, min(count, most)).round().astype(int).tolist()})


@dataclass(frozen=True)
class Page:
    """`figures` go to the elements of their keys, of which "map" is one. `script` is a package and a file in it."""

    kind: str
    geometry: Geometry
    answer: str
    detail: str
    figures: Mapping[str, Json]
    panels: Sequence[Html]
    inputs: Mapping[str, str]
    settings: Mapping[str, str]
    units: Mapping[str, str]
    rows: str
    """The heights of the rows of panels, for CSS's grid."""
    data: Json
    script: tuple[str, str]
    advice: Sequence[str] = ()
    warnings: Sequence[str] = ()
    switches: Sequence[Html] = ()
    below_map: Sequence[Html] = ()
    least_pixels: int = 470
    """Of the map's height. A window that has less room scrolls."""

    def _facts(self) -> Html:
        from .._base.version import __version__

        geometry = self.geometry
        model = f"{geometry.name} ({len(geometry.nodes):,} nodes, {len(geometry.links):,} links)"
        inputs = {"model": model, **self.inputs, "program": f"epanetbtx {__version__}"}
        lines = []
        for heading, facts in {"Inputs": inputs, "Settings": self.settings, "Units": self.units}.items():
            pairs = (tag("span", f"{name} ", tag("b", value)) for name, value in facts.items())
            lines += [tag("dt", heading), tag("dd", *pairs)]
        return tag("footer", tag("dl", *lines))

    def _map(self) -> Html:
        search = tag(
            "form",
            tag("input", id="search", type="search", list="matches", placeholder="Find an ID", aria_label="Find an ID"),
            tag("datalist", id="matches"),
            id="find",
            autocomplete="off",
        )
        drawing = tag(
            "div",
            tag("div", id="map", class_="chart", role="img", aria_label=f"Map of {self.geometry.name}"),
            tag("p", id="found", role="status"),
            tag(
                "div",
                tag("button", "+", id="closer", aria_label="Zoom in"),
                tag("button", "\N{MINUS SIGN}", id="further", aria_label="Zoom out"),
                tag("button", "Result", id="focus", title="Zoom to the result"),
                tag("button", "All", id="whole", title="Show the whole network"),
                class_="zoom",
            ),
            class_="drawing",
        )
        return tag("section", tag("div", *self.switches, search, class_="tools"), drawing, *self.below_map)

    def _scripts(self) -> list[Html]:
        from plotly.offline import get_plotlyjs

        geometry = self.geometry
        data = {
            "figures": self.figures,
            "nodes": geometry.nodes,
            "links": {"ids": geometry.links, **xy(geometry.middles)},
            **self.data,
        }
        # With no "<" left, nothing in a user's text can end the script or open a comment.
        text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
        code = [_asset(__package__, "page.js"), _asset(*self.script)]
        return [
            tag("script", Html(text), type="application/json", id="data"),
            tag("script", Html(get_plotlyjs())),
            tag("script", Html("\n".join(code))),
        ]

    def html(self) -> str:
        place = " · ".join(filter(None, (self.kind, self.geometry.title, self.geometry.name)))
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("link", rel="icon", href="data:,"),
            tag("title", place),
            tag("style", Html(_asset(__package__, "page.css"))),
        )
        header = tag(
            "header",
            tag("p", place, class_="place"),
            tag("h1", self.answer, id="answer"),
            tag("p", self.detail, id="detail"),
            *(tag("p", text, class_="advice") for text in self.advice),
            *(tag("p", tag("b", "Warning: "), text, class_="warning") for text in self.warnings),
            tag(
                "noscript",
                tag("p", NO_SCRIPT, class_="warning"),
            ),
        )
        panels = tag("aside", *self.panels, style=f"--rows:{self.rows}")
        main = tag("main", self._map(), panels, style=f"min-height:{self.least_pixels}px")
        return "<!DOCTYPE html>\n" + tag(
            "html", head, tag("body", header, main, self._facts(), *self._scripts()), lang="en"
        )


def _asset(package: str, name: str) -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def warnings(doubts: Iterable[tuple[int, str]]) -> list[str]:
    """From codes and causes. Whoever is sent a page never saw the warnings of its run."""
    return [error(*doubt).message for doubt in doubts]


def origin(start: datetime | None, hydraulics: str | None = None, log: str | None = None) -> dict[str, str]:
    """The inputs that go with a model, if it has them."""
    facts = {"time zero": start and timing.label(0, start)}
    facts |= {name: path and os.path.basename(path) for name, path in (("hydraulics", hydraulics), ("log", log))}
    return {name: text for name, text in facts.items() if text}


def time_unit(start: datetime | None) -> dict[str, str]:
    return {"times": "date and clock time" if start else "h:mm from the start of the run"}
