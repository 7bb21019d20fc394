"""Reads the lists that the commands take: IDs of nodes or links, and weights by node. They need no header."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Collection, Mapping

from .._base import error, lib, refusal
from .._base.unreadable import Unreadable
from .grids import Grid, Row, file_grids, tidy
from .headers import role_of
from .numerals import Numerals
from .options import TableOptions

HEADINGS = ("id", "link", "links", "pipe", "pipes")  # And those of a column of nodes.


def _rows(path: str, ids: Mapping[str, str]) -> list[tuple[Grid, Row]]:
    """Without blank cells, comments, a heading and the titles above it. Each line may have its own delimiter."""
    ways: dict[tuple[int, int], list[tuple[Grid, Row]]] = {}
    for index, grid in enumerate(file_grids(path, TableOptions(ids))):
        for row in grid.rows():
            cells = [cell for cell in row.cells if cell.strip(",;")]
            ways.setdefault((index if grid.sheet else 0, row.number), []).append((grid, row._replace(cells=cells)))

    def fit(way: tuple[Grid, Row]) -> tuple[bool, bool, int, bool]:
        cells, is_comment = way[1].cells, bool(way[1].comment_mark)
        return not is_comment and cells[0] in ids, is_comment, sum(cell in ids for cell in cells), len(cells) > 1

    best = (max(ways[line], key=fit) for line in sorted(ways) if all(row.cells for _, row in ways[line]))
    rows = [(grid, row) for grid, row in best if not row.comment_mark]
    above = itertools.takewhile(lambda first: first not in ids, (row.cells[0] for _, row in rows))
    headings = [at for at, first in enumerate(above) if first.lower() in HEADINGS or role_of(first) == "node"]
    return rows[max(headings, default=-1) + 1 :]


def _by_spelling(known: Collection[str]) -> dict[str, str]:
    """A cell comes with its dashes and quotes made plain."""
    return {tidy(name): name for name in known} | {name: name for name in known}


def _unknown(name: str, kind: str) -> Unreadable:
    code = lib.BTX_BAD_NODE if kind == "node" else lib.BTX_BAD_LINK
    return Unreadable(f'the model has no {kind} "{name}"', "Check the ID; letter case counts.", code)


def read_ids(given: str, known: Collection[str], kind: str) -> list[str]:
    """IDs with commas between them, or else a file of IDs."""
    ids = _by_spelling(known)
    if not (names := [given] if given in ids else [name.strip() for name in given.split(",") if name.strip()]):
        raise refusal(f'"{given}" names no {kind}s', "Give IDs with commas between them, or a file of IDs.")
    if not (unknown := [_unknown(name, kind) for name in names if name not in ids]):
        return [ids[name] for name in names]
    if not os.path.exists(given):
        cause = f"{given} is neither a file nor a list of {kind}s: {unknown[0].cause}"
        raise error(unknown[0].code, cause, unknown[0].advice)
    if not (cells := [(grid, row, name) for grid, row in _rows(given, ids) for name in row.cells]):
        raise error(lib.BTX_BAD_FILE, f"{given} has no {kind}s", "Write one ID on each line.")
    for grid, row, name in cells:
        if name not in ids:
            raise grid.refusal(row, _unknown(name, kind))
    return [ids[name] for _, _, name in cells]


def read_weights(path: str, known: Collection[str]) -> dict[str, float]:
    """A node and its weight on each line."""
    ids, numerals, priors = _by_spelling(known), Numerals(), dict[str, float]()
    advice = "Write each node once, with a weight of 0 or more, as in J14,2.5."
    if not (rows := _rows(path, ids)):
        raise error(lib.BTX_BAD_FILE, f"{path} has no priors", advice)
    numerals.learn(row.cells[-1] for _, row in rows)
    for grid, row in rows:
        try:
            if len(row.cells) != 2:
                raise Unreadable("there must be a node and a weight, and nothing else", advice)
            node, text = row.cells
            if not 0 <= (weight := numerals.plain(text)) < math.inf:
                raise Unreadable(f'"{text}" is not a weight', advice)
            if node not in ids:
                raise _unknown(node, "node")
            if priors.setdefault(ids[node], weight) != weight:
                raise Unreadable(f"{node} already has another weight", advice)
        except Unreadable as failure:
            raise grid.refusal(row, failure) from None
    return priors
