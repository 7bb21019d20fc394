"""The calls of CSA 1.0, on the model that epanetbtx.ENopen opened."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epanetbtx._internal import LARGEST_SIZE, StrPath, checks, ffi, id_bytes, lib, lock, np, path_bytes, run

if TYPE_CHECKING:
    from numpy.typing import NDArray


def CSAopen(epsilon: float, sourcestep: float, frame: float) -> int:
    """Start an analysis: impacts above `epsilon` count, in cells of `sourcestep` seconds, over `frame` hours."""
    is_whole = isinstance(frame, int | float) and float(frame).is_integer()
    return run(lib.CSAopen, epsilon, sourcestep, int(frame) if is_whole else frame)


def CSAhydraulics(sourcetype: int) -> int:
    """Solve the hydraulics, and make every node a possible source of type EN_MASS or EN_FLOWPACED."""
    return run(lib.CSAhydraulics, sourcetype)


def CSAaddsensor(nsensors: int, sensorfile: StrPath) -> int:
    """Take the first `nsensors` node IDs of the file as the sensors."""
    return run(lib.CSAaddsensor, nsensors, path_bytes(sensorfile))


def CSAsetbinary(samplestep: float, measurementfile: StrPath) -> int:
    """Read a column for each sensor. Row i, from 1, is at i * `samplestep` seconds; above 0 is positive."""
    return run(lib.CSAsetbinary, samplestep, path_bytes(measurementfile))


def CSAupdate() -> int:
    """Apply the readings, and write Smatrix.txt in the working folder."""
    return run(lib.CSAupdate)


def CSAcandidates() -> int:
    """Write candidates.txt in the working folder."""
    return run(lib.CSAcandidates)


def CSAout(nodeid: str, size: int) -> NDArray[np.intc]:
    """A node's last status in each of the first `size` source steps: 1 unsafe, -1 safe, 0 unknown."""
    status = np.empty(checks.whole_number(size, "the size", 0, LARGEST_SIZE), np.intc)
    run(lib.CSAout, id_bytes(nodeid), ffi.from_buffer("int[]", status), size)
    return status


def CSAlocations() -> list[int]:
    """EPANET's indices of the nodes for which CSAout gives an unsafe step."""
    count = ffi.new("int *")
    with lock:
        run(lib.CSAlocations, count, ffi.NULL, 0)
        nodes = ffi.new("int[]", count[0])
        run(lib.CSAlocations, count, nodes, len(nodes))
    return list(nodes)


def CSAclose() -> int:
    """Free the analysis. Always returns 0."""
    return run(lib.CSAclose)
