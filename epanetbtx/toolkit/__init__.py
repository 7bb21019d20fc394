"""EPANET's toolkit on a project object. The EN* functions are the same methods, on the current model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._base import timing
from .._epanet import BaseProject

if TYPE_CHECKING:
    from .._tracking.network import Network

__all__ = ["Project"]


class Project(BaseProject):
    """An EPANET model to edit and run. Any number can be open, and different ones run in parallel in threads.

    The methods are EPANET's functions without the prefix EN: indices count from 1, times are in seconds, and all else
    is in the model's units. `source` is the path of an .inp file, its content as bytes, a wntr model, a Network or
    another project. Use the project in a `with` block, or close it.
    """

    def network(self, *, start: timing.Date | None = None) -> Network:
        """Solve the model as it now is, for backtracking. The network is a copy: later edits do not reach it."""
        from .._tracking.network import Network

        return Network(self, start=start)
