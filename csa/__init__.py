"""Where and when could contamination have entered? The Contamination Status Algorithm for EPANET networks."""

from typing import TYPE_CHECKING

from epanetbtx._internal import on_first_use as _on_first_use

from ._legacy.calls import (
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
    "Forecast",
    "Location",
    "Monitor",
    "Proposals",
    "Ranking",
    "Readings",
    "Source",
    "Status",
    "WhatIf",
    "coverage",
    "rank",
    "read_readings",
    "simulate",
]

if TYPE_CHECKING:
    from ._incident.result import Ranking, rank
    from ._planning.coverage import Coverage, coverage
    from ._planning.simulate import simulate
    from ._ranking.rows import Source
    from ._readings.reader import read_readings
    from ._readings.readings import Readings
    from ._response.forecast import Forecast
    from ._response.proposals import Proposals
    from ._response.what_if import WhatIf
    from ._status.monitor import Monitor
    from ._status.result import Location, Status
else:
    __getattr__, __dir__ = _on_first_use(
        __name__,
        {
            "._planning.coverage": "Coverage coverage",
            "._planning.simulate": "simulate",
            "._incident.result": "Ranking rank",
            "._ranking.rows": "Source",
            "._readings.reader": "read_readings",
            "._readings.readings": "Readings",
            "._response.forecast": "Forecast",
            "._response.proposals": "Proposals",
            "._response.what_if": "WhatIf",
            "._status.monitor": "Monitor",
            "._status.result": "Location Status",
        },
    )
