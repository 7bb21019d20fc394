"""The table of field samples of a disinfectant."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import Error, StrPath, error, lib, timing, words
from .._base.units import milligrams_per_litre, unit_in
from .._epanet import en
from .._tables.dates import Dates, is_date, joined, time_of_day
from .._tables.failures import Unreadable, Unsettled
from .._tables.small import Column, Table
from .._tracking.network import Network, model_of
from ._problem import Floats

SampleTable: TypeAlias = StrPath | Iterable[tuple[str, timing.Time, float]] | Any

_COLUMNS = (
    Column("node", ("junction", "location", "site", "station", "point")),
    Column("time", ("hour", "hours", "datetime", "timestamp"), instead="date"),
    Column("concentration", ("conc", "chlorine", "free chlorine", "residual", "value", "result"), may_be_blank=True),
    Column("date", is_required=False),
    Column("unit", ("units", "uom"), is_required=False),
    Column("substance", ("analyte", "parameter", "determinand"), is_required=False),
)


class Samples(NamedTuple):
    """Nodes are indices, times are seconds, and concentrations are in the model's units."""

    nodes: NDArray[np.intp]
    times: Floats
    concentrations: Floats


def _node(network: Network, cell: object) -> int:
    """A spreadsheet makes a number of an ID such as 10."""
    return model_of(network).node_index(f"{cell:.15g}" if isinstance(cell, Real) else str(cell))


def _time_cells(table: Table) -> list[Any]:
    cells = [cell.isoformat() if isinstance(cell, datetime.time) else cell for cell in table.cells("time")]
    if "date" in table:
        return [joined(str(day), str(time)) for day, time in zip(table.cells("date"), cells, strict=True)]
    return cells


def _refuse_times_of_day(table: Table, cells: list[Any], network: Network) -> None:
    start = model_of(network).project.gettimeparam(en.EN_STARTTIME)
    are_like_a_clock = all(":" in text and time_of_day(text) and not is_date(text) for text in map(str, cells))
    if start and table.is_file and are_like_a_clock and table.heading("time").lower().endswith("time"):
        cause = f'"{cells[0]}" may be a time of day, and the run starts at {timing.clock(start)}'
        raise table.refusal(cause, "Give dates, or hours since the start as plain numbers.", 0)


def _times_of(table: Table, network: Network) -> Floats:
    cells, dates, unit = _time_cells(table), Dates(network.start), table.unit("time")
    dates.learn(cell for cell in cells if isinstance(cell, str))
    _refuse_times_of_day(table, cells, network)
    found = []
    for row, cell in enumerate(cells):
        number = table.number(cell, row)
        try:
            if not math.isnan(number):
                cell = f"{number!r} {unit}".strip()
            elif isinstance(cell, str):
                cell = dates.read(cell, unit if unit in ("utc", "gmt") else "") or cell
            found.append(model_of(network).seconds(cell))
        except Unreadable as failure:
            advice = "Write it like 2026-03-01 14:30." if isinstance(failure, Unsettled) else failure.advice
            raise table.refusal(failure.cause, advice, row) from None
        except Error as failure:
            raise table.placed(failure, row) from None
        if network.hours and not 0 <= found[-1] <= round(network.hours * 3600):
            cause = f"{timing.label(found[-1])} is not within the run of {network.hours:g} hours"
            raise table.placed(error(lib.BTX_BAD_TIME, cause), row)
    return np.array(found)


def _concentrations(table: Table, model_unit: str) -> Floats:
    if "substance" in table and len(names := {str(name).casefold() for name in table.cells("substance")}) > 1:
        raise table.refusal(f"there are results for {words.some_of(sorted(names))}", "Keep the rows of one substance.")
    found, own = table.numbers("concentration"), milligrams_per_litre(unit_in(model_unit)) or 1.0
    named = [table.heading("concentration")] * len(found)
    for row, text in enumerate(map(str, table.cells("unit")) if "unit" in table else named):
        unit = unit_in(text) or (text if "unit" in table else "")
        if (milligrams := milligrams_per_litre(unit) if unit else own) is None:
            raise table.refusal(f'the unit "{unit}" cannot be converted', "Use mg/L or ug/L.", row)
        found[row] *= milligrams / own
    return found


def read_samples(source: SampleTable, network: Network, model_unit: str) -> Samples:
    table, nodes = Table(source, "the samples", _COLUMNS), []
    for row, node in enumerate(table.cells("node")):
        try:
            nodes.append(_node(network, node))
        except Error as failure:
            raise table.placed(failure, row) from None
    return Samples(np.array(nodes), _times_of(table, network), _concentrations(table, model_unit))
