"""A question about a network, and the models on which it is answered."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager

import numpy as np

from epanetbtx._internal import Kept, Model, Progress

from .._readings.readings import Readings
from . import ensemble
from .ensemble import Result
from .likelihood import Emissions
from .pooling import pooled
from .posterior import Posterior, posterior_of
from .question import Question
from .search import Search
from .tracking import track

TRACKING_SHARE = 0.6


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
        emissions = Emissions(pooled(self.question, times))
        posteriors, each = [], (1 - TRACKING_SHARE) / max(len(times), 1)

        def part(begin: float, end: float) -> Progress:
            return progress and (lambda done: progress(begin + done * (end - begin)))

        with self.model() as model:
            flows = track(
                model, emissions, times, self.ensemble, executor, lambda *ends: part(*np.multiply(ends, TRACKING_SHARE))
            )
        for place, until in enumerate(times):
            told = part(TRACKING_SHARE + place * each, TRACKING_SHARE + (place + 0.5) * each)
            posteriors.append(posterior_of(Search(emissions, flows, until, told)))
        if progress:
            progress(1.0)
        return posteriors, flows.failures
