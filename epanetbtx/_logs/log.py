"""Where a log is and how to read it, and the call that reads it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING, TypeAlias

from .logged import Logged

if TYPE_CHECKING:
    import pandas as pd

    from .._base import StrPath
    from .._epanet import BaseProject
    from .._tables.series import OnBadRow
    from .._tables.tag_table import TagSource


@dataclass(frozen=True, eq=False)
class Log:
    """A control room's log: a wide or long table in a text file, an .xlsx workbook or a DataFrame.

    It only says how to read the table, which is read when a network follows it. Most logs need no option, and the
    error for one that is ambiguous names the option that it needs:

    tags        a historian's tags: a file, a DataFrame, or {"LT_101": ("T1", "level", "m")}
    time_unit   if the header names none: "seconds", "minutes", "hours", "days", "unix", "excel" or "clock"
    timezone    that of dates which name none, such as "Europe/Paris"
    date_order  "day-first" or "month-first"
    decimal     "point" or "comma"
    columns     headers by role: time, date, tag, element, quantity, value, unit, quality or ignore
    sheet       the sheet of a workbook
    encoding    for text that is not Unicode or Western, such as "cp1250"
    """

    source: StrPath | pd.DataFrame
    _: KW_ONLY
    tags: TagSource | None = None
    time_unit: str | None = None
    timezone: str | tzinfo | None = None
    date_order: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str | Sequence[str]] | None = None
    sheet: str | None = None
    encoding: str | None = None


LogSource: TypeAlias = "Log | StrPath | pd.DataFrame | Logged"


def read_log(
    log: LogSource,
    project: BaseProject,
    start: datetime | None,
    on_bad_row: OnBadRow = None,
    *,
    is_growing: bool = False,
) -> Logged:
    """In the model's units, and in seconds from `start`. Warnings tell what is left out.

    A wrong row is refused, or else passed to `on_bad_row`. A file that `is_growing` may have nothing to say yet.
    """
    if isinstance(log, Logged):
        return log
    from .options import LogOptions  # Not at the top, as a network without a log needs no reader of tables.
    from .reader import Reader

    log = log if isinstance(log, Log) else Log(log)
    choices = {name: getattr(log, name) for name in LogOptions.CHOICES if name != "start"}
    return Reader(LogOptions(project, start, log.tags, **choices), on_bad_row, is_growing).read(log.source)
