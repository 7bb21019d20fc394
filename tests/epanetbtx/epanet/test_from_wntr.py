"""Models from wntr, against closed forms, the file that wntr read, and wntr's own simulator."""

import operator
import pickle
import random
import tempfile
from pathlib import Path

import numpy as np
import pytest
from support.inp import Inp
from support.networks import public_network

import epanetbtx as btx
from epanetbtx._epanet import ModelText
from epanetbtx.pressure import deficits

wntr = pytest.importorskip("wntr")
controls = wntr.network.controls

pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")
HOUR = 3600


def built(units="LPS", hours=12):
    """R feeds 10 L/s to A through the pipes P and Q."""
    model = wntr.network.WaterNetworkModel()
    model.options.hydraulic.inpfile_units = units
    model.options.time.duration = hours * HOUR
    model.options.quality.parameter, model.options.quality.chemical_name = "CHEMICAL", "Chlorine"
    model.add_reservoir("R", 40)
    model.add_junction("A", 0.01)
    for name in "PQ":
        model.add_pipe(name, "R", "A", 1000, 0.2)
    return model


def read(*lines):
    model = Inp(units="LPS")
    model.reservoir("R")
    model.junction("A", 10)
    model.pipe("P", "R", "A")
    for line in lines:
        model.add(*line)
    return wntr.network.WaterNetworkModel(str(model.write()))


def concentration(model):
    with btx.Network(model) as net:
        return net.trace("A", 9).concentration()


def hourly(model, code):
    with btx.Project(model) as project:
        return np.array([project.getlinkvalues(code) for time in project.periods(warn=False) if time % HOUR == 0])


def closing(model, status=0):
    return controls.ControlAction(model.get_link("Q"), "status", status)


def closed_hours(model):
    return np.flatnonzero(hourly(model, "EN_STATUS")[:, 1] == 0).tolist()


@pytest.mark.parametrize("units", ["LPS", "GPM", "MGD", "CMD"])
@pytest.mark.parametrize(("unit", "per_mg"), [("mg/L", 1), ("ug/L", 1000)])
@pytest.mark.parametrize("name", ["Free chlorine", "Agent", "Tracer"])
def test_built_sources_and_slow_decay(units, unit, per_mg, name):
    model = built(units)
    model.options.quality.inpfile_units, model.options.quality.chemical_name = unit, name
    model.get_node("R").initial_quality = 2e-3
    model.add_source("dose", "A", "MASS", 600e-6 / 60)
    model.options.reaction.bulk_coeff = -4e-5 / 86400
    found = concentration(model)
    parts = {part.node: part.concentration / per_mg for part in found}
    days = np.pi * 0.1**2 * 1000 / 0.005 / 86400
    assert (found.units, parts["A"]) == (unit, pytest.approx(1, rel=1e-3))
    assert np.log(parts["R"] / 2) == pytest.approx(-4e-5 * days, rel=0.05)


@pytest.mark.parametrize("unit", ["mg/L", "ug/L"])
def test_a_mass_source_that_wntr_read_has_the_files_strength(unit):
    model = read(("SOURCES", "A MASS 600"), ("OPTIONS", "Quality Chlorine", unit))
    assert concentration(model).total == pytest.approx(1, rel=1e-4)
    model.get_source("INP1").strength_timeseries.base_value = 2e-5
    with pytest.warns(btx.BTXWarning, match="mass source.* at A"):
        assert concentration(model).total == pytest.approx(2 if unit == "mg/L" else 2000, rel=1e-4)


@pytest.mark.parametrize("name", ["Net1.inp", "Net3.inp", "BWSN_Network_1.inp"])
def test_a_file_that_wntr_read_keeps_its_flows(name):
    path = public_network(name)
    Path("net.inp").write_text(path.read_text().replace("Chemical TIME", "Chemical mg/L"))
    model = wntr.network.WaterNetworkModel("net.inp")
    assert hourly(model, "EN_FLOW") == pytest.approx(hourly(path, "EN_FLOW"), rel=1e-3, abs=0.5)


def test_small_numbers_keep_their_digits():
    model = built("MGD")
    model.add_pattern("tiny", [1.2345678e-7, 2e-7])
    model.get_node("A").demand_timeseries_list[0].pattern_name = "tiny"
    model.add_curve("lift", "HEAD", [(1e-8, 30)])
    model.add_pump("U", "R", "A", "HEAD", "lift")
    model.get_link("U").initial_setting = 2
    with btx.Project(model) as project:
        assert project.getpatternvalue(1, 1) == pytest.approx(1.2345678e-7, rel=1e-9)
        assert project.getcurvevalue(1, 1)[0] == pytest.approx(1e-8 * 22.8245, rel=1e-4)
        assert project.getlinkvalue(project.getlinkindex("U"), "EN_INITSETTING") == 2


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_pressures_are_metres_whatever_the_options_name(units):
    model = built(units)
    model.options.hydraulic.inpfile_pressure_units = "KPA"
    model.options.hydraulic.required_pressure = 45.678
    assert deficits(model, pressure_unit="m").required == pytest.approx(45.678, rel=1e-5)


