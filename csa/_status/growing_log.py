"""Keeps a monitor in step with a log's file, which is read whole each time that it changes."""

from __future__ import annotations

import os
import re
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from epanetbtx import Error, Log
from epanetbtx._internal import LONGEST_RUN, Logged, Progress, error, is_workbook, lib, warn

from .monitor import Monitor
from .sources import SECONDS_TO_SAVE_A_WORKBOOK, Mark, mark_of

_PLACE = re.compile(r"\b(line|row) \d+")
_COUNT = re.compile(r"(?<=[:;] )[\d,]+(?= )")


def _gist(warning: str) -> str:
    """Stays the same while rows move up the file, and until a count of them has doubled."""
    return _COUNT.sub(lambda count: str(int(count[0].replace(",", "")).bit_length()), _PLACE.sub("", warning))


def _ends(path: str) -> tuple[bytes, bytes]:
    with open(path, "rb") as file:
        first = file.read(4)
        file.seek(-len(first), os.SEEK_END)
        return first, file.read()


class GrowingLog:
    """With `once`, the file is taken as complete."""

    def __init__(self, monitor: Monitor, log: Log, skip: Callable[[Error], object], *, once: bool) -> None:
        self._monitor, self._log, self._path, self._skip, self._once = monitor, log, str(log.source), skip, once
        self._seen: Mark | None = None
        self._has_followed = False
        self._warned, self._named, self._wrong_before = set[str](), set[str](), Counter[str]()

    @contextmanager
    def _warning_once(self) -> Iterator[None]:
        """As each reading of the file finds again what the last one found."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
        for each in caught:
            if (gist := _gist(str(each.message))) not in self._warned:
                self._warned.add(gist)
                warnings.warn(each.message, stacklevel=1)

    def _name_once(self, wrong_rows: list[Error]) -> None:
        """A row keeps its line in a file that grows, and only its fault in one that holds the latest hours."""
        counts = Counter[str]()
        for failure in wrong_rows:
            counts[fault := _PLACE.sub("", failure.message)] += 1
            if counts[fault] > self._wrong_before[fault] and failure.message not in self._named:
                self._named.add(failure.message)
                self._skip(failure)
        self._wrong_before = counts

    def _within_the_run(self, log: Logged, on_bad_row: Callable[[Error], object]) -> Logged:
        """Else one mistyped year would keep every later row out."""
        for late in sorted({each for series in log.series for each in series.seconds[series.seconds > LONGEST_RUN]}):
            cause = f"{log.name}: hour {late / 3600:g} is past the end of any run"
            on_bad_row(error(lib.BTX_BAD_TIME, cause, "Check the time and its unit."))
        counts = ((each, int((each.seconds <= LONGEST_RUN).sum())) for each in log.series)
        kept = (replace(each, seconds=each.seconds[:n], values=each.values[:n]) for each, n in counts if n)
        return replace(log, series=tuple(kept))

    def _read(self) -> Logged:
        wrong_rows: list[Error] = []
        is_growing = not self._once or _ends(self._path)[1].rstrip(b"\0")[-1:] in b"\r\n"
        with self._warning_once():
            log = self._monitor._flows.read(self._log, wrong_rows.append, is_growing=is_growing)
            if not log.series and not self._monitor._flows.model.log:
                cause = f"So far, {self._path} has no values from the start of the run on"
                warn(lib.BTX_BAD_FILE, cause, "Until it has, the flows are the model's own.")
        log = self._within_the_run(log, wrong_rows.append)
        self._name_once(wrong_rows)
        return log

    def _is_being_saved(self, failure: Error) -> bool:
        """A workbook is then broken, and any file may be locked or missing."""
        try:
            is_fresh = 0 <= time.time() - os.path.getmtime(self._path) < SECONDS_TO_SAVE_A_WORKBOOK
            return is_fresh and (isinstance(failure, OSError) or is_workbook(_ends(self._path)[0]))
        except OSError:
            return True

    def update(self, progress: Progress = None) -> bool:
        """Whether the monitor has new flows. A log that fails from the first ends the watch, and a later one warns."""
        try:
            mark = mark_of(os.stat(self._path))
        except OSError:  # For a moment, as when logs are rotated.
            return False
        if mark == self._seen or (self._once and self._seen):
            return False
        before = self._monitor._flows.model
        try:
            self._monitor._follow(self._read(), progress)
        except Error as failure:
            if not self._once and self._is_being_saved(failure):
                return False
            if not self._has_followed:
                raise
            with self._warning_once():
                warn(failure.code, failure.message, "The watch goes on with the rows that it has.")
        self._seen, self._has_followed = mark, True
        return self._monitor._flows.model is not before
