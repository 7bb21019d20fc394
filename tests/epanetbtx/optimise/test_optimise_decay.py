"""Decay calibration, on samples from closed forms and from EPANET's forward run."""

import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.inp import Inp, amended
from support.networks import TOWN, public_network
from support.optimise import quality_run

import epanetbtx
from epanetbtx._epanet.library import Library
from epanetbtx.optimise import calibrate_decay
from epanetbtx.optimise._samples import read_samples

pytestmark = pytest.mark.filterwarnings("error")

DAYS, METRES = 0.25, {"1": 0.6, "2": 0.15}


def star(hours=24):
    """Two pipes from R, each a quarter of a day long. With no diffusivity, a pipe's rate is bulk + 4 wall / d."""
    model = Inp(hours=hours)
    model.reservoir("R")
    model.add("QUALITY", "R", 1)
    model.add("OPTIONS", "Diffusivity 0")
    for node, diameter in METRES.items():
        model.junction(node, 5)
        model.pipe(f"P{node}", "R", node, volume=5 * 24 * DAYS, diameter=1000 * diameter)
    return model.write()


def exact(node, bulk=-0.8, wall=-0.06):
    return math.exp(DAYS * (bulk + 4 * wall / METRES[node]))


def star_samples(noise=0.0, count=3, **coefficients):
    """The errors at each node sum to zero, so the best fit is the truth."""
    errors = noise * np.linspace(-1, 1, count)
    return [(node, 10 + at, exact(node, **coefficients) + error) for node in METRES for at, error in enumerate(errors)]


@pytest.mark.parametrize("hours", [24, 0])
def test_the_closed_form(hours):
    decay = calibrate_decay(star(hours), star_samples())
    assert (decay.bulk, decay.wall) == pytest.approx((-0.8, -0.06), rel=1e-3)
    assert decay.rmse < 1e-5


def test_the_uncertainty_has_its_closed_form():
    decay = calibrate_decay(star(), star_samples(noise=0.002))
    slopes = np.repeat([[DAYS * exact(node), DAYS * exact(node) * 4 / METRES[node]] for node in METRES], 3, axis=0)
    covariance = 0.002**2 * np.linalg.inv(slopes.T @ slopes)  # Four errors of 0.002, and four degrees of freedom.
    spreads, table = np.sqrt(np.diag(covariance)), decay.coefficients
    assert list(table["standard_error"]) == pytest.approx(spreads, rel=0.01)
    assert decay.correlation == pytest.approx(covariance[0, 1] / spreads.prod(), abs=0.001)
    assert list(table["high"] - table["value"]) == pytest.approx(stats.t.ppf(0.975, 4) * spreads, rel=0.02)
    assert list(table["value"] - table["low"]) == pytest.approx(stats.t.ppf(0.975, 4) * spreads, rel=0.02)
    assert list(decay.samples["residual"]) == pytest.approx([-0.002, 0, 0.002] * 2, abs=1e-5)


def test_an_interval_ends_at_zero():
    wall = calibrate_decay(star(), star_samples(noise=0.01, wall=0.002)).coefficients.loc["wall"]
    assert wall["low"] < wall["value"] == wall["high"] == 0


def test_a_wall_faster_than_transfer_has_no_limit():
    path = amended(star(), options=["Diffusivity 1"], reactions=["Global Bulk -0.8"])
    with pytest.warns(epanetbtx.BTXWarning, match="no limit to how fast the wall"):
        decay = calibrate_decay(path, star_samples(noise=0.01, wall=-0.3), fit="wall")
    assert decay.coefficients.loc["wall", "low"] == -math.inf


def test_one_coefficient_is_fitted_and_the_other_stays():
    path = amended(star(), reactions=["Wall P1 -0.06", "Wall P2 -0.06", "Bulk P1 -3"])
    with pytest.warns(epanetbtx.BTXWarning, match="bulk reaction differs from place to place"):
        decay = calibrate_decay(path, star_samples(), fit="bulk")
    assert (decay.bulk, decay.wall, decay.correlation) == (pytest.approx(-0.8, rel=1e-3), None, None)
    decay.save("fitted.inp")
    assert quality_run("fitted.inp", METRES, [12])[0] == pytest.approx([exact("1"), exact("2")], abs=1e-3)


def forward_samples(path, nodes, hours):
    found = quality_run(path, nodes, hours)
    return [(node, hour, found[row, column]) for row, hour in enumerate(hours) for column, node in enumerate(nodes)]


def test_net1s_coefficients_come_back_from_its_forward_run():
    """In feet, with a tank and with chlorine in the network at the start."""
    path = public_network("Net1.inp")
    decay = calibrate_decay(path, forward_samples(path, ["11", "2", "22", "32"], [0, 3.1, 9.1, 15.1, 21.1]))
    assert (decay.bulk, decay.wall) == pytest.approx((-0.5, -1), rel=0.01)


