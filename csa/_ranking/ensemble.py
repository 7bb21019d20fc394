"""Runs a task on models with perturbed demands and roughness, on any executor."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from epanetbtx._errors import ModelError
from epanetbtx._model import Model, Progress, Settings
from epanetbtx._native import Call, error, ffi, lib
from epanetbtx._session import Session

Result = TypeVar("Result")

EN_NODECOUNT, EN_LINKCOUNT, EN_ROUGHNESS, EN_PIPE = 0, 2, 2, 1


@dataclass(frozen=True)
class Ensemble:
    """All that a worker needs to build any member."""

    content: bytes
    name: str
    size: int
    demand_uncertainty: float
    roughness_uncertainty: float
    seed: int
    until: float
    doubts_allowed: bool
    """Whether the model is unbalanced or disconnected as it stands, so that a member may be too."""


@dataclass(frozen=True)
class Outcomes(Generic[Result]):
    results: list[Result]
    failures: list[str]


def _factors(ensemble: Ensemble, member: int, stream: int, spread: float, count: int) -> list[float]:
    """Lognormal, with a median of 1. They depend on neither the ensemble's size nor the worker."""
    normal = np.random.default_rng([ensemble.seed, member, stream]).standard_normal(count)
    return list(np.exp(spread * normal).tolist())


def _scale_demands(session: Session, factors: list[float]) -> None:
    for node, factor in enumerate(factors, 1):
        if session.fetch("getnodetype", "int", "int", node) == lib.BTX_JUNCTION:
            for category in range(1, session.fetch("getnumdemands", "int", "int", node) + 1):
                demand = session.fetch("getbasedemand", "int, int", "double", node, category)
                session.run("setbasedemand", "int, int, double", node, category, demand * factor)


def _scale_roughness(session: Session, factors: list[float]) -> None:
    for link, factor in enumerate(factors, 1):
        if session.fetch("getlinktype", "int", "int", link) <= EN_PIPE:
            roughness = session.fetch("getlinkvalue", "int, int", "double", link, EN_ROUGHNESS)
            session.run("setlinkvalue", "int, int, double", link, EN_ROUGHNESS, roughness * factor)


def open_member(ensemble: Ensemble, member: int) -> Session:
    session = Session(ensemble.content, ensemble.name, solve_in_memory=True)
    nodes, links = (session.fetch("getcount", "int", "int", kind) for kind in (EN_NODECOUNT, EN_LINKCOUNT))
    if ensemble.demand_uncertainty:
        _scale_demands(session, _factors(ensemble, member, 0, ensemble.demand_uncertainty, nodes))
    if ensemble.roughness_uncertainty:
        _scale_roughness(session, _factors(ensemble, member, 1, ensemble.roughness_uncertainty, links))
    return session


def doubt(model: Model, until: float) -> str:
    """Why the flows before a time cannot be trusted, or nothing."""
    call = Call()
    with model.lock:
        code = lib.btx_model_warning(model.handle, until, call.pointer)
    return str(ffi.string(call.pointer.cause).decode(errors="replace")) if code else ""


def _run_member(ensemble: Ensemble, member: int, task: Callable[[Model, int], Result]) -> Outcomes[Result]:
    with closing(Model(open_member(ensemble, member))) as model:
        try:
            model.solve(ensemble.until)
            model.track(0, ensemble.until, Settings(horizon=1))  # Refused if the hydraulics halted.
            cause = "" if ensemble.doubts_allowed else doubt(model, ensemble.until)
        except ModelError as failure:
            cause = failure.message
        return Outcomes([], [f"member {member + 1}: {cause}"]) if cause else Outcomes([task(model, 1)], [])


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(
    ensemble: Ensemble, task: Callable[[Model, int], Result], executor: Executor | None, progress: Progress = None
) -> Outcomes[Result]:
    """Call task(model, threads) for each member. The results are in the members' order, wherever they ran."""
    if executor is not None and not isinstance(executor, Executor):
        advice = "For Dask, pass client.get_executor()."
        raise error(lib.BTX_BAD_ARGUMENT, "the executor must be a concurrent.futures.Executor", advice)
    joined: Outcomes[Result] = Outcomes([], [])
    with ExitStack() as stack:
        # Threads will do, as the work is in C, and unlike processes they need no guard in the user's script.
        pool = executor or stack.enter_context(ThreadPoolExecutor(_core_count()))
        futures = [pool.submit(_run_member, ensemble, member, task) for member in range(ensemble.size)]
        for future in futures:
            stack.callback(future.cancel)
        for done, future in enumerate(futures, 1):
            outcome = future.result()
            joined.results.extend(outcome.results)
            joined.failures.extend(outcome.failures)
            if progress:
                progress(done / len(futures))
    if not joined.results:
        cause = f"the hydraulics failed in all {ensemble.size} members of the ensemble, as in {joined.failures[0]}"
        raise error(lib.BTX_HALTED, cause, "Lower the uncertainty, or repair the model.")
    return joined
