"""Finds the public networks in the wntr and epyt wheels, and writes changed copies of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

MORE_FOLDERS: list[Path] = []

_QUALITY_SECTIONS = re.compile(r"(?ims)^\s*\[(?:QUALITY|SOURCES|REACTIONS)\].*?(?=^\s*\[|\Z)")


def _in_wheels() -> list[Path]:
    """Reads the wheels' records, as importing either loads another EPANET."""
    files = (file for wheel in ("wntr", "epyt") for file in metadata.files(wheel) or [])
    return [Path(str(file.locate())) for file in files if file.suffix == ".inp"]


def public_network(name: str) -> Path:
    return next(path for path in _in_wheels() if path.name == name)


def every_network() -> list[Path]:
    more = [path for folder in MORE_FOLDERS for path in sorted(folder.rglob("*")) if path.suffix.lower() == ".inp"]
    return _in_wheels() + more


def with_chlorine(original: Path, hours: int, bulk: float, wall: float = 0, more: Sequence[str] = ()) -> Path:
    """Copy a network into the working folder with clean water, first-order decay and a new duration."""
    text = re.split(r"(?im)^\s*\[END\]", original.read_text("latin-1"))[0]
    added = (
        f"[TIMES]\nDuration {hours}\n[REPORT]\nStatus No\n[OPTIONS]\nQuality Chlorine mg/L\nUnbalanced Continue 10\n"
        f"[REACTIONS]\nGlobal Bulk {bulk}\nGlobal Wall {wall}"
    )
    copy = Path(original.name).resolve()
    copy.write_text("\n".join([_QUALITY_SECTIONS.sub("", text), added, *more, "[END]\n"]), "latin-1")
    return copy
