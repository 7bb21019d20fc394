"""A fit in words and tables, for the terminal, a notebook and the page."""

from __future__ import annotations

import math
import os
from collections import defaultdict

from .._base import timing, words
from .._flows.conflicts import LEAST_ROWS
from .._logs.logged import Omission, Quantity
from .._views.tables import Column, Display
from .tables import FitTables, SeriesRow

NOTHING = "-"
HOW_MEASURED = (
    "Errors are root mean squares, and for a status the share of rows that are wrong.\n"
    "The followed run is measured before each row corrects it, so a status counts as wrong whenever it switches."
)
SUMMED_UP = {Quantity.PRESSURE: "Pressures", Quantity.LEVEL: "Levels", Quantity.FLOW: "Flows"}


def amount(value: float) -> str:
    if math.isnan(value):
        return NOTHING
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}" if abs(value) >= 1 else f"{value:.3f}"


def _factor(value: float) -> str:
    return NOTHING if math.isnan(value) else f"{value:.2f}"


def _columns(titles: str, align: str) -> list[Column]:
    return [Column("", title, side) for title, side in zip(titles.split(","), align, strict=True)]


def _span(fit: FitTables, first: float, last: float) -> str:
    return " to ".join(dict.fromkeys(timing.label(time, fit._recipe.start) for time in (first, last)))


def extent(fit: FitTables) -> str:
    log = fit._recipe.log
    when = f", {_span(fit, log.begin, log.end)}" if log and log.series else ""
    return f"{len(fit._comparisons):,} series{when}"


def gains(fit: FitTables) -> list[str]:
    """A sentence for each main quantity, over all the rows that both runs have."""
    found = []
    for quantity, name in SUMMED_UP.items():
        rows = [row for row in fit._series_rows() if row.quantity == quantity and not math.isnan(row.alone)]
        if count := sum(row.rows for row in rows):
            alone = amount(math.sqrt(sum(row.rows * row.alone**2 for row in rows) / count))
            followed = amount(math.sqrt(sum(row.rows * row.followed**2 for row in rows) / count))
            unit = rows[0].unit
            found.append(f"{name} are off by {followed} {unit} when followed, and {alone} {unit} in the model alone.")
    return found


def errors(row: SeriesRow) -> list[str]:
    is_status = row.quantity == Quantity.STATUS
    return [f"{error:.1%}" if is_status and not math.isnan(error) else amount(error) for error in row[-2:]]


def series(fit: FitTables) -> Display:
    names = (os.path.basename(name) for name in (fit._recipe.text.name, fit._log_name))
    title = "\n".join([f"{' following '.join(names)}: {extent(fit)}", *gains(fit)])
    rows = [[row.series, row.unit, f"{row.rows:,}", *errors(row)] for row in fit._series_rows()]
    columns = _columns("Series,Unit,Rows,Model alone,Followed", "<<>>>")
    return Display(title, columns, rows, "\n".join([HOW_MEASURED, *fit.notes]))


def zones(fit: FitTables) -> Display:
    rows = [[row.zone, f"{row.junctions:,}", *map(_factor, row[2:])] for row in fit._zone_rows()]
    title = "Demand, as a multiple of the model's:"
    if not rows:
        title = "The log tells no zone's balance, so the demands are the model's own."
    return Display(title, _columns("Zone,Junctions,Mean,Lowest,Highest", "<>>>>"), rows)


def left_out(fit: FitTables) -> Display:
    """A row for each series and reason."""
    groups: dict[tuple[str, str], list[Omission]] = defaultdict(list)
    for each in fit._omissions:
        groups[f"{each.element} {each.quantity}", each.reason].append(each)
    rows = []
    for key, found in groups.items():
        more = f", and {len(found) - 1:,} more" * (len(found) > 1)
        count = sum(each.count for each in found)
        rows.append([*key, f"{count:,}" if count else NOTHING, _span(fit, found[0].first, found[0].last) + more])
    title = "Left out of the log:" if rows else "No value was left out of the log."
    return Display(title, _columns("Series,Reason,Values,When", "<<><"), rows)


def verdict(fit: FitTables) -> str:
    if fit._conflicts:
        return f"The model cannot reconcile {words.count(len(fit._conflicts), 'thing')} with the log"
    if len(fit._seconds) < LEAST_ROWS:
        return "The log is too short to show whether the model conflicts with it"
    return "There is nothing in the log that the model cannot reconcile"


def causes(fit: FitTables) -> list[str]:
    return [conflict.cause[0].upper() + conflict.cause[1:] for conflict in fit._conflicts]
