"""Where and when could contamination have entered? The Contamination Status Algorithm for EPANET networks."""

import importlib
from typing import TYPE_CHECKING

from ._calls import (
    CSAaddsensor,
    CSAcandidates,
    CSAclose,
    CSAhydraulics,
    CSAlocations,
    CSAopen,
    CSAout,
    CSAsetbinary,
    CSAupdate,
)

# These need NumPy, so each loads when first used.
_MODULES = {
    "Coverage": "._ranking.coverage",
    "Location": "._live.result",
    "Monitor": "._live.monitor",
    "Ranking": "._ranking.result",
    "Readings": "._tables.readings",
    "Status": "._live.result",
    "coverage": "._ranking.coverage",
    "rank": "._ranking.result",
    "read_readings": "._tables.reader",
    "simulate": "._simulate",
}

__all__ = [
    "CSAaddsensor",
    "CSAcandidates",
    "CSAclose",
    "CSAhydraulics",
    "CSAlocations",
    "CSAopen",
    "CSAout",
    "CSAsetbinary",
    "CSAupdate",
    "Coverage",
    "Location",
    "Monitor",
    "Ranking",
    "Readings",
    "Status",
    "coverage",
    "rank",
    "read_readings",
    "simulate",
]

if TYPE_CHECKING:
    from ._live.monitor import Monitor
    from ._live.result import Location, Status
    from ._ranking.coverage import Coverage, coverage
    from ._ranking.result import Ranking, rank
    from ._simulate import simulate
    from ._tables.reader import read_readings
    from ._tables.readings import Readings
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
