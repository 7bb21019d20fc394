"""The linear map from the strengths of inputs to the concentrations of samples."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import Error, Progress, checks, error, lib, refusal, warn
from .._base.lazy import pd
from .._base.timing import label
from .._flows.model import Model, Settings
from .._views.tables import Column, Display, Displayed
from .linear import Layout, track, warn_of_standing_water
from .quality import KIND_NAMES, KINDS, Quality
from .setpoints import raise_to_arrivals

FINE_STEP = 60
STEADY_REACH = 86400  # A guess at the seconds that water is followed back, where the run sets no bound.
NOTICED_SHARE = 1e-3
MOST_DENSE_VALUES = 1_000_000_000
INITIAL = "initial"


def _no_substance(name: str, analysis: str) -> Error:
    cause = f"the Quality option of {name} is {analysis}, so it has no concentrations of its own"
    return refusal(cause, "Set it to a chemical, give strengths of your own, or use a trace's shares and age.")


def _numbers(values: object, what: str) -> NDArray[np.double]:
    try:
        numbers = np.asarray(values, np.double)
    except (TypeError, ValueError):
        raise refusal(f"{what} must be numbers") from None
    if not np.isfinite(numbers).all():
        raise refusal(f"{what} must be finite numbers")
    return numbers


def input_kinds(model: Model, inputs: object) -> dict[int, int]:
    """Source types by node, from their names by ID."""
    if not isinstance(inputs, Mapping):
        raise refusal("the inputs must map node IDs to source types", 'Write them like {"J14": "mass"}.')
    kinds = {}
    for node, name in inputs.items():
        if not isinstance(name, str) or name.lower() not in KINDS:
            raise error(lib.BTX_BAD_SOURCE_TYPE, f"{name!r} at {node} is no source type", f"Use {', '.join(KINDS)}.")
        kinds[model.node_index(node)] = KINDS[name.lower()]
    return kinds


class Impact(Displayed):
    """`matrix @ strengths` gives the concentrations at `outputs` and `hours`. Network.impact makes one.

    The rows go output by output, each with all its hours. The columns go input by input, each with all its steps,
    which begin at `step_hours`; then comes the initial quality of every node, if it was asked for. `inputs` has each
    input's source type. `untraced` has, for each row, the share of the water that was beyond the horizon or dropped.
    """

    def __init__(
        self,
        model: Model,
        outputs: Sequence[int],
        times: Sequence[float],
        settings: Settings,
        *,
        quality: Quality,
        kinds: Mapping[int, int],
        initial: bool,
        threads: int = 0,
        progress: Progress = None,
    ) -> None:
        self.outputs = [model.node_ids[node] for node in outputs]
        self.hours = np.array(times) / 3600
        self.inputs = {model.node_ids[node]: KIND_NAMES[kind] for node, kind in kinds.items()}
        self._name, self._other_analysis = model.name, quality.other_analysis
        self._initial_nodes = model.node_ids if initial else []

        inputs = np.full(model.node_count, lib.BTX_NO_INPUT, np.int8)
        inputs[list(kinds)] = list(kinds.values())
        settings = dataclasses.replace(settings, inputs=inputs, flags=settings.flags | lib.BTX_LIST_ORIGINS)
        reach = min(max(times) if model.info.duration else STEADY_REACH, settings.horizon or math.inf)
        checks.short_steps(settings.step, reach, len(outputs) * len(times))
        with model.lock:
            model.solve(max(times))
            samples = np.repeat(outputs, len(times)), np.tile(times, len(outputs))
            tracked = track(model, *samples, settings, threads, progress)
            model.warn_of_doubts(max(times))
            warn_of_standing_water(model, tracked.initial_nodes())
            self._layout = layout = Layout(model, kinds, initial, settings.step, tracked, max(times))
            self.matrix, self.untraced = layout.matrix(tracked), tracked.untraced()
            self.step_hours = np.arange(layout.cells.start, layout.cells.stop) * layout.step / 3600

            own = quality.among(kinds)
            self._strengths = self._own_strengths(quality, own)
            set_points = [n for n in own if kinds[n] == lib.BTX_SETPOINT and model.node_kinds[n] != lib.BTX_RESERVOIR]
            raised = raise_to_arrivals(model, layout, self.matrix, self._strengths, set_points, settings, threads)
            self._raised = [model.node_ids[node] for node in raised]

    def _own_strengths(self, quality: Quality, own: Collection[int]) -> NDArray[np.double]:
        layout, strengths = self._layout, np.zeros(self.matrix.shape[1])
        for node, row in zip(layout.inputs, layout.by_input(strengths), strict=True):
            if node in own:
                row[:] = quality.strengths(node, layout.step, layout.cells)
        if layout.initial_count and not quality.other_analysis:
            strengths[layout.input_width :] = quality.initial
        return strengths

    def _warn_of_set_points(self, advice: str) -> None:
        if self._raised:
            cause = f"water above the set point reaches {', '.join(self._raised)} at times, and passes as in EPANET"
            warn(lib.BTX_NOT_LINEAR, cause, advice)

    @property
    def strengths(self) -> NDArray[np.double]:
        """A new vector of the model's own sources and initial quality, with 0 for inputs that it does not have."""
        if self._other_analysis:
            raise _no_substance(self._name, self._other_analysis)
        return self._strengths.copy()

    @functools.cached_property
    def rows(self) -> pd.MultiIndex:
        """The node and hour of each row."""
        return pd.MultiIndex.from_product([self.outputs, self.hours], names=["node", "hour"])

    @functools.cached_property
    def columns(self) -> pd.MultiIndex:
        """The node, the kind and the first hour of each column. The kind is a source type or "initial"."""
        repeats = [len(self.step_hours)] * len(self.inputs) + [1] * len(self._initial_nodes)
        nodes = np.array([*self.inputs, *self._initial_nodes], object)
        kinds = np.array([*self.inputs.values(), *[INITIAL] * len(self._initial_nodes)], object)
        hours = np.append(np.tile(self.step_hours, len(self.inputs)), np.zeros(len(self._initial_nodes)))
        levels = [nodes.repeat(repeats), kinds.repeat(repeats), hours]
        return pd.MultiIndex.from_arrays(levels, names=["node", "kind", "hour"])

    def _vector(self, strengths: ArrayLike | Mapping[str, ArrayLike] | None) -> NDArray[np.double]:
        if strengths is None:
            return self.strengths
        if not isinstance(strengths, Mapping):
            vector = _numbers(strengths, "the strengths")
            if vector.shape != self._strengths.shape:
                raise refusal(f"the strengths must have the shape {self._strengths.shape}, not {vector.shape}")
            return vector
        vector = self._strengths.copy()
        by_node = dict(zip(self.inputs, self._layout.by_input(vector), strict=True))
        for node, given in strengths.items():
            if node not in by_node:
                raise error(lib.BTX_NOT_AN_INPUT, f"{node!r} is not an input", "Name it in the inputs of impact().")
            values = _numbers(given, f"the strengths at {node}")
            if values.shape not in ((), by_node[node].shape):
                raise refusal(f"{node} needs one strength, or one for each of {len(self.step_hours)} steps")
            by_node[node][:] = values
        return vector

    def concentrations(self, strengths: ArrayLike | Mapping[str, ArrayLike] | None = None) -> pd.DataFrame:
        """The product, with a row for each hour and a column for each output.

        `strengths` is a whole vector, or it maps some inputs to one strength or to one for each step. What it leaves
        out is as in the model.
        """
        values = (self.matrix @ self._vector(strengths)).reshape(len(self.outputs), len(self.hours))
        return pd.DataFrame(values.T, pd.Index(self.hours, name="hour"), pd.Index(self.outputs, name="node"))

    def to_numpy(self) -> NDArray[np.double]:
        """The matrix, dense."""
        checks.at_most(math.prod(self.matrix.shape), MOST_DENSE_VALUES, "dense values", "Use the sparse matrix.")
        return np.asarray(self.matrix.toarray())

    def to_pandas(self) -> pd.DataFrame:
        """The matrix, dense and with its labels."""
        return pd.DataFrame(self.to_numpy(), self.rows, self.columns)

    def _display(self) -> Display:
        height, width = self.matrix.shape
        initial = f", and the initial quality of {len(self._initial_nodes)} nodes" if self._initial_nodes else ""
        rows = [
            ("Rows", str(height), f"{len(self.outputs)} outputs x {len(self.hours)} times"),
            (
                "Columns",
                str(width),
                f"{len(self.inputs)} inputs x {len(self.step_hours)} steps of {label(self._layout.step)}{initial}",
            ),
            ("Entries", str(self.matrix.nnz), "that are not zero"),
        ]
        return Display("", (Column("", "Impact matrix"), Column("", "Count", ">"), Column("", "")), rows)