def test_patterns_that_end_or_are_not_the_default():
    model = built(hours=5)
    model.add_pattern("1", wntr.network.Pattern("1", [1, 2], wrap=False))
    assert deficits(model).demand["A"].tolist() == pytest.approx([10, 20, 0, 0, 0, 0])
    model.options.hydraulic.pattern = None
    model.get_node("A").demand_timeseries_list[0].pattern_name = None
    assert deficits(model).demand["A"].tolist() == pytest.approx([10] * 6)


@pytest.mark.parametrize("seed", range(12))
def test_nested_conditions_keep_their_logic(seed):
    draw, model = random.Random(seed), built()

    def nested(depth):
        if not depth:
            sign, test = draw.choice([(">", operator.gt), ("<", operator.lt)])
            hour = draw.randrange(12) + 0.5
            return controls.SimTimeCondition(model, sign, hour * HOUR), test(np.arange(13), hour)
        (left, left_holds), (right, right_holds) = nested(depth - 1), nested(draw.randrange(depth))
        kind, join = draw.choice([(controls.AndCondition, operator.and_), (controls.OrCondition, operator.or_)])
        return kind(left, right), join(left_holds, right_holds)

    condition, holds = nested(3)
    model.add_control("a rule", controls.Rule(condition, [closing(model)], [closing(model, 1)]))
    assert closed_hours(model) == [hour for hour in range(1, 13) if holds[hour]]


@pytest.mark.parametrize(
    "condition",
    [
        lambda m: controls.SimTimeCondition(m, ">=", 2.5 * HOUR),
        lambda m: controls.TimeOfDayCondition(m, "=", 2.5 * HOUR, repeat=False),
        lambda m: controls.ValueCondition(m.get_node("A"), "head", "<", 35),
        lambda m: controls.ValueCondition(m.get_node("A"), "pressure", "<", 25),
    ],
)
@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_controls_act_when_they_do_in_wntr(condition, units):
    model = built(units, hours=6)
    model.get_node("A").elevation = 10
    model.add_pattern("1", [1, 1, 1, 8, 1, 1, 1])
    model.add_control("shut", controls.Control(condition(model), closing(model)))
    assert closed_hours(model) == [3, 4, 5, 6]
    statuses = wntr.sim.WNTRSimulator(model).run_sim().link["status"]["Q"]
    assert np.flatnonzero(statuses == 0).tolist() == [3, 4, 5, 6]


def test_controls_that_repeat_or_watch_a_flow():
    model = built()
    for status, hour in ((0, 1), (1, 2)):
        condition = controls.SimTimeCondition(model, "=", hour * HOUR, repeat=5 * HOUR)
        model.add_control(f"at {hour}", controls.Control(condition, closing(model, status)))
    assert closed_hours(model) == [1, 6, 11]
    model = built(hours=2)
    model.add_control(
        "c", controls.Control(controls.ValueCondition(model.get_link("P"), "flow", ">", 0.004), closing(model))
    )
    assert closed_hours(model) == [1, 2]


def leaking_tank(model):
    model.add_tank("T", 30)
    model.add_pipe("S", "A", "T")
    model.get_node("T").add_leak(model, 0.01, start_time=0, end_time=HOUR)


def interpolated(model):
    model.add_pattern("day", [1, 2])
    model.options.time.pattern_interpolation = True


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda m: m.get_node("A").add_leak(m, 0.01, start_time=0), "leak at A"),
        (leaking_tank, "leak at T"),
        (interpolated, "pattern day"),
        (lambda m: setattr(m.get_node("A"), "required_pressure", 30), "those of A"),
        (lambda m: [m.add_source(name, "R", "CONCEN", 1e-3) for name in "ab"], "last counts at R"),
        (lambda m: m.add_pipe("V", "R", "A", initial_status="CLOSED", check_valve=True), "V starts open"),
    ],
)
def test_what_epanet_lacks_is_named_and_the_model_is_untouched(change, named):
    change(model := built())
    before = pickle.dumps(model)
    with pytest.warns(btx.BTXWarning, match=named):
        btx.Network(model).close()
    assert pickle.dumps(model) == before


def relative(model):
    condition = controls.RelativeCondition(model.get_node("A"), "head", "<", model.get_node("R"), "head")
    model.add_control("odd", controls.Control(condition, closing(model)))


def roughening(model):
    action = controls.ControlAction(model.get_link("P"), "roughness", 50)
    model.add_control("odd", controls.Control(controls.SimTimeCondition(model, "=", HOUR), action))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (relative, '"odd".*RelativeCondition'),
        (roughening, '"odd".*roughness of P'),
        (lambda m: setattr(m.options.time, "report_timestep", "often"), "cannot be written"),
        (lambda m: setattr(m.get_node("A"), "_elevation", None), "cannot be written"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_no_file(change, named, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    change(model := built())
    with pytest.raises(btx.InputError, match=named):
        btx.Network(model)
    assert not list(Path().iterdir())


def test_options_that_trouble_wntrs_writer():
    model = read(("COORDINATES", "A 12 34"))
    model.options.time.report_timestep, model.options.graphics.map_filename = "ALL", "town.map"
    with btx.Project(model) as project:
        assert tuple(project.getcoord(1)) == (12, 34)
    assert b"Created" not in ModelText.of(model).content
