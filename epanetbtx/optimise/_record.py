"""The record of a search: its best point, its log, and when to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from .._base import Progress, error
from .._base.lazy import graph_objects, pd
from .._epanet.failures import CANNOT_SOLVE
from ._problem import WORST, Floats, Outcomes, Problem

Callback: TypeAlias = Callable[[dict[str, Any]], object]


@dataclass(frozen=True, eq=False)
class Result:
    """The best feasible point that was seen or, if none was, the one that came nearest."""

    values: dict[str, Any]
    x: Floats = field(repr=False)
    objective: float
    violation: float
    evaluations: int
    stopped_by: str
    """One of "converged", "generations", "patience", "target", "time_limit" and "callback"."""
    log: pd.DataFrame = field(repr=False)
    """A row for each generation."""

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    def plot(self) -> graph_objects.Figure:
        """The best objective by generation, as a Plotly figure."""
        figure = graph_objects.Figure(layout={"template": "simple_white", "title": "Convergence", "showlegend": True})
        figure.update_layout(xaxis_title="Generation", yaxis_title="Objective", hovermode="x unified")
        is_feasible = self.log["violation"] == 0
        for name, rows, dash in (("Nearest to feasible", ~is_feasible, "dot"), ("Best feasible", is_feasible, "solid")):
            if rows.any():
                best, line = self.log["best"][rows], {"shape": "hv", "dash": dash}
                figure.add_scatter(x=list(best.index), y=list(best), name=name, mode="lines", line=line)
        return figure


@dataclass(frozen=True)
class Limits:
    generations: int
    patience: float
    target: float
    seconds: float


class Stop(Exception):
    """Ends a search from within any optimiser."""


class Record:
    """Every optimiser evaluates through this, so they all log and stop alike."""

    def __init__(self, problem: Problem, limits: Limits, callback: Callback, show: Progress) -> None:
        self.problem, self.limits = problem, limits
        self._callback, self._show = callback, show
        self._began = time.perf_counter()
        self._rows: list[dict[str, Any]] = []
        self._evaluations = self._improved_at = 0
        self.best_point = problem._low
        self.best = (math.inf, math.inf)  # The violation, then the objective.

    def generation(self, stage: str, points: Floats) -> Outcomes:
        """Evaluate points that `Problem._points` has checked, and log them. Raises Stop when the search is over."""
        nothing = Outcomes(np.empty(0), np.empty((0, 0)), np.empty(0))
        outcomes = self.problem._evaluate(points) if len(points) else nothing
        self._evaluations += len(points)
        self._keep_best(points, outcomes)
        scores = outcomes.scores(self.problem.penalty)
        scores = scores[scores < WORST]
        row = {
            "generation": len(self._rows) + 1,
            "stage": stage,
            "evaluations": self._evaluations,
            "best": self.best[1],
            "violation": self.best[0],
            "mean_score": float(scores.mean()) if len(scores) else math.nan,
            "feasible_points": int(np.count_nonzero(outcomes.violations == 0)),
            "seconds": time.perf_counter() - self._began,
        }
        self._rows.append(row)
        soonest_end = min(self.limits.generations, self._improved_at + self.limits.patience)
        if self._show:
            elapsed = time.perf_counter() - self._began
            self._show(min(max(len(self._rows) / soonest_end, elapsed / self.limits.seconds), 1.0))
        reasons = {
            "callback": self._callback(dict(row)),
            "target": self.best[0] == 0 and self.best[1] <= self.limits.target,
            "generations": len(self._rows) >= self.limits.generations,
            "patience": len(self._rows) - self._improved_at >= self.limits.patience,
            "time_limit": time.perf_counter() - self._began >= self.limits.seconds,
        }
        for reason, applies in reasons.items():
            if applies:
                raise Stop(reason)
        return outcomes

    def _keep_best(self, points: Floats, outcomes: Outcomes) -> None:
        if len(points):
            first = np.lexsort((outcomes.objectives, outcomes.violations))[0]
            found = (float(outcomes.violations[first]), float(outcomes.objectives[first]))
            if math.isfinite(found[0]) and found < self.best:
                self.best, self.best_point, self._improved_at = found, points[first].copy(), len(self._rows) + 1

    def result(self, stopped_by: str) -> Result:
        if math.isinf(self.best[0]):
            cause = f"none of the {self._evaluations} points tried could be evaluated"
            raise error(CANNOT_SOLVE, cause, "Check that the model balances, and that the objective is finite.")
        log = pd.DataFrame(self._rows).set_index("generation")
        point, (violation, objective) = self.best_point, self.best
        return Result(self.problem.values(point), point, objective, violation, self._evaluations, stopped_by, log)
