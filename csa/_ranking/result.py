"""csa.rank and its result."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from epanetbtx import _times
from epanetbtx._model import Progress
from epanetbtx._native import StrPath, error, lib, warn
from epanetbtx._network import Network

from .._tables.readings import Readings
from . import ensemble, rows, sampling, wording
from .cells import CellProbabilities, injecting, packed_status, status_shares
from .posterior import Posterior
from .question import ask, check_network, node_indices, number, whole_number
from .study import Study

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_MEMBERS = 24


class Ranking:
    """Each node's probability of being the source. csa.rank makes one, and it stays usable when the network closes.

    The candidates' probabilities, `no_incident` and `no_single_source` sum to 1. `finding` names the likeliest of
    the three, but is also "no single source" if the best candidate leaves many positive readings unexplained.
    `readings` and `positives` count the readings up to `hour`. `members` counts the models that were
    used, and `failures` says why each of the others was not.
    """

    def __init__(self, study: Study, posterior: Posterior, failures: Sequence[str], until: float = math.inf) -> None:
        question = study.question
        self._study, self._posterior, self._until = study, posterior, until
        self.candidates = rows.Candidates(rows.candidates(question, posterior, study.node_ids, until))
        self.groups = rows.Groups(rows.groups(self.candidates))
        self.no_incident, self.no_single_source = posterior.no_incident, posterior.unexplained
        self.hour = (question.last if until == math.inf else until) / 3600
        self.readings = int(np.count_nonzero(question.seconds <= until))
        self.positives = int(np.count_nonzero(question.detected & (question.seconds <= until)))
        self.failures = list(failures)
        self.members = study.ensemble.size - len(failures) if study.ensemble else 1

    @property
    def finding(self) -> Literal["source", "no incident", "no single source"]:
        if self.no_incident >= 0.5:
            return "no incident"
        is_unfit = self.no_single_source >= self._posterior.probabilities.sum() or self._leaves_too_many()
        return "no single source" if is_unfit else "source"

    def _leaves_too_many(self) -> bool:
        """Whether the best candidate leaves far more positives than sensor error gives, and a good part of all."""
        strays = self._study.question.false_positive * self.readings
        excess = self.positives - self.candidates[0].explains - strays
        return excess > max(4 * math.sqrt(strays) + 2, (self.positives - strays) / 4)

    @property
    def verdict(self) -> str:
        """What was found, in one sentence."""
        return wording.verdict(self)

    @property
    def assumptions(self) -> list[str]:
        return wording.assumptions(self)

    @property
    def probabilities(self) -> dict[str, float]:
        """Each candidate's, by its ID. The other nodes have less than one in a million."""
        return {candidate.node: candidate.probability for candidate in self.candidates}

    def shortlist(self, level: float = 0.95) -> list[str]:
        """The fewest nodes that hold the source with this probability, given that there is one source."""
        held = self._posterior.probabilities.cumsum()
        size = np.searchsorted(held, number(level, "the level", 0, 1) * held[-1:]).sum() + 1
        return [candidate.node for candidate in self.candidates[:size]]

    def next_samples(self, at: _times.Time, *, crews: int = 1, reachable: Iterable[str] | None = None) -> rows.Samples:
        """Where grab samples at one time will tell the most. By default crews can reach any junction or tank."""
        study, crews = self._study, whole_number(crews, "the number of crews", 1)
        time = _times.moment(at, study.start)
        if time < self.hour * 3600 - 1e-3:
            last, asked = (_times.label(seconds, study.start) for seconds in (self.hour * 3600, time))
            raise error(lib.BTX_BAD_TIME, f"{asked} has passed: the readings go up to {last}", "Sample then or later.")
        with study.model() as model:
            if reachable is None:
                places = np.flatnonzero(model.node_kinds != lib.BTX_RESERVOIR).astype(np.intc)
            else:
                places = node_indices(model, reachable, "reachable nodes")
            chosen = sampling.next_samples(model, study.question, self._posterior, time, crews, places)
        return rows.Samples(rows.Sample(study.node_ids[node], time / 3600, bits, odds) for node, bits, odds in chosen)

    def history(self, times: Iterable[_times.Time], *, executor: Executor | None = None) -> list[Ranking]:
        """The ranking from the readings up to each time. The water is tracked once for all of them."""
        if isinstance(times, str) or not isinstance(times, Iterable):
            raise error(lib.BTX_BAD_ARGUMENT, f"the times must be a list, not {times!r}", "")
        moments = [_times.moment(time, self._study.start) for time in times]
        posteriors, failures = self._study.posteriors(moments, executor)
        return [Ranking(self._study, found, failures, until) for found, until in zip(posteriors, moments, strict=True)]

    def cells(self, *, executor: Executor | None = None) -> CellProbabilities:
        """The probability that each node was safe, unsafe or the source in each step. It runs the members again."""
        study, question = self._study, self._study.question
        packed = study.run(functools.partial(packed_status, question=question, until=self._until), executor)
        safe, unsafe = status_shares(packed.results, len(study.node_ids))
        hours, running = self._injecting()
        return CellProbabilities(list(study.node_ids), hours, safe, unsafe, running)

    def _injecting(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The hour at which each cell starts, and by node and cell the probability that the source was running."""
        question = self._study.question
        return np.array(question.cells) * question.step / 3600, injecting(question, self._posterior)

    def to_numpy(self) -> NDArray[np.void]:
        """The candidates, as a structured array."""
        return self.candidates.to_numpy()

    def to_pandas(self) -> pd.DataFrame:
        """The candidates, as a DataFrame."""
        return self.candidates.to_pandas()

    def plot(self) -> Any:
        """A Plotly figure: the probabilities on the map, and beside it when the leading nodes were injecting."""
        from .._pages import incident

        return incident.plot(self)

    def to_html(
        self,
        path: StrPath,
        *,
        samples: rows.Samples | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> None:
        """Write one page that works offline. Without `samples` it suggests three, an hour after the last reading."""
        from .._pages import incident

        incident.write_html(self, path, samples, executor, progress)

    def to_geojson(self, path: StrPath, *, crs: str | int | None = None) -> None:
        """Write each node's probability and status for a GIS. `crs` is the system of the model's coordinates."""
        from .._pages import incident

        incident.write_geojson(self, path, crs)

    def __repr__(self) -> str:
        return wording.display(self).text()

    def _repr_html_(self) -> str:
        return wording.display(self).html()


def rank(
    network: Network,
    readings: Readings,
    *,
    false_positive: float = 0.01,
    false_negative: float = 0.05,
    detection_limit: float | None = None,
    priors: Mapping[str, float] | None = None,
    incident_prior: float = 0.1,
    step: _times.Duration = "15min",
    frame: _times.Duration = "24h",
    demand_uncertainty: float = 0.0,
    roughness_uncertainty: float = 0.0,
    members: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Ranking:
    """Give each node a probability of being the source of the positive readings.

    The error rates are for each reading, and `detection_limit` is in mg/L. `priors` weighs nodes by ID, and those
    that it leaves out weigh 1. `frame` is the longest travel time to a sensor.

    An uncertainty above 0 is the standard deviation of the logarithm of a factor on each junction's demand or each
    pipe's roughness. It ranks on `members` models, 24 by default, which run on `executor` or else on the local
    cores. `progress` is called with the fraction of them that is done.
    """
    check_network(network)
    demands = number(demand_uncertainty, "the demand uncertainty", 0, 2)
    roughness = number(roughness_uncertainty, "the roughness uncertainty", 0, 2)
    size = DEFAULT_MEMBERS if members is None else whole_number(members, "the number of members", 1)
    seed, is_varied = whole_number(seed, "the seed", 0), bool(demands or roughness)
    if members is not None and not is_varied:
        raise error(lib.BTX_BAD_ARGUMENT, "the members would all be alike", "Give a demand or roughness uncertainty.")
    if is_varied and network._hydraulics is not None:
        cause = "an ensemble solves its own hydraulics, so it cannot use a saved file"
        raise error(lib.BTX_BAD_ARGUMENT, cause, "Leave out the file or the uncertainty.")
    model = network._model
    question = ask(
        model,
        readings,
        false_positive=false_positive,
        false_negative=false_negative,
        detection_limit=detection_limit,
        priors=priors,
        incident_prior=incident_prior,
        step=_times.duration(step, "step"),
        frame=_times.duration(frame, "frame"),
    )
    varied = None
    if is_varied:
        name, last = model.session.name, question.last
        in_doubt = bool(ensemble.doubt(model, last))
        varied = ensemble.Ensemble(network._content, name, size, demands, roughness, seed, last, in_doubt)
    study = Study(network, readings, question, varied)
    (posterior,), failures = study.posteriors([math.inf], executor, progress)
    if failures:
        cause = f"the hydraulics failed in {len(failures)} of {size} members, which are left out, as in {failures[0]}"
        warn(lib.BTX_UNBALANCED, cause, "")
    return Ranking(study, posterior, failures)
