"""A private copy of a network, whose flows roll forward with the readings and are revised as its log grows."""

from __future__ import annotations

from dataclasses import replace

from .._base import Progress, error, lib, refusal
from .._epanet import BaseProject
from .._logs.log import LogSource, read_log
from .._logs.logged import Logged
from .._logs.merging import are_same, merged, since
from .._tables.series import OnBadRow
from .follower import LONGEST_RUN
from .model import WEEK, Model
from .notices import Notices
from .repeats import DAY

SOLVED_AT_ONCE = 6 * 3600
RUN_IN = WEEK  # For tanks that are not logged, and the estimates of demand, to settle.


def _cut(log: Logged | None, begin: float) -> float:
    """The time before which rows are dropped. It never moves back, as neither `begin` nor the log's end does."""
    return (min(begin, log.end) - RUN_IN) // DAY * DAY if log else 0


def _kept(log: Logged | None, begin: float) -> Logged | None:
    return log and since(log, _cut(log, begin))


def _solve(model: Model, begin: float, end: float, progress: Progress) -> None:
    first = reached = min(model.info.end, end)
    while True:
        reached = min(reached + SOLVED_AT_ONCE, end)
        model.solve(reached)
        if (halted := model.info.halted_at) >= 0 and end > model.info.end:
            cause = f"{model.name}: EPANET stopped at hour {halted / 3600:g}, as the flows did not balance"
            raise error(lib.BTX_HALTED, cause)
        model.forget(begin)
        if reached == end:
            return
        if progress:
            progress((reached - first) / (end - first))


class RollingFlows:
    """The caller's network keeps all its flows, so this opens the model again. Most calls may replace `model`.

    `earlier` is a log from before the network's own.
    """

    def __init__(self, model: Model, earlier: Logged | None = None) -> None:
        self._recipe, self._notices = replace(model.recipe, log=None), Notices(model)
        self._is_spent = False
        self.model = self._opened(merged(earlier, model.log), False)

    def _opened(self, log: Logged | None, goes_on: bool) -> Model:
        model = replace(self._recipe, log=log).open(LONGEST_RUN if goes_on or log else 0)
        try:
            model.solve(0)
        except BaseException:
            model.close()
            raise
        return model

    @property
    def _can_go_on(self) -> bool:
        return self._recipe.hydraulics is None and bool(self.model.info.duration)

    @property
    def last_time(self) -> float:
        info = self.model.info
        return float(max(info.duration, LONGEST_RUN) if self._can_go_on else info.duration or info.end)

    @property
    def why_it_ends(self) -> str:
        """Nothing, if it goes on for as long as any run can."""
        if self._recipe.hydraulics is None or not self.model.info.duration:
            return ""
        return "The run cannot go on, as its flows come from a file. Open it without that file, or save a longer run"

    def check_reach(self, time: float, place: str) -> None:
        """Refuse a time for which there can be no flows. `place` says which reading asks."""
        if time <= (last := self.last_time):
            return
        cause = f"{place}: hour {time / 3600:g} is past the end of {self.model.name}, at hour {last / 3600:g}"
        if self.why_it_ends:
            raise error(lib.BTX_BAD_TIME, f"{cause}. {self.why_it_ends}", "")
        raise error(lib.BTX_BAD_TIME, cause, "Check the time and its unit.")

    def read(self, log: LogSource, on_bad_row: OnBadRow = None, *, is_growing: bool = False) -> Logged:
        """For the model as it is written, since a followed run edits its own."""
        if self._recipe.hydraulics is not None:
            raise refusal("the flows cannot both come from a hydraulics file and follow a log", "Give one of them.")
        with BaseProject(self._recipe.text) as project:
            return read_log(log, project, self._recipe.start, on_bad_row, is_growing=is_growing)

    def kept_log(self, begin: float) -> Logged | None:
        """All of the log that bears on the flows from a time on."""
        return _kept(self.model.log, begin)

    def reach(self, begin: float, end: float, progress: Progress = None) -> None:
        """Hold flows between two times, and no older ones. They may still rest on rows that are due to be dropped."""
        self._run(self.model.log, begin, end, progress)

    def cover(self, begin: float, end: float, progress: Progress = None) -> None:
        """As `reach`, with flows that depend only on these times and on the log, however its rows came."""
        self._run(self.kept_log(begin), begin, end, progress)

    def follow(self, newer: Logged, begin: float, end: float, progress: Progress = None) -> None:
        """As `cover`, with more rows. If it fails, nothing has changed."""
        if not are_same(log := _kept(merged(self.model.log, newer), begin), self.kept_log(begin)):
            self._run(log, begin, end, progress)

    def _run(self, log: Logged | None, begin: float, end: float, progress: Progress) -> None:
        old = self.model
        # Up to its duration a model runs as it is written. Carrying it on may restate some of its controls.
        goes_on = bool(log) or (self._can_go_on and end > old.duration)
        is_fit = old.info.begin <= max(begin, 0) and not self._is_spent and bool(old.follower) == goes_on
        if is_fit and are_same(log, old.log):
            self._is_spent = True  # A run that fails cannot be taken up again.
            _solve(old, begin, end, progress)
        else:
            new = self._opened(log, goes_on)
            try:
                _solve(new, begin, end, progress)
            except BaseException:
                new.close()
                raise
            self.model = new
            old.close()
        self._is_spent = False
        self._notices.give(self.model, _cut(log, begin), end)
