"""Turns a ranking into an outlook, and follows its draws on the flows of their kinds of day."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping
from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model, Progress, Settings, checks, error, lib, refusal, timing

from .._ranking import ensemble
from .._ranking.findings import Findings
from .._ranking.model import DAY
from .._ranking.tracking import ensembles_of
from .draws import draw
from .outlook import Exposure, Outlook, exposure

LITRES_PER_PERSON = 200  # In a day.
FINEST_STEP, LONGEST_DAYS = 300, 14
CELLS_ALLOWED, CELLS_OF_ALL_NODES = 600, 2_000_000  # A small network may have more than the first.
FEWEST_DRAWS, MOST_DRAWS, LINKS_IN_ALL_DRAWS = 32, 240, 100_000
DRAWS_FOR_A_SET = 8


def _people(model: Model, given: Mapping[str, float] | None, until: float) -> NDArray[np.float64]:
    """From the mean demand of the day that ends with the forecast, unless they are given."""
    if given is None:
        hours = range(max(math.floor((until - DAY) / 3600), 0), max(math.floor(until / 3600), 1))
        litres = model.consumption(hours, min(3600, until)).mean(axis=1, dtype=float)
        return np.asarray(litres * DAY / min(3600, until) / LITRES_PER_PERSON)
    if not hasattr(given, "items"):
        raise refusal("the people must map node IDs to numbers")
    people = np.zeros(model.node_count)
    for name, count in given.items():
        people[model.node_index(name)] = checks.number(count, f"the people at node {name}", 0)
    return people


def _limit(ranking: Findings, given: float | str | None) -> float:
    question = ranking._study.question
    if given is None:
        return question.usual_limit
    if not question.has_unit:
        cause = "the readings do not say how strong the contamination is, so it cannot be set against a safe limit"
        raise refusal(cause, "Give the ranking a detection limit.")
    return checks.concentration(given, "the safe limit")


def _reach(model: Model, until: float) -> float:
    if not 0 < model.info.duration < until:
        return 0
    if model.hydraulics is not None:
        cause = f"the hydraulics file ends at {model.label(model.info.duration)}, before {model.label(until)}"
        raise error(lib.BTX_BAD_TIME, cause, "Ask for a shorter forecast, or save a longer run.")
    return until


def _outlook_of(ranking: Findings, ahead: timing.Duration, safe_limit: float | str | None) -> Outlook:
    """Without its people, who need the flows."""
    study, now, length = ranking._study, ranking.hour * 3600, timing.duration(ahead, "forecast")
    checks.at_most(math.ceil(length / DAY), LONGEST_DAYS, "days of forecast", "Ask for a shorter one.")
    limit, until = _limit(ranking, safe_limit), now + length
    with study.model() as model:
        count = int(np.clip(LINKS_IN_ALL_DRAWS / model.info.link_count, FEWEST_DRAWS, MOST_DRAWS))
        reach = _reach(model, until)
    draws = draw(study.question, ranking._posterior, count, now, until)
    begin = min((each.start for one in draws for each in one.injections), default=now)
    most = np.clip(CELLS_OF_ALL_NODES / len(study.node_ids), CELLS_ALLOWED, np.iinfo(np.int16).max - 2)
    step = FINEST_STEP * math.ceil((until - begin) / FINEST_STEP / most)
    until = math.ceil(until / step) * step if reach else max(math.floor(until / step) * step, step)
    cells = range(min(math.floor(begin / step), round(until / step) - 1), round(until / step))
    is_lost = ranking._posterior.unexplained > 0.5
    return Outlook(study.kept, now, until, reach and until, step, cells, limit, np.empty(0), draws, is_lost)


def _on_a_member(share: Outlook, member: int, model: Model, _threads: int) -> tuple[int, Exposure]:
    return member, exposure(model, share)


def _exposure_on_all_flows(
    ranking: Findings, outlook: Outlook, own: Model, executor: Executor | None, progress: Progress
) -> Exposure:
    """A draw takes the model's `own` flows if its day has no others, or if their hydraulics fail."""
    with ranking._study.model() as model:
        by_day = ensembles_of(model, ranking._study.question, ranking._study.ensemble)
    parts: list[Exposure] = []
    left = [each for each in outlook.draws if each.day not in by_day]
    for place, (day, members) in enumerate(by_day.items()):
        draws = [each for each in outlook.draws if each.day == day]
        size = min(members.size, math.ceil(len(draws) / DRAWS_FOR_A_SET))
        shares = [dataclasses.replace(outlook, draws=draws[member::size]) for member in range(size)]
        members = dataclasses.replace(members, size=size, until=outlook.until, reach=max(members.reach, outlook.reach))
        tasks = [functools.partial(_on_a_member, share, member) for member, share in enumerate(shares)]
        done = dict(ensemble.run(members, tasks, executor, may_all_fail=True).results)
        parts += done.values()
        left += [each for member, share in enumerate(shares) if member not in done for each in share.draws]
        if progress:
            progress((place + 1) / (len(by_day) + 1))
    parts.append(exposure(own, dataclasses.replace(outlook, draws=left)))
    joined = (np.concatenate([getattr(each, name) for each in parts]) for name in ("weights", "first", "last"))
    return Exposure(functools.reduce(np.add, (each.above for each in parts)), *joined)


def foresee(
    ranking: Findings,
    ahead: timing.Duration,
    safe_limit: float | str | None,
    people: Mapping[str, float] | None,
    executor: Executor | None,
    progress: Progress,
) -> tuple[Outlook, Exposure, NDArray[np.float32]]:
    """Also gives the litres drawn, by node and cell. A run that must be lengthened is solved once for all three."""
    outlook = _outlook_of(ranking, ahead, safe_limit)
    with outlook.solved() as model:
        model.track(0, outlook.until, Settings(horizon=1))  # Refused if the hydraulics halted.
        model.warn_of_doubts(outlook.until)
        outlook = dataclasses.replace(outlook, people=_people(model, people, outlook.until))
        found = _exposure_on_all_flows(ranking, outlook, model, executor, progress)
        return outlook, found, model.consumption(outlook.cells, outlook.step)
