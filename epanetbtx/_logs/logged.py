"""What a log says, once it is read."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Quantity(StrEnum):
    LEVEL = "level"
    """Of a tank, above its floor."""
    HEAD = "head"
    """Of a reservoir or a junction. That of a tank becomes its level."""
    PRESSURE = "pressure"
    DEMAND = "demand"
    OUTFLOW = "outflow"
    """Of a reservoir or a tank."""
    FLOW = "flow"
    STATUS = "status"
    """0 for closed or off, and 1 for open or on."""
    SPEED = "speed"
    """Of a pump, where 1 is the speed of its curve."""
    SETTING = "setting"
    """Of a valve, as EPANET has it."""

    @property
    def is_of_a_link(self) -> bool:
        return self in (Quantity.FLOW, Quantity.STATUS, Quantity.SPEED, Quantity.SETTING)


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity of one node or link. The seconds rise, and the values are finite and in the model's units."""

    element: str
    quantity: Quantity
    seconds: NDArray[np.float64]
    values: NDArray[np.float64]

    @property
    def name(self) -> str:
        return f"{self.element} {self.quantity}"


@dataclass(frozen=True, eq=False)
class Logged:
    """Has at most one series for each element and quantity, and none that is empty."""

    name: str
    series: tuple[Series, ...]

    @property
    def begin(self) -> float:
        return min((float(each.seconds[0]) for each in self.series), default=0)

    @property
    def end(self) -> float:
        return max((float(each.seconds[-1]) for each in self.series), default=0)


class Omission(NamedTuple):
    """A stretch of one series that is not followed. `count` is 0 for a gap."""

    element: str
    quantity: Quantity
    reason: str
    first: float
    last: float
    count: int  # type: ignore[assignment]
