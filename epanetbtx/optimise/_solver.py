"""Runs the hydraulics of many designs in one C call, during which other threads can run."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._library import epanet
from .._native import CData, ffi, lib
from ..toolkit import _codes as en
from ._problem import Floats
from ._sizes import Sizes
from ._source import ModelText

_FUNCTIONS = {
    "setlinkvalue": "int, int, double",
    "getlinkvalue": "int, int, double *",
    "getnodevalue": "int, int, double *",
    "initH": "int",
    "runH": "long *",
    "nextH": "long *",
}


class SizingSolver:
    """One thread's copy of the model. `pipes` and `junctions` are EPANET's indices."""

    def __init__(
        self, text: ModelText, sizes: Sizes, pipes: list[int], junctions: list[int], reads_velocities: bool
    ) -> None:
        self._project = project = text.project()
        # A pressure-driven run would let a design keep its pressures up by failing to deliver.
        project.setdemandmodel(en.EN_DDA, *project.getdemandmodel()[1:])
        project.openH()
        self._arrays: dict[str, CData] = {
            "pipes": ffi.new("int[]", pipes),
            "junctions": ffi.new("int[]", junctions),
            "minor_losses": ffi.new("double[]", [project.getlinkvalue(pipe, en.EN_MINORLOSS) for pipe in pipes]),
            "sizes_in_place": ffi.new("int[]", [-1] * len(pipes)),
            "diameters": ffi.new("double[]", list(sizes.diameters)),
            "roughnesses": ffi.NULL if sizes.roughnesses is None else ffi.new("double[]", list(sizes.roughnesses)),
        }
        functions = {name: epanet().function(f"EN_{name}", f"void *, {types}") for name, types in _FUNCTIONS.items()}
        self._model = ffi.new("sizing_model *", self._arrays | functions)
        self._model.project, self._model.reads_velocities = project._session().handle, reads_velocities
        self._model.pipe_count, self._model.junction_count = len(pipes), len(junctions)

    def simulate(self, designs: NDArray[np.intc], extremes: Floats, codes: NDArray[np.intc]) -> None:
        """Fill in a row of `extremes` and a code for each design, as sizing.h describes."""
        results = ffi.from_buffer("double[]", extremes), ffi.from_buffer("int[]", codes)
        lib.sizing_simulate(self._model, ffi.from_buffer("int[]", designs), len(designs), *results)

    def close(self) -> None:
        self._project.close()
