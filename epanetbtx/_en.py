"""EPANET's own calls, on the one current model."""

from __future__ import annotations

from . import _current
from ._library import epanet
from ._native import LAST_EPANET_WARNING, StrPath, decode, ffi, lib, warn
from ._session import Session, epanet_path

__all__ = [
    "EN_CONCEN",
    "EN_DURATION",
    "EN_FLOWPACED",
    "EN_HYDSTEP",
    "EN_LINKCOUNT",
    "EN_MASS",
    "EN_NODECOUNT",
    "EN_SETPOINT",
    "EN_TANKCOUNT",
    "ENclose",
    "ENgetcount",
    "ENgetlinkindex",
    "ENgetnodeid",
    "ENgetnodeindex",
    "ENgettimeparam",
    "ENopen",
    "ENsavehydfile",
    "ENsettimeparam",
    "ENsolveH",
]

EN_CONCEN: int = lib.BTX_CONCEN
EN_MASS: int = lib.BTX_MASS
EN_SETPOINT: int = lib.BTX_SETPOINT
EN_FLOWPACED: int = lib.BTX_FLOWPACED
EN_DURATION = 0
EN_HYDSTEP = 1
EN_NODECOUNT = 0
EN_TANKCOUNT = 1
EN_LINKCOUNT = 2
EN_SAVE = 1


def ENopen(inpfile: StrPath, rptfile: StrPath = "", outfile: StrPath = "") -> int:
    """Open a model, in place of any that is open. An empty name means no such file."""
    _current.replace(None)
    _current.replace(Session.from_file(inpfile, rptfile, outfile, solve_in_memory=False))
    return 0


def ENclose() -> int:
    _current.replace(None)
    return 0


def _step_through(session: Session) -> dict[int, int]:
    """Solve period by period, which lets Ctrl-C through. Gives the first time of each warning, the latest last."""
    handle, time, step = session.handle, ffi.new("long *"), ffi.new("long *", 1)
    run, advance = (epanet().function(name, "void *, long *") for name in ("EN_runH", "EN_nextH"))
    warnings: dict[int, int] = {}
    while step[0] > 0:
        if 0 < (code := run(handle, time)) <= LAST_EPANET_WARNING:
            warnings[code], code = warnings.pop(code, time[0]), 0
        if code := code or advance(handle, step):
            raise session.explain(code, f"{session.name} at hour {time[0] / 3600:g}")
    return warnings


def ENsolveH() -> int:
    """Solve the hydraulics. Each kind of warning is given once, with its first hour, and the last is returned."""
    with _current.lock:
        session = _current.session("ENsolveH")
        session.run("closeH")
        session.run("openH")
        try:
            session.run("initH", "int", EN_SAVE)
            warnings = _step_through(session)
        finally:
            session.run("closeH")
    for code, time in warnings.items():
        warn(code, f"At hour {time / 3600:g}: {epanet().message(code)}")
    return next(reversed(warnings), 0)


def ENsavehydfile(filename: StrPath) -> int:
    with _current.lock:
        return _current.session("ENsavehydfile").run("savehydfile", "char *", epanet_path(filename))


def ENsettimeparam(param: int, value: int) -> int:
    with _current.lock:
        return _current.session("ENsettimeparam").run("settimeparam", "int, long", param, value)


def ENgettimeparam(param: int) -> int:
    with _current.lock:
        return int(_current.session("ENgettimeparam").fetch("gettimeparam", "int", "long", param))


def ENgetcount(code: int) -> int:
    with _current.lock:
        return int(_current.session("ENgetcount").fetch("getcount", "int", "int", code))


def ENgetnodeindex(nodeid: str) -> int:
    with _current.lock:
        return int(_current.session("ENgetnodeindex").fetch("getnodeindex", "char *", "int", _current.id_bytes(nodeid)))


def ENgetlinkindex(linkid: str) -> int:
    with _current.lock:
        raw = _current.id_bytes(linkid, "link")
        return int(_current.session("ENgetlinkindex").fetch("getlinkindex", "char *", "int", raw))


def ENgetnodeid(index: int) -> str:
    text = ffi.new("char[]", 256)
    with _current.lock:
        _current.session("ENgetnodeid").run("getnodeid", "int, char *", index, text)
    return decode(ffi.string(text))
