"""Models whose demands and roughness are off at random."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._epanet import BaseProject, ModelText, demands_of, en, every


@dataclass(frozen=True)
class Perturbation:
    """The standard deviations of the logarithm of a factor on each junction's demand and each pipe's roughness."""

    demands: float
    roughness: float
    seed: int

    def _factors(self, member: int, stream: int, spread: float, indices: range) -> Iterable[tuple[int, float]]:
        """Lognormal, with a median of 1. They depend on neither the number of members nor the worker."""
        normal = np.random.default_rng([self.seed, member, stream]).standard_normal(len(indices))
        return zip(indices, np.exp(spread * normal).tolist(), strict=True) if spread else ()

    def perturbed(self, text: ModelText, member: int) -> BaseProject:
        project = BaseProject(text)
        for node, factor in self._factors(member, 0, self.demands, every(project, en.EN_NODECOUNT)):
            if project.getnodetype(node) == en.EN_JUNCTION:
                for category, demand in enumerate(demands_of(project, node), 1):
                    project.setbasedemand(node, category, demand * factor)
        for link, factor in self._factors(member, 1, self.roughness, every(project, en.EN_LINKCOUNT)):
            if project.getlinktype(link) <= en.EN_PIPE:
                project.setlinkvalue(link, en.EN_ROUGHNESS, project.getlinkvalue(link, en.EN_ROUGHNESS) * factor)
        return project
