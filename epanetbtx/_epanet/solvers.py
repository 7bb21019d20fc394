"""The hydraulic and quality solvers. EPANET crashes on many orders of these calls, so their stages are kept here."""

from __future__ import annotations

from .._base import CData, error, ffi, warn
from .._base.native import LAST_EPANET_WARNING
from . import codes as en
from .arguments import SaveFlag, Seconds, Status
from .calls import Calls, checked
from .failures import NO_HYDRAULICS, NO_HYDRAULICS_SOLVER, NO_QUALITY_SOLVER, NO_SUCH_CURVE, UNCONNECTED
from .library import epanet
from .links import LinkCalls, valve_curves
from .session import Session, Stage, scratch_removed


def _check_valves(calls: LinkCalls) -> None:
    if not calls._solvers.network_is_checked:
        for link, curve in valve_curves(calls).items():
            if not curve:
                raise error(NO_SUCH_CURVE, f"the valve with index {link} has no curve", "Set its EN_GPV_CURVE.")
        calls._solvers.network_is_checked = True


def _need(stage: Stage, least: Stage, function: str) -> None:
    if stage < least:
        solver = function[-1]
        missing = "open" if stage == Stage.CLOSED else "init" if stage < Stage.INITIALISED else "run"
        code = NO_HYDRAULICS_SOLVER if solver == "H" else NO_QUALITY_SOLVER
        raise error(code, f"EN{function} came out of order", f"Call {missing}{solver} first.")


def _need_flows(session: Session, function: str) -> None:
    if session.solvers.flows_are_stale and not session.solvers.hydraulics:
        raise error(NO_HYDRAULICS, f"EN{function}: the network has changed since it was solved", "Call solveH.")


def open_hydraulics(calls: LinkCalls) -> None:
    session, solvers = calls._session(), calls._solvers
    _check_valves(calls)
    session.run("closeH")
    quality, solvers.quality = solvers.quality, min(solvers.quality, Stage.STALE)
    solvers.hydraulics = Stage.CLOSED
    session.run("openH")
    solvers.hydraulics, solvers.quality, solvers.saves_flows = Stage.OPEN, min(quality, Stage.OPEN), False


def start_hydraulics(calls: LinkCalls, flag: int) -> None:
    session, solvers, saves = calls._session(), calls._solvers, flag % en.EN_INITFLOW == en.EN_SAVE
    _need(solvers.hydraulics, Stage.STALE, "initH")
    if solvers.hydraulics == Stage.STALE:
        open_hydraulics(calls)
    if saves:
        session.folder()
        # One flag of EPANET's says whether both solvers save.
        if not solvers.saves_results:
            solvers.quality = min(solvers.quality, Stage.OPEN)
    solvers.hydraulics, solvers.saves_flows = Stage.OPEN, False
    session.run("initH", "int", flag)
    solvers.hydraulics, solvers.saves_flows, solvers.flows_are_stale = Stage.INITIALISED, saves, False


def close_hydraulics(session: Session) -> None:
    solvers = session.solvers
    if solvers.hydraulics:
        solvers.hydraulics, solvers.quality = Stage.CLOSED, min(solvers.quality, Stage.STALE)
        session.run("closeH")


def close_quality(session: Session) -> None:
    solvers = session.solvers
    if solvers.quality:
        solvers.quality, solvers.hydraulics = Stage.CLOSED, min(solvers.hydraulics, Stage.STALE)
        solvers.saves_results = False
        session.run("closeQ")


def _open_quality(calls: LinkCalls) -> None:
    session = calls._session()
    close_quality(session)
    _need_flows(session, "openQ")
    nodes, tanks, links = (calls.getcount(code) for code in range(en.EN_LINKCOUNT + 1))
    if nodes > links + tanks:  # EPANET sorts the nodes in an array of that size.
        raise error(UNCONNECTED, f"{session.name} has nodes that no tank or reservoir can reach", "Correct the model.")
    session.run("openQ")
    session.solvers.quality = Stage.OPEN


def _with_results_file(calls: LinkCalls, function: str, parameters: str = "", *arguments: int) -> None:
    session = calls._session()
    session.folder()
    with scratch_removed(calls.gettimeparam(en.EN_STATISTIC) != en.EN_SERIES):
        session.run(function, parameters, *arguments)
    session.solvers.results_are_stale = False


def _start_quality(calls: LinkCalls, saves: bool) -> None:
    session, solvers = calls._session(), calls._solvers
    _need(solvers.quality, Stage.STALE, "initQ")
    if solvers.quality == Stage.STALE:
        _open_quality(calls)
    if saves and solvers.hydraulics and not solvers.saves_flows:
        cause = "ENinitQ cannot save results while the hydraulics run unsaved"
        raise error(NO_HYDRAULICS, cause, "Pass EN_SAVE to both initH and initQ, or to neither.")
    solvers.quality, solvers.saves_results = Stage.OPEN, False
    if saves:
        _with_results_file(calls, "initQ", "int", en.EN_SAVE)
    else:
        session.run("initQ", "int", en.EN_NOSAVE)
    solvers.quality, solvers.saves_results = Stage.INITIALISED, saves


def _advance_quality(session: Session, function: str) -> int:
    _need(session.solvers.quality, Stage.RUNNING, function)
    seconds: int = session.fetch(function, "", "long")
    if seconds <= 0 and session.solvers.saves_results:  # The file is finished, and may be closed.
        session.solvers.quality = Stage.OPEN
    return seconds


