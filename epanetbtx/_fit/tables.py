"""The numbers of a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import StrPath, files, timing
from .._base.lazy import pd
from .._flows.conflicts import Conflict, ZoneDemand
from .._flows.model import Recipe
from .._logs.logged import Omission
from .comparison import Comparison


class SeriesRow(NamedTuple):
    series: str
    element: str
    quantity: str
    unit: str
    rows: int
    alone: float
    followed: float


class ZoneRow(NamedTuple):
    zone: str
    junctions: int
    factor: float
    lowest: float
    highest: float


class LeftOutRow(NamedTuple):
    series: str
    reason: str
    first_hour: float
    last_hour: float
    samples: int


def _zone_row(zone: ZoneDemand) -> ZoneRow:
    known = zone.factors[~np.isnan(zone.factors)]
    lowest, highest = (float(known.min()), float(known.max())) if len(known) else (math.nan, math.nan)
    return ZoneRow(zone.name, zone.junctions, zone.factor, lowest, highest)


def _for_json(rows: Sequence[Any]) -> list[dict[str, Any]]:
    return [{name: value if value == value else None for name, value in row._asdict().items()} for row in rows]


@dataclass(frozen=True, eq=False, repr=False)
class FitTables:
    """The numbers of a Fit, which adds the ways to show them."""

    _recipe: Recipe
    _log_name: str
    _seconds: NDArray[np.int64]
    _comparisons: list[Comparison]
    _zones: list[ZoneDemand]
    _conflicts: list[Conflict]
    _omissions: list[Omission]
    notes: list[str]
    """Why some rows could not be compared, if there are any such."""

    def _series_rows(self) -> list[SeriesRow]:
        return [
            SeriesRow(each.name, each.element, each.quantity.value, each.unit, int(each.rows.sum()), *each.errors)
            for each in self._comparisons
        ]

    def _zone_rows(self) -> list[ZoneRow]:
        return list(map(_zone_row, self._zones))

    def _left_out_rows(self) -> list[LeftOutRow]:
        return [
            LeftOutRow(f"{each.element} {each.quantity}", each.reason, each.first / 3600, each.last / 3600, each.count)
            for each in self._omissions
        ]

    @property
    def series(self) -> pd.DataFrame:
        """For each logged series: its unit, the rows compared, and the errors of the model `alone` and `followed`.

        An error is a root mean square, or for a status the share of rows that are wrong. It is NaN with no rows.
        """
        return pd.DataFrame(self._series_rows(), columns=SeriesRow._fields).set_index("series")

    @property
    def zones(self) -> pd.DataFrame:
        """For each zone whose balance the log tells: its demand over the model's, with the range of that factor."""
        return pd.DataFrame(self._zone_rows(), columns=ZoneRow._fields).set_index("zone")

    @property
    def conflicts(self) -> pd.DataFrame:
        """What the model cannot reconcile with the log: its kind, its name, and the cause in words."""
        return pd.DataFrame(self._conflicts, columns=Conflict._fields)

    @property
    def left_out(self) -> pd.DataFrame:
        """Each stretch of a series that is not followed, and why. A gap has no samples."""
        return pd.DataFrame(self._left_out_rows(), columns=LeftOutRow._fields)

    def to_dict(self) -> dict[str, Any]:
        """The four tables and the notes, as plain data for JSON. NaN becomes None."""
        return {
            "series": _for_json(self._series_rows()),
            "zones": _for_json(self._zone_rows()),
            "conflicts": _for_json(self._conflicts),
            "left_out": _for_json(self._left_out_rows()),
            "notes": list(self.notes),
        }

    def to_csv(self, path: StrPath) -> None:
        """Write a row for each series and logged time, with the values that were compared."""
        start = self._recipe.start
        times = [[time / 3600, *([timing.label(time, start)] if start else [])] for time in self._seconds.tolist()]

        def rows() -> Iterator[list[object]]:
            for each in self._comparisons:
                values = np.column_stack([each.logged, each.alone, each.followed]).tolist()
                for row in np.flatnonzero(~np.isnan(each.logged)).tolist():
                    yield [*times[row], each.element, each.quantity.value, each.unit, *values[row]]

        when = ["hour", "time"] if start else ["hour"]
        files.write_csv(path, [*when, "element", "quantity", "unit", "logged", "alone", "followed"], rows())
