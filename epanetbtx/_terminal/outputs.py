"""What the commands write. Every output is checked before the work, and may be - for standard output."""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._base import error, files, lib, refusal

STANDARD_OUTPUT = "-"


class Input(str):
    """An argument that names, or may name, a file to read."""


class Output(str):
    """An argument that names a file to write."""


class Rewritten(Output):
    """One that is written again and again, so it cannot be printed."""


def _of_kind(options: argparse.Namespace, kind: type[str]) -> list[tuple[str, str]]:
    listed = ((name, value if isinstance(value, list) else [value]) for name, value in vars(options).items())
    return [
        (f"--{name.replace('_', '-')}", value) for name, values in listed for value in values if isinstance(value, kind)
    ]


def _check_file(path: str, inputs: list[str]) -> None:
    files.refuse_to_overwrite(path, *inputs)
    target = os.path.realpath(path)
    if os.path.isdir(target) or not os.access(path if os.path.exists(path) else os.path.dirname(target), os.W_OK):
        raise error(lib.BTX_CANNOT_WRITE, f"{path} cannot be written", "Check its name, folder and permissions.")


def check(options: argparse.Namespace) -> None:
    """Refuse before the work what could not be written after it."""
    given, inputs = vars(options), [path for _, path in _of_kind(options, Input)]
    taken = {STANDARD_OUTPUT: "--json"} if given.get("json") else {}
    for flag, path in _of_kind(options, Output):
        if path == STANDARD_OUTPUT and isinstance(path, Rewritten):
            raise refusal(f"{flag} is written again as the work goes on, so it cannot be printed", "Give a file name.")
        if path != STANDARD_OUTPUT:
            _check_file(path, inputs)
        if (other := taken.setdefault(path if path == STANDARD_OUTPUT else os.path.realpath(path), flag)) != flag:
            clash = "would both print" if path == STANDARD_OUTPUT else f"name the same file, {path}"
            raise refusal(f"{other} and {flag} {clash}", "Give each a file of its own.")
    if given.get("crs") is not None:
        if all(value is None for name, value in given.items() if name.endswith("geojson")):
            raise refusal("--crs needs --geojson", "A page takes the coordinates as they are.")
        from .._views.geojson import to_degrees

        to_degrees(options.crs)


def write(path: str | None, writer: Callable[..., object], *arguments: Any, **keywords: Any) -> None:
    """Call writer(path, ...), if that output was asked for."""
    if path == STANDARD_OUTPUT:
        with tempfile.TemporaryDirectory(prefix="epanetbtx-") as folder:
            writer(file := Path(folder, "output"), *arguments, **keywords)
            sys.stdout.buffer.write(file.read_bytes())
    elif path is not None:
        writer(path, *arguments, **keywords)


def answer(options: argparse.Namespace, text: Callable[[], object], as_json: Callable[[], object] = dict) -> None:
    """Print the answer for people, or as JSON, unless an output has taken standard output."""
    if vars(options).get("json"):
        print(json.dumps(as_json()))
    elif all(path != STANDARD_OUTPUT for _, path in _of_kind(options, Output)):
        print(text())
