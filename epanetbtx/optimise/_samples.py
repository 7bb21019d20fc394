"""The table of field samples of a disinfectant. It is read as readings are, and knows a few more headings."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import Error, StrPath, error, lib, timing, warn, words
from .._base.units import is_unit, unit_in
from .._epanet import en
from .._tables.columns import ABOUT_ANOTHER, Column, Table, find_table
from .._tables.grids import Grid, open_grids
from .._tables.headers import role_of
from .._tables.left_out import LeftOut
from .._tables.options import TableOptions
from .._tables.series import Measurement, Series
from .._tables.stamps import may_be_time_of_day
from .._tables.starts import count_other_sheets, find_start, no_table
from .._tracking.network import Network, model_of
from ._problem import Floats

SampleTable: TypeAlias = StrPath | Iterable[tuple[str, timing.Time, float]] | Any
Found: TypeAlias = tuple[list[Measurement], LeftOut]

_COLUMNS = (  # Each is named for its role.
    Column("node", ("junction", "location", "site", "station", "point")),
    Column("time", ("hour", "hours", "datetime", "timestamp"), is_required=False),
    Column("value", ("concentration", "conc", "chlorine", "free chlorine", "residual", "result")),
    Column("date", is_required=False),
    Column("unit", ("units", "uom"), is_required=False),
    Column("substance", ("analyte", "parameter", "determinand"), is_required=False),
)


class Samples(NamedTuple):
    """Nodes are indices, times are seconds, and concentrations are in the model's units."""

    nodes: NDArray[np.intp]
    times: Floats
    concentrations: Floats


def _with_own_headings(grids: Sequence[Grid], options: TableOptions) -> Table | None:
    """None if they are in doubt, or are only the words of a title."""
    with suppress(Error):
        table = find_table([grid for grid in grids if not grid.is_hidden], _COLUMNS)
        return table if table and any(cell in (options.ids or ()) for cell in table.cells("node")) else None
    return None


def _only_starts_like_a_result(heading: str, table: Table) -> bool:
    """A "Value status" is never the result, and "Value origin" is not if another column is known to be."""
    is_generic = heading.lower().startswith(("value", "result")) and role_of(heading) is None and not unit_in(heading)
    return bool(ABOUT_ANOTHER.search(heading)) or (is_generic and "value" in map(role_of, table.header.cells))


def _roles(table: Table, others: str | None) -> dict[str, str]:
    """A heading such as "Result unit" starts like a value's, and keeps the role that readings give it."""
    own = {table.header.cells[place]: role for role, place in table.places.items()}
    own = {name: role for name, role in own.items() if role != "value" or not _only_starts_like_a_result(name, table)}
    roles = {name: role for name, role in own.items() if role_of(name) in (None, role)}
    rest = dict.fromkeys(table.header.cells, others) if others else {}
    if len(limits := [name for name in table.header.cells if role_of(name) == "limit"]) > 1:
        rest |= dict.fromkeys(limits, "ignore")  # Such as LOD and LOQ, of which a fit needs neither.
    return {name.casefold(): role for name, role in (rest | roles).items()}


def _time_unit(table: Table, column: str, options: TableOptions) -> str:
    """A bare heading means hours. Nothing, if the times may as well be times of day."""
    is_bare = table.header.cells[table.places[column]].lower().endswith("time")
    if options.start_of_day and table.grid.is_file and is_bare and all(map(may_be_time_of_day, table.cells(column))):
        return ""
    return timing.UNIT_NAMED.get(table.units[column] or "hours", "unknown")


def _read(name: str, grids: Sequence[Grid], options: TableOptions, table: Table | None, others: str | None) -> Found:
    """`others` is the role of the columns that have none of this table's own headings."""
    chosen = grids
    if table:
        options = copy.copy(options)
        named = {title: role for title, role in _roles(table, others).items() if role not in options.columns.values()}
        options.columns, options.doubts_colons = named | options.columns, False
        chosen = [table.grid._replace(rows=lambda: (table.uncommented(row) for row in table.grid.rows()))]
    # Row 0 holds a DataFrame's headings, which may be mere numbers.
    if not (start := find_start(chosen, name, options)) or start.number == 0:
        raise no_table(name)
    layout, column = start.layout, "time" if "time" in start.layout.roles else "date"
    names_no_unit = not layout.time_unit and not (layout.units and layout.units[layout.roles.get(column, 0)].strip("-"))
    if table and table.places.get(column, -1) == layout.roles.get(column) and names_no_unit:
        start = start._replace(layout=replace(layout, time_unit=_time_unit(table, column, options)))
    if table and (unit := layout.titled_unit):  # A survey's title may be about another substance.
        start = start._replace(layout=replace(start.layout, titled_unit=""))
        if "unit" not in layout.roles and not unit_in(layout.header[layout.roles.get("value", 0)]):
            cause = f"{name} has {unit} in its title, but its samples are taken to be in the model's unit"
            warn(lib.BTX_BAD_FILE, cause, f'If they are in {unit}, head their column "chlorine ({unit})".')
    series = Series(start, options, left_out := LeftOut(name))
    found = series.read(start.grid.rows())
    if absence := series.absence(name):
        raise absence
    count_other_sheets(grids, start, options, left_out)
    return found, left_out


def _measurements(source: SampleTable, options: TableOptions) -> tuple[Found, Error | None]:
    """Where the table's own headings are clear, a doubt about its other columns is only a warning."""
    name, grids = open_grids(source, "the table of samples", options, ("node", "time", "concentration"), least=3)
    table = _with_own_headings(grids, options)
    try:
        return _read(name, grids, options, table, None), None
    except Error as doubt:
        with suppress(Error):
            return _read(name, grids, options, table, "ignore"), doubt
        raise


def read_samples(source: SampleTable, network: Network, model_unit: str, **choices: Any) -> Samples:
    """A result such as <0.05 or ND is no measurement, and is left out with a warning."""
    model = model_of(network)
    options = TableOptions(network.nodes, network.start, model.project.gettimeparam(en.EN_STARTTIME), **choices)
    options.unit = unit_in(model_unit) if is_unit(unit_in(model_unit)) else ""
    (found, left_out), doubt = _measurements(source, options)
    remarks = [f"{doubt.message} For now, only the node, time, concentration and unit are read."] if doubt else []
    kept = [each for each in found if not math.isnan(each.value.concentration)]
    if bounds := [each for each in found if math.isnan(each.value.concentration)]:
        cause = f"{bounds[0].place}: the concentration must be a number, not a bound or a word such as <0.05 or ND"
        cause += ", nor marked as not detected"
        if not kept:
            raise error(lib.BTX_BAD_FILE, cause, "No sample has one.")
        number = words.count(len(bounds), "such result")
        remarks.append(f"{cause}. The fit leaves out {number}, which may bias it towards less decay.")
    if remarks:
        warn(doubt.code if doubt else lib.BTX_BAD_FILE, " ".join(remarks), str(left_out))
    else:
        left_out.warn()
    for each in kept:
        if network.hours and each.seconds > round(network.hours * 3600):
            cause = f"{timing.label(each.seconds)} is not within the run of {network.hours:g} hours"
            raise error(lib.BTX_BAD_TIME, f"{each.place}: {cause}")
    nodes = np.array([model.node_index(each.node) for each in kept], np.intp)
    return Samples(
        nodes, np.array([each.seconds for each in kept]), np.array([each.value.concentration for each in kept])
    )
