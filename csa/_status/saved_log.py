"""The part of a saved monitor that holds its log: the values as they were read, in the model's units."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import LONGEST_RUN, Logged, Model, Quantity, Series, lib


def as_json(log: Logged) -> dict[str, Any]:
    series = [
        {
            "element": each.element,
            "quantity": each.quantity.value,
            "seconds": [int(time) if time.is_integer() else time for time in each.seconds.tolist()],
            "values": each.values.tolist(),
        }
        for each in log.series
    ]
    return {"name": log.name, "series": series}


def _numbers(listed: Any, what: str) -> NDArray[np.float64]:
    if isinstance(listed, list) and listed and set(map(type, listed)) <= {int, float}:
        numbers = np.array(listed, float)
        if np.isfinite(numbers).all():
            return numbers
    raise ValueError(f"the {what} in its log are not a list of numbers")


def _series(part: Any) -> Series:
    if not isinstance(part, dict) or not isinstance(element := part.get("element"), str):
        raise ValueError("a series of its log names no element")
    if (quantity := part.get("quantity")) not in list(Quantity):
        raise ValueError(f'its log has the unknown quantity "{quantity}" for {element}')
    name = f"{element} {quantity}"
    seconds, values = (_numbers(part.get(key), f"{key} of {name}") for key in ("seconds", "values"))
    if len(seconds) != len(values):
        raise ValueError(f"its log has {len(seconds)} times and {len(values)} values for {name}")
    if seconds[0] < 0 or seconds[-1] > LONGEST_RUN or (np.diff(seconds) <= 0).any():
        raise ValueError(f"the times of {name} in its log are out of order or out of range")
    return Series(element, Quantity(str(quantity)), seconds, values)


def from_json(part: Any) -> Logged:
    """A ValueError says what is wrong with it."""
    if not isinstance(part, dict) or not isinstance(part.get("name"), str) or not isinstance(part.get("series"), list):
        raise ValueError("its log needs a name and a list of series")
    series = tuple(map(_series, part["series"]))
    if len({each.name for each in series}) < len(series):
        raise ValueError("its log has a series twice")
    return Logged(part["name"], series)


def misfit(log: Logged, model: Model) -> Series | None:
    """The first series that is of no such node or link."""
    links, kinds = set(model.link_ids), dict(zip(model.node_ids, model.node_kinds.tolist(), strict=True))

    def fits(series: Series) -> bool:
        if series.quantity.is_of_a_link:
            return series.element in links
        if series.quantity is Quantity.LEVEL:
            return bool(kinds.get(series.element) == lib.BTX_TANK)
        return series.element in kinds

    return next((each for each in log.series if not fits(each)), None)
