"""Booster dosing: the least chlorine that keeps nodes within limits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from epanetbtx.toolkit import Project

from .._base import ModelError, Progress, StrPath, checks, error, lib, refusal, timing, units, warn, words
from .._base.lazy import pd, sparse
from .._epanet import ModelSource, ModelText, demands_of, every
from .._epanet import codes as en
from .._epanet.text import Words, id_of, without, word
from .._tracking.impact import Impact
from .._tracking.network import Network, borrowed, model_of
from .._tracking.quality import KIND_NAMES, Quality
from ._least_dose import largest_doses, least_doses
from ._problem import Floats

MINUTES_IN_A_DAY = 1440
NOTICED_INITIAL_WATER = 0.1
NEARLY_ZERO = 1e-30  # In EPANET, a reservoir whose source is exactly 0 keeps its last quality.
MOST_SAMPLES, MOST_TIMES = 5_000_000, 100_000


@dataclass(frozen=True, eq=False)
class Dosing:
    """The doses that take the least chlorine, and what they give."""

    kg_per_day: float
    unreachable: list[str]
    """The nodes that no booster can keep up to the minimum. Only the maximum holds there."""
    doses: pd.DataFrame = field(repr=False)
    """In mg/min, with a column for each booster and a row for each step of the cycle, by its first hour."""
    concentrations: pd.DataFrame = field(repr=False)
    """In the model's unit, with a column for each node and a row for each hour that was checked."""
    _text: ModelText = field(repr=False)

    def save(self, path: StrPath) -> None:
        """Write the model with each booster as a MASS source and a pattern, for EPANET to run."""
        self._text.save(path)


