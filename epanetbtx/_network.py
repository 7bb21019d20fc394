"""A network that is open for backtracking."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Self, TypeAlias

from ._model import Model
from ._native import StrPath
from ._times import seconds

Time: TypeAlias = float | str | timedelta | datetime


class Network:
    """Open a model for backtracking. Use it in a `with` block, or close it."""

    def __init__(self, source: StrPath, *, start: datetime | None = None) -> None:
        self._model = Model.open(source)
        self._content = self._model.session.content
        self._start = start

    @classmethod
    def _adopt(cls, model: Model, content: bytes, start: datetime | None = None) -> Self:
        """Take over a model. `content` is .inp text from which the same model can be opened again."""
        network = cls.__new__(cls)
        network._model, network._content, network._start = model, content, start
        return network

    def _seconds(self, time: Time) -> float:
        """Seconds from the start of the run."""
        return seconds(str(time))

    def close(self) -> None:
        self._model.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
