"""The table of readings that every analysis takes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epanetbtx import Error
from epanetbtx._internal import StrPath, checks, error, files, lib, pd, placed, refusal, timing

if TYPE_CHECKING:
    from epanetbtx._internal import Model

_ARRAYS = ("seconds", "detected", "concentrations", "limits")


def _column(name: str, values: ArrayLike | None, count: int) -> NDArray[np.float64]:
    try:
        return np.broadcast_to(np.asarray(np.nan if values is None else values, float), count)
    except (TypeError, ValueError):
        raise error(lib.BTX_BAD_ARGUMENT, f"{name} must be one number, or one for each of {count} nodes") from None


def _number_text(number: float) -> str:
    """1.125 gets a fourth decimal, so that it cannot be taken for 1125."""
    text = "" if math.isnan(number) else repr(number).removesuffix(".0")
    return f"{text}0" if number >= 1 and text[-4:-3] == "." else text


def _frozen(values: NDArray[Any]) -> NDArray[Any]:
    copy = values.copy()
    copy.flags.writeable = False
    return copy


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Readings:
    """An immutable table with a row for each reading. Index it with a slice, a mask or row numbers.

    Make one with `Readings(["J10", "J20"], at=[30, "30:15"], detected=[False, True])`. Each column has one value for
    all, or one for each node. Dates need `start`, the date of time zero. `seconds` can stand in place of `at`.
    """

    nodes: tuple[str, ...]
    seconds: NDArray[np.float64]
    """From the start of the model's run."""
    detected: NDArray[np.bool_]
    concentrations: NDArray[np.float64]
    """NaN where none was given, or only a bound such as <0.05."""
    limits: NDArray[np.float64]
    """The detection limit of each reading, or NaN."""
    _places: tuple[str, ...]

    def __init__(
        self,
        nodes: Iterable[str],
        seconds: ArrayLike | None = None,
        detected: ArrayLike | None = None,
        *,
        at: timing.Time | Iterable[timing.Time] | None = None,
        start: timing.Date | None = None,
        concentrations: ArrayLike | None = None,
        limits: ArrayLike | None = None,
        _places: Sequence[str] = (),
    ) -> None:
        names = tuple(nodes)
        if isinstance(nodes, str) or not all(isinstance(name, str) for name in names):
            raise error(lib.BTX_BAD_ARGUMENT, "the nodes must be a list of IDs as text")
        if (at is None) == (seconds is None):
            raise refusal("the readings need their times once", "Give them with at=.")
        if at is not None:
            date = None if start is None else timing.as_datetime(start)
            seconds = [timing.moment(time, date) for time in checks.several(at, "times")] if names else []
        times, flags = _column("the times", seconds, len(names)), _column("detected", detected, len(names))
        if not (np.isfinite(times) & (times >= 0)).all():
            raise error(lib.BTX_BAD_ARGUMENT, "the time of each reading must be 0 seconds or more")
        if not np.isin(flags, (0, 1)).all():
            raise refusal("detected must be true or false", "Leave missing readings out.")
        vars(self).update(
            nodes=tuple(map(str, names)),
            seconds=_frozen(times),
            detected=_frozen(flags == 1),
            concentrations=_frozen(_column("concentrations", concentrations, len(names))),
            limits=_frozen(_column("limits", limits, len(names))),
            _places=tuple(_places),
        )

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, rows: slice | ArrayLike) -> Readings:
        selector: Any = rows
        kept = np.atleast_1d(np.arange(len(self))[selector])
        arrays = {name: getattr(self, name)[kept] for name in _ARRAYS}
        places = [self._places[row] for row in kept] if self._places else ()
        return Readings([self.nodes[row] for row in kept], **arrays, _places=places)

    def __add__(self, other: Readings) -> Readings:
        """The rows of both, such as the sensors' and the laboratory's."""
        if not isinstance(other, Readings):
            return NotImplemented
        arrays: dict[str, Any] = {name: np.append(getattr(self, name), getattr(other, name)) for name in _ARRAYS}
        places = [part._place(row) for part in (self, other) for row in range(len(part))]
        return Readings(self.nodes + other.nodes, **arrays, _places=places)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Readings) or self.nodes != other.nodes:
            return False
        return all(np.array_equal(getattr(self, name), getattr(other, name), equal_nan=True) for name in _ARRAYS)

    def __repr__(self) -> str:
        return f"<Readings: {len(self)} at {len(set(self.nodes))} nodes, {self.detected.sum()} positive>"

    def _repr_html_(self) -> str:
        return str(self.to_pandas().to_html(max_rows=20))

    def to_pandas(self) -> pd.DataFrame:
        columns = {"node": list(self.nodes), "seconds": self.seconds, "detected": self.detected}
        return pd.DataFrame({**columns, "concentration": self.concentrations, "limit": self.limits})

    def to_csv(self, path: StrPath) -> None:
        """Write a long table that `read_readings` reads back."""
        numbers = {"seconds": self.seconds, "detected": self.detected.astype(float)}
        for name, column in (("concentration", self.concentrations), ("limit", self.limits)):
            numbers |= {} if np.isnan(column).all() else {name: column}
        columns = [list(map(_number_text, column.tolist())) for column in numbers.values()]
        # Else it would be taken for a comment.
        nodes = [f"'{node}" if node.startswith(("#", "%", "//")) else node for node in self.nodes]
        files.write_csv(path, ["node", *numbers], zip(nodes, *columns, strict=True))

    def _place(self, row: int) -> str:
        """Where a reading came from, for messages: the file and line if known."""
        return self._places[row] if self._places else f"reading {row + 1}"

    def _node_indices(self, model: Model) -> NDArray[np.intc]:
        """The model's index of each reading's node. An unknown one is refused with its file and line."""
        indices = {}
        for name in dict.fromkeys(self.nodes):
            try:
                indices[name] = model.node_index(name)
            except Error as failure:
                raise placed(failure, self._place(self.nodes.index(name))) from None
        return np.array([indices[name] for name in self.nodes], np.intc)
