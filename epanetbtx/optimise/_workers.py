"""Shares a batch among threads that each have their own copy of the model."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from .._native import error, lib

WORTH_A_THREAD = 5e-4  # Seconds of work.
LONGEST_SHARE = 0.1  # Seconds, so that Ctrl-C is answered soon.


class Closable(Protocol):
    def close(self) -> None: ...


Copy = TypeVar("Copy", bound=Closable)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Generic[Copy]):
    """The threads last for one batch, so a forked child has none to miss. The copies last until `close`."""

    def __init__(self, open_copy: Callable[[], Copy], count: int) -> None:
        self._open_copy, self._count = open_copy, count
        self._copies: list[Copy] = []
        self._lock = threading.RLock()
        self._closed = False
        self._seconds_each = LONGEST_SHARE

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._open_copy, self._count)

    def open(self, copies: int = 1) -> None:
        while len(self._copies) < copies:
            self._copies.append(self._open_copy())

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._copies:
                self._copies.pop().close()

    def run(self, work: Callable[[Copy, slice], None], total: int) -> None:
        """Have `work` do every item from 0 up to `total`, a slice at a time."""
        with self._lock:
            if self._closed:
                raise error(lib.BTX_OUT_OF_ORDER, "The problem is closed", "Make it again.")
            threads = max(1, min(self._count, total, int(total * self._seconds_each / WORTH_A_THREAD)))
            self.open(threads)
            share = max(1, min(math.ceil(total / threads), int(LONGEST_SHARE / self._seconds_each)))
            began = time.perf_counter()
            _share_out(work, self._copies[:threads], [slice(at, at + share) for at in range(0, total, share)])
            if total:
                self._seconds_each = max((time.perf_counter() - began) * threads / total, 1e-7)


def _share_out(work: Callable[[Copy, slice], None], copies: list[Copy], shares: list[slice]) -> None:
    waiting, failures = iter(shares), list[BaseException]()

    def take_shares(copy: Copy) -> None:
        try:
            while not failures and (share := next(waiting, None)):
                work(copy, share)
        except BaseException as failure:
            failures.append(failure)

    threads = [threading.Thread(target=take_shares, args=(copy,)) for copy in copies[1:]]
    try:
        for thread in threads:
            thread.start()
        take_shares(copies[0])
    except BaseException as failure:
        failures.append(failure)
    # A copy must not be closed while a thread is inside it, so even Ctrl-C waits.
    for thread in threads:
        while thread.is_alive():
            try:
                thread.join()
            except KeyboardInterrupt as interruption:
                failures.append(interruption)
    if failures:
        raise failures[0]
