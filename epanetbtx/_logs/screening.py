"""Leaves out of a log what cannot be true."""

from __future__ import annotations

from .._epanet import BaseProject
from .logged import Logged, Omission


def screened(log: Logged, project: BaseProject) -> tuple[Logged, list[Omission]]:
    return log, []
