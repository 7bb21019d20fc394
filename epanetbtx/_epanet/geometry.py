"""Reads where a model's nodes and links are."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._base import Error
from .._views.geometry import Geometry, could_be_degrees
from . import codes as en
from .options import every
from .project import BaseProject
from .text import ModelText

NODE_KINDS = {en.EN_JUNCTION: "junction", en.EN_RESERVOIR: "reservoir", en.EN_TANK: "tank"}
LINK_KINDS = {en.EN_CVPIPE: "pipe", en.EN_PIPE: "pipe", en.EN_PUMP: "pump"}
_IN_DEGREES = re.compile(rb"(?im)^[ \t]*UNITS[ \t]+DEGREES\b")


def _point(get: Callable[..., tuple[float, float]], *indices: int) -> complex:
    with suppress(Error):
        if abs(point := complex(*get(*indices))) < 1e30:
            return point
    return complex("nan")


def _vertices(project: BaseProject, link: int) -> list[complex]:
    points = (_point(project.getvertex, link, vertex + 1) for vertex in range(project.getvertexcount(link)))
    return [point for point in points if point == point]


def read_geometry(text: ModelText) -> Geometry:
    """From the text of a model, so that a result can be drawn after its network is closed."""
    with BaseProject(text) as project:
        nodes, links = every(project, en.EN_NODECOUNT), every(project, en.EN_LINKCOUNT)
        coordinates = np.array([_point(project.getcoord, node) for node in nodes])
        known = coordinates[~np.isnan(coordinates)]
        if len(coordinates) > 1 and len(set(known)) < 2:  # Some programs write zeros for "none".
            coordinates[:] = np.nan
        return Geometry(
            name=os.path.basename(text.name),
            title=project.gettitle()[0].strip(),
            nodes=project.node_ids,
            links=project.link_ids,
            node_kinds=np.array([NODE_KINDS[project.getnodetype(node)] for node in nodes]),
            link_kinds=np.array([LINK_KINDS.get(project.getlinktype(link), "valve") for link in links], str),
            ends=np.array([project.getlinknodes(link) for link in links], np.intc).reshape(-1, 2) - 1,
            coordinates=coordinates,
            vertices=[_vertices(project, link) for link in links],
            in_degrees=bool(_IN_DEGREES.search(text.content)) and could_be_degrees(known),
        )
