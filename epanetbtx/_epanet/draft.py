"""The text of a model, by section and row, on its way to EPANET."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._base import decode

WORD = re.compile(rb'"[^"]*"|\S+')
MOST_WORDS = 40  # EPANET drops the rest of a line.


class Row(NamedTuple):
    """`words` keep their quotes. `number` counts lines from 1."""

    number: int
    words: list[bytes]

    def starts(self, *keywords: bytes) -> bool:
        """As in EPANET, a keyword is known by how it begins, in either case."""
        pairs = zip(self.words, keywords, strict=False)
        return len(self.words) >= len(keywords) and all(word.upper().startswith(start) for word, start in pairs)

    @property
    def name(self) -> bytes:
        return self.words[0].strip(b'"')


def number_in(word: bytes) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None


class Draft:
    """A change keeps every line's number, so that messages name the user's own lines. New rows go at the end."""

    def __init__(self, content: bytes, name: str = "") -> None:
        self.name, self.lines = name, content.split(b"\n")
        self._added: list[bytes] = []
        self._rows: dict[int, Row] = {}
        self._spans: dict[str, list[range]] = defaultdict(list)
        starts = [at for at, line in enumerate(self.lines) if b"[" in line and line.lstrip().startswith(b"[")]
        for start, end in itertools.pairwise([*starts, len(self.lines)]):
            if (section := decode(self.lines[start].lstrip()[1:5]).upper()) == "END]":
                del self.lines[start:]
                break
            self._spans[section].append(range(start + 1, end))

    def lines_of(self, *sections: str) -> Iterator[tuple[int, bytes]]:
        """With their numbers, in the file's order."""
        spans = sorted((span for section in sections for span in self._spans[section[:4]]), key=lambda at: at.start)
        return ((at + 1, self.lines[at]) for span in spans for at in span)

    def rows(self, *sections: str) -> Iterator[Row]:
        for number, line in self.lines_of(*sections):
            if (row := self._rows.get(number)) is None:
                data = line.partition(b";")[0]
                row = self._rows[number] = Row(number, WORD.findall(data) if b'"' in data else data.split())
            if row.words:
                yield row

    def last(self, section: str, *keywords: bytes) -> Row | None:
        """The row of a setting that counts, if it has a value."""
        found = [row for row in self.rows(section) if row.starts(*keywords) and len(row.words) > len(keywords)]
        return found[-1] if found else None

    def replace(self, row: Row, words: Sequence[bytes] = ()) -> None:
        self._rows.pop(row.number, None)
        _, mark, comment = self.lines[row.number - 1].partition(b";")
        self.lines[row.number - 1] = b" ".join([*words, mark + comment]) if words else b""

    def append(self, section: str, *rows: Sequence[bytes]) -> None:
        self._added += [f"[{section}]".encode(), *map(b" ".join, rows)]

    def place(self, row: Row) -> str:
        return f"{self.name}, line {row.number}"

    def text(self) -> bytes:
        return b"\n".join([*self.lines, *self._added, b""])
