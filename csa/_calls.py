"""The calls of CSA 1.0, on the model that epanetbtx.ENopen opened."""

from __future__ import annotations

from epanetbtx._current import run
from epanetbtx._native import StrPath, lib, path_bytes

__all__ = ["CSAaddsensor", "CSAcandidates", "CSAclose", "CSAhydraulics", "CSAopen", "CSAsetbinary", "CSAupdate"]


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


def CSAclose() -> int:
    """Free the analysis. Always returns 0."""
    return run(lib.CSAclose)
