"""Reads the lists that the commands take: IDs of nodes or links, and weights by node. They need no header."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from .._base import error, lib, refusal
from .._base.unreadable import Unreadable
from .grids import SPACES
from .headers import role_of
from .ids import Ids
from .left_out import LeftOut, Reason
from .listings import Line, Listing, read_listings
from .numerals import Numerals, is_number

WIDEST_LIKELY_TABLE = 3  # An ID with a priority, or with x and y.
HIGHEST_LIKELY_RANK = 10


class Amounts(NamedTuple):
    """What a number for each node stands for."""

    name: str
    noun: str
    heading: str
    headings: str
    """A pattern that finds their column."""
    example: str
    must_be_named: bool = False
    """Whether another heading may well stand for something else, as connections do for people."""

    @property
    def advice(self) -> str:
        return f"Write each node once, with a {self.noun} of 0 or more, as in J14,{self.example}."


PRIORS = Amounts("priors", "weight", "weight", r"weight|\bpriors?\b|probab|likel[iy]|gewicht|poids|peso", "2.5")
PEOPLE = Amounts(
    "people", "head count", "people", r"people|\bpop|person|resident|habitant|einwohner|poblaci", "250", True
)


def _may_be_table(lines: list[Line]) -> bool:
    """Whether numbers that follow the first ID of each line may be a column of something else."""
    width = max(len(line.filled) for line in lines)
    for at in range(1, width):
        column = [line.filled[at] for line in lines if at < len(line.filled)]
        if all(map(is_number, column)):
            are_ranks = all(cell.isdecimal() and int(cell) <= max(HIGHEST_LIKELY_RANK, len(lines)) for cell in column)
            if (width <= WIDEST_LIKELY_TABLE and len(column) > 1) or (are_ranks and len(column) == len(lines)):
                return True
    return False


def _names(listing: Listing, ids: Ids, left_out: LeftOut) -> Iterator[tuple[Line, str]]:
    lines = listing.lines
    if listing.header:
        yield from ((line, line.cell(listing.column)) for line in lines)
        return
    wide = [line for line in lines if line.filled[1:]]
    if len(wide) > 1 and not any(cell in ids for line in wide for cell in line.filled[1:]):
        for line in wide:
            left_out.add(Reason.FURTHER_CELLS, line.place)
        yield from ((line, line.filled[0]) for line in lines)
    elif len(wide) > 1 and _may_be_table(lines):
        cause = f"the numbers after {wide[0].filled[0]} may be {ids.kind}s, or another column"
        raise wide[0].refusal(Unreadable(cause, f"Add a header such as {ids.kind},priority, or write one ID a line."))
    else:
        yield from ((line, name) for line in lines for name in line.filled)


def read_ids(given: str, known: Collection[str], kind: str) -> list[str]:
    """IDs with commas between them, or else a file of IDs."""
    ids = Ids(known, kind)
    if not (names := [given] if given in ids else [name.strip() for name in given.split(",") if name.strip()]):
        raise refusal(f'"{given}" names no {kind}s', "Give IDs with commas between them, or a file of IDs.")
    if not (unknown := [ids.unknown(name) for name in names if name not in ids]):
        return list(map(ids.read, names))
    if not os.path.exists(given):
        cause = f"{given} is neither a file nor a list of {kind}s: {unknown[0].cause}"
        raise error(unknown[0].code, cause, unknown[0].advice)
    found, left_out = [], LeftOut(given)
    for listing in read_listings(given, known, ids, left_out):
        for line, name in _names(listing, ids, left_out):
            try:
                found.append(ids.read(name))
            except Unreadable as failure:
                raise line.refusal(failure) from None
    if not found:
        raise error(lib.BTX_BAD_FILE, f"{given} has no {kind}s", f"Write one ID on each line. {left_out}")
    left_out.warn()
    return found


def _weight_column(listing: Listing, header: Line, of: Amounts) -> int:
    headings = {at: name for at, name in enumerate(header.row.cells) if name and at != listing.column}
    used = [at for at, name in headings.items() if any(line.cell(at) for line in listing.lines)]
    named = [at for at, name in headings.items() if re.search(of.headings, name.replace("_", " "), re.IGNORECASE)]
    columns = [at for at in named if at in used] or named or [at for at in used if role_of(headings[at]) != "ignore"]
    if len(columns) != 1:
        raise header.refusal(
            Unreadable(f"it is not known which column has the {of.noun}s", f'Head one "{of.heading}".')
        )
    return columns[0]


def _pairs(listing: Listing, ids: Ids, of: Amounts) -> Iterator[tuple[Line, str, str]]:
    """Each line's node and weight."""
    header, lines = listing.header, listing.lines
    if (
        header
        and of.must_be_named
        and not re.search(of.headings, " ".join(header.filled).replace("_", " "), re.IGNORECASE)
    ):
        raise header.refusal(Unreadable(f"no column is headed as the {of.name}", f'Head one "{of.heading}".'))
    # Between spaces, one heading may be several words.
    is_plain = not header or (not listing.column and (header.grid.delimiter == SPACES or len(header.filled) == 2))
    if header and not (is_plain and all(len(line.filled) <= 2 for line in lines)):
        column = _weight_column(listing, header, of)
        yield from ((line, line.cell(listing.column), line.cell(column)) for line in lines)
        return
    # Where IDs are numbers, a mistyped node could pass for a weight, so only a header can turn the columns round.
    is_swapped = all(line.filled[-1] in ids and not is_number(line.filled[-1]) for line in lines)
    is_swapped &= all(is_number(line.filled[0]) for line in lines)
    for line in lines:
        cells = line.filled[::-1] if is_swapped else line.filled
        if len(cells) < 2 or any(is_number(cell) or cell in ids for cell in cells[2:]):
            advice = f"{of.advice} Further columns need a header, such as node,{of.heading},x,y."
            raise line.refusal(Unreadable(f"there must be a node and a {of.noun}, and no other number", advice))
        yield line, cells[0], cells[1]


def read_weights(path: str, known: Collection[str], of: Amounts = PRIORS) -> dict[str, float]:
    """A node and its weight on each line."""
    ids, numerals, left_out, found = Ids(known, "node"), Numerals(), LeftOut(path), dict[str, float]()
    if not (
        pairs := [pair for listing in read_listings(path, known, ids, left_out) for pair in _pairs(listing, ids, of)]
    ):
        raise error(lib.BTX_BAD_FILE, f"{path} has no {of.name}", f"{of.advice} {left_out}")
    numerals.learn(text for _, _, text in pairs)
    for line, node, text in pairs:
        try:
            if not 0 <= (weight := numerals.plain(text)) < math.inf:
                raise Unreadable(f'"{text}" is not a {of.noun}' if text else f"the {of.noun} is missing", of.advice)
            if found.setdefault(ids.read(node), weight) != weight:
                raise Unreadable(f"{node} already has another {of.noun}", of.advice)
        except Unreadable as failure:
            raise line.refusal(failure) from None
    left_out.warn()
    return found