def test_the_town_with_noise_and_one_hydraulic_run(monkeypatch):
    nodes, hours = ["J20", "J49", "J77", "Tower"], [26, 31, 36, 41, 46]
    truth = amended(TOWN, reactions=["Global Bulk -0.9", "Global Wall -0.04"])
    random = np.random.default_rng(0)
    samples = [(*place, value + random.normal(0, 0.005)) for *place, value in forward_samples(truth, nodes, hours)]
    calls, function = [], Library.function
    monkeypatch.setattr(
        Library, "function", lambda self, name, types: calls.append(name) or function(self, name, types)
    )

    decay = calibrate_decay(TOWN, samples)
    assert calls.count("EN_initH") == 1
    low, high = decay.coefficients["low"].to_numpy(), decay.coefficients["high"].to_numpy()
    assert ((low < [-0.9, -0.04]) & (high > [-0.9, -0.04]) & (high - low < [0.3, 0.03])).all()
    decay.save("fitted.inp")
    # The forward run smears the few samples that lie on a front.
    assert np.abs(quality_run("fitted.inp", nodes, hours).ravel() - decay.samples["fitted"]).mean() < 0.003


@pytest.mark.parametrize(
    "text",
    [
        "node,time,chlorine\n1,10.5,{0}\n2,10:30,{1}\n1,630min,{0}\n",
        "Round 3\nLocation;Time (min);Residual (ug/L)\n1;630;{2}\n2;630;{3}\n1;630;{2}\n",
        "Site,Date Sampled,Time,Date Received,Result\n1,1 Mar 2026,10:30,x,{0}\n2,01.03.2026,10:30 AM,x,{1}\n"
        "2,2026-03-01,11:00,x,n/a\n1,2026-03-01,10:30,x,{0}\n",
        "Site;Hours;Analyte;Result;Units\n1;10,5;Cl2;{2};µg/L\n2;10,5;Cl2;{3};ppb\n1;10,5;Cl2;{0};mg/l\n",
        "Timestamp,Junction,Value\n2026-03-01 10:30,1,{0}\n2026-03-01T10:30,2,{1}\n2026-03-01 10:30,1,{0}\n",
    ],
)
def test_files_of_samples(text):
    warnings.filterwarnings("ignore", ".*1 row with a blank or missing result")
    micrograms = (f"{1000 * exact(node):.2f}".replace(".", ",") for node in METRES)
    Path("samples.csv").write_text(text.format(exact("1"), exact("2"), *micrograms), "utf-8")
    samples = read_samples("samples.csv", epanetbtx.Network(star(), start="2026-03-01"), "mg/L")
    assert (list(samples.nodes), list(samples.times)) == ([0, 1, 0], [10.5 * 3600] * 3)
    assert samples.concentrations == pytest.approx([exact(node) for node in "121"], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,time,value\n1,10:30,1\n", "may be a time of day, and the run starts at 6:00"),
        ("node,hours,value (mmol/L)\n1,10,1\n", '"mmol/l" cannot be converted'),
        ("node,hours,parameter,value\n1,10,Cl2,1\n1,10,pH,7\n", 'results for both "Cl2" and "pH"'),
    ],
)
def test_samples_that_could_be_misread_are_refused(text, message):
    Path("samples.csv").write_text(text)
    Path("six.inp").write_text(star().read_text().replace("[TIMES]", "[TIMES]\nStart ClockTime 6 am"))
    with pytest.raises(epanetbtx.Error, match=message):
        calibrate_decay("six.inp", "samples.csv")


@pytest.mark.parametrize(
    "text",
    [
        "node,hours,parameter,value\n1,10,Total chlorine,0.9\n1,10,pH,7\n",
        "node,hours,free chlorine,total chlorine\n1,10,0.5,0.9\n",
    ],
)
def test_one_analyte_of_several(text):
    Path("samples.csv").write_text(text)
    samples = read_samples("samples.csv", epanetbtx.Network(star()), "mg/L", analyte="total chlorine")
    assert samples.concentrations.tolist() == [0.9]
    with pytest.raises(epanetbtx.Error, match='no results for "lead"'):
        calibrate_decay(star(), "samples.csv", analyte="lead")


def test_a_data_frame_may_have_numbers_for_ids():
    table = pd.DataFrame(star_samples(), columns=["node", "hour", "concentration"]).astype(float)
    assert list(read_samples(table, epanetbtx.Network(star()), "mg/L").nodes) == [0, 0, 0, 1, 1, 1]
    table = table.convert_dtypes()
    table.loc[0, "concentration"] = pd.NA
    with pytest.warns(epanetbtx.BTXWarning, match="1 row with a blank"):
        assert list(read_samples(table, epanetbtx.Network(star()), "mg/L").nodes) == [0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,10,0.5\n9,10,0.5\n", 'line 3: .*no node "9"'),
        ("1,30,0.5\n", "line 2: 30:00 is not within the run"),
        ("1,2026-03-01 10:00,0.5\n", "line 2: .*is a date"),
        ("1,01/03/2026 10:00,0.5\n", "line 2: .*day or the month first.*date_order="),
        ("1,10,<0.05\n", "line 2: the concentration must be a number"),
        ("1,10,0.5\n2,10,0.4\n", "at least 3 samples"),
        ("1,10,0.5\n1,11,0.5\n1,12,0.5\n", "cannot tell bulk decay from wall"),
        ("R,10,1\nR,11,1\nR,12,1\n", "bulk coefficient has no effect"),
    ],
)
def test_samples_that_will_not_do_are_named(rows, message):
    Path("samples.csv").write_text("node,time,concentration\n" + rows)
    with pytest.raises(epanetbtx.Error, match=message):
        calibrate_decay(star(), "samples.csv")


def test_a_model_of_age_is_refused():
    with pytest.raises(epanetbtx.InputError, match="is Age"):
        calibrate_decay(amended(star(), options=["Quality Age"]), star_samples())
