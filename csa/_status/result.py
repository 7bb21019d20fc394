"""What a monitor knows at one time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from epanetbtx._internal import Column, Display, Displayed, pd, timing, words

from .._readings.readings import Readings

MOST_SHOWN = 10
COLUMNS = Column("node", "Node"), Column("explains", "Explains", ">"), Column("windows", "Entry times")
UNEXPLAINED_MEANS = "A sensor or the model is wrong, or the contamination is older than the horizon."


@dataclass(frozen=True)
class Location:
    """A node at which contamination could have entered."""

    node: str
    explains: int
    """How many of the positive readings it can explain."""
    windows: tuple[tuple[float, float], ...]
    """From when to when, in hours from the start of the run."""


@dataclass(frozen=True, eq=False, repr=False)
class Status(Displayed):
    """The state of a monitor at its latest reading. It does not change when more readings come."""

    hour: float
    """The time of the latest reading."""
    nodes: tuple[str, ...]
    edges: NDArray[np.float64]
    """In hours. Column j of the matrix covers edges[j] to edges[j + 1]."""
    matrix: NDArray[np.int8]
    """A row for each node: 1 where contamination could have entered, -1 where it cannot have, and 0 if unknown."""
    readings: Readings
    """Those in the horizon, by time."""
    candidates: tuple[Location, ...]
    """Those that explain most come first."""
    unexplained: Readings
    """Positive readings whose water was all found clean by other readings."""
    start: datetime | None
    """The date of time zero, if the network has one."""

    @property
    def positives(self) -> int:
        """How many readings in the horizon are positive."""
        return int(self.readings.detected.sum())

    @property
    def explainers(self) -> tuple[str, ...]:
        """The nodes that can each explain every positive reading alone."""
        positives = self.positives
        return tuple(candidate.node for candidate in self.candidates if candidate.explains == positives)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.matrix, dtype) if copy else np.asarray(self.matrix, dtype)

    def to_pandas(self) -> pd.DataFrame:
        """The matrix, with each column named by the hour or date at which its interval begins."""
        begins = pd.Index(self.edges[:-1], name="hour")
        if self.start is not None:
            begins = pd.Index([timing.date_at(3600 * hour, self.start) for hour in begins], name="date")
        return pd.DataFrame(self.matrix.copy(), pd.Index(self.nodes, name="node"), begins)

    def to_dict(self) -> dict[str, Any]:
        """All but the matrix, ready for JSON. Times are in hours."""
        return {
            "hour": self.hour,
            "readings": len(self.readings),
            "positives": self.positives,
            "candidates": [
                {"node": each.node, "explains": each.explains, "windows": [list(window) for window in each.windows]}
                for each in self.candidates
            ],
            "explainers": list(self.explainers),
            "unexplained": [
                {"node": node, "hour": time / 3600}
                for node, time in zip(self.unexplained.nodes, self.unexplained.seconds.tolist(), strict=True)
            ],
        }

    def _label(self, hour: float) -> str:
        return timing.label(3600 * hour, self.start)

    def _name(self, readings: Readings) -> list[str]:
        pairs = zip(readings.nodes, readings.seconds, strict=True)
        return [f"{node} at {timing.label(time, self.start)}" for node, time in pairs]

    def _summary(self) -> list[str]:
        lines = [
            f"At {self._label(self.hour)}, {self.positives} of {words.count(len(self.readings), 'reading')} positive."
        ]
        if self.positives:
            alone = words.some_of(list(self.explainers)) or "none"
            lines.append(
                f"{words.count(len(self.candidates), 'candidate')}. Can explain every positive alone: {alone}."
            )
        if self.unexplained:
            lines.append(f"Nothing explains {words.some_of(self._name(self.unexplained))}. {UNEXPLAINED_MEANS}")
        return lines

    def _display(self) -> Display:
        rows = []
        for each in self.candidates[:MOST_SHOWN]:
            spans = [f"{self._label(begin)} to {self._label(end)}" for begin, end in each.windows]
            rows.append((each.node, f"{each.explains} of {self.positives}", words.some_of(spans, 3)))
        rest = len(self.candidates) - len(rows)
        return Display("\n".join(self._summary()), COLUMNS if rows else (), rows, f"and {rest} more" * (rest > 0))
