"""Where a model's nodes and links are. A point is a complex number."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import layout
from .layout import Points


@dataclass(frozen=True, eq=False)
class Geometry:
    """Nodes and links in EPANET's order. `coordinates` are the model's own, and NaN where it has none."""

    name: str
    title: str
    nodes: list[str]
    links: list[str]
    node_kinds: NDArray[np.str_]
    link_kinds: NDArray[np.str_]
    ends: NDArray[np.intc]
    coordinates: Points
    vertices: list[list[complex]]
    in_degrees: bool

    @functools.cached_property
    def index(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.nodes)}

    @functools.cached_property
    def unplaced(self) -> int:
        """How many nodes have no coordinates."""
        return int(np.isnan(self.coordinates).sum())

    @property
    def is_automatic(self) -> bool:
        return self.unplaced == len(self.nodes)

    @property
    def caveat(self) -> str:
        """What a reader must know about the drawing, if anything."""
        if self.is_automatic:
            return "Automatic layout: the model has no coordinates, so the map shows connections, not places."
        if self.unplaced:
            return f"No coordinates for {self.unplaced:,} of {len(self.nodes):,} nodes: drawn near their neighbours."
        return ""

    @functools.cached_property
    def _drawing(self) -> tuple[Points, list[list[complex]]]:
        points, vertices = self.coordinates, self.vertices
        if self.is_automatic:
            points, vertices = layout.automatic(len(points), self.ends), [[] for _ in vertices]
        elif self.unplaced:
            points = layout.completed(points, self.ends)
        squeeze = np.cos(np.radians(points.imag.mean())) if self.in_degrees and not self.is_automatic else 1.0
        corner = complex(points.real.min(), points.imag.min())
        scale = 1e6 / (max(np.ptp(points.real), np.ptp(points.imag)) or 1)

        def drawn(point: complex) -> complex:
            return complex(round((point - corner).real * scale * squeeze), round((point - corner).imag * scale))

        nodes = [drawn(point) for point in points.tolist()]
        ends = self.ends.tolist()
        lines = [[nodes[a], *map(drawn, between), nodes[b]] for (a, b), between in zip(ends, vertices, strict=True)]
        return np.array(nodes), lines

    @property
    def points(self) -> Points:
        """Where each node is drawn: at true aspect, in whole millionths of the network's extent."""
        return self._drawing[0]

    @property
    def lines(self) -> list[list[complex]]:
        """The points that each link is drawn through, from its start node to its end node."""
        return self._drawing[1]

    @functools.cached_property
    def middles(self) -> Points:
        """A point on each link, away from its ends."""
        return np.array([(line[(len(line) - 1) // 2] + line[len(line) // 2]) / 2 for line in self.lines], complex)


def could_be_degrees(points: Points) -> bool:
    return bool((np.abs(points.real) <= 180).all() and (np.abs(points.imag) <= 90).all())
