"""Finds the cells that hold each name's values, in a wide table or a long one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.unreadable import Unsettled
from .._tables.headers import role_of
from .._tables.qualities import Qualities, is_doubted
from .._tables.values import is_missing
from .names import is_quantity, unit_in_brackets
from .options import LogOptions
from .parts import FORM, Part

_OF_STATE = re.compile(r"(?i)stat(?:us|e)|qual|flag|valid")
_OF_QUANTITIES = ("type", "measurement", "property", "attribute", "kind", "metric")


class Source(NamedTuple):
    name: str
    quantity: str
    units: tuple[str, ...]
    column: int
    rows: NDArray[np.intp]
    """Counted from the first of the part."""
    line: int
    """Where the name is first written."""
    judge: int | None
    """The column that says whether each value is good."""

    @property
    def label(self) -> str:
        return f"{self.name} {self.quantity}".strip()


def _unit_below(part: Part, column: int) -> str:
    return "".join(part.layout.units[column:][:1]).strip("-=_ ")


def _wide(part: Part, options: LogOptions) -> Iterator[Source]:
    layout, rows = part.layout, np.arange(len(part.numbers))
    taken = {*layout.qualities.values(), *(layout.roles.get(role) for role in ("date", "time", "zone", "half"))}
    for column, name in enumerate(layout.header):
        is_remark = name not in (options.nodes or ()) and role_of(name) == "ignore"
        if column in taken or name.casefold() in options.ignored or is_remark:
            continue
        if name or (column and any(part.cells(column))):
            yield Source(name, "", (_unit_below(part, column),), column, rows, part.top, layout.qualities.get(column))


def _groups(columns: Sequence[Sequence[str]]) -> Iterator[NDArray[np.intp]]:
    """The rows that are alike in these columns, in the order of their first."""
    keys: Sequence[object] = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    codes = np.array(list(map(numbers.__getitem__, keys)))
    yield from np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _long(part: Part, options: LogOptions) -> Iterator[Source]:
    """Under a heading such as "level", a column of values says its own quantity."""
    header, roles = part.layout.header, dict(part.layout.roles)
    others = [
        at for at, name in enumerate(header) if at not in roles.values() and name.casefold() not in options.columns
    ]
    value = roles.get("value")
    is_by_heading = value is None or (bool(header) and is_quantity(header[value]))
    columns = [at for at in (value, *(others if is_by_heading else ())) if at is not None]
    if not (columns := [at for at in columns if not is_by_heading or is_quantity(header[at])]):
        raise Unsettled(part.layout.doubt or "no column holds the values", FORM)
    if part.layout.doubt and ("each" in part.layout.doubt or not is_by_heading):
        raise Unsettled(part.layout.doubt, FORM)
    for at in (at for at in others if at not in columns):
        if header[at].casefold() in _OF_QUANTITIES and any(map(is_quantity, set(part.cells(at)))):
            roles.setdefault("substance", at)
        elif _OF_STATE.search(header[at]) and any(map(is_doubted, set(part.cells(at)) - {"false", "no", "n"})):
            roles.setdefault("quality", at)
    said = {role: part.cells(roles[role]) for role in ("node", "substance", "unit") if role in roles}
    for rows in _groups(list(said.values())):
        name, quantity, unit = (said[role][rows[0]] if role in said else "" for role in ("node", "substance", "unit"))
        for column in columns:
            if is_by_heading and not any(map(part.cells(column).__getitem__, rows.tolist())):
                continue
            heading = header[column] if header else ""
            units = ("" if is_missing(unit) else unit, _unit_below(part, column), unit_in_brackets(heading))
            own = heading if is_by_heading else quantity
            yield Source(name, own, units, column, rows, part.numbers[rows[0]], roles.get("quality"))


def sources_in(part: Part, options: LogOptions) -> list[Source]:
    layout = part.layout
    if not layout.time_columns:
        raise Unsettled("the times run across the table", "Turn it, so that each row has one time.")
    if layout.header and layout.header[layout.time_columns[0]] in (options.nodes or ()):
        raise Unsettled("no column holds the times", FORM)
    if "node" in layout.roles:
        return list(_long(part, options))
    if layout.doubt:
        raise Unsettled(layout.doubt.replace("the node", "the tag or element"), FORM)
    return list(_wide(part, options))


def are_good(part: Part, judge: int) -> NDArray[np.bool_]:
    """For each row."""
    cells, qualities = part.cells(judge), Qualities()
    qualities.learn(codes := set(cells))
    verdicts = {code: qualities.is_good(code, part.layout.header[judge]) for code in codes}
    return np.array(list(map(verdicts.__getitem__, cells)), bool)
