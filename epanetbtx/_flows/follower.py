"""Runs a model along a log, and on past its duration. The loop itself is in csrc/follow."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Generator, Mapping, Sequence
from contextlib import closing
from datetime import datetime

import numpy as np

from .._base import Call, CData, Error, Progress, StrPath, checks, error, ffi, files, lib, timing
from .._epanet import BaseProject, en
from .._epanet.commands import Command, commands_of, restate_hidden_controls
from .._epanet.hydraulics_file import volume_unit_of, write_hydraulics
from .._epanet.solvers import check_length, hydraulic_calls_for_c, open_hydraulics, start_hydraulics
from .._logs.logged import Logged, Quantity, Series
from .._logs.screening import screened, warn_of
from .balances import Balances, Demand, demands_in
from .operation import Hold, Operation
from .repeats import DAY, Repeats
from .rows import Floats, Rows, Sources
from .tuning import TUNING
from .zones import Graph

NO_LOG = Logged("", ())
PAST_THE_LOG = 2 * DAY  # Readings are often newer than the last export.
LONGEST_RUN = 20 * 365 * DAY  # Within the 32-bit times of EPANET on Windows.
LINK_PERIODS_AT_ONCE = 200_000  # About a tenth of a second, so that Ctrl-C gets through.
LEAST_TRIALS, EXTRA_TRIALS = 200, 10  # A pump that starts from no flow can take many.
KINDS = ("tank", "link", "reservoir", "demand", "meter", "zone", "probe")
LOGGED_COLUMNS = {
    "tank": "low high low_volume high_volume restart",
    "link": "status setting flow switch",
    "reservoir": "head",
    "demand": "meter",
    "meter": "flow",
}
PROPERTIES = {
    Quantity.LEVEL: en.EN_HEAD,
    Quantity.HEAD: en.EN_HEAD,
    Quantity.PRESSURE: en.EN_PRESSURE,
    Quantity.DEMAND: en.EN_DEMAND,
    Quantity.OUTFLOW: en.EN_DEMAND,
    Quantity.FLOW: en.EN_FLOW,
    Quantity.STATUS: en.EN_STATUS,
    Quantity.SPEED: en.EN_SETTING,
    Quantity.SETTING: en.EN_SETTING,
}


def index_of(project: BaseProject, series: Series) -> int:
    return (project.getlinkindex if series.quantity.is_of_a_link else project.getnodeindex)(series.element)


def _structs(kind: str, records: Sequence[Mapping[str, float]]) -> CData:
    types = {name: float if field.type.cname == "double" else int for name, field in ffi.typeof(kind).fields}
    return ffi.new(f"{kind}[]", [{name: types[name](value) for name, value in each.items()} for each in records])


class Follower:
    """Takes over a project whose solver is closed, and edits it. It makes one run.

    The run reaches `until` at least. With `alone`, the log only says when to look, and at what.
    """

    def __init__(self, project: BaseProject, log: Logged = NO_LOG, until: float = 0, *, alone: bool = False) -> None:
        self.project, self.raw_log, self._alone = project, log, alone
        self.log, self.omissions = screened(log, project)
        own_duration = project.gettimeparam(en.EN_DURATION)
        checks.at_most(log.end / 3600, LONGEST_RUN // 3600, f"hours to the end of {log.name}", "Check its times.")
        self.duration = max(own_duration, math.ceil(log.end))
        """What users are told. The run goes on a little further."""
        reach = max(self.duration, math.ceil(max(until, log.end + PAST_THE_LOG * bool(log.series))))
        project.settimeparam(en.EN_DURATION, reach)

        sources: Sources = defaultdict(dict)
        for series in self.log.series:
            sources[series.quantity][index_of(project, series)] = series
        self._sources = sources
        restate_hidden_controls(project, lambda kind, link: kind == en.EN_TIMER or link in self._logged_links)
        self._commands = commands_of(project)
        self.repeats = Repeats(project, self._commands, own_duration)
        self._records: dict[str, list[dict[str, float]]] = defaultdict(list)
        self._holds: list[Hold] = []
        self.probes: dict[tuple[Quantity, int, int], int] = {}
        """The output for a quantity, an index and a stage."""
        self.rows = Rows([], [])
        if self.log.series:
            self._plan(sources)
        self._create()

    @functools.cached_property
    def _graph(self) -> Graph:
        return Graph(self.project)

    @functools.cached_property
    def _layout(self) -> tuple[Graph, list[Demand]]:
        return self._graph, demands_in(self.project, self._graph)

    def _operation(self, commands: Sequence[Command]) -> Operation:
        graph, demands = self._layout
        emitters = np.flatnonzero(np.nan_to_num(self.project.getnodevalues(en.EN_EMITTER))) + 1
        consumers = {*(each.node for each in demands), *self._sources[Quantity.DEMAND], *emitters.tolist()}
        return Operation(self.project, graph, self._sources, commands, consumers)

    @functools.cached_property
    def _logged_links(self) -> set[int]:
        return set(self._operation(commands_of(self.project)).statuses if self.log.series and not self._alone else ())

    def _plan(self, sources: Sources) -> None:
        project, (graph, demands) = self.project, self._layout
        self.operation = self._operation(self._commands)
        switched = [each for found in self.operation.statuses.values() for each in found[:1]]
        rows = self.rows = Rows([each for each in self.log.series if each not in switched], switched)
        for quantity, by_index in sources.items():
            first = lib.FOLLOW_PREDICTED if quantity is Quantity.LEVEL else lib.FOLLOW_SWITCHED
            for index in by_index:
                self._add_probes(quantity, index, first, lib.FOLLOW_CORRECTED)
        if self._alone:
            return
        self.flows = {link: rows.recent(series) for link, series in self.operation.flows.items()}
        flow_columns = {link: rows.column(values) for link, values in self.flows.items()}
        for link in self.flows:
            self._add_probes(Quantity.FLOW, link, lib.FOLLOW_CORRECTED)
        self.balances = Balances(project, graph, sources, rows, self.operation, self.repeats)
        self.balances.add_zones(demands, flow_columns)
        self.balances.add_metered_demands(demands)
        self._records |= self.balances.records
        zones = {node: index for index, each in enumerate(self.balances.zones) for node in each.zone.nodes}
        self._records["link"] = self.operation.records(rows, flow_columns, self.repeats, zones)
        self.trims = {int(each["link"]): int(each["trim_output"]) for each in self._records["link"]}
        self._holds = self.operation.holds
        self._allow_more_trials()

    def _allow_more_trials(self) -> None:
        project = self.project
        project.setoption(en.EN_TRIALS, max(project.getoption(en.EN_TRIALS), LEAST_TRIALS))
        if project.getoption(en.EN_UNBALANCED) < 0:  # A trial that does not balance must not end the run.
            project.setoption(en.EN_UNBALANCED, EXTRA_TRIALS)

    def _add_probes(self, quantity: Quantity, index: int, *stages: int) -> None:
        for stage in stages:
            if (quantity, index, stage) not in self.probes:
                output = self.probes[quantity, index, stage] = self.rows.output()
                where = {"is_link": quantity.is_of_a_link, "index": index, "property": PROPERTIES[quantity]}
                self._records["probe"].append({"stage": stage, "output": output, **where})

    def _create(self) -> None:
        project, rows, table = self.project, self.rows, self.rows.table()
        self.outputs: Floats = np.full((len(rows.times), rows.output_count), math.nan)
        stations = int(max((each.get("station", 0) for each in self._records["link"]), default=0)) + 1
        self._arrays = {f"{kind}s": _structs(f"follow_{kind}", self._records[kind]) for kind in KINDS}
        self._arrays |= {
            "times": ffi.from_buffer("long long[]", rows.times),
            "rows": ffi.from_buffer("double[]", table),
            "outputs": ffi.from_buffer("double[]", self.outputs),
            "scratch": ffi.new("double[]", stations * (len(self._records["zone"]) + 2)),
        }
        tuning = dataclasses.asdict(TUNING)
        fields = {f"{kind}_count": len(self._records[kind]) for kind in KINDS} | {
            "tuning": {name: tuning[name] for name, _ in ffi.typeof("follow_tuning").fields},
            "corrects": not self._alone,
            "own_step": project.gettimeparam(en.EN_HYDSTEP),
            "pattern_step": project.gettimeparam(en.EN_PATTERNSTEP),
            "volume_unit": volume_unit_of(project),
            "row_count": len(table),
            "column_count": table.shape[1],
            "output_count": rows.output_count,
            "station_count": stations,
            "row": -1,
        }
        self._day = ffi.new("follower *", fields | self._arrays | hydraulic_calls_for_c(project, "follower"))
        held = np.array([np.append(False, hold.rows) for hold in self._holds], bool).reshape(-1, len(table) + 1)
        self._handovers = rows.times[np.diff(held).any(axis=0)]
        self._at_once = max(LINK_PERIODS_AT_ONCE // project.getcount(en.EN_LINKCOUNT), 1)
        self._due, self._has_begun = 0.0, False
        self._failure: Error | None = None

    def warn_of_omissions(self, start: datetime | None) -> None:
        warn_of(self.omissions, self.log.name, functools.partial(timing.label, start=start))

    @property
    def rows_done(self) -> int:
        """Those whose outputs are complete."""
        return max(int(self._day.row) + (not self._day.is_at_row), 0)

    def _hand_over(self, now: float) -> None:
        """Give each link to the log or to the model's controls, and set those that repeat."""
        if now < self._due:
            return
        row = int(np.searchsorted(self.rows.times, now, "right")) - 1
        self.repeats.advance(now)
        for hold in self._holds if row >= 0 else ():
            if hold.command.is_suspended != hold.rows[row]:
                hold.command.is_suspended = bool(hold.rows[row])
                hold.command.put(self.project)
        later = self._handovers[np.searchsorted(self._handovers, now, "right") :]
        self._due = min([self.repeats.advance(now), *later[:1].tolist()])

    def _leave_the_log(self, taken: Collection[int]) -> None:
        """From the next row on, the run is as past the log's end. Nothing moves the `taken` links again."""
        for kind, columns in LOGGED_COLUMNS.items():
            for record, column in itertools.product(self._arrays[f"{kind}s"], columns.split()):
                setattr(record, f"{column}_column", -1)
        for link in self._arrays["links"]:
            link.may_be_guessed = False
            if link.link in taken:
                link.status = link.switch_time = math.nan
        for command in self._commands:
            if command.link in taken:
                command.is_suspended = True
                command.put(self.project)
        self._holds = [hold for hold in self._holds if hold.command.link not in taken]
        for hold in self._holds:
            hold.rows[self._day.row + 1 :] = False
        self._handovers, self._due = self.rows.times[self._day.row + 1 :][:1], 0

    def _begin(self) -> None:
        if self._failure:
            raise self._failure
        if not self._has_begun:
            open_hydraulics(self.project)
            start_hydraulics(self.project, en.EN_NOSAVE)
            self._has_begun = True

    def _now(self) -> int:
        return self.project.gettimeparam(en.EN_HTIME)

    def _check(self, code: int) -> None:
        if code:
            session = self.project._session()
            self._failure = session.explain(code, f"{session.name} at hour {self._now() / 3600:g}")
            raise self._failure

    def solve(self, model: CData, until: float, progress: Progress = None) -> None:
        """Add flows to a btx_model until they cover a time, or end."""
        self._begin()
        info, call, first = ffi.new("btx_model_info *"), Call(), self._now()
        while True:
            lib.btx_model_describe(model, info)
            if info.halted_at >= 0 or (info.period_count and info.end >= min(until, info.duration)):
                return
            if progress and until > first:
                progress((info.end - first) / (min(until, info.duration) - first))
            self._hand_over(info.end)
            stop, epanet = min(until, self._due), self.project._for_c()[0]
            code = lib.follow_solve(self._day, model, epanet, stop, self._at_once, call.pointer)
            try:
                self._check(code) if lib.btx_advice(code) == ffi.NULL else call.check(code)
            except Error as failure:
                self._failure = failure
                raise

    def run(self, progress: Progress = None) -> None:
        """To the end of the log, for the outputs alone."""
        self._begin()
        end = int(self.rows.times[-1]) if len(self.rows.times) else 0
        while (now := self._now()) < end:
            if progress:
                progress(now / end)
            self._hand_over(now)
            self._check(lib.follow_run(self._day, min(end, self._due), self._at_once))

    def periods(self, *, warn: bool = True, progress: Progress = None) -> Generator[int, None, None]:
        """As those of a project, up to the duration."""

        def prepare() -> None:
            if progress:
                progress(self._now() / max(self.duration, 1))
            self._hand_over(self._now())
            self._check(lib.follow_prepare(self._day))

        self.project.settimeparam(en.EN_DURATION, self.duration)
        check_length(self.project)
        return self.project._periods(warn, prepare)

    def save(self, path: StrPath, until: float = 0, progress: Progress = None) -> None:
        """Write EPANET's hydraulics file, up to the duration or a later time."""
        self.duration = max(self.duration, math.ceil(until))
        periods = self.periods(progress=progress)
        with files.replacing(path) as temporary, temporary.open("wb") as file, closing(periods):
            if (last := write_hydraulics(file, self.project, periods, self.duration)) < self.duration:
                raise error(lib.BTX_HALTED, f"{self.project._session().name}: EPANET stopped at hour {last / 3600:g}")
