"""Leaves out of a log what cannot be true. Where a value may be true, it stays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._base import lib, warn, words
from .._epanet import BaseProject, en
from .bounds import Bounds
from .frozen import FROZEN, frozen
from .impossible import IMPOSSIBLE, NOT_A_LEVEL, impossible
from .logged import Logged, Omission, Quantity, Series
from .spacing import longest_usual_spacing
from .spikes import SPIKE, spikes
from .stretches import Mask, covered, stretches, usual_most

__all__ = ["longest_usual_spacing", "screened", "warn_of"]

GAP, CONTRADICTED = "gap", "contradicted"
LEAST_CONTRADICTIONS = 3
MOST_NAMED = 3
_COUNTED_AS = {
    GAP: "gap",
    IMPOSSIBLE: "impossible value",
    NOT_A_LEVEL: "impossible level",
    SPIKE: "spiked value",
    FROZEN: "frozen value",
    CONTRADICTED: "contradicted value",
}


def _omission(series: Series, reason: str, first: float, last: float, count: int) -> Omission:
    return Omission(series.element, series.quantity, reason, float(first), float(last), int(count))


def _gaps(series: Series) -> Iterator[Omission]:
    seconds = series.seconds
    for at in np.flatnonzero(np.diff(seconds) > longest_usual_spacing(series)):
        yield _omission(series, GAP, seconds[at], seconds[at + 1], 0)


def _without(series: Series, wrong: Mask) -> Series:
    return replace(series, seconds=series.seconds[~wrong], values=series.values[~wrong]) if wrong.any() else series


def _omissions(series: Series, reason: str, wrong: Mask) -> Iterator[Omission]:
    for begin, end in zip(*stretches(wrong), strict=True):
        yield _omission(series, reason, series.seconds[begin], series.seconds[end - 1], end - begin)


def _stuck_through(flow: Series, is_closed: Mask) -> Mask:
    """The repeats of a flow that otherwise always moves, and that kept one value while its link closed."""
    steps = np.diff(flow.values)
    firsts, lasts = stretches(steps == 0)
    closed = np.cumsum(is_closed)
    is_stuck = ~is_closed[firsts] & (closed[lasts] - closed[firsts] >= LEAST_CONTRADICTIONS)
    stuck = covered(len(flow.values), firsts[is_stuck] + 1, lasts[is_stuck] + 1)
    others = steps[~stuck[1:] & (flow.values[1:] != 0)]
    return stuck & (np.count_nonzero(others) > 0.9 * len(others))


def _reconciled(status: Series, flow: Series, bounds: Bounds) -> tuple[Series, Series, list[Omission]]:
    """A flow through a closed link is believed, unless it has stuck.

    Of a running pump with no flow, neither is. A valve may be idle.
    """
    sizes, held = np.abs(flow.values), np.searchsorted(status.seconds, flow.seconds, "right") - 1
    is_known = (held >= 0) & (flow.seconds - status.seconds[held] <= longest_usual_spacing(status))
    high, is_open = usual_most(sizes, 0.02), status.values[held] == 1
    noise = usual_most(np.abs(np.diff(flow.values)), 0.5)
    flows = is_known & ~is_open & (sizes > max(0.1 * high, 4 * noise, bounds.litre_a_second))
    stands = is_known & is_open & (sizes == 0) & (bounds.link_type(flow) == en.EN_PUMP)
    wrong_status, wrong_flow = np.zeros(len(status.values), bool), _stuck_through(flow, flows)
    found = list(_omissions(flow, FROZEN, wrong_flow))
    for mask in (flows & ~wrong_flow, stands):
        begins, ends = stretches(mask)
        is_long = ends - begins >= LEAST_CONTRADICTIONS
        for begin, end in zip(begins[is_long], ends[is_long], strict=True):
            # A status that the flow before bore out stays.
            wrong_status[held[begin - 1] + 1 if begin else held[0] : held[end - 1] + 1] = True
            wrong_flow[begin:end] = mask is stands
            for series in (status, flow) if mask is stands else (status,):
                found.append(_omission(series, CONTRADICTED, flow.seconds[begin], flow.seconds[end - 1], end - begin))
    return _without(status, wrong_status), _without(flow, wrong_flow), found


def screened(log: Logged, project: BaseProject) -> tuple[Logged, list[Omission]]:
    """What remains, and what was left out, in order of time."""
    bounds, kept, found = Bounds(project), dict[str, Series](), list[Omission]()
    for series in log.series:
        found += _gaps(series)
        wrong = np.zeros(len(series.values), bool)
        for reason, mask in impossible(series, bounds):
            found += _omissions(series, reason, mask)
            wrong |= mask
        series = _without(series, wrong)
        found += _omissions(series, SPIKE, wrong := spikes(series, bounds))
        kept[series.name] = _without(series, wrong)
    for name, series in kept.items():
        found += _omissions(series, FROZEN, wrong := frozen(series, kept, bounds))
        kept[name] = _without(series, wrong)
    for name, status in kept.items():
        flow = kept.get(f"{status.element} {Quantity.FLOW}")
        if status.quantity is Quantity.STATUS and flow and len(status.values) and len(flow.values):
            kept[name], kept[flow.name], more = _reconciled(status, flow, bounds)
            found += more
    remaining = tuple(series for series in kept.values() if len(series.values))
    return Logged(log.name, remaining), sorted(found, key=lambda omission: omission.first)


def warn_of(omissions: Sequence[Omission], name: str, label: Callable[[float], str]) -> None:
    """One warning, if there is anything to tell. `label` writes a time."""
    if not omissions:
        return
    counts, first_of = Counter[str](), dict[str, Omission]()
    for each in omissions:
        counts[each.reason] += each.count or 1
        first_of.setdefault(each.reason, each)
    named = list(dict.fromkeys([*first_of.values(), *omissions[:MOST_NAMED]]))[: max(MOST_NAMED, len(first_of))]

    def described(each: Omission) -> str:
        when = f"at {label(each.first)}" if each.first == each.last else f"{label(each.first)} to {label(each.last)}"
        return f"{each.element} {each.quantity}, {when} ({each.reason})"

    totals = ", ".join(words.count(number, _COUNTED_AS.get(reason, reason)) for reason, number in counts.items())
    more = f"; and {len(omissions) - len(named):,} more" * (len(omissions) > len(named))
    advice = "Check those instruments."
    if tanks := list(dict.fromkeys(each.element for each in omissions if each.reason == NOT_A_LEVEL)):
        advice = (
            f"Most levels of {words.some(tanks, 'and')} do not fit the tank: they may be heads, or in another unit."
        )
    warn(
        lib.BTX_BAD_FILE, f"Not followed in {name}: {totals}. They are {'; '.join(map(described, named))}{more}", advice
    )
