"""EPANET's forward water-quality run, as a reference that shares no code with backtracking."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from epanet import toolkit as en

CONCEN, MASS, SETPOINT, FLOWPACED = en.CONCEN, en.MASS, en.SETPOINT, en.FLOWPACED

# A reservoir keeps its last value when its source's strength is exactly 0.
NEARLY_ZERO = 1e-30


class Source(NamedTuple):
    """Strengths are in mg/L, or mg/min for MASS. Each lasts `step` hours, and they repeat.

    The forward run is no reference for SETPOINT at a reservoir, or below the quality that arrives.
    """

    node: str
    kind: int
    strengths: Sequence[float] = (1.0,)
    step: float = 1.0

    def strength_at(self, seconds: int) -> float:
        return self.strengths[seconds // round(self.step * 3600) % len(self.strengths)]


def forward_quality(
    network: Path,
    sources: Sequence[Source],
    nodes: Sequence[str],
    hours: Sequence[float],
    step: int = 5,
    tolerance: float = 1e-4,
) -> np.ndarray:
    """Concentrations by hour and node, from clean water and the given sources alone.

    The hours must rise. They and the sources' steps must be multiples of `step` seconds.

    EPANET takes a FIFO or LIFO tank to be full throughout if it is full at the end of the run, and never otherwise.
    So this is no reference for one that ends full or overflows, unless it is always full.
    """
    times = [round(hour * 3600) for hour in hours]
    source_steps = [round(source.step * 3600) for source in sources]
    assert all(seconds % step == 0 for seconds in times + source_steps)
    with _opened(network) as project:
        en.solveH(project)
        _give_check_valves_volume(project)
        _clear_quality(project)
        en.settimeparam(project, en.QUALSTEP, step)
        en.setoption(project, en.TOLERANCE, tolerance)
        inputs = [en.getnodeindex(project, source.node) for source in sources]
        outputs = [en.getnodeindex(project, node) for node in nodes]
        for index, source in zip(inputs, sources, strict=True):
            en.setnodevalue(project, index, en.SOURCETYPE, source.kind)

        en.openQ(project)
        en.initQ(project, en.NOSAVE)
        rows = []
        for time in times:
            while (now := en.runQ(project)) < time:
                for index, source, source_step in zip(inputs, sources, source_steps, strict=True):
                    if now % source_step == 0:
                        en.setnodevalue(project, index, en.SOURCEQUAL, source.strength_at(now) or NEARLY_ZERO)
                en.stepQ(project)
            assert now == time
            rows.append([en.getnodevalue(project, index, en.QUALITY) for index in outputs])
        en.closeQ(project)
    return np.array(rows)


def own_quality(
    network: Path, nodes: Sequence[str], hours: Sequence[float], step: int = 10, tolerance: float = 1e-4
) -> np.ndarray:
    """The same, but under the file's own Quality option, sources and initial quality."""
    with _opened(network) as project:
        en.solveH(project)
        _give_check_valves_volume(project)
        en.settimeparam(project, en.QUALSTEP, step)
        en.setoption(project, en.TOLERANCE, tolerance)
        en.openQ(project)
        en.initQ(project, en.NOSAVE)
        rows = []
        for hour in hours:
            while en.runQ(project) < round(hour * 3600):
                en.stepQ(project)
            rows.append([en.getnodevalue(project, en.getnodeindex(project, node), en.QUALITY) for node in nodes])
        en.closeQ(project)
    return np.array(rows)


@contextlib.contextmanager
def _opened(network: Path) -> Iterator[Any]:
    project = en.createproject()
    try:
        en.open(project, str(network), os.devnull, "")
        yield project
    finally:
        en.deleteproject(project)


def _give_check_valves_volume(project: Any) -> None:
    """EPANET 2.2 and 2.3 pass water through a check-valve pipe in no time. The solved flows are kept."""
    for index in range(1, en.getcount(project, en.LINKCOUNT) + 1):
        if en.getlinktype(project, index) == en.CVPIPE:
            en.setlinktype(project, index, en.PIPE, en.UNCONDITIONAL)


def _clear_quality(project: Any) -> None:
    en.setqualtype(project, en.CHEM, "Chemical", "mg/L", "")
    for index in range(1, en.getcount(project, en.NODECOUNT) + 1):
        for value in (en.INITQUAL, en.SOURCEQUAL, en.SOURCEPAT):
            en.setnodevalue(project, index, value, 0)
