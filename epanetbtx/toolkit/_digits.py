"""Puts back the digits that EPANET leaves out when it saves.

It writes four or six decimals whatever the unit, so a flow in m3/s or a weak source can lose most of its value.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._library import VERSION_2_3, epanet
from .._native import ffi
from .._session import Session
from . import _codes as en

WORD = re.compile(rb'"[^"]*"|\S+')
_ROUNDED = re.compile(rb"-?\d+\.(\d{4}|\d{6})")


def _demands(session: Session, node: int) -> Iterator[float]:
    for category in range(session.fetch("getnumdemands", "int", "int", node)):
        demand = session.fetch("getbasedemand", "int, int", "double", node, category + 1)
        if demand or epanet().version < VERSION_2_3:  # Since then, a demand of zero is not saved.
            yield demand


def _factors(session: Session, pattern: int) -> Iterator[float]:
    for period in range(session.fetch("getpatternlen", "int", "int", pattern)):
        yield session.fetch("getpatternvalue", "int, int", "double", pattern, period + 1)


def _points(session: Session, curve: int) -> Iterator[float]:
    pair = ffi.new("double[2]")
    for point in range(session.fetch("getcurvelen", "int", "int", curve)):
        session.run("getcurvevalue", "int, int, double *, double *", curve, point + 1, pair, pair + 1)
        yield from pair


def _property(kind: str, code: int) -> Callable[[Session, int], Iterator[float]]:
    return lambda session, index: iter([session.fetch(f"get{kind}value", "int, int", "double", index, code)])


class _Numbers(NamedTuple):
    """Where a section's rows have numbers, and the values of one object in the order in which they are saved."""

    kind: str
    columns: slice
    values: Callable[[Session, int], Iterator[float]]


_SECTIONS = {
    b"[DEMANDS]": _Numbers("node", slice(1, 2), _demands),
    b"[PATTERNS]": _Numbers("pattern", slice(1, None), _factors),
    b"[CURVES]": _Numbers("curve", slice(1, 3), _points),
    b"[VALVES]": _Numbers("link", slice(5, 6), _property("link", en.EN_INITSETTING)),
    b"[QUALITY]": _Numbers("node", slice(1, 2), _property("node", en.EN_INITQUAL)),
    b"[SOURCES]": _Numbers("node", slice(2, 3), _property("node", en.EN_SOURCEQUAL)),
}


def _in_full(written: bytes, value: float | None) -> bytes:
    """The value, if the text is a rounding of it."""
    rounded = _ROUNDED.fullmatch(written)
    if value is None or not rounded or abs(value - float(written)) > 10.0 ** -len(rounded[1]):
        return written
    full = b"%.12g" % value
    return written if float(full) == float(written) else full


def with_all_digits(session: Session, text: bytes) -> bytes:
    lines, numbers = text.split(b"\n"), None
    values: dict[bytes, Iterator[float]] = {}
    for position, line in enumerate(lines):
        if line.startswith(b"["):
            numbers, values = _SECTIONS.get(line.strip()), {}
        elif numbers and (words := list(WORD.finditer(line.partition(b";")[0]))):
            if (name := words[0][0].strip(b'"')) not in values:
                values[name] = numbers.values(session, session.fetch(f"get{numbers.kind}index", "char *", "int", name))
            changes = [(word, _in_full(word[0], next(values[name], None))) for word in words[numbers.columns]]
            for word, full in reversed(changes):
                lines[position] = lines[position][: word.start()] + full + lines[position][word.end() :]
    return b"\n".join(lines)
