"""The owner of a C model. Times here are seconds, and nodes and links are indices from 0."""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import epanet
from ._native import Call, CData, StrPath, decode, encodings_of, error, ffi, lib, path_bytes
from ._session import MODEL_ERRORS, Session

Progress: TypeAlias = Callable[[float], object] | None
Records: TypeAlias = NDArray[np.void]

DEFAULT_THRESHOLD = 1e-6
EN_PATTERNSTEP, EN_PATTERNSTART, EN_STARTTIME, EN_HTIME = 3, 4, 10, 11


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
    """The fields of btx_settings. `inputs` has a source type or BTX_NO_INPUT for each node."""

    step: float = 3600.0
    threshold: float = DEFAULT_THRESHOLD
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


class Model:
    """Takes over a session. Its calls take turns, so closing never frees what another thread is using."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.lock = threading.RLock()
        created = ffi.new("btx_model **")
        Call()(lib.btx_model_create, epanet().table, session.handle, created)
        self._handle: CData = ffi.gc(created[0], lib.btx_model_free)
        self._tracker: CData = None
        self.node_count: int = self.info.node_count

    @classmethod
    def open(cls, path: StrPath) -> Self:
        return cls(Session.from_file(path, solve_in_memory=True))

    def close(self) -> None:
        with self.lock:
            owned, self._tracker, self._handle = (self._tracker, self._handle), None, None
            for handle in filter(None, owned):
                ffi.release(handle)
            self.session.close()

    @property
    def handle(self) -> CData:
        if self._handle is None:
            raise error(lib.BTX_OUT_OF_ORDER, f"{self.session.name} is closed", "Open it again.")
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
            kinds = [self.session.fetch("getnodetype", "int", "int", node + 1) for node in range(self.node_count)]
        return np.array(kinds, np.int8)

    @functools.cached_property
    def link_ends(self) -> NDArray[np.intc]:
        """A row for each link, with its start node and its end node."""
        pair, ends = ffi.new("int[2]"), np.empty((self.info.link_count, 2), np.intc)
        with self.lock:
            for link in range(len(ends)):
                self.session.run("getlinknodes", "int, int *, int *", link + 1, pair, pair + 1)
                ends[link] = pair[0] - 1, pair[1] - 1
        return ends

    def time_parameter(self, code: int) -> int:
        """One of EPANET's, in seconds."""
        with self.lock:
            return int(self.session.fetch("gettimeparam", "int", "long", code))

    def node_index(self, name: str) -> int:
        with self.lock:
            for spelling in encodings_of(name):
                if (index := lib.btx_node_index(self.handle, spelling)) >= 0:
                    return int(index)
        raise error(lib.BTX_BAD_NODE, f'{self.session.name} has no node "{name}"', "Check the ID; letter case counts.")

    def read_hydraulics(self, path: StrPath, progress: Progress = None) -> None:
        with self.lock:
            Call(progress)(lib.btx_model_read, self.handle, path_bytes(path))

    def solve(self, until: float = math.inf, progress: Progress = None) -> None:
        """Make the flows cover a time, as far as they can. A model of duration 0 becomes steady."""
        with self.lock:
            call = Call(progress)
            code = lib.btx_model_solve(self.handle, epanet().table, self.session.handle, until, call.pointer)
            if code in MODEL_ERRORS:
                raise self.session.explain(code, f"{self.session.name} at hour {self.solver_time / 3600:g}")
            call.check(code)
            if self.info.duration == 0:
                call(lib.btx_model_make_steady, self.handle)

    def forget(self, before: float) -> None:
        """Free the flows that end at or before a time. Older water then counts as beyond the horizon."""
        with self.lock:
            lib.btx_model_forget(self.handle, before)

    @property
    def solver_time(self) -> int:
        return self.time_parameter(EN_HTIME)

    def warn_of_doubts(self, before: float) -> None:
        """Warn if the hydraulics were unbalanced or disconnected before a time."""
        with self.lock:
            Call()(lib.btx_model_warning, self.handle, before)

    def _settings(self, settings: Settings) -> CData:
        """A btx_settings, which points into `settings`."""
        inputs = settings.inputs
        if inputs is not None and (inputs.shape != (self.node_count,) or inputs.dtype != np.int8):
            raise error(lib.BTX_BAD_ARGUMENT, "the inputs must be one byte for each node")
        pointer = ffi.NULL if inputs is None else ffi.from_buffer("signed char[]", inputs)
        return ffi.new("btx_settings *", [settings.step, settings.threshold, settings.horizon, pointer, settings.flags])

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
