"""The monitor: takes readings as they come, and tells the status."""

from __future__ import annotations

import threading
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from epanetbtx import Network
from epanetbtx._internal import (
    Closing,
    Logged,
    LogSource,
    Progress,
    Records,
    RollingFlows,
    StrPath,
    checks,
    error,
    formerly,
    lib,
    model_of,
    refusal,
    thread_count,
    timing,
    warn,
    words,
)

from .._readings.readings import Readings
from .evidence import Evidence, Findings, Rules
from .result import Location, Status
from .state import Saved, check_log, check_network, fingerprint, read_state, write_state
from .window import DEFAULT_EPSILON, READING

DEFAULT_STEP, DEFAULT_HORIZON, DEFAULT_MARGIN = "15min", "24h", "2h"
MOST_STEPS, USUAL_READINGS = 1_000_000, 1000  # In a horizon.


def _distinct_by_time(readings: Records) -> Records:
    ordered = readings[np.lexsort((readings["detected"], readings["node"], readings["time"]))]
    return np.delete(ordered, np.flatnonzero(ordered[1:] == ordered[:-1]))


def _both_ways(readings: Records) -> set[tuple[float, int]]:
    """The times and nodes that occur twice among distinct, sorted readings."""
    samples = readings[["time", "node"]]
    return set(samples[1:][samples[1:] == samples[:-1]].tolist())


