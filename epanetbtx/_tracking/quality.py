"""A model's own sources and initial quality, as EPANET's forward run would apply them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks, lib, warn
from .._epanet import en, factors_of
from .._flows.model import Model, Records

KINDS = {"concen": lib.BTX_CONCEN, "mass": lib.BTX_MASS, "setpoint": lib.BTX_SETPOINT, "flowpaced": lib.BTX_FLOWPACED}
KIND_NAMES = {number: name for name, number in KINDS.items()}

NO_SUBSTANCE = {en.EN_AGE: "Age", en.EN_TRACE: "Trace"}
MOST_PATTERN_PERIODS = 20_000_000


def initial_ages(model: Model, origins: Records) -> NDArray[np.double]:
    """The hours that each origin's water had already aged. Only a model of water age gives any."""
    project = model.project
    if project.getqualtype()[0] != en.EN_AGE or not (ages := project.getnodevalues(en.EN_INITQUAL)).any():
        return np.zeros(len(origins))
    # A junction's external inflow is new water, whatever the junction's initial age.
    is_stored = (origins["kind"] == lib.BTX_FROM_SOURCE) & (model.node_kinds[origins["node"]] == lib.BTX_RESERVOIR)
    return np.where(is_stored | (origins["kind"] == lib.BTX_FROM_INITIAL), ages[origins["node"]], 0)


class OwnSource(NamedTuple):
    """`strengths` has one value for each step of the source's pattern, and repeats."""

    kind: int
    strengths: NDArray[np.double]


class Quality:
    """`sources` is by node, and has every reservoir. `other_analysis` names a Quality option that is no substance."""

    def __init__(self, model: Model) -> None:
        self._model = model
        with model.lock:
            project = model.project
            analysis, _, self.units, _ = project.getqualinfo()
            self.other_analysis = NO_SUBSTANCE.get(analysis)
            self._is_steady = model.info.duration == 0
            self._pattern_step = project.gettimeparam(en.EN_PATTERNSTEP)
            self._pattern_start = project.gettimeparam(en.EN_PATTERNSTART)
            self.initial = project.getnodevalues(en.EN_INITQUAL)
            strengths = np.nan_to_num(project.getnodevalues(en.EN_SOURCEQUAL))
            nodes = np.flatnonzero((strengths != 0) | (model.node_kinds == lib.BTX_RESERVOIR)).tolist()
            self.sources = {node: source for node in nodes if (source := self._source(node, strengths[node]))}

    def _source(self, node: int, strength: float) -> OwnSource | None:
        if strength:
            project = self._model.project
            pattern = np.array(factors_of(project, round(project.getnodevalue(node + 1, en.EN_SOURCEPAT))))
            if pattern.any():
                return OwnSource(round(project.getnodevalue(node + 1, en.EN_SOURCETYPE)), strength * pattern)
        is_reservoir = self._model.node_kinds[node] == lib.BTX_RESERVOIR
        return OwnSource(lib.BTX_CONCEN, self.initial[node : node + 1]) if is_reservoir else None

    @property
    def kinds(self) -> dict[int, int]:
        return {node: source.kind for node, source in self.sources.items()}

    def among(self, kinds: Mapping[int, int]) -> set[int]:
        """The nodes of those inputs that are sources of a substance in the model, with the same type."""
        return set() if self.other_analysis else {node for node, _ in self.kinds.items() & kinds.items()}

    @property
    def step(self) -> int:
        """The longest step, up to the pattern step, in which no source's strength changes."""
        varies = not self._is_steady and any(np.ptp(source.strengths) for source in self.sources.values())
        return math.gcd(self._pattern_step, self._pattern_start if varies else 0)

    def _by_period(self, node: int, count: int) -> NDArray[np.double]:
        """A source's strength in each of the run's first pattern periods."""
        kind, pattern = self.sources[node]
        strengths = pattern[(self._pattern_start // self._pattern_step + np.arange(count)) % len(pattern)]
        if self._model.node_kinds[node] != lib.BTX_RESERVOIR:
            return strengths
        if kind == lib.BTX_SETPOINT:  # It never lowers the quality.
            strengths = np.where(strengths != 0, np.maximum(strengths, self.initial[node]), 0)
        if strengths.all():
            return strengths
        # In EPANET, a reservoir whose source is off keeps the quality that it last had.
        if kind == lib.BTX_MASS:
            cause = f"the mass source at reservoir {self._model.node_ids[node]} is off at times, and adds nothing then"
            warn(lib.BTX_NOT_LINEAR, cause, "EPANET keeps the reservoir's last quality instead, so its results differ.")
            return strengths
        last_on = np.maximum.accumulate(np.where(strengths != 0, np.arange(count), -1))
        return np.append(strengths, self.initial[node])[last_on]

    def strengths(self, node: int, step: float, cells: range) -> NDArray[np.double]:
        """A source's mean strength in each cell. A steady model keeps the strengths of time zero."""
        if self._is_steady:
            return np.full(len(cells), self._by_period(node, 1)[0])
        times = step * np.arange(cells.start, cells.stop + 1)
        edges = (self._pattern_start % self._pattern_step + times) / self._pattern_step
        checks.at_most(edges[-1], MOST_PATTERN_PERIODS, "pattern periods in the steps", "Use a shorter step.")
        first, last = np.floor(edges[:-1] + 1e-9).astype(int), np.ceil(edges[1:] - 1e-9).astype(int) - 1
        by_period = self._by_period(node, last[-1] + 1)
        changes = np.cumsum(np.diff(by_period, prepend=by_period[0]) != 0)
        if (changes[first] == changes[last]).all():
            return np.asarray(by_period[first])
        cause = f"the source at {self._model.node_ids[node]} changes within a step, so its strengths are means"
        warn(lib.BTX_BAD_ARGUMENT, cause, f"To match EPANET, use a step that divides {self.step} s.")
        totals = np.interp(edges, np.arange(len(by_period) + 1), np.cumsum([0, *by_period]))
        return np.asarray(np.diff(totals) / np.diff(edges))
