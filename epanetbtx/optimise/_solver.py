"""Runs the hydraulics of many designs in one C call, during which other threads can run."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base import CData, Closing, ffi, lib
from .._epanet import BaseProject, ModelText
from .._epanet import codes as en
from .._epanet.solvers import hydraulic_calls_for_c
from ._problem import Floats
from ._sizes import Sizes


class SizingSolver(Closing):
    """One thread's copy of the model. `pipes` and `junctions` are EPANET's indices."""

    def __init__(
        self, text: ModelText, sizes: Sizes, pipes: list[int], junctions: list[int], reads_velocities: bool
    ) -> None:
        self._project = project = BaseProject(text)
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
        self._model = ffi.new("sizing_model *", self._arrays | hydraulic_calls_for_c(project, "sizing_model"))
        self._model.reads_velocities = reads_velocities
        self._model.pipe_count, self._model.junction_count = len(pipes), len(junctions)

    def simulate(self, designs: NDArray[np.intc], extremes: Floats, codes: NDArray[np.intc]) -> None:
        """Fill in a row of `extremes` and a code for each design, as sizing.h describes."""
        results = ffi.from_buffer("double[]", extremes), ffi.from_buffer("int[]", codes)
        lib.sizing_simulate(self._model, ffi.from_buffer("int[]", designs), len(designs), *results)

    def close(self) -> None:
        self._project.close()
