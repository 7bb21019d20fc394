"""Optimisation of EPANET models: any problem, pipe sizing, booster dosing and the calibration of decay."""

from ._problem import Problem, Variable
from ._record import Result
from ._search import minimise
from ._sizing import Design, PipeSizing

__all__ = [
    "Design",
    "PipeSizing",
    "Problem",
    "Result",
    "Variable",
    "minimise",
]
