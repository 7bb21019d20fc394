"""A private copy of a network, whose flows roll forward with the readings."""

from __future__ import annotations

from .._base import Progress, error, lib, warn
from .._epanet import BaseProject, en, every, factors_of
from .._epanet.controls import is_enabled
from .model import Model

DAY = 86400
LONGEST_RUN = 20 * 365 * DAY  # Within the 32-bit times of EPANET on Windows.
SOLVED_AT_ONCE = 6 * 3600


def _timed_control(project: BaseProject) -> str | None:
    for control in every(project, en.EN_CONTROLCOUNT):
        kind, link, *_, time = project.getcontrol(control)
        if kind == en.EN_TIMER and link and time > 0 and is_enabled(project, "control", control):
            return f"control {control} acts AT TIME, which is once only. Write daily controls as AT CLOCKTIME"
    for rule in every(project, en.EN_RULECOUNT):
        premises = (project.getpremise(rule, premise + 1) for premise in range(project.getrule(rule)[0]))
        if is_enabled(project, "rule", rule) and any(variable == en.EN_R_TIME for _, _, _, variable, *_ in premises):
            return f"rule {rule} goes by SYSTEM TIME, which does not repeat. Write daily rules with SYSTEM CLOCKTIME"
    return None


def _drifting_pattern(project: BaseProject) -> str | None:
    for pattern in every(project, en.EN_PATCOUNT):
        factors = factors_of(project, pattern)
        cycle = len(factors) * project.gettimeparam(en.EN_PATTERNSTEP)
        if cycle % DAY and DAY % cycle and len(set(factors)) > 1:
            cause = f'pattern "{project.getpatternid(pattern)}" lasts {cycle / 3600:g} hours'
            return f"{cause}, and would drift from the clock. Make each pattern a whole number of days long"
    return None


class RollingFlows:
    """The caller's network keeps all its flows, so this opens the model again."""

    def __init__(self, model: Model) -> None:
        self._recipe, self._name, self._duration = model.recipe, model.name, float(model.info.duration)
        self._has_warned = False
        self._open()

    def _open(self) -> None:
        project = BaseProject(self._recipe.text)
        self._obstacle = None
        if self._recipe.hydraulics is not None:
            self._obstacle = "its flows come from a file. Open it without that file"
        elif self._duration:
            self._obstacle = _timed_control(project) or _drifting_pattern(project)
            if not self._obstacle:
                project.settimeparam(en.EN_DURATION, max(LONGEST_RUN, round(self._duration)))
        self.model = Model(project, self._recipe.start, self._recipe.hydraulics)
        self.model.solve(0)

    @property
    def last_time(self) -> float:
        info = self.model.info
        return float(info.duration or info.end)

    def _why_it_ends(self) -> str:
        return f"The run cannot go on, as {self._obstacle}, or give the model a duration that covers the readings"

    def warn_of_the_end(self) -> None:
        """So that a watch that is left running does not stop days later as a surprise."""
        if self._obstacle and self._duration:
            cause = f"readings can be followed only until hour {self.last_time / 3600:g} of {self._name}"
            warn(lib.BTX_BAD_TIME, f"{cause}. {self._why_it_ends()}", "")

    def check_reach(self, time: float, place: str) -> None:
        """Refuse a time for which there can be no flows. `place` says which reading asks."""
        if time <= (last := self.last_time):
            return
        cause = f"{place}: hour {time / 3600:g} is past the end of {self._name}, at hour {last / 3600:g}"
        if self._obstacle and self._duration:
            raise error(lib.BTX_BAD_TIME, f"{cause}. {self._why_it_ends()}", "")
        raise error(lib.BTX_BAD_TIME, cause, "Check the time and its unit.")

    def cover(self, begin: float, end: float, progress: Progress = None) -> None:
        """Hold the flows between two times, and no older ones. This may replace `model`."""
        if self.model.info.begin > max(begin, 0):  # After a move ahead that failed or was interrupted.
            self.model.close()
            self._open()
        first = reached = min(self.model.info.end, end)
        while True:
            reached = min(reached + SOLVED_AT_ONCE, end)
            self.model.solve(reached)
            if (halted := self.model.info.halted_at) >= 0 and end > self.model.info.end:
                cause = f"{self._name}: EPANET stopped at hour {halted / 3600:g}, as the flows did not balance"
                raise error(lib.BTX_HALTED, cause)
            self.model.forget(begin)
            if reached == end:
                break
            if progress:
                progress((reached - first) / (end - first))
        if not self._has_warned:
            self._has_warned = self.model.warn_of_doubts(end)
