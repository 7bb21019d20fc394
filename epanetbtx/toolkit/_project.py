"""A model of one's own to edit and run."""

from __future__ import annotations

import threading
from collections.abc import Generator
from typing import TYPE_CHECKING, Self

from .. import _times
from .._native import StrPath
from .._session import Session, Stage
from . import _codes as en
from ._arguments import CODES, KINDS, FlowUnits, HeadLossFormula, Refusal
from ._arrays import ArrayCalls
from ._calls import refused, solvers_closed
from ._controls import ControlCalls
from ._nodes import NodeCalls
from ._options import OptionCalls
from ._output import OutputCalls
from ._saving import model_text
from ._solvers import SolverCalls, close_hydraulics, next_period, open_hydraulics, run_period, start_hydraulics, warn_of
from ._tables import TableCalls

if TYPE_CHECKING:
    from .._network import Network

# EN_init cannot be told where to keep its hydraulics, so an empty model is a tiny one with its nodes deleted.
_SEED = "[JUNCTIONS]\nJ 0\n[RESERVOIRS]\nR 0\n[PIPES]\nP R J 1 1 1\n[OPTIONS]\nUNITS {}\nHEADLOSS {}\n"


def empty_session(report: StrPath, output: StrPath, units: FlowUnits, headloss: HeadLossFormula) -> Session:
    words = []
    for parameter, kind, family, value in (
        ("units", "FlowUnits", "flow unit", units),
        ("headloss", "HeadLossFormula", "head loss formula", headloss),
    ):
        try:
            number = KINDS[kind].check(None, value)  # type: ignore[arg-type]
        except Refusal as refusal:
            raise refused("init", parameter, value, refusal) from None
        words += [name[3:] for name, code in CODES.items() if (code.family, code) == (family, number)]
    seed = _SEED.format(words[0], "-".join(words[1])).encode()
    session = Session.from_text(seed, "the new model", report, output, solve_in_memory=True)
    for index in (2, 1):
        session.run("deletenode", "int, int", index, en.EN_UNCONDITIONAL)
    return session


class Toolkit(NodeCalls, ArrayCalls, TableCalls, OptionCalls, ControlCalls, SolverCalls, OutputCalls):
    """EPANET's functions on an open model."""


class Project(Toolkit):
    """An EPANET model to edit and run. Any number can be open, and different ones run in parallel in threads.

    The methods are EPANET's functions without the prefix EN: indices count from 1, times are in seconds, and all else
    is in the model's units. `source` is the path of an .inp file, or its content as bytes. Use the project in a `with`
    block, or close it.
    """

    def __init__(self, source: StrPath | bytes, *, report: StrPath = "", output: StrPath = "") -> None:
        if isinstance(source, bytes):
            self._hold(Session.from_text(source, "the model", report, output, solve_in_memory=True))
        else:
            self._hold(Session.from_file(source, report, output, solve_in_memory=True))

    @classmethod
    def empty(
        cls,
        units: FlowUnits = en.EN_GPM,
        headloss: HeadLossFormula = en.EN_HW,
        *,
        report: StrPath = "",
        output: StrPath = "",
    ) -> Self:
        """A model without nodes or links, to be built by calls."""
        return cls._adopt(empty_session(report, output, units, headloss))

    @classmethod
    def _adopt(cls, session: Session) -> Self:
        project = cls.__new__(cls)
        project._hold(session)
        return project

    def _hold(self, session: Session) -> None:
        self._own_session, self._lock = session, threading.RLock()
        self._warnings: dict[int, int] = {}

    def _session(self, function: str = "") -> Session:
        return self._own_session

    @property
    def node_ids(self) -> list[str]:
        """The nodes' IDs, in the order of `getnodevalues`."""
        return [self.getnodeid(index + 1) for index in range(self.getcount(en.EN_NODECOUNT))]

    @property
    def link_ids(self) -> list[str]:
        """The links' IDs, in the order of `getlinkvalues`."""
        return [self.getlinkid(index + 1) for index in range(self.getcount(en.EN_LINKCOUNT))]

    @property
    def warnings(self) -> dict[int, int]:
        """The code of each warning in the latest run of `periods`, with the time when it first came."""
        return dict(self._warnings)

    def periods(self, *, warn: bool = True) -> Generator[int, None, None]:
        """Solve the hydraulics from time zero, with no file, and yield the time of each period while its results stand.

        Each kind of warning is given once, at the end, unless `warn` is false. A solver that `openH` has opened stays
        open, which makes repeated runs quicker. A run's results never depend on the run before.
        """
        session = self._own_session
        with self._lock:
            was_open = session.solvers.hydraulics != Stage.CLOSED
            if not was_open:
                open_hydraulics(session)
            warnings: dict[int, int] = {}
            self._warnings = warnings
        try:
            with self._lock:
                start_hydraulics(session, en.EN_INITFLOW)
            while True:
                with self._lock:
                    time, warning = run_period(session)
                if warning:
                    warnings.setdefault(warning, time)
                yield time
                with self._lock:
                    if not next_period(session):
                        break
        finally:
            with self._lock:
                # An abandoned loop may end long after another has begun.
                if not was_open and self._warnings is warnings:
                    close_hydraulics(session)
        if warn:
            warn_of(warnings)

    def network(self, *, start: _times.Date | None = None) -> Network:
        """Solve the model as it now is, for backtracking. The network is a copy: later edits do not reach it."""
        from .._model import Model
        from .._network import Network

        with self._lock:
            session = self._own_session
            solvers_closed(session, "network", prefix="")
            open_hydraulics(session)  # For its checks.
            close_hydraulics(session)
            date = None if start is None else _times.as_datetime(start, self.gettimeparam(en.EN_STARTTIME))
            content = model_text(session)
            model = Model(session)
            try:
                model.solve()
            finally:
                session.run("closeH")
            model.session = Session(content, session.name, solve_in_memory=True)
        return Network._adopt(model, content, date)

    def close(self) -> None:
        """Free the model. Closing twice is safe."""
        with self._lock:
            self._own_session.close()
            self._own_session.solvers.hydraulics = self._own_session.solvers.quality = Stage.CLOSED

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
