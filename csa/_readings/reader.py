"""Reads a file of readings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from epanetbtx._internal import StrPath, TableOptions, en, error, lib, model_of, read_series, read_tags, timing

from .baselines import Baselines, no_baseline
from .detection import Detections
from .levels import CONCENTRATION, Levels
from .readings import Readings
from .surrogates import Surrogates

if TYPE_CHECKING:
    from epanetbtx import Network
    from epanetbtx._internal import Measurement, TagSource, Values


class Options(TableOptions):
    """The arguments of `read_readings`, checked."""

    def __init__(
        self,
        network: Network | None = None,
        *,
        threshold: float | str | None = None,
        below: float | str | None = None,
        fall: float | str | None = None,
        rise: float | str | None = None,
        baseline: timing.Time | None = None,
        tags: TagSource | None = None,
        **choices: Any,
    ) -> None:
        if network:
            clock = model_of(network).project.gettimeparam(en.EN_STARTTIME)
            choices |= {"nodes": network.nodes, "start_of_run": network.start, "start_of_day": clock}
        super().__init__(**choices)
        if tags is not None:
            self.take_tags(read_tags(tags, self.encoding, self.analyte))
        self.levels = Levels.of(threshold, below, fall, rise, baseline, self.decimal)
        self.threshold = self.levels.threshold.amount if self.levels.threshold else None
        self.needs_numbers = self.levels.are_of_a_surrogate
        self.expects_concentrations = threshold is not None or self.needs_numbers
        self._units_seen: set[str] = set()  # In all the tables, as one plain level cannot serve two units.

    def unit_of_heading(self, heading: str) -> str:
        is_in_millivolts = self.needs_numbers and re.search(r"[(\[ _]mV\b", heading)
        return "mv" if is_in_millivolts else super().unit_of_heading(heading)

    def new_values(self) -> Values:
        if self.levels.are_of_a_surrogate:
            return Surrogates(self.decimal, self.levels, self._units_seen)
        return Detections(self.decimal, self.threshold, CONCENTRATION in self.levels.units)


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
    analyte: str | None = None,
    below: float | str | None = None,
    fall: float | str | None = None,
    rise: float | str | None = None,
    baseline: timing.Time | None = None,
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
    analyte     the one to read, in a table that has several

    These are for a sensor of chlorine, conductivity or the like. No concentration or limit is then kept:

    below       a result under this is positive: 0.2 (mg/L), "200 ug/L", or a number in a unit such as pH
    fall, rise  a result this far under or over the sensor's baseline is positive: an amount as above, or "30%"
    baseline    the length of time whose median is the baseline; 24 hours by default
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
        analyte=analyte,
        below=below,
        fall=fall,
        rise=rise,
        baseline=baseline,
    )
    return read_with([path], options)


def read_with(paths: Sequence[StrPath], options: Options) -> Readings:
    """The files are taken together, so one may hold the baseline for another."""
    tables = []
    for path in paths:
        found, left_out = read_series(path, options)
        if not found:
            cause = f"{path} has no readings: all its results are blank, or marked as bad"
            raise error(lib.BTX_BAD_FILE, cause, str(left_out))
        tables.append((found, left_out))
    if not options.levels.needs_a_baseline:
        kept = [each for found, _ in tables for each in found]
    elif not (kept := Baselines(options.levels).judge_tables(tables)):
        raise no_baseline(", ".join(map(str, paths)), options.levels)
    for _, left_out in tables:
        left_out.warn()
    return as_readings(kept)
