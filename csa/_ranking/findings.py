"""What a ranking found."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import checks, error, lib, pd, timing

from . import rows, sampling
from .cells import CellProbabilities, injecting, packed_status, status_shares
from .posterior import Location, Posterior
from .study import Study


class Findings:
    """The numbers of a Ranking, which adds the words and the ways to draw them."""

    def __init__(self, study: Study, posterior: Posterior, failures: Sequence[str], until: float = math.inf) -> None:
        question = study.question
        self._study, self._posterior, self._until = study, posterior, until
        self._single = self._source(posterior.single, posterior.one_source)
        self.candidates, self.groups = self._single.candidates, self._single.groups
        self.no_incident, self.two_sources = posterior.no_incident, posterior.two_sources
        self.no_single_source = posterior.two_sources + posterior.more_sources + posterior.unexplained
        self._located = [self._source(*each) for each in posterior.located]
        faults = sorted(posterior.faults, key=lambda fault: -fault.probability)
        self._doubted = [
            rows.SuspectSensor(study.node_ids[node], chance, way, since / 3600) for node, chance, way, since in faults
        ]
        self.suspect_sensors = rows.SuspectSensors((row for row in self._doubted if row.probability > 0.5), study.start)
        self.hour = (question.last if until == math.inf else until) / 3600
        self.readings = int(np.count_nonzero(question.seconds <= until))
        self.positives = int(np.count_nonzero(question.detected & (question.seconds <= until)))
        self.failures = list(failures)
        self.members = study.ensemble.size - len(failures) if study.ensemble else 1

    def _source(self, location: Location, probability: float) -> rows.Source:
        study = self._study
        found = rows.candidates(study.question, location, probability, study.node_ids, self._until)
        listed = rows.Candidates(found, study.start)
        return rows.Source(listed, rows.Groups(rows.groups(listed)))

    @property
    def finding(self) -> Literal["source", "no incident", "no single source"]:
        if self.no_incident >= 0.5:
            return "no incident"
        return "no single source" if self.no_single_source >= self._posterior.one_source else "source"

    @property
    def sources(self) -> list[rows.Source]:
        """One if the finding is "source". With several, the main two. Else none."""
        if self.finding == "source":
            return [self._single]
        posterior = self._posterior
        are_several = posterior.two_sources + posterior.more_sources > posterior.unexplained
        return self._located if self.finding != "no incident" and are_several and len(self._located) > 1 else []

    @property
    def probabilities(self) -> dict[str, float]:
        """Each candidate's, by its ID. The other nodes have under a millionth of the candidates' total."""
        return {candidate.node: candidate.probability for candidate in self.candidates}

    def shortlist(self, level: float = 0.95) -> list[str]:
        """The fewest nodes that hold the source with this probability, given that there is one source."""
        return self._single.shortlist(level)

    def next_samples(self, at: timing.Time, *, crews: int = 1, reachable: Iterable[str] | None = None) -> rows.Samples:
        """Where grab samples at one time will tell the most. By default crews can reach any junction or tank."""
        study, crews = self._study, checks.whole_number(crews, "the number of crews", 1)
        time = timing.moment(at, study.start)
        if time < self.hour * 3600 - 1e-3:
            last, asked = (timing.label(seconds, study.start) for seconds in (self.hour * 3600, time))
            raise error(lib.BTX_BAD_TIME, f"{asked} has passed: the readings go up to {last}", "Sample then or later.")
        with study.model() as model:
            if reachable is None:
                places = np.flatnonzero(model.node_kinds != lib.BTX_RESERVOIR).astype(np.intc)
            else:
                places = model.node_indices(reachable, "reachable nodes")
            chosen = sampling.next_samples(model, study.question, self._posterior, time, crews, places)
        samples = (rows.Sample(study.node_ids[node], time / 3600, bits, odds) for node, bits, odds in chosen)
        return rows.Samples(samples, study.start)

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
