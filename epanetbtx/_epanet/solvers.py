"""The hydraulic and quality solvers. EPANET crashes on many orders of these calls, so their stages are kept here."""

from __future__ import annotations

from collections.abc import Sequence

from .._base import CData, error, ffi, lib, warn
from .._base.native import LAST_EPANET_WARNING
from . import codes as en
from .arguments import LARGEST_INT, SaveFlag, Seconds, Status
from .arrays import NetworkCalls
from .calls import Calls, checked
from .failures import NO_HYDRAULICS, NO_HYDRAULICS_SOLVER, NO_QUALITY_SOLVER, NO_SUCH_CURVE, PUMP_IN_DOUBT, UNCONNECTED
from .library import VERSION_2_3, epanet, try_2_2
from .links import links_of, pump_power, valve_curves
from .options import FEET, is_metric
from .session import Session, Stage, scratch_removed
from .tanks import check_volume_curves, follow_curves

HIGHEST_LIFT = 2000  # Feet. No pump of a distribution system comes near it.
MOST_PERIODS = 20_000_000


def check_length(calls: NetworkCalls) -> None:
    """Refuse a whole run that would not end in any useful time."""
    duration, step = calls.gettimeparam(en.EN_DURATION), calls.gettimeparam(en.EN_HYDSTEP)
    if duration > LARGEST_INT or duration / step > MOST_PERIODS:
        cause = f"{calls._session().name} lasts {duration / 3600:,.0f} hours in steps of {step} s"
        limit = f"the limit is {MOST_PERIODS:,} steps and {LARGEST_INT // 3600:,} hours"
        raise error(lib.BTX_TOO_LARGE, f"{cause}, and {limit}", "Check its duration and time steps.")


def power_pumps(calls: NetworkCalls) -> Sequence[int]:
    """Those on which EPANET 2.3 can find a solution that 2.2 does not: a trickle, at an immense head."""
    solvers = calls._solvers
    if solvers.power_pumps is None:
        pumps = links_of(calls, en.EN_PUMP) if epanet().version >= VERSION_2_3 else []
        solvers.power_pumps = [pump for pump in pumps if pump_power(calls, pump)]
    return solvers.power_pumps


def odd_lift(calls: NetworkCalls, time: float) -> str:
    """The doubt about the period that was just solved, if there is one. It is raised once for a model."""
    for pump in power_pumps(calls):
        lift, unit = -calls.getlinkvalue(pump, en.EN_HEADLOSS), "m" if is_metric(calls) else "ft"
        if lift > HIGHEST_LIFT * (FEET if unit == "m" else 1):
            calls._solvers.power_pumps = []
            cause = (
                f'at hour {time / 3600:g} the constant-power pump "{calls.getlinkid(pump)}" lifts {lift:,.0f} {unit}'
            )
            return f"{cause}, so the flows near it are in doubt. Give it a head curve.{try_2_2()}"
    return ""


def _check_valves(calls: NetworkCalls) -> None:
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


def open_hydraulics(calls: NetworkCalls) -> None:
    session, solvers = calls._session(), calls._solvers
    _check_valves(calls)
    check_volume_curves(calls)
    if solvers.curves_have_changed:
        follow_curves(calls)
        solvers.curves_have_changed = False
    session.run("closeH")
    quality, solvers.quality = solvers.quality, min(solvers.quality, Stage.STALE)
    solvers.hydraulics = Stage.CLOSED
    session.run("openH")
    solvers.hydraulics, solvers.quality, solvers.saves_flows = Stage.OPEN, min(quality, Stage.OPEN), False


def start_hydraulics(calls: NetworkCalls, flag: int) -> None:
    session, solvers, saves = calls._session(), calls._solvers, flag % en.EN_INITFLOW == en.EN_SAVE
    _need(solvers.hydraulics, Stage.STALE, "initH")
    if solvers.hydraulics == Stage.STALE or solvers.curves_have_changed:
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


def _open_quality(calls: NetworkCalls) -> None:
    session = calls._session()
    close_quality(session)
    _need_flows(session, "openQ")
    nodes, tanks, links = (calls.getcount(code) for code in range(en.EN_LINKCOUNT + 1))
    if nodes > links + tanks:  # EPANET sorts the nodes in an array of that size.
        raise error(UNCONNECTED, f"{session.name} has nodes that no tank or reservoir can reach", "Correct the model.")
    session.run("openQ")
    session.solvers.quality = Stage.OPEN


