"""Logs that EPANET's own toolkit makes, and the contents of hydraulics files."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from epanet import toolkit as en

FOOT = 0.3048
CMH_PER_CFS = 101.94


class Periods(NamedTuple):
    """In metres and m3/h, by period and then by node or link in EPANET's order."""

    seconds: np.ndarray
    demands: np.ndarray
    heads: np.ndarray
    flows: np.ndarray

    def at(self, hours) -> "Periods":
        rows = np.searchsorted(self.seconds, np.multiply(hours, 3600), "right") - 1
        return Periods(*(each[rows] for each in self))


def periods_in(path) -> Periods:
    content = Path(path).read_bytes()
    nodes, links = np.frombuffer(content, np.int32, 2, offset=8)
    words = np.frombuffer(content[32:-1], np.float32).reshape(-1, 2 + 2 * nodes + 3 * links)
    demands, heads, flows, _ = np.split(words[:, 1:].astype(float), np.cumsum([nodes, nodes, links]), axis=1)
    return Periods(words[:, 0].view(np.int32), demands * CMH_PER_CFS, heads * FOOT, flows * CMH_PER_CFS)


def _value(project, name: str) -> float:
    element, quantity = name.split()
    if code := {"flow": en.FLOW, "status": en.STATUS, "speed": en.SETTING, "setting": en.SETTING}.get(quantity):
        value = en.getlinkvalue(project, en.getlinkindex(project, element), code)
        return min(value, 1) if quantity == "status" else value
    node = en.getnodeindex(project, element)
    code = {"pressure": en.PRESSURE, "demand": en.DEMAND, "outflow": en.DEMAND}.get(quantity, en.HEAD)
    floor = en.getnodevalue(project, node, en.ELEVATION) if quantity == "level" else 0
    return (en.getnodevalue(project, node, code) - floor) * (-1 if quantity == "outflow" else 1)


def logged_day(model, names, minutes=15, hydraulics="true.hyd") -> pd.DataFrame:
    """Runs a model, saves its hydraulics, and gives the series with names such as "T level"."""
    project, rows = en.createproject(), []
    try:
        en.open(project, str(model), os.devnull, "")
        en.settimeparam(project, en.REPORTSTEP, 60 * minutes)
        en.openH(project)
        en.initH(project, en.SAVE)
        while True:
            if (time := en.runH(project)) % (60 * minutes) == 0:
                rows.append([time / 3600, *(_value(project, name) for name in names)])
            if not en.nextH(project):
                break
        en.closeH(project)
        en.savehydfile(project, hydraulics)
    finally:
        en.deleteproject(project)
    return pd.DataFrame(rows, columns=["hours", *names])
