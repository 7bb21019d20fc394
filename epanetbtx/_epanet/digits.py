"""Puts back the digits that EPANET leaves out when it saves.

It writes four or six decimals whatever the unit, so a flow in m3/s or a weak source can lose most of its value.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .._base import decode
from . import codes as en
from .arrays import NetworkCalls
from .library import VERSION_2_3, epanet
from .nodes import demands_of
from .patterns import factors_of
from .text import WORD

_ROUNDED = re.compile(rb"-?\d+\.(\d{4}|\d{6})")


def _demands(calls: NetworkCalls, node: int) -> list[float]:
    """Since EPANET 2.3, a demand of zero is not saved."""
    return [demand for demand in demands_of(calls, node) if demand or epanet().version < VERSION_2_3]


def _points(calls: NetworkCalls, curve: int) -> list[float]:
    _, _, x, y = calls.getcurve(curve)
    return [value for point in zip(x, y, strict=True) for value in point]


def _property(get: Callable[[Any, int, int], float], code: int) -> Callable[[NetworkCalls, int], list[float]]:
    return lambda calls, index: [get(calls, index, code)]


class _Numbers(NamedTuple):
    """Where a section's rows have numbers, and the values of one object in the order in which they are saved."""

    find: Callable[[NetworkCalls, str], int]
    columns: slice
    values: Callable[[NetworkCalls, int], list[float]]


_SECTIONS = {
    b"[DEMANDS]": _Numbers(NetworkCalls.getnodeindex, slice(1, 2), _demands),
    b"[PATTERNS]": _Numbers(NetworkCalls.getpatternindex, slice(1, None), factors_of),
    b"[CURVES]": _Numbers(NetworkCalls.getcurveindex, slice(1, 3), _points),
    b"[VALVES]": _Numbers(
        NetworkCalls.getlinkindex, slice(5, 6), _property(NetworkCalls.getlinkvalue, en.EN_INITSETTING)
    ),
    b"[QUALITY]": _Numbers(
        NetworkCalls.getnodeindex, slice(1, 2), _property(NetworkCalls.getnodevalue, en.EN_INITQUAL)
    ),
    b"[SOURCES]": _Numbers(
        NetworkCalls.getnodeindex, slice(2, 3), _property(NetworkCalls.getnodevalue, en.EN_SOURCEQUAL)
    ),
}


def _in_full(written: bytes, value: float | None) -> bytes:
    """The value, if the text is a rounding of it."""
    rounded = _ROUNDED.fullmatch(written)
    if value is None or not rounded or abs(value - float(written)) > 10.0 ** -len(rounded[1]):
        return written
    full = b"%.12g" % value
    return written if float(full) == float(written) else full


def with_all_digits(calls: NetworkCalls, text: bytes) -> bytes:
    lines, numbers = text.split(b"\n"), None
    values: dict[bytes, Iterator[float]] = {}
    for position, line in enumerate(lines):
        if line.startswith(b"["):
            numbers, values = _SECTIONS.get(line.strip()), {}
        elif numbers and (words := list(WORD.finditer(line.partition(b";")[0]))):
            if (name := words[0][0].strip(b'"')) not in values:
                values[name] = iter(numbers.values(calls, numbers.find(calls, decode(name))))
            changes = [(word, _in_full(word[0], next(values[name], None))) for word in words[numbers.columns]]
            for word, full in reversed(changes):
                lines[position] = lines[position][: word.start()] + full + lines[position][word.end() :]
    return b"\n".join(lines)
