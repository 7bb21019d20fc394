"""Nodes and their demands."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import math

from .._base import error
from . import codes as en
from .arguments import (
    ActionCode,
    CurveId,
    DemandModel,
    Name,
    NewId,
    NodeId,
    NodeProperty,
    NodeType,
    PatternId,
    Position,
    Status,
    Value,
)
from .calls import Calls, checked, guarded, native, restructures
from .failures import NO_HYDRAULICS_SOLVER
from .library import VERSION_2_3, epanet
from .options import FEET, OptionCalls, every


def check_node_property(calls: Calls, function: str, code: int | str) -> None:
    """EPANET 2.2 frees the demand deficits with the solver, and goes on reading them."""
    if code == en.EN_DEMANDDEFICIT and not calls._solvers.hydraulics and epanet().version < VERSION_2_3:
        cause = f"EN{function}: EPANET 2.2 has EN_DEMANDDEFICIT only while the solver is open"
        raise error(NO_HYDRAULICS_SOLVER, cause, "Read it between runH and closeH.")


def _readable(calls: Calls, function: str, _index: int, code: int) -> None:
    check_node_property(calls, function, code)


class NodeCalls(OptionCalls):
    @checked
    def addnode(self, nodeid: NewId, node_type: NodeType) -> int:
        """Add a node and return its index. A new junction moves the tanks and reservoirs up by one."""
        restructures(self, "addnode")
        _, traced = self.getqualtype()
        index: int = self._session().fetch("addnode", "char *, int", "int", nodeid, node_type)
        if traced >= index:  # EPANET would go on tracing whichever node now has the old index.
            self.setqualtype(en.EN_TRACE, traced=self.getnodeid(traced + 1))
        return index

    @checked
    def deletenode(self, index: int, action: ActionCode = en.EN_UNCONDITIONAL) -> Status:
        """Delete a node with its links and controls. EN_CONDITIONAL refuses if it has any."""
        restructures(self, "deletenode")
        _, traced = self.getqualtype()
        self._session().run("deletenode", "int, int", index, action)
        if traced > index and self.getqualtype()[1] == traced:  # EPANET 2.2 would trace the next node.
            self.setqualtype(en.EN_TRACE, traced=self.getnodeid(traced - 1))
        return 0

    @native
    def getnodeindex(self, nodeid: NodeId) -> int:
        """The index of a node, from 1."""

    @native
    def getnodeid(self, index: int) -> str:
        """The ID of a node."""

    @native
    def setnodeid(self, index: int, nodeid: NewId) -> Status:
        """Rename a node."""

    @native
    def getnodetype(self, index: int) -> int:
        """EN_JUNCTION, EN_RESERVOIR or EN_TANK."""

    @guarded(_readable)
    def getnodevalue(self, index: int, code: NodeProperty) -> float:
        """A property or the latest result of a node, such as EN_PRESSURE."""

    @native
    def setnodevalue(self, index: int, code: NodeProperty, value: Value) -> Status:
        """Set a property of a node, such as EN_ELEVATION."""

    @native
    def setjuncdata(self, index: int, elevation: float, demand: float, pattern: PatternId = "") -> Status:
        """Set a junction's elevation, and its first demand with the ID of that demand's pattern."""

    @checked
    def settankdata(
        self,
        index: int,
        elevation: float,
        level: float,
        min_level: float,
        max_level: float,
        diameter: float,
        min_volume: float,
        curve: CurveId = "",
    ) -> Status:
        """Set a tank's size and initial level, and the ID of its volume curve."""
        session, types = self._session(), "int, " + "double, " * 6 + "char *"
        if not (min_volume or curve):  # EPANET 2.2 would count it from the datum, and not from the tank's floor.
            min_volume = math.pi / 4 * diameter**2 * min_level
        rest = (level, min_level, max_level, diameter, min_volume, curve)
        session.run("settankdata", types, index, elevation, *rest)
        if elevation and math.isclose(self.getnodevalue(index, en.EN_ELEVATION), elevation * FEET):
            session.run("settankdata", types, index, elevation / FEET, *rest)  # EPANET 2.2 takes metres for feet.
        return 0

    @native
    def getcoord(self, index: int) -> tuple[float, float]:
        """A node's x and y."""

    @native
    def setcoord(self, index: int, x: float, y: float) -> Status:
        """Place a node on the map."""

    @native
    def getdemandmodel(self) -> tuple[int, float, float, float]:
        """EN_DDA or EN_PDA, the minimum pressure, the required pressure and the exponent."""

    @native
    def setdemandmodel(self, model: DemandModel, minimum: float, required: float, exponent: float) -> Status:
        """Choose demand-driven (EN_DDA) or pressure-driven (EN_PDA) runs, with the pressures of the latter."""

    @native
    def adddemand(self, index: int, demand: float, pattern: PatternId = "", name: Name = "") -> Status:
        """Give a junction a further demand category."""

    @native
    def deletedemand(self, index: int, category: Position) -> Status:
        """Delete a demand category of a junction."""

    @native
    def getdemandindex(self, index: int, name: Name) -> int:
        """The number of the demand category that has this name."""

    @native
    def getnumdemands(self, index: int) -> int:
        """How many demand categories a node has."""

    @native
    def getbasedemand(self, index: int, category: Position) -> float:
        """The base demand of a category."""

    @native
    def setbasedemand(self, index: int, category: Position, demand: float) -> Status:
        """Set the base demand of a category."""

    @native
    def getdemandpattern(self, index: int, category: Position) -> int:
        """The index of a category's pattern, or 0."""

    @native
    def setdemandpattern(self, index: int, category: Position, pattern: int) -> Status:
        """Set the index of a category's pattern, or 0 for none."""

    @native
    def getdemandname(self, index: int, category: Position) -> str:
        """The name of a demand category."""

    @native
    def setdemandname(self, index: int, category: Position, name: Name) -> Status:
        """Name a demand category."""


def demands_of(calls: NodeCalls, node: int) -> list[float]:
    """The base demand of each category."""
    return [calls.getbasedemand(node, category + 1) for category in range(calls.getnumdemands(node))]


def storage_nodes(calls: NodeCalls) -> range:
    """The tanks and reservoirs, which come after the junctions."""
    nodes = every(calls, en.EN_NODECOUNT)
    return nodes[len(nodes) - calls.getcount(en.EN_TANKCOUNT) :]


def tanks_of(calls: NodeCalls) -> list[int]:
    return [node for node in storage_nodes(calls) if calls.getnodetype(node) == en.EN_TANK]
