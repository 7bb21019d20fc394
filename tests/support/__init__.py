"""Networks and reference results for the tests. Only `support.calls` imports the product."""

from support.forward import CONCEN, FLOWPACED, MASS, SETPOINT, Source, forward_quality
from support.inp import Inp, amended
from support.networks import TOWN, public_network, wheel_file

__all__ = [
    "CONCEN",
    "FLOWPACED",
    "MASS",
    "SETPOINT",
    "TOWN",
    "Inp",
    "Source",
    "amended",
    "forward_quality",
    "public_network",
    "wheel_file",
]
