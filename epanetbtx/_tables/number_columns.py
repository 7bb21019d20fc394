"""Reads a whole column of plain numbers at once, and says which cells need more care."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .numerals import Numerals, Typed

_NOT_PLAIN = {mark: str.maketrans("", "", f"-+0123456789eE\n{mark}") for mark in (".", ",", "")}
_PLAIN = {mark: re.compile(rf"[-+]?[0-9]{{1,99}}(?:[{mark or '.'}][0-9]*){{0,{len(mark)}}}") for mark in _NOT_PLAIN}
_SHOWS = {mark: re.compile(rf"[{mark}](?:\d\d?|\d{{4,}})(?!\d)|(?m:^-?(?:0|\d{{4,}})[{mark}]\d)") for mark in ".,"}


def learn_column(numerals: Numerals, cells: Sequence[str]) -> None:
    """One number that shows a mark teaches as much as all."""
    if Typed in set(map(type, cells)):
        cells = [cell for cell in cells if not isinstance(cell, Typed)]
    text = "\n".join(cells)
    if text.translate(_NOT_PLAIN["."]) and text.translate(_NOT_PLAIN[","]):
        others = (cell for cell in set(cells) if not _PLAIN["."].fullmatch(cell) and not _PLAIN[","].fullmatch(cell))
        numerals.learn(others)
    for mark, pattern in _SHOWS.items():
        if mark in text and (found := pattern.search(text)):
            numerals.learn([cells[text.count("\n", 0, found.start())]])


def read_column(numerals: Numerals, cells: Sequence[str]) -> tuple[NDArray[np.float64], list[int]]:
    """Also gives the places of the cells that are neither blank nor plain. Those and the blanks are NaN."""
    mark, text = numerals.mark, "\n".join(cells)
    if Typed not in set(map(type, cells)) and not text.translate(_NOT_PLAIN[mark]):
        plain = text.replace(",", ".").split("\n") if mark == "," else cells
        with suppress(ValueError):
            values = np.array([cell or "nan" for cell in plain] if "" in plain else plain, float)
            if len(values) == len(cells) and not np.isinf(values).any():
                return values, []
    is_plain, found, odd = _PLAIN[mark].fullmatch, [], []
    for place, cell in enumerate(cells):
        if not cell.unit if isinstance(cell, Typed) else is_plain(cell):
            found.append(float(cell.replace(",", ".")))
        else:
            found.append(np.nan)
            odd += [place] * bool(cell)
    return np.array(found, float), odd
