"""The tables of a run's pressures and deficits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._base import StrPath, checks, files, lib, timing, warn
from .._base.lazy import pd
from .._epanet import BaseProject, ModelText
from .._logs.logged import Logged

SETTINGS = ("pressure_driven", "minimum", "required", "exponent", "pressure_unit", "flow_unit")
MOST_PERIODS, MOST_VALUES = 1_000_000, 100_000_000


def check_size(periods: float, junctions: int) -> None:
    advice = "Shorten the model's duration, or lengthen its hydraulic, pattern and report steps."
    checks.at_most(periods, MOST_PERIODS, "hydraulic periods in the tables", advice)
    checks.at_most(periods * junctions, MOST_VALUES, "periods times junctions", advice)


@dataclass(frozen=True, eq=False)
class DeficitTables:
    """The numbers of a Deficits, which adds the ways to draw them."""

    pressure_driven: bool
    minimum: float
    required: float
    exponent: float
    pressure_unit: str
    flow_unit: str
    _text: ModelText = field(repr=False)  # The model as it was run.
    _start: datetime | None = field(repr=False)
    _junctions: list[str] = field(repr=False)
    _seconds: NDArray[np.float64] = field(repr=False)
    _pressure: NDArray[np.float64] = field(repr=False)
    _demand: NDArray[np.float64] = field(repr=False)
    _demand_deficit: NDArray[np.float64] = field(repr=False)
    _warnings: dict[int, int] = field(repr=False)  # The first time of each of EPANET's codes.
    _log: Logged | None = field(default=None, repr=False)
    _conflicts: Sequence[str] = field(default=(), repr=False)  # With the log.

    @property
    def _pressure_deficit(self) -> NDArray[np.float64]:
        return np.maximum(self.required - self._pressure, 0)

    @property
    def _is_deficient(self) -> NDArray[np.bool_]:
        return (self._demand > 0) & (self._pressure < self.required)

    def _time_index(self) -> pd.Index:
        if self._start is None:
            return pd.Index(self._seconds / 3600, name="hour")
        return pd.DatetimeIndex([timing.date_at(time, self._start) for time in self._seconds], name="time")

    def _over_time(self, values: NDArray[np.float64]) -> pd.DataFrame:
        return pd.DataFrame(values, self._time_index(), pd.Index(self._junctions, name="junction"), copy=True)

    @property
    def pressure(self) -> pd.DataFrame:
        """The pressure at each time and junction."""
        return self._over_time(self._pressure)

    @property
    def pressure_deficit(self) -> pd.DataFrame:
        """How far the pressure is under the required one, or 0."""
        return self._over_time(self._pressure_deficit)

    @property
    def demand(self) -> pd.DataFrame:
        """What consumers ask for, without emitters and leaks. An inflow is negative."""
        return self._over_time(self._demand)

    @property
    def demand_deficit(self) -> pd.DataFrame:
        """The part of the demand that is not delivered. In a demand-driven run it is 0."""
        return self._over_time(self._demand_deficit)

    @property
    def totals(self) -> pd.DataFrame:
        """For each time: the deficient nodes, their demand deficit, and that as a percentage of their demand."""
        deficient, unmet = self._is_deficient, self._demand_deficit.sum(axis=1)
        wanted = self._demand.sum(axis=1, where=deficient)
        reduction = 100 * np.divide(unmet, wanted, out=np.zeros_like(unmet), where=wanted > 0)
        columns = {"deficient_nodes": deficient.sum(axis=1), "demand_deficit": unmet, "demand_reduction": reduction}
        return pd.DataFrame(columns, self._time_index())

    def _extremes(self) -> dict[str, NDArray[Any]]:
        """By junction. One that is ever deficient has its extremes while it is so."""
        deficient = self._is_deficient
        pressure = np.where(deficient | ~deficient.any(axis=0), self._pressure, np.inf)
        return {
            "deficient": deficient.any(axis=0),
            "pressure": pressure.min(axis=0),
            "hour": self._seconds[pressure.argmin(axis=0)] / 3600,
            "pressure_deficit": np.maximum(self.required - pressure.min(axis=0), 0),
            "demand_deficit": self._demand_deficit.max(axis=0),
            "deficient_hours": np.diff(self._seconds) @ deficient[:-1] / 3600,
        }

    @property
    def worst(self) -> pd.DataFrame:
        """Each junction that is ever deficient, lowest pressure first: its extremes while so, and for how long."""
        table, times = pd.DataFrame(self._extremes(), pd.Index(self._junctions, name="junction")), self._time_index()
        table["hour"] = times[np.searchsorted(self._seconds / 3600, table["hour"])]
        table = table.rename(columns={"hour": times.name})
        return table[table.pop("deficient")].sort_values("pressure", kind="stable")

    def _time_columns(self) -> tuple[list[str], list[list[float | str]]]:
        """The header of the columns that give the time in a file, and their cells for each period."""
        if self._start is None:
            return ["hour"], [[time / 3600] for time in self._seconds.tolist()]
        return ["hour", "time"], [[time / 3600, timing.label(time, self._start)] for time in self._seconds.tolist()]

    def to_csv(self, path: StrPath) -> None:
        """Write a row for each time and junction. The header names the units."""
        header, times = self._time_columns()
        tables = {
            f"pressure ({self.pressure_unit})": self._pressure,
            f"pressure_deficit ({self.pressure_unit})": self._pressure_deficit,
            f"demand ({self.flow_unit})": self._demand,
            f"demand_deficit ({self.flow_unit})": self._demand_deficit,
        }

        def rows() -> Iterator[list[object]]:
            for period, time in enumerate(times):
                columns = (table[period].tolist() for table in tables.values())
                yield from ([*time, *cells] for cells in zip(self._junctions, *columns, strict=True))

        files.write_csv(path, [*header, "junction", *tables], rows())

    def save_model(self, path: StrPath, *, version: Literal["2.0", "2.2"] = "2.2") -> None:
        """Save the model with this run's settings. A warning lists what the version's format leaves out."""
        if self._log is not None:
            cause = f"a model cannot hold {self._log.name}, so the saved one has these settings on its own usual day"
            warn(lib.BTX_BAD_ARGUMENT, cause, "Run it with the log to get these results again.")
        with BaseProject(self._text) as project:
            project.saveinpfile(path, version=version)
