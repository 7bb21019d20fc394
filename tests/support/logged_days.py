"""A small town whose pump ran at other hours than its model says, with logs from EPANET's run of that day."""

import pandas as pd

from epanetbtx import Project
from support.inp import Inp

SENSORS = ["West", "East"]
MODELLED, REAL = (0, 8), (9, 17)


def pumped(path="net.inp", running=MODELLED, hours=24):
    """While the pump runs, water goes from West to East and the tank. At other hours it comes back from the tank."""
    net = Inp(hours)
    net.reservoir("R", 20)
    for name in ("West", "Middle", "East"):
        net.junction(name, 10)
    net.tank("T", 2000, 4000)
    net.add("PUMPS", "P R West HEAD Lift")
    net.add("CURVES", "Lift 90 36")
    for start, end in (("West", "Middle"), ("Middle", "East"), ("East", "T")):
        net.pipe(f"From{start}", start, end, 23)
    net.add("STATUS", "P CLOSED")
    net.add("TIMES", "Hydraulic Timestep 0:15")
    for state, hour in zip(("OPEN", "CLOSED"), running, strict=True):
        net.add("CONTROLS", f"LINK P {state} AT CLOCKTIME {hour}")
    return net.write(path)


def real_log(hours=24):
    """Every 15 minutes. It also writes real.inp."""
    rows = []
    with Project(pumped("real.inp", REAL, hours)) as project:
        tank, pump, step = project.getnodeindex("T"), project.getlinkindex("P"), 1
        project.openH()
        project.initH(0)
        while step:
            if (time := project.runH()) % 900 == 0:
                level = project.getnodevalue(tank, "EN_HEAD") - 50
                rows.append((time // 60, round(level, 4), int(project.getlinkvalue(pump, "EN_STATUS"))))
            step = project.nextH()
    return pd.DataFrame(rows, columns=["minutes", "T level", "P status"])
