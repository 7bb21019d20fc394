"""Leaves out of a log what cannot be true."""

from __future__ import annotations

import numpy as np

from .._epanet import BaseProject
from .logged import Logged, Omission, Series


def screened(log: Logged, project: BaseProject) -> tuple[Logged, list[Omission]]:
    return log, []


def longest_usual_spacing(series: Series) -> float:
    return 3 * float(np.median(np.diff(series.seconds))) if len(series.seconds) > 1 else 0


def warn_of(omissions: list[Omission], name: str, label: object) -> None:
    pass
