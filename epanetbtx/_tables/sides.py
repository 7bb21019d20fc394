"""Reads the other columns of a table, for what they say about a row's result and its time."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .._base.dates import is_date
from .._base.units import is_unit, milligrams_per_litre, unit_in
from .._base.unreadable import Unreadable, Unsettled
from .headers import Layout
from .left_out import Reason
from .numerals import shown_unit
from .options import TableOptions, column_option
from .qualities import Qualities
from .stamps import may_be_time_of_day
from .values import Beside, is_bound, is_fault, is_missing, is_qualifier

_OF_QUALIFIERS = re.compile(r"(?i)qual|flag|remark|code|^q$")
_OF_STATE = re.compile(r"(?i)stat(?:us|e)|qual|flag|valid")
_OF_KIND = re.compile(r"(?i)type|kind|q[ac]\b")
_CONTROL = re.compile(r"(?i)\b(?:blank|spiked?)\b")
_OF_DAYS = re.compile(r"(?i)(?<![a-z])(?:day|jour|dia|día|giorno|dag)(?![a-z])")


def _as_formatted(cell: str, stated: str) -> str:
    """The unit that a workbook's format shows in a cell, or else the one that the table states."""
    shown = unit_in(shown_unit(cell)) if shown_unit(cell) else ""
    if shown and stated and milligrams_per_litre(shown) != milligrams_per_litre(stated):
        raise Unreadable(f"the format of {cell} shows the unit {shown}, and the table says {stated}", "Correct one.")
    return shown or stated


class Sides:
    """A column with an unknown name is left out, unless a cell in it changes what the result means."""

    def __init__(self, options: TableOptions) -> None:
        self._options = options
        self._qualities = Qualities()

    def learn(self, layout: Layout, table: Sequence[Sequence[str]]) -> None:
        self._layout, roles = layout, layout.roles
        below = [*layout.units, *[""] * layout.width]
        self._units = {
            at: self._options.unit_of_heading(f"{name} {below[at]}") for at, name in enumerate(layout.header)
        }
        used = {*roles.values(), *layout.across, *layout.qualities.values()}
        self._left_out = {
            column: name
            for column, name in enumerate(layout.header if len(layout.across) < 2 else ())
            if column not in used and name.casefold() not in self._options.columns
        }
        self._is_detection = {"value", "detected"} <= roles.keys() and "detect" in layout.header[
            roles["detected"]
        ].casefold()
        for column in {*layout.qualities.values(), *([roles["quality"]] if "quality" in roles else [])}:
            self._qualities.learn({cells[column] for cells in table})

    def _check_day(self, name: str, cell: str, time: str) -> None:
        if (is_date(cell) or (cell and _OF_DAYS.search(name))) and may_be_time_of_day(time):
            use = column_option("date", name) if is_date(cell) else 'times such as "1 day, 10:30"'
            advice = f"Use {use}, or leave it out with {column_option('ignore', name)}."
            raise Unsettled(f'"{cell}" under "{name}" may be the day of {time}', advice)

    def read(self, cells: Sequence[str], column: int) -> Beside | Reason:
        """What bears on the result in a column. Or why the row says that it is not to be trusted."""
        roles = self._layout.roles
        named = {role: cells[at] for role, at in roles.items()}
        flag, qualifier, unit = (named.get(role, "") for role in ("detected", "qualifier", "unit"))
        if "value" in roles and flag and is_qualifier(flag):
            flag, qualifier = "", qualifier or flag
        for at, name in self._left_out.items():
            if not (cell := cells[at]):
                continue
            is_of_another = at in self._layout.analytes
            if not is_of_another and is_fault(cell) and _OF_STATE.search(name):
                return Reason.BAD
            if _OF_KIND.search(name) and _CONTROL.search(cell):
                return Reason.CONTROL
            if "date" not in roles and "time" in roles:
                self._check_day(name, cell, named["time"])
            if is_of_another:
                continue
            if is_bound(cell) or (_OF_QUALIFIERS.search(name) and cell in ("U", "UJ")):
                # Two letters may as well be someone's initials.
                qualifier = qualifier or (cell if not cell.isalpha() or _OF_QUALIFIERS.search(name) else "")
            elif not unit and is_unit(cell):
                unit = cell
        judge = self._layout.qualities.get(column, roles.get("quality"))
        if judge is not None and not self._qualities.is_good(cells[judge], self._layout.header[judge]):
            return Reason.BAD
        # A result may be merged over the cell of its unit.
        unit = "" if not unit or is_missing(unit) or unit in ("-", cells[column]) else unit_in(unit) or unit.casefold()
        unit = _as_formatted(cells[column], unit or self._units.get(column, "")) or self._layout.titled_unit
        limit_unit = _as_formatted(named.get("limit", ""), self._units.get(roles.get("limit", -1), ""))
        return Beside(flag, named.get("limit", ""), qualifier, unit, limit_unit, self._is_detection)
