"""Rows of results, which print as a table and convert to NumPy and pandas."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, ClassVar, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from .._base import timing, words
from .._base.lazy import pd

Row = TypeVar("Row", bound=tuple[Any, ...])

MOST_ROWS_SHOWN = 30


class Column(NamedTuple):
    """How to show one field. `align` is < or >. An hour of the run `is_time`, and shows as a date if it has one."""

    field: str
    title: str
    align: str = "<"
    show: Callable[[Any], str] = str
    is_time: bool = False


class Display(NamedTuple):
    """A table made ready for people."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def text(self) -> str:
        titles, align = [column.title for column in self.columns], "".join(column.align for column in self.columns)
        return "\n\n".join(filter(None, (self.title, words.text_table(titles, self.rows, align), self.note)))

    def html(self) -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            sides = ("left" if column.align == "<" else "right" for column in self.columns)
            pairs = zip(sides, map(html.escape, cells), strict=True)
            return (
                "<tr>" + "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in pairs) + "</tr>"
            )

        head = line("th", (column.title for column in self.columns))
        body = "".join(line("td", row) for row in self.rows)
        title, note = (text and f"<p>{html.escape(text)}</p>" for text in (self.title, self.note))
        # The classes stop a notebook from typesetting what lies between two $ signs in IDs.
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{table}{note}</div>'


def percent(share: float) -> str:
    return "<0.01%" if 0 < share < 5e-5 else f"{share:.2%}"


class Displayed:
    """A result that shows as text at a prompt, and as HTML in a notebook."""

    def _display(self) -> Display:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


class Table(Displayed, Sequence[Row]):
    """A sequence of named tuples. A subclass has a column for each of their fields."""

    _columns: ClassVar[Sequence[Column]]
    _start: datetime | None = None

    def __init__(self, rows: Iterable[Row], start: datetime | None = None) -> None:
        self._rows, self._start = tuple(rows), start

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | Sequence[Row]:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def to_numpy(self) -> NDArray[np.void]:
        """A structured array with the fields of the rows. Numbers are floats, and the rest are objects."""
        kinds = [(column.field, float if column.align == ">" else object) for column in self._columns]
        return np.array([tuple(row) for row in self._rows], kinds)

    def to_pandas(self) -> pd.DataFrame:
        """A DataFrame with a column for each field of the rows."""
        return pd.DataFrame(self.to_numpy())

    def _note(self) -> str:
        return ""

    def _cell(self, row: Row, column: Column) -> str:
        value = getattr(row, column.field)
        is_date = column.is_time and self._start and value is not None
        return timing.label(value * 3600, self._start) if is_date else column.show(value)

    def _display(self, most: int | None = MOST_ROWS_SHOWN) -> Display:
        rows = [[self._cell(row, column) for column in self._columns] for row in self._rows[:most]]
        hidden = f"{len(self) - len(rows)} more rows are not shown." if len(rows) < len(self) else ""
        return Display("", self._columns, rows, f"{hidden} {self._note()}".strip())
