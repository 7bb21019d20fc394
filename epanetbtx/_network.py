"""A network that is open for backtracking."""

from __future__ import annotations

import copy
import numbers
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeAlias

from . import _times
from ._impact import Impact, input_kinds
from ._model import DEFAULT_THRESHOLD, EN_STARTTIME, Model, Progress, Settings
from ._native import StrPath, error, lib
from ._quality import KIND_NAMES, Quality
from ._session import Session
from ._trace import Trace

Time: TypeAlias = _times.Time
WntrModel: TypeAlias = Any
Recipe: TypeAlias = tuple[bytes, str, datetime | None, str | None]  # The text, name, start and hydraulics file.


def _wntr_text(source: WntrModel) -> bytes:
    if not any(kind.__name__ == "WaterNetworkModel" for kind in type(source).__mro__):
        raise error(lib.BTX_BAD_ARGUMENT, f"a network is a path or a wntr model, not a {type(source).__name__}", "")
    from wntr.network import write_inpfile

    with tempfile.TemporaryDirectory(prefix="epanetbtx-") as folder:
        path = Path(folder, "model.inp")
        # wntr keeps its writer on the model, and the caller's must stay as it was.
        write_inpfile(copy.deepcopy(source), str(path), units=source.options.hydraulic.inpfile_units)
        return path.read_bytes()


def _several(given: Any, what: str) -> list[Any]:
    """One value or many, as a list."""
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    if values := [given] if is_one else list(given):
        return values
    raise error(lib.BTX_BAD_ARGUMENT, f"there are no {what}", "Give at least one.")


def _settings(step: float, horizon: _times.Duration | None, threshold: float, flags: int = 0) -> Settings:
    if not isinstance(threshold, numbers.Real):
        raise error(lib.BTX_BAD_ARGUMENT, f"the threshold must be a number, not {threshold!r}", "")
    return Settings(step, float(threshold), 0 if horizon is None else _times.duration(horizon, "horizon"), None, flags)


class Network:
    """A model that is open for backtracking. Use it in a `with` block, or close it.

    `source` is the path of an .inp file or a wntr model, and is copied. The hydraulics are solved once, as far as
    the questions need, unless `hydraulics` names a file that EPANET saved. `start` is the date of time zero, which
    lets times be dates; a date alone gets the model's Start ClockTime.

    Threads may share a network, and it can be pickled for other processes.
    """

    _hydraulics: str | None = None

    def __init__(
        self, source: StrPath | WntrModel, *, start: _times.Date | None = None, hydraulics: StrPath | None = None
    ) -> None:
        if isinstance(source, str | bytes | os.PathLike):
            model = Model.open(os.fsdecode(source))
        else:
            model = Model(Session(_wntr_text(source), str(source.name or "the wntr model"), solve_in_memory=True))
        self._take(model, start, hydraulics)

    def _take(self, model: Model, start: _times.Date | None, hydraulics: StrPath | None) -> None:
        self._model, self._content = model, model.session.content
        try:
            self._start = None if start is None else _times.as_datetime(start, model.time_parameter(EN_STARTTIME))
            if hydraulics is not None:
                model.read_hydraulics(hydraulics)
                self._hydraulics = os.path.abspath(hydraulics)
        except BaseException:
            model.close()
            raise

    @classmethod
    def _adopt(cls, model: Model, content: bytes, start: datetime | None = None) -> Self:
        """Take over a model. `content` is .inp text from which the same model can be opened again."""
        network = cls.__new__(cls)
        network._model, network._content, network._start = model, content, start
        return network

    def __getstate__(self) -> Recipe:
        return self._content, self._model.session.name, self._start, self._hydraulics

    def __setstate__(self, state: Recipe) -> None:
        content, name, start, hydraulics = state
        self._take(Model(Session(content, name, solve_in_memory=True)), start, hydraulics)

    def _seconds(self, time: Time) -> float:
        """Seconds from the start of the run."""
        return _times.moment(time, self._start)

    def _label(self, seconds: float) -> str:
        return _times.label(seconds, self._start)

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
        """The length of the run. A model of duration 0 is taken as steady, and answers for any time."""
        return float(self._model.info.duration) / 3600

    @property
    def start(self) -> datetime | None:
        """The date of time zero, if it was given."""
        return self._start

    @property
    def inputs(self) -> dict[str, str]:
        """The type of each of the model's own sources, by node. Every reservoir is one."""
        return {self._model.node_ids[node]: KIND_NAMES[kind] for node, kind in Quality(self._model).kinds.items()}

    def trace(
        self, node: str, at: Time, *, horizon: _times.Duration | None = None, threshold: float = DEFAULT_THRESHOLD
    ) -> Trace:
        """Follow back the water that reached a node just before a time. For a tank, that is its content.

        `horizon` is how far back to look, by default to time zero. A smaller `threshold` is more accurate and slower.
        """
        return Trace(self, node, self._seconds(at), _settings(Settings.step, horizon, threshold))

    def impact(
        self,
        outputs: str | Iterable[str],
        times: Time | Iterable[Time],
        *,
        step: _times.Duration | None = None,
        inputs: Mapping[str, str] | None = None,
        initial: bool | None = None,
        reactions: bool = True,
        horizon: _times.Duration | None = None,
        threshold: float = DEFAULT_THRESHOLD,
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
        if not isinstance(threads, numbers.Integral) or not 0 <= threads < 2**31:
            raise error(lib.BTX_BAD_ARGUMENT, f"threads must be a whole number from 0, not {threads!r}", "")
        quality = Quality(model)
        length = quality.step if step is None else _times.duration(step, "step")
        impact = Impact(
            model,
            [model.node_index(node) for node in _several(outputs, "outputs")],
            [self._seconds(time) for time in _several(times, "times")],
            _settings(length, horizon, threshold, lib.BTX_REACT if reactions else 0),
            quality=quality,
            kinds=quality.kinds if inputs is None else input_kinds(model, inputs),
            initial=inputs is None if initial is None else initial,
            threads=threads,
            progress=progress,
        )
        impact._warn_of_set_points("The strength is then its mean over the step, so a shorter step is more accurate.")
        return impact

    @property
    def closed(self) -> bool:
        """Whether the network has been closed."""
        return self._model._handle is None

    def close(self) -> None:
        """Free the model. Closing twice is safe."""
        self._model.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Network {self._model.session.name}: {self._model.node_count} nodes>"


@contextmanager
def held_open(network: Network | None, recipe: Recipe) -> Iterator[Network]:
    """The network, locked; or a copy for the while, if it was closed or stayed in another process."""
    if network is not None:
        with network._model.lock:
            if not network.closed:
                yield network
                return
    twin = Network.__new__(Network)
    twin.__setstate__(recipe)
    with twin, twin._model.lock:
        yield twin
