"""The one model that the EN*, BTX* and CSA* calls work on."""

from __future__ import annotations

import threading
from collections.abc import Callable

from ._library import epanet
from ._native import Call, encodings_of, error, ffi, lib
from ._session import Session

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
    spellings = encodings_of(name)
    if len(spellings) > 1 and _session:
        for spelling in spellings:
            if not _session.code_of(f"get{kind}index", "char *, int *", spelling, ffi.new("int *")):
                return spelling
    return spellings[0]


def run(function: Callable[..., int], *arguments: object) -> int:
    """Make a BTX* or CSA* call."""
    with lock:
        try:
            code = function(*arguments)
        except (TypeError, OverflowError) as failure:
            raise error(lib.BTX_BAD_ARGUMENT, f"{function.__name__}: {failure}") from None
        if code == lib.BTX_NO_EPANET or (code == lib.BTX_NO_PROJECT and _session is None):
            session(function.__name__)
        return _call.check(code) if code else 0
