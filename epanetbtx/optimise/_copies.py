"""Shares a batch of points among threads that each have their own copy of the model."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from .._base import Closing, error, lib
from .._base.threads import in_threads

WORTH_A_THREAD = 5e-4  # Seconds of work.
LONGEST_SHARE = 0.1  # Seconds, so that Ctrl-C is answered soon.

Copy = TypeVar("Copy", bound=Closing)


class Copies(Generic[Copy]):
    """They are opened as the work needs them, and last until `close`."""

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
            in_threads(lambda n, at: work(self._copies[n], slice(at, at + share)), range(0, total, share), threads)
            if total:
                self._seconds_each = max((time.perf_counter() - began) * threads / total, 1e-7)
