"""Pressure and demand deficits, against the published figures, closed forms and EPANET's own statistics."""

import csv
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from support.inp import Inp, amended
from support.networks import TOWN, public_network

import epanetbtx as en
from epanetbtx._commands import main
from epanetbtx.pressure import deficits

PAPER = {"minimum": 0, "required": 15, "exponent": 0.5}
IS_2_3 = en.ENgetversion() >= 20300

pytestmark = pytest.mark.filterwarnings("ignore:.*(unstable|negative pressures)")


def published(value):
    return pytest.approx(value, abs=0.005)


def net2(*raised):
    project = en.Project(public_network("Net2.inp"))
    for junction in raised:
        project.setnodevalue(project.getnodeindex(junction), en.EN_ELEVATION, 300)
    return project


def hill(**options):
    """Pipes so short that the pressure is the reservoir's 100 m less the elevation."""
    inp = Inp(hours=3)
    inp.reservoir("R", 100)
    for name, demand, elevation in (("low", 10, 20), ("high", [8, 0, 16], 85), ("top", 5, 110), ("idle", 0, 90)):
        inp.junction(name, demand, elevation)
        inp.pipe(name, "R", name, length=1, diameter=500)
    for name, value in options.items():
        inp.add("OPTIONS", name.replace("_", " "), value)
    return inp


def test_paper_as_shipped():
    result = deficits(public_network("Net2.inp"), **PAPER)
    assert result.pressure.loc[0, "8"] == published(81.293)
    assert (result.pressure_driven, result.pressure_unit, result.flow_unit) == (False, "psi", "gpm")
    assert result.worst.empty
    assert not result.totals.to_numpy().any()


def test_paper_demand_driven():
    with net2("8") as project, pytest.warns(en.BTXWarning, match="negative pressures"):
        result = deficits(project, pressure_driven=False, **PAPER)
    assert result.pressure.loc[0, "8"] == published(-1.034)
    assert result.pressure_deficit.loc[0, "8"] == published(16.034)
    assert result.demand.loc[0, "8"] == published(11.34)
    assert list(result.totals.loc[0]) == [1, 0, 0]


@pytest.mark.filterwarnings("error")
def test_paper_pressure_driven():
    with net2("8") as project:
        result = deficits(project, pressure_driven=True, **PAPER)
    assert result.pressure.loc[0, "8"] == published(-0.923)
    assert result.pressure_deficit.loc[0, "8"] == published(15.923)
    assert result.demand_deficit.loc[0, "8"] == published(11.34)
    assert list(result.totals.loc[0]) == [1, published(11.34), published(100)]


def test_paper_three_junctions():
    with net2("4", "8", "20") as project:
        result = deficits(project, pressure_driven=True, **PAPER)
    assert result.pressure.loc[0, "4"] == published(2.089)
    assert result.totals.loc[0, "deficient_nodes"] == 3
    assert result.totals.loc[0, "demand_reduction"] == published(91.707)


def test_totals_are_epanets_statistics_in_every_period():
    with net2("4", "8", "20") as project:
        project.setdemandmodel(en.EN_PDA, 0, 15, 0.5)
        codes = (en.EN_DEFICIENTNODES, en.EN_DEMANDREDUCTION)
        expected = [[project.getstatistic(code) for code in codes] for _ in project.periods()]
        totals = deficits(project).totals
    # Near the minimum pressure EPANET's own figure counts a slightly negative supply.
    np.testing.assert_allclose(totals[["deficient_nodes", "demand_reduction"]], expected, atol=0.2)


@pytest.mark.parametrize("exponent", [0.5, 1, 1.5])
def test_supply_follows_the_power_law(exponent):
    result = deficits(hill().write(), pressure_driven=True, minimum=5, required=25, exponent=exponent)
    short = 1 - ((15 - 5) / (25 - 5)) ** exponent
    assert list(result.demand_deficit.index) == [0, 1, 2, 3]
    assert list(result.demand_deficit.columns) == ["low", "high", "top", "idle"]
    expected = [[0, demand * short, 5, 0] for demand in (8, 0, 16, 8)]
    np.testing.assert_allclose(result.demand_deficit, expected, atol=2e-3)
    np.testing.assert_allclose(result.pressure_deficit, [[0, 10, 35, 15]] * 4, atol=1e-3)
    assert list(result.totals["deficient_nodes"]) == [2, 1, 2, 2]
    assert result.totals.loc[2, "demand_reduction"] == pytest.approx(100 * (16 * short + 5) / 21, abs=0.01)
    assert list(result.worst.index) == ["top", "high"]
    assert list(result.worst["deficient_hours"]) == [3, 2]
    assert result.worst.loc["high", "demand_deficit"] == pytest.approx(16 * short, abs=2e-3)


