"""Optimisation of EPANET models: any problem, pipe sizing, booster dosing and the calibration of decay."""

from ._decay import Decay, calibrate_decay
from ._dosing import Dosing, dose_boosters
from ._problem import Problem, Variable
from ._record import Result
from ._search import minimise
from ._sizing import Design, PipeSizing

__all__ = [
    "Decay",
    "Design",
    "Dosing",
    "PipeSizing",
    "Problem",
    "Result",
    "Variable",
    "calibrate_decay",
    "dose_boosters",
    "minimise",
]
