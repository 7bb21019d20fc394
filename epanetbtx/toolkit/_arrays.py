"""Values for all nodes or links at once. Position 0 of an array is index 1."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._library import epanet
from .._native import error, ffi, lib
from .._session import Session
from . import _codes as en
from ._arguments import ILLEGAL_NUMBER, LARGEST_NUMBER, LinkProperty, NodeProperty, Status
from ._calls import checked
from ._links import CURVE_PROPERTIES, LinkCalls
from ._nodes import check_node_property

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

NO_SOURCE = 240


def _count(session: Session, kind: str) -> int:
    count = ffi.new("int *")
    code = en.EN_NODECOUNT if kind == "node" else en.EN_LINKCOUNT
    epanet().function("EN_getcount", "void *, int, int *")(session.handle, code, count)
    return int(count[0])


def _get(session: Session, kind: str, code: int | str) -> NDArray[np.float64]:
    import numpy as np

    values = np.empty(_count(session, kind))
    getter = epanet().function(f"EN_get{kind}value", "void *, int, int, double *")
    pointer = ffi.from_buffer("double[]", values)
    if failure := lib.glue_get_values(getter, session.handle, code, NO_SOURCE, pointer, len(values)):
        raise session.explain(failure, f"ENget{kind}values")
    return values


def _arrays(session: Session, kind: str, values: ArrayLike, indices: ArrayLike | None) -> tuple[Any, Any]:
    """One double for each index, and the indices as 64-bit ints or None."""
    import numpy as np

    try:
        numbers, chosen = np.asarray(values), None if indices is None else np.asarray(indices)
        if numbers.dtype.kind not in "biuf":
            raise ValueError("the values must be numbers")
        if chosen is not None and (chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu")):
            raise ValueError("the indices must be a sequence of whole numbers")
        count = _count(session, kind) if chosen is None else len(chosen)
        if numbers.shape not in ((), (count,)):
            raise ValueError(f"there must be one value or {count}, not an array of shape {numbers.shape}")
    except ValueError as failure:
        raise error(ILLEGAL_NUMBER, f"ENset{kind}values: {failure}", "") from None
    numbers = np.ascontiguousarray(numbers, np.double) if numbers.ndim else np.full(count, numbers, np.double)
    return numbers, None if chosen is None else np.ascontiguousarray(chosen, np.longlong)


def _set(session: Session, kind: str, code: int | str, values: Any, indices: Any) -> int:
    setter = epanet().function(f"EN_set{kind}value", "void *, int, int, double")
    chosen = ffi.NULL if indices is None else ffi.from_buffer("long long[]", indices)
    pointer, failed = ffi.from_buffer("double[]", values), ffi.new("int *")
    failure = lib.glue_set_values(setter, session.handle, code, chosen, pointer, len(values), LARGEST_NUMBER, failed)
    if failure:
        index = failed[0] + 1 if indices is None else indices[failed[0]]
        context = f"ENset{kind}values stopped at index {index}, with the value {values[failed[0]]:g}"
        raise session.explain(ILLEGAL_NUMBER if failure < 0 else failure, context)
    return 0


class ArrayCalls(LinkCalls):
    @checked
    def getnodevalues(self, code: NodeProperty) -> NDArray[np.float64]:
        """A property or result of every node. A source's properties are NaN where there is no source."""
        check_node_property(self._session(), "getnodevalues", code)
        return _get(self._session(), "node", code)

    @checked
    def getlinkvalues(self, code: LinkProperty) -> NDArray[np.float64]:
        """A property or result of every link."""
        return _get(self._session(), "link", code)

    @checked
    def setnodevalues(self, code: NodeProperty, values: ArrayLike, indices: ArrayLike | None = None) -> Status:
        """Set a property of every node, or of those with these indices, to one value or to one each."""
        session = self._session()
        return _set(session, "node", code, *_arrays(session, "node", values, indices))

    @checked
    def setlinkvalues(self, code: LinkProperty, values: ArrayLike, indices: ArrayLike | None = None) -> Status:
        """Set a property of every link, or of those with these indices, to one value or to one each."""
        session = self._session()
        numbers, chosen = _arrays(session, "link", values, indices)
        if code not in CURVE_PROPERTIES:
            return _set(session, "link", code, numbers, chosen)
        for position, number in enumerate(numbers):
            self.setlinkvalue(position + 1 if chosen is None else chosen[position], code, number)
        return 0
