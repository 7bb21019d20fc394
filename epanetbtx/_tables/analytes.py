"""Keeps the results of one analyte, in a table that may have several."""

from __future__ import annotations

from collections.abc import Iterable

from .._base.unreadable import Unsettled, option
from .analyte_names import spelling

MOST_LISTED = 30


def _listed(names: Iterable[str]) -> str:
    quoted = [f'"{name}"' for name in {spelling(name): name for name in names if name}.values()]
    return ", ".join(quoted[:MOST_LISTED]) + (f" and {more} more" if (more := len(quoted[MOST_LISTED:])) else "")


def advice_to_choose(names: Iterable[str]) -> str:
    return f"Choose one of {_listed(names)} with {option('analyte', 'NAME')}."


class Analytes:
    def __init__(self, wanted: str | None) -> None:
        self._wanted, self._first = wanted, ""
        self._seen: dict[str, None] = {}

    def learn(self, names: Iterable[str]) -> None:
        self._seen |= dict.fromkeys(filter(None, names))

    def is_wanted(self, name: str) -> bool:
        return self._wanted is None or spelling(name) == spelling(self._wanted)

    def check_alone(self, name: str) -> None:
        """If the user chose none, there must be only one."""
        self._first = self._first or name
        if self._wanted is None and name and name.casefold() != self._first.casefold():
            raise Unsettled(f'there are results for both "{self._first}" and "{name}"', advice_to_choose(self._seen))

    def absence(self) -> Unsettled | None:
        """Why nothing has been read, if the analyte has not been seen."""
        if self._wanted is None or any(map(self.is_wanted, self._seen)):
            return None
        cause = f'there are no results for "{self._wanted}"'
        if self._seen:
            return Unsettled(cause, advice_to_choose(self._seen))
        return Unsettled(f"{cause}, as the table names no analyte", f"Leave out {option('analyte', 'NAME')}.")
