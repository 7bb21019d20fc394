"""Small models, the days that they really had, and the logs of those days."""

from pathlib import Path

import numpy as np
from epanet import toolkit as en

from support.inp import Inp

USUAL_DEMANDS = [8, 10, 14, 12, 9, 7]


def write_log(columns, path="log.csv") -> Path:
    rows = (
        ",".join("" if np.isnan(value) else f"{value:.8g}" for value in row)
        for row in zip(*columns.values(), strict=True)
    )
    Path(path).write_text("\n".join([",".join(columns), *rows, ""]), "utf-8")
    return Path(path)


def draining(path="net.inp", *, level=8.0, hours=24, tank="T", junction="J", pipe_length=1.0) -> Path:
    """A tank of 100 m2, with its floor at 50 m, feeds one junction through a pipe that loses next to no head."""
    net = Inp(hours)
    net.tank(tank, 100 * level, 1000)
    net.junction(junction)
    net.add("DEMANDS", junction, 1, "usual")
    net.add("PATTERNS", "usual", *USUAL_DEMANDS)
    net.pipe("P", tank, junction, length=pipe_length, diameter=1000)
    return net.write(path)


def drained(level, factor, hours):
    """The hours, and the levels and flows of `draining`, if its demand is a multiple of the usual one."""
    flows = factor * np.resize(np.array(USUAL_DEMANDS, float), hours + 1)
    return np.arange(hours + 1.0), level - np.append(0, np.cumsum(flows[:-1])) / 100, flows


def pumped(path, *, level, factor=1.0, hours=24, units="CMH", curve=False, bulk=0.0) -> Path:
    """A pump runs against a tank, which fills by night and feeds B by day. The reservoir has 1 mg/L."""
    net, is_metric = Inp(hours, units, bulk=bulk), units == "CMH"
    size, diameter = (1, 200) if is_metric else (8, 8)
    net.reservoir("R", 10)
    net.junction("A")
    net.junction("B")
    net.add("DEMANDS", "B", factor, "usual")
    net.add("PATTERNS", "usual", *[10] * 6, 30, 50, 70, 60, 55, 50, 60, 65, 50, 45, 55, 70, 60, 40, 25, 15, 10, 10)
    net.tank("T", 100 * size * level, 1000 * size, curve="shape" if curve else "*")
    for point in [(0, 0), (3, 200 * size), (6, 550 * size), (10, 1100 * size)] if curve else ():
        net.add("CURVES", "shape", *point)
    net.pipe("P1", "A", "T", length=400, diameter=diameter)
    net.pipe("P2", "T", "B", length=600, diameter=diameter)
    net.add("PUMPS", "PU", "R", "A", "HEAD", "lift")
    net.add("CURVES", "lift", 42, 45)
    net.add("QUALITY", "R", 1)
    net.add("TIMES", "Hydraulic Timestep", "0:15")
    net.add("TIMES", "Report Timestep", "0:15")
    return net.write(path)


def log_of_run(model, path="log.csv"):
    """EPANET's own run of `pumped`, logged every quarter of an hour. The file has only the level and the flow."""
    project = en.createproject()
    en.open(project, str(model), "real.rpt", "")
    tank, junction = (en.getnodeindex(project, node) for node in "TB")
    en.openH(project)
    en.initH(project, 0)
    rows, step = [], 1
    while step:
        if (time := en.runH(project)) % 900 == 0:
            level = en.getnodevalue(project, tank, en.HEAD) - en.getnodevalue(project, tank, en.ELEVATION)
            flow = en.getlinkvalue(project, en.getlinkindex(project, "PU"), en.FLOW)
            at_junction = (en.getnodevalue(project, junction, code) for code in (en.PRESSURE, en.DEMAND))
            rows.append([time / 3600, level, flow, *at_junction])
        step = en.nextH(project)
    en.closeH(project)
    en.deleteproject(project)
    columns = dict(zip(("hours", "T level", "PU flow", "B pressure", "B demand"), np.transpose(rows), strict=True))
    write_log({name: columns[name] for name in list(columns)[:3]}, path)
    return columns


def unusual_day(hours=36, **shape):
    """Writes net.inp, and real.inp with a lower tank, more demand and a longer run. log.csv is of the second."""
    pumped("net.inp", level=7, **shape)
    return log_of_run(pumped("real.inp", level=3.5, factor=1.15, hours=hours, **shape))
