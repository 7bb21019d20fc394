"""Patterns and curves."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

from .._base import error
from .arguments import CurveId, NewId, Numbers, PatternId, Status
from .calls import checked, guarded, length, native, solvers_closed
from .failures import BAD_CODE, NO_SUCH_CURVE
from .links import LinkCalls, valve_curves


def _not_for_valves(calls: PatternCalls, function: str, index: int) -> None:
    if any(1 <= index <= curve for curve in valve_curves(calls).values()):
        cause = f"EN{function}: a general-purpose valve uses curve {index} or a later one, and EPANET would lose it"
        raise error(NO_SUCH_CURVE, cause, "Leave the curve in the model, or delete the valve first.")


def _next_point_at_most(calls: PatternCalls, function: str, index: int, point: int, *_: float) -> None:
    if point > (count := calls.getcurvelen(index)) + 1:
        raise error(BAD_CODE, f"EN{function}: curve {index} has {count} points, so {point} would leave a gap", "")


class PatternCalls(LinkCalls):
    @native
    def addpattern(self, patternid: NewId) -> Status:
        """Add a pattern with the one factor 1."""

    @guarded(solvers_closed)
    def deletepattern(self, index: int) -> Status:
        """Delete a pattern."""

    @native
    def getpatternindex(self, patternid: PatternId) -> int:
        """The index of a pattern, from 1."""

    @native
    def getpatternid(self, index: int) -> str:
        """The ID of a pattern."""

    @native
    def setpatternid(self, index: int, patternid: NewId) -> Status:
        """Rename a pattern."""

    @native
    def getpatternlen(self, index: int) -> int:
        """How many periods a pattern has."""

    @native
    def getpatternvalue(self, index: int, period: int) -> float:
        """The factor of a period, counted from 1."""

    @native
    def setpatternvalue(self, index: int, period: int, value: float) -> Status:
        """Set the factor of a period, counted from 1."""

    @native
    def getaveragepatternvalue(self, index: int) -> float:
        """The mean of a pattern's factors."""

    @checked
    def setpattern(self, index: int, values: Numbers, count: int | None = None) -> Status:
        """Replace a pattern's factors. `count` uses only the first so many."""
        return self._session().run(
            "setpattern", "int, double *, int", index, values, length("setpattern", count, values)
        )

    @native
    def addcurve(self, curveid: NewId) -> Status:
        """Add a curve with the one point (1, 1)."""

    @guarded(solvers_closed, _not_for_valves)
    def deletecurve(self, index: int) -> Status:
        """Delete a curve."""

    @native
    def getcurveindex(self, curveid: CurveId) -> int:
        """The index of a curve, from 1."""

    @native
    def getcurveid(self, index: int) -> str:
        """The ID of a curve."""

    @native
    def setcurveid(self, index: int, curveid: NewId) -> Status:
        """Rename a curve."""

    @native
    def getcurvelen(self, index: int) -> int:
        """How many points a curve has."""

    @native
    def getcurvetype(self, index: int) -> int:
        """What a curve is for, such as EN_PUMP_CURVE."""

    @native
    def getcurvevalue(self, index: int, point: int) -> tuple[float, float]:
        """The x and y of a point, counted from 1."""

    @guarded(_next_point_at_most)
    def setcurvevalue(self, index: int, point: int, x: float, y: float) -> Status:
        """Move a point, or add one after the last."""

    @checked
    def getcurve(self, index: int) -> tuple[str, int, list[float], list[float]]:
        """A curve's ID, number of points, x values and y values."""
        points = [self.getcurvevalue(index, point + 1) for point in range(self.getcurvelen(index))]
        return self.getcurveid(index), len(points), [x for x, _ in points], [y for _, y in points]

    @checked
    def setcurve(self, index: int, x: Numbers, y: Numbers, count: int | None = None) -> Status:
        """Replace a curve's points. `count` uses only the first so many."""
        return self._session().run(
            "setcurve", "int, double *, double *, int", index, x, y, length("setcurve", count, x, y)
        )


def factors_of(calls: PatternCalls, pattern: int) -> list[float]:
    """Pattern 0, which stands for none, has the one factor 1."""
    periods = range(calls.getpatternlen(pattern) if pattern else 0)
    return [calls.getpatternvalue(pattern, period + 1) for period in periods] or [1.0]
