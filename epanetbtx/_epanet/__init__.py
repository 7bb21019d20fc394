"""EPANET: finding it, .inp text in and out, and its typed calls. No other folder calls it or retypes a constant."""

from . import codes as en
from .library import epanet
from .nodes import demands_of
from .options import every
from .patterns import factors_of
from .project import BaseProject
from .text import ModelSource, ModelText
