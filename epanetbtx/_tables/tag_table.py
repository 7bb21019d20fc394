"""Reads the table that gives each of a historian's tags an element, a quantity and a unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from .._base import StrPath, error, lib, refusal
from .._base.unreadable import Unreadable
from .analyte_names import named_by_quantity
from .cells import UNCOMPUTED, is_error, uncomputed
from .columns import BareColumn, Column, Table
from .grids import SPACES, Grid, Row, open_grids
from .left_out import LeftOut, Reason
from .options import TableOptions
from .tags import QUANTITY_WORDS, Tag, Tags, plain_words

if TYPE_CHECKING:
    import pandas as pd

TagSource: TypeAlias = "StrPath | pd.DataFrame | Mapping[str, str | Sequence[str]]"

_TAG = BareColumn("tag", ("tagname", "tagid"))
_ELEMENT = BareColumn("element", ("elementid", "model id", "epanet id", "asset"))
_ELEMENT_OTHERWISE = (BareColumn("node", ("nodeid",)), BareColumn("link", ("linkid",)))
_ID = BareColumn("id")
_QUANTITY = BareColumn("quantity", ("parameter", "variable", "measurement"))
_UNIT = BareColumn("unit", ("units", "uom", "engineering units", "eng units", "engunits"))
_HEADINGS = [column.name for column in (_TAG, _ELEMENT, _QUANTITY, _UNIT)]
_FORM = f"It needs the header {','.join(_HEADINGS)}, and rows such as LT_101,T1,level,m."


def _element_columns(header: Row) -> list[Column]:
    """Nodes and links may each have a column."""
    for choice in ((_ELEMENT,), _ELEMENT_OTHERWISE, (_ID,)):
        if found := [column for column in choice if column.places_in(header.cells)]:
            return list(found)
    return []


def _table(grids: Sequence[Grid]) -> Table | None:
    for grid in (grid for grid in grids if not grid.is_hidden):
        for row in grid.head():
            if _TAG.places_in(row.cells) and (elements := _element_columns(row)):
                return Table(grid, row, [_TAG, *elements, _QUANTITY, _UNIT])
    return None


def _tag(table: Table, row: Row, wanted: str | None) -> Tag:
    width = len(table.header.cells)
    if any(row.cells[width:]):
        advice = "Put quotes around a name that has " + ("a space." if table.grid.delimiter == SPACES else "a comma.")
        raise Unreadable("there are more cells than headings", advice)
    cells = {name: str((row.cells + [""] * width)[place]) for name, place in table.places.items()}
    if UNCOMPUTED in cells.values():
        raise uncomputed()
    if broken := next(filter(is_error, cells.values()), None):
        raise Unreadable(f'there is the spreadsheet error "{broken}"')
    name, word, unit = (cells.pop(column.name, "") for column in (_TAG, _QUANTITY, _UNIT))
    analyte = "" if plain_words(word) in QUANTITY_WORDS else named_by_quantity(word, unit, wanted)
    if not (quantity := "concentration" if analyte else QUANTITY_WORDS.get(plain_words(word))):
        known = ", ".join(dict.fromkeys(QUANTITY_WORDS.values()))
        advice = f'Use one of {known}. If it is an analyte, write "concentration of {word}".'
        raise Unreadable(f'the quantity "{word}" is not known', advice)
    elements = set(cells.values()) - {""}
    if not name or not (elements or quantity == "ignore"):
        raise Unreadable(f"the {'element' if name else 'tag'} is missing", "Fill it in, or remove the row.")
    if len(elements) > 1:
        raise Unreadable(f'"{name}" has both a node and a link', "Keep one.")
    return Tag(name, "".join(elements), quantity, "" if unit == "-" else unit, table.grid.place_of(row), analyte)


def _as_rows(tags: Mapping[str, str | Sequence[str]]) -> list[list[object]]:
    rows = [[name, *(said if isinstance(said, tuple | list) else [said])] for name, said in tags.items()]
    if wrong := next((row for row in rows if not 2 <= len(row) <= len(_HEADINGS)), None):
        raise refusal(f'the tag "{wrong[0]}" needs an element, and may have a quantity and a unit')
    return rows


def read_tags(source: TagSource, encoding: str | None = None, analyte: str | None = None) -> Tags:
    """A mapping gives each tag a node, or (element, quantity), or (element, quantity, unit)."""
    rows = _as_rows(source) if isinstance(source, Mapping) else source
    name, grids = open_grids(rows, "the tags", TableOptions(encoding=encoding), _HEADINGS, least=2)
    if not (table := _table(grids)) or not table.rows:
        raise error(lib.BTX_BAD_FILE, f"{name}: there are no tags in a form that is known", _FORM)
    tags: dict[str, Tag] = {}
    for row in table.rows:
        try:
            tag = _tag(table, row, analyte)
            if (first := tags.setdefault(tag.name, tag))._replace(place=tag.place) != tag:
                raise Unreadable(f'"{tag.name}" already has another meaning, in {first.place}', "Keep one.")
        except Unreadable as failure:
            raise table.grid.refusal(row, failure) from None
    table.count_left_out(left_out := LeftOut(name))
    for grid in grids:
        if grid.sheet != table.grid.sheet and (other := _table([grid])):
            left_out.add(Reason.OTHER_SHEET, grid.place_of(other.header))
    left_out.warn()
    return Tags(tags.values())
