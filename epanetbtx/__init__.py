"""Where did this water come from? Particle backtracking for EPANET networks."""

# ruff: noqa: F403, F405

import typing as _typing

from ._base.errors import *
from ._base.lazy import on_first_use as _on_first_use
from ._epanet.library import use_epanet
from ._legacy import en as _en
from ._legacy.btx import (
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
from ._legacy.en import *
from .toolkit import Project

if _typing.TYPE_CHECKING:
    from ._base.version import __version__ as __version__
    from ._fit.result import Fit
    from ._logs.log import Log
    from ._tracking.impact import Impact
    from ._tracking.network import Network
    from ._tracking.spread import Spread
    from ._tracking.trace import Trace
else:
    __getattr__, __dir__ = _on_first_use(
        __name__,
        {
            "._base.version": "__version__",
            "._fit.result": "Fit",
            "._logs.log": "Log",
            "._tracking.impact": "Impact",
            "._tracking.network": "Network",
            "._tracking.spread": "Spread",
            "._tracking.trace": "Trace",
        },
    )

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
    "Fit",
    "Impact",
    "InputError",
    "LimitError",
    "Log",
    "ModelError",
    "Network",
    "NotFoundError",
    "Project",
    "Spread",
    "Trace",
    "use_epanet",
]
__all__ += _en.__all__  # type: ignore[attr-defined]
