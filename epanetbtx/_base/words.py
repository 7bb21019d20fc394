"""Counts, lists and tables in messages."""

from __future__ import annotations

import re
from collections.abc import Sequence

MOST_NAMED = 6
LONGEST_QUOTE, LONGEST_SENTENCE = 120, 800


def _cut(text: str, most: int) -> str:
    """Keeps the end too, where a path has its file's name and a message its point."""
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-most // 4 :]}"


def shortened(message: str) -> str:
    """With each long quotation cut short, and then each line that is still too long."""
    if len(message) <= LONGEST_QUOTE:
        return message
    message = re.sub(r'"[^"\n]*"', lambda quoted: _cut(quoted[0], LONGEST_QUOTE), message)
    return "\n".join(_cut(line, LONGEST_SENTENCE) for line in message.split("\n"))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some(names: Sequence[str], last_joint: str = "or") -> str:
    """For a sentence: A, B or C."""
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {last_joint} {names[-1]}"


def some_of(names: Sequence[str], most: int = 10) -> str:
    """A list with commas, cut short."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Columns of text. `align` has < or > for each."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (zip(row, align, widths, strict=True) for row in (header, *rows))
    return "\n".join("  ".join(f"{text:{side}{width}}" for text, side, width in line).rstrip() for line in lines)
