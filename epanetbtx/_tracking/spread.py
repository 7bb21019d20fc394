"""Where the water that leaves one node goes, as numbers and on a map."""

from __future__ import annotations

from typing import Any

from .._base import StrPath
from . import spread_page
from .arrivals import Destinations


class Spread(Destinations):
    """The water that leaves `node` from `hour` for `duration_hours`. Network.spread makes one.

    `arrivals` lists the nodes that it reaches by `until_hour`. Of the `released_litres`, `drawn_litres` have left the
    network at junctions by then. The rest is in pipes and tanks, or has gone into a reservoir or over a tank's rim.
    """

    def plot(self) -> Any:
        """A Plotly figure: the map, with each node coloured by its travel time."""
        return spread_page.plot(self)

    def to_html(self, path: StrPath) -> None:
        """Write one page that works offline."""
        spread_page.write_html(self, path)

    def to_geojson(self, path: StrPath, *, crs: str | int | None = None) -> None:
        """Write what each node gets, for a GIS. `crs` is the system of the model's coordinates."""
        spread_page.write_geojson(self, path, crs)
