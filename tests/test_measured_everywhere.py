"""Whatever takes a model follows its log, or says that it does not. The reference is the run of the real day."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import CONCEN, MASS, Source, amended, forward_quality
from support.real_days import pumped, unusual_day, write_log

import csa
import epanetbtx
from csa._commands import main as csa_main
from epanetbtx import BTXWarning, Network, Project, optimise, pressure
from epanetbtx._commands import main


def followed():
    return Network("net.inp", measured="log.csv")


def run(command):
    name, *arguments = command.split()
    return (csa_main if name == "csa" else main)(arguments)


@pytest.mark.parametrize(("units", "curve"), [("CMH", False), ("GPM", True)])
def test_a_drill_is_on_the_logged_day(units, curve):
    unusual_day(units=units, curve=curve)
    with warnings.catch_warnings(action="error"):
        drill = csa.simulate(followed(), "A", at=2, sensors="B", every="1h")
    hours = np.arange(1, 37)
    assert drill.seconds.tolist() == (3600 * hours).tolist()
    source = Source("A", MASS, [0, 0, 1000] + [0] * 40)
    real = forward_quality(Path("real.inp"), [source], ["B"], hours, step=10, tolerance=1e-6).ravel()
    assert np.nan_to_num(drill.concentrations) == pytest.approx(real, abs=0.02 * real.max())


def test_water_spreads_on_the_logged_day():
    unusual_day()
    found, real, usual = (
        network.spread("A", at=2).arrival("B") for network in (followed(), Network("real.inp"), Network("net.inp"))
    )
    assert found.drawn_litres == pytest.approx(real.drawn_litres, rel=0.03)
    assert usual.drawn_litres != pytest.approx(real.drawn_litres, rel=0.03)


def test_a_drill_may_outlast_the_log_and_pass_a_check_valve():
    unusual_day()
    Path("net.inp").write_text(Path("net.inp").read_text().replace("600 200 120 0 OPEN", "600 200 120 0 CV"))
    drill = csa.simulate(followed(), "T", at=0, sensors="B", every="30min", until=40)
    assert drill.seconds[-1] == 40 * 3600
    assert drill.seconds[drill.detected][0] == 2 * 3600  # 18.8 m3 of pipe, at 11.5 m3/h.


@pytest.mark.parametrize(("source", "is_warned"), [("A", True), ("B", False)])
def test_a_drill_warns_if_it_passes_a_tank_whose_level_was_reset(source, is_warned):
    columns = unusual_day()
    write_log({name: columns[name][8:] for name in ("hours", "T level")})
    with warnings.catch_warnings(record=True, action="always") as told:
        csa.simulate(followed(), source, at=4, sensors="B", until=12)
    assert any("misses the volume of T by" in str(each.message) for each in told) == is_warned


def test_deficits_are_those_of_the_logged_day(capsys):
    real = unusual_day()
    result = pressure.deficits(followed(), required=54)
    assert result.pressure["B"].loc[real["hours"]].tolist() == pytest.approx(real["B pressure"], abs=0.1)
    assert result.demand["B"].loc[real["hours"][8:]].tolist() == pytest.approx(real["B demand"][8:], rel=0.05)
    assert (
        run("epanetbtx deficits net.inp --measured log.csv --required 54 --json --html page.html --save out.inp") == 0
    )
    printed = capsys.readouterr()
    assert json.loads(printed.out)["worst"][0]["pressure"] == pytest.approx(real["B pressure"].min(), abs=0.1)
    assert "a model cannot hold log.csv" in printed.err
    assert Project("out.inp").getnodevalue(4, "EN_TANKLEVEL") == pytest.approx(7)
    data = json.loads(Path("page.html").read_text("utf-8").split('id="data">')[1].split("</script>")[0])
    assert [each["totals"]["data"][0]["x"][-1] for each in data["runs"].values()] == [36, 36]


def test_decay_is_calibrated_on_the_logged_day():
    unusual_day(bulk=-0.8)
    hours = [8, 14, 20, 28, 34]
    found = forward_quality(Path("real.inp"), [Source("R", CONCEN)], ["B"], hours).ravel()
    samples = pd.DataFrame({"node": "B", "hours": hours, "concentration": found})
    assert optimise.calibrate_decay(followed(), samples, fit="bulk").bulk == pytest.approx(-0.8, rel=0.03)


@pytest.mark.filterwarnings("ignore::epanetbtx.BTXWarning")
def test_boosters_are_dosed_for_the_logged_day():
    unusual_day()
    doses = [
        optimise.dose_boosters(model, "B", minimum=1.5, maximum=4, every="1h").doses.to_numpy().sum()
        for model in (followed(), "real.inp", amended(Path("net.inp"), "usual.inp", times=["Duration 36"]))
    ]
    assert doses[0] == pytest.approx(doses[1], rel=0.02)
    assert doses[2] != pytest.approx(doses[1], rel=0.02)


def test_an_optimisation_refuses_a_log(capsys):
    unusual_day()
    for call in (
        lambda: optimise.PipeSizing(followed(), {300: 1}, min_pressure=0),
        lambda: optimise.Problem(followed(), [optimise.Variable("x", 0, 1)], print),
    ):
        with pytest.raises(epanetbtx.InputError, match="would not have had the day that was logged"):
            call()
    assert run("epanetbtx design net.inp sizes.csv --min-pressure 1 --save new.inp --measured log.csv") == 1
    assert "cannot follow log.csv" in capsys.readouterr().err


@pytest.mark.parametrize("opening", [Project, epanetbtx.ENopen])
def test_the_toolkit_warns_that_the_log_stays_behind(opening):
    unusual_day()
    with pytest.warns(BTXWarning, match="do not follow log.csv"):
        opening(followed())
    with warnings.catch_warnings(action="error"):
        opening(Network(pumped("net.inp", level=7)))


@pytest.mark.parametrize(
    "command",
    [
        "epanetbtx trace net.inp B --at 30",
        "epanetbtx spread net.inp A --at 20",
        "epanetbtx deficits net.inp --required 54",
        "csa identify net.inp readings.csv",
    ],
)
def test_a_page_names_the_log(command):
    unusual_day()
    Path("readings.csv").write_text("node,hours,detected\nB,29,0\nB,30,1\n")
    assert run(f"{command} --measured log.csv --html page.html") == 0
    assert "<span>log <b>log.csv</b></span>" in Path("page.html").read_text("utf-8")


def test_coverage_is_that_of_the_logged_day():
    unusual_day()
    found, real = (csa.coverage(network, "B", within="3h") for network in (followed(), Network("real.inp")))
    assert found.hours.tolist() == real.hours.tolist()
    assert found.share == pytest.approx(real.share, abs=0.01)
