"""Carries a model on past its duration: what it does once, by the run's time, comes round again in whole days."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from .._base import words
from .._epanet import BaseProject, en, every, factors_of
from .._epanet.commands import Action, Command, Control, add_timer, first_states
from .._epanet.controls import is_enabled

DAY = 86400
LONGEST_ABSENCE = DAY // 4  # A timer that has passed is set again well before it is next due.


def _timed_premises(project: BaseProject) -> dict[tuple[int, int], float]:
    found = {}
    for rule in (rule for rule in every(project, en.EN_RULECOUNT) if is_enabled(project, "rule", rule)):
        for index in range(1, project.getrule(rule)[0] + 1):
            _, _, _, variable, _, _, value = project.getpremise(rule, index)
            if variable == en.EN_R_TIME:
                found[rule, index] = value
    return found


def _moment(project: BaseProject, command: Command) -> float | None:
    """When a timer acts, or a rule that does no more than one."""
    if isinstance(command, Control):
        return command.level if command.kind == en.EN_TIMER else None
    if not isinstance(command, Action):
        return None
    premises, _, elses, _ = project.getrule(command.rule)
    _, _, _, variable, relation, _, value = project.getpremise(command.rule, 1)
    return value if (premises, elses, variable, relation) == (1, 0, en.EN_R_TIME, en.EN_R_EQ) else None


class Repeats:
    """Make it before the solver is opened. It adds its own timers to `commands`."""

    def __init__(self, project: BaseProject, commands: list[Command], duration: int) -> None:
        self._project, self.duration = project, duration
        self._step, self._shift = (project.gettimeparam(code) for code in (en.EN_PATTERNSTEP, en.EN_PATTERNSTART))
        self._patterns = [np.array(factors_of(project, each)) for each in (0, *every(project, en.EN_PATCOUNT))]
        self._drifting = [
            pattern for pattern, factors in enumerate(self._patterns) if pattern and self._drifts(factors)
        ]
        self._has_cut_patterns, self._cycles = False, 0

        self._premises = _timed_premises(project)
        self._timers = [each for each in commands if isinstance(each, Control) and each.kind == en.EN_TIMER]
        last = max([0, *self._premises.values(), *(timer.level for timer in self._timers)])
        self._cycle = DAY * max(math.ceil(last / DAY), duration // DAY, 1)
        if not last:
            self._timers, self._premises = [], {}
        else:
            commands += self._add_timers(commands)

    def _drifts(self, factors: NDArray[np.float64]) -> bool:
        cycle = len(factors) * self._step
        return bool(cycle % DAY and DAY % cycle and np.ptp(factors))

    def _in_whole_days(self, pattern: int) -> NDArray[np.float64]:
        factors = self._patterns[pattern]
        if pattern not in self._drifting or DAY % self._step:
            return factors
        return np.resize(factors, max(len(factors) * self._step // DAY, 1) * DAY // self._step)

    def _add_timers(self, commands: list[Command]) -> list[Command]:
        """A link that only timers move begins each cycle as it began the run, and is in step from the duration on."""
        schedules: dict[int, list[tuple[float, float]]] = defaultdict(list)
        moments = [(each, _moment(self._project, each)) for each in commands]
        for command, time in moments:
            if time is not None:
                schedules[command.link].append((time % self._cycle, command.state))
        links = set(schedules) - {command.link for command, time in moments if time is None}
        added: list[Command] = []
        for link, first in sorted(first_states(self._project, links).items()):
            schedule = sorted([(0, first), *schedules[link]], key=lambda event: event[0])
            if schedule[1][0]:
                added.append(again := add_timer(self._project, link, first, self._next_due(0, 0)))
                if isinstance(again, Control):
                    self._timers.append(again)
                else:
                    self._premises[again.rule, 1] = 0
            if self.duration > self._cycle and (phase := self.duration % self._cycle):
                state = [state for time, state in schedule if time <= phase][-1]
                added.append(add_timer(self._project, link, state, self.duration))
        return added

    def _next_due(self, time: float, now: float) -> float:
        return time + self._cycle * max(math.ceil((max(now, self.duration) - time) / self._cycle), 1)

    def describe(self) -> str:
        """What is assumed past the duration, if anything."""
        said = []
        if self._timers or self._premises:
            said.append(f"its controls by time repeat every {self._cycle // 3600} hours")
        if self._drifting:
            names = words.some_of([f'"{self._project.getpatternid(pattern)}"' for pattern in self._drifting])
            fate = (
                "will drift from the clock" if DAY % self._step else "will repeat in whole days, to keep to the clock"
            )
            said.append(f"pattern {names} {fate}")
        return ", and ".join(said)

    def factors(self, pattern: int, times: NDArray[np.int64]) -> NDArray[np.float64]:
        """Those that hold just after some times."""
        periods, own, cut = (times + self._shift) // self._step, self._patterns[pattern], self._in_whole_days(pattern)
        return np.where(times < self.duration, own[periods % len(own)], cut[periods % len(cut)])

    def advance(self, now: float) -> float:
        """Get ready for the period that starts now. Gives the time by which to call again."""
        if now >= self.duration and not self._has_cut_patterns:
            self._has_cut_patterns = True
            for pattern in self._drifting:
                self._project.setpattern(pattern, self._in_whole_days(pattern).tolist())
        if now >= self.duration and (cycles := int(now // self._cycle)) != self._cycles:
            self._cycles = cycles
            for (rule, index), time in self._premises.items():
                # The cycle's first moment has passed by now, and rules are next checked just after it.
                self._project.setpremisevalue(rule, index, max(time, 1) + cycles * self._cycle)
        due: list[float] = [self.duration] * (now < self.duration)
        due += [(now // self._cycle + 1) * self._cycle] * bool(self._premises)
        for timer in self._timers:
            if timer.level < now:
                timer.level = self._next_due(timer.level, now)
                timer.put(self._project)
        if live := [timer.level for timer in self._timers if not timer.is_suspended]:
            due.append(min(live) + LONGEST_ABSENCE)
        return min(due, default=math.inf)
