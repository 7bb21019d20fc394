"""A model of one's own to edit and run."""

from __future__ import annotations

from collections.abc import Callable, Generator
from datetime import datetime
from typing import Self

from .._base import CData, StrPath, timing
from . import codes as en
from .arguments import KINDS, FlowUnits, HeadLossFormula, Refusal, keyword
from .calls import OwnSession, refused
from .library import epanet
from .opening import open_session
from .options import every
from .output import OutputCalls
from .saving import checked_text
from .session import Session, Stage
from .solvers import SolverCalls, close_hydraulics, next_period, open_hydraulics, run_period, start_hydraulics, warn_of
from .text import HoldsModel, ModelSource, ModelText
from .writer import model_text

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
        words.append(keyword(family, number))
    seed = _SEED.format(words[0], "-".join(words[1])).encode()
    project = BaseProject(open_session(ModelText(seed, "the new model"), report, output))
    for index in (2, 1):
        project.deletenode(index)
    return project._session()


class Toolkit(OutputCalls, SolverCalls):
    """EPANET's functions on an open model."""


class BaseProject(Toolkit, OwnSession, HoldsModel):
    """All of the public Project but its `network`, which needs the layers that are built on this one."""

    def __init__(self, source: ModelSource | bytes, *, report: StrPath = "", output: StrPath = "") -> None:
        if isinstance(source, bytes):
            source = ModelText.decoded(source, "the model")
        if not isinstance(source, Session):
            source = open_session(ModelText.for_toolkit(source), report, output)
        super().__init__(source)
        self._warnings: dict[int, int] = {}

    def _model_text(self, *, may_be_edited: bool = True) -> ModelText:
        with self._lock:
            content = checked_text(self) if may_be_edited else model_text(self)
            return ModelText(content, self._own_session.name, is_copy=True, is_written=True)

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
        return cls(empty_session(report, output, units, headloss))

    def _start_date(self, start: timing.Date | None) -> datetime | None:
        """The date of time zero. A date alone gets the model's Start ClockTime."""
        return None if start is None else timing.as_datetime(start, self.gettimeparam(en.EN_STARTTIME))

    def _for_c(self) -> tuple[CData, CData]:
        """The table of EPANET's functions and the project, with which the engine reads and solves a model."""
        return epanet().table, self._own_session.handle

    def _close_after_c(self) -> None:
        """The engine leaves the hydraulic solver open, and `closeH` does not know of it."""
        self._own_session.run("closeH")

    @property
    def node_ids(self) -> list[str]:
        """The nodes' IDs, in the order of `getnodevalues`."""
        return [self.getnodeid(node) for node in every(self, en.EN_NODECOUNT)]

    @property
    def link_ids(self) -> list[str]:
        """The links' IDs, in the order of `getlinkvalues`."""
        return [self.getlinkid(link) for link in every(self, en.EN_LINKCOUNT)]

    @property
    def warnings(self) -> dict[int, int]:
        """The code of each warning in the latest run of `periods`, with the time when it first came."""
        return dict(self._warnings)

    def periods(self, *, warn: bool = True) -> Generator[int, None, None]:
        """Solve the hydraulics from time zero, with no file, and yield the time of each period while its results stand.

        Each kind of warning is given once, at the end, unless `warn` is false. A solver that `openH` has opened stays
        open, which makes repeated runs quicker. A run's results never depend on the run before.
        """
        return self._periods(warn)

    def _periods(self, warn: bool, prepare: Callable[[], object] = tuple) -> Generator[int, None, None]:
        """`prepare` is called before each period is solved."""
        session = self._own_session
        with self._lock:
            was_open = session.solvers.hydraulics != Stage.CLOSED
            if not was_open:
                open_hydraulics(self)
            warnings: dict[int, int] = {}
            self._warnings = warnings
        try:
            with self._lock:
                start_hydraulics(self, en.EN_INITFLOW)
            while True:
                with self._lock:
                    prepare()
                    time, warning = run_period(self)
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
            warn_of(self, warnings)
