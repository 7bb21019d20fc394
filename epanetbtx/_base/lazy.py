"""Names and packages that load on first use, so that importing this one loads no NumPy."""

import importlib.util
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING


def on_first_use(module: str, homes: Mapping[str, str]) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`. `homes` maps relative modules to their names, with spaces between."""
    home_of = {name: home for home, names in homes.items() for name in names.split()}

    def find(name: str) -> object:
        if name not in home_of:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        # As `from home import name`, which also finds a package's modules.
        home = importlib.util.resolve_name(home_of[name], sys.modules[module].__package__)
        return getattr(__import__(home, fromlist=[name]), name)

    return find, lambda: sorted({*vars(sys.modules[module]), *home_of})


class _Heavy:
    """Stands for a package that is slow to import, until something in it is asked for."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # Tools that inspect a module ask for such names.
            raise AttributeError(name)
        return vars(self).setdefault(name, getattr(importlib.import_module(self._module), name))


if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from plotly import graph_objects
    from scipy import optimize, sparse
else:
    np, pd, optimize, sparse = map(_Heavy, ("numpy", "pandas", "scipy.optimize", "scipy.sparse"))
    graph_objects = _Heavy("plotly.graph_objects")

__all__ = ["graph_objects", "np", "on_first_use", "optimize", "pd", "sparse"]
