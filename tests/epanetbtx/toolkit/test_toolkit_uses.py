"""The four uses in Arandia and Eck, "An R package for EPANET simulations" (2018), with its figures."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.networks import public_network

import epanetbtx as en

NET1_DEMAND = 1100  # gpm, at a pattern factor of 1.


@pytest.fixture(autouse=True)
def net1():
    en.ENopen(public_network("Net1.inp"), "Net1.rpt")


def test_reading_and_changing_a_model():
    assert en.ENgetlinkvalue(2, "EN_LENGTH") == 5280
    en.ENsetlinkvalue(2, "EN_LENGTH", 6789)
    assert en.ENgetlinkvalue(2, "EN_LENGTH") == 6789


def test_stepping_through_hydraulics():
    """The tank's volume must change by its inflow times each step."""
    tank, times, volumes, gains = en.ENgetnodeindex("2"), [], [], []
    en.ENopenH()
    en.ENinitH(en.EN_NOSAVE)
    step = 1
    while step:
        times.append(en.ENrunH())
        volumes.append(en.ENgetnodevalue(tank, "EN_TANKVOLUME"))
        inflow = en.ENgetnodevalue(tank, "EN_DEMAND") / 448.831
        step = en.ENnextH()
        gains.append(inflow * step)
    en.ENcloseH()
    assert set(range(0, 24 * 3600 + 1, 3600)) <= set(times)
    np.testing.assert_allclose(np.diff(volumes), gains[:-1], atol=1e-3)


def test_stepping_through_water_quality_ends_where_the_full_run_does():
    en.ENsolveH()
    en.ENsolveQ()
    whole = en.ENgetnodevalues("EN_QUALITY")
    en.ENopenQ()
    en.ENinitQ(en.EN_NOSAVE)
    assert en.ENrunQ() == 0
    assert en.ENgetnodevalue(1, "EN_QUALITY") == pytest.approx(0.5)
    while en.ENnextQ():
        en.ENrunQ()
    np.testing.assert_allclose(en.ENgetnodevalues("EN_QUALITY"), whole)


def test_calibrating_roughness():
    en.ENsettimeparam("EN_DURATION", 0)
    en.ENsetnodevalue(7, "EN_BASEDEMAND", 2000)
    measured = {4: 112.11, 6: 110.87, 8: 110.32}
    pipes = [link for link in range(1, en.ENgetcount("EN_LINKCOUNT") + 1) if en.ENgetlinktype(link) <= en.EN_PIPE]

    def misfit(roughness):
        en.ENsetlinkvalues("EN_ROUGHNESS", roughness, pipes)
        en.ENsolveH()
        return sum((en.ENgetnodevalue(node, "EN_PRESSURE") - value) ** 2 for node, value in measured.items())

    best = minimize_scalar(misfit, bounds=(50, 150))
    assert best.x == pytest.approx(131.27, abs=0.005)
    assert best.fun == pytest.approx(0.8829, abs=0.00005)


def test_running_under_forecast_demands():
    """The paper's week of measurements is not published, so this one is made up, and so is the forecast's model."""
    day = 1 + 0.4 * np.sin(np.arange(24) * np.pi / 12)
    week = day * np.random.default_rng(1).normal(1000, 50, (7, 24))
    forecast = week.mean(axis=0) / week.mean()
    en.ENsettimeparam("EN_PATTERNSTEP", 3600)
    en.ENsetpattern(1, forecast)
    en.ENsaveinpfile("Net1-forecast.inp")
    with en.Project("Net1-forecast.inp") as project:
        demands = {time: project.getnodevalues("EN_DEMAND")[:9].sum() for time in project.periods()}
    np.testing.assert_allclose([demands[hour * 3600] for hour in range(24)], NET1_DEMAND * forecast, rtol=1e-4)
