"""The Hanoi problem, and EPANET's own runs of a saved model, for the tests of optimisation."""

import os
import warnings

import numpy as np
from epanet import toolkit as en

from .networks import public_network

HANOI_SIZES = {round(25.4 * inches, 1): 1.1 * inches**1.5 for inches in (12, 16, 20, 24, 30, 40)}


def hanoi():
    return public_network("hanoi-exeter.inp")


def _run(path, work):
    project = en.createproject()
    try:
        en.open(project, str(path), os.devnull, "")
        with warnings.catch_warnings(action="ignore"):
            return work(project)
    finally:
        en.deleteproject(project)


def hydraulic_run(path, nodes, links):
    """Pressures by period and node, and velocities by period and link."""

    def work(project):
        pressures, velocities, step = [], [], 1
        en.openH(project)
        en.initH(project, en.NOSAVE)
        while step:
            en.runH(project)
            pressures.append([en.getnodevalue(project, en.getnodeindex(project, node), en.PRESSURE) for node in nodes])
            velocities.append([en.getlinkvalue(project, en.getlinkindex(project, link), en.VELOCITY) for link in links])
            step = en.nextH(project)
        en.closeH(project)
        return np.array(pressures), np.array(velocities)

    return _run(path, work)


def quality_run(path, nodes, hours, step=60):
    """Concentrations by hour and node, from the model's own sources. The hours rise, in multiples of `step` seconds."""

    def work(project):
        indices, rows = [en.getnodeindex(project, node) for node in nodes], []
        en.solveH(project)
        en.settimeparam(project, en.QUALSTEP, step)
        en.setoption(project, en.TOLERANCE, 1e-3 if step >= 60 else 1e-4)
        en.openQ(project)
        en.initQ(project, en.NOSAVE)
        for hour in hours:
            while en.runQ(project) < round(hour * 3600):
                en.stepQ(project)
            rows.append([en.getnodevalue(project, index, en.QUALITY) for index in indices])
        en.closeQ(project)
        return np.array(rows)

    return _run(path, work)
