"""Runs a task on models with perturbed demands and roughness, on any executor."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Generic, TypeVar

from epanetbtx import ModelError
from epanetbtx._internal import Logged, Model, ModelText, Perturbation, Progress, Settings, error, in_parallel, lib

Result = TypeVar("Result")


@dataclass(frozen=True)
class Ensemble:
    """All that a worker needs to build any member."""

    text: ModelText
    size: int
    spread: Perturbation
    until: float
    doubts_allowed: bool
    """Whether the model is unbalanced or disconnected as it stands, so that a member may be too."""
    log: Logged | None = None
    """Each member follows it."""
    reach: float = 0
    """What each member's run is lengthened to."""


@dataclass(frozen=True)
class Outcomes(Generic[Result]):
    results: list[Result]
    failures: list[str]


def _run_member(ensemble: Ensemble, item: tuple[int, Callable[[Model, int], Result]]) -> Outcomes[Result]:
    member, task = item
    with Model(ensemble.spread.perturbed(ensemble.text, member), log=ensemble.log, until=ensemble.reach) as model:
        try:
            model.solve(ensemble.until)
            model.track(0, ensemble.until, Settings(horizon=1))  # Refused if the hydraulics halted.
            cause = "".join(cause for _, cause in model.doubts(ensemble.until) if not ensemble.doubts_allowed)
        except ModelError as failure:
            cause = failure.message
        return Outcomes([], [f"member {member + 1}: {cause}"]) if cause else Outcomes([task(model, 1)], [])


def run(
    ensemble: Ensemble,
    task: Callable[[Model, int], Result] | Sequence[Callable[[Model, int], Result]],
    executor: Executor | None,
    progress: Progress = None,
    *,
    may_all_fail: bool = False,
) -> Outcomes[Result]:
    """Call task(model, threads), or its own of several, for each member. The results are in the members' order."""
    tasks = [task] * ensemble.size if callable(task) else task
    each = in_parallel(functools.partial(_run_member, ensemble), list(enumerate(tasks)), executor, progress)
    joined = Outcomes([x for one in each for x in one.results], [x for one in each for x in one.failures])
    if not joined.results and not may_all_fail:
        cause = f"the hydraulics failed in all {ensemble.size} members of the ensemble, as in {joined.failures[0]}"
        raise error(lib.BTX_HALTED, cause, "Lower the uncertainty, or repair the model.")
    return joined
