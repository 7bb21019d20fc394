"""A copy of a wntr model, with the units that it is to be written in."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

from .._base import units, words

MOST_LINES = 100_000  # That one pattern, control or rule may be spelt out in.


def is_a(thing: object, *class_names: str) -> bool:
    return any(kind.__name__ in class_names for kind in type(thing).__mro__)


class WntrCopy:
    """A copy of the caller's model, which may be changed, with the units that it is to be written in."""

    def __init__(self, source: Any) -> None:
        from wntr.epanet import InpFile, util

        self.model, self._util = copy.deepcopy(source), util
        self.options, self.reader = self.model.options, self.model._inpfile
        self.doubts: list[tuple[str, str]] = []
        self.flow_units = util.FlowUnits[(self.options.hydraulic.inpfile_units or "GPM").upper()]
        quality = self.options.quality
        scale = units.milligrams_per_litre(units.unit_in(quality.inpfile_units))
        is_micro = quality.parameter == "CHEMICAL" and scale == 1e-3
        if scale not in (1, 1e-3):
            quality.inpfile_units = "mg/L"
        # Left to itself, wntr writes the numbers in the unit that it once read, whatever the label now says.
        self.model._inpfile = InpFile()
        self.mass_units = self.model._inpfile.mass_units = util.MassUnits.ug if is_micro else util.MassUnits.mg

    def number(self, value: float, quantity: str = "", order: float = 0) -> str:
        """A value of wntr's, in the file's units. Fifteen digits hide the noise of converting there and back."""
        if quantity:
            kind = getattr(self._util.HydParam, quantity, None) or self._util.QualParam[quantity]
            value = self._util.from_si(self.flow_units, value, kind, self.mass_units, reaction_order=order)
        return f"{float(value):.15g}"

    def lines_read(self, section: str) -> list[list[str]]:
        """The words of a section of the file that wntr read, if it read one."""
        lines = self.reader.sections.get(f"[{section}]", ()) if self.reader else ()
        return [found for _, line in lines if (found := line.partition(";")[0].split())]

    def doubt(self, cause: str, names: Iterable[str], advice: str = "") -> None:
        """Keep a warning if there are any names, which take the place of {} in the cause."""
        if listed := list(dict.fromkeys(names)):
            self.doubts.append((cause.format(words.some(listed, "and")), advice))