def test_demand_is_that_of_consumers_alone():
    inp = hill(demand_multiplier=2)
    inp.add("EMITTERS", "high", 3)
    inp.add("DEMANDS", "low", 4, "high")
    inp.add("DEMANDS", "low", 1)
    inp.add("DEMANDS", "idle", -2)
    inp.add("TIMES", "Pattern Start 1:00")
    result = deficits(inp.write(), pressure_driven=True, required=60)
    np.testing.assert_allclose(result.demand.loc[0:1], [[2, 0, 10, -4], [130, 32, 10, -4]], atol=1e-9)
    np.testing.assert_allclose(result.demand_deficit.loc[1], [0, 16, 10, 0], atol=5e-3)


@pytest.mark.parametrize(
    ("pressure_unit", "per_metre", "flow_unit", "per_cmh"),
    [("kPa", 9.807, "L/s", 1 / 3.6), ("PSI", 1.4223, "gpm", 4.40287), ("bar", 0.09807, "MLD", 0.024)],
)
def test_chosen_units_hold_for_arguments_and_results(pressure_unit, per_metre, flow_unit, per_cmh):
    units = {"pressure_unit": pressure_unit, "flow_unit": flow_unit}
    result = deficits(hill().write(), pressure_driven=True, required=60 * per_metre, **units)
    assert result.pressure.loc[0, "low"] == pytest.approx(80 * per_metre, rel=1e-3)
    assert result.demand_deficit.loc[0, "high"] == pytest.approx(4 * per_cmh, rel=1e-3)


@pytest.mark.parametrize("own", ["METERS", "KPA", *(["PSI", "BAR", "FEET"] * IS_2_3)])
def test_pressure_counts_the_specific_gravity(own):
    path = hill(pressure=own, specific_gravity=1.2).write()
    result = deficits(path, pressure_driven=True, required=100, pressure_unit="kPa")
    assert result.pressure.loc[0, "low"] == pytest.approx(80 * 1.2 * 9.807, rel=1e-3)


def test_defaults_are_the_models_own():
    path = hill(demand_model="PDA", minimum_pressure=5, required_pressure=25, pressure_exponent=1).write()
    result = deficits(path)
    assert (result.pressure_driven, result.minimum, result.required, result.exponent) == pytest.approx((1, 5, 25, 1))
    assert result.demand_deficit.loc[0, "high"] == pytest.approx(4, abs=2e-3)
    with pytest.warns(en.BTXWarning):
        assert not deficits(path, pressure_driven=False).demand_deficit.to_numpy().any()


def test_a_project_keeps_its_settings():
    with net2() as project:
        before = project.getdemandmodel()
        deficits(project, pressure_driven=True, head_error=0.01, flow_change=0.1, **PAPER)
        assert project.getdemandmodel() == pytest.approx(before)
        assert project.getoption(en.EN_HEADERROR) == project.getoption(en.EN_FLOWCHANGE) == 0
        project.openH()
        with pytest.raises(en.CallOrderError, match="closeH"):
            deficits(project)


@pytest.mark.parametrize("limit", ["head_error", "flow_change"])
def test_limits_tighten_a_loose_solution(limit):
    times = ["Duration 0"]
    exact = deficits(amended(TOWN, "exact.inp", options=["Accuracy 1e-5"], times=times)).pressure
    loose = amended(TOWN, "loose.inp", options=["Accuracy 0.1"], times=times)
    assert abs(deficits(loose).pressure - exact).max(axis=None) > 0.01
    assert abs(deficits(loose, **{limit: 1e-3}).pressure - exact).max(axis=None) < 0.002


