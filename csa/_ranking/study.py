"""A question about a network, and the models on which it is answered."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager

from epanetbtx._internal import Kept, Model, Progress

from .._readings.readings import Readings
from . import ensemble
from .ensemble import Result
from .fit import PARTS, fit_model
from .likelihood import Likelihood
from .posterior import Posterior, join
from .question import Question


class Study:
    """It outlives the network, which it opens again when it must."""

    def __init__(self, model: Model, readings: Readings, question: Question, members: ensemble.Ensemble | None) -> None:
        self.readings, self.question, self.ensemble = readings, question, members
        self.node_ids, self.start = model.node_ids, model.start
        self.kept = Kept(model)

    def model(self) -> AbstractContextManager[Model]:
        return self.kept.solved(self.question.last)

    def run(
        self, task: Callable[[Model, int], Result], executor: Executor | None, progress: Progress = None
    ) -> ensemble.Outcomes[Result]:
        """Call task(model, threads) on each member, or on the model as it stands if there is no ensemble."""
        if self.ensemble is not None:
            return ensemble.run(self.ensemble, task, executor, progress)
        with self.model() as model:
            return ensemble.Outcomes([task(model, 0)], [])

    def posteriors(
        self, times: Sequence[float], executor: Executor | None, progress: Progress = None
    ) -> tuple[list[Posterior], list[str]]:
        """One for the readings up to each time, and the members that failed."""
        parts = PARTS if self.ensemble is None else 1  # The members' plumes are out of step with each other anyway.
        task = functools.partial(fit_model, question=self.question, times=times, parts=parts)
        outcomes = self.run(task, executor, progress)
        pairs = zip(times, zip(*outcomes.results, strict=True), strict=True)
        return [join(Likelihood(self.question, until), fits) for until, fits in pairs], outcomes.failures
