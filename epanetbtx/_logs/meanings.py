"""What a quantity of an element is to the model: which series, and how its numbers are converted."""

from __future__ import annotations

from typing import NamedTuple

from .._base import lib
from .._base.unreadable import Unreadable
from .._epanet import BaseProject, en
from .._tables.ids import Ids
from .logged import Quantity
from .units import OF_ROTATION, ModelUnits, is_above_a_datum, plain_unit

_NODE_KINDS: dict[int, str] = {en.EN_JUNCTION: "junction", en.EN_RESERVOIR: "reservoir", en.EN_TANK: "tank"}
_LINK_KINDS: dict[int, str] = {en.EN_CVPIPE: "pipe", en.EN_PIPE: "pipe", en.EN_PUMP: "pump"}
KINDS = (*_NODE_KINDS.values(), "node", "pipe", "pump", "valve", "link")
_OF_STORAGE = {"outflow": Quantity.OUTFLOW, "inflow": Quantity.OUTFLOW}
_OF_LINKS = {"flow": Quantity.FLOW, "status": Quantity.STATUS}
_QUANTITIES = {
    "junction": {"pressure": Quantity.PRESSURE, "head": Quantity.HEAD, "demand": Quantity.DEMAND},
    "reservoir": {"head": Quantity.HEAD, "level": Quantity.HEAD, "flow": Quantity.OUTFLOW, **_OF_STORAGE},
    "tank": {"level": Quantity.LEVEL, "head": Quantity.LEVEL, "pressure": Quantity.LEVEL, **_OF_STORAGE},
    "pipe": _OF_LINKS,
    "pump": {"speed": Quantity.SPEED, "setting": Quantity.SPEED, **_OF_LINKS},
    "valve": {"setting": Quantity.SETTING, **_OF_LINKS},
}


class NoSuchElement(Unreadable):
    pass


class Element(NamedTuple):
    id: str
    kind: str
    number: int


class Meaning(NamedTuple):
    """The model's number is the log's times `scale`, plus `offset`."""

    element: str
    quantity: Quantity
    scale: float = 1
    offset: float = 0


class Meanings:
    def __init__(self, project: BaseProject, encoding: str | None) -> None:
        self._project, self._units = project, ModelUnits(project)
        self._nodes = {name: number for number, name in enumerate(project.node_ids, 1)}
        self._links = {name: number for number, name in enumerate(project.link_ids, 1)}
        self._node_ids = Ids(self._nodes, "node", any_case=True, encoding=encoding)
        self._link_ids = Ids(self._links, "link", any_case=True, encoding=encoding)

    def _elements(self, name: str, kind: str) -> list[Element]:
        """The link first, as "10 flow" is of that and not of a reservoir 10. But exact letter case goes before all."""
        found = []
        if (link := self._link_ids.find(name)) is not None:
            own = _LINK_KINDS.get(self._project.getlinktype(self._links[link]), "valve")
            found += [Element(link, own, self._links[link])] * (kind in ("", "link", own))
        if (node := self._node_ids.find(name)) is not None:
            own = _NODE_KINDS[self._project.getnodetype(self._nodes[node])]
            found += [Element(node, own, self._nodes[node])] * (kind in ("", "node", own))
        return sorted(found, key=lambda element: element.id != name)

    def of(self, name: str, word: str, unit: str, kind: str = "") -> Meaning:
        """`word` is one of the values of HYDRAULIC_WORDS, and `kind` one of KINDS if the log names it."""
        if not (elements := self._elements(name, kind)):
            code = lib.BTX_BAD_LINK if word in _QUANTITIES["pump"] else lib.BTX_BAD_NODE
            raise NoSuchElement(f'the model has no {kind or "node or link"} "{name}"', "Check the ID.", code)
        if element := next((each for each in elements if word in _QUANTITIES[each.kind]), None):
            return self._converted(element, word, unit)
        if word == "flow" and elements[0].kind == "tank":
            raise Unreadable("a tank's flow may be its inflow or its outflow", "Say which.")
        kinds = " or ".join(each.kind for each in elements)
        raise Unreadable(f"a {kinds} has no {word}", f"Use one of {', '.join(_QUANTITIES[elements[0].kind])}.")

    def _converted(self, element: Element, word: str, written: str) -> Meaning:
        quantity, unit, offset = _QUANTITIES[element.kind][word], plain_unit(written), 0.0
        if quantity is Quantity.SPEED and unit in OF_ROTATION:
            cause = f"a speed in {written} cannot be converted, as the model does not know the pump's full speed"
            raise Unreadable(cause, "Give it as a fraction, or in %.")
        if quantity is Quantity.LEVEL and (word == "head" or is_above_a_datum(unit)):
            offset = -self._project.getnodevalue(element.number, en.EN_ELEVATION)
        if (scale := self._scale(element, quantity, word, unit)) is None:
            cause = f'"{written}" is not a unit known for a {element.kind}\'s {word}'
            raise Unreadable(cause, "Write it like m, ft, %, L/s, m3/h, gpm, psi or bar.")
        return Meaning(element.id, quantity, -scale if word == "inflow" else scale, offset)

    def _scale(self, element: Element, quantity: Quantity, word: str, unit: str) -> float | None:
        units = self._units
        match quantity:
            case Quantity.LEVEL if word == "pressure":
                return units.depth(unit)
            case Quantity.LEVEL if word == "level" and unit == "%":
                return self._project.getnodevalue(element.number, en.EN_MAXLEVEL) / 100
            case Quantity.LEVEL | Quantity.HEAD:
                return units.length(unit)
            case Quantity.PRESSURE:
                return units.pressure(unit)
            case Quantity.SPEED:
                return {"": 1.0, "%": 0.01}.get(unit)
            case Quantity.STATUS:
                return None if unit else 1.0
            case Quantity.SETTING:
                return self._scale_of_setting(self._project.getlinktype(element.number), unit)
        return units.flow(unit)

    def _scale_of_setting(self, valve: int, unit: str) -> float | None:
        if valve in (en.EN_PRV, en.EN_PSV, en.EN_PBV):
            return self._units.pressure(unit)
        if valve == en.EN_FCV:
            return self._units.flow(unit)
        if valve == en.EN_GPV:
            raise Unreadable("a general purpose valve has a curve, and no setting", "Use flow or status.")
        return 1.0 if not unit or (valve, unit) == (en.EN_PCV, "%") else None
