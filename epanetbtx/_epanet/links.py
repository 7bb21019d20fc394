"""Pipes, pumps and valves."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

from .._base import decode, error, ffi
from . import codes as en
from .arguments import ActionCode, LinkId, LinkProperty, LinkType, NewId, NodeId, Numbers, Refusal, Status, Value
from .calls import checked, guarded, length, native, refused, restructures, solvers_closed
from .failures import BAD_CODE, NO_SUCH_CURVE, NO_SUCH_NODE, SAME_END_NODES
from .options import OptionCalls, every

# The solver reads curves by indices that it took when it opened.
CURVE_PROPERTIES = (en.EN_PUMP_POWER, en.EN_PUMP_HCURVE, en.EN_GPV_CURVE, en.EN_VALVE_TYPE)


def links_of(calls: LinkCalls, *types: int) -> list[int]:
    return [link for link in every(calls, en.EN_LINKCOUNT) if calls.getlinktype(link) in types]


def valve_curves(calls: LinkCalls) -> dict[int, int]:
    """The curve of each general-purpose valve, by link. EPANET follows these indices unchecked."""
    return {link: round(calls.getlinkvalue(link, en.EN_INITSETTING)) for link in links_of(calls, en.EN_GPV)}


def _known_ends(calls: LinkCalls, function: str, _index: int, *ends: int) -> None:
    nodes = every(calls, en.EN_NODECOUNT)
    for name, node in zip(("start", "end"), ends, strict=True):
        if node not in nodes:
            raise refused(function, name, node, Refusal(NO_SUCH_NODE, f"a node's index, from 1 to {len(nodes)}"))


def _two_ends(_calls: LinkCalls, function: str, _id: bytes, _type: int, start: bytes, end: bytes) -> None:
    if start == end:
        raise error(SAME_END_NODES, f'EN{function}: the link starts and ends at "{decode(start)}"', "")


def _head_curve(calls: LinkCalls, function: str, _index: int, curve: float) -> None:
    solvers_closed(calls, function)
    if curve < 1:
        raise error(NO_SUCH_CURVE, f"EN{function}: curves count from 1, not {curve:g}", "")


def _link_value(calls: LinkCalls, function: str, index: int, code: int, value: float) -> None:
    if code in (en.EN_PUMP_HCURVE, en.EN_GPV_CURVE):
        _head_curve(calls, function, index, value)
    elif code in CURVE_PROPERTIES:
        solvers_closed(calls, function)
    if code == en.EN_VALVE_TYPE and en.EN_GPV in (int(value + 0.5), calls.getlinktype(index)):
        raise error(BAD_CODE, f"EN{function} cannot change a valve to or from EN_GPV", "Use setlinktype.")


class LinkCalls(OptionCalls):
    @guarded(_two_ends, restructures)
    def addlink(self, linkid: NewId, link_type: LinkType, start: NodeId, end: NodeId) -> int:
        """Add a link between the nodes with these IDs, and return its index."""

    @guarded(restructures)
    def deletelink(self, index: int, action: ActionCode = en.EN_UNCONDITIONAL) -> Status:
        """Delete a link with its controls. EN_CONDITIONAL refuses if it has any."""

    @native
    def getlinkindex(self, linkid: LinkId) -> int:
        """The index of a link, from 1."""

    @native
    def getlinkid(self, index: int) -> str:
        """The ID of a link."""

    @native
    def setlinkid(self, index: int, linkid: NewId) -> Status:
        """Rename a link."""

    @native
    def getlinktype(self, index: int) -> int:
        """EN_CVPIPE, EN_PIPE, EN_PUMP, or a type of valve."""

    @checked
    def setlinktype(self, index: int, link_type: LinkType, action: ActionCode = en.EN_UNCONDITIONAL) -> int:
        """Change a link's type and return its new index. Unless it stays a pipe, it loses its properties."""
        session, moved = self._session(), ffi.new("int *", index)
        if max(self.getlinktype(index), int(link_type)) > en.EN_PIPE:
            restructures(self, "setlinktype")
        session.run("setlinktype", "int *, int, int", moved, link_type, action)
        return int(moved[0])

    @native
    def getlinknodes(self, index: int) -> tuple[int, int]:
        """The indices of a link's start and end nodes."""

    @guarded(_known_ends, restructures)
    def setlinknodes(self, index: int, start: int, end: int) -> Status:
        """Join a link to the nodes with these indices."""

    @native
    def getlinkvalue(self, index: int, code: LinkProperty) -> float:
        """A property or the latest result of a link, such as EN_FLOW."""

    @guarded(_link_value)
    def setlinkvalue(self, index: int, code: LinkProperty, value: Value) -> Status:
        """Set a property of a link, such as EN_ROUGHNESS."""

    @native
    def setpipedata(self, index: int, length: float, diameter: float, roughness: float, minor_loss: float) -> Status:
        """Set a pipe's size and losses."""

    @native
    def getvertexcount(self, index: int) -> int:
        """How many bends a link has on the map."""

    @native
    def getvertex(self, index: int, vertex: int) -> tuple[float, float]:
        """The x and y of a bend, counted from 1."""

    @checked
    def setvertices(self, index: int, x: Numbers, y: Numbers, count: int | None = None) -> Status:
        """Replace a link's bends. `count` uses only the first so many."""
        return self._session().run(
            "setvertices", "int, double *, double *, int", index, x, y, length("setvertices", count, x, y)
        )

    @native
    def getpumptype(self, index: int) -> int:
        """EN_CONST_HP, EN_POWER_FUNC, EN_CUSTOM or EN_NOCURVE."""

    @native
    def getheadcurveindex(self, index: int) -> int:
        """The index of a pump's head curve."""

    @guarded(_head_curve)
    def setheadcurveindex(self, index: int, curve: int) -> Status:
        """Give a pump the head curve with this index."""


def pump_power(calls: LinkCalls, link: int) -> float:
    """0 unless the link is a pump of constant power."""
    has_curve = calls.getlinkvalue(link, en.EN_PUMP_HCURVE)
    return 0 if has_curve else calls.getlinkvalue(link, en.EN_PUMP_POWER)
