"""Timing, memory and tables."""

from __future__ import annotations

import contextlib
import multiprocessing
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

from epanetbtx._base.words import text_table

Result = TypeVar("Result")


@contextlib.contextmanager
def scratch() -> Iterator[None]:
    """Work in an empty folder, without the warnings about initial water and hydraulics."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The shortest of several runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_megabytes() -> float:
    """The most that this process has held. Unlike getrusage's, Linux's own figure starts afresh in a child."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def in_new_process(work: Callable[..., Result], *arguments: object) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def show(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(text_table(header, rows, "<" + ">" * (len(header) - 1)), end="\n\n")
