"""The names of analytes, alone or beside a node in a heading."""

from __future__ import annotations

import functools
import re
import unicodedata

from .._base.units import is_unit
from .ids import Ids

_GAP = re.compile(r"[-\s_.:/|(\[]+")
_MARKUP = re.compile(r"</?[a-zA-Z][^<>]*>|&nbsp;|\x1b\[[\d;]*m")
_OTHER_UNIT = re.compile(r"(?i)\S?(?:s|mhos?)[ /_]+c?m|ntu|fnu|mv|(?:°|deg ?)[cf]|%|cfu.*|mpn.*")
_UNIT_IN_BRACKETS = re.compile(r"(?i)[-cf]|s\.?u\.?|(?:ph )?units?")
_NO_CONCENTRATIONS = re.compile(
    r"\b(?:cond|conductivity|conductance|ec|spc|turb|turbidity|ph|orp|redox|temp|temperature|colou?r|uv ?254)\b"
)
_SUBSTANCES = re.compile(
    r"\b(?:chlorine|cl2|(?:mono)?chloramines?|chloride|fluoride|ammonia|nitr[ai]te|oxygen|[td]oc|tds|arsenic|lead)\b"
)


def _is_any_unit(text: str) -> bool:
    return is_unit(text) or bool(_OTHER_UNIT.fullmatch(text))


def _plain(text: str) -> str:
    """Without HTML or colour codes, and with Cl₂ and full-width letters in their usual forms."""
    return unicodedata.normalize("NFKC", _MARKUP.sub("", text)).strip()


def analyte_in(text: str) -> str:
    """Without a unit at its end. Other words in brackets stay, as they tell "chlorine (free)" from "(total)"."""
    text = _plain(text)
    for gap in _GAP.finditer(text, 1):
        rest = text[gap.end() :].rstrip(")]")
        if _is_any_unit(rest) or (text.endswith((")", "]")) and _UNIT_IN_BRACKETS.fullmatch(rest or "-")):
            return text[: gap.start()]
    return text


@functools.lru_cache(1024)
def spelling(name: str) -> str:
    """What is the same for every way to write a name."""
    return " ".join(re.findall(r"[^\W_]+|\+", analyte_in(name).casefold()))


def is_no_concentration(name: str) -> bool:
    return bool(_NO_CONCENTRATIONS.search(spelling(name)))


def named_by_quantity(quantity: str, unit: str, wanted: str | None) -> str:
    """The analyte that a tag's quantity names, if it surely does. Any other word may be a mistyped "level"."""
    if found := re.fullmatch(r"(?i)concentration(?: of)?[ _:]+(.+)|(.+?)[ _]+concentration", quantity):
        return found[1] or found[2]
    is_known = is_no_concentration(quantity) or _SUBSTANCES.search(spelling(quantity))
    return quantity if is_known or is_unit(unit) or spelling(quantity) == spelling(wanted or "") else ""


def node_and_analyte(heading: str, ids: Ids | None, wanted: str | None) -> tuple[str, str]:
    """Divides "J10 chlorine", "J10.Cl2.PV" or "pH (J10)". The analyte is blank if the heading has none."""
    nodes = ids or ()
    text = re.sub(r"(?i)[./](?:value|pv)$", "", analyte_in(heading))
    if heading in nodes or text in nodes:
        return heading, ""
    halves = [(text[: gap.start()], text[gap.end() :], gap[0]) for gap in _GAP.finditer(text, 1)]
    halves = [(first, last[:-1] if gap[-1] in "([" else last, gap) for first, last, gap in halves]
    ways = [(first, last) for first, last, _ in reversed(halves)] + [(last, first) for first, last, _ in halves]
    known = [(node, name) for node, name in ways if node in nodes]
    # An unknown node must still be found, so that it is refused and not passed over.
    asked = [(node, name) for node, name in ways if wanted and spelling(name) == spelling(wanted) and " " not in node]
    likely = [(first, last) for first, last, gap in halves if gap.strip("-_")]
    return next(iter([way for way in known if way in asked] or known or asked or likely), (heading, ""))
