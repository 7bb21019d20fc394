"""The controls of a wntr model, as EPANET's controls and rules."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from .._base import checks, refusal, timing
from .wntr_copy import MOST_LINES, WntrCopy, is_a

DAY = 86400
_SETTINGS = {"PRV": "Pressure", "PSV": "Pressure", "PBV": "Pressure", "FCV": "Flow"}
_OF_NODES = {"demand": "Flow", "head": "HydraulicHead", "level": "HydraulicHead", "pressure": "Pressure"}
_RULE_QUANTITIES = {"node": _OF_NODES | {"filltime": "", "draintime": ""}, "link": {"flow": "Flow"}}
_SIDES = {"<": "BELOW", "<=": "BELOW", ">": "ABOVE", ">=": "ABOVE"}


class _NoEquivalent(Exception):
    """The part of a control that EPANET has no words for."""


def _state(wn: WntrCopy, link: Any, attribute: str, value: Any) -> tuple[str, str]:
    """STATUS or SETTING, and its value."""
    if attribute == "status":  # wntr reads ACTIVE in a rule as NaN.
        named = value if isinstance(value, str) else {0: "CLOSED", 1: "OPEN"}.get(value, "ACTIVE")
        return "STATUS", named.upper()
    if attribute not in ("setting", "base_speed") or isinstance(value, str):
        raise _NoEquivalent(f"the {attribute} of {link.name}")
    return "SETTING", wn.number(value, _SETTINGS.get(getattr(link, "valve_type", ""), ""))


def _action(wn: WntrCopy, action: Any) -> tuple[str, str, str]:
    target, attribute = action.target()
    if not is_a(target, "Link"):
        raise _NoEquivalent(f"the {attribute} of {target.name}")
    return target.name, *_state(wn, target, attribute.lower(), action._value)


def _triggers(wn: WntrCopy, condition: Any) -> list[str] | None:
    """The ends of the simple controls that stand for a condition, or None if it needs a rule."""
    time = wn.options.time
    if is_a(condition, "SimTimeCondition", "TimeOfDayCondition") and condition._relation.symbol == "=":
        first, every = condition._threshold, condition._repeat
        if is_a(condition, "TimeOfDayCondition"):
            if every and not condition._first_day:
                return [f"AT CLOCKTIME {timing.label(first)}"]
            first, every = first + DAY * condition._first_day - time.start_clocktime, DAY * bool(every)
        repeats = max(int((time.duration - first) // every), 0) if every else 0
        checks.at_most(repeats, MOST_LINES, "repeats of a control", "Repeat it less often, or shorten the run.")
        return [f"AT TIME {timing.label(at)}" for count in range(repeats + 1) if (at := first + count * every) >= 0]
    if is_a(condition, "ValueCondition") and (side := _SIDES.get(condition._relation.symbol)):
        node, attribute = condition._source_obj, condition._source_attr.lower()
        if is_a(node, "Tank", "Junction") and attribute in ("level", "pressure", "head"):
            height = condition._threshold - node.elevation * (attribute == "head")
            level = wn.number(height, "HydraulicHead" if is_a(node, "Tank") else "Pressure")
            return [f"IF {node.node_type} {node.name} {side} {level}"]
    return None


def _premise(wn: WntrCopy, condition: Any) -> str:
    if is_a(condition, "SimTimeCondition", "TimeOfDayCondition"):
        is_daily = is_a(condition, "TimeOfDayCondition")
        if bool(condition._repeat) != is_daily or (is_daily and condition._first_day):
            raise _NoEquivalent("the way in which its time repeats")
        return f"SYSTEM {'CLOCK' * is_daily}TIME {condition._relation.symbol} {timing.label(condition._threshold)}"
    if not is_a(condition, "ValueCondition"):
        raise _NoEquivalent(f"a {type(condition).__name__}")
    subject, attribute = condition._source_obj, condition._source_attr.lower()
    kind = "link" if is_a(subject, "Link") else "node"
    if attribute in _RULE_QUANTITIES[kind]:
        value = wn.number(condition._threshold, _RULE_QUANTITIES[kind][attribute])
    else:
        attribute, value = _state(wn, subject, attribute, condition._threshold)
    return f"{getattr(subject, f'{kind}_type')} {subject.name} {attribute} {condition._relation.symbol} {value}"


def _alternatives(wn: WntrCopy, condition: Any) -> list[list[str]]:
    """Lists of premises, of which one in each list must hold. EPANET has no brackets, and its OR binds first."""
    if not is_a(condition, "AndCondition", "OrCondition"):
        return [[_premise(wn, condition)]]
    left, right = _alternatives(wn, condition._condition_1), _alternatives(wn, condition._condition_2)
    if is_a(condition, "AndCondition"):
        return left + right
    checks.at_most(len(left) * len(right), MOST_LINES, "premises of a rule", "Split it into several rules.")
    return [one + other for one in left for other in right]


def _rule(wn: WntrCopy, name: str, control: Any) -> Iterator[str]:
    yield "RULE " + re.sub(r'[\s;"]', "_", control.name or name)
    for count, premises in enumerate(_alternatives(wn, control.condition)):
        yield f"{'AND' if count else 'IF'} " + "\nOR ".join(premises)
    for start, actions in (("THEN", control._then_actions), ("ELSE", control._else_actions)):
        for count, (link, attribute, value) in enumerate(_action(wn, action) for action in actions):
            if value == "ACTIVE":
                cause = f"EPANET cannot make {link} active by its status, so that action of {name} does nothing"
                wn.doubts.append((cause, "Give the valve a setting instead."))
            yield f"{'AND' if count else start} {wn.model.get_link(link).link_type} {link} {attribute} = {value}"
    if control.priority >= 0:
        yield f"PRIORITY {int(control.priority)}"


def controls_and_rules(wn: WntrCopy) -> dict[str, list[str]]:
    """They are taken out of the copy, so that wntr's writer does not meet them."""
    controls, rules = list[str](), list[str]()
    for name, control in list(wn.model.controls()):
        for actions in (control._then_actions, control._else_actions):
            actions[:] = (action for action in actions if action.target()[1] != "leak_status")
        if not control.actions():
            continue
        try:
            if not control._then_actions:
                raise _NoEquivalent("a rule with only an ELSE")
            link, _, value = _action(wn, control._then_actions[0])
            is_simple = is_a(control, "Control") and len(control.actions()) == 1 and value != "ACTIVE"
            if is_simple and (triggers := _triggers(wn, control.condition)) is not None:
                controls += (f"{wn.model.get_link(link).link_type} {link} {value} {each}" for each in triggers)
            else:
                rules += _rule(wn, name, control)
        except _NoEquivalent as part:
            cause = f'the control "{name}" of the wntr model cannot run, as EPANET\'s controls have nothing for {part}'
            raise refusal(cause, "Change it, or take it out with remove_control.") from None
    wn.model._controls.clear()
    return {"CONTROLS": controls, "RULES": rules}
