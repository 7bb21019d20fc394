"""Reads the lists of nodes that the commands take: sensors, reachable nodes and priors."""

from __future__ import annotations

import csv
import math
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

from epanetbtx._errors import Error
from epanetbtx._native import decode, error, lib
from epanetbtx._text import plain_bytes, read_bytes

if TYPE_CHECKING:
    from epanetbtx._model import Model

HEADINGS = ("node", "nodes", "id", "sensor", "sensors")


def _fields(line: str) -> list[str]:
    mark = next((mark for mark in "\t;," if mark in line), " ")
    fields = next(csv.reader([line.strip()], delimiter=mark, skipinitialspace=True))
    return [field.strip() for field in fields if field.strip()]


def _rows(path: str, model: Model) -> Iterator[tuple[str, list[str]]]:
    """The place and the fields of each line, without comments and a heading."""
    known, is_first = set(model.node_ids), True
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


def _checked(place: str, name: str, model: Model) -> str:
    try:
        model.node_index(name)
    except Error as failure:
        raise error(failure.code, f"{place}: {failure.message}", "") from None
    return name


def read_nodes(given: str, model: Model) -> list[str]:
    """IDs with commas between them, or else a file of IDs."""
    names = [given] if given in model.node_ids else [name.strip() for name in given.split(",") if name.strip()]
    if set(names) <= set(model.node_ids) or not os.path.exists(given):
        return [_checked(f"{given} is neither a file nor a list of nodes", name, model) for name in names]
    names = [_checked(place, name, model) for place, fields in _rows(given, model) for name in fields]
    if not names:
        raise error(lib.BTX_BAD_FILE, f"{given} has no nodes", "Write one ID on each line.")
    return names


def read_priors(path: str, model: Model) -> dict[str, float]:
    """A node and its weight on each line."""
    priors: dict[str, float] = {}
    advice = "Write each node once, with a weight of 0 or more, as in J14,2.5."
    for place, fields in _rows(path, model):
        if len(fields) != 2:
            raise error(lib.BTX_BAD_FILE, f"{place}: there must be a node and a weight, and nothing else", advice)
        node, text = fields
        try:
            weight = float(text)
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise error(lib.BTX_BAD_FILE, f'{place}: "{text}" is not a weight', advice)
        if priors.setdefault(_checked(place, node, model), weight) != weight:
            raise error(lib.BTX_BAD_FILE, f"{place}: {node} already has another weight", advice)
    if not priors:
        raise error(lib.BTX_BAD_FILE, f"{path} has no priors", advice)
    return priors
