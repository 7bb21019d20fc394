"""Initial ages, and set points at reservoirs, against EPANET's forward run."""

import numpy as np
import pytest
from support.inp import Inp

import epanetbtx as btx

NODES, HOURS = ("A", "B", "T"), (1, 3, 8, 20)


def with_tank_and_inflow(quality):
    model = Inp()
    model.reservoir("R", 60)
    model.junction("A", -10)
    model.junction("B", [40, 40, 200, 200])
    model.tank("T", 500, 1000)
    for start, end in ("RA", "AB", "BT"):
        model.pipe(start + end, start, end, volume=45)
    model.add("OPTIONS", "Quality", quality)
    model.add("OPTIONS", "Tolerance", 1e-4)
    model.add("TIMES", "Quality Timestep 0:00:10")
    return model


def forward(path):
    with btx.Project(path) as project:
        project.solveH(), project.openQ(), project.initQ(0)
        found, step = [], 1
        while step:
            if project.runQ() / 3600 in HOURS:
                found += [project.getnodevalue(project.getnodeindex(node), "EN_QUALITY") for node in NODES]
            step = project.nextQ()
    return found


@pytest.mark.parametrize("seed", range(4))
def test_initial_ages_count(seed):
    model = with_tank_and_inflow("Age")
    for node, age in zip(("R", *NODES), np.random.default_rng(seed).uniform(0, 100, 4), strict=True):
        model.add("QUALITY", node, age)
    with btx.Network(path := model.write()) as net:
        assert [net.trace(node, hour).age_hours for hour in HOURS for node in NODES] == pytest.approx(
            forward(path), rel=0.01
        )


def test_a_chemicals_initial_quality_is_no_age():
    model = with_tank_and_inflow("Chlorine mg/L")
    model.add("QUALITY", "R", 50)
    with btx.Network(model.write()) as net:
        assert net.trace("A", 8).age_hours < 8


@pytest.mark.parametrize("factors", ["1", "1 0 0.5", "0 2"])
def test_a_set_point_does_not_lower_a_reservoirs_quality(factors):
    model = with_tank_and_inflow("Chlorine mg/L")
    model.add("QUALITY", "R", 1)
    model.add("PATTERNS", "S", factors)
    model.add("SOURCES", "R SETPOINT 0.4 S")
    with btx.Network(path := model.write()) as net:
        found = net.impact(NODES, HOURS).concentrations().to_numpy().ravel()
    assert found == pytest.approx(forward(path), abs=0.01)
