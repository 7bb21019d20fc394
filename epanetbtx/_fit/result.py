"""Runs a model alone and along its log, and says how well each fits."""

from __future__ import annotations

import html
import math
import textwrap
from typing import Any

import numpy as np

from .._base import Error, Progress, StrPath, timing, words
from .._epanet import BaseProject
from .._flows.conflicts import Audit, ZoneDemand
from .._flows.follower import Follower
from .._flows.model import Recipe
from .._logs.logged import Logged
from .._views.tables import Display
from . import charts, page, wording
from .comparison import Comparer, Comparison
from .tables import FitTables

SHARE_ALONE = 0.25  # Of the work: a followed run solves about three times for each row.
LINE_WIDTH = 110


class Fit(FitTables):
    """How well a model fits a control room's log, alone and when it follows the log. `Network.fit` makes it."""

    def plot(self, series: str) -> Any:
        """A Plotly chart over time of one of the `series`, such as "T1 level", or of one of the `zones`."""
        return charts.plot(self, series)

    def to_html(self, path: StrPath) -> None:
        """Write one page that works offline, with a chart of each series and each zone."""
        page.write_html(self, path)

    def _displays(self) -> list[Display]:
        return [wording.series(self), wording.zones(self), wording.left_out(self)]

    def _verdict(self) -> str:
        return wording.verdict(self) + (":" if self._conflicts else ".")

    def __repr__(self) -> str:
        tables = [each.text() if each.rows else each.title for each in self._displays()]
        causes = [textwrap.fill(f"- {cause}", LINE_WIDTH, subsequent_indent="  ") for cause in wording.causes(self)]
        return "\n\n".join([*tables, "\n".join([self._verdict(), *causes])])

    def _repr_html_(self) -> str:
        tables = [each.html() if each.rows else f"<p>{html.escape(each.title)}</p>" for each in self._displays()]
        causes = "".join(f"<li>{html.escape(cause)}</li>" for cause in wording.causes(self))
        content = f"{''.join(tables)}<p>{self._verdict()}</p><ul>{causes}</ul>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def _part(progress: Progress, begin: float, end: float) -> Progress:
    return None if progress is None else lambda done: progress(begin + done * (end - begin))


def _run_alone(alone: Follower, recipe: Recipe, progress: Progress) -> list[str]:
    """Gives a note if it does not reach the end of the log."""
    cause = "EPANET could not balance it"
    try:
        alone.run(progress)
    except Error as failure:
        cause = failure.message.rstrip(".")
    unsolved = np.flatnonzero(np.isnan(alone.outputs[:-1]).all(axis=1))
    if not len(unsolved):
        return []
    when = timing.label(alone.rows.times[unsolved[0]], recipe.start)
    return [f"The model alone stops before {when}, so it is not compared from there on: {cause}."]


def _notes(comparisons: list[Comparison]) -> list[str]:
    notes = []
    for run, name in enumerate(("The model alone", "The followed run")):
        if cut_off := [each for each in comparisons if each.cut_off[run]]:
            nodes = words.some(list(dict.fromkeys(each.element for each in cut_off)), "and")
            rows = words.count(max(each.cut_off[run] for each in cut_off), "row")
            notes.append(f"{name} cuts off {nodes} from all supply in up to {rows}, which are not compared.")
    if unmatched := [each.name for each in comparisons if not each.rows.any() and not any(each.cut_off)]:
        notes.append(f"Too few values are followed to compare {words.some(unmatched, 'and')}.")
    return notes


def _zones(followed: Follower, audit: Audit) -> list[ZoneDemand]:
    """A factor on no demand means nothing."""
    found = []
    for balance in followed.balances.zones if followed.log.series else ():
        zone = audit.zone_demand(balance)
        if not math.isnan(zone.factor):
            found.append(zone._replace(factors=np.where(balance.demand[:-1] > 0, zone.factors, math.nan)))
    return found


def measure_fit(recipe: Recipe, log: Logged, progress: Progress) -> Fit:
    with BaseProject(recipe.text) as plain, BaseProject(recipe.text) as steered:
        alone, followed = Follower(plain, log, alone=True), Follower(steered, log)
        notes = _run_alone(alone, recipe, _part(progress, 0, SHARE_ALONE))
        followed.run(_part(progress, SHARE_ALONE, 1))
        comparer, audit = Comparer(alone, followed), Audit(followed, recipe.start)
        comparisons = list(map(comparer.compare, log.series))
        found = comparisons, _zones(followed, audit), audit.conflicts(), followed.omissions
    if progress:
        progress(1)
    return Fit(recipe, log.name, comparer.seconds, *found, notes + _notes(comparisons))
