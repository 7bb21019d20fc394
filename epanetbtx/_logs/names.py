"""Tells what a name in a log stands for, from the tags or from its words: "T1 level (m)", "L_T1", "flow PU1"."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .._base.unreadable import Unreadable
from .._tables.headers import node_in, without_unit
from .._tables.tags import HYDRAULIC_WORDS, QUANTITY_WORDS, Tag, Tags, plain_words
from .meanings import KINDS, Meaning, Meanings, NoSuchElement
from .units import is_unit, plain_unit

UNKNOWN = "the model has nothing of that name"
_MARKS = " _.:,/\\-"
_PLAIN_MARKS = str.maketrans("\uff08\uff09\uff3b\uff3d\uff05\uff0f", "()[]%/", "\0")  # Full-width ones, and padding.
_LETTERS = {"l": "level", "h": "head", "p": "pressure", "d": "demand", "f": "flow", "q": "flow", "s": "status"}
_WORDS = "|".join(word.replace(" ", "[-_ ]") for word in sorted(HYDRAULIC_WORDS, key=len, reverse=True))
_QUANTITY = re.compile(rf"(?i)(?<![^\W\d_])(?=({_WORDS})(?![^\W\d_]))")
_LETTER = re.compile(rf"(?i)([{''.join(_LETTERS)}])[_:](.+)")
_KIND_FIRST = re.compile(rf"(?i)({'|'.join(KINDS)})(?![^\W\d_])[-_ .:/]*(.*)")
_KIND_LAST = re.compile(rf"(?i)(.+?)[-_ .:/]+({'|'.join(KINDS)})")
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def unit_in_brackets(name: str) -> str:
    return " ".join(_IN_BRACKETS.findall(name)).strip()


def is_quantity(heading: str) -> bool:
    return plain_words(without_unit(heading)) in HYDRAULIC_WORDS


def _then_a_unit(text: str) -> Iterator[tuple[str, str]]:
    yield text, ""
    for mark in re.finditer(r"[_ ,]+", text):
        if is_unit(text[mark.end() :]):
            yield text[: mark.start()], text[mark.end() :]


def _divisions(text: str) -> Iterator[tuple[str, str, str]]:
    """Each way to see an element, a quantity and perhaps a unit in a name."""
    if short := _LETTER.fullmatch(text):
        yield from ((element, _LETTERS[short[1].lower()], unit) for element, unit in _then_a_unit(short[2]))
    for found in _QUANTITY.finditer(text):
        word = HYDRAULIC_WORDS[plain_words(found[1])]
        before, after = text[: found.start()].rstrip(_MARKS), text[found.end(1) :].lstrip(_MARKS)
        if before:
            yield before, word, after
        if not before or before.lower() in KINDS:
            for element, unit in _then_a_unit(re.sub(r"(?i)^(?:of|at|in) ", "", after)):
                yield f"{before} {element}".strip(), word, unit


def _with_kinds(text: str) -> Iterator[tuple[str, str]]:
    """The whole first, as the ID itself may be Tank_1."""
    yield text, ""
    if found := _KIND_FIRST.fullmatch(text):
        yield found[2], found[1].lower()
    if found := _KIND_LAST.fullmatch(text):
        yield found[1], found[2].lower()


class Names:
    def __init__(self, meanings: Meanings, tags: Tags) -> None:
        self._meanings, self._tags = meanings, tags
        for tag in tags:
            try:
                if tag.is_hydraulic:
                    meanings.of(tag.element, tag.quantity, tag.unit)
                elif tag.is_reading and is_unit(tag.unit) and tag.unit != "%":
                    cause = f'"{tag.name}" is in {tag.unit}, but has no quantity such as level or flow'
                    raise Unreadable(cause, 'Give it one, under the heading "quantity".')
            except Unreadable as failure:
                raise tag.refusal(failure) from None

    def _of_tag(self, tag: Tag, units: list[str]) -> Meaning:
        meaning = self._meanings.of(tag.element, tag.quantity, tag.unit or next(iter(units), ""))
        for unit in units:
            try:
                agrees = _are_alike(meaning, self._meanings.of(tag.element, tag.quantity, unit))
            except Unreadable:
                agrees = bool(tag.unit) and not is_unit(unit)  # The tags are there to say what such words mean.
            if not agrees:
                raise tag.other_unit(unit) if tag.unit else _two_units(units)
        return meaning

    def _of_element(self, text: str, word: str, units: list[str]) -> Meaning:
        for element, kind in _with_kinds(text):
            try:
                first, *others = (self._meanings.of(element, word, unit, kind) for unit in units or [""])
            except NoSuchElement:
                continue
            if not all(_are_alike(first, other) for other in others):
                raise _two_units(units)
            return first
        raise NoSuchElement(UNKNOWN)

    def _of_words(self, name: str, units: list[str]) -> Meaning:
        found, failure = set[Meaning](), Unreadable(UNKNOWN)
        for element, word, unit in _divisions(name):
            try:
                found.add(self._of_element(element, word, _stated(unit, *units)))
            except NoSuchElement:
                pass
            except Unreadable as wrong:
                failure = wrong
        if len(found) != 1:
            raise Unreadable("the name can be read in two ways") if found else failure
        return found.pop()

    def meaning(self, name: str, quantity: str = "", *units: str) -> Meaning | None:
        """With what other cells say of it. None for what is not meant for a log, such as the tag of a reading."""
        name = name if self._tags.find(name) else name.translate(_PLAIN_MARKS)
        bare = re.sub(r"(?i)[./_ ](?:value|pv)$", "", without_unit(name))
        if tag := self._tags.find(name):
            return self._of_tag(tag, _stated(*units)) if tag.is_hydraulic else None
        stated = _stated(unit_in_brackets(name), unit_in_brackets(quantity), *units)
        if tag := self._tags.find(without_unit(name)) or self._tags.find(node_in(name)):
            return self._of_tag(tag, stated) if tag.is_hydraulic else None
        if not (word := plain_words(without_unit(quantity))):
            return self._of_words(bare, stated)
        if word in QUANTITY_WORDS and word not in HYDRAULIC_WORDS:
            return None
        try:
            return self._of_words(f"{bare} {_LETTERS.get(word, without_unit(quantity))}", stated)
        except Unreadable:
            # The name may have the quantity too.
            if word in HYDRAULIC_WORDS and any(each == HYDRAULIC_WORDS[word] for _, each, _ in _divisions(bare)):
                return self._of_words(bare, stated)
            raise

    def knows(self, name: str) -> bool:
        try:
            self.meaning(name)
        except Unreadable:
            return False
        return True


def _stated(*units: str) -> list[str]:
    return [unit for unit in units if plain_unit(unit)]


def _are_alike(one: Meaning, other: Meaning) -> bool:
    return abs(one.scale - other.scale) <= 1e-9 * abs(one.scale) and one.offset == other.offset


def _two_units(units: list[str]) -> Unreadable:
    return Unreadable(f"it is said to be in both {' and '.join(units)}", "Correct one.")
