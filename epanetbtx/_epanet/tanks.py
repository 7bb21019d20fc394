"""A tank's size as its line in a file has it. EPANET works out volumes from that line only when it reads one."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple, Self

from .._base import error
from . import codes as en
from .arrays import NetworkCalls
from .failures import INPUT_ERRORS
from .library import VERSION_2_3, epanet
from .links import links_of
from .nodes import storage_nodes, tanks_of

LEVEL_DECIMALS = 11  # EPANET keeps heads, so a level has the rounding error of its elevation.


class TankSize(NamedTuple):
    """The arguments of `settankdata`. A `min_volume` of 0 means that it follows from the rest."""

    elevation: float
    level: float
    min_level: float
    max_level: float
    diameter: float
    min_volume: float
    curve: str

    @classmethod
    def of(cls, calls: NetworkCalls, tank: int) -> Self:
        value = functools.partial(calls.getnodevalue, tank)
        level, low, high = (round(value(c), LEVEL_DECIMALS) for c in (en.EN_TANKLEVEL, en.EN_MINLEVEL, en.EN_MAXLEVEL))
        diameter, volume, curve = value(en.EN_TANKDIAM), value(en.EN_MINVOLUME), round(value(en.EN_VOLCURVE))
        follows = curve or math.isclose(volume, math.pi / 4 * diameter**2 * low, rel_tol=1e-11, abs_tol=1e-11)
        name = calls.getcurveid(curve) if curve else ""
        return cls(value(en.EN_ELEVATION), level, low, high, diameter, 0 if follows else volume, name)

    def put(self, calls: NetworkCalls, tank: int) -> None:
        fraction = calls.getnodevalue(tank, en.EN_MIXFRACTION)  # EPANET 2.2 keeps it as a volume.
        NetworkCalls.settankdata(calls, tank, *self)
        if 0 < fraction <= 1:
            NetworkCalls.setnodevalue(calls, tank, en.EN_MIXFRACTION, fraction)


def check_volume_curves(calls: NetworkCalls) -> None:
    """EPANET would run them, with levels that mean nothing."""
    for tank in storage_nodes(calls):  # A flat curve turns its tank into a reservoir.
        if curve := round(calls.getnodevalue(tank, en.EN_VOLCURVE)):
            name, count, levels, volumes = calls.getcurve(curve)
            if count < 2 or levels != sorted(levels) or volumes != sorted(volumes) or volumes[0] == volumes[-1]:
                place = f'{calls._session().name}: the volume curve "{name}" of tank "{calls.getnodeid(tank)}"'
                advice = "Give it two or more points, each with a level and all the volume under that level."
                raise error(INPUT_ERRORS, f"{place} does not rise with the level", advice)


def follow_curves(calls: NetworkCalls) -> None:
    """Bring tanks and pumps up to date with curves that were edited."""
    for tank in tanks_of(calls):
        if (size := TankSize.of(calls, tank)).curve:
            size.put(calls, tank)
    for pump in links_of(calls, en.EN_PUMP) if epanet().version < VERSION_2_3 else ():
        if curve := calls.getheadcurveindex(pump):
            calls._session().run("setheadcurveindex", "int, int", pump, curve)
