"""Reads a file of readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from epanetbtx._internal import (
    StrPath,
    TableOptions,
    en,
    error,
    lib,
    model_of,
    read_series,
    read_tags,
    refusal,
    timing,
    units,
)

from .detection import Detections
from .readings import Readings

if TYPE_CHECKING:
    from epanetbtx import Network
    from epanetbtx._internal import Measurement, TagSource


class Options(TableOptions):
    """The arguments of `read_readings`, checked."""

    def __init__(
        self,
        network: Network | None = None,
        *,
        threshold: float | str | None = None,
        tags: TagSource | None = None,
        **choices: Any,
    ) -> None:
        if network:
            clock = model_of(network).project.gettimeparam(en.EN_STARTTIME)
            choices |= {"nodes": network.nodes, "start_of_run": network.start, "start_of_day": clock}
        super().__init__(**choices)
        if tags is not None:
            self.take_tags(read_tags(tags, self.encoding))
        level = (None, False) if threshold is None else units.read_concentration(str(threshold), self.decimal)
        if not level:
            raise refusal(f'the threshold must be 0 or more, as in 0.05 or "50 ug/L", not {threshold!r}')
        self.threshold: float | None = level[0]
        self.threshold_has_unit, self.expects_concentrations = level[1], threshold is not None

    def new_values(self) -> Detections:
        return Detections(self.decimal, self.threshold, self.threshold_has_unit)


def as_readings(found: Sequence[Measurement]) -> Readings:
    return Readings(
        [each.node for each in found],
        seconds=[each.seconds for each in found],
        detected=[each.value.detected for each in found],
        concentrations=[each.value.concentration for each in found],
        limits=[each.value.limit for each in found],
        _places=[each.place for each in found],
    )


def read_readings(
    path: StrPath,
    network: Network | None = None,
    *,
    start: timing.Date | None = None,
    time_unit: str | None = None,
    timezone: str | tzinfo | None = None,
    date_order: str | None = None,
    threshold: float | str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    tags: TagSource | None = None,
) -> Readings:
    """Read a long or wide table from text or .xlsx, or EPANET's calibration file. A warning counts what is left out.

    With the `network`, IDs are checked, and dates and times of day count from its start. The other options are for
    files that are ambiguous, and the error for such a file names the one that it needs:

    start       the date of time zero, if the network has none
    time_unit   "seconds", "minutes", "hours", "days", "unix", "excel" for day numbers, or "clock" for times of day
    timezone    that of dates which name none, such as "Europe/Paris"
    date_order  "day-first" or "month-first"
    threshold   the mg/L from which a concentration is positive, or text such as "50 ug/L"
    decimal     "point" or "comma"
    columns     headers by role, such as {"node": "Tap", "value": "Arsenic", "ignore": ["pH"]}
    sheet       the sheet of a workbook
    encoding    for text that is not Unicode or Western, such as "cp1250"
    tags        a historian's tags with their nodes and units: a file, a DataFrame or {"AIT_101": "J10"}
    """
    options = Options(
        network,
        start=start,
        time_unit=time_unit,
        timezone=timezone,
        date_order=date_order,
        threshold=threshold,
        decimal=decimal,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        tags=tags,
    )
    return read_with(path, options)


def read_with(path: StrPath, options: Options) -> Readings:
    found, left_out = read_series(path, options)
    if not found:
        cause = f"{path} has no readings: all its results are blank, or marked as bad"
        raise error(lib.BTX_BAD_FILE, cause, str(left_out))
    left_out.warn()
    return as_readings(found)
