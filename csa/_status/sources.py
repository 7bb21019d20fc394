"""Follows a growing file or a pipe, and gives its readings in batches."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, BinaryIO, TypeAlias, TypeVar

from epanetbtx import Error
from epanetbtx._internal import Feed, LeftOut, Measurement, OnBadRow, error, is_workbook, lib, read_series

from .._readings.baselines import Baselines
from .._readings.reader import Options, as_readings
from .._readings.readings import Readings

POLL_SECONDS = 0.2
PIECE_BYTES = 1 << 20
COMPARED_BYTES = 4096
SECONDS_TO_SAVE_A_WORKBOOK = 10

Mark: TypeAlias = tuple[int, int, int]
Meanwhile: TypeAlias = Callable[[], object] | None
"""What is done again and again while no reading comes."""
Result = TypeVar("Result")


@dataclass(frozen=True)
class Batch:
    readings: Readings
    may_repeat: bool = False
    """It comes from reading a file again from its top, so its old readings are no surprise."""
    is_unfinished: bool = False
    """It is a file's last line, which has no end yet and may still be changed."""
    head: Sequence[str] | None = None
    """The header, if the source cannot be read again."""
    baselines: dict[str, Any] | None = None
    """As they are after these readings, to be saved."""


def _batch(
    found: Sequence[Measurement], left_out: LeftOut, baselines: Baselines | None, may_repeat: bool = False, **more: Any
) -> Batch:
    if baselines is None:
        return Batch(as_readings(found), may_repeat, **more)
    kept = baselines.judge_tables([(found, left_out)]) if may_repeat else baselines.judge_arrivals(found, left_out)
    return Batch(as_readings(kept), may_repeat, baselines=baselines.as_json(), **more)


def _pause(meanwhile: Meanwhile) -> None:
    time.sleep(POLL_SECONDS)
    if meanwhile:
        meanwhile()


def waited_for(call: Callable[[], Result], meanwhile: Meanwhile) -> Result:
    """Windows cannot poll a pipe, so a thread waits for it. It is a daemon, as the pipe may never end."""
    if meanwhile is None:
        return call()
    outcome = Future[Result]()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as failure:
            outcome.set_exception(failure)

    threading.Thread(target=run, daemon=True).start()
    while not wait([outcome], POLL_SECONDS).done:
        meanwhile()
    return outcome.result()


def from_pipe(
    pipe: BinaryIO,
    name: str,
    options: Options,
    on_bad_row: OnBadRow,
    head: Sequence[str],
    meanwhile: Meanwhile = None,
    baselines: Baselines | None = None,
) -> Iterator[Batch]:
    feed = Feed(name, options, on_bad_row, head)
    try:
        while piece := waited_for(lambda: os.read(pipe.fileno(), PIECE_BYTES), meanwhile):
            if not feed.head and is_workbook(piece):
                raise error(lib.BTX_BAD_FILE, f"{name} holds a workbook", "Give the name of its file instead.")
            batch = _batch(feed.take(piece), feed.left_out, baselines, head=feed.head)
            feed.warn_of_news()
            yield batch
        yield _batch(feed.take(b"", is_last=True), feed.left_out, baselines, head=feed.head)
        if not head and (absence := feed.absence()):
            raise absence
    finally:
        feed.left_out.warn()


def mark_of(status: os.stat_result) -> Mark:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _wait_for_a_change(path: str, seen: os.stat_result, meanwhile: Meanwhile) -> os.stat_result:
    while True:
        with suppress(FileNotFoundError):  # For a moment, as when logs are rotated.
            if mark_of(now := os.stat(path)) != mark_of(seen):
                return now
        _pause(meanwhile)


def _still_ends_with(file: BinaryIO, tail: bytes) -> bool:
    file.seek(-len(tail), os.SEEK_CUR)
    return file.read(len(tail)) == tail


def _from_text(
    file: BinaryIO, path: str, feed: Feed, follow: bool, meanwhile: Meanwhile, baselines: Baselines | None
) -> Iterator[Batch]:
    """Ends when the file is replaced or rewritten."""
    is_first_pass, is_replaced, tail = True, False, b""
    while True:
        seen, held = os.fstat(file.fileno()), list[Measurement]()
        while True:
            if follow and not _still_ends_with(file, tail):
                return
            if not (piece := file.read(PIECE_BYTES)):
                break
            tail = (tail + piece)[-COMPARED_BYTES:]
            if baselines and is_first_pass:  # The earliest rows may come last.
                held += feed.take(piece)
            else:
                yield _batch(feed.take(piece), feed.left_out, baselines, is_first_pass)
        last = feed.take(b"", is_last=True) if is_replaced or not follow else []
        if held and last and last[0].seconds < max(each.seconds for each in held):
            held, last = held + last, []
        if held:
            yield _batch(held, feed.left_out, baselines, may_repeat=True)
        if is_replaced or not follow:
            yield _batch(last, feed.left_out, baselines, is_first_pass, is_unfinished=not is_replaced)
            if not follow and (absence := feed.absence()):
                raise absence
            return
        feed.warn_of_news()
        now, is_first_pass = _wait_for_a_change(path, seen, meanwhile), False
        is_replaced = now.st_ino != seen.st_ino  # What was still written to the old one is read first.
        if not tail or (not is_replaced and now.st_size == seen.st_size):
            return


def _from_workbook(
    path: str, options: Options, on_bad_row: OnBadRow, follow: bool, meanwhile: Meanwhile, baselines: Baselines | None
) -> Iterator[Batch]:
    """One that cannot be read may be in the middle of being saved."""
    while True:
        seen = os.stat(path)
        try:
            found, left_out = read_series(path, options, on_bad_row)
        except Error:
            if not follow or not 0 <= time.time() - seen.st_mtime < SECONDS_TO_SAVE_A_WORKBOOK:
                raise
            _pause(meanwhile)
            continue
        batch = _batch(found, left_out, baselines, may_repeat=True)
        left_out.warn()
        yield batch
        if not follow:
            return
        _wait_for_a_change(path, seen, meanwhile)


def from_file(
    path: str,
    options: Options,
    on_bad_row: OnBadRow,
    *,
    follow: bool,
    meanwhile: Meanwhile = None,
    baselines: Baselines | None = None,
) -> Iterator[Batch]:
    """Starts again from the top whenever the file is not simply longer. A monitor counts a repeat once."""
    while True:
        with open(path, "rb", buffering=0) as file:
            if is_workbook(file.read(4)):
                break
            file.seek(0)
            feed = Feed(path, options, on_bad_row)
            try:
                yield from _from_text(file, path, feed, follow, meanwhile, baselines)
            finally:
                feed.left_out.warn()
        if not follow:
            return
        while not os.path.exists(path):
            _pause(meanwhile)
    yield from _from_workbook(path, options, on_bad_row, follow, meanwhile, baselines)
