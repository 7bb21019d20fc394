"""Finds the model's ID for a name in a table, though the two files may be in different encodings."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from contextlib import suppress

from .._base import decode, lib
from .._base.native import encodings_of
from .._base.unreadable import Unreadable, option
from .cells import tidy

# Those in which EPANET's editor saves a model, outside Western Europe and the Americas.
_CODE_PAGES = (
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
    "cp874",
    "cp1250",
    "cp1251",
    *(f"cp{n}" for n in range(1253, 1259)),
)


def _in_code_page(name: str, page: str) -> str | None:
    """What an ID that was read as UTF-8 or Western says, if the model is really in this code page."""
    for raw in reversed(encodings_of(name)):
        with suppress(UnicodeError):
            return tidy(raw.decode(page))
    return None


def _by_spelling(spellings: Iterable[tuple[str, str]]) -> dict[str, str | None]:
    """None for a spelling that fits several IDs."""
    found: dict[str, str | None] = {}
    for spelling, name in spellings:
        found[spelling] = name if found.get(spelling, name) == name else None
    return found


class Ids:
    def __init__(self, known: Iterable[str], kind: str, *, any_case: bool = False, encoding: str | None = None) -> None:
        """`encoding` is the table's, if the user named it."""
        self._known, self.kind, self._any_case, self._encoding = frozenset(known), kind, any_case, encoding
        self._foreign = [name for name in self._known if not name.isascii()]

    def _folded(self, name: str) -> str:
        return name.casefold() if self._any_case else name

    @functools.cached_property
    def _plain(self) -> dict[str, str | None]:
        """A cell comes with its dashes and quotes made plain."""
        return _by_spelling((self._folded(tidy(name)), name) for name in self._known)

    @functools.cached_property
    def _in_code_pages(self) -> dict[str, str | None]:
        pages = ({name: _in_code_page(name, page) or "" for name in self._foreign} for page in _CODE_PAGES)
        return _by_spelling((text, name) for page in pages if all(page.values()) for name, text in page.items())

    def find(self, name: str) -> str | None:
        if name in self._known:
            return name
        if (found := self._plain.get(self._folded(name))) or name.isascii():
            return found
        as_in_model = decode(name.encode(self._encoding or "utf-8", "replace"))
        return as_in_model if as_in_model in self._known else self._in_code_pages.get(name)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def unknown(self, name: str) -> Unreadable:
        advice = "Check the ID." if self._any_case else "Check the ID; letter case counts."
        if not name.isascii():
            if self._foreign:
                advice += " If the model is not in UTF-8, its encoding may be the cause: save it as UTF-8."
            remedy = f"name its code page with {option('encoding', 'NAME')}" if self._any_case else "save it as UTF-8"
            advice += f" If the table is not in UTF-8, {remedy}."
        code = lib.BTX_BAD_NODE if self.kind == "node" else lib.BTX_BAD_LINK
        return Unreadable(f'the model has no {self.kind} "{name}"', advice, code)

    def read(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise self.unknown(name)
        return found
