"""A question about a network, and the models on which it is answered."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, TypeVar

from epanetbtx._model import Model, Progress
from epanetbtx._network import Network, held_open

from .._tables.readings import Readings
from . import ensemble
from .fit import PARTS, fit_model
from .likelihood import Likelihood
from .posterior import Posterior, join
from .question import Question

Result = TypeVar("Result")


class Study:
    """It outlives the network, which it opens again when it must."""

    def __init__(
        self, network: Network, readings: Readings, question: Question, members: ensemble.Ensemble | None
    ) -> None:
        self.readings, self.question, self.ensemble = readings, question, members
        self.node_ids, self.start = network._model.node_ids, network.start
        self.recipe = network.__getstate__()
        self._network: Network | None = network

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_network": None}

    @contextmanager
    def model(self) -> Iterator[Model]:
        with held_open(self._network, self.recipe) as network:
            self._network = network  # Calls from within the block then share it.
            network._model.solve(self.question.last)
            yield network._model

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