def _with_results_file(calls: NetworkCalls, function: str, parameters: str = "", *arguments: int) -> None:
    session = calls._session()
    session.folder()
    with scratch_removed(calls.gettimeparam(en.EN_STATISTIC) != en.EN_SERIES):
        session.run(function, parameters, *arguments)
    session.solvers.results_are_stale = False


def _start_quality(calls: NetworkCalls, saves: bool) -> None:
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


def _step_through(calls: NetworkCalls, solver: str) -> dict[int, int]:
    """Solve period by period, which lets Ctrl-C through. Gives the first time of each warning, the latest last."""
    session = calls._session()
    handle, time, step = session.handle, ffi.new("long *"), ffi.new("long *", 1)
    run, advance = (session.function(name + solver, "long *") for name in ("run", "next"))
    warnings: dict[int, int] = {}
    while step[0] > 0:
        if 0 < (code := run(handle, time)) <= LAST_EPANET_WARNING:
            warnings[code], code = warnings.pop(code, time[0]), 0
        if solver == "H" and not code and power_pumps(calls):
            session.solvers.odd_lift = odd_lift(calls, time[0])
        if code := code or advance(handle, step):
            raise session.explain(code, f"{session.name} at hour {time[0] / 3600:g}")
    return warnings


def run_period(calls: NetworkCalls) -> tuple[int, int]:
    """The time of the period that was solved, and its warning or 0."""
    session = calls._session()
    _need(session.solvers.hydraulics, Stage.INITIALISED, "runH")
    time = ffi.new("long *")
    code = session.code_of("runH", "long *", time)
    if code > LAST_EPANET_WARNING:
        raise session.explain(code, f"{session.name} at hour {time[0] / 3600:g}")
    session.solvers.hydraulics = Stage.RUNNING
    if power_pumps(calls):
        session.solvers.odd_lift = odd_lift(calls, time[0])
    return time[0], code


def next_period(session: Session) -> int:
    _need(session.solvers.hydraulics, Stage.INITIALISED, "nextH")
    step = ffi.new("long *")
    if code := session.code_of("nextH", "long *", step):
        raise session.explain(code, "ENnextH")
    return int(step[0])


def warn_of(calls: Calls, warnings: dict[int, int]) -> int:
    if doubt := calls._solvers.odd_lift:
        calls._solvers.odd_lift = ""
        warn(PUMP_IN_DOUBT, doubt, "")
    for code, time in warnings.items():
        warn(code, f"At hour {time / 3600:g}: {epanet().message(code)}")
    return next(reversed(warnings), 0)


def hydraulic_calls_for_c(calls: Calls, struct: str) -> dict[str, CData]:
    """The project, and EPANET's functions that a C struct has fields for, for a loop that runs the open solver."""
    getter, setter, stepper = "int, int, double *", "int, int, double", "long *"
    types = {"getnodevalue": getter, "getlinkvalue": getter, "initH": "int", "runH": stepper, "nextH": stepper}
    types |= dict.fromkeys(("setnodevalue", "setlinkvalue", "setbasedemand"), setter)
    types |= {"gettimeparam": "int, long *", "settimeparam": "int, long"}
    session, names = calls._session(), [name for name, _ in ffi.typeof(struct).fields if name in types]
    return {"project": session.handle} | {name: session.function(name, types[name]) for name in names}


class SolverCalls(NetworkCalls):
    @checked
    def solveH(self) -> Status:
        """Solve the hydraulics. Each kind of warning is given once, with its first hour, and the last is returned."""
        session = self._session()
        check_length(self)
        open_hydraulics(self)
        try:
            start_hydraulics(self, en.EN_SAVE)
            warnings = _step_through(self, "H")
        finally:
            close_hydraulics(session)
        return warn_of(self, warnings)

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
        time, warning = run_period(self)
        warn_of(self, {warning: time} if warning else {})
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
            return warn_of(self, _step_through(self, "Q"))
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
