"""Reads sensor readings: `node,seconds,detected` CSV, or lines of `node seconds 0|1`."""

from __future__ import annotations

import csv
import math

import numpy as np

from epanetbtx import Error
from epanetbtx._model import Model, Records
from epanetbtx._native import StrPath, decode, error, lib
from epanetbtx._text import plain_bytes, read_bytes

from ._status import READING

HEADER = ["node", "seconds", "detected"]
ADVICE = "Each line needs a node, a time in seconds, and 0 or 1."


def _reading(fields: list[str], model: Model) -> tuple[float, int, bool]:
    if len(fields) != len(HEADER):
        raise ValueError(f"{len(fields)} values instead of {len(HEADER)}")
    node, time, detected = fields[0], float(fields[1]), float(fields[2])
    if not 0 <= time < math.inf or detected not in (0, 1):
        raise ValueError(f"the time is {fields[1]} and the value {fields[2]}")
    return time, model.node_index(node), bool(detected)


def read_readings(path: StrPath, model: Model) -> Records:
    readings = []
    for number, line in enumerate(decode(plain_bytes(read_bytes(path), str(path))).split("\n"), 1):
        try:
            fields = [field.strip() for field in next(csv.reader([line]))] if "," in line else line.split()
            if any(fields) and not fields[0].startswith("#") and [field.lower() for field in fields] != HEADER:
                readings.append(_reading(fields, model))
        except Error as failure:
            raise error(failure.code, f"{path}, line {number}: {failure.message}", "") from None
        except (ValueError, csv.Error) as failure:
            raise error(lib.BTX_BAD_FILE, f"{path}, line {number}: {failure}", ADVICE) from None
    if not readings:
        raise error(lib.BTX_BAD_FILE, f"{path} has no readings", ADVICE)
    return np.array(readings, READING)
