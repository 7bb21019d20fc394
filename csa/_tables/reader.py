"""Reads a file of readings."""

from __future__ import annotations

from epanetbtx._native import StrPath, decode, error, lib
from epanetbtx._text import plain_bytes, read_bytes

from .readings import Readings


def read_readings(path: StrPath) -> Readings:
    """Read `node,seconds,detected` CSV, or lines of `node seconds 0|1`."""
    nodes, times, flags, places = [], [], [], []
    for number, line in enumerate(decode(plain_bytes(read_bytes(path), str(path))).split("\n"), 1):
        fields = line.replace(",", " ").split()
        if fields and not fields[0].startswith("#") and fields != ["node", "seconds", "detected"]:
            places.append(f"{path}, line {number}")
            try:
                node, time, flag = fields
                times.append(float(time))
                flags.append(float(flag))
            except ValueError as failure:
                raise error(lib.BTX_BAD_FILE, f"{places[-1]}: {failure}") from None
            nodes.append(node)
    if not nodes:
        raise error(lib.BTX_BAD_FILE, f"{path} has no readings")
    return Readings(nodes, times, flags, _places=places)
