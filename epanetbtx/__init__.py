"""Where did this water come from? Particle backtracking for EPANET networks."""

import importlib as _importlib
import typing as _typing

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

# These load on first use, so that importing the package loads no NumPy.
_LAZY = {"Impact": "_impact", "Network": "_network", "Trace": "_trace"}

if _typing.TYPE_CHECKING:
    from ._impact import Impact
    from ._network import Network
    from ._trace import Trace

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version(__name__)
        if name in _LAZY:
            return getattr(_importlib.import_module(f".{_LAZY[name]}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY, "__version__"})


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
    "Impact",
    "InputError",
    "LimitError",
    "ModelError",
    "Network",
    "NotFoundError",
    "Trace",
]
__all__ += _en.__all__
