"""What a workbook's number format adds to a number: a bound, a unit, leading zeros or a scale."""

from __future__ import annotations

import functools
import operator
import re
from typing import NamedTuple

from .._base.units import unit_in
from .numerals import Typed
from .values import is_bound

_TOKEN = re.compile(r'(?i)"[^"]*"|\\.|[_*].|\[[^\]]*\]|general|e[-+]|.')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d*\.?\d+)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_FACTOR = re.compile(r"(?i)[x\u00d7*·] ?10.*|e[-+]?\d+|k")


class _Section(NamedTuple):
    """A format has up to four, for different numbers."""

    before: str
    digits: str
    after: str
    condition: tuple[str, float] | None


def _section(tokens: list[str]) -> _Section:
    before = digits = after = ""
    condition = None
    for token in tokens:
        if found := _CONDITION.fullmatch(token):
            condition = found[1], float(found[2])
        elif token.lower() in ("0", "#", "?", ".", ",", "%", "@", "e+", "e-", "general"):
            digits += token
        elif token.startswith("[$") and (unit := unit_in(token)):  # A unit, entered as a currency.
            after += unit
        elif token[0] not in "[_*":  # Colours, currencies and padding.
            text = token[1:-1] if token[0] == '"' else token[-1]
            before, after = (before, after + text) if digits else (before + text, after)
    return _Section(before.lstrip(), digits, after.strip(), condition)


@functools.lru_cache
def _sections(number_format: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return list(map(_section, parts))


def _section_for(value: float, sections: list[_Section]) -> _Section:
    """Without conditions it is the first, as those for zero and for negative numbers add only signs."""
    fitting = (
        each for each in sections if not each.condition or _COMPARISONS[each.condition[0]](value, each.condition[1])
    )
    return next(fitting, sections[0])


def as_shown(value: float, number_format: str) -> str:
    """A number that is shown on another scale becomes text, which no reader takes for a number."""
    sections, text = _sections(number_format), f"{value:.15g}"
    before, digits, after, _ = _section_for(value, sections)
    if "%" in digits:
        return f"{100 * value:.12g}% (by the cell's format)"
    if digits.endswith(",") or ",." in digits or _FACTOR.fullmatch(after):
        return f"{text} (shown on another scale by the cell's format)"
    if not digits and len(sections) == 1 and is_bound(before.strip()):
        return before.strip()
    if re.fullmatch("0+|general", digits.lower()) and value == int(value):
        text = f"{int(value):0{digits.count('0')}d}" if abs(value) < 1e15 else text
        if re.fullmatch(r"[A-Za-z]+[-_]?", before):  # An ID: the cell shows J10, and holds 10.
            return before + text
    # A bound under a condition, as in [<0.05]"<0.05", hides a number that was measured.
    sign = before[:1].replace("≤", "<").replace("≥", ">") if digits or len(sections) == 1 else ""
    sign = sign if sign in ("<", ">") else "<" * (after in ("U", "UJ"))
    typed = Typed(sign + text)
    typed.unit = after or unit_in(before)
    return typed
