"""Progress is told to a function, as the fraction done."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

Progress: TypeAlias = Callable[[float], object] | None

SECONDS_BEFORE_BAR = 1.0


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the fraction done. Long work shows a bar, if standard error is a terminal."""
    bar: Any = None
    is_watched, began = sys.stderr is not None and sys.stderr.isatty(), time.monotonic()

    def report(done: float) -> None:
        nonlocal bar
        if bar is None and is_watched and time.monotonic() - began >= SECONDS_BEFORE_BAR:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            bar = tqdm(desc=description, total=1.0, initial=min(done, 1.0), leave=False, bar_format=layout)
        if bar is not None:
            bar.update(min(done, 1.0) - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
