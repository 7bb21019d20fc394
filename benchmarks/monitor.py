"""The monitor's time and memory over 30 days of readings, and the time that new rows of a log take."""

from __future__ import annotations

import os
import time
from importlib.resources import files

import numpy as np

import csa
from csa._demo import SENSORS
from epanetbtx import Network, Project
from epanetbtx._base.lazy import pd  # Loading it now would count in the monitor's memory.
from epanetbtx._epanet import en

from ._measure import in_new_process, peak_megabytes, scratch, show
from ._networks import public_network

DAYS = 30
STEPS_PER_BATCH, STEP, FALSE_POSITIVE = 24, 900, 1e-3
LOGGED = (("Net3.inp", 7), ("ky4.inp", 7), ("ky4.inp", 90))
LOGGED_SENSORS, UPDATES = 10, 5


def _stream(days: int) -> list[list[str]]:
    rows, random, began = [], np.random.default_rng(0), time.process_time()
    with scratch(), Network(str(files("epanetbtx").joinpath("examples/town.inp"))) as network:
        with csa.Monitor(network, threads=1) as monitor:
            for first in range(0, days * 86400 // STEP, STEPS_PER_BATCH):
                times = (STEP * (first + 1 + np.arange(STEPS_PER_BATCH))).repeat(len(SENSORS))
                monitor.add(csa.Readings(SENSORS * STEPS_PER_BATCH, times, random.random(len(times)) < FALSE_POSITIVE))
                if (day := monitor.status().hour / 24) in (7, 30, days):
                    rows.append([f"Day {day:g}", f"{time.process_time() - began:.1f}", f"{peak_megabytes():.1f}"])
            monitor.save("state.json")
        began = time.process_time()
        csa.Monitor.restore(network, "state.json", threads=1).status()
        return [*rows, ["Restoring it then", f"{time.process_time() - began:.1f}", f"{peak_megabytes():.1f}"]]


def _log(path: str, days: int) -> pd.DataFrame:
    """Each tank's level, and each pump's status and flow, when the demand is 10% above the model's."""
    rows, step = [], 1
    with Project(path) as project:
        project.setoption(en.EN_DEMANDMULT, 1.1 * project.getoption(en.EN_DEMANDMULT))
        for code, value in ((en.EN_DURATION, days * 86400), (en.EN_HYDSTEP, STEP), (en.EN_REPORTSTEP, STEP)):
            project.settimeparam(code, value)
        nodes, links = (range(1, project.getcount(kind) + 1) for kind in (en.EN_NODECOUNT, en.EN_LINKCOUNT))
        tanks = {project.getnodeid(node): node for node in nodes if project.getnodetype(node) == en.EN_TANK}
        pumps = {project.getlinkid(link): link for link in links if project.getlinktype(link) == en.EN_PUMP}
        project.openH()
        project.initH(en.EN_NOSAVE)
        while step:
            if (now := project.runH()) % STEP == 0:
                row = {f"{name} head": project.getnodevalue(tank, en.EN_HEAD) for name, tank in tanks.items()}
                for word, code in (("status", en.EN_STATUS), ("flow", en.EN_FLOW)):
                    row |= {f"{name} {word}": project.getlinkvalue(pump, code) for name, pump in pumps.items()}
                rows.append({"seconds": now, **row})
            step = project.nextH()
    return pd.DataFrame(rows).round(3)


def _update(name: str, day: int) -> list[str]:
    """With a log of the week up to that day."""
    with scratch(), Network(path := str(public_network(name))) as network, csa.Monitor(network, threads=1) as monitor:
        log, random = _log(path, day)[-7 * 86400 // STEP :], np.random.default_rng(0)
        sensors = random.choice(network.nodes, LOGGED_SENSORS, replace=False).tolist()
        times = log["seconds"].to_numpy()[-2 * 86400 // STEP :]
        monitor.add(csa.Readings(sensors * len(times), times.repeat(len(sensors)), False))
        costs = []
        for rows in range(len(log) - UPDATES + 1, len(log) + 1):
            log[:rows].to_csv("log.csv", index=False)
            marks = [time.process_time()]
            for work in (lambda: monitor.follow("log.csv"), monitor.status):
                work()
                marks.append(time.process_time())
            costs.append(np.diff(marks))
        monitor.save("state.json")
        figures = [f"{cost:.2f}" for cost in np.median(costs, axis=0)]
        sizes = len(network.nodes), log.shape[1] - 1, day
        return [name, *map(str, sizes), *figures, f"{os.path.getsize('state.json') / 1000:.0f}"]


def main() -> None:
    print(f"The town's {len(SENSORS)} sensors are read every 15 minutes, and the status is taken every 6 hours.\n")
    show(("", "CPU seconds", "Peak MB"), in_new_process(_stream, DAYS))
    print(f"One more row of a week's log is followed. CPU seconds, as the median of {UPDATES} updates.\n")
    header = ("Network", "Nodes", "Series", "Day", "follow", "status", "Saved kB")
    show(header, [in_new_process(_update, *case) for case in LOGGED])
