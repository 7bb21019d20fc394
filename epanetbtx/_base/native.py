"""The boundary with C: codes become exceptions, arguments are checked, and Ctrl-C gets through."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeAlias

from _epanetbtx_native._cffi import ffi, lib

from .errors import BTXWarning, CallOrderError, Error, FileError, InputError, LimitError, ModelError, NotFoundError
from .words import shortened

CData: TypeAlias = Any
StrPath: TypeAlias = str | os.PathLike[str]

LAST_EPANET_WARNING = 99

# Bare numbers are EPANET's codes.
_ERROR_TYPES: dict[int, type[Error]] = {
    code: kind
    for kind, codes in {
        LimitError: (101, lib.BTX_NO_MEMORY, lib.BTX_TOO_LARGE),
        CallOrderError: (*range(102, 109), 262, lib.BTX_OUT_OF_ORDER),
        ModelError: (110, 120, 200, 223, 224, 233, lib.BTX_NOT_LINEAR, lib.BTX_HALTED),
        NotFoundError: (*range(203, 207), lib.BTX_NOT_AN_INPUT, lib.BTX_BAD_NODE, lib.BTX_BAD_LINK, lib.BTX_BAD_PATH),
        FileError: (*range(301, 310), lib.BTX_CANNOT_OPEN_HYDRAULICS, lib.BTX_CANNOT_READ, lib.BTX_CANNOT_WRITE),
        Error: (lib.BTX_NO_EPANET, lib.BTX_INTERRUPTED),
    }.items()
    for code in codes
}


def decode(raw: bytes) -> str:
    """EPANET's IDs and messages are bytes: UTF-8 where they can be, else Windows' Western code page."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return raw.decode("latin-1")


def encodings_of(name: str) -> list[bytes]:
    """The bytes that `decode` would turn into this ID."""
    if not isinstance(name, str) or "\0" in name:
        raise error(lib.BTX_BAD_ARGUMENT, f"an ID must be text without NUL, not {name!r}")
    if name.isascii():
        return [name.encode()]
    candidates = (name.encode(encoding, "replace") for encoding in ("utf-8", "cp1252", "latin-1"))
    return [raw for raw in candidates if decode(raw) == name] or [name.encode("utf-8", "backslashreplace")]


def path_bytes(path: StrPath) -> bytes:
    try:
        if b"\0" not in (raw := os.fsencode(path)):
            return raw
    except (TypeError, UnicodeError):
        pass
    raise error(lib.BTX_BAD_ARGUMENT, f"a file name must be text or a path without NUL, not {path!r}")


def _message(code: int, cause: str, advice: str | None) -> str:
    if advice is None:
        known = lib.btx_advice(code)
        advice = ffi.string(known).decode() if known else ""
    cause, advice = shortened(cause), shortened(advice)
    if "\n" in cause:
        return f"{cause}\n{advice}".strip()
    return f"{cause.rstrip('.')}. {advice}".strip()


def error(code: int, cause: str, advice: str | None = None) -> Error:
    """The exception for a code. The advice is the code's own, unless the caller knows better."""
    return _ERROR_TYPES.get(code, InputError)(code, _message(code, cause, advice))


def refusal(cause: str, advice: str = "") -> Error:
    """The exception for a bad argument."""
    return error(lib.BTX_BAD_ARGUMENT, cause, advice)


def placed(failure: Error, place: str) -> Error:
    """The same error, starting with where it arose, such as a file and line."""
    return type(failure)(failure.code, f"{place}: {failure.message}")


def warn(code: int, cause: str, advice: str | None = None) -> None:
    """Warn at the line of the user's code that made the call."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("epanetbtx", "csa"):
        frame, level = frame.f_back, level + 1
    warnings.warn(BTXWarning(code, _message(code, cause, advice)), stacklevel=level)


# An exception cannot pass through C, so the watch leaves it here for `check` to raise.
_interruption = threading.local()


def _keep_exception(_kind: object, exception: BaseException, _traceback: object) -> int:
    _interruption.exception = exception
    return 1


def _watch(context: CData, done: float) -> int:
    """Merely running Python lets a pending Ctrl-C raise."""
    if context and done >= 0:
        ffi.from_handle(context)(done)
    return 0


ffi.def_extern("watch_from_python", error=1, onerror=_keep_exception)(_watch)


class Call:
    """A btx_call, for one thread. `progress` gets the fraction done of a long call."""

    def __init__(self, progress: Callable[[float], object] | None = None, *, pointer: CData = None) -> None:
        self.pointer = ffi.new("btx_call *") if pointer is None else pointer
        self._context = ffi.new_handle(progress) if progress else ffi.NULL
        self.pointer.watch = lib.watch_from_python
        self.pointer.context = self._context

    def __call__(self, function: Callable[..., int], *arguments: object) -> int:
        """Run a C function whose last parameter is the btx_call."""
        return self.check(function(*arguments, self.pointer))

    def check(self, code: int) -> int:
        """Raise an error, or warn of a warning and return its code."""
        if not code:
            return 0
        if code == lib.BTX_INTERRUPTED and hasattr(_interruption, "exception"):
            raise vars(_interruption).pop("exception")
        cause = decode(ffi.string(self.pointer.cause))
        if code > LAST_EPANET_WARNING and code != lib.BTX_INITIAL_WATER:
            raise error(code, cause)
        warn(code, cause)
        return code
