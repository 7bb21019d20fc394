"""Reads a list of isolation valves, each on a link and beside one of its nodes, as WNTR's valve layer has them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from .._base import StrPath, error, lib
from .._base.unreadable import Unreadable
from .columns import BareColumn, find_table
from .grids import open_grids
from .ids import Ids
from .left_out import LeftOut, Reason
from .options import TableOptions

if TYPE_CHECKING:
    import pandas as pd

ValveSource: TypeAlias = "StrPath | pd.DataFrame | Iterable[Sequence[str]]"

_COLUMNS = (
    BareColumn("link", ("linkid", "pipe", "pipeid")),
    BareColumn("node", ("nodeid", "junction")),
    BareColumn("valve", ("valveid", "valve number", "valve no"), is_required=False),
)
_FORM = "It needs the header link,node, and rows such as P12,J7: a valve on P12, at its end beside J7."


def _valve(cells: Sequence[str], ids: Sequence[Ids], ends: Mapping[str, Sequence[str]]) -> tuple[str, str]:
    for cell, known in zip(cells, ids, strict=True):
        if not cell:
            raise Unreadable(f"the {known.kind} is missing", "Fill it in, or remove the row.")
    link, node = (known.read(cell) for cell, known in zip(cells, ids, strict=True))
    if node not in ends[link]:
        raise Unreadable(f'link "{link}" does not end at node "{node}"', f"Its ends are {' and '.join(ends[link])}.")
    return link, node


def read_valves(
    source: ValveSource, ends: Mapping[str, Sequence[str]], nodes: Collection[str]
) -> dict[tuple[str, str], str | None]:
    """By its link and its node, each valve's own ID if it has one. `ends` has each link's two nodes."""
    headings = [column.name for column in _COLUMNS if column.is_required]
    name, grids = open_grids(source, "the valves", TableOptions([*ends, *nodes]), headings, least=2)
    if not (table := find_table([grid for grid in grids if not grid.is_hidden], _COLUMNS)) or not table.rows:
        raise error(lib.BTX_BAD_FILE, f"{name}: there are no valves in a form that is known", _FORM)
    ids, valves = (Ids(ends, "link"), Ids(nodes, "node")), dict[tuple[str, str], str | None]()
    places = [table.places[heading] for heading in headings]
    # A row with one cell is taken for a remark, but it may be half a valve.
    halves = [row for row in table.grid.rows() if row.is_remark and row.number > table.header.number]
    for row in [*table.rows, *(row for row in halves if row.cells[0] in ends or row.cells[0] in nodes)]:
        cells = [row.cells[place] if place < len(row.cells) else "" for place in places]
        try:
            own = "".join(row.cells[table.places.get("valve", len(row.cells)) :][:1])
            valves.setdefault(_valve(cells, ids, ends), own or None)
        except Unreadable as failure:
            raise table.grid.refusal(row, failure) from None
    table.count_left_out(left_out := LeftOut(name))
    for grid in grids:
        if grid.sheet != table.grid.sheet and (other := find_table([grid], _COLUMNS)):
            left_out.add(Reason.OTHER_SHEET, grid.place_of(other.header))
    left_out.warn()
    return valves
