"""The text of a model that the user is to rely on, with a warning of whatever it would not give back."""

from __future__ import annotations

import math

from .._base import Error, decode, warn, words
from . import inp
from .arrays import NetworkCalls
from .draft import number_in
from .opening import Plain, open_session
from .text import ModelText
from .writer import model_text

CHANGED = 0  # The code of the warning, which is none of EPANET's.


def _is_alike(first: bytes, second: bytes) -> bool:
    numbers = number_in(first), number_in(second)
    return first == second or (numbers[0] is not None and math.isclose(numbers[0], numbers[1] or 0, rel_tol=1e-9))


def _changes(text: bytes, again: bytes) -> list[str]:
    """The lines that differ. Mostly the same lines are there, and then they are paired."""
    parts = (each.rpartition(b"\n[REPORT]\n")[0] for each in (text, again))  # What follows bears on no result.
    ours, theirs = ([line.split() for line in each.split(b"\n") if line.strip()] for each in parts)
    lost = ours
    if len(ours) == len(theirs):
        pairs = zip(ours, theirs, strict=True)
        lost = [a for a, b in pairs if a != b and (len(a) != len(b) or not all(map(_is_alike, a, b)))]
    kept = set(map(tuple, theirs))
    return [decode(b" ".join(line)) for line in lost if tuple(line) not in kept]


def checked_text(calls: NetworkCalls) -> bytes:
    """It is opened and written again, and the two texts are compared."""
    text, name = model_text(calls), calls._session().name
    try:
        with Plain(open_session(ModelText(inp.without_file_options(text), "the text", is_copy=True))) as copy:
            again = model_text(copy)
    except Error as failure:
        warn(CHANGED, f"{name} will not open again as it now is, as in {failure.message}", "")
        return text
    if changes := _changes(inp.without_file_options(text), again):
        warn(CHANGED, f"a file cannot hold all of {name}, and EPANET will change: {words.some_of(changes)}", "")
    return text
