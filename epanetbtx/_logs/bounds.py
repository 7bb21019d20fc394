"""What the model says that a logged value can be."""

from __future__ import annotations

import functools
import math
from collections import defaultdict

import numpy as np

from .._epanet import BaseProject, demands_of, en, every, factors_of
from .logged import Quantity, Series
from .stretches import Mask, stretches
from .units import ModelUnits

BEYOND_THE_CURVE = 5
NEAR_A_LIMIT = 0.02


class Bounds:
    """All in the model's units."""

    def __init__(self, project: BaseProject) -> None:
        self._project, units = project, ModelUnits(project)
        self.metre, self.litre_a_second = units.length("m") or 1, units.flow("l/s") or 1
        self.metre_of_pressure = units.pressure("m") or 1

    def _node(self, series: Series) -> int:
        return self._project.getnodeindex(series.element)

    def link_type(self, series: Series) -> int | None:
        project = self._project
        return project.getlinktype(project.getlinkindex(series.element)) if series.quantity.is_of_a_link else None

    def levels(self, series: Series) -> tuple[float, float]:
        low, high = (self._project.getnodevalue(self._node(series), end) for end in (en.EN_MINLEVEL, en.EN_MAXLEVEL))
        return low, high

    def is_between_limits(self, tank: Series) -> Mask:
        """As against full or empty."""
        low, high = self.levels(tank)
        return (tank.values > low + NEAR_A_LIMIT * (high - low)) & (tank.values < high - NEAR_A_LIMIT * (high - low))

    def is_of_a_reservoir(self, series: Series) -> bool:
        return series.quantity is Quantity.HEAD and self._project.getnodetype(self._node(series)) == en.EN_RESERVOIR

    def swing_of_head(self, series: Series) -> float:
        """That which a reservoir's pattern gives it."""
        project, node = self._project, self._node(series)
        factors = factors_of(project, round(project.getnodevalue(node, en.EN_PATTERN)))
        return abs(project.getnodevalue(node, en.EN_ELEVATION)) * (max(factors) - min(factors))

    def most_pumped(self, series: Series) -> float:
        project = self._project
        curve = project.getheadcurveindex(project.getlinkindex(series.element))
        return BEYOND_THE_CURVE * project.getcurvevalue(curve, project.getcurvelen(curve))[0] if curve else math.inf

    def flow_at(self, series: Series, metres_a_second: float) -> float:
        """Through a pipe or a valve."""
        diameter = self._project.getlinkvalue(self._project.getlinkindex(series.element), en.EN_DIAMETER)
        metres = diameter * (0.001 if self.metre == 1 else 0.0254)
        return 1000 * math.pi / 4 * metres**2 * metres_a_second * self.litre_a_second

    @functools.cached_property
    def longest_hold(self) -> float:
        """The seconds for which a pattern that varies keeps one factor other than zero."""
        steps = 1
        for pattern in every(self._project, en.EN_PATCOUNT):
            factors = np.array(factors_of(self._project, pattern) * 2)
            if np.ptp(factors):
                begins, ends = stretches((np.diff(factors) == 0) & (factors[1:] != 0))
                steps = max(steps, 1 + int((ends - begins).max(initial=0)))
        return steps * self._project.gettimeparam(en.EN_PATTERNSTEP)

    @functools.cached_property
    def _links_at(self) -> dict[int, list[tuple[int, int]]]:
        found = defaultdict(list)
        for link in every(self._project, en.EN_LINKCOUNT):
            start, end = self._project.getlinknodes(link)
            found[start].append((link, end))
            found[end].append((link, start))
        return found

    @functools.cached_property
    def _controlled(self) -> set[int]:
        project = self._project
        found = {project.getcontrol(control)[1] for control in every(project, en.EN_CONTROLCOUNT)}
        for rule in every(project, en.EN_RULECOUNT):
            _, thens, elses, _ = project.getrule(rule)
            found |= {project.getthenaction(rule, action + 1)[0] for action in range(thens)}
            found |= {project.getelseaction(rule, action + 1)[0] for action in range(elses)}
        return found

    def _always_draws(self, node: int) -> bool:
        project = self._project
        if project.getnodetype(node) != en.EN_JUNCTION:
            return True
        patterns = (project.getdemandpattern(node, at + 1) for at, base in enumerate(demands_of(project, node)) if base)
        return any(all(factors_of(project, pattern)) for pattern in patterns)

    def shutters(self, tank: Series, switched: set[str]) -> list[str] | None:
        """The links that cut a tank off when all are closed. None if nothing can. `switched` are known to close."""
        project, found = self._project, []
        seen, waiting = {self._node(tank)}, [self._node(tank)]
        while waiting:
            for link, other in self._links_at[waiting.pop()]:
                name = project.getlinkid(link)
                is_open_pipe = project.getlinktype(link) == en.EN_PIPE and project.getlinkvalue(link, en.EN_INITSTATUS)
                if not is_open_pipe or link in self._controlled or name in switched:
                    found.append(name)
                elif other not in seen:
                    if self._always_draws(other):
                        return None
                    seen.add(other)
                    waiting.append(other)
        return found
