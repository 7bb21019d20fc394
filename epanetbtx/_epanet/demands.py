"""What consumers ask for, apart from emitters and leaks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from . import codes as en
from .library import VERSION_2_3, epanet
from .options import every
from .patterns import factors_of
from .project import BaseProject


def demand_reader(
    project: BaseProject, junctions: int, *, is_edited: bool = False
) -> Callable[[int], NDArray[np.float64]]:
    """A function that gives each junction's full demand, while the period at its time is the one just solved.

    `is_edited` says that demands or patterns change during the run.
    """
    if epanet().version >= VERSION_2_3:
        return lambda _: project.getnodevalues(en.EN_FULLDEMAND)[:junctions]
    if is_edited:
        return lambda time: demand_reader(project, junctions)(time)

    # EPANET 2.2 reports demands only with the emitters' flow added.
    categories = [(node, kind + 1) for node in range(1, junctions + 1) for kind in range(project.getnumdemands(node))]
    nodes = np.array([node - 1 for node, _ in categories], int)
    bases = np.array([project.getbasedemand(*each) for each in categories]) * project.getoption(en.EN_DEMANDMULT)
    used = np.array([project.getdemandpattern(*each) for each in categories], int)
    patterns = [factors_of(project, pattern) for pattern in (0, *every(project, en.EN_PATCOUNT))]
    shift, step = project.gettimeparam(en.EN_PATTERNSTART), project.gettimeparam(en.EN_PATTERNSTEP)

    def read(time: int) -> NDArray[np.float64]:
        factors = np.array([pattern[(time + shift) // step % len(pattern)] for pattern in patterns])
        return np.bincount(nodes, bases * factors[used], junctions).astype(float)

    return read
