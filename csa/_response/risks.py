"""The rows of a forecast. Times are hours from the start of the run."""

from __future__ import annotations

from typing import NamedTuple

from epanetbtx._internal import Column, Table, timing

from .._ranking.rows import chance


def amount(value: float) -> str:
    """To two figures, as none of these is known better."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else "<0.1" if 0 < rounded < 0.1 else f"{rounded:g}"


class Risk(NamedTuple):
    """A node that contaminated water may reach, or may have reached."""

    node: str
    probability: float
    """That its water passes the limit, before the end of the forecast."""
    warn: bool
    earliest_hour: float
    clear_hour: float | None
    """If it is reached, nine times in ten that is no sooner than the first, and over by the second. None if it may
    outlast the forecast."""
    cubic_metres: float
    """The contaminated water that is expected to be drawn there, from the start of the incident."""
    people: float
    """All who are served there."""


class Risks(Table[Risk]):
    """Those to warn first, in the order in which the water may come. Then the others, the likeliest first."""

    _columns = (
        Column("node", "Node"),
        Column("probability", "Chance", ">", chance),
        Column("warn", "Warn", "<", lambda warn: "yes" if warn else "no"),
        Column("earliest_hour", "Earliest", ">", timing.hours_text, is_time=True),
        Column("clear_hour", "Clear by", ">", lambda hour: "later" if hour is None else timing.hours_text(hour), True),
        Column("cubic_metres", "m3 drawn", ">", amount),
        Column("people", "People", ">", amount),
    )
