"""The owner of a C model. Times here are seconds, and nodes and links are indices from 0."""

from __future__ import annotations

import functools
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import (
    Call,
    CData,
    Closing,
    Progress,
    StrPath,
    checks,
    decode,
    encodings_of,
    error,
    ffi,
    lib,
    path_bytes,
    timing,
    warn,
)
from .._epanet import BaseProject, ModelText, en
from .._epanet.calls import solvers_closed
from .._epanet.failures import MODEL_ERRORS, PUMP_IN_DOUBT
from .._epanet.solvers import check_length, odd_lift, power_pumps
from .._epanet.tanks import check_volume_curves
from .._logs.log import LogSource, read_log
from .._logs.logged import Logged
from . import plumes

if TYPE_CHECKING:
    from .follower import Follower
    from .intervener import Intervener
    from .intervention import Intervention, Service

Records: TypeAlias = NDArray[np.void]

DEFAULT_TOLERANCE = 1e-6
WEEK = 7 * 86400
MOST_CONFLICTS_TOLD = 3


def record_type(c_name: str) -> np.dtype[np.void]:
    """The NumPy type of a C struct of ints and doubles, laid out as the compiler did."""
    fields = ffi.typeof(c_name).fields
    layout: Any = {
        "names": [name for name, _ in fields],
        "formats": [np.double if field.type.cname == "double" else np.intc for _, field in fields],
        "offsets": [field.offset for _, field in fields],
        "itemsize": ffi.sizeof(c_name),
    }
    records: np.dtype[np.void] = np.dtype(layout)
    return records


IMPACT, ORIGIN, HOP, LINK_SHARE = map(record_type, ("btx_impact", "btx_origin", "btx_hop", "btx_link_share"))


def _copy(pointer: CData, count: int, kind: np.dtype[np.void]) -> Records:
    return np.frombuffer(ffi.buffer(pointer, count * kind.itemsize), kind).copy() if count else np.empty(0, kind)


@dataclass(frozen=True)
class Settings:
    """The fields of btx_settings, whose threshold is the `tolerance`. `inputs` has each node's source type."""

    step: float = 3600.0
    tolerance: float = DEFAULT_TOLERANCE
    horizon: float = 0.0
    inputs: NDArray[np.int8] | None = None
    flags: int = 0


@dataclass(frozen=True)
class RawTrace:
    """A copy of btx_trace."""

    from_sources: float
    initial: float
    beyond_horizon: float
    dropped: float
    impacts: Records
    origins: Records
    hops: Records
    links: Records
    crossings: int


@dataclass(frozen=True)
class Recipe:
    """All that is needed to open a model again, in any process."""

    text: ModelText
    start: datetime | None = None
    hydraulics: str | None = None
    log: Logged | None = None
    intervention: Intervention | None = None

    def open(self, until: float = 0) -> Model:
        return Model(BaseProject(self.text), self.start, self.hydraulics, self.log, until, self.intervention)

    def save_followed(self, path: StrPath, until: float = 0, progress: Progress = None) -> None:
        """Write the hydraulics file of a run that follows the log, up to its duration or a later time."""
        from .follower import NO_LOG, Follower

        with BaseProject(self.text) as project:
            Follower(project, self.log or NO_LOG).save(path, until, progress)


def _follower(project: BaseProject, log: Logged | None, until: float, change: Intervention | None) -> Follower | None:
    if change:
        from .intervener import Intervener

        return Intervener(project, log, until, change)
    if log is None and not until:
        return None
    from .follower import NO_LOG, Follower  # Most runs have no use for it.

    return Follower(project, log or NO_LOG, until)


