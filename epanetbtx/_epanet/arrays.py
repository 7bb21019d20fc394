"""Values for all nodes or links at once. Position 0 of an array is index 1."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._base import error, ffi, lib
from .._base.lazy import np
from . import codes as en
from .arguments import LARGEST_NUMBER, LinkProperty, NodeProperty, Status
from .calls import checked
from .controls import ControlCalls
from .failures import ILLEGAL_NUMBER, NO_SOURCE
from .links import LinkCalls
from .nodes import check_node_property
from .patterns import PatternCalls
from .session import Session

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def _count(calls: LinkCalls, kind: str) -> int:
    return calls.getcount(en.EN_NODECOUNT if kind == "node" else en.EN_LINKCOUNT)


def _get(calls: LinkCalls, kind: str, code: int | str) -> NDArray[np.float64]:
    session, values = calls._session(), np.empty(_count(calls, kind))
    getter = session.function(f"get{kind}value", "int, int, double *")
    pointer = ffi.from_buffer("double[]", values)
    if failure := lib.glue_get_values(getter, session.handle, code, NO_SOURCE, pointer, len(values)):
        raise session.explain(failure, f"ENget{kind}values")
    return values


def _arrays(calls: LinkCalls, kind: str, values: ArrayLike, indices: ArrayLike | None) -> tuple[Any, Any]:
    """One double for each index, and the indices as 64-bit ints or None."""
    try:
        numbers, chosen = np.asarray(values), None if indices is None else np.asarray(indices)
        if numbers.dtype.kind not in "biuf":
            raise ValueError("the values must be numbers")
        if chosen is not None and (chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu")):
            raise ValueError("the indices must be a sequence of whole numbers")
        count = _count(calls, kind) if chosen is None else len(chosen)
        if numbers.shape not in ((), (count,)):
            raise ValueError(f"there must be one value or {count}, not an array of shape {numbers.shape}")
    except ValueError as failure:
        raise error(ILLEGAL_NUMBER, f"ENset{kind}values: {failure}", "") from None
    numbers = np.ascontiguousarray(numbers, np.double) if numbers.ndim else np.full(count, numbers, np.double)
    return numbers, None if chosen is None else np.ascontiguousarray(chosen, np.longlong)


def _set(session: Session, kind: str, code: int | str, values: Any, indices: Any) -> int:
    setter = session.function(f"set{kind}value", "int, int, double")
    chosen = ffi.NULL if indices is None else ffi.from_buffer("long long[]", indices)
    pointer, failed = ffi.from_buffer("double[]", values), ffi.new("int *")
    failure = lib.glue_set_values(setter, session.handle, code, chosen, pointer, len(values), LARGEST_NUMBER, failed)
    if failure:
        index = failed[0] + 1 if indices is None else indices[failed[0]]
        context = f"ENset{kind}values stopped at index {index}, with the value {values[failed[0]]:g}"
        raise session.explain(ILLEGAL_NUMBER if failure < 0 else failure, context)
    return 0


class NetworkCalls(ControlCalls, PatternCalls):
    """All the calls that read or edit a network, with those for whole arrays."""

    @checked
    def getnodevalues(self, code: NodeProperty) -> NDArray[np.float64]:
        """A property or result of every node. A source's properties are NaN where there is no source."""
        check_node_property(self, "getnodevalues", code)
        return _get(self, "node", code)

    @checked
    def getlinkvalues(self, code: LinkProperty) -> NDArray[np.float64]:
        """A property or result of every link."""
        return _get(self, "link", code)

    @checked
    def setnodevalues(self, code: NodeProperty, values: ArrayLike, indices: ArrayLike | None = None) -> Status:
        """Set a property of every node, or of those with these indices, to one value or to one each."""
        return _set(self._session(), "node", code, *_arrays(self, "node", values, indices))

    @checked
    def setlinkvalues(self, code: LinkProperty, values: ArrayLike, indices: ArrayLike | None = None) -> Status:
        """Set a property of every link, or of those with these indices, to one value or to one each."""
        return _set(self._session(), "link", code, *_arrays(self, "link", values, indices))


def one_by_one(calls: NetworkCalls, kind: str, code: int, values: ArrayLike, indices: ArrayLike | None) -> int:
    """Set an array through the setter for one node or link."""
    numbers, chosen = _arrays(calls, kind, values, indices)
    if not (abs(numbers) <= LARGEST_NUMBER).all():
        return _set(calls._session(), kind, code, numbers, chosen)  # It refuses them, and sets none.
    for position, number in enumerate(numbers):
        getattr(calls, f"set{kind}value")(position + 1 if chosen is None else chosen[position], code, number)
    return 0