def _step_through(session: Session, solver: str) -> dict[int, int]:
    """Solve period by period, which lets Ctrl-C through. Gives the first time of each warning, the latest last."""
    handle, time, step = session.handle, ffi.new("long *"), ffi.new("long *", 1)
    run, advance = (session.function(name + solver, "long *") for name in ("run", "next"))
    warnings: dict[int, int] = {}
    while step[0] > 0:
        if 0 < (code := run(handle, time)) <= LAST_EPANET_WARNING:
            warnings[code], code = warnings.pop(code, time[0]), 0
        if code := code or advance(handle, step):
            raise session.explain(code, f"{session.name} at hour {time[0] / 3600:g}")
    return warnings


def run_period(session: Session) -> tuple[int, int]:
    """The time of the period that was solved, and its warning or 0."""
    _need(session.solvers.hydraulics, Stage.INITIALISED, "runH")
    time = ffi.new("long *")
    code = session.code_of("runH", "long *", time)
    if code > LAST_EPANET_WARNING:
        raise session.explain(code, f"{session.name} at hour {time[0] / 3600:g}")
    session.solvers.hydraulics = Stage.RUNNING
    return time[0], code


def next_period(session: Session) -> int:
    _need(session.solvers.hydraulics, Stage.INITIALISED, "nextH")
    step = ffi.new("long *")
    if code := session.code_of("nextH", "long *", step):
        raise session.explain(code, "ENnextH")
    return int(step[0])


def warn_of(warnings: dict[int, int]) -> int:
    for code, time in warnings.items():
        warn(code, f"At hour {time / 3600:g}: {epanet().message(code)}")
    return next(reversed(warnings), 0)


def hydraulic_calls_for_c(calls: Calls) -> dict[str, CData]:
    """The project and EPANET's functions by name, for a loop in C that runs the open solver."""
    getter, stepper = "int, int, double *", "long *"
    types = {"getnodevalue": getter, "getlinkvalue": getter, "setlinkvalue": "int, int, double"}
    types |= {"initH": "int", "runH": stepper, "nextH": stepper}
    session = calls._session()
    return {"project": session.handle} | {name: session.function(name, types[name]) for name in types}


class SolverCalls(LinkCalls):
    @checked
    def solveH(self) -> Status:
        """Solve the hydraulics. Each kind of warning is given once, with its first hour, and the last is returned."""
        session = self._session()
        open_hydraulics(self)
        try:
            start_hydraulics(self, en.EN_SAVE)
            warnings = _step_through(session, "H")
        finally:
            close_hydraulics(session)
        return warn_of(warnings)

    @checked
    def openH(self) -> Status:
        """Open the hydraulic solver, for any number of runs. Until closeH, nothing can be added or deleted."""
        open_hydraulics(self)
        return 0

    @checked
    def initH(self, flag: SaveFlag = en.EN_NOSAVE) -> Status:
        """Go back to time zero. EN_SAVE keeps the run for water quality, and EN_INITFLOW forgets the last flows."""
        start_hydraulics(self, int(flag))
        return 0

    @checked
    def runH(self) -> Seconds:
        """Solve the current period, and return its time."""
        time, warning = run_period(self._session())
        if warning:
            warn_of({warning: time})
        return time

    @checked
    def nextH(self) -> Seconds:
        """Move to the next period, and return the length of the step: 0 at the end."""
        return next_period(self._session())

    @checked
    def closeH(self) -> Status:
        """Close the hydraulic solver, if it is open."""
        close_hydraulics(self._session())
        return 0

    @checked
    def saveH(self) -> Status:
        """Put the saved hydraulics in the results file, for a report without water quality."""
        session = self._session()
        close_quality(session)
        close_hydraulics(session)
        _need_flows(session, "saveH")
        _with_results_file(self, "saveH")
        return 0

    @checked
    def solveQ(self) -> Status:
        """Run water quality over the saved hydraulics, and keep the results for a report."""
        session = self._session()
        close_hydraulics(session)
        _open_quality(self)
        try:
            _start_quality(self, saves=True)
            return warn_of(_step_through(session, "Q"))
        finally:
            close_quality(session)

    @checked
    def openQ(self) -> Status:
        """Open the quality solver, over saved hydraulics or beside the open hydraulic solver."""
        _open_quality(self)
        return 0

    @checked
    def initQ(self, flag: SaveFlag = en.EN_NOSAVE) -> Status:
        """Go back to time zero. EN_SAVE keeps the results for a report."""
        _start_quality(self, saves=int(flag) % en.EN_INITFLOW == en.EN_SAVE)
        return 0

    @checked
    def runQ(self) -> Seconds:
        """Make the results of the current time available, and return that time."""
        session = self._session()
        _need(session.solvers.quality, Stage.INITIALISED, "runQ")
        time: int = session.fetch("runQ", "", "long")
        session.solvers.quality = Stage.RUNNING
        return time

    @checked
    def nextQ(self) -> Seconds:
        """Move to the next hydraulic period, and return the length of the step: 0 at the end."""
        return _advance_quality(self._session(), "nextQ")

    @checked
    def stepQ(self) -> Seconds:
        """Move by one quality step, and return the time that is left."""
        return _advance_quality(self._session(), "stepQ")

    @checked
    def closeQ(self) -> Status:
        """Close the quality solver, if it is open."""
        close_quality(self._session())
        return 0
