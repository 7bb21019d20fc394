"""csa.rank and its result."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from epanetbtx import Network
from epanetbtx._internal import (
    Display,
    Displayed,
    Perturbation,
    Progress,
    StrPath,
    checks,
    formerly,
    lib,
    model_of,
    refusal,
    timing,
    warn,
)

from .._ranking import ensemble, rows, wording
from .._ranking.findings import Findings
from .._ranking.question import ask
from .._ranking.study import Study
from .._readings.readings import Readings
from .._response.forecast import USUAL_MISS, Forecast, checked_miss
from .._response.foresight import foresee
from .._response.proposals import Proposals
from .._response.what_if import WhatIf
from . import page

DEFAULT_MEMBERS, MOST_MEMBERS, MOST_HISTORY_TIMES = 24, 10_000, 10_000


class Ranking(Findings, Displayed):
    """Each node's probability of being the source. csa.rank makes one, and it stays usable when the network closes.

    `candidates` are the nodes that could be the one source. Their probabilities, `no_incident` and `no_single_source`
    sum to 1, and `finding` names which holds. `two_sources` is a part of `no_single_source`. `sources` has a list of
    candidates for each source that was found, and `suspect_sensors` the sensors that have probably failed.
    `readings` and `positives` count the readings up to `hour`. `members` counts the models of your
    ensemble that were used, and `failures` says why each of the others was not.
    """

    @property
    def verdict(self) -> str:
        """What was found, in a sentence or a few."""
        return wording.verdict(self)

    @property
    def assumptions(self) -> list[str]:
        return wording.assumptions(self)

    def history(self, times: Iterable[timing.Time], *, executor: Executor | None = None) -> list[Ranking]:
        """The ranking from the readings up to each time. The water is tracked once for all of them."""
        if isinstance(times, str) or not isinstance(times, Iterable):
            raise refusal(f"the times must be a list, not {times!r}")
        times = list(itertools.islice(times, MOST_HISTORY_TIMES + 1))
        checks.at_most(len(times), MOST_HISTORY_TIMES, "or more times", "Take fewer, further apart.")
        moments = [timing.moment(time, self._study.start) for time in times]
        posteriors, failures = self._study.posteriors(moments, executor) if moments else ([], [])
        return [Ranking(self._study, found, failures, until) for found, until in zip(posteriors, moments, strict=True)]

    def forecast(
        self,
        ahead: timing.Duration = "12h",
        *,
        miss: float = USUAL_MISS,
        safe_limit: float | str | None = None,
        people: Mapping[str, float] | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Forecast:
        """Who has been reached, or will be within `ahead` of the last reading, and whom to warn.

        A consumer is warned if its chance of being reached is above `miss`. Water counts as
        contaminated above `safe_limit`, in mg/L, or else above the detection limit. `people` gives the number served
        by node ID, and is otherwise worked out from the demands.
        """
        miss = checked_miss(miss)
        outlook, found, litres = foresee(self, ahead, safe_limit, people, executor, progress)
        return Forecast(self, outlook, found, litres, miss, people is not None)

    def plot(self) -> Any:
        """A Plotly figure: the probabilities on the map, and beside it when the leading nodes were injecting."""
        return page.plot(self)

    def to_html(
        self,
        path: StrPath,
        *,
        samples: rows.Samples | None = None,
        forecast: Forecast | None = None,
        actions: WhatIf | Proposals | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> None:
        """Write one page that works offline. Without `samples` it suggests three, an hour after the last reading.

        With a `forecast` it plays the plume, and shows whom to warn. `actions` are a what-if or proposals of that.
        """
        page.write_html(self, path, samples, forecast, actions, executor, progress)

    def to_geojson(self, path: StrPath, *, crs: str | int | None = None) -> None:
        """Write each node's probability and status for a GIS. `crs` is the system of the model's coordinates."""
        page.write_geojson(self, path, crs)

    def _display(self) -> Display:
        return wording.display(self)


@formerly(frame="horizon")
def rank(
    network: Network,
    readings: Readings,
    *,
    grab_samples: Readings | None = None,
    false_positive: float = 0.01,
    false_negative: float = 0.05,
    detection_limit: float | str | None = None,
    priors: Mapping[str, float] | None = None,
    incident_prior: float = 0.1,
    step: timing.Duration = "15min",
    horizon: timing.Duration = "24h",
    decay: float | Sequence[float] = 0.0,
    demand_uncertainty: float = 0.0,
    roughness_uncertainty: float = 0.0,
    members: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Ranking:
    """Give each node a probability of being the source of the positive readings.

    `grab_samples` are results of samples taken by hand. Unlike a sensor's own readings, they can show it to be faulty.

    The error rates are for each reading, and `detection_limit` is in mg/L. `priors` weighs nodes by ID, and those
    that it leaves out weigh 1. `horizon` is the longest travel time to a sensor.

    `decay` is the contaminant's first-order rate of loss for each day, or the least and the most that it may be.

    The probabilities allow for a day that is not the model's. If you know how far off it is, an uncertainty above 0 is
    the standard deviation of the logarithm of a factor on each junction's demand or each pipe's roughness. That adds
    `members` models, 24 by default, which run on `executor` or else on the local cores. `progress` is called with the
    fraction done.
    """
    model = model_of(network)
    demands = checks.number(demand_uncertainty, "the demand uncertainty", 0, 2)
    roughness = checks.number(roughness_uncertainty, "the roughness uncertainty", 0, 2)
    size = DEFAULT_MEMBERS if members is None else checks.whole_number(members, "the number of members", 1)
    checks.at_most(size, MOST_MEMBERS, "members", "A few dozen are usually enough.")
    seed, is_varied = checks.whole_number(seed, "the seed", 0), bool(demands or roughness)
    if members is not None and not is_varied:
        raise refusal("the members would all be alike", "Give a demand or roughness uncertainty.")
    if is_varied and model.hydraulics is not None:
        cause = "an ensemble solves its own hydraulics, so it cannot use a saved file"
        raise refusal(cause, "Leave out the file or the uncertainty.")
    question = ask(
        model,
        readings,
        grab_samples=grab_samples,
        false_positive=false_positive,
        false_negative=false_negative,
        detection_limit=detection_limit,
        priors=priors,
        incident_prior=incident_prior,
        step=timing.duration(step, "step"),
        horizon=timing.duration(horizon, "horizon"),
        decay=decay,
    )
    varied = None
    if is_varied:
        spread, in_doubt = Perturbation(demands, roughness, seed), bool(model.doubts(question.last))
        varied = ensemble.Ensemble(model.recipe.text, size, spread, question.last, in_doubt, model.log)
    study = Study(model, readings + grab_samples if grab_samples else readings, question, varied)
    (posterior,), failures = study.posteriors([math.inf], executor, progress)
    if failures:
        cause = f"the hydraulics failed in {len(failures)} of {size} members, which are left out, as in {failures[0]}"
        warn(lib.BTX_UNBALANCED, cause, "")
    return Ranking(study, posterior, failures)
