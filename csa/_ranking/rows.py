"""The rows of a ranking's tables. Times are hours from the start of the run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epanetbtx._internal import Column, Table, checks, timing

from .likelihood import strengths
from .posterior import Location
from .question import Question

MIDDLE_AND_RANGE = (0.5, 0.1, 0.9)


def chance(probability: float) -> str:
    """Never 0% or 100%, which no readings can justify."""
    if probability >= 0.995:
        return ">99%"
    return "<0.1%" if probability < 0.001 else f"{probability:.{int(probability < 0.0995)}%}"


def strength_text(mg_per_minute: float | None) -> str:
    if mg_per_minute is None:
        return ""
    rounded = float(f"{mg_per_minute:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"


class Candidate(NamedTuple):
    """A node that could be the source. The rest holds if it is: medians, with ranges that hold 80%."""

    node: str
    probability: float
    group: int
    """From 1. The readings cannot tell the nodes of one group apart."""
    explains: int
    """How many positive readings it accounts for."""
    start_hour: float
    earliest_hour: float
    latest_hour: float
    length_hours: float
    """Up to the last reading, if it has not stopped."""
    shortest_hours: float
    longest_hours: float
    ongoing: float
    """The probability that it was still running at the last reading."""
    mg_per_minute: float | None
    """None unless a detection limit or concentrations were given."""
    least_mg_per_minute: float | None
    most_mg_per_minute: float | None


class Candidates(Table[Candidate]):
    """The likeliest first."""

    _columns = (
        Column("node", "Node"),
        Column("probability", "Probability", ">", chance),
        Column("group", "Group", ">"),
        Column("explains", "Explains", ">"),
        Column("start_hour", "Start", ">", timing.hours_text, is_time=True),
        Column("earliest_hour", "Earliest", ">", timing.hours_text, is_time=True),
        Column("latest_hour", "Latest", ">", timing.hours_text, is_time=True),
        Column("length_hours", "Length", ">", timing.hours_text),
        Column("shortest_hours", "Shortest", ">", timing.hours_text),
        Column("longest_hours", "Longest", ">", timing.hours_text),
        Column("ongoing", "Ongoing", ">", chance),
        Column("mg_per_minute", "mg/min", ">", strength_text),
        Column("least_mg_per_minute", "Least", ">", strength_text),
        Column("most_mg_per_minute", "Most", ">", strength_text),
    )


class Group(NamedTuple):
    """Nodes that the readings cannot tell apart, and the probability that the source is one of them."""

    group: int
    nodes: tuple[str, ...]
    probability: float


class Groups(Table[Group]):
    """The likeliest first."""

    _columns = (
        Column("group", "Group", ">"),
        Column("nodes", "Nodes", "<", " ".join),
        Column("probability", "Probability", ">", chance),
    )


class Sample(NamedTuple):
    """A grab sample to take."""

    node: str
    hour: float
    bits: float
    """What it should tell about the source's node, beyond the samples before it. One bit halves a list of equals."""
    chance: float
    """Of a positive result."""


class Samples(Table[Sample]):
    """The most telling first. There are fewer than the crews when further samples would tell nothing."""

    _columns = (
        Column("node", "Sample at"),
        Column("hour", "Time", ">", timing.hours_text, is_time=True),
        Column("bits", "Bits to gain", ">", "{:.2f}".format),
        Column("chance", "Chance of a positive", ">", chance),
    )

    def _note(self) -> str:
        return "" if self else "No sample at that time would tell the candidates apart. Try another time or place."


class SuspectSensor(NamedTuple):
    """A sensor that may have failed."""

    node: str
    probability: float
    fault: str
    """Either "stuck", at positive, or "dead"."""
    since_hour: float


class SuspectSensors(Table[SuspectSensor]):
    """Those that are more likely faulty than not, the likeliest first."""

    _columns = (
        Column("node", "Sensor"),
        Column("probability", "Probability", ">", chance),
        Column("fault", "Fault"),
        Column("since_hour", "Since", ">", timing.hours_text, is_time=True),
    )


def shortlist(listed: Sequence[Candidate], level: float) -> list[str]:
    held = np.cumsum([candidate.probability for candidate in listed])
    size = np.searchsorted(held, checks.number(level, "the level", 0, 1) * held[-1:]).sum() + 1
    return [candidate.node for candidate in listed[:size]]


@dataclass(frozen=True, repr=False)
class Source:
    """One source that was found. Its candidates' probabilities sum to that of there being so many sources."""

    candidates: Candidates
    groups: Groups

    def shortlist(self, level: float = 0.95) -> list[str]:
        """The fewest nodes that hold this source with this probability, given that it exists."""
        return shortlist(self.candidates, level)

    def __repr__(self) -> str:
        return repr(self.candidates)


def candidates(
    question: Question, location: Location, probability: float, names: Sequence[str], until: float
) -> Iterator[Candidate]:
    """`probability` is that of there being such a source."""
    if not len(location.nodes):
        return
    hours = question.step / 3600
    start, length, strength = (location.draws[field].astype(int) for field in ("start", "length", "strength"))
    room = np.maximum(np.ceil(min(until, question.last) / question.step) - start, 1)
    # Each strength of the grid stands for those round it.
    grid, within_a_cell = strengths(question), (np.arange(strength.shape[1]) * math.sqrt(2)) % 1 - 0.5
    starts, lengths, masses = (
        np.quantile(values, MIDDLE_AND_RANGE, axis=1, method="nearest").T.tolist()
        for values in (
            start * hours,
            np.minimum(length, room) * hours,
            grid[strength] * (grid[1] / grid[0]) ** within_a_cell,
        )
    )
    ongoing = (length >= room).mean(axis=1)
    for row, node in enumerate(location.nodes.tolist()):
        head = names[node], float(probability * location.shares[row]), int(location.groups[row]) + 1
        mass = masses[row] if question.has_unit else [None] * 3
        yield Candidate._make(
            [*head, int(location.explains[row]), *starts[row], *lengths[row], float(ongoing[row]), *mass]
        )


def groups(listed: Sequence[Candidate]) -> Iterator[Group]:
    members: dict[int, list[Candidate]] = {}
    for candidate in listed:
        members.setdefault(candidate.group, []).append(candidate)
    for number, rows in sorted(members.items()):
        yield Group(number, tuple(row.node for row in rows), sum(row.probability for row in rows))
