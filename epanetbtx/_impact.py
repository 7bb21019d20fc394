"""The linear map from the strengths of inputs to the concentrations of samples."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error
from ._model import Model, Progress, Records, Settings
from ._native import error, lib
from ._quality import KIND_NAMES, KINDS, Quality
from ._table import Column, Display
from ._times import label

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array

MOST_COLUMNS = 200_000_000
INITIAL = "initial"


def _refusal(cause: str, advice: str = "") -> Error:
    return error(lib.BTX_BAD_ARGUMENT, cause, advice)


def _no_substance(name: str, analysis: str) -> Error:
    cause = f"the Quality option of {name} is {analysis}, so it has no concentrations of its own"
    return _refusal(cause, "Set it to a chemical, give strengths of your own, or use a trace's shares and age.")


def _numbers(values: object, what: str) -> NDArray[np.double]:
    try:
        numbers = np.asarray(values, np.double)
    except (TypeError, ValueError):
        raise _refusal(f"{what} must be numbers") from None
    if not np.isfinite(numbers).all():
        raise _refusal(f"{what} must be finite numbers")
    return numbers


def input_kinds(model: Model, inputs: object) -> dict[int, int]:
    """Source types by node, from their names by ID."""
    if not isinstance(inputs, Mapping):
        raise _refusal("the inputs must map node IDs to source types", 'Write them like {"J14": "mass"}.')
    kinds = {}
    for node, name in inputs.items():
        if not isinstance(name, str) or name.lower() not in KINDS:
            raise error(lib.BTX_BAD_SOURCE_TYPE, f"{name!r} at {node} is no source type", f"Use {', '.join(KINDS)}.")
        kinds[model.node_index(node)] = KINDS[name.lower()]
    return kinds


def _tracking(model: Model, settings: Settings, kinds: Mapping[int, int]) -> Settings:
    inputs = np.full(model.node_count, lib.BTX_NO_INPUT, np.int8)
    inputs[list(kinds)] = list(kinds.values())
    return dataclasses.replace(settings, inputs=inputs, flags=lib.BTX_REACT | lib.BTX_LIST_ORIGINS)


def _track(
    model: Model, nodes: ArrayLike, times: ArrayLike, settings: Settings, threads: int = 0, progress: Progress = None
) -> tuple[NDArray[np.intp], Records]:
    """The impacts of many samples, and the sample that each belongs to."""
    impacts, starts = model.impacts(nodes, times, settings, threads, progress)
    samples = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    at_start = np.flatnonzero((np.asarray(times) == 0) & (model.info.duration > 0))
    if not len(at_start):
        return samples, impacts
    # No water has moved yet, so such a sample has its node's initial quality.
    own = np.zeros(len(at_start), impacts.dtype)
    own["node"], own["cell"], own["value"] = np.asarray(nodes)[at_start], lib.GLUE_INITIAL_CELL, 1
    moved = ~np.isin(samples, at_start) | (impacts["cell"] == lib.GLUE_TRACED_CELL)
    return np.concatenate([samples[moved], at_start]), np.concatenate([impacts[moved], own], dtype=impacts.dtype)


class Impact:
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
        self._name, self._step = model.session.name, settings.step
        self._initial_nodes = model.node_ids if initial else []
        self._place = np.full(model.node_count, -1)
        self._place[list(kinds)] = range(len(kinds))

        with model.lock:
            model.solve(max(times))
            tracking = _tracking(model, settings, kinds)
            nodes = np.repeat(outputs, len(times))
            samples, impacts = _track(model, nodes, np.tile(times, len(outputs)), tracking, threads, progress)
            model.warn_of_doubts(max(times))
        self._cells = self._cells_reached(impacts, max(times))
        self.step_hours = np.arange(self._cells.start, self._cells.stop) * self._step / 3600
        self.matrix = self._assemble(samples, impacts, len(nodes))
        is_share = impacts["cell"] == lib.GLUE_TRACED_CELL
        self.untraced = np.maximum(1 - np.bincount(samples[is_share], impacts["value"][is_share], len(nodes)), 0)

        self._other_analysis = quality.other_analysis
        self._strengths = np.zeros(self.matrix.shape[1])
        if not quality.other_analysis:
            self._take_strengths(quality, kinds)

    def _cells_reached(self, impacts: Records, last_time: float) -> range:
        """From time zero, or from earlier under steady flow, to the last sample."""
        reached = impacts["cell"][impacts["cell"] > lib.GLUE_TRACED_CELL]
        last = max(math.ceil(last_time / self._step - 1e-9) - 1, 0)
        cells = range(reached.min(initial=0), reached.max(initial=last) + 1)
        if len(cells) * max(len(self.inputs), 1) > MOST_COLUMNS:
            cause = f"{len(self.inputs)} inputs over {len(cells)} steps is past the limit of {MOST_COLUMNS} columns"
            raise error(lib.BTX_TOO_LARGE, cause, "Use a longer step or fewer inputs.")
        return cells

    def _assemble(self, samples: NDArray[np.intp], impacts: Records, row_count: int) -> csr_array:
        from scipy.sparse import csr_array

        node, cell = impacts["node"], impacts["cell"].astype(np.int64)
        width, is_initial = len(self.inputs) * len(self._cells), cell == lib.GLUE_INITIAL_CELL
        columns = np.where(is_initial, width + node, self._place[node] * len(self._cells) + cell - self._cells.start)
        kept = (cell > lib.GLUE_TRACED_CELL) | (is_initial & bool(self._initial_nodes))
        shape = row_count, width + len(self._initial_nodes)
        return csr_array((impacts["value"][kept], (samples[kept], columns[kept])), shape=shape)

    def _by_input(self, strengths: NDArray[np.double]) -> NDArray[np.double]:
        """A view of a vector, with a row for each input and a column for each step."""
        return strengths[: len(self.inputs) * len(self._cells)].reshape(len(self.inputs), len(self._cells))

    def _take_strengths(self, quality: Quality, kinds: Mapping[int, int]) -> None:
        for own, (node, kind) in zip(self._by_input(self._strengths), kinds.items(), strict=True):
            if node in quality.sources and quality.sources[node].kind == kind:
                own[:] = quality.strengths(node, self._step, self._cells)
        if self._initial_nodes:
            self._strengths[-len(self._initial_nodes) :] = quality.initial

    @property
    def strengths(self) -> NDArray[np.double]:
        """A new vector of the model's own sources and initial quality, with 0 for inputs that it does not have."""
        if self._other_analysis:
            raise _no_substance(self._name, self._other_analysis)
        return self._strengths.copy()

    @functools.cached_property
    def rows(self) -> pd.MultiIndex:
        """The node and hour of each row."""
        import pandas as pd

        return pd.MultiIndex.from_product([self.outputs, self.hours], names=["node", "hour"])

    @functools.cached_property
    def columns(self) -> pd.MultiIndex:
        """The node, the kind and the first hour of each column. The kind is a source type or "initial"."""
        import pandas as pd

        repeats = [len(self._cells)] * len(self.inputs) + [1] * len(self._initial_nodes)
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
                raise _refusal(f"the strengths must have the shape {self._strengths.shape}, not {vector.shape}")
            return vector
        vector = self._strengths.copy()
        by_node = dict(zip(self.inputs, self._by_input(vector), strict=True))
        for node, given in strengths.items():
            if node not in by_node:
                raise error(lib.BTX_NOT_AN_INPUT, f"{node!r} is not an input", "Name it in the inputs of impact().")
            values = _numbers(given, f"the strengths at {node}")
            if values.shape not in ((), by_node[node].shape):
                raise _refusal(f"{node} needs one strength, or one for each of {len(self._cells)} steps")
            by_node[node][:] = values
        return vector

    def concentrations(self, strengths: ArrayLike | Mapping[str, ArrayLike] | None = None) -> pd.DataFrame:
        """The product, with a row for each hour and a column for each output.

        `strengths` is a whole vector, or it maps some inputs to one strength or to one for each step. What it leaves
        out is as in the model.
        """
        import pandas as pd

        values = (self.matrix @ self._vector(strengths)).reshape(len(self.outputs), len(self.hours))
        return pd.DataFrame(values.T, pd.Index(self.hours, name="hour"), pd.Index(self.outputs, name="node"))

    def to_numpy(self) -> NDArray[np.double]:
        """The matrix, dense."""
        return np.asarray(self.matrix.toarray())

    def to_pandas(self) -> pd.DataFrame:
        """The matrix, dense and with its labels."""
        import pandas as pd

        return pd.DataFrame(self.to_numpy(), self.rows, self.columns)

    def _display(self) -> Display:
        height, width = self.matrix.shape
        initial = f", and the initial quality of {len(self._initial_nodes)} nodes" if self._initial_nodes else ""
        rows = [
            ("Rows", str(height), f"{len(self.outputs)} outputs x {len(self.hours)} times"),
            (
                "Columns",
                str(width),
                f"{len(self.inputs)} inputs x {len(self._cells)} steps of {label(self._step)}{initial}",
            ),
            ("Entries", str(self.matrix.nnz), "that are not zero"),
        ]
        return Display("", (Column("", "Impact matrix"), Column("", "Count", ">"), Column("", "")), rows)

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


def contributions(model: Model, node: int, time: float, settings: Settings) -> tuple[list[tuple[str, str, float]], str]:
    """What each of the model's own sources and initial qualities adds to a sample, and the units."""
    quality = Quality(model)
    kinds = {index: source.kind for index, source in quality.sources.items()}
    settings = dataclasses.replace(settings, step=quality.step)
    impact = Impact(model, [node], [time], settings, quality=quality, kinds=kinds, initial=True, threads=1)
    terms = impact.to_numpy()[0] * impact.strengths
    labels = [*impact.inputs.items(), *((name, INITIAL) for name in model.node_ids)]
    sums = [*impact._by_input(terms).sum(axis=1), *terms[-model.node_count :]]
    return [(*named, float(part)) for named, part in zip(labels, sums, strict=True) if part], quality.units
