"""What a user's type checker makes of the toolkit. mypy checks this file; nothing runs it."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import epanetbtx as en
from epanetbtx import EN_PRESSURE, ENgetnodevalue
from epanetbtx.pressure import Deficits, deficits

assert_type(en.ENopen("town.inp"), int)
assert_type(ENgetnodevalue(1, EN_PRESSURE), float)
assert_type(en.ENgetnodevalue(1, "EN_PRESSURE"), float)
assert_type(en.ENgetnodeid(1), str)
assert_type(en.ENrunH(), int)
assert_type(en.ENgetdemandmodel(), tuple[int, float, float, float])
assert_type(en.ENgetlinkvalues(en.EN_FLOW), NDArray[np.float64])

with en.Project("town.inp") as project:
    assert_type(project.getlinknodes(index=1), tuple[int, int])
    assert_type(project.network(), en.Network)
    assert_type(deficits(project, required=15), Deficits)

# Strict mode reports an ignore that is not needed, so each of these mistakes must be caught.
en.ENgetnodevalue("J1", EN_PRESSURE)  # type: ignore[arg-type]
en.ENsetlinkvalue(1, en.EN_LENGTH)  # type: ignore[call-arg]
en.ENSolveH()  # type: ignore[attr-defined]
