"""Shares work among threads. They last for one batch, so a forked child has none to miss."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from .checks import whole_number
from .native import refusal
from .progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")

LARGEST_COUNT, MOST_THREADS = 2**31 - 1, 256


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The user's `threads`, checked. 0 means one for each core. It is an upper bound, so fewer will do."""
    count = whole_number(int(threads) if isinstance(threads, bool) else threads or 0, "threads", 0, LARGEST_COUNT)
    return min(count, MOST_THREADS)


def in_threads(
    work: Callable[[int, Item], Result], items: Sequence[Item], count: int, progress: Progress = None
) -> list[Result]:
    """Call work(thread, item) for each item, on `count` threads that count from 0. The caller's is the first."""
    waiting, results, failures = iter(range(len(items))), dict[int, Result](), list[BaseException]()

    def take_items(thread: int) -> None:
        try:
            while not failures and (place := next(waiting, None)) is not None:
                results[place] = work(thread, items[place])
                if progress and not thread and len(results) < len(items):
                    progress(len(results) / len(items))
        except BaseException as failure:
            failures.append(failure)

    threads = [threading.Thread(target=take_items, args=(thread,)) for thread in range(1, min(count, len(items)))]
    try:
        for thread in threads:
            thread.start()
        take_items(0)
    except BaseException as failure:
        failures.append(failure)
    # A model must not be closed while a thread is inside it, so even Ctrl-C waits.
    for thread in threads:
        while thread.is_alive():
            try:
                thread.join()
            except KeyboardInterrupt as interruption:
                failures.append(interruption)
    if failures:
        raise failures[0]
    if progress:
        progress(1.0)
    return [results[place] for place in range(len(items))]


def in_parallel(
    task: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None, progress: Progress = None
) -> list[Result]:
    """The same on the user's executor, or else on a thread for each core."""
    if executor is None:  # Threads will do, as the work is in C, and they need no guard in the user's script.
        return in_threads(lambda _, item: task(item), items, core_count(), progress)
    if not isinstance(executor, Executor):
        raise refusal("the executor must be a concurrent.futures.Executor", "For Dask, pass client.get_executor().")
    futures = [executor.submit(task, item) for item in items]
    try:
        return in_threads(lambda _, future: future.result(), futures, 1, progress)
    finally:
        for future in futures:
            future.cancel()
