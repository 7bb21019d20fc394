"""Names that load on first use, so that importing a package loads no NumPy."""

import importlib.util
import sys
from collections.abc import Callable, Mapping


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
