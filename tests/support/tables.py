"""Small tables and models for the tests of the readers."""

import warnings
from pathlib import Path

import openpyxl

from epanetbtx import Network

from .inp import Inp


def star(*nodes, encoding="utf-8", clock="12 am"):
    """A network with these junctions, saved in this encoding."""
    model = Inp(400)
    model.reservoir("R")
    for number in range(len(nodes)):
        model.junction(f"@{number}@", 1)
        model.pipe(f"P{number}", "R", f"@{number}@")
    model.add("TIMES", "Start ClockTime", clock)
    text = Path(model.write()).read_text()
    for number, node in enumerate(nodes):
        text = text.replace(f"@{number}@", node)
    Path("star.inp").write_bytes(text.encode(encoding))
    return Network("star.inp")


def saved(text):
    Path("t.csv").write_bytes(text.encode())
    return "t.csv"


def workbook(rows, merges=(), formats=None, hidden=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    for cell, shown in (formats or {}).items():
        book.active[cell].number_format = shown
    if hidden:
        sheet = book.create_sheet("Old")
        sheet.sheet_state = "hidden"
        for row in hidden:
            sheet.append(row)
    book.save("t.xlsx")
    return "t.xlsx"


def with_warnings(read, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(*arguments, **options), [str(each.message) for each in caught]


def triples(readings):
    return list(zip(readings.nodes, readings.seconds.tolist(), readings.concentrations.tolist(), strict=True))
