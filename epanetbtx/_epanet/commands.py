"""A model's simple controls and rule actions as one list, each of which can be suspended while the solver is open."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._base import encodings_of, ffi
from . import codes as en
from .controls import cannot_be_put_back, is_enabled
from .draft import Draft
from .library import VERSION_2_3, epanet
from .options import every
from .own_text import fixed_statuses
from .project import BaseProject

CLOSED, OPEN = -math.inf, math.inf
"""The states of a link, beside a speed or a setting."""


@dataclass
class Command:
    link: int
    state: float
    is_suspended = False

    def put(self, project: BaseProject) -> None:
        raise NotImplementedError


@dataclass
class Control(Command):
    index: int
    kind: int
    setting: float
    node: int
    level: float
    """Or the seconds of one by time."""

    def put(self, project: BaseProject) -> None:
        link = 0 if self.is_suspended else self.link
        project.setcontrol(self.index, self.kind, link, self.setting, self.node, self.level)


@dataclass
class Action(Command):
    branch: str
    rule: int
    index: int
    status: int
    setting: float

    def put(self, project: BaseProject) -> None:
        """One with neither a status nor a setting does nothing."""
        change = (0, en.EN_MISSING) if self.is_suspended else (self.status, self.setting)
        arguments = (self.rule, self.index, self.link, *change)
        project._session().run(f"set{self.branch}action", "int, int, int, int, double", *arguments)


def _state(kind: int, setting: float) -> float:
    if setting == en.EN_SET_CLOSED or (setting == 0 and kind <= en.EN_PUMP):
        return CLOSED
    if setting == en.EN_SET_OPEN or kind < en.EN_PUMP:
        return 1 if kind == en.EN_PUMP else OPEN
    return setting


def first_states(project: BaseProject, links: set[int]) -> dict[int, float]:
    kinds = {link: project.getlinktype(link) for link in links}
    fixed = fixed_statuses(project) if max(kinds.values(), default=0) > en.EN_PUMP else {}

    def state(link: int) -> float:
        if not fixed.get(link, project.getlinkvalue(link, en.EN_INITSTATUS)):
            return CLOSED
        is_plain = link in fixed or kinds[link] == en.EN_GPV
        return OPEN if is_plain else _state(kinds[link], project.getlinkvalue(link, en.EN_INITSETTING))

    return {link: state(link) for link in links}


def _as_rule(project: BaseProject, index: int, words: list[bytes]) -> bytes:
    kind, _, _, node, level = project.getcontrol(index)
    if node:
        variable = b"PRESSURE" if project.getnodetype(node) == en.EN_JUNCTION else b"LEVEL"
        premise = b"NODE %s %s %s %r" % (words[5], variable, b"<=" if kind == en.EN_LOWLEVEL else b">=", level)
    else:
        premise = b"SYSTEM %s = %r" % (b"TIME" if kind == en.EN_TIMER else b"CLOCKTIME", level / 3600)
    return b"RULE control~%d\nIF %s\nTHEN LINK %s STATUS IS %s" % (index, premise, words[1], words[2])


def _add_rule(project: BaseProject, text: bytes) -> int:
    with epanet().parser_lock:
        project._session().run("addrule", "char *", ffi.new("char[]", text))
    return project.getcount(en.EN_RULECOUNT)


def restate_hidden_controls(project: BaseProject, matters: Callable[[int, int], bool]) -> None:
    """No call can set a control that opens or closes some valves, so it becomes a rule.

    The controls must still be those of the model's text. `matters` gets the type and the link of one.
    """
    controls = {index: project.getcontrol(index) for index in every(project, en.EN_CONTROLCOUNT)}
    hidden = [
        index
        for index, (kind, link, setting, _, _) in controls.items()
        if link and cannot_be_put_back(project, link, setting) and matters(kind, link)
    ]
    # From the model's text, as EPANET 2.2 does not save whether a control opens or closes a general purpose valve.
    words = dict(enumerate(Draft(project._session()._mended).rows("CONTROLS") if hidden else (), 1))
    for index in reversed(hidden):
        if words[index].words[2].upper() in (b"OPEN", b"CLOSED") and is_enabled(project, "control", index):
            _add_rule(project, _as_rule(project, index, words[index].words))
            project.deletecontrol(index)
            kind, link, *_, time = controls[index]
            if kind == en.EN_TIMER and not time:  # No rule acts at time zero.
                project.setlinkvalue(link, en.EN_INITSTATUS, words[index].words[2].upper() == b"OPEN")


def _add_timed_rule(project: BaseProject, link: int, state: float, time: float) -> Action:
    name = next(raw for raw in encodings_of(project.getlinkid(link)) if raw in project._session().content)
    parts = (project.getcount(en.EN_RULECOUNT), time / 3600, name, b"OPEN" if state == OPEN else b"CLOSED")
    rule = _add_rule(project, b"RULE timer~%d\nIF SYSTEM TIME = %r\nTHEN LINK %s STATUS IS %s" % parts)
    return Action(link, state, "then", rule, 1, *project.getthenaction(rule, 1)[1:])


def add_timer(project: BaseProject, link: int, state: float, time: float) -> Control | Action:
    """It is a rule where no call can give a control that state."""
    kind, setting = project.getlinktype(link), state
    if math.isinf(state) and kind > en.EN_PUMP and kind != en.EN_GPV:
        if epanet().version < VERSION_2_3:
            return _add_timed_rule(project, link, state, time)
        setting = en.EN_SET_OPEN if state == OPEN else en.EN_SET_CLOSED
    elif math.isinf(state):
        setting = float(state == OPEN)
    index = project.addcontrol(en.EN_TIMER, link, setting, 0, time)
    return Control(link, state, index, en.EN_TIMER, setting, 0, time)


def commands_of(project: BaseProject) -> list[Command]:
    """Those that are enabled."""
    found: list[Command] = []
    for index in every(project, en.EN_CONTROLCOUNT):
        kind, link, setting, node, level = project.getcontrol(index)
        if link and is_enabled(project, "control", index):
            found.append(Control(link, _state(project.getlinktype(link), setting), index, kind, setting, node, level))
    for rule in (rule for rule in every(project, en.EN_RULECOUNT) if is_enabled(project, "rule", rule)):
        _, thens, elses, _ = project.getrule(rule)
        for branch, count, get in (("then", thens, project.getthenaction), ("else", elses, project.getelseaction)):
            for index in range(1, count + 1):
                link, status, setting = get(rule, index)
                said = {en.EN_R_IS_OPEN: en.EN_SET_OPEN, en.EN_R_IS_CLOSED: en.EN_SET_CLOSED}.get(status, setting)
                if said != en.EN_MISSING or status == en.EN_R_IS_CLOSED:
                    state = _state(project.getlinktype(link), said)
                    found.append(Action(link, state, branch, rule, index, status, setting))
    return found
