"""What the reader of tables must know to find a log."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from .._epanet import BaseProject, en
from .._tables.headers import role_of
from .._tables.options import TableOptions
from .._tables.tag_table import TagSource, read_tags
from .._tables.tags import TAG_HEADINGS, Tags
from .meanings import KINDS, Meanings
from .names import Names
from .units import is_unit, plain_unit

_AS_IN_READINGS = {"tag": "node", "element": "node", "quantity": "substance"}
_OF_ELEMENTS = [
    f"{word}{end}" for word in ("element", "asset", "signal", "series", *KINDS) for end in ("", " id", "_id", " name")
]
_USUAL_HEADINGS = dict.fromkeys((*TAG_HEADINGS, *_OF_ELEMENTS), "node") | {"quantity": "substance"}
_OF_LONG_TABLES = ("node", "value", "detected", "limit", "qualifier", "substance")
_LETTER = re.compile(r"[a-df-zA-DF-Z]|[^\x00-\x7f]")  # An e may be an exponent's.


class LogOptions(TableOptions):
    """To the reader of tables, the name of a series is a node."""

    ROLES = ("time", "date", "tag", "element", "node", "quantity", "value", "unit", "quality", "ignore")
    expects_concentrations = False
    allows_early_times = header_comes_first = True

    def __init__(self, project: BaseProject, start: datetime | None, tags: TagSource | None, **choices: Any) -> None:
        super().__init__(None, start, project.gettimeparam(en.EN_STARTTIME), **choices)
        self.timezone = self.timezone or (start.tzinfo if start else None)
        self.ignored = {name for name, role in self.columns.items() if role == "ignore"}
        self.columns = {name: _AS_IN_READINGS.get(role, role) for name, role in self.columns.items()}
        self._given = set(self.columns.values())
        self.columns = {name: role for name, role in _USUAL_HEADINGS.items() if role not in self._given} | self.columns
        self.names = Names(Meanings(project, self.encoding), Tags() if tags is None else read_tags(tags, self.encoding))
        self._seen: set[str] = set()

    def learn_names(self, cells: Sequence[str]) -> None:
        """From a row that may be a header, so that "PU1 status" is not taken for the quality of another column."""
        new = {cell for cell in cells if cell not in self._seen and _LETTER.search(cell)}
        self._seen |= new
        self.nodes = frozenset((*(self.nodes or ()), *filter(self.names.knows, new)))
        if not self.nodes.isdisjoint(cells) and "node" not in self._given:
            # Beside series, a column such as Station or Alarm does not make a long table.
            words = (cell for cell in cells if cell not in self.nodes and _LETTER.search(cell))
            self.columns |= {cell.casefold(): "ignore" for cell in words if role_of(cell) in _OF_LONG_TABLES}
        tags, elements = ([c for c in cells if c.casefold() in names] for names in (TAG_HEADINGS, _OF_ELEMENTS))
        if tags and elements and "node" not in self._given:
            has_quantity = any(self.columns.get(cell.casefold(), role_of(cell)) == "substance" for cell in cells)
            self.columns |= {cell.casefold(): "ignore" for cell in (tags if has_quantity else elements)}

    def names_a_unit(self, cell: str) -> bool:
        return is_unit(cell) or (bool(cell) and not plain_unit(cell)) or super().names_a_unit(cell)
