"""Writes EPANET's hydraulics file, for a run whose tanks follow logged levels. It is in feet and seconds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from . import codes as en
from .options import FEET, every, is_metric
from .project import BaseProject
from .units import pressure_unit_of

MAGIC_NUMBER, ENGINE_VERSION = 516114521, 201
CLOSES_FOLLOWED_FLOWS = b"\x01"
"""The version of this form. EPANET never reads the closing byte, and the tracker then takes volumes from the heads."""
# EPANET's rounded factors, in the order of its unit codes: only these undo its conversion exactly.
FLOW_UNITS_PER_CFS = (1, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6, 0.028317)


def volume_unit_of(project: BaseProject) -> float:
    """The model's flow times seconds in one of its volumes."""
    return FLOW_UNITS_PER_CFS[project.getflowunits()] / (FEET**3 if is_metric(project) else 1)


def write_hydraulics(file: BinaryIO, project: BaseProject, periods: Iterable[int], end: int) -> int:
    """`periods` yields each time while its results stand. Gives the last time, which is `end` if the run got there."""
    kinds = np.array([project.getlinktype(link) for link in every(project, en.EN_LINKCOUNT)])
    counts = [project.getcount(code) for code in (en.EN_NODECOUNT, en.EN_LINKCOUNT, en.EN_TANKCOUNT)]
    counts += [int(np.sum(kinds == en.EN_PUMP)), int(np.sum(kinds > en.EN_PUMP))]
    file.write(np.array([MAGIC_NUMBER, ENGINE_VERSION, *counts, end], np.int32).tobytes())
    flow, length = FLOW_UNITS_PER_CFS[project.getflowunits()], FEET if is_metric(project) else 1
    pressure = 1 / pressure_unit_of(project, "ft").per_model_unit
    is_by_pressure = np.isin(kinds, (en.EN_PRV, en.EN_PSV, en.EN_PBV))
    setting_units = np.select([is_by_pressure, kinds == en.EN_FCV], [pressure, flow], 1)
    before = None
    for time in periods:
        if before is not None:
            file.write(np.int32(min(time, end) - before).tobytes())
        states = project.getlinkvalues(en.EN_PUMP_STATE)
        values = [
            project.getnodevalues(en.EN_DEMAND) / flow,
            project.getnodevalues(en.EN_HEAD) / length,
            project.getlinkvalues(en.EN_FLOW) / flow,
            np.where((kinds == en.EN_PUMP) & (states == en.EN_PUMP_XFLOW), en.EN_PUMP_OPEN, states),
            project.getlinkvalues(en.EN_SETTING) / setting_units,
        ]
        before = min(time, end)
        file.write(np.int32(before).tobytes() + np.concatenate(values, dtype=np.float32).tobytes())
        if before == end:
            break
    file.write(np.int32(0).tobytes() + CLOSES_FOLLOWED_FLOWS)
    return before or 0
