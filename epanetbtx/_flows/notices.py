"""Warns of each thing once, for a run that is opened again and again as its log grows."""

from __future__ import annotations

from .._base import lib, warn
from .._logs.logged import Omission
from .._logs.screening import warn_of
from .model import Model


def _overlap(one: Omission, other: Omission) -> bool:
    """A frozen stretch grows as rows arrive, and is still the same one."""
    return one[:3] == other[:3] and one.first <= other.last and other.first <= one.last


class Notices:
    """Begins with what the user was told of the caller's network."""

    def __init__(self, told: Model) -> None:
        self._omissions = list(told.follower.omissions) if told.follower else []
        self._conflicts = set(told._told_conflicts)
        self._screened: Model | None = None
        self._has_told_doubts = self._has_told_repeats = False

    def give(self, model: Model, kept_from: float, end: float) -> None:
        """Of a model that is solved up to `end`, and whose log is whole from `kept_from` on."""
        model._told_conflicts = self._conflicts
        if model is not self._screened:
            self._screened = model
            self._warn_of_omissions(model, kept_from)
        self._warn_of_repeats(model, end)
        if not self._has_told_doubts:
            self._has_told_doubts = model.warn_of_doubts(end)
        model.warn_of_conflicts()

    def _warn_of_omissions(self, model: Model, kept_from: float) -> None:
        if not model.follower or not model.log:
            return
        found = [each for each in model.follower.omissions if each.last >= kept_from]
        told, known = {each for each in self._omissions if each.last >= kept_from}, set(found)
        changed = [each for each in found if each not in told]
        outdated = told - known
        self._omissions = [*told, *changed]
        if news := [each for each in changed if not any(_overlap(each, other) for other in outdated)]:
            warn_of(news, model.log.name, model.label)

    def _warn_of_repeats(self, model: Model, end: float) -> None:
        if self._has_told_repeats or not model.follower or end <= (repeats := model.follower.repeats).duration:
            return
        self._has_told_repeats = True
        if assumed := repeats.describe():
            cause = f"{model.name} ends at hour {repeats.duration / 3600:g}. From there on, {assumed}"
            warn(lib.BTX_BAD_TIME, cause, "If the network is run otherwise, say so in a model of a longer duration.")
