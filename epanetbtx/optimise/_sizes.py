"""The table of pipe sizes that are on offer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import StrPath, error, lib
from .._tables.columns import Column, Table, find_table
from .._tables.grids import Grid, open_grids
from .._tables.left_out import LeftOut
from .._tables.options import TableOptions
from ._problem import Floats

SizeTable: TypeAlias = StrPath | Mapping[float, float] | Any

_METRES = {
    name: length
    for length, names in {
        0.001: "mm millimetres millimeters",
        0.01: "cm",
        0.0254: 'in inch inches "',
        0.3048: "ft foot feet lf",
        1.0: "m metre meter metres meters",
        1000.0: "km",
    }.items()
    for name in names.split()
}
WIDEST_LEAST_INCHES = 50
_COLUMNS = (
    Column("diameter", ("diam", "dia", "size", "dn")),
    Column("cost", ("unit cost", "price", "unit price")),
    Column("roughness", is_required=False),
)


class Sizes(NamedTuple):
    """In the model's units, by rising diameter. Costs are for a unit of length."""

    diameters: Floats
    costs: Floats
    roughnesses: Floats | None


def _unit_ratio(table: Table, column: str, units: set[str], model_unit: str) -> float:
    if unknown := sorted(units - _METRES.keys()):
        raise table.refusal(f'the {column} has the unit "{unknown[0]}", which is not known', "Use mm, in, m or ft.")
    if len(lengths := {_METRES[unit] for unit in units or [model_unit]}) > 1:
        cause = f"the {column} has the units {' and '.join(sorted(units))}, in its heading or its cells' formats"
        raise table.refusal(cause, "Use one unit.")
    return lengths.pop() / _METRES[model_unit]


def _length_in(price_unit: str) -> str:
    currency, _, per_length = price_unit.partition("/")
    last_word = currency.rpartition(" ")[2].removesuffix("-1")  # As in cost_ft, or "cost ($ m-1)".
    return per_length.strip() or last_word * (last_word in _METRES)


def _warn_of_left_out(name: str, grids: Sequence[Grid], table: Table) -> None:
    table.count_left_out(left_out := LeftOut(name))
    for grid in grids:
        if grid.sheet != table.grid.sheet and (other := find_table([grid], _COLUMNS)):
            left_out.add(grid.reason_to_leave, grid.place_of(other.header))
    left_out.warn()


def read_sizes(source: SizeTable, is_metric: bool) -> Sizes:
    """A heading may name a unit, as in "diameter (in)" and "cost ($/ft)". Without one, it is the model's."""
    rows = source.items() if isinstance(source, Mapping) else source
    name, grids = open_grids(rows, "the sizes", TableOptions(), [column.name for column in _COLUMNS], least=2)
    table = find_table([grid for grid in grids if not grid.is_hidden], _COLUMNS)
    units = table.take_units() if table else {}
    if not table or not table.rows:
        code = lib.BTX_BAD_FILE if all(grid.is_file for grid in grids) else lib.BTX_BAD_ARGUMENT
        raise error(code, f"{name}: there are no rows under the headings diameter, cost", "Start the table with them.")
    diameters, costs = np.array(table.numbers("diameter", positive=True)), np.array(table.numbers("cost"))
    first_rows: dict[float, int] = {}
    for row, diameter in enumerate(diameters):
        if first_rows.setdefault(diameter, row) != row:
            raise table.refusal(f"the diameter {diameter:g} is listed twice", "Keep one row for each.", row)
    if not is_metric and not units["diameter"] and diameters.min() >= WIDEST_LEAST_INCHES:
        cause = f"the smallest diameter is {diameters.min():g}, and the model's are in inches"
        raise table.refusal(cause, 'Name the unit in the heading: "diameter (mm)" or "diameter (in)".')
    diameters *= _unit_ratio(table, "diameter", units["diameter"], "mm" if is_metric else "in")
    costs /= _unit_ratio(table, "cost", set(map(_length_in, units["cost"])) - {""}, "m" if is_metric else "ft")
    order = np.argsort(diameters)
    roughnesses = np.array(table.numbers("roughness", positive=True))[order] if "roughness" in table.places else None
    _warn_of_left_out(name, grids, table)
    return Sizes(diameters[order].round(9), costs[order], roughnesses)