class Model(Closing):
    """Takes over a project. Its calls take turns, so closing never frees what another thread is using.

    With a `log`, an `intervention`, or a time `until` to reach, the project is edited as the run goes on.
    """

    def __init__(
        self,
        project: BaseProject,
        start: timing.Date | None = None,
        hydraulics: StrPath | None = None,
        log: Logged | None = None,
        until: float = 0,
        intervention: Intervention | None = None,
    ) -> None:
        self.project, self.name = project, project._session().name
        self.lock = threading.RLock()
        check_volume_curves(project)
        self._odd_lift: tuple[float, str] = math.inf, ""
        self.log, self.intervention, self.follower = log, intervention, _follower(project, log, until, intervention)
        self._audited_rows, self._told_conflicts = 0, set[tuple[str, str]]()
        created = ffi.new("btx_model **")
        Call()(lib.btx_model_create, *project._for_c(), created)
        self._handle: CData = ffi.gc(created[0], lib.btx_model_free)
        self._tracker: CData = None
        self.node_count: int = self.info.node_count
        try:
            self.start = project._start_date(start)
            if hydraulics is not None:
                Call()(lib.btx_model_read, self.handle, path_bytes(hydraulics))
        except BaseException:
            self.close()
            raise
        self.hydraulics = None if hydraulics is None else os.path.abspath(hydraulics)

    @classmethod
    def solved_from(cls, project: BaseProject, start: timing.Date | None) -> Self:
        """The flows of a project as it now is. The project stays its owner's, and later edits do not reach them."""
        with project._lock:
            solvers_closed(project, "network", prefix="")
            check_length(project)
            project.openH()  # For its checks.
            project.closeH()
            date, text = project._start_date(start), ModelText.of(project)
            model = cls(project, date)
            try:
                model.solve()
            finally:
                project._close_after_c()
        model.project = BaseProject(text)
        return model

    @classmethod
    def following(cls, text: ModelText, start: timing.Date | None, measured: LogSource) -> Self:
        """Reads a user's log, and warns of what is left out of it."""
        with ExitStack() as stack:
            project = stack.enter_context(BaseProject(text))
            model = cls(project, start, log=read_log(measured, project, project._start_date(start)))
            if model.follower and not isinstance(measured, Logged):
                model.follower.warn_of_omissions(model.start)
            stack.pop_all()
        return model

    @property
    def recipe(self) -> Recipe:
        text = replace(self.project._session().text, is_copy=True)
        return Recipe(text, self.start, self.hydraulics, self.log, self.intervention)

    @property
    def duration(self) -> float:
        """The length of the run, or of its log if that is longer. The flows may reach further."""
        return float(self.follower.duration if self.follower else self.info.duration)

    @property
    def service(self) -> Service:
        """What has been supplied since the model's intervention."""
        return cast("Intervener", self.follower).service

    def seconds(self, time: timing.Time) -> float:
        """A user's time, as seconds from the start of the run."""
        return timing.moment(time, self.start)

    def label(self, seconds: float) -> str:
        return timing.label(seconds, self.start)

    @property
    def closed(self) -> bool:
        return self._handle is None

    def close(self) -> None:
        with self.lock:
            owned, self._tracker, self._handle = (self._tracker, self._handle), None, None
            for handle in filter(None, owned):
                ffi.release(handle)
            self.project.close()

    @property
    def handle(self) -> CData:
        if self._handle is None:
            raise error(lib.BTX_OUT_OF_ORDER, f"{self.name} is closed", "Open it again.")
        return self._handle

    @property
    def info(self) -> CData:
        """A btx_model_info."""
        info = ffi.new("btx_model_info *")
        with self.lock:
            lib.btx_model_describe(self.handle, info)
        return info

    def _ids(self, get_id: Callable[[CData, int], CData], count: int) -> list[str]:
        with self.lock:
            return [decode(ffi.string(get_id(self.handle, index))) for index in range(count)]

    @functools.cached_property
    def node_ids(self) -> list[str]:
        return self._ids(lib.btx_node_id, self.node_count)

    @functools.cached_property
    def link_ids(self) -> list[str]:
        return self._ids(lib.btx_link_id, self.info.link_count)

    @functools.cached_property
    def node_kinds(self) -> NDArray[np.int8]:
        """BTX_JUNCTION, BTX_RESERVOIR or BTX_TANK for each node. EPANET has the same numbers."""
        with self.lock:
            kinds = [self.project.getnodetype(node + 1) for node in range(self.node_count)]
        return np.array(kinds, np.int8)

    @functools.cached_property
    def link_ends(self) -> NDArray[np.intp]:
        """The two nodes of each link."""
        with self.lock:
            ends = [self.project.getlinknodes(link + 1) for link in range(self.info.link_count)]
        return np.array(ends, np.intp).reshape(-1, 2) - 1

    def node_index(self, name: str) -> int:
        with self.lock:
            for spelling in encodings_of(name):
                if (index := lib.btx_node_index(self.handle, spelling)) >= 0:
                    return int(index)
        raise error(lib.BTX_BAD_NODE, f'{self.name} has no node "{name}"', "Check the ID; letter case counts.")

    def node_indices(self, names: str | Iterable[str], what: str) -> NDArray[np.intc]:
        """Each once, in the order given."""
        return np.array([self.node_index(name) for name in checks.ids(names, what)], np.intc)

    def solve(self, until: float = math.inf, progress: Progress = None) -> None:
        """Make the flows cover a time, as far as they can. A model of duration 0 becomes steady."""
        with self.lock:
            until = self.duration if until == math.inf else until
            self._watch_pumps(until, progress)
            self._solve(until, progress)
            if self.info.duration == 0:
                Call()(lib.btx_model_make_steady, self.handle)

    def _solve(self, until: float, progress: Progress = None) -> None:
        if self.follower:
            self.follower.solve(self.handle, until, progress)
            return
        call = Call(progress)
        code = lib.btx_model_solve(self.handle, *self.project._for_c(), until, call.pointer)
        if code in MODEL_ERRORS:
            hour = self.project.gettimeparam(en.EN_HTIME) / 3600
            raise self.project._session().explain(code, f"{self.name} at hour {hour:g}")
        call.check(code)

    def _watch_pumps(self, until: float, progress: Progress) -> None:
        """Solve the first week period by period, if a pump's lift must be looked at in each."""
        last, time = min(until, self.info.duration), -1.0
        while not self.hydraulics and power_pumps(self.project) and time < (time := self.info.end) <= WEEK:
            if time and time >= last:
                break
            self._solve(time + 1)
            if doubt := odd_lift(self.project, time):
                self._odd_lift = time, doubt
            if progress and last:
                progress(time / last)

    def forget(self, before: float) -> None:
        """Free the flows that end at or before a time. Older water then counts as beyond the horizon."""
        with self.lock:
            lib.btx_model_forget(self.handle, before)

    def doubts(self, before: float) -> list[tuple[int, str]]:
        """The code and the cause, if the hydraulics were unbalanced or disconnected before a time."""
        call = Call()
        with self.lock:
            code = lib.btx_model_warning(self.handle, before, call.pointer)
        found = [(code, decode(ffi.string(call.pointer.cause)))] if code else []
        return found + [(PUMP_IN_DOUBT, self._odd_lift[1])] * bool(self._odd_lift[0] <= before)

    def warn_of_doubts(self, before: float) -> bool:
        for doubt in (doubts := self.doubts(before)):
            warn(*doubt)
        self.warn_of_conflicts()
        return bool(doubts)

    def warn_of_conflicts(self) -> None:
        """Once for each thing that the flows so far could not reconcile with the log."""
        if not self.follower or not self.log or self.follower.rows_done <= self._audited_rows:
            return
        from .conflicts import Audit

        with self.lock:
            self._audited_rows, found = self.follower.rows_done, Audit(self.follower, self.start).conflicts()
            if news := [each for each in found if each[:2] not in self._told_conflicts]:
                self._told_conflicts.update(each[:2] for each in news)
                more = f" And {len(news) - MOST_CONFLICTS_TOLD} more." if len(news) > MOST_CONFLICTS_TOLD else ""
                causes = " Also, ".join(each.cause for each in news[:MOST_CONFLICTS_TOLD])
                cause = f"{self.name} and {self.log.name} disagree: {causes}{more}"
                warn(lib.BTX_BAD_FILE, cause, "The command epanetbtx follow shows how well they fit.")

    def _settings(self, settings: Settings) -> CData:
        """A btx_settings, which points into `settings`."""
        inputs = settings.inputs
        if inputs is not None and (inputs.shape != (self.node_count,) or inputs.dtype != np.int8):
            raise error(lib.BTX_BAD_ARGUMENT, "the inputs must be one byte for each node")
        pointer = ffi.NULL if inputs is None else ffi.from_buffer("signed char[]", inputs)
        return ffi.new("btx_settings *", [settings.step, settings.tolerance, settings.horizon, pointer, settings.flags])

    def track(self, node: int, time: float, settings: Settings) -> RawTrace:
        return self._query(lib.btx_track, settings, node, time)

    def routes(self, node: int, time: float, settings: Settings, least_share: float) -> RawTrace:
        return self._query(lib.btx_track_routes, settings, node, time, least_share)

    def _query(self, function: CData, settings: Settings, *arguments: float) -> RawTrace:
        trace, call = ffi.new("btx_trace *"), Call()
        with self.lock:
            if self._tracker is None:
                created = ffi.new("btx_tracker **")
                call(lib.btx_tracker_create, self.handle, created)
                self._tracker = ffi.gc(created[0], lib.btx_tracker_free)
            call(function, self._tracker, self._settings(settings), *arguments, trace)
            return RawTrace(
                trace.from_sources,
                trace.initial,
                trace.beyond_horizon,
                trace.dropped,
                _copy(trace.impacts, trace.impact_count, IMPACT),
                _copy(trace.origins, trace.origin_count, ORIGIN),
                _copy(trace.hops, trace.hop_count, HOP),
                _copy(trace.links, trace.link_count, LINK_SHARE),
                trace.crossings,
            )

    def impacts(
        self, nodes: ArrayLike, times: ArrayLike, settings: Settings, threads: int = 0, progress: Progress = None
    ) -> tuple[Records, NDArray[np.int64]]:
        """Track many samples at once. Sample i has the impacts from starts[i] up to starts[i + 1]."""
        node_array, time_array = np.ascontiguousarray(nodes, np.intc), np.ascontiguousarray(times, np.double)
        if node_array.ndim != 1 or node_array.shape != time_array.shape:
            raise error(lib.BTX_BAD_ARGUMENT, "each sample needs one node and one time")
        count = len(node_array)
        samples = (ffi.from_buffer("int[]", node_array), ffi.from_buffer("double[]", time_array), count)
        kept, joined = ffi.new("glue_impacts[]", count), ffi.NULL
        try:
            with self.lock:
                receiver = (ffi.addressof(lib, "glue_keep_impacts"), kept)
                Call(progress)(lib.btx_track_batch, self.handle, self._settings(settings), *samples, threads, *receiver)
            starts = np.cumsum([0, *(sample.count for sample in kept)], dtype=np.int64)
            impacts = np.empty(starts[-1], IMPACT)
            joined = ffi.from_buffer("btx_impact[]", impacts)
        finally:
            lib.glue_join_impacts(kept, count, joined)
        return impacts, starts

    def spread(
        self,
        injections: Sequence[plumes.Injection],
        cells: range,
        step: float,
        *,
        kind: int = lib.BTX_MASS,
        tolerance: float = DEFAULT_TOLERANCE,
        decay: float = 0.0,
        flags: int = 0,
    ) -> NDArray[np.float32]:
        """The mean concentration by node and cell, from all the injections. The flows must reach into the last cell.

        `decay` is a loss per second. What is under `tolerance` / 100 of an injection's own concentration counts as 0.
        So 1e-5 suits a detection limit down to 1e-6 of the peak, and 1e-4 one down to 1e-5.
        """
        with self.lock:
            settings = self._settings(Settings(step, tolerance, flags=flags))
            return plumes.concentrations(
                self.handle, self.node_count, self.info.end, settings, injections, kind, cells, decay
            )

    def consumption(self, cells: range, step: float) -> NDArray[np.float32]:
        """The litres that leave the network, by node and cell. Tanks and reservoirs have 0."""
        with self.lock:
            return plumes.consumption(self.handle, self.node_count, cells, step)


class Kept:
    """A result's hold on its model, which is opened again if it was closed or stayed in another process."""

    def __init__(self, model: Model) -> None:
        self.recipe = model.recipe
        self._model: Model | None = model

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_model": None}

    @contextmanager
    def solved(self, until: float) -> Iterator[Model]:
        """The model, locked and solved up to a time."""
        with ExitStack() as stack:
            if (model := self._model) is not None:
                stack.enter_context(model.lock)
            if model is None or model.closed:
                model = self.recipe.open()
                stack.enter_context(model.lock)
                self._model = stack.enter_context(model)  # Calls from within the block then share it.
            model.solve(until)
            yield model
