"""Booster dosing, against closed forms and EPANET's forward run."""

import math

import numpy as np
import pytest
from support.inp import Inp, amended
from support.networks import TOWN
from support.optimise import quality_run

import epanetbtx
from epanetbtx.optimise import dose_boosters

pytestmark = pytest.mark.filterwarnings("error")

LITRES_A_MINUTE = 60_000 / 60
KEPT_IN_A_PIPE = math.exp(-2.4 * 2 / 24)


def line(hours=48, demand=60, bulk=-2.4):
    """R, A, B and C in a row, two hours apart at 60 m3/h. All the water leaves at C."""
    model = Inp(hours=hours, bulk=bulk)
    model.reservoir("R")
    for name in "ABC":
        model.junction(name, demand if name == "C" else 0)
    for start, end in ("RA", "AB", "BC"):
        model.pipe(start + end, start, end, volume=120, diameter=400)
    return model


@pytest.mark.parametrize("hours", [48, 0])
def test_the_nearest_booster_gives_just_enough(hours):
    dosing = dose_boosters(line(hours).write(), ["A", "B"], minimum=0.2, maximum=4)
    dose = 0.2 / KEPT_IN_A_PIPE * LITRES_A_MINUTE
    assert dosing.doses["B"].to_numpy() == pytest.approx(dose, rel=1e-4)
    assert dosing.doses["A"].to_numpy() == pytest.approx(0)
    assert (dosing.kg_per_day, dosing.unreachable) == (pytest.approx(dose * 1440e-6, rel=1e-4), [])


def test_the_models_own_chlorine_counts_and_units_follow_it():
    model = line()
    model.add("QUALITY", "R", 100)
    model.add("OPTIONS", "Quality Chlorine ug/L")
    dosing = dose_boosters(model.write(), "B", minimum=200, maximum=4000)
    dose = (200 / KEPT_IN_A_PIPE - 100 * KEPT_IN_A_PIPE**2) * LITRES_A_MINUTE
    assert dosing.kg_per_day == pytest.approx(dose * 1440e-9, rel=1e-4)


@pytest.mark.parametrize(("unit", "per_mg"), [("mg/L", 1), ("ug/L", 1e3), ("µg/l", 1e3), ("ppb", 1e3), ("ng/L", 1e6)])
def test_doses_are_in_mg_and_concentrations_in_the_models_unit(unit, per_mg):
    model = line()
    model.add("OPTIONS", "Quality Chlorine", unit)
    dosing = dose_boosters(model.write(), "B", minimum=0.2 * per_mg, maximum=4 * per_mg)
    dose = 0.2 / KEPT_IN_A_PIPE * LITRES_A_MINUTE
    assert dosing.doses["B"].to_numpy() == pytest.approx(dose, rel=1e-4)
    assert dosing.kg_per_day == pytest.approx(dose * 1440e-6, rel=1e-4)
    assert dosing.concentrations["C"].to_numpy() == pytest.approx(0.2 * per_mg, rel=1e-4)
    dosing.save("dosed.inp")
    with epanetbtx.Network("dosed.inp") as net:
        assert net.trace("C", 40).concentration().total == pytest.approx(0.2 * per_mg, rel=1e-4)


def test_an_unknown_unit_is_named():
    model = line()
    model.add("OPTIONS", "Quality Chlorine mmol/L")
    with pytest.warns(epanetbtx.BTXWarning, match="mmol/L"):
        dose_boosters(model.write(), "B", minimum=0.2, maximum=4)


def test_the_maximum_shares_the_work_among_boosters():
    dosing = dose_boosters(line().write(), ["A", "B"], minimum=0.2, maximum=0.25, nodes=["A", "B", "C"])
    assert dosing.doses.mean().to_numpy() / LITRES_A_MINUTE == pytest.approx(
        [0.2, 0.2 / KEPT_IN_A_PIPE - 0.2 * KEPT_IN_A_PIPE], rel=1e-4
    )


def test_nodes_that_no_booster_reaches_are_named():
    with pytest.warns(epanetbtx.BTXWarning, match="no booster can keep A up to 0.2"):
        dosing = dose_boosters(line().write(), "B", minimum=0.2, maximum=4, nodes=["A", "C"])
    assert dosing.unreachable == ["A"]
    assert dosing.concentrations.min().to_dict() == {"A": 0, "C": pytest.approx(0.2)}


def test_a_node_too_far_for_the_largest_dose_is_unreachable():
    with pytest.warns(epanetbtx.BTXWarning, match="keep C up"):
        dosing = dose_boosters(line().write(), "A", minimum=0.2, maximum=0.25, nodes=["B", "C"])
    assert (dosing.unreachable, dosing.concentrations["B"].min()) == (["C"], pytest.approx(0.2))


