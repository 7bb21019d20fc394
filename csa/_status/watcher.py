"""Puts batches of readings through a monitor, tells each change, and keeps the saved state up to date."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from epanetbtx import Error
from epanetbtx._internal import Progress, lib, warn, words

from .._readings.readings import Readings
from .monitor import Monitor
from .result import UNEXPLAINED_MEANS, Status
from .sources import Batch
from .strays import Strays


def _findings(status: Status) -> object:
    return status.positives, status.candidates, status.unexplained


def describe_change(before: Status | None, after: Status, is_revised: bool = False) -> str:
    was, now = ({each.node: each for each in status.candidates} if status else {} for status in (before, after))
    lines = [
        f"{after._label(after.hour)}  {words.count(after.positives, 'positive')}, {words.count(len(now), 'candidate')}"
    ]
    if new := [node for node in now if node not in was]:
        lines.append(f"{'new' if before else 'candidates'}: {words.some_of(new)}")
    if gone := [node for node in was if node not in now]:
        lines.append(f"gone: {words.some_of(gone)}")
    if moved := sum(node in was and now[node].windows != was[node].windows for node in now):
        lines[0] += f", new entry times at {moved}"
    lines[0] += ", revised by the log" * is_revised
    if after.positives and (not before or not before.positives or set(before.explainers) != set(after.explainers)):
        lines.append(f"can explain every positive alone: {words.some_of(list(after.explainers)) or 'none'}")
    earlier, unexplained = before._name(before.unexplained) if before else [], after._name(after.unexplained)
    if added := [name for name in unexplained if name not in earlier]:
        lines.append(f"NOTHING EXPLAINS {words.some_of(added)}. {UNEXPLAINED_MEANS}")
    if settled := [name for name in earlier if name not in unexplained]:
        lines.append(f"no longer unexplained: {words.some_of(settled)}")
    return "\n  ".join(lines)


class Watcher:
    def __init__(
        self,
        monitor: Monitor,
        state: str | None,
        feed: dict[str, object],
        skip: Callable[[Error], object],
    ) -> None:
        self._monitor, self._state, self._strays = monitor, state, Strays(monitor, skip)
        self._feed = feed
        self._may_be_replayed, self._has_outrun_the_log = True, False
        self.told: Status | None = None
        self._save()  # A file that cannot be written should fail now, not at the first reading.

    def change(self, progress: Progress = None) -> tuple[Status | None, Status] | None:
        """The status last told and the present one, if they differ. While all is clear, nothing is tracked."""
        if self.told and not self.told.positives and not self._monitor._has_positives():
            return None
        before, after = self.told, self._monitor.status(progress=progress)
        if before and _findings(before) == _findings(after):
            return None
        self.told = after
        return before, after

    def _save(self, waiting: Readings | None = None) -> None:
        if self._state is not None:
            self._monitor._save(self._state, self._feed, waiting)

    def _note(self, batch: Batch) -> None:
        """What is needed to read on after this batch."""
        parts = {"head": batch.head, "baselines": batch.baselines}
        self._feed |= {name: part for name, part in parts.items() if part is not None}

    def revise(self, progress: Progress = None) -> Iterator[tuple[Status | None, Status]]:
        """After the flows have changed. Yields the change, if there is one."""
        if len(self._monitor._readings) and (change := self.change(progress)):
            yield change
        self._save()

    def warn_of_the_end(self) -> None:
        """So that a watch that is left running does not stop days later as a surprise."""
        if (flows := self._monitor._flows).why_it_ends:
            cause = f"readings can be followed only until hour {flows.last_time / 3600:g} of {flows.model.name}"
            warn(lib.BTX_BAD_TIME, f"{cause}. {flows.why_it_ends}", "")

    def _warn_of_a_stale_log(self) -> None:
        """Once, until the log has caught up."""
        monitor, model = self._monitor, self._monitor._flows.model
        had_outrun = self._has_outrun_the_log
        self._has_outrun_the_log = bool(model.log and monitor._latest - model.log.end > monitor._rules.horizon)
        if model.log and self._has_outrun_the_log and not had_outrun:
            cause = (
                f"{model.log.name} ends at {model.label(model.log.end)}, over a horizon before the reading at "
                f"{model.label(monitor._latest)}. Since then the flows are the model's own"
            )
            warn(lib.BTX_BAD_TIME, cause, "Check that the log is still written, and given with --measured.")

    def _by_step(self, readings: Readings) -> Iterator[Readings]:
        """A backlog is gone through in order of time, so that it shows the changes it would have shown live."""
        monitor = self._monitor
        order = np.argsort(readings.seconds, kind="stable")
        steps = np.ceil(np.maximum(readings.seconds[order], monitor._latest) / monitor._rules.step)
        for rows in np.split(order, np.flatnonzero(np.diff(steps)) + 1):
            yield readings[rows]

    def _warn_of_a_leap(self, readings: Readings) -> None:
        monitor = self._monitor
        if monitor._latest and (gap := readings.seconds[0] - monitor._latest) > 2 * monitor._rules.horizon:
            cause = (
                f"{readings._place(0)}: this is {gap / 3600:g} hours after the latest reading, and moves the horizon on"
            )
            warn(lib.BTX_BAD_TIME, cause, "If its time is wrong, correct it and start again without the saved state.")

    def take(self, batch: Batch, progress: Progress = None) -> Iterator[tuple[Status | None, Status]]:
        """Yields each change. The state is saved after a change is told, so a kill may repeat one but loses none."""
        monitor, readings = self._monitor, self._strays.without(batch.readings)
        is_piped = batch.head is not None
        if not readings:
            if batch.baselines and not batch.is_unfinished:  # Rows that say nothing yet are a part of them.
                self._note(batch)
                self._save()
            return
        if not (batch.may_repeat or (is_piped and self._may_be_replayed)):
            monitor._warn_of_late(readings)
        self._may_be_replayed &= bool(readings.seconds.max() <= monitor._latest)
        if is_piped:  # These cannot be read again, so they are saved before the slow work.
            self._note(batch)
            self._save(readings[readings.seconds <= monitor._flows.last_time])
        done = 0
        for part in self._by_step(readings):
            monitor._flows.check_reach(part.seconds[-1], part._place(len(part) - 1))
            self._warn_of_a_leap(part)
            monitor._take(part, progress)
            self._warn_of_a_stale_log()
            if change := self.change(progress):
                yield change
                if not is_piped and not batch.is_unfinished:
                    self._save()
            done += len(part)
            if progress:
                progress(done / len(readings))
        if not batch.is_unfinished:
            self._note(batch)
            self._save()
