"""The calls of EPANET-BTX 1.0. Arguments are in C's order, outputs are returned, and times are hours."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .._base import StrPath, checks, error, ffi, lib, path_bytes
from .._base.lazy import np
from .current import id_bytes, run

if TYPE_CHECKING:
    from numpy.typing import NDArray

LARGEST_SIZE = 10**9


def BTXopen(hydfile: StrPath) -> int:
    """Name the file that ENsavehydfile wrote for the open model."""
    return run(lib.BTXopen, path_bytes(hydfile))


def BTXinit(impactstep: float, thresh: float) -> int:
    """Read the network and its hydraulics. Impacts are summed over `impactstep`; 1e-6 is a good `thresh`."""
    return run(lib.BTXinit, impactstep, thresh)


def BTXsetinput(nodeid: str, type: int) -> int:
    """Make a node an input: EN_CONCEN, EN_MASS, EN_SETPOINT or EN_FLOWPACED."""
    return run(lib.BTXsetinput, id_bytes(nodeid), type)


def BTXsetinputstrength(nodeid: str, strength: float | Iterable[float], patternlength: int, patternstep: float) -> int:
    """Give an input the first `patternlength` strengths as a pattern that repeats: mg/L, or mg/min for EN_MASS."""
    try:
        values = [float(value) for value in (strength if isinstance(strength, Iterable) else [strength])]
        is_short = len(values) < patternlength
    except (TypeError, ValueError) as failure:
        raise error(lib.BTX_BAD_ARGUMENT, f"BTXsetinputstrength: {failure}") from None
    if is_short or isinstance(strength, str | bytes):
        raise error(lib.BTX_BAD_ARGUMENT, f"the strength pattern of {nodeid} does not hold {patternlength} numbers")
    return run(lib.BTXsetinputstrength, id_bytes(nodeid), values, patternlength, patternstep)


def BTXsim(outputid: str, sampletime: float) -> int:
    """Track the water at a node and hour. Warns and returns 604 if over 0.1% of it was there at time zero."""
    return run(lib.BTXsim, id_bytes(outputid), sampletime)


def BTXout() -> float:
    """The sample's concentration, from the inputs' strengths."""
    result = ffi.new("float *")
    run(lib.BTXout, result)
    return float(result[0])


def BTXgetimpact(nodeid: str, size: int) -> NDArray[np.float32]:
    """An input's impact on the sample in each of the first `size` impact steps."""
    impact = np.empty(checks.whole_number(size, "the size", 0, LARGEST_SIZE), np.float32)
    run(lib.BTXgetimpact, id_bytes(nodeid), ffi.from_buffer("float[]", impact), size)
    return impact


def BTXgetpathnumber() -> int:
    """The number of flow paths that carry at least `thresh` of the sample's water."""
    count = ffi.new("int *")
    run(lib.BTXgetpathnumber, count)
    return int(count[0])


def BTXgetpathinfor(pathindex: int) -> tuple[int, float, float]:
    """A path's end node index, delay and impact coefficient. Paths count from 1, shortest delay first."""
    node, numbers = ffi.new("int *"), ffi.new("float[2]")
    run(lib.BTXgetpathinfor, pathindex, node, numbers, numbers + 1)
    return node[0], numbers[0], numbers[1]


def BTXpipeinpath(pipeid: str) -> int:
    """1 if any of the sample's water passed the link, else 0."""
    flag = ffi.new("int *")
    run(lib.BTXpipeinpath, id_bytes(pipeid, "link"), flag)
    return int(flag[0])


def BTXclose() -> int:
    """Free the analysis. Always returns 0."""
    return run(lib.BTXclose)
