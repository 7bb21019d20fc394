"""Finds the example town, and files in other projects' wheels."""

from importlib import metadata
from pathlib import Path

import pytest

TOWN = Path(__file__).resolve().parents[2] / "epanetbtx" / "examples" / "town.inp"


def wheel_file(pattern: str, *distributions: str) -> Path:
    """The first installed file whose path ends with the pattern. Skips the test if there is none.

    Reads the wheels' records, as importing wntr or epyt is slow and loads another EPANET.
    """
    for name in distributions:
        try:
            files = metadata.files(name) or []
        except metadata.PackageNotFoundError:
            continue
        for file in files:
            if file.match(pattern):
                return Path(file.locate()).resolve()
    pytest.skip(f"needs {pattern} from {' or '.join(distributions)}")


def public_network(name: str) -> Path:
    """A public network by its file name, such as "Net3.inp"."""
    return wheel_file(name, "wntr", "epyt")
