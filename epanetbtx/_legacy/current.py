"""The one model that the EN*, BTX* and CSA* calls work on."""

from __future__ import annotations

import threading
from collections.abc import Callable

from .._base import Call, encodings_of, error, ffi, lib
from .._epanet import epanet
from .._epanet.session import Session

# The 2009 calls keep static state, so they take turns.
lock = threading.RLock()

_context = lib.btx_legacy_context()
_call = Call(pointer=ffi.addressof(_context, "call"))
_session: Session | None = None


def replace(session: Session | None) -> None:
    """Close the current model, and make another current."""
    global _session
    with lock:
        previous, _session = _session, session
        if session:
            _context.epanet = epanet().table
        _context.project = session.handle if session else ffi.NULL
        if previous:
            previous.close()


def session(function: str) -> Session:
    if _session is None:
        raise error(lib.BTX_NO_PROJECT, f"{function} found no model")
    return _session


def id_bytes(name: str, kind: str = "node") -> bytes:
    """The bytes that the current model has for the ID of a node or link."""
    return _session.id_bytes(name, kind) if _session else encodings_of(name)[0]


def run(function: Callable[..., int], *arguments: object) -> int:
    """Make a BTX* or CSA* call."""
    with lock:
        if _session and _session.solvers.quality and function is lib.CSAhydraulics:
            raise error(lib.BTX_OUT_OF_ORDER, "CSAhydraulics found the quality solver open", "Call ENcloseQ first.")
        try:
            code = function(*arguments)
        except (TypeError, OverflowError) as failure:
            raise error(lib.BTX_BAD_ARGUMENT, f"{function.__name__}: {failure}") from None
        if code == lib.BTX_NO_EPANET or (code == lib.BTX_NO_PROJECT and _session is None):
            session(function.__name__)
        return _call.check(code) if code else 0
