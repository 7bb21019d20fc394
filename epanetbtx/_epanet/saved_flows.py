"""Gives EPANET's quality run the flows of a file that followed a log."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base import StrPath
from . import codes as en
from .nodes import tanks_of
from .options import FEET, is_metric
from .project import BaseProject
from .tanks import TankSize

HEADER_BYTES = 32
INSIDE_LIMITS = 1e-7  # EPANET refuses a level that rounding has put outside them.


class SavedFlows:
    """A hydraulics file of the project's network. Lengths and volumes here are in the model's units."""

    def __init__(self, project: BaseProject, path: StrPath) -> None:
        self._project, self._path, self._tanks = project, path, tanks_of(project)
        nodes, links = (project.getcount(code) for code in (en.EN_NODECOUNT, en.EN_LINKCOUNT))
        fields = [("time", "i4"), ("nodes", "f4", (2, nodes)), ("links", "f4", (3, links)), ("length", "i4")]
        record, foot = np.dtype(fields), FEET if is_metric(project) else 1
        times, values = [], []
        with open(path, "rb") as file:
            file.seek(HEADER_BYTES)
            while len(content := file.read(record.itemsize)) == record.itemsize:
                (period,) = np.frombuffer(content, record)
                times.append(period["time"])
                values.append(period["nodes"][:, np.array(self._tanks, int) - 1])
        self._times = np.array(times, int)
        inflows, heads = np.array(values, float).transpose(1, 2, 0)
        self._inflows, self._heads = inflows * foot**3, heads * foot

    def use(self) -> None:
        """Give the project the file's duration, starting levels and flows."""
        project = self._project
        project.settimeparam(en.EN_DURATION, int(self._times[-1]))
        for tank, heads in zip(self._tanks, self._heads, strict=True):
            size = TankSize.of(project, tank)
            if size.max_level - size.min_level > 2 * INSIDE_LIMITS:
                level = np.clip(
                    heads[0] - size.elevation, size.min_level + INSIDE_LIMITS, size.max_level - INSIDE_LIMITS
                )
                project.setnodevalue(tank, en.EN_TANKLEVEL, float(level))
        project.usehydfile(self._path)

    def _volumes(self, tank: int, heads: NDArray[np.float64]) -> NDArray[np.float64]:
        project, size = self._project, TankSize.of(self._project, tank)
        ends = [project.getnodevalue(tank, code) for code in (en.EN_MINVOLUME, en.EN_MAXVOLUME)]
        straight = [size.min_level, size.max_level], ends
        levels, volumes = project.getcurve(project.getcurveindex(size.curve))[2:] if size.curve else straight
        return np.asarray(np.interp(heads - size.elevation, levels, volumes))

    def volume_errors(self, begin: float, end: float) -> dict[int, float]:
        """By tank: how far adding up its flows strays from its level between two times, over its mean volume."""
        first, last = np.searchsorted(self._times, (begin, end), "right") - 1
        errors = {}
        for tank, inflows, heads in zip(self._tanks, self._inflows, self._heads, strict=True):
            volumes, most = self._volumes(tank, heads[: last + 1]), self._project.getnodevalue(tank, en.EN_MAXVOLUME)
            added = [volumes[0]]
            for inflow in (inflows[:last] * np.diff(self._times[: last + 1])).tolist():
                added.append(min(max(added[-1] + inflow, 0), most))
            errors[tank] = float(abs(volumes - added)[first:].max() / (volumes[first:].mean() or most or 1))
        return errors
