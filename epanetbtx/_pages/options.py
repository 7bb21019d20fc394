"""The options --html, --geojson and --crs. This loads with every command, so it imports little."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence

from .._files import refuse_to_overwrite
from .._native import StrPath, error, lib


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("maps")
    group.add_argument("--html", metavar="FILE", help="write one page with a map, which works offline")
    group.add_argument("--geojson", metavar="FILE", help="write the results for a GIS")
    explanation = "the model's coordinate system, such as EPSG:27700; --geojson is then in longitude and latitude"
    group.add_argument("--crs", metavar="SYSTEM", help=explanation)


def check(options: argparse.Namespace, inputs: Sequence[StrPath | None], outputs: Sequence[str | None]) -> None:
    """Refuse before the work what could not be written after it. The lists are the command's other files."""
    taken = [os.path.realpath(path) for path in outputs if path]
    for path in (options.html, options.geojson):
        if path is not None:
            refuse_to_overwrite(path, *inputs)
            if os.path.realpath(path) in taken:
                raise error(lib.BTX_BAD_ARGUMENT, f"two outputs are named {path}", "Give each file a name of its own.")
            taken.append(os.path.realpath(path))
    if options.crs is not None:
        if options.geojson is None:
            raise error(lib.BTX_BAD_ARGUMENT, "--crs needs --geojson", "A page takes the coordinates as they are.")
        from .geojson import to_degrees

        to_degrees(options.crs)
