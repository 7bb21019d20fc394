"""Writes EPANET input files."""

import math
import re
from collections.abc import Sequence
from pathlib import Path


class Inp:
    """A network under construction.

    With the default units, flows are in m3/h and volumes in m3, so a volume over a flow is a time in hours.
    """

    def __init__(self, hours: float = 24, units: str = "CMH", bulk: float = 0, wall: float = 0) -> None:
        # EPANET needs nodes before the links that name them.
        self._sections: dict[str, list[str]] = {name: [] for name in ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES")}
        self.add("TIMES", "Duration", hours)
        self.add("OPTIONS", "Units", units)
        self.add("OPTIONS", "Accuracy", 1e-5)
        self.add("OPTIONS", "Quality Chemical mg/L")
        self.add("REACTIONS", "Global Bulk", bulk)
        self.add("REACTIONS", "Global Wall", wall)

    def add(self, section: str, *fields: object) -> None:
        """Add one line to any section."""
        self._sections.setdefault(section, []).append(" ".join(map(str, fields)))

    def junction(self, name: str, demand: float | Sequence[float] = 0, elevation: float = 0) -> None:
        """A sequence gives the demand hour by hour, and repeats. A negative demand is an inflow."""
        if isinstance(demand, Sequence):
            self.add("JUNCTIONS", name, elevation, 1, name)
            for value in demand:
                self.add("PATTERNS", name, value)
        else:
            self.add("JUNCTIONS", name, elevation, demand)

    def reservoir(self, name: str, head: float = 100) -> None:
        self.add("RESERVOIRS", name, head)

    def tank(
        self,
        name: str,
        volume: float,
        capacity: float,
        mixing: str = "MIXED",
        *,
        elevation: float = 50,
        curve: str = "*",
        overflow: bool = False,
    ) -> None:
        """A cylinder 10 length units tall. A curve replaces its volumes, and keeps its starting level."""
        diameter = math.sqrt(4 * capacity / 10 / math.pi)
        extras = [curve, "YES"] if overflow else [curve] if curve != "*" else []
        self.add("TANKS", name, elevation, 10 * volume / capacity, 0, 10, diameter, 0, *extras)
        self.add("MIXING", name, mixing)

    def pipe(
        self,
        name: str,
        start: str,
        end: str,
        volume: float | None = None,
        *,
        length: float = 1000,
        diameter: float = 200,
        status: str = "OPEN",
    ) -> None:
        """A volume, in m3, sets the length. It needs SI units."""
        if volume is not None:
            length = volume / (math.pi / 4 * (diameter / 1000) ** 2)
        self.add("PIPES", name, start, end, length, diameter, 120, 0, status)

    def text(self) -> str:
        sections = ("\n".join([f"[{name}]", *lines, ""]) for name, lines in self._sections.items())
        return "\n".join([*sections, "[END]\n"])

    def write(self, path: str | Path = "net.inp") -> Path:
        Path(path).write_text(self.text())
        return Path(path)


def amended(original: Path, path: str | Path = "net.inp", **sections: Sequence[str]) -> Path:
    """Copy a network with lines added at its end, where options override earlier ones."""
    text = re.split(r"(?im)^\s*\[END\]", original.read_text("latin-1"))[0]
    added = [line for name, lines in sections.items() for line in (f"[{name.upper()}]", *lines)]
    Path(path).write_text("\n".join([text, *added, "[END]\n"]), "latin-1")
    return Path(path)