def contributions(model: Model, node: int, time: float, settings: Settings) -> tuple[list[tuple[str, str, float]], str]:
    """What each of the model's own sources and initial qualities adds to a sample, and the units."""
    quality = Quality(model)
    if quality.other_analysis:
        raise _no_substance(model.name, quality.other_analysis)
    for step in dict.fromkeys([quality.step, math.gcd(quality.step, FINE_STEP)]):
        reacting = dataclasses.replace(settings, step=step, flags=lib.BTX_REACT)
        impact = Impact(model, [node], [time], reacting, quality=quality, kinds=quality.kinds, initial=True)
        if not impact._raised:  # Else a strength is a mean over the step, and needs a short one.
            break
    impact._warn_of_set_points("What passes is counted with the set point.")
    terms = impact.to_numpy()[0] * impact.strengths
    labels = [*impact.inputs.items(), *((name, INITIAL) for name in model.node_ids)]
    sums = [*impact._layout.by_input(terms).sum(axis=1), *terms[-model.node_count :]]
    if impact.untraced[0] >= NOTICED_SHARE:
        cause = f"{impact.untraced[0]:.2%} of the water was beyond the horizon or dropped, and counts as clean"
        warn(lib.BTX_INITIAL_WATER, cause, "Use a longer horizon or a smaller tolerance.")
    return [(*named, float(part)) for named, part in zip(labels, sums, strict=True) if part], quality.units
