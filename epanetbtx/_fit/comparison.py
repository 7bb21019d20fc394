"""Sets each logged series beside the model alone and the followed run."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base import lib
from .._epanet import BaseProject, en
from .._epanet.options import FEET, is_metric
from .._epanet.units import flow_unit_of, pressure_unit_of
from .._flows.follower import Follower, index_of
from .._flows.rows import Floats
from .._logs.logged import Quantity, Series

CUT_OFF_METRES = 1000  # EPANET feeds a disconnected junction through closed links, at heads far beyond this.
FLOWS = (Quantity.FLOW, Quantity.OUTFLOW, Quantity.DEMAND)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The values are at the rows of the run, and NaN where there are none. `followed` is before each correction."""

    element: str
    quantity: Quantity
    unit: str
    logged: Floats
    alone: Floats
    followed: Floats
    left_out: Series
    cut_off: tuple[int, int] = (0, 0)
    """The logged rows at which the node had no supply, in the model alone and in the followed run."""

    @property
    def name(self) -> str:
        return f"{self.element} {self.quantity}"

    @property
    def rows(self) -> NDArray[np.bool_]:
        """Those that both runs have. If the model alone lacks most, they are the followed run's."""
        own = ~np.isnan(self.logged + self.followed)
        shared = own & ~np.isnan(self.alone)
        return shared if 2 * shared.sum() >= own.sum() else own

    @property
    def errors(self) -> tuple[float, float]:
        """Of the model alone and of the followed run: the root mean square, or for a status the share of rows."""
        if not (rows := self.rows).any():
            return math.nan, math.nan
        squares = [float(np.mean((run[rows] - self.logged[rows]) ** 2)) for run in (self.alone, self.followed)]
        alone, followed = squares if self.quantity is Quantity.STATUS else map(math.sqrt, squares)
        return alone, followed


class Comparer:
    """Takes two followers of one log that have run."""

    def __init__(self, alone: Follower, followed: Follower) -> None:
        self._alone, self._followed, self._project = alone, followed, followed.project
        self._kept = {series.name: series for series in followed.log.series}
        self._flow, self._pressure = flow_unit_of(self._project, None).name, pressure_unit_of(self._project, None).name
        self._metre = {
            Quantity.HEAD: 1 if is_metric(self._project) else 1 / FEET,
            Quantity.PRESSURE: 1 / pressure_unit_of(self._project, "m").per_model_unit,
        }
        self.seconds = followed.rows.times[:-1]

    def _unit(self, quantity: Quantity, index: int) -> str:
        if quantity is Quantity.SETTING:
            by_valve = dict.fromkeys((en.EN_PRV, en.EN_PSV, en.EN_PBV), self._pressure) | {en.EN_FCV: self._flow}
            return by_valve.get(self._project.getlinktype(index), "")
        lengths = dict.fromkeys((Quantity.LEVEL, Quantity.HEAD), "m" if is_metric(self._project) else "ft")
        return (lengths | dict.fromkeys(FLOWS, self._flow) | {Quantity.PRESSURE: self._pressure}).get(quantity, "")

    def _probed(self, run: Follower, quantity: Quantity, index: int, stage: int) -> Floats:
        values = run.outputs[:-1, run.probes[quantity, index, stage]]
        if quantity is Quantity.LEVEL:
            return values - self._project.getnodevalue(index, en.EN_ELEVATION)
        if quantity is Quantity.STATUS:
            return np.minimum(values, 1)
        return -values if quantity is Quantity.OUTFLOW else values.copy()

    def _each_once(self, series: Series, at_rows: Floats) -> Floats:
        """Only at the rows that bring a new sample."""
        is_new = np.diff(np.searchsorted(np.rint(series.seconds), self.seconds, "right"), prepend=0) > 0
        return np.where(is_new, at_rows[:-1], math.nan)

    def _logged_and_followed(self, series: Series, index: int) -> tuple[Floats, Floats]:
        run, quantity = self._followed, series.quantity
        corrected = self._probed(run, quantity, index, lib.FOLLOW_CORRECTED)
        if quantity is Quantity.LEVEL:
            levels = run.rows.interpolated(series)
            predicted = self._probed(run, quantity, index, lib.FOLLOW_PREDICTED)
            return self._each_once(series, levels), np.where(np.isnan(levels[:-1]), corrected, predicted)
        if quantity in (Quantity.FLOW, Quantity.OUTFLOW):
            return self._each_once(series, run.rows.recent(series)), self._probed(
                run, quantity, index, lib.FOLLOW_SWITCHED
            )
        if _is_only_compared(self._project, quantity, index):
            return self._each_once(series, run.rows.recent(series)), corrected
        return run.rows.held(series)[:-1], np.append(math.nan, corrected[:-1])

    def compare(self, raw: Series) -> Comparison:
        """`raw` is a series as it was read, before anything was left out of it."""
        series, quantity, index = self._kept.get(raw.name), raw.quantity, index_of(self._project, raw)
        is_left_out = ~np.isin(raw.seconds, series.seconds if series else [])
        left_out = Series(raw.element, quantity, raw.seconds[is_left_out], raw.values[is_left_out])
        about = raw.element, quantity, self._unit(quantity, index)
        if series is None:
            nothing = np.full(len(self.seconds), math.nan)
            return Comparison(*about, nothing, nothing, nothing, left_out)
        logged, followed = self._logged_and_followed(series, index)
        alone = self._probed(self._alone, quantity, index, lib.FOLLOW_CORRECTED)
        if not _is_only_compared(self._project, quantity, index):
            return Comparison(*about, logged, alone, followed, left_out)
        counts = []
        for run in (alone, followed):
            is_cut_off = abs(run - np.median(series.values)) > CUT_OFF_METRES * self._metre[quantity]
            counts.append(int(np.count_nonzero(is_cut_off & ~np.isnan(logged))))
            run[is_cut_off] = math.nan
        return Comparison(*about, logged, alone, followed, left_out, (counts[0], counts[1]))


def _is_only_compared(project: BaseProject, quantity: Quantity, index: int) -> bool:
    return quantity is Quantity.PRESSURE or (quantity is Quantity.HEAD and project.getnodetype(index) == en.EN_JUNCTION)
