"""What is known of a table before it is read: from the model, and from the user."""

from __future__ import annotations

import codecs
import shlex
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, tzinfo

from .._base import refusal, timing
from .._base.dates import read_zone
from .._base.units import unit_in
from .._base.unreadable import option
from .analyte_names import spelling
from .ids import Ids
from .tags import TAG_HEADINGS, Tags
from .values import Values

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _choice(name: str, value: str | None, choices: Sequence[str]) -> str | None:
    if value is None or value in choices:
        return value
    raise refusal(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _zone(given: str | tzinfo | None) -> tzinfo | None:
    if given is None or isinstance(given, tzinfo):
        return given
    if zone := read_zone(str(given)):
        return zone
    raise refusal(f'"{given}" is not a time zone', "Write it like Europe/Paris, UTC or +01:00.")


def _roles(columns: Mapping[str, str | Sequence[str]], known: Sequence[str]) -> dict[str, str]:
    for role in columns:
        _choice("the role of a column", role, known)
    listed = {role: [names] if isinstance(names, str) else names for role, names in columns.items()}
    listed = {"substance" if role == "analyte" else role: names for role, names in listed.items()}
    return {name.strip().casefold(): role for role, names in listed.items() for name in names}


def column_option(role: str, name: str) -> str:
    return option("columns", shlex.quote(f"{role}={name}"))


class TableOptions:
    """First what the model says, if it is known, then the user's choices, as `csa.read_readings` describes them."""

    CHOICES = ("start", "time_unit", "timezone", "date_order", "decimal", "columns", "sheet", "encoding")
    ROLES: tuple[str, ...] = ("node", "time", "date", "value", "detected", "limit", "analyte", "ignore")
    unit = ""  # Of the concentrations that name none, if it is not mg/L.
    expects_concentrations = True
    needs_numbers = False
    """A column of flags is then not taken for the results, if another column may hold them."""
    allows_early_times = False
    header_comes_first = False
    """Before `time_unit`, which may have been given for another table."""
    tags: Tags | None = None

    def __init__(
        self,
        nodes: Iterable[str] | None = None,
        start_of_run: datetime | None = None,
        start_of_day: float = 0,
        *,
        start: timing.Date | None = None,
        time_unit: str | None = None,
        timezone: str | tzinfo | None = None,
        date_order: str | None = None,
        decimal: str | None = None,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        analyte: str | None = None,
    ) -> None:
        if analyte is not None and not (isinstance(analyte, str) and spelling(analyte)):
            raise refusal(f'the analyte must be one name, such as "chlorine", not {analyte!r}')
        self.analyte = analyte
        self.nodes = None if nodes is None else frozenset(nodes)
        self.time_unit = _choice("time_unit", time_unit, (*timing.SECONDS_IN, "clock", "unix", "excel"))
        self.doubts_colons = not time_unit  # In a column of minutes, 12:30 may be minutes and seconds.
        self.date_order = _choice("date_order", date_order, ("day-first", "month-first"))
        self.decimal = _DECIMAL_MARKS.get(_choice("decimal", decimal, tuple(_DECIMAL_MARKS)) or "")
        self.timezone, self.columns = _zone(timezone), _roles(columns or {}, self.ROLES)
        self.sheet = None if sheet is None else str(sheet)
        try:
            "".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise refusal(f'"{encoding}" is not an encoding', "Write it like cp1250.") from None
        self.encoding = encoding and codecs.lookup(encoding).name
        self.ids = None if self.nodes is None else Ids(self.nodes, "node", any_case=True, encoding=self.encoding)
        date = start_of_run if start is None else timing.as_datetime(start, start_of_day)
        self.start = date.replace(tzinfo=date.tzinfo or self.timezone) if date else None
        self.start_of_day = 3600 * date.hour + 60 * date.minute + date.second if date else start_of_day

    def take_tags(self, tags: Tags) -> None:
        """From now on a tag may stand wherever a node may."""
        tags = tags.of_analyte(self.analyte) if self.analyte else tags
        self.tags = tags.with_nodes(self.ids) if self.ids else tags
        self.nodes = frozenset((*(self.nodes or ()), *tags.names))
        self.ids = self.ids and Ids(self.nodes, "node", any_case=True, encoding=self.encoding)
        if "node" not in self.columns.values():
            self.columns = dict.fromkeys(TAG_HEADINGS, "node") | self.columns

    def unit_of_heading(self, heading: str) -> str:
        return unit_in(heading)

    def names_a_unit(self, cell: str) -> bool:
        return bool(unit_in(cell))

    def new_values(self) -> Values:
        """What reads the results of one table."""
        return Values(self.decimal, self.unit)