def _windows(unsafe: NDArray[np.bool_], first_cell: int, step: float) -> tuple[tuple[float, float], ...]:
    edges = (np.flatnonzero(np.diff(unsafe, prepend=False, append=False)) + first_cell) * step / 3600
    return tuple(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


class Monitor(Closing):
    """Follows readings as they come, in any order, and tells where and when contamination could have entered.

    Time is cut into intervals of `step`. The status covers the `horizon` before the latest reading, and rolls forward
    with it in constant memory. A negative reading within `margin` of a positive one at the same node clears nothing.
    A reading bears on the intervals whose impact on it, in min/L, is above `epsilon`.

    A monitor has its own copy of the network, and of the log that the network follows. `follow` adds to that log.
    Use it in a `with` block, or close it. Threads may share one.
    """

    @formerly(frame="horizon")
    def __init__(
        self,
        network: Network,
        *,
        step: timing.Duration = DEFAULT_STEP,
        horizon: timing.Duration = DEFAULT_HORIZON,
        margin: timing.Duration = DEFAULT_MARGIN,
        epsilon: float = DEFAULT_EPSILON,
        threads: int = 0,
    ) -> None:
        lengths = timing.duration(step, "step"), timing.duration(horizon, "horizon")
        rules = Rules(
            *lengths, timing.duration(margin, "margin", allow_zero=True), checks.number(epsilon, "epsilon", 0)
        )
        if rules.step > rules.horizon or rules.margin > max(rules.horizon, timing.seconds(DEFAULT_MARGIN)):
            name, value = ("step", step) if rules.step > rules.horizon else ("margin", margin)
            cause = f"the {name} ({value}) is longer than the horizon ({horizon})"
            raise refusal(cause, "A plain number means hours; write minutes like 15min.")
        checks.at_most(rules.width, MOST_STEPS, "steps in the horizon", "Use a longer step or a shorter horizon.")
        checks.short_steps(rules.step, rules.horizon, USUAL_READINGS)
        self._open(network, rules, threads)

    def _open(self, network: Network, rules: Rules, threads: int, log: Logged | None = None) -> None:
        model, self._rules, self._threads = model_of(network), rules, thread_count(threads)
        self._fingerprint = fingerprint(model.recipe)
        self._lock = threading.RLock()
        self._flows = RollingFlows(model, log)
        self._evidence = Evidence(self._flows.model, rules, self._threads)
        self._readings: Records = np.empty(0, READING)
        self._latest = 0.0
        self._status: Status | None = None

    def add(
        self,
        readings: Readings | str,
        *,
        at: timing.Time | None = None,
        detected: bool | None = None,
        progress: Progress = None,
    ) -> None:
        """Add a table of readings, or one: `add("J42", at="30:15", detected=True)`.

        A repeat counts once. If any reading is refused, none is added.
        """
        if isinstance(readings, str) and at is not None and detected is not None:
            readings = Readings([readings], self._flows.model.seconds(at), detected)
        elif not isinstance(readings, Readings) or at is not None or detected is not None:
            raise refusal("add takes a Readings, or a node ID with both at= and detected=")
        with self._lock:
            self._warn_of_late(readings)
            earlier = self._rules.edge(self._latest, 1)
            self._take(readings, progress)
            self._warn_of_passed_positives(readings, earlier)

    def follow(self, log: LogSource, *, progress: Progress = None) -> None:
        """Add newer or corrected rows of the control room's log, from a path, a DataFrame or a `Log`.

        They are merged with the rows that the monitor has, and win where both have a value for one time. The flows
        are solved again, which revises the status. If that fails, the monitor stays as it was.
        """
        self._follow(self._flows.read(log), progress)

    def _follow(self, log: Logged, progress: Progress) -> None:
        with self._lock:
            before = self._flows.model
            try:
                self._flows.follow(log, self._oldest_flows(self._latest), self._latest, progress)
            finally:  # A warning may have been made an error.
                self._status = self._status if self._flows.model is before else None

    def _warn_of_passed_positives(self, readings: Readings, earlier_edge: float) -> None:
        """A table that is longer than the horizon could else look all clear."""
        edge, label = self._rules.edge(self._latest, 1), self._flows.model.label
        passed = readings[readings.detected & (readings.seconds > earlier_edge) & (readings.seconds <= edge)]
        if passed:
            cause = (
                f"the status leaves out {words.count(len(passed), 'positive reading')} "
                f"from {label(passed.seconds.min())} to {label(passed.seconds.max())}, "
                f"as the horizon is at {label(edge)}"
            )
            warn(lib.BTX_BAD_TIME, cause, "Use a longer horizon, or take the status before adding later readings.")

    def _take(self, readings: Readings, progress: Progress) -> None:
        if not readings:
            return
        added = np.zeros(len(readings), READING)
        added["node"] = readings._node_indices(self._flows.model)
        added["time"], added["detected"] = readings.seconds, readings.detected
        self._flows.check_reach(readings.seconds.max(), readings._place(int(readings.seconds.argmax())))
        latest = max(self._latest, float(readings.seconds.max()))
        self._flows.reach(self._oldest_flows(latest), latest, progress)
        held = np.concatenate([self._readings, added], dtype=READING)
        held = _distinct_by_time(held[held["time"] >= self._rules.edge(latest, 2) - self._rules.margin])
        self._warn_of_contradictions(held)
        if not np.array_equal(held, self._readings):
            self._readings, self._latest, self._status = held, latest, None

    def _warn_of_contradictions(self, held: Records) -> None:
        if fresh := sorted(_both_ways(held) - _both_ways(self._readings)):
            names = self._flows.model.node_ids
            listed = words.some_of([f"{names[node]} at {self._flows.model.label(time)}" for time, node in fresh])
            advice = "Both count. To take a reading back, start again without it."
            warn(lib.BTX_BAD_ARGUMENT, f"there is both a positive and a negative reading for {listed}", advice)

    def _has_positives(self) -> bool:
        return bool(self._readings["detected"][self._readings["time"] > self._rules.edge(self._latest, 1)].any())

    def _warn_of_late(self, readings: Readings) -> None:
        edge = self._rules.edge(self._latest, 1)
        if len(late := np.flatnonzero(readings.seconds <= edge)):
            first, label = int(late[0]), self._flows.model.label
            others = f", and so are {words.count(len(late) - 1, 'other')}" if len(late) > 1 else ""
            cause = (
                f"{readings._place(first)}: {readings.nodes[first]} at {label(readings.seconds[first])} is older than "
                f"the horizon, which is at {label(edge)}{others}"
            )
            warn(lib.BTX_BAD_TIME, cause, "Check the times, or use a longer horizon.")

    def _oldest_flows(self, latest: float) -> float:
        return self._rules.edge(latest, 3) - self._rules.step

    def status(self, *, progress: Progress = None) -> Status:
        """The status at the latest reading. This is where new readings are tracked."""
        with self._lock:
            if self._status is None:
                self._flows.cover(self._oldest_flows(self._latest), self._latest, progress)
                if self._evidence.model is not self._flows.model:
                    self._evidence = Evidence(self._flows.model, self._rules, self._threads)
                self._status = self._report(self._evidence.weigh(self._readings, self._latest, progress))
            return self._status

    def candidates(self) -> tuple[Location, ...]:
        """Short for `status().candidates`."""
        return self.status().candidates

    def _table(self, readings: Records) -> Readings:
        names = self._flows.model.node_ids
        return Readings([names[node] for node in readings["node"].tolist()], readings["time"], readings["detected"])

    def _report(self, found: Findings) -> Status:
        rules, names = self._rules, self._flows.model.node_ids
        unsafe = found.cells == lib.CSA_UNSAFE
        order = np.lexsort((-unsafe.sum(axis=1), -found.explained))[: np.count_nonzero(found.explained)]
        matrix = found.cells[:, -rules.width :].copy()
        edges = (np.arange(-matrix.shape[1], 1) + rules.cell(self._latest) + 1) * rules.step / 3600
        matrix.flags.writeable = edges.flags.writeable = False
        return Status(
            hour=self._latest / 3600,
            nodes=tuple(names),
            edges=edges,
            matrix=matrix,
            readings=self._table(self._readings[self._readings["time"] > rules.edge(self._latest, 1)]),
            candidates=tuple(
                Location(names[node], int(found.explained[node]), _windows(unsafe[node], found.first_cell, rules.step))
                for node in order
            ),
            unexplained=self._table(found.unexplained),
            start=self._flows.model.start,
        )

    def save(self, path: StrPath) -> None:
        """Write the settings, the readings and the log. The file is replaced whole, or not at all."""
        self._save(path, None)

    def _save(self, path: StrPath, feed: dict[str, Any] | None, waiting: Readings | None = None) -> None:
        with self._lock:
            readings = self._table(self._readings) + waiting if waiting else self._table(self._readings)
            log = self._flows.kept_log(self._oldest_flows(self._latest))
            write_state(path, Saved(self._fingerprint, self._flows.model.start, self._rules, readings, feed, log))

    @classmethod
    def restore(cls, network: Network, path: StrPath, *, threads: int = 0, progress: Progress = None) -> Self:
        """Go on from a saved monitor of the same network. Its hydraulics are solved again from time zero.

        If the network follows a log, that is merged into the saved one as `follow` would.
        """
        return cls._resume(network, read_state(path), path, threads, progress)

    @classmethod
    def _resume(cls, network: Network, saved: Saved, path: StrPath, threads: int, progress: Progress) -> Self:
        check_network(saved, path, model_of(network).recipe)
        if saved.start and network.start and saved.start.isoformat() != network.start.isoformat():
            cause = f"{path} was saved for a run that starts at {saved.start}, not {network.start}"
            raise error(lib.BTX_BAD_FILE, cause, "Give the same start, or start again from the readings.")
        check_log(saved, path, model_of(network))
        monitor = cls.__new__(cls)
        monitor._open(network, saved.rules, threads, saved.log)
        try:
            monitor._take(saved.readings, progress)
        except BaseException:
            monitor.close()
            raise
        return monitor

    def close(self) -> None:
        """Free the monitor's copy of the network. Closing twice is safe."""
        with self._lock:
            self._flows.model.close()

    def __repr__(self) -> str:
        return f"<Monitor of {self._flows.model.name} at {self._flows.model.label(self._latest)}>"