def test_limits_that_conflict_are_refused_with_the_nodes():
    # Either booster could give more than half of what C needs, but together they pass the maximum at B.
    with pytest.raises(epanetbtx.ModelError, match=r"no doses keep C up to 0\.2 without passing 0\.23"):
        dose_boosters(line().write(), ["A", "B"], minimum=0.2, maximum=0.23)


def test_a_source_over_the_maximum_is_refused():
    model = line()
    model.add("SOURCES", "R CONCEN 9")
    with pytest.raises(epanetbtx.ModelError, match="with no booster at all, C, B would reach"):
        dose_boosters(model.write(), "B", minimum=0.2, maximum=4)


def test_a_set_point_upstream_counts_and_one_downstream_is_refused():
    model = line()
    model.add("SOURCES", "A SETPOINT 0.1")
    dosing = dose_boosters(model.write(), "B", minimum=0.2, maximum=4)
    assert dosing.doses["B"].mean() == pytest.approx((0.2 / KEPT_IN_A_PIPE - 0.1 * KEPT_IN_A_PIPE) * 1000, rel=1e-4)
    with pytest.raises(epanetbtx.ModelError, match="set point at A"):
        dose_boosters("net.inp", "R", minimum=0.2, maximum=4)


def test_a_short_run_warns_of_its_initial_water():
    model = line(hours=24)
    for node in "ABC":
        model.add("QUALITY", node, 1)
    with pytest.warns(epanetbtx.BTXWarning, match="depend on the initial quality"):
        dose_boosters(model.write(), "B", minimum=0.2, maximum=4)


@pytest.mark.parametrize(
    "changes",
    [
        {"times": ["Pattern Start 3:00"], "sources": ["R CONCEN 3"], "patterns": ["Booster1 1"]},
        {"options": ["Quality Age"], "quality": ["R 5"], "sources": ["A FLOWPACED 1"]},
        {"options": ["Quality None"], "sources": ["B FLOWPACED 0.05"]},
    ],
)
def test_epanet_runs_the_saved_doses_to_the_same_result(changes):
    path = amended(line(hours=18, demand=[41, 53, 97, 83, 59, 31]).write(), **changes)
    dosing = dose_boosters(path, "R", minimum=0.2, maximum=4, cycle="6h", step="2h")
    dosing.save("dosed.inp")
    forward = quality_run("dosed.inp", ["C"], dosing.concentrations.index, step=10)
    assert np.ptp(dosing.doses["R"]) > 10
    assert forward == pytest.approx(dosing.concentrations.to_numpy(), abs=2e-3)
    assert forward.min() == pytest.approx(0.2, abs=1e-3)


def test_the_towns_doses_hold_in_the_forward_run():
    with epanetbtx.Network(amended(TOWN, times=["Duration 96"])) as network:
        dosing = dose_boosters(network, ["Works", "Well", "Tower"], minimum=0.2, maximum=2, every="1h")
        assert network.trace("J20", 30).sources
    dosing.save("dosed.inp")
    forward = quality_run("dosed.inp", dosing.concentrations.columns, dosing.concentrations.index)
    assert dosing.unreachable == []
    assert np.abs(forward - dosing.concentrations.to_numpy()).mean() < 0.003
    assert 0.19 < forward.min() < 0.201
    assert forward.max() < 2.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boosters": "X"}, 'no node "X"'),
        ({"boosters": []}, "one or more IDs"),
        ({"maximum": 0.1}, "maximum must be a number of 0.2 or more"),
        ({"step": "30min"}, "multiple of the model's pattern step"),
        ({"step": "5h"}, "must divide the cycle"),
        ({"cycle": "3d"}, "shorter than the cycle"),
        ({"every": "0.001s"}, "past the limit"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(epanetbtx.Error, match=message):
        dose_boosters(line().write(), **{"boosters": "B", "minimum": 0.2, "maximum": 4} | options)


def test_second_order_decay_is_refused():
    with pytest.raises(epanetbtx.ModelError, match="order 2"):
        dose_boosters(amended(line().write(), reactions=["Order Bulk 2"]), "B", minimum=0.2, maximum=4)


def test_a_run_that_is_too_short_for_a_dose_to_arrive_is_not_blamed_on_the_boosters():
    model = Inp(hours=24)
    model.reservoir("R")
    model.junction("J", 5)
    model.pipe("P", "R", "J", volume=5 * 6)
    with pytest.warns(Warning, match="keep J up to 0.2.*first lengthen the model's duration"):
        dose_boosters(model.write(), "R", minimum=0.2, maximum=4, every="1h")
