"""The file in which a monitor is saved. It holds what it was given, not cells, so a better engine can still read it."""

from __future__ import annotations

import hashlib
import json
import math
import re
from dataclasses import astuple, dataclass
from datetime import datetime
from typing import Any

from epanetbtx import Error
from epanetbtx._internal import Logged, Model, Recipe, StrPath, decode, error, files, lib, read_bytes, warn

from .._readings.baselines import check_saved_baselines
from .._readings.readings import Readings
from . import saved_log
from .evidence import Rules

FORMAT, VERSION = "csa monitor", 2
SETTINGS = ("step", "frame", "margin", "epsilon")  # The keys for the fields of Rules.
_WITHOUT_BEARING_ON_FLOWS = (
    *(b"[TITL", b"[COOR", b"[VERT", b"[LABE", b"[BACK", b"[TAGS"),
    *(b"[REPO", b"[ENER", b"[QUAL", b"[SOUR", b"[REAC", b"[END]"),
)


def fingerprint(recipe: Recipe) -> str:
    """Tells models apart by what moves their water. Comments, layout, the map and the duration do not count."""
    digest, section = hashlib.sha256(), b"[TITL"
    for line in recipe.text.content.split(b"\n"):
        words = line.partition(b";")[0].split()
        if words and words[0].startswith(b"["):
            section = words[0][:5].upper()
        elif words and section not in _WITHOUT_BEARING_ON_FLOWS:
            is_duration = section == b"[TIME" and re.match(b"(?i)DURA", words[0])
            digest.update(b"" if is_duration else decode(b" ".join([section, *words, b"\n"])).encode())
    if recipe.hydraulics is not None:
        digest.update(read_bytes(recipe.hydraulics))
    return digest.hexdigest()


@dataclass(frozen=True)
class Saved:
    network: str
    """The fingerprint of the model."""
    start: datetime | None
    rules: Rules
    readings: Readings
    feed: dict[str, Any] | None = None
    """What `csa watch` needs in order to read on: its levels and analyte, a pipe's header, and the baselines."""
    log: Logged | None = None
    version: int = VERSION


def check_network(saved: Saved, path: StrPath, recipe: Recipe) -> None:
    """Version 1 has the fingerprint of a text that is now written with more care, unless the model is a file."""
    if saved.network == fingerprint(recipe):
        return
    if saved.version > 1 or not recipe.text.is_written:
        cause = f"{path} was saved for another network, or {recipe.text.name} has changed since"
        raise error(lib.BTX_BAD_FILE, cause, "Use the same model, or start again from the readings.")
    cause = f"{path} is of version 1, so it cannot be checked against a project or a wntr model"
    warn(lib.BTX_BAD_FILE, cause, "Make sure that this is the same model, and save the monitor again.")


def check_log(saved: Saved, path: StrPath, model: Model) -> None:
    if saved.log and model.hydraulics is not None:
        raise _damaged(path, "it has a log, though its flows come from a hydraulics file")
    if saved.log and (series := saved_log.misfit(saved.log, model)):
        raise _damaged(path, f'its log has the {series.quantity} of "{series.element}", which {model.name} has not')


def _damaged(path: StrPath, cause: object) -> Error:
    return error(lib.BTX_BAD_FILE, f"{path} is damaged: {cause}", "Start again from the readings.")


def write_state(path: StrPath, saved: Saved) -> None:
    readings = saved.readings
    content = {
        "format": FORMAT,
        "version": VERSION,
        "network": saved.network,
        "start": saved.start and saved.start.isoformat(),
        "settings": dict(zip(SETTINGS, astuple(saved.rules), strict=True)),
        "feed": saved.feed,
        "nodes": readings.nodes,
        "seconds": readings.seconds.tolist(),
        "detected": readings.detected.astype(int).tolist(),
        "log": saved.log and saved_log.as_json(saved.log),
    }
    files.write_text(path, json.dumps(content, separators=(",", ":")) + "\n")


def _parse(content: dict[str, Any], path: StrPath) -> Saved:
    rules = Rules(*(content["settings"][name] for name in SETTINGS))
    if not all(0 <= value < math.inf for value in astuple(rules)) or not 0 < rules.step <= rules.horizon:
        raise ValueError("the settings are out of range")
    nodes, seconds, detected, feed = (content[key] for key in ("nodes", "seconds", "detected", "feed"))
    if not len(nodes) == len(seconds) == len(detected) or not isinstance(feed, dict | None):
        raise ValueError("its parts do not fit together")
    head = (feed or {}).get("head", [])
    if not isinstance(head, list) or not all(isinstance(line, str) for line in head):
        raise ValueError("the header is not text")
    check_saved_baselines((feed or {}).get("baselines", {}))
    start = None if content["start"] is None else datetime.fromisoformat(content["start"])
    readings = Readings(nodes, seconds, detected, _places=[str(path)] * len(nodes))
    log = None if content.get("log") is None else saved_log.from_json(content["log"])
    return Saved(content["network"], start, rules, readings, feed, log, content["version"])


def read_state(path: StrPath) -> Saved:
    raw = read_bytes(path)
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise error(lib.BTX_BAD_FILE, f"{path} is not a saved monitor, or is damaged", "Check the file's name.")
    if content.get("version") not in range(1, VERSION + 1):
        cause = f"{path} is a saved monitor of version {content.get('version')}, and this release reads up to {VERSION}"
        raise error(lib.BTX_BAD_FILE, cause, "Upgrade epanetbtx.")
    try:
        return _parse(content, path)
    except (KeyError, TypeError, ValueError, OverflowError) as failure:
        raise _damaged(path, failure) from None
