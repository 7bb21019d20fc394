"""Where did this water come from? Particle backtracking for EPANET networks."""

from . import _en
from ._btx import (
    BTXclose,
    BTXgetimpact,
    BTXgetpathinfor,
    BTXgetpathnumber,
    BTXinit,
    BTXopen,
    BTXout,
    BTXpipeinpath,
    BTXsetinput,
    BTXsetinputstrength,
    BTXsim,
)
from ._en import *  # noqa: F403
from ._errors import BTXWarning, CallOrderError, Error, FileError, InputError, LimitError, ModelError, NotFoundError

__all__ = [
    "BTXWarning",
    "BTXclose",
    "BTXgetimpact",
    "BTXgetpathinfor",
    "BTXgetpathnumber",
    "BTXinit",
    "BTXopen",
    "BTXout",
    "BTXpipeinpath",
    "BTXsetinput",
    "BTXsetinputstrength",
    "BTXsim",
    "CallOrderError",
    "Error",
    "FileError",
    "InputError",
    "LimitError",
    "ModelError",
    "NotFoundError",
]
__all__ += _en.__all__
