"""Simulated readings, against a network whose delays are known."""

from pathlib import Path

import numpy as np
import pytest
from support import Inp
from support.status import fork

import csa
from epanetbtx import BTXWarning, Error, Network


@pytest.fixture
def net():
    with Network(fork().write()) as opened:
        yield opened


def positive_minutes(readings, node):
    return (readings.seconds[readings.detected & (np.array(readings.nodes) == node)] / 60).tolist()


@pytest.mark.parametrize(("source", "near", "far"), [("Hub", 12, 78), ("R", 36, 102)])
def test_the_plume_arrives_after_the_travel_time_and_passes(net, source, near, far):
    readings = csa.simulate(net, source, at="0:41", duration="20min", rate=500, sensors=["Near", "Far"], every="5min")
    for node, delay in (("Near", near), ("Far", far)):
        assert positive_minutes(readings, node) == [t for t in range(5, 301, 5) if 41 < t - delay <= 61]
    # 500 mg/min into 60 m3/h.
    assert readings.concentrations[readings.detected] == pytest.approx(0.5, rel=1e-3)
    assert np.isnan(readings.concentrations[~readings.detected]).all()
    assert [path.name for path in Path().iterdir()] == ["net.inp"]


def test_check_valves_have_volume_and_the_models_own_chemistry_is_left_out():
    model = Inp(3, bulk=-5)
    model.junction("A", 10)
    model.junction("B", 10)
    model.reservoir("R")
    model.pipe("P1", "R", "A", 1)
    model.pipe("P2", "A", "B", 10, status="CV")
    model.add("QUALITY", "R", 3)
    model.add("SOURCES", "B", "SETPOINT", 2)
    with Network(model.write()) as net:
        readings = csa.simulate(net, "A", at="0:20", duration="30min", sensors=["B"])
    assert positive_minutes(readings, "B") == [90, 105]
    assert readings.concentrations[readings.detected] == pytest.approx(3, rel=1e-3)


def test_errors_come_at_the_rates_given_and_repeat_with_the_seed(net):
    incident = {"at": 0, "duration": 2, "sensors": ["Near", "Far"], "every": "10s"}
    truth = csa.simulate(net, "Hub", **incident).detected
    noisy = csa.simulate(net, "Hub", **incident, false_positive=0.1, false_negative=0.3, seed=4)
    assert noisy.detected[~truth].mean() == pytest.approx(0.1, abs=0.02)
    assert noisy.detected[truth].mean() == pytest.approx(0.7, abs=0.04)
    assert noisy == csa.simulate(net, "Hub", **incident, false_positive=0.1, false_negative=0.3, seed=4)


def test_an_incident_that_no_sensor_sees_warns(net):
    with pytest.warns(BTXWarning, match="no sensor sees"):
        assert not csa.simulate(net, "Spur", at=1, sensors="Near").detected.any()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"at": 5}, "must begin between 0:00 and the last reading, at 5:00"),
        ({"sensors": []}, "sensors must be one or more IDs"),
        ({"sensors": ["near"]}, 'no node "near"'),
        ({"rate": 0}, "strength must be"),
        ({"threshold": float("nan")}, "detection limit must be"),
        ({"false_negative": 5}, "from 0 to 1"),
        ({"every": "0.5s"}, "whole seconds"),
        ({"until": "5min"}, "before its first reading"),
        ({"seed": -1}, "seed"),
    ],
)
def test_mistakes_are_named(net, change, cause):
    with pytest.raises(Error, match=cause):
        csa.simulate(net, "Hub", **{"at": 1, "sensors": ["Near"], **change})
