"""Simple controls and rules."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

from typing import Any, Literal, cast

from .._base import error, ffi
from . import codes as en
from .arguments import (
    LARGEST_IN_RULE,
    ControlType,
    Position,
    RuleLogic,
    RuleObject,
    RuleOperator,
    RuleStatus,
    RuleText,
    RuleValue,
    RuleVariable,
    Status,
)
from .calls import Calls, checked, guarded, native
from .failures import BAD_CODE, BAD_FORMAT, CANNOT_CONTROL, ILLEGAL_NUMBER, NO_SUCH_CURVE
from .library import VERSION_2_3, epanet
from .links import LinkCalls, valve_curves
from .nodes import NodeCalls

# EPANET turns these words into signs as it reads a file, and tests only the signs.
_SIGNS = {en.EN_R_IS: en.EN_R_EQ, en.EN_R_NOT: en.EN_R_NE, en.EN_R_BELOW: en.EN_R_LT, en.EN_R_ABOVE: en.EN_R_GT}
_VARIABLES = {
    en.EN_R_NODE: (*range(en.EN_R_DEMAND, en.EN_R_PRESSURE + 1), en.EN_R_FILLTIME, en.EN_R_DRAINTIME),
    en.EN_R_LINK: (en.EN_R_FLOW, en.EN_R_STATUS, en.EN_R_SETTING),
    en.EN_R_SYSTEM: (en.EN_R_DEMAND, en.EN_R_TIME, en.EN_R_CLOCKTIME),
}


def _new_control(calls: LinkCalls, function: str, _kind: int, link: int, *_: float) -> None:
    if link and calls.getlinktype(link) == en.EN_GPV and not valve_curves(calls)[link]:
        raise error(NO_SUCH_CURVE, f"EN{function}: valve {link} has no curve", "Set its EN_GPV_CURVE first.")


def _changed_control(calls: LinkCalls, function: str, _index: int, kind: int, link: int, *_: float) -> None:
    _new_control(calls, function, kind, link)


def _action(calls: LinkCalls, function: str, _rule: int, _index: int, link: int, status: int, setting: float) -> None:
    kind, has_setting = calls.getlinktype(link), setting != en.EN_MISSING
    if kind == en.EN_CVPIPE or (kind == en.EN_GPV and has_setting):
        raise error(CANNOT_CONTROL, f"EN{function}: a rule cannot do this to link {link}", "")
    if status <= 0 and not has_setting:
        raise error(ILLEGAL_NUMBER, f"EN{function}: an action needs a status or a setting", "")


def _is_too_large(word: bytes) -> bool:
    try:
        return not abs(float(word)) <= LARGEST_IN_RULE
    except ValueError:
        return False


def _rule_fault(text: bytes) -> str | None:
    """EPANET trusts the shape of a rule, and deletes the previous rule if the first line is wrong."""
    if any(len(line) > en.EN_MAXMSG for line in text.split(b"\n")):
        return f"a line is over {en.EN_MAXMSG} bytes"
    lines = [words for line in text.upper().split(b"\n") if (words := line.partition(b";")[0].split())]
    if not lines or lines[0][0] != b"RULE" or len(lines[0]) != 2 or len(lines[0][1]) > en.EN_MAXID:
        return f"the first line must be RULE and an ID of at most {en.EN_MAXID} bytes"
    if any(words[0].startswith(b"RULE") for words in lines[1:]):
        return "each call takes one rule"
    if not any(words[0] == b"THEN" for words in lines):
        return "the rule needs a line that starts with THEN"
    if any((len(words) < 2 and words != [b"DISABLED"]) or _is_too_large(words[-1]) for words in lines[1:]):
        return f"a line lacks its value, or has one over {LARGEST_IN_RULE:g}"
    return None


class ControlCalls(NodeCalls, LinkCalls):
    @guarded(_new_control)
    def addcontrol(self, kind: ControlType, link: int, setting: float, node: int, level: float) -> int:
        """Add a simple control and return its index. For one by time, `node` is 0 and `level` is in seconds."""

    @native
    def deletecontrol(self, index: int) -> Status:
        """Delete a simple control."""

    @native
    def getcontrol(self, index: int) -> tuple[int, int, float, int, float]:
        """A simple control's type, link, setting, node, and level or time."""

    @guarded(_changed_control)
    def setcontrol(self, index: int, kind: ControlType, link: int, setting: float, node: int, level: float) -> Status:
        """Replace a simple control. Link 0 turns it off."""

    @checked
    def addrule(self, rule: RuleText) -> Status:
        """Add one rule, written as in an .inp file."""
        text = cast(bytes, rule)
        if fault := _rule_fault(text):
            raise error(BAD_FORMAT, f"ENaddrule: {fault}", "")
        with epanet().parser_lock:
            return self._session().run("addrule", "char *", ffi.new("char[]", text))

    @native
    def deleterule(self, index: int) -> Status:
        """Delete a rule."""

    @native
    def getrule(self, index: int) -> tuple[int, int, int, float]:
        """A rule's numbers of premises, THEN actions and ELSE actions, and its priority."""

    @native
    def getruleID(self, index: int) -> str:
        """The ID of a rule."""

    @native
    def getpremise(self, rule: int, index: Position) -> tuple[int, int, int, int, int, int, float]:
        """A premise's logic (1 IF, 2 AND, 3 OR), object type, object index, variable, operator, status and value."""

    @checked
    def setpremise(
        self,
        rule: int,
        index: Position,
        logic: RuleLogic,
        kind: RuleObject,
        item: int,
        variable: RuleVariable,
        operator: RuleOperator,
        status: RuleStatus,
        value: RuleValue,
    ) -> Status:
        """Replace a premise, with what `getpremise` returns."""
        if variable not in _VARIABLES[int(kind)]:
            raise error(BAD_CODE, f"ENsetpremise: objects of type {kind} have no variable {variable}", "")
        if kind != en.EN_R_SYSTEM:
            (self.getnodetype if kind == en.EN_R_NODE else self.getlinktype)(item)  # Refuses one that is not there.
        premise = (logic, kind, item, variable, _SIGNS.get(int(operator), operator), max(int(status), 0), value)
        return self._session().run("setpremise", "int, " * 8 + "double", rule, index, *premise)

    @checked
    def setpremiseindex(self, rule: int, index: Position, item: int) -> Status:
        """Make a premise test another node or link."""
        logic, kind, _, variable, operator, status, value = self.getpremise(rule, index)
        return self.setpremise(rule, index, logic, kind, item, variable, operator, status, value)

    @checked
    def setpremisestatus(self, rule: int, index: Position, status: RuleStatus) -> Status:
        """Set the status that a premise tests for."""
        return self._session().run("setpremisestatus", "int, int, int", rule, index, max(int(status), 0))

    @native
    def setpremisevalue(self, rule: int, index: Position, value: RuleValue) -> Status:
        """Set the value that a premise tests for."""

    @native
    def getthenaction(self, rule: int, index: Position) -> tuple[int, int, float]:
        """The link, status and setting of a THEN action."""

    @guarded(_action)
    def setthenaction(self, rule: int, index: Position, link: int, status: RuleStatus, setting: RuleValue) -> Status:
        """Replace a THEN action. The setting is EN_MISSING where the status counts."""

    @native
    def getelseaction(self, rule: int, index: Position) -> tuple[int, int, float]:
        """The link, status and setting of an ELSE action."""

    @guarded(_action)
    def setelseaction(self, rule: int, index: Position, link: int, status: RuleStatus, setting: RuleValue) -> Status:
        """Replace an ELSE action. The setting is EN_MISSING where the status counts."""

    @native
    def setrulepriority(self, index: int, priority: float) -> Status:
        """Set a rule's priority."""


def is_enabled(calls: Calls, kind: Literal["control", "rule"], index: int) -> bool:
    """Only EPANET 2.3 can disable one."""
    return epanet().version < VERSION_2_3 or bool(calls._session().fetch(f"get{kind}enabled", "int", "int", index))


def put_control(calls: ControlCalls, index: int, *control: Any) -> None:
    """As `setcontrol`, but one that is disabled stays so."""
    was_enabled = is_enabled(calls, "control", index)
    calls.setcontrol(index, *control)
    if not was_enabled:
        calls._session().run("setcontrolenabled", "int, int", index, en.EN_FALSE)


def cannot_be_put_back(calls: LinkCalls, link: int, setting: float) -> bool:
    """Whether `getcontrol` hides if the control opens or closes its valve."""
    kind = calls.getlinktype(link)
    return kind == en.EN_GPV or (kind > en.EN_PUMP and setting in (0, 1) and epanet().version < VERSION_2_3)
