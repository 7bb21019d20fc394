"""Where the water at one node and time came from, as numbers and on a map."""

from __future__ import annotations

from typing import Any

from .._base import StrPath
from . import page
from .origins import Origins


class Trace(Origins):
    """The origins of the water that reached `node` just before `hour`. Network.trace makes one.

    Four shares sum to 1: `from_sources`; `initial`, which was in the network at time zero; `beyond_horizon`; and
    `dropped`, which was split too finely to follow. `sources` divides the first. `age_hours` is the mean age, with
    water that is older than the run or the horizon counted from there. A model of water age adds its initial ages.
    """

    def plot(self) -> Any:
        """A Plotly figure: the links and sources on the map, and the travel times beside it."""
        return page.plot(self)

    def to_html(self, path: StrPath) -> None:
        """Write one page that works offline."""
        page.write_html([self], path)

    def to_geojson(self, path: StrPath, *, crs: str | int | None = None) -> None:
        """Write the shares of sources and links for a GIS. `crs` is the system of the model's coordinates."""
        page.write_geojson(self, path, crs)
