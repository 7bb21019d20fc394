"""Turns a typed signature into a checked call of the EPANET function of the same name."""

from __future__ import annotations

import functools
import reprlib
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

from .._base import Closing, Error, decode, error, ffi, warn
from .._base.native import LAST_EPANET_WARNING
from .arguments import CODES, KINDS, Refusal
from .failures import ILLEGAL_NUMBER, SOLVER_IS_OPEN
from .library import VERSION_2_3, epanet
from .session import Session, Solvers, Stage

Method = TypeVar("Method", bound=Callable[..., Any])
Guard = Callable[..., None]

_RESULTS = {"int": "int *", "float": "double *", "Seconds": "long *", "str": "char *"}
_TEXT = "char[1025]"  # EPANET's longest line.


class Calls:
    """A holder of one model, whose calls take turns."""

    _lock: AbstractContextManager[Any]

    def _session(self, function: str = "the call") -> Session:
        raise NotImplementedError

    @property
    def _solvers(self) -> Solvers:
        return self._session().solvers


class OwnSession(Calls, Closing):
    """A holder that has its model to itself."""

    def __init__(self, session: Session) -> None:
        self._own_session, self._lock = session, threading.RLock()

    def _session(self, function: str = "") -> Session:
        return self._own_session

    def close(self) -> None:
        """Free the model. Closing twice is safe."""
        with self._lock:
            self._own_session.close()
            self._solvers.hydraulics = self._solvers.quality = Stage.CLOSED


def refused(function: str, parameter: str, value: object, refusal: Refusal) -> Error:
    code, wanted = refusal.args
    shown = next((name for name, known in CODES.items() if known is value), None) or reprlib.repr(value)
    return error(code, f"EN{function}: {parameter} must be {wanted}, not {shown}", "")


def _with_checks(method: Method, body: Callable[[Any, Session, list[Any]], Any]) -> Method:
    name, label = method.__name__, f"EN{method.__name__}"
    parameters = [parameter for parameter in method.__annotations__ if parameter != "return"]
    kinds = [KINDS.get(method.__annotations__[parameter]) for parameter in parameters]
    checks = [kind.check if kind else lambda _, value: value for kind in kinds]
    defaults = method.__defaults__ or ()  # Binding them by the signature takes longer than most calls.

    @functools.cache
    def signature() -> Any:
        import inspect

        return inspect.signature(method)

    @functools.wraps(method)
    def call(self: Calls, *arguments: Any, **keywords: Any) -> Any:
        if not keywords and 0 < (omitted := len(checks) - len(arguments)) <= len(defaults):
            arguments += defaults[-omitted:]
        elif keywords or len(arguments) != len(checks):
            bound = signature().bind(self, *arguments, **keywords)
            bound.apply_defaults()
            arguments = bound.args[1:]
        with self._lock:
            session = self._session(label)
            values: list[Any] = []
            try:
                for check, argument in zip(checks, arguments, strict=True):
                    values.append(check(session, argument))
            except Refusal as refusal:
                raise refused(name, parameters[len(values)], arguments[len(values)], refusal) from None
            return body(self, session, values)

    vars(call)["body"] = body
    return cast(Method, call)


def checked(method: Method) -> Method:
    """Run the method's own body under the lock, with its arguments checked. Codes arrive as ints, and text as bytes."""
    return _with_checks(method, lambda self, _, values: method(self, *values))


def guarded(*guards: Guard) -> Callable[[Method], Method]:
    """Give a method without a body that of EPANET's function, whose output pointers come last and are returned.

    Each guard gets the object, the function's name and the checked arguments, and raises to stop the call.
    """

    def decorate(method: Method) -> Method:
        name = method.__name__
        *inputs, returned = method.__annotations__.values()
        results = returned.removeprefix("tuple[").removesuffix("]").split(", ")
        outputs = [_RESULTS[result] for result in results if result != "Status"]
        symbol = f"EN_{name}", ", ".join(["void *", *(KINDS[kind].c_type for kind in inputs), *outputs])
        allocations = [_TEXT if output == "char *" else output for output in outputs]

        def body(calls: Calls, session: Session, values: list[Any]) -> Any:
            for guard in guards:
                guard(calls, name, *values)
            pointers = list(map(ffi.new, allocations))
            code = epanet().function(*symbol)(session.handle, *values, *pointers)
            if code > LAST_EPANET_WARNING:
                shown = ", ".join(repr(decode(value) if isinstance(value, bytes) else value) for value in values)
                raise session.explain(code, f"EN{name}({shown})")
            if code:
                warn(code, epanet().message(code), "")
            if returned in ("int", "float"):
                return pointers[0][0]
            found = [
                decode(ffi.string(pointer)) if allocation is _TEXT else pointer[0]
                for pointer, allocation in zip(pointers, allocations, strict=True)
            ]
            return tuple(found) if len(found) > 1 else found[0] if found else code

        call = _with_checks(method, body)
        vars(call)["symbol"] = symbol  # So that it can be compared with EPANET's header.
        return call

    return decorate


def native(method: Method) -> Method:
    """The same, for a function that needs no guard."""
    return guarded()(method)


def around(method: Method, step: Callable[..., Any]) -> Method:
    """A checked method, done by step(calls, run, *arguments), where run() does what the method did."""
    inner = vars(method)

    def body(calls: Calls, session: Session, values: list[Any]) -> Any:
        return step(calls, lambda: inner["body"](calls, session, values), *values)

    call: Method = _with_checks(inner["__wrapped__"], body)
    vars(call).update({key: inner[key] for key in inner.keys() & {"symbol"}})
    return call


def solvers_closed(calls: Calls, function: str, *_: object, prefix: str = "EN") -> None:
    if calls._solvers.hydraulics or calls._solvers.quality:
        raise error(SOLVER_IS_OPEN, f"{prefix}{function} needs the solvers closed", "Call closeH and closeQ.")


def restructures(calls: Calls, function: str, *_: object) -> None:
    """The network is about to change, so EPANET's saved files will no longer fit it."""
    solvers_closed(calls, function)
    if epanet().version < VERSION_2_3:
        # EPANET 2.2 keeps each node's list of links after a run, and later frees it by the new count of nodes.
        epanet().function("freeadjlists", "void *")(calls._session().handle)
    solvers = calls._solvers
    solvers.flows_are_stale = solvers.results_are_stale = True
    solvers.network_is_checked, solvers.power_pumps = False, None


def length(function: str, count: Any, *arrays: Any) -> int:
    """How many of the arrays' numbers C may read."""
    sizes = {len(array) for array in arrays}
    if count is None and len(sizes) == 1:
        return sizes.pop()
    if hasattr(type(count), "__index__") and getattr(count, "ndim", 0) == 0 and 0 <= count <= min(sizes):
        return int(count)
    cause = "the arrays differ in length" if count is None else f"count must be from 0 to {min(sizes)}, not {count!r}"
    raise error(ILLEGAL_NUMBER, f"EN{function}: {cause}", "")
