"""The table of field samples of a disinfectant."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _times
from .._errors import Error
from .._native import StrPath, error, lib
from .._network import Network, Time
from ._problem import Floats
from ._tables import Column, Table

SampleTable: TypeAlias = StrPath | Iterable[tuple[str, Time, float]] | Any

_COLUMNS = (
    Column("node", ("junction", "location")),
    Column("time", ("hour", "hours", "date", "datetime", "timestamp")),
    Column("concentration", ("conc", "chlorine", "free chlorine", "residual", "value")),
)
_MILLIGRAMS = {"mg": 1.0, "ppm": 1.0, "ug": 1e-3, "µg": 1e-3, "μg": 1e-3, "ppb": 1e-3}


class Samples(NamedTuple):
    """Nodes are indices, times are seconds, and concentrations are in the model's units."""

    nodes: NDArray[np.intp]
    times: Floats
    concentrations: Floats


def _milligrams(unit: str) -> float | None:
    return next((_MILLIGRAMS[part] for part in re.split(r"[ /]", unit.lower()) if part in _MILLIGRAMS), None)


def _node(network: Network, cell: object) -> int:
    """A spreadsheet makes a number of an ID such as 10."""
    return network._model.node_index(f"{cell:.15g}" if isinstance(cell, Real) else str(cell))


def _seconds(network: Network, cell: Any, unit: str) -> float:
    if isinstance(cell, datetime.time):
        cell = cell.isoformat()
    elif re.match(r"\d+([./-])\d+\1\d+", str(cell)):
        cell = _times.as_datetime(cell)  # For its advice on how to write a date.
    elif unit and re.fullmatch(r"[-+.\de]+", str(cell)):
        cell = f"{cell} {unit}"
    seconds = network._seconds(cell)
    if network.hours and not 0 <= seconds <= round(network.hours * 3600):
        raise error(lib.BTX_BAD_TIME, f"{_times.label(seconds)} is not within the run of {network.hours:g} hours")
    return seconds


def read_samples(source: SampleTable, network: Network, model_unit: str) -> Samples:
    table = Table(source, "the samples", _COLUMNS)
    nodes, times = [], []
    for row, (node, time) in enumerate(zip(table.cells("node"), table.with_points("time"), strict=True)):
        try:
            nodes.append(_node(network, node))
            times.append(_seconds(network, time, table.unit("time")))
        except Error as failure:
            raise type(failure)(failure.code, f"{table.place(row)}: {failure.message}") from None
    given, own = _milligrams(table.unit("concentration")), _milligrams(model_unit) or 1.0
    return Samples(np.array(nodes), np.array(times), table.numbers("concentration") * ((given or own) / own))