@pytest.mark.parametrize("hours", [0, 3])
def test_a_halted_run_is_refused(hours):
    path = amended(TOWN, options=["Trials 1", "Unbalanced Stop"], times=[f"Duration {hours}"])
    with pytest.raises(en.ModelError, match="could not be balanced at hour 0"):
        deficits(path)


def test_a_network_gives_its_model_and_its_start():
    with en.Network(hill().write(), start="2026-03-01") as network:
        result = deficits(network, pressure_driven=True, required=60)
    assert result.demand_deficit.loc[datetime(2026, 3, 1, 2), "high"] == pytest.approx(8, abs=2e-3)
    assert result.worst.loc["top", "time"].date() == datetime(2026, 3, 1).date()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"required": float("nan")}, "required pressure must be a number"),
        ({"required": "15"}, "required pressure must be a number"),
        ({"minimum": -1}, "minimum pressure must be a number"),
        ({"minimum": 20, "required": 10}, "must not be under the minimum, 20"),
        ({"pressure_driven": True, "required": 0}, "0.1 m or more above"),
        ({"pressure_driven": "no"}, "True, False or None"),
        ({"exponent": 0}, "exponent must be more than zero"),
        ({"head_error": -1}, "head error"),
        ({"flow_unit": "pints"}, "not a unit of flow"),
        ({"pressure_unit": 3}, "not a unit of pressure"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(en.InputError, match=message):
        deficits(hill().write(), **options)


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_command_writes_tables_and_the_model(capsys):
    inp = hill()
    inp.junction("=SUM(1)", 1)
    inp.pipe("formula", "R", "=SUM(1)")
    arguments = "--pressure-driven --required 60 --flow-change 0.01 --csv a.csv --totals b.csv --save c.inp"
    assert main(["deficits", str(inp.write()), *arguments.split()]) == 0
    assert (
        "Worst at 2:00: deficient nodes 2, demand deficit 13 m3/h, demand reduction 61.90%" in capsys.readouterr().out
    )

    rows = {(float(row["hour"]), row["junction"]): row for row in read_rows("a.csv")}
    assert len(rows) == 4 * 5
    assert (0, "'=SUM(1)") in rows
    assert float(rows[2, "high"]["demand_deficit (m3/h)"]) == pytest.approx(8, abs=2e-3)
    assert float(rows[2, "high"]["pressure_deficit (m)"]) == pytest.approx(45, abs=1e-3)
    assert [row["deficient_nodes"] for row in read_rows("b.csv")] == ["2", "1", "2", "2"]
    with en.Project("c.inp") as saved:
        assert saved.getdemandmodel() == pytest.approx((en.EN_PDA, 0, 60, 0.5))
        assert saved.getoption(en.EN_FLOWCHANGE) == pytest.approx(0.01)


def test_command_prints_json_with_dates(capsys):
    assert main(["deficits", str(hill().write()), "--required=60", "--start=2026-03-01", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["pressure_driven"] is False
    assert answer["totals"][1] == {
        "hour": 1,
        "time": "2026-03-01 01:00",
        "deficient_nodes": 1,
        "demand_deficit": 0,
        "demand_reduction": 0,
    }
    assert [(row["junction"], round(row["pressure"])) for row in answer["worst"]] == [("top", -10), ("high", 15)]


def test_command_says_what_a_snapshot_or_the_default_cannot_tell(capsys):
    net = Inp(0)
    net.reservoir("R", 10)
    net.junction("J", 1)
    net.pipe("P", "R", "J")
    assert main(["deficits", str(net.write())]) == 0
    assert "set it with --required" in capsys.readouterr().out
    assert main(["deficits", "net.inp", "--required", "20"]) == 0
    printed = capsys.readouterr().out
    assert "10.00" in printed
    assert "Deficient for" not in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--save net.inp", "would be overwritten"),
        ("--csv a.csv --totals ./a.csv", "the same file"),
        ("--format 2.0", "needs --save"),
        ("--csv - --totals -", "would both print"),
        ("--csv missing/a.csv", "missing/a.csv"),
    ],
)
def test_command_refuses_outputs_that_lose_something(arguments, message, capsys):
    text = hill().write().read_text()
    assert main(["deficits", "net.inp", *arguments.split()]) == 1
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == [text]
