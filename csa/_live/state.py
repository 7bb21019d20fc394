"""The file in which a monitor is saved. It holds readings, not cells, so a better engine can still read it."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from epanetbtx import _files
from epanetbtx._native import StrPath, error, lib
from epanetbtx._text import read_bytes

from .._tables.readings import Readings
from .evidence import Rules

FORMAT, VERSION = "csa monitor", 1


@dataclass(frozen=True)
class Saved:
    network: str
    """The fingerprint of the model."""
    start: datetime | None
    rules: Rules
    readings: Readings
    feed: dict[str, Any] | None = None
    """What `csa watch` needs in order to read on: the threshold, and the header that a pipe began with."""


def write_state(path: StrPath, saved: Saved) -> None:
    readings = saved.readings
    content = {
        "format": FORMAT,
        "version": VERSION,
        "network": saved.network,
        "start": saved.start and saved.start.isoformat(),
        "settings": asdict(saved.rules),
        "feed": saved.feed,
        "nodes": readings.nodes,
        "seconds": readings.seconds.tolist(),
        "detected": readings.detected.astype(int).tolist(),
    }
    _files.write_text(path, json.dumps(content, separators=(",", ":")) + "\n")


def _parse(content: dict[str, Any], path: StrPath) -> Saved:
    rules = Rules(**content["settings"])
    if not all(0 <= value < math.inf for value in asdict(rules).values()) or not 0 < rules.step <= rules.frame:
        raise ValueError("the settings are out of range")
    nodes, seconds, detected, feed = (content[key] for key in ("nodes", "seconds", "detected", "feed"))
    if not len(nodes) == len(seconds) == len(detected) or not isinstance(feed, dict | None):
        raise ValueError("its parts do not fit together")
    head = (feed or {}).get("head", [])
    if not isinstance(head, list) or not all(isinstance(line, str) for line in head):
        raise ValueError("the header is not text")
    start = None if content["start"] is None else datetime.fromisoformat(content["start"])
    readings = Readings(nodes, seconds, detected, _places=[str(path)] * len(nodes))
    return Saved(content["network"], start, rules, readings, feed)


def read_state(path: StrPath) -> Saved:
    raw = read_bytes(path)
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise error(lib.BTX_BAD_FILE, f"{path} is not a saved monitor, or is damaged", "Check the file's name.")
    if content.get("version") != VERSION:
        cause = f"{path} is a saved monitor of version {content.get('version')}, and this release reads {VERSION}"
        raise error(lib.BTX_BAD_FILE, cause, "Upgrade epanetbtx.")
    try:
        return _parse(content, path)
    except (KeyError, TypeError, ValueError, OverflowError) as failure:
        raise error(lib.BTX_BAD_FILE, f"{path} is damaged: {failure}", "Start again from the readings.") from None
