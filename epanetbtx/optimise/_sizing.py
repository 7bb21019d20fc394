"""Least-cost pipe sizing."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx.toolkit import Project

from .._base import StrPath, checks, error, formerly, refusal
from .._base.lazy import pd
from .._epanet import ModelSource, ModelText, epanet
from .._epanet import codes as en
from .._epanet.failures import CANNOT_SOLVE
from .._epanet.options import is_metric
from .._epanet.solvers import check_length
from .._epanet.text import Words, id_of, word
from ._problem import PAPER_PENALTY, Floats, Outcomes, Problem, Variable, text_to_vary
from ._sizes import SizeTable, read_sizes
from ._solver import SizingSolver

_LENGTH, _DIAMETER, _ROUGHNESS = 3, 4, 5  # Positions on a line of [PIPES].


@dataclass(frozen=True, eq=False)
class Design:
    """A size for each pipe, with the extremes of the whole run, in the model's units."""

    cost: float
    feasible: bool
    pipes: pd.DataFrame = field(repr=False)
    """By pipe: diameter, length, cost, min_velocity and max_velocity."""
    junctions: pd.DataFrame = field(repr=False)
    """By junction: min_pressure and required."""
    _text: ModelText = field(repr=False)

    def save(self, path: StrPath) -> None:
        """Write the model with these sizes. The rest of its file stays as it was."""
        self._text.save(path)


class PipeSizing(Problem):
    """The problem of choosing the cheapest pipes that keep pressures and velocities within limits at all times.

    `sizes` is a file or DataFrame with the columns diameter, cost and perhaps roughness, or a dict from diameter to
    cost. A cost is for a unit of length. `min_pressure` is for every junction, or is a dict for some. `pipes` are
    those to size, by default all, and the velocity limits are for them. Units are the model's.
    """

    @formerly(workers="threads")
    def __init__(
        self,
        model: ModelSource,
        sizes: SizeTable,
        *,
        min_pressure: float | Mapping[str, float],
        min_velocity: float | None = None,
        max_velocity: float | None = None,
        pipes: str | Iterable[str] | None = None,
        penalty: float = PAPER_PENALTY,
        threads: int = 0,
    ) -> None:
        self._slowest = 0.0 if min_velocity is None else checks.number(min_velocity, "min_velocity", 0)
        self._fastest = math.inf if max_velocity is None else checks.number(max_velocity, "max_velocity", self._slowest)
        self._limits_velocity = self._slowest > 0 or max_velocity is not None
        self._text = text_to_vary(model)
        with Project(self._text) as project:
            check_length(project)
            self._is_metric = is_metric(project)
            self._sizes = read_sizes(sizes, self._is_metric)
            self._pipes, self._junctions = _pipes(project, pipes), _junctions(project, min_pressure)
            at = np.array(list(self._pipes.values())) - 1
            self._lengths = project.getlinkvalues(en.EN_LENGTH)[at]
            self._own_diameters = project.getlinkvalues(en.EN_DIAMETER)[at]
        given = min_pressure if isinstance(min_pressure, Mapping) else dict.fromkeys(self._junctions, min_pressure)
        self._required = np.array([checks.number(given[junction], "min_pressure") for junction in self._junctions])
        indices = list(self._pipes.values()), list(self._junctions.values())
        self._open_solver = functools.partial(SizingSolver, self._text, self._sizes, *indices)
        variables = [Variable(pipe, choices=self._sizes.diameters.tolist()) for pipe in self._pipes]
        self._define(variables, penalty, functools.partial(self._open_solver, self._limits_velocity), threads)

    def design(self, x: ArrayLike) -> Design:
        """The design at a point, such as a result's `x`."""
        points = self._one_point(x)[np.newaxis]
        designs, extremes, codes = self._batch(points, with_velocities=True)
        with self._open_solver(True) as solver:
            solver.simulate(designs, extremes, codes)
        if codes[0]:
            raise error(CANNOT_SOLVE, f"{self._text.name} with these sizes: {epanet().message(codes[0])}", "")
        pressures, slowest, fastest = self._split(extremes[0])
        pipes = {
            "diameter": self._sizes.diameters[designs[0]],
            "length": self._lengths,
            "cost": self._sizes.costs[designs[0]] * self._lengths,
            "min_velocity": np.minimum(slowest, fastest),  # A pipe that never opens has none but zero.
            "max_velocity": fastest,
        }
        return Design(
            float(self._least_objectives(points)[0]),
            bool((self._margins(extremes) >= 0).all()),
            pd.DataFrame(pipes, pd.Index(self._pipes, name="pipe")),
            pd.DataFrame(
                {"min_pressure": pressures, "required": self._required}, pd.Index(self._junctions, name="node")
            ),
            self._sized_text(designs[0]),
        )

    def _sized_text(self, design: NDArray[np.intc]) -> ModelText:
        chosen = dict(zip(self._pipes, zip(design, self._lengths, strict=True), strict=True))

        def resize(words: Words) -> Words:
            if (pipe := id_of(words)) in chosen:
                size, length = chosen[pipe]
                words[_LENGTH : _DIAMETER + 1] = [(*words, word(length))[_LENGTH], word(self._sizes.diameters[size])]
                if self._sizes.roughnesses is not None:
                    words[_ROUGHNESS : _ROUGHNESS + 1] = [word(self._sizes.roughnesses[size])]
            return words

        return self._text.edited("PIPES", resize)

    def _batch(self, points: Floats, with_velocities: bool) -> tuple[NDArray[np.intc], Floats, NDArray[np.intc]]:
        """The designs, with room for their extremes and codes."""
        width = len(self._junctions) + 2 * len(self._pipes) * with_velocities
        return np.ascontiguousarray(points, np.intc), np.empty((len(points), width)), np.empty(len(points), np.intc)

    def _split(self, extremes: Floats) -> tuple[Floats, Floats, Floats]:
        """The lowest pressures, the lowest velocities and the highest."""
        first, second = len(self._junctions), len(self._junctions) + len(self._pipes)
        return extremes[..., :first], extremes[..., first:second], extremes[..., second:]

    def _margins(self, extremes: Floats) -> Floats:
        pressures, slowest, fastest = self._split(extremes)
        margins = [pressures - self._required]
        if self._slowest > 0:
            margins.append(np.where(np.isinf(slowest), 0, slowest - self._slowest))
        if self._fastest < math.inf:
            margins.append(self._fastest - fastest)
        return np.hstack(margins)

    def _evaluate(self, points: Floats) -> Outcomes:
        designs, extremes, codes = self._batch(points, self._limits_velocity)
        self._copies.run(lambda solver, at: solver.simulate(designs[at], extremes[at], codes[at]), len(points))
        extremes[codes != 0] = np.nan
        return Outcomes.of(self._least_objectives(points), self._margins(extremes))

    def _least_objectives(self, points: Floats) -> Floats:
        # Summed row by row, as a matrix product would round differently with the size of the batch.
        costs: Floats = (self._sizes.costs[np.ascontiguousarray(points, np.intp)] * self._lengths).sum(axis=1)
        return costs

    def _starts(self) -> Floats:
        """The largest sizes, and those nearest to the model's own."""
        nearest = np.abs(self._own_diameters[:, np.newaxis] - self._sizes.diameters).argmin(axis=1)
        return np.vstack([self._high, nearest])


