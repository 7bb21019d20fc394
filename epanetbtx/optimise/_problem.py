"""The one interface between the simulator and any optimiser."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx.toolkit import Project

from .._base import Closing, ModelError, checks, formerly, refusal
from .._base.threads import core_count, thread_count
from .._epanet import ModelSource, ModelText
from .._epanet.failures import CANNOT_SOLVE
from .._epanet.text import log_followed_by
from ._copies import Copies

Floats: TypeAlias = NDArray[np.double]

PAPER_PENALTY = 1e7
WORST = 1e100  # For a point that cannot be evaluated. SciPy reads infinity as "not yet evaluated".


def refuse_log(name: str | None) -> None:
    if name is not None:
        cause = f"an optimisation cannot follow {name}: a changed network would not have had the day that was logged"
        raise refusal(cause, "Leave out the log. Its fit shows which demands and pumps of the model to correct first.")


def text_to_vary(model: ModelSource) -> ModelText:
    refuse_log(log_followed_by(model))
    return ModelText.of(model)


@dataclass(frozen=True)
class Variable:
    """A number from `low` to `high`, or one of `choices`. Put the choices in order, so that neighbours are alike."""

    name: str
    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    choices: Sequence[Any] | None = None

    def __post_init__(self) -> None:
        if self.choices is None:
            checks.number(
                self.high, f"the high end of {self.name}", checks.number(self.low, f"the low end of {self.name}")
            )
            return
        object.__setattr__(self, "choices", tuple(self.choices))
        if not self.choices or self.low is not None or self.high is not None:
            raise refusal(f"{self.name} needs either low and high, or at least one choice")


class Outcomes(NamedTuple):
    """A row for each point. One that could not be evaluated has an infinite violation."""

    objectives: Floats
    margins: Floats
    violations: Floats

    @classmethod
    def of(cls, objectives: Floats, margins: Floats) -> Self:
        violations = np.maximum(-margins, 0).sum(axis=1)
        violations[np.isnan(violations) | ~np.isfinite(objectives)] = np.inf
        return cls(objectives, margins, violations)

    def scores(self, penalty: float) -> Floats:
        return np.where(
            np.isinf(self.violations), WORST, self.objectives + penalty * np.minimum(self.violations, WORST)
        )


class Problem(Closing):
    """Variables, an objective and constraints on a model, for `minimise` or for `scipy.optimize`.

    `function(project, values)` gets a `Project` and a dict of the variables' values. It returns the objective, or the
    objective and the margins: numbers that must not be negative. Each thread reuses one project, so the function must
    set all that it changes, at every call.

    An optimiser sees a point `x`, which has a number for each variable: its value, or the index of its choice.
    """

    @formerly(workers="threads")
    def __init__(
        self,
        model: ModelSource,
        variables: Iterable[Variable],
        function: Callable[[Project, dict[str, Any]], Any],
        *,
        penalty: float = PAPER_PENALTY,
        threads: int = 0,
    ) -> None:
        if not callable(function):
            raise refusal(f"the function must be callable, not {function!r}")
        self._function, self._margin_counts = function, set[int]()
        self._define(variables, penalty, functools.partial(Project, text_to_vary(model)), threads)

    def _define(
        self, variables: Iterable[Variable], penalty: float, open_copy: Callable[[], Any], threads: int
    ) -> None:
        self.variables = tuple(variables)
        if not self.variables or not all(isinstance(variable, Variable) for variable in self.variables):
            raise refusal("a problem needs one or more variables, each a Variable")
        if len({variable.name for variable in self.variables}) < len(self.variables):
            raise refusal("each variable needs a name of its own")
        self.penalty = checks.number(penalty, "penalty", 0)
        self.bounds = [(0, len(v.choices) - 1) if v.choices else (v.low, v.high) for v in self.variables]
        self.integrality = np.array([variable.choices is not None for variable in self.variables])
        self._low, self._high = np.array(self.bounds, np.double).T
        self._copies = Copies(open_copy, thread_count(threads) or core_count())
        self._last: tuple[Floats, Outcomes] | None = None
        self._copies.open()  # A faulty model is reported here, and not from within an optimiser.

    def __call__(self, x: ArrayLike) -> Any:
        """The objective plus `penalty` times the sum of the negative margins' sizes.

        As in SciPy, a matrix has a point in each column. Its points are evaluated in parallel.
        """
        scores = self._at(x).scores(self.penalty)
        return scores if np.ndim(x) == 2 else float(scores[0])

    def objective(self, x: ArrayLike) -> Any:
        """The objective alone, for an optimiser that handles constraints itself."""
        objectives = self._at(x).objectives
        return objectives.copy() if np.ndim(x) == 2 else float(objectives[0])

    def margins(self, x: ArrayLike) -> Floats:
        """The constraints. A point is feasible if none is negative."""
        margins = self._at(x).margins
        return np.array(margins.T if np.ndim(x) == 2 else margins[0])

    def values(self, x: ArrayLike) -> dict[str, Any]:
        """What a point means, by the variables' names."""
        return self._named(self._one_point(x))

    def _named(self, point: Floats) -> dict[str, Any]:
        pairs = zip(self.variables, point.tolist(), strict=True)
        return {variable.name: variable.choices[int(at)] if variable.choices else at for variable, at in pairs}

    def close(self) -> None:
        self._last = None
        self._copies.close()

    def _points(self, x: ArrayLike) -> Floats:
        """A row for each point, within the bounds and with whole indices."""
        try:
            points = np.array(x, np.double).T
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim not in (1, 2) or points.shape[-1] != len(self.variables) or not np.isfinite(points).all():
            raise refusal(f"a point must have a finite number for each of the {len(self.variables)} variables")
        points = np.atleast_2d(points)
        return np.clip(np.where(self.integrality, np.rint(points), points), self._low, self._high)

    def _one_point(self, x: ArrayLike) -> Floats:
        points = self._points(x)
        if np.ndim(x) != 1:
            raise refusal("this takes one point, not a matrix of them")
        point: Floats = points[0]
        return point

    def _at(self, x: ArrayLike) -> Outcomes:
        """SciPy asks for the objective and the constraints one after the other, so keep the last answer."""
        points, last = self._points(x), self._last
        if last is None or not np.array_equal(last[0], points):
            last = self._last = (points, self._evaluate(points))
        return last[1]

    def _evaluate(self, points: Floats) -> Outcomes:
        answers: list[Any] = [None] * len(points)

        def work(project: Project, share: slice) -> None:
            answers[share] = [self._answer(project, point) for point in points[share]]

        self._copies.run(work, len(points))
        self._margin_counts |= {len(answer[1]) for answer in answers if answer}
        if len(self._margin_counts) > 1:
            raise refusal("the function must return the same number of margins for every point")
        unsolved = np.nan, np.full(max(self._margin_counts, default=0), np.nan)
        return Outcomes.of(*map(np.array, zip(*(answer or unsolved for answer in answers), strict=True)))

    def _answer(self, project: Project, point: Floats) -> tuple[float, Floats] | None:
        """None for a point at which EPANET's equations have no solution."""
        try:
            return _parts(self._function(project, self._named(point)))
        except ModelError as failure:
            if failure.code != CANNOT_SOLVE:
                raise
            return None

    def _least_objectives(self, points: Floats) -> Floats:
        """What is known of the objective without a simulation. A point that cannot win then needs none."""
        return np.full(len(points), -np.inf)

    def _starts(self) -> Floats:
        """Points that are worth trying first."""
        return np.empty((0, len(self.variables)))


def _parts(answer: Any) -> tuple[float, Floats]:
    try:
        objective, margins = answer if isinstance(answer, tuple) else (answer, ())
        return float(objective), np.array(margins, np.double).ravel()
    except (TypeError, ValueError):
        raise refusal(f"the function must return a number, or a number and margins, not {answer!r}") from None
