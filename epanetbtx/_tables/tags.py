"""A historian's own names for what it records, and the words for what they measure."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._base import Error, error, lib
from .._base.units import milligrams_per_litre, unit_in
from .._base.unreadable import Unreadable, Unsettled
from .analyte_names import spelling
from .ids import Ids
from .values import Beside

TAG_HEADINGS = ("tag", "tag id", "tag_id", "tagid")


def _by_word(words: dict[str, str]) -> dict[str, str]:
    return {word: name for name, others in words.items() for word in (name, *others.split(",")) if word}


HYDRAULIC_WORDS = _by_word(
    {
        "level": "water level,lvl,depth",
        "head": "hgl,total head,hydraulic head,hydraulic grade",
        "pressure": "press",
        "demand": "consumption",
        "outflow": "net outflow",
        "inflow": "net inflow",
        "flow": "flow rate,flowrate",
        "status": "state,run status,running",
        "speed": "relative speed",
        "setting": "setpoint,set point",
    }
)
_OF_READINGS = {"concentration": "conc,reading,result,quality,water quality", "detected": "detection,alarm"}
QUANTITY_WORDS = HYDRAULIC_WORDS | _by_word(_OF_READINGS | {"ignore": ""}) | {"": "concentration"}


def plain_words(text: str) -> str:
    return " ".join(re.split(r"[-_ ]+", text.casefold())).strip()


class Tag(NamedTuple):
    name: str
    element: str
    quantity: str
    """One of the values of QUANTITY_WORDS."""
    unit: str
    place: str
    analyte: str = ""

    @property
    def is_reading(self) -> bool:
        return self.quantity in _OF_READINGS

    @property
    def is_hydraulic(self) -> bool:
        return self.quantity in HYDRAULIC_WORDS

    def refusal(self, failure: Unreadable) -> Error:
        return error(failure.code or lib.BTX_BAD_FILE, f"{self.place}: {failure.cause}", failure.advice)

    def other_unit(self, unit: str) -> Unsettled:
        return Unsettled(f'"{self.name}" is in {unit} here, and in {self.unit} in {self.place}', "Correct one.")

    def applied_to(self, text: str, beside: Beside) -> tuple[str, Beside]:
        """A reading, with what the tag says of it."""
        if self.quantity == "detected" and text:
            return "", beside._replace(flag=text, unit="", flag_is_detection=False)
        if not (unit := unit_in(self.unit) or self.unit.casefold()):
            return text, beside
        if beside.unit and (milligrams_per_litre(unit) or unit) != (milligrams_per_litre(beside.unit) or beside.unit):
            raise self.other_unit(beside.unit)
        return text, beside._replace(unit=unit)


class Tags:
    def __init__(self, tags: Iterable[Tag] = ()) -> None:
        self._tags = {tag.name: tag for tag in tags}
        self.names = frozenset(self._tags)
        self._ids = Ids(self.names, "tag", any_case=True)

    def __iter__(self) -> Iterator[Tag]:
        return iter(self._tags.values())

    def find(self, name: str) -> Tag | None:
        return self._tags.get(self._ids.find(name) or "")

    def of_analyte(self, name: str) -> Tags:
        """Those of other analytes are ignored, so they need not be at a node."""
        others = {tag.name for tag in self if tag.analyte and spelling(tag.analyte) != spelling(name)}
        return Tags(tag._replace(quantity="ignore") if tag.name in others else tag for tag in self)

    def with_nodes(self, ids: Ids) -> Tags:
        """With the model's own ID for the node of each reading."""
        checked = []
        for tag in self:
            try:
                checked.append(tag._replace(element=ids.read(tag.element)) if tag.is_reading else tag)
            except Unreadable as failure:
                raise tag.refusal(failure) from None
        return Tags(checked)
