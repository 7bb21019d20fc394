"""Results for a GIS: a point for each node and a line for each link."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import StrPath, lib, refusal, warn
from .._base.files import write_text
from .geometry import Geometry, could_be_degrees
from .layout import Points

Columns: TypeAlias = Mapping[str, Sequence[Any] | NDArray[Any]]

FORMAT_VERSION = 1
DEGREES_OF_GRACE = 3  # Utilities do use a zone's grid a little past its edge.


def to_degrees(crs: str | int) -> Callable[[Points], Points]:
    """The conversion from a coordinate system to longitude and latitude on WGS 84."""
    try:
        import pyproj
    except ImportError:
        advice = "Install it with: pip install 'epanetbtx[gis]'"
        raise refusal("a coordinate system needs the package pyproj", advice) from None
    advice = "Name the system of the model's coordinates, such as EPSG:27700."
    try:
        system = pyproj.CRS.from_user_input(crs)
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        system = None
    if system is None or not (system.is_projected or system.is_geographic):
        raise refusal(f'"{crs}" is not a coordinate system for maps', advice)

    def convert(points: Points) -> Points:
        east, north = transformer.transform(points.real.tolist(), points.imag.tolist())
        degrees: Points = np.array(list(map(complex, east, north)))
        if not could_be_degrees(degrees):
            raise refusal(f"the model's coordinates are not in {system.name}", advice)
        if (area := system.area_of_use) and not _is_within(degrees[0], *area.bounds):
            place = f"longitude {degrees[0].real:.2f}, latitude {degrees[0].imag:.2f}"
            warn(lib.BTX_BAD_ARGUMENT, f"the model lands at {place}, outside the area of {system.name}", advice)
        return degrees.round(8)

    return convert


def _is_within(point: complex, west: float, south: float, east: float, north: float) -> bool:
    width = (east - west) % 360 or 360
    grace = DEGREES_OF_GRACE
    return (point.real - west + grace) % 360 <= width + 2 * grace and south - grace <= point.imag <= north + grace


def _positions(geometry: Geometry, crs: str | int | None) -> dict[complex, list[float]]:
    """What to write for each of the model's points."""
    if geometry.is_automatic:
        advice = "Add a [COORDINATES] section. A page needs none."
        raise refusal(f"{geometry.name} has no coordinates, which GeoJSON needs", advice)
    if geometry.unplaced:
        cause = f"{geometry.name} has no coordinates for {geometry.unplaced} of its nodes"
        warn(lib.BTX_BAD_ARGUMENT, cause, "They and their links are written without a place.")
    nodes = geometry.coordinates[~np.isnan(geometry.coordinates)]
    given = np.array([*nodes, *(point for line in geometry.vertices for point in line)])
    written = given if crs is None else to_degrees(crs)(given)
    return {old: [new.real, new.imag] for old, new in zip(given.tolist(), written.tolist(), strict=True)}


def _properties(columns: Columns) -> list[dict[str, Any]]:
    lists = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values()]
    cells = ([None if isinstance(v, float) and not math.isfinite(v) else v for v in column] for column in lists)
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def write_geojson(
    path: StrPath, geometry: Geometry, crs: str | int | None, about: Mapping[str, Any], nodes: Columns, links: Columns
) -> None:
    """Each column has a value for every node or link. Without `crs` the coordinates stay the model's own."""
    positions, points = _positions(geometry, crs), geometry.coordinates.tolist()
    shapes = [{"type": "Point", "coordinates": positions[point]} if point == point else None for point in points]
    for (start, end), between in zip(geometry.ends.tolist(), geometry.vertices, strict=True):
        line = [positions.get(point) for point in (points[start], *between, points[end])]
        shapes.append({"type": "LineString", "coordinates": line} if all(line) else None)
    starts, ends = ([geometry.nodes[node] for node in column] for column in geometry.ends.T)
    rows = _properties({"id": geometry.nodes, "kind": geometry.node_kinds, **nodes})
    rows += _properties({"id": geometry.links, "kind": geometry.link_kinds, "from": starts, "to": ends, **links})
    collection = {
        "type": "FeatureCollection",
        "epanetbtx": {
            "version": FORMAT_VERSION,
            "model": geometry.name,
            "coordinates": "model" if crs is None else "WGS 84",
            **about,
        },
        "features": [
            {"type": "Feature", "geometry": shape, "properties": row} for shape, row in zip(shapes, rows, strict=True)
        ],
    }
    write_text(path, json.dumps(collection, allow_nan=False, separators=(",", ":")) + "\n")
