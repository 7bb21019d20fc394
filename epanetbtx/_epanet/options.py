"""Options, times, titles and counts."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

from .._base import error
from . import codes as en
from .arguments import (
    Count,
    FlowUnits,
    Line,
    Name,
    NodeId,
    ObjectType,
    Option,
    QualityType,
    Seconds,
    Statistic,
    Status,
    TimeParameter,
    TimeValue,
    Title,
    UnitName,
    Value,
)
from .calls import Calls, guarded, native
from .failures import BAD_CODE, SOLVER_IS_OPEN
from .library import VERSION_2_3, epanet

FEET = 0.3048  # Metres in one.


def _known_units(_calls: Calls, function: str, units: int) -> None:
    if units == en.EN_CMS and epanet().version < VERSION_2_3:
        raise error(BAD_CODE, f"EN{function}: EN_CMS needs EPANET 2.3", "")


def _quality_closed(calls: Calls, function: str, *_: object) -> None:
    if calls._solvers.quality:
        raise error(SOLVER_IS_OPEN, f"EN{function} cannot do this while the quality solver is open", "Call closeQ.")


def _time_value(calls: Calls, function: str, param: int, _value: int) -> None:
    if param == en.EN_STATISTIC:  # It decides the layout of the results file.
        _quality_closed(calls, function)
        calls._solvers.results_are_stale = True


class OptionCalls(Calls):
    @native
    def gettitle(self) -> tuple[str, str, str]:
        """The three lines of the title."""

    @native
    def settitle(self, line1: Title, line2: Title = "", line3: Title = "") -> Status:
        """Set the three lines of the title."""

    @native
    def getcomment(self, kind: ObjectType, index: int) -> str:
        """The comment on an EN_NODE, EN_LINK, EN_TIMEPAT or EN_CURVE."""

    @native
    def setcomment(self, kind: ObjectType, index: int, comment: Line) -> Status:
        """Set the comment on an EN_NODE, EN_LINK, EN_TIMEPAT or EN_CURVE."""

    @native
    def getcount(self, code: Count) -> int:
        """How many there are of something, such as EN_NODECOUNT. EN_TANKCOUNT includes reservoirs."""

    @native
    def getoption(self, code: Option) -> float:
        """An analysis option, such as EN_ACCURACY."""

    @native
    def setoption(self, code: Option, value: Value) -> Status:
        """Set an analysis option, such as EN_HEADERROR or EN_FLOWCHANGE."""

    @native
    def getflowunits(self) -> int:
        """The unit of flow, such as EN_GPM. It decides between US and SI units for all else."""

    @guarded(_known_units)
    def setflowunits(self, units: FlowUnits) -> Status:
        """Convert the model to another unit of flow."""

    @native
    def gettimeparam(self, param: TimeParameter) -> Seconds:
        """A time parameter, such as EN_DURATION, in seconds."""

    @guarded(_time_value)
    def settimeparam(self, param: TimeParameter, value: TimeValue) -> Status:
        """Set a time parameter, in seconds."""

    @native
    def getqualinfo(self) -> tuple[int, str, str, int]:
        """The type of quality analysis, the chemical's name and unit, and the index of the traced node."""

    @native
    def getqualtype(self) -> tuple[int, int]:
        """The type of quality analysis, and the index of the traced node."""

    @guarded(_quality_closed)
    def setqualtype(self, kind: QualityType, chemical: Name = "", unit: UnitName = "", traced: NodeId = "") -> Status:
        """Choose EN_NONE, EN_CHEM with a name and unit, EN_AGE, or EN_TRACE with a node's ID."""

    @native
    def getstatistic(self, code: Statistic) -> float:
        """A figure about the latest solution, such as EN_ITERATIONS or EN_DEFICIENTNODES."""

    @native
    def getresultindex(self, kind: ObjectType, index: int) -> int:
        """The place of an EN_NODE or EN_LINK in the results file."""


def every(calls: OptionCalls, count: int) -> range:
    """The indices of all that a code such as EN_LINKCOUNT counts."""
    return range(1, calls.getcount(count) + 1)


def is_metric(calls: OptionCalls) -> bool:
    return calls.getflowunits() >= en.EN_LPS
