"""Reads the cells of a log that are not plain numbers: states, faults, and numbers with a unit or marks."""

from __future__ import annotations

import re

from .._base.unreadable import Unreadable
from .._tables.cells import UNCOMPUTED, is_error, uncomputed
from .._tables.left_out import Reason
from .._tables.numerals import NUMBER, Numerals, Typed
from .._tables.values import is_fault, is_missing
from .units import is_unit

_ON = "on open opened running run started start active true yes ein an offen wahr marche ouvert vrai abierto"
_OFF = "off closed close shut stopped stop inactive tripped false no aus zu falsch arrêt fermé faux cerrado"
_STATES = dict.fromkeys(_ON.split(), 1.0) | dict.fromkeys(_OFF.split(), 0.0)
_BETWEEN_STATES = re.compile(r"opening|closing|starting|stopping|travell?ing|(?:in )?transit(?:ion)?|moving")
_HISTORIANS_FAULT = re.compile(
    r"shutdown|scan off|calc failed|pt created|configure|intf shut|(?:over|under) ?range|out of (?:range|serv\w*)"
    r"|no (?:result|sample|value)|err(?:or)?|fail(?:ed|ure)?|unknown|uncertain|questionable|[-+]?inf(?:inity)?|\*+|\?+"
)
_WITH_A_UNIT = re.compile(rf"({NUMBER}) ?([^\d ].*)?")


def read_cell(cell: str, numerals: Numerals, is_status: bool) -> tuple[float, str] | Reason:
    """The number and its own unit, or why there is none."""
    if isinstance(cell, Typed):
        return float(cell), cell.unit
    word = cell.casefold()
    if cell == UNCOMPUTED:
        raise uncomputed()
    if is_error(cell):
        return Reason.ERROR_RESULT
    if is_fault(cell) or (not is_missing(cell) and _HISTORIANS_FAULT.fullmatch(word)):
        return Reason.BAD
    if is_missing(cell) or not cell.strip("-") or (is_status and _BETWEEN_STATES.fullmatch(word)):
        return Reason.BLANK
    if is_status and word in _STATES:
        return _STATES[word], ""
    if (found := _WITH_A_UNIT.fullmatch(cell)) and (not found[2] or is_unit(found[2])):
        return numerals.read(found[1]), found[2] or ""
    if is_status:
        raise Unreadable(f'"{cell}" is not a status', "Write 0 or 1, off or on, or closed or open.")
    raise Unreadable(f'"{cell}" is not a number', "If it stands for a missing value, leave it blank.")
