"""A network that is open for backtracking."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from typing import TYPE_CHECKING

from .._base import Progress, StrPath, checks, formerly, lib, refusal, timing
from .._base.threads import thread_count
from .._epanet import BaseProject, ModelSource, ModelText
from .._epanet.text import HoldsModel
from .._flows.model import DEFAULT_TOLERANCE, Model, Recipe, Settings
from .._logs.log import LogSource
from .._logs.logged import Logged
from .impact import Impact, input_kinds
from .linear import MOST_ROWS
from .quality import KIND_NAMES, Quality
from .spread import Spread
from .trace import Trace

if TYPE_CHECKING:
    from .._fit.result import Fit


def _settings(step: float, horizon: timing.Duration | None, tolerance: float, flags: int = 0) -> Settings:
    length = 0 if horizon is None else timing.duration(horizon, "horizon")
    tolerance = checks.number(tolerance, "the tolerance", 0, 1, open_ends=tolerance == 1)
    return Settings(step, tolerance, length, None, flags)


class Network(HoldsModel):
    """A model that is open for backtracking. Use it in a `with` block, or close it.

    `source` is the path of an .inp file, a wntr model, a Project or another network, and is copied. The hydraulics
    are solved once, as far as the questions need, unless `hydraulics` names a file that EPANET saved. `start` is the
    date of time zero, which lets times be dates; a date alone gets the model's Start ClockTime.

    `measured` is a control room's log, as a path, a DataFrame or a `Log`. The flows then follow that day.

    Threads may share a network, and it can be pickled for other processes.
    """

    _model: Model

    def __init__(
        self,
        source: ModelSource,
        *,
        start: timing.Date | None = None,
        hydraulics: StrPath | None = None,
        measured: LogSource | None = None,
    ) -> None:
        if hydraulics is not None and measured is not None:
            raise refusal("the flows cannot both come from a hydraulics file and follow a log", "Give one of them.")
        if isinstance(source, Network):
            start = start or source.start
            if hydraulics is None and measured is None:
                hydraulics, measured = source._model.hydraulics, source._model.log
        if isinstance(source, BaseProject) and hydraulics is None and measured is None:
            self._model = Model.solved_from(source, start)
        elif measured is None:
            self._model = Model(BaseProject(ModelText.of(source)), start, hydraulics)
        else:
            self._model = Model.following(ModelText.of(source), start, measured)

    def _model_text(self) -> ModelText:
        return self._model.recipe.text

    def _log_name(self) -> str | None:
        return None if self._model.log is None else self._model.log.name

    def __getstate__(self) -> Recipe:
        return self._model.recipe

    def __setstate__(self, recipe: Recipe) -> None:
        self._model = recipe.open()

    @property
    def nodes(self) -> list[str]:
        """The node IDs, in EPANET's order."""
        return list(self._model.node_ids)

    @property
    def links(self) -> list[str]:
        """The link IDs, in EPANET's order."""
        return list(self._model.link_ids)

    @property
    def hours(self) -> float:
        """The length of the run, or of a longer log. A model of duration 0 is steady, and answers for any time."""
        return self._model.duration / 3600

    @property
    def start(self) -> datetime | None:
        """The date of time zero, if it was given."""
        return self._model.start

    @property
    def inputs(self) -> dict[str, str]:
        """The type of each of the model's own sources, by node. Every reservoir is one."""
        return {self._model.node_ids[node]: KIND_NAMES[kind] for node, kind in Quality(self._model).kinds.items()}

    @formerly(threshold="tolerance")
    def trace(
        self,
        node: str,
        at: timing.Time,
        *,
        horizon: timing.Duration | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> Trace:
        """Follow back the water that reached a node just before a time. For a tank, that is its content.

        `horizon` is how far back to look, by default to time zero. A smaller `tolerance` is more accurate and slower.
        """
        return Trace(self._model, node, self._model.seconds(at), _settings(Settings.step, horizon, tolerance))

    def spread(
        self,
        node: str,
        at: timing.Time,
        *,
        duration: timing.Duration = "1h",
        until: timing.Time | None = None,
        least_share: float = 1e-4,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> Spread:
        """Follow forward the water that leaves a node from a time, for a `duration`.

        It is followed `until` a time, by default the end of the run, or for a week more if the model is steady. A node
        is reached while over `least_share` of its water is this water. A smaller `tolerance` is more accurate
        and slower.
        """
        model = self._model
        return Spread(
            model,
            node,
            model.seconds(at),
            timing.duration(duration, "duration"),
            None if until is None else model.seconds(until),
            checks.number(least_share, "the least share", 0, 1, open_ends=True),
            _settings(Settings.step, None, tolerance).tolerance,
        )

    @formerly(threshold="tolerance")
    def impact(
        self,
        outputs: str | Iterable[str],
        times: timing.Time | Iterable[timing.Time],
        *,
        step: timing.Duration | None = None,
        inputs: Mapping[str, str] | None = None,
        initial: bool | None = None,
        reactions: bool = True,
        horizon: timing.Duration | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
        threads: int = 0,
        progress: Progress = None,
    ) -> Impact:
        """The sparse matrix that turns the strengths of inputs into the concentration at every output and time.

        `inputs` maps nodes to "concen", "mass", "setpoint" or "flowpaced"; by default they are the model's own.
        A strength holds for one `step`, by default the model's pattern step. `initial` adds columns for the initial
        quality, and is on unless `inputs` is given. Without `reactions` the substance is a tracer. `threads` of 0
        means one for each core. `progress` is called with the fraction done.
        """
        model = self._model
        quality = Quality(model)
        length = quality.step if step is None else timing.duration(step, "step")
        outputs, times = checks.several(outputs, "outputs"), checks.several(times, "times")
        checks.at_most(len(outputs) * len(times), MOST_ROWS, "rows (outputs by times)", "Ask for fewer at once.")
        impact = Impact(
            model,
            [model.node_index(node) for node in outputs],
            [model.seconds(time) for time in times],
            _settings(length, horizon, tolerance, lib.BTX_REACT if reactions else 0),
            quality=quality,
            kinds=quality.kinds if inputs is None else input_kinds(model, inputs),
            initial=inputs is None if initial is None else initial,
            threads=thread_count(threads),
            progress=progress,
        )
        impact._warn_of_set_points("The strength is then its mean over the step, so a shorter step is more accurate.")
        return impact

    def _needed_log(self, advice: str = "") -> Logged:
        if self._model.log is None:
            raise refusal(f"{self._model.name} follows no log", f"Open it with measured=.{advice}")
        return self._model.log

    def fit(self, *, progress: Progress = None) -> Fit:
        """How well the model fits its log, alone and followed, and where they conflict. It makes two new runs."""
        from .._fit.result import measure_fit

        return measure_fit(self._model.recipe, self._needed_log(), progress)

    def save_hydraulics(self, path: StrPath, *, progress: Progress = None) -> None:
        """Write the flows that follow the log as EPANET's hydraulics file, for `hydraulics=` and BTXopen."""
        self._needed_log(" The model's own flows are saved by Project.savehydfile.")
        self._model.recipe.save_followed(path, progress=progress)

    @property
    def closed(self) -> bool:
        """Whether the network has been closed."""
        return self._model.closed

    def close(self) -> None:
        """Free the model. Closing twice is safe."""
        self._model.close()

    def __repr__(self) -> str:
        return f"<Network {self._model.name}: {self._model.node_count} nodes>"


def model_of(network: Network) -> Model:
    """What the analyses work on."""
    if not isinstance(network, Network):
        raise refusal(f"the network must be an epanetbtx.Network, not {network!r}", "Open it with Network(path).")
    return network._model


def network_of(model: Model) -> Network:
    """It takes the model over."""
    network = Network.__new__(Network)
    network._model = model
    return network


def borrowed(source: ModelSource, text: ModelText) -> AbstractContextManager[Network]:
    """The caller's own network, which stays open and may have its flows already, or else a new one."""
    return nullcontext(source) if isinstance(source, Network) else Network(text)
