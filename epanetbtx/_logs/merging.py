"""Joins a log to a newer one, and drops its old rows. The two may be done in any order, and give the same log."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .logged import Logged, Series

KEPT_BEFORE_A_CUT = 16
"""The last gives the state of a series that is logged only on change, and the others show that it is one."""


def _joined(older: Series, newer: Series) -> Series:
    seconds, first = np.unique(np.concatenate([newer.seconds, older.seconds]), return_index=True)
    return replace(newer, seconds=seconds, values=np.concatenate([newer.values, older.values])[first])


def merged(*logs: Logged | None) -> Logged | None:
    """At the same time, the value of a later log wins. The series come in order of name, or there is no log."""
    name, found = "", dict[tuple[str, str], Series]()
    for log in filter(None, logs):
        for series in log.series:
            name, key = log.name, (series.element, series.quantity)
            found[key] = _joined(found[key], series) if key in found else series
    return Logged(name, tuple(found[key] for key in sorted(found))) if found else None


def since(log: Logged, cut: float) -> Logged:
    """The rows from a time on, and the last few of each series before it."""

    def rest(series: Series) -> Series:
        first = max(int(np.searchsorted(series.seconds, cut)) - KEPT_BEFORE_A_CUT, 0)
        return replace(series, seconds=series.seconds[first:].copy(), values=series.values[first:].copy())

    return replace(log, series=tuple(map(rest, log.series)))


def are_same(one: Logged | None, other: Logged | None) -> bool:
    """Whatever their names."""
    if one is other or one is None or other is None:
        return one is other
    return len(one.series) == len(other.series) and all(
        a.name == b.name and np.array_equal(a.seconds, b.seconds) and np.array_equal(a.values, b.values)
        for a, b in zip(one.series, other.series, strict=True)
    )
