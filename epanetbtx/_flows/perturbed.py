"""Models whose demands, roughness, tanks and timers are off at random."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._epanet import BaseProject, ModelText, demands_of, en, every
from .._epanet.controls import cannot_be_put_back, put_control
from .._epanet.nodes import tanks_of

USUAL_FILL = (0.1, 0.95)


@dataclass(frozen=True)
class Perturbation:
    """The standard deviations of the logarithm of a factor on each junction's demand and each pipe's roughness."""

    demands: float
    roughness: float
    seed: int
    system: float = 0
    """The same for one factor on all demands."""
    levels: float = 0
    """The most that a tank starts from its level, as a share of its range."""
    timer_seconds: float = 0
    """The most that a control by time is early or late."""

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
        for _, factor in self._factors(member, 2, self.system, range(1)):
            project.setoption(en.EN_DEMANDMULT, project.getoption(en.EN_DEMANDMULT) * factor)
        self._move_tanks_and_timers(project, np.random.default_rng([self.seed, member, 3]))
        return project

    def _move_tanks_and_timers(self, project: BaseProject, random: np.random.Generator) -> None:
        for tank in tanks_of(project) if self.levels else ():
            codes = (en.EN_MINLEVEL, en.EN_TANKLEVEL, en.EN_MAXLEVEL)
            low, level, high = (project.getnodevalue(tank, code) for code in codes)
            if high > low:
                fill = np.clip((level - low) / (high - low) + self.levels * random.uniform(-1, 1), *USUAL_FILL)
                project.setnodevalue(tank, en.EN_TANKLEVEL, low + fill * (high - low))
        for control in every(project, en.EN_CONTROLCOUNT) if self.timer_seconds else ():
            kind, link, setting, node, time = project.getcontrol(control)
            if link and not node and time and not cannot_be_put_back(project, link, setting):
                time += round(self.timer_seconds * random.uniform(-1, 1))
                put_control(
                    project, control, kind, link, setting, 0, max(time, 1) if kind == en.EN_TIMER else time % 86400
                )