@dataclass(frozen=True)
class _Cycle:
    """Doses change with the model's patterns, so that EPANET can run them. Times are seconds."""

    length: int
    step: int
    pattern_step: int
    pattern_start: int

    @property
    def count(self) -> int:
        return self.length // self.step

    def dose_at(self, times: Floats) -> NDArray[np.intp]:
        return np.asarray((np.rint(times) + self.pattern_start) // self.step % self.count, np.intp)

    def first_hours(self) -> Floats:
        return (np.arange(self.count) * self.step - self.pattern_start) % self.length / 3600


def dose_boosters(
    model: ModelSource,
    boosters: str | Iterable[str],
    *,
    minimum: float,
    maximum: float,
    nodes: str | Iterable[str] | None = None,
    cycle: timing.Duration = "24h",
    step: timing.Duration | None = None,
    every: timing.Duration = "5min",
    progress: Progress = None,
) -> Dosing:
    """The least chlorine to inject at `boosters` that keeps `nodes` from `minimum` to `maximum`.

    Each dose holds for a `step`, and they repeat each `cycle`. The limits are checked `every` so often in the run's
    last cycle, by default at all junctions with a demand. A booster replaces its node's own source. The limits are in
    the model's unit of concentration.
    """
    boosters, minimum = checks.ids(boosters, "boosters"), checks.number(minimum, "minimum", 0)
    maximum, text = checks.number(maximum, "maximum", minimum), ModelText.of(model)
    with Project(text) as project, borrowed(model, text) as network:
        nodes = _consumers(project) if nodes is None else checks.ids(nodes, "nodes")
        outputs = list(dict.fromkeys(nodes + boosters))
        schedule = _cycle(project, cycle, step, is_steady=not network.hours)
        hours = _checked_hours(network, schedule, timing.duration(every, "time between checks"), len(outputs))
        quality = Quality(model_of(network))
        impact = _impact(network, quality, boosters, outputs, hours, schedule, progress)
        background, effects = _split(impact, quality, len(boosters), schedule)

        row_nodes = np.repeat(np.array(outputs, object), len(hours))
        if (too_high := background > maximum * (1 + 1e-6)).any():
            cause = f"with no booster at all, {_named(row_nodes[too_high])} would reach {background.max():.3g}"
            raise ModelError(lib.BTX_BAD_ARGUMENT, f"{cause}, over the maximum. Make their source a booster too.")
        room = np.maximum(maximum - background, 0)
        needed = np.where(np.arange(len(room)) < len(nodes) * len(hours), minimum - background, -np.inf)
        is_beyond = (effects @ largest_doses(effects, room) < needed - 1e-6 * minimum).reshape(len(outputs), -1).any(1)
        needed[is_beyond.repeat(len(hours))] = -np.inf
        doses, short = least_doses(effects, needed, room)
        if len(short):
            cause = f"no doses keep {_named(row_nodes[short])} up to {minimum:g} without passing {maximum:g} somewhere"
            raise ModelError(lib.BTX_BAD_ARGUMENT, f"{cause}. Add a booster nearer to them, or widen the limits.")

        unreachable = list(itertools.compress(outputs, is_beyond))
        initial = impact.matrix[:, len(impact.inputs) * len(impact.step_hours) :].sum(axis=1)
        if unreachable:
            cause = f"no booster can keep {words.some_of(unreachable)} up to {minimum:g}, so the doses leave them out"
            advice = "Add a booster upstream of them."
            if initial[is_beyond.repeat(len(hours))].max() > NOTICED_INITIAL_WATER:
                advice = "The run's initial water still reaches them, so first lengthen the model's duration."
            warn(lib.BTX_NOT_AN_INPUT, cause, advice)
        _warn_of_initial_water(initial * np.isfinite(needed), row_nodes)
        by_booster = dict(zip(boosters, doses.reshape(len(boosters), -1), strict=True))
        dosed = _dosed_text(text, project, quality, by_booster, schedule)
        milligrams = _milligrams_in_a_unit(project, quality)

    levels = (background + effects @ doses).reshape(len(outputs), -1)[: len(nodes)]
    return Dosing(
        float(doses.sum()) * milligrams / schedule.count * MINUTES_IN_A_DAY * 1e-6,
        unreachable,
        pd.DataFrame(by_booster, pd.Index(schedule.first_hours(), name="hour")).sort_index() * milligrams,
        pd.DataFrame(levels.T, pd.Index(hours, name="hour"), pd.Index(nodes, name="node")),
        dosed,
    )


def _milligrams_in_a_unit(project: Project, quality: Quality) -> float:
    """EPANET's unit of mass is that in a litre of its unit of concentration."""
    if project.getqualtype()[0] != en.EN_CHEM:
        return 1.0
    if (unit := units.unit_in(quality.units)) and (milligrams := units.milligrams_per_litre(unit)):
        return milligrams
    cause = f'the model\'s unit of concentration, "{quality.units}", is taken as mg/L for the doses and their total'
    warn(lib.BTX_BAD_ARGUMENT, cause, "Name mg/L or ug/L in its Quality option.")
    return 1.0


def _named(nodes: Iterable[str]) -> str:
    return words.some_of(list(dict.fromkeys(nodes)))


def _consumers(project: Project) -> list[str]:
    junctions = range(1, project.getcount(en.EN_NODECOUNT) - project.getcount(en.EN_TANKCOUNT) + 1)
    if not (found := [project.getnodeid(node) for node in junctions if max(demands_of(project, node), default=0) > 0]):
        raise refusal("no junction has a demand", "Name the nodes to keep within limits.")
    return found


def _cycle(project: Project, cycle: timing.Duration, step: timing.Duration | None, *, is_steady: bool) -> _Cycle:
    length, pattern_step = timing.duration(cycle, "cycle"), project.gettimeparam(en.EN_PATTERNSTEP)
    if step is not None:
        seconds = timing.duration(step, "step")
    else:
        seconds = length if is_steady else math.lcm(3600, pattern_step)
    if seconds % pattern_step or length % seconds:
        cause = f"the step of {timing.label(seconds)} must divide the cycle of {timing.label(length)}"
        raise refusal(f"{cause}, and be a multiple of the model's pattern step of {timing.label(pattern_step)}")
    return _Cycle(int(length), int(seconds), pattern_step, project.gettimeparam(en.EN_PATTERNSTART))


def _checked_hours(network: Network, schedule: _Cycle, every: float, node_count: int) -> Floats:
    end = round(network.hours * 3600) or schedule.length
    if end < schedule.length:
        cause = f"the run of {timing.label(end)} is shorter than the cycle of {timing.label(schedule.length)}"
        raise refusal(cause, "Lengthen the model's duration, to several cycles if it has tanks.")
    count = math.ceil(schedule.length / every)
    if count * node_count > MOST_SAMPLES:
        cause = f"{node_count} nodes at {count} times is past the limit of {MOST_SAMPLES} checks"
        raise error(lib.BTX_TOO_LARGE, cause, "Check fewer nodes, or less often.")
    checks.at_most(count, MOST_TIMES, "checks in a cycle", "Check less often.")
    if not network.hours and schedule.count == 1:
        count = 1  # Under steady flow and a steady dose, all times are alike.
    return (end - every * np.arange(count)[::-1]) / 3600


def _impact(
    network: Network,
    quality: Quality,
    boosters: list[str],
    outputs: list[str],
    hours: Floats,
    schedule: _Cycle,
    progress: Progress,
) -> Impact:
    """The boosters' columns come first, then those of the model's own sources and initial quality."""
    step, inputs = math.gcd(quality.step, schedule.step, schedule.pattern_start), dict.fromkeys(boosters, "mass")
    sources = {} if quality.other_analysis else quality.sources
    own = {model_of(network).node_ids[node]: KIND_NAMES[source.kind] for node, source in sources.items()}
    own = {node: kind for node, kind in own.items() if node not in inputs}
    if set_points := [node for node, kind in own.items() if kind == "setpoint"]:
        times = np.arange(hours[-1], 0, -0.25)
        arrivals = network.impact(set_points, times, inputs=inputs, step=step / 3600).matrix
        if reached := [set_points[row // len(times)] for row in np.flatnonzero(arrivals.sum(axis=1))]:
            cause = f"dosed water reaches the set point at {_named(reached)}, whose effect is not linear"
            raise error(lib.BTX_NOT_LINEAR, cause, "Make that node a booster too, or change its source's type.")
    return network.impact(outputs, hours, inputs=inputs | own, step=step / 3600, initial=True, progress=progress)


def _split(impact: Impact, quality: Quality, booster_count: int, schedule: _Cycle) -> tuple[Floats, sparse.csr_array]:
    """The concentrations with no doses, and what a unit of each dose of the cycle adds to them."""
    doses = (
        schedule.count * np.arange(booster_count)[:, np.newaxis] + schedule.dose_at(impact.step_hours * 3600)
    ).ravel()
    shape = impact.matrix.shape[1], booster_count * schedule.count
    repeats = sparse.csr_array((np.ones(len(doses)), (np.arange(len(doses)), doses)), shape=shape)
    strengths = np.zeros(shape[0]) if quality.other_analysis else impact.strengths
    strengths[: len(doses)] = 0
    return impact.matrix @ strengths, impact.matrix @ repeats


def _warn_of_initial_water(weights: Floats, row_nodes: NDArray[np.object_]) -> None:
    if weights.max() > NOTICED_INITIAL_WATER:
        cause = f"the doses depend on the initial quality, as {weights.max():.0%} of it is still felt at"
        warn(lib.BTX_INITIAL_WATER, f"{cause} {row_nodes[weights.argmax()]}", "Lengthen the model's duration.")


def _dosed_text(
    text: ModelText, project: Project, quality: Quality, doses: dict[str, Floats], schedule: _Cycle
) -> ModelText:
    taken = {project.getpatternid(pattern).lower() for pattern in every(project, en.EN_PATCOUNT)}
    names = (f"Booster{count}".encode() for count in itertools.count(1) if f"booster{count}" not in taken)
    patterns, sources = [], []
    for (booster, cycle), name in zip(doses.items(), names, strict=False):
        values = [word(dose or NEARLY_ZERO) for dose in cycle.repeat(schedule.step // schedule.pattern_step)]
        patterns += [b" ".join([name, *values[at : at + 6]]) for at in range(0, len(values), 6)]
        sources.append(b" ".join([text.spelling(booster), b"MASS 1", name]))

    def stays(words: Words) -> Words:
        return [] if quality.other_analysis or id_of(words) in doses else words

    if project.getqualtype()[0] != en.EN_CHEM:
        text = text.edited("OPTIONS", without(b"QUAL"), [b"Quality Chlorine mg/L"])
    if quality.other_analysis:
        text = text.edited("QUALITY", lambda _: [])
    return text.edited("PATTERNS", add=patterns).edited("SOURCES", stays, sources)
