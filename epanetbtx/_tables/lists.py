"""Reads the lists of nodes that the commands take: sensors, reachable nodes and priors."""

from __future__ import annotations

import csv
import math
import os
from collections.abc import Collection, Iterator

from .._base import decode, error, lib, plain_bytes, read_bytes

HEADINGS = ("node", "nodes", "id", "sensor", "sensors", "link", "links", "pipe", "pipes")


def _fields(line: str) -> list[str]:
    mark = next((mark for mark in "\t;," if mark in line), " ")
    fields = next(csv.reader([line.strip()], delimiter=mark, skipinitialspace=True))
    return [field.strip() for field in fields if field.strip()]


def _rows(path: str, known: Collection[str]) -> Iterator[tuple[str, list[str]]]:
    """The place and the fields of each line, without comments and a heading."""
    is_first = True
    for number, line in enumerate(decode(plain_bytes(read_bytes(path), path)).split("\n"), 1):
        place = f"{path}, line {number}"
        try:
            fields = _fields(line)
        except csv.Error as failure:
            raise error(lib.BTX_BAD_FILE, f"{place}: {failure}") from None
        if not fields or (fields[0] not in known and line.lstrip().startswith(("#", ";"))):
            continue
        if not (is_first and fields[0].lower() in HEADINGS and fields[0] not in known):
            yield place, fields
        is_first = False


def _checked(place: str, name: str, known: Collection[str], kind: str = "node") -> str:
    if name not in known:
        code = lib.BTX_BAD_NODE if kind == "node" else lib.BTX_BAD_LINK
        raise error(code, f'{place}: the model has no {kind} "{name}"', "Check the ID; letter case counts.")
    return name


def read_ids(given: str, known: Collection[str], kind: str) -> list[str]:
    """IDs with commas between them, or else a file of IDs."""
    names = [given] if given in known else [name.strip() for name in given.split(",") if name.strip()]
    if set(names) <= set(known) or not os.path.exists(given):
        return [_checked(f"{given} is neither a file nor a list of {kind}s", name, known, kind) for name in names]
    names = [_checked(place, name, known, kind) for place, fields in _rows(given, known) for name in fields]
    if not names:
        raise error(lib.BTX_BAD_FILE, f"{given} has no {kind}s", "Write one ID on each line.")
    return names


def read_weights(path: str, known: Collection[str]) -> dict[str, float]:
    """A node and its weight on each line."""
    priors: dict[str, float] = {}
    advice = "Write each node once, with a weight of 0 or more, as in J14,2.5."
    for place, fields in _rows(path, known):
        if len(fields) != 2:
            raise error(lib.BTX_BAD_FILE, f"{place}: there must be a node and a weight, and nothing else", advice)
        node, text = fields
        try:
            weight = float(text)
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise error(lib.BTX_BAD_FILE, f'{place}: "{text}" is not a weight', advice)
        if priors.setdefault(_checked(place, node, known), weight) != weight:
            raise error(lib.BTX_BAD_FILE, f"{place}: {node} already has another weight", advice)
    if not priors:
        raise error(lib.BTX_BAD_FILE, f"{path} has no priors", advice)
    return priors
