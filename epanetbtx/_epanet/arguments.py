"""The kinds of argument. Each is a type for the reader, with its C type and the check that makes it safe for C."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Annotated, Any, NamedTuple, TypeAlias

from .._base import encodings_of
from . import codes as en
from .failures import BAD_CODE, BAD_FORMAT, BAD_ID, ILLEGAL_NUMBER
from .session import Session

LARGEST_INT = 2**31 - 1
LARGEST_NUMBER = 1e30  # EPANET prints numbers in full, into buffers of a fixed size.
LARGEST_IN_RULE = 1e10

CODES = {name: code for name, code in vars(en).items() if isinstance(code, en._Code)}


class Refusal(Exception):
    """A check failed. Its arguments are EPANET's nearest code, and what the value must be."""


class Kind(NamedTuple):
    c_type: str
    check: Callable[[Session, Any], Any]


def _whole(low: int = -LARGEST_INT, c_type: str = "int", code: int = ILLEGAL_NUMBER) -> Kind:
    def check(_: Session, value: Any) -> int:
        try:
            number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
        except TypeError:
            raise Refusal(ILLEGAL_NUMBER, "a whole number") from None
        if low <= number <= LARGEST_INT:
            return number
        raise Refusal(code, f"from {low} to {LARGEST_INT}")

    return Kind(c_type, check)


def _real(largest: float) -> Kind:
    def check(_: Session, value: Any) -> float:
        try:
            if not isinstance(value, str | bytes) and abs(number := float(value)) <= largest:
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise Refusal(ILLEGAL_NUMBER, f"a number between -{largest:g} and {largest:g}")

    return Kind("double", check)


def _or_name(kind: Kind) -> Kind:
    """Some values are themselves codes, such as a source's type."""
    return Kind(kind.c_type, lambda session, v: kind.check(session, CODES.get(v, v) if isinstance(v, str) else v))


def _code(family: str, *unnamed: int) -> Kind:
    members = {name: code for name, code in CODES.items() if code.family == family}
    known: dict[object, int] = {key: int(code) for name, code in members.items() for key in (name, code)}
    known |= {number: number for number in unnamed}

    def check(_: Session, value: Any) -> int:
        try:
            if getattr(value, "family", family) == family:
                return known[value]
        except (KeyError, TypeError):
            pass
        raise Refusal(BAD_CODE, f"one of {', '.join([*members, *map(str, unnamed)])}")

    return Kind("int", check)


def keyword(family: str, code: float) -> str:
    """A code's name without EN_, which for most families is its word in an .inp file."""
    return next(name[3:] for name, known in CODES.items() if (known.family, known) == (family, code))


def _text(longest: int, forbidden: str = "\r\n", code: int = BAD_FORMAT) -> Kind:
    def check(_: Session, value: Any) -> bytes:
        is_plain = isinstance(value, str) and not any(character in value for character in forbidden + "\0")
        if is_plain and len(raw := encodings_of(value)[0]) <= longest:
            return raw
        raise Refusal(code, f"text of at most {longest} bytes, with none of the characters {forbidden!r}")

    return Kind("char *", check)


def _known_id(kind: str) -> Kind:
    return Kind("char *", lambda session, value: session.id_bytes(value, kind))


def _numbers(session: Session, values: Any) -> list[float]:
    if not isinstance(values, str | bytes):
        try:
            return list(map(functools.partial(FLOAT.check, session), values))
        except (TypeError, Refusal):
            pass
    raise Refusal(ILLEGAL_NUMBER, "a sequence of finite numbers")


INT, FLOAT = _whole(), _real(LARGEST_NUMBER)

Position: TypeAlias = Annotated[int, _whole(1, code=BAD_CODE)]
Value: TypeAlias = Annotated[float | str, _or_name(FLOAT)]
TimeValue: TypeAlias = Annotated[int | str, _or_name(_whole(c_type="long"))]
RuleValue: TypeAlias = Annotated[float, _real(LARGEST_IN_RULE)]
Numbers: TypeAlias = Annotated[Iterable[float], Kind("double *", _numbers)]

NewId: TypeAlias = Annotated[str, _text(en.EN_MAXID, ' \t\r\n;"', BAD_ID)]
NodeId: TypeAlias = Annotated[str, _known_id("node")]
LinkId: TypeAlias = Annotated[str, _known_id("link")]
PatternId: TypeAlias = Annotated[str, _known_id("pattern")]
CurveId: TypeAlias = Annotated[str, _known_id("curve")]
Name: TypeAlias = Annotated[str, _text(en.EN_MAXID)]
UnitName: TypeAlias = Annotated[str, _text(en.EN_MAXID - len("/day"))]
Title: TypeAlias = Annotated[str, _text(79)]
Line: TypeAlias = Annotated[str, _text(en.EN_MAXMSG)]
Command: TypeAlias = Annotated[str, _text(en.EN_MAXMSG, '\r\n"')]
RuleText: TypeAlias = Annotated[str, _text(LARGEST_INT, '"')]

NodeProperty: TypeAlias = Annotated[int | str, _code("node property")]
LinkProperty: TypeAlias = Annotated[int | str, _code("link property")]
TimeParameter: TypeAlias = Annotated[int | str, _code("time parameter")]
Statistic: TypeAlias = Annotated[int | str, _code("statistic")]
ObjectType: TypeAlias = Annotated[int | str, _code("object type")]
Count: TypeAlias = Annotated[int | str, _code("count")]
NodeType: TypeAlias = Annotated[int | str, _code("node type")]
LinkType: TypeAlias = Annotated[int | str, _code("link type")]
QualityType: TypeAlias = Annotated[int | str, _code("quality type")]
HeadLossFormula: TypeAlias = Annotated[int | str, _code("head loss formula")]
FlowUnits: TypeAlias = Annotated[int | str, _code("flow unit")]
DemandModel: TypeAlias = Annotated[int | str, _code("demand model")]
Option: TypeAlias = Annotated[int | str, _code("option")]
ControlType: TypeAlias = Annotated[int | str, _code("control type")]
SaveFlag: TypeAlias = Annotated[int | str, _code("save flag")]
ActionCode: TypeAlias = Annotated[int | str, _code("action code")]
StatusLevel: TypeAlias = Annotated[int | str, _code("status level")]
RuleLogic: TypeAlias = Annotated[int, _code("", 1, 2, 3)]
RuleObject: TypeAlias = Annotated[int | str, _code("rule object")]
RuleVariable: TypeAlias = Annotated[int | str, _code("rule variable")]
RuleOperator: TypeAlias = Annotated[int | str, _code("rule operator")]
RuleStatus: TypeAlias = Annotated[int | str, _code("rule status", 0, -1)]

# Results: 0 or the code of a warning, and a C long.
Status: TypeAlias = int
Seconds: TypeAlias = int

KINDS: dict[str, Kind] = {"int": INT, "float": FLOAT} | {
    name: alias.__metadata__[0] for name, alias in dict(globals()).items() if hasattr(alias, "__metadata__")
}