def _pipes(project: Project, names: str | Iterable[str] | None) -> dict[str, int]:
    """EPANET's index of each pipe to size."""
    links = project.link_ids if names is None else checks.ids(names, "pipes")
    indices = {link: project.getlinkindex(link) for link in links}
    pipes = {link: index for link, index in indices.items() if project.getlinktype(index) <= en.EN_PIPE}
    if names is not None and (others := [link for link in links if link not in pipes]):
        raise refusal(f'"{others[0]}" is a pump or a valve, and only pipes can be sized')
    if not pipes:
        raise refusal("the model has no pipes to size")
    return pipes


def _junctions(project: Project, min_pressure: float | Mapping[str, float]) -> dict[str, int]:
    """EPANET's index of each junction that has a minimum pressure."""
    is_listed = isinstance(min_pressure, Mapping)
    nodes = checks.ids(min_pressure, "keys of min_pressure") if isinstance(min_pressure, Mapping) else project.node_ids
    indices = {node: project.getnodeindex(node) for node in nodes}
    junctions = {node: index for node, index in indices.items() if project.getnodetype(index) == en.EN_JUNCTION}
    if is_listed and (others := [node for node in nodes if node not in junctions]):
        raise refusal(f'"{others[0]}" is a tank or a reservoir, and only junctions take a minimum pressure')
    if not junctions:
        raise refusal("the model has no junctions")
    return junctions
