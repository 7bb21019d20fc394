"""The monitor, against the status rule written plainly and against EPANET's forward run."""

import json
import subprocess
import sys
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from support import TOWN, Inp, amended
from support.programs import ROOT
from support.status import FORK_DELAYS, FORK_NODES, fork

import csa
import epanetbtx
from epanetbtx import BTXWarning, Error, Network, Project

SAMPLES = ROOT / "tests" / "samples"
SENSORS = ["J10", "J20", "J47", "J49", "J56", "J67", "J70", "J77"]


@pytest.fixture
def net():
    with Network(fork(hours=12).write()) as opened:
        yield opened


@pytest.fixture(scope="module")
def town():
    with Network(TOWN) as opened:
        yield opened


@pytest.fixture(scope="module")
def incident(town):
    return csa.simulate(town, "J14", at=33, duration=2, sensors=SENSORS, until=42)


def table(*rows):
    """From (node, minute, detected)."""
    nodes, minutes, flags = zip(*rows, strict=True)
    return csa.Readings(nodes, np.multiply(minutes, 60), flags)


def status_of(network, readings, **settings):
    with csa.Monitor(network, **settings) as monitor:
        monitor.add(readings)
        return monitor.status()


def assert_same(one, other):
    assert one.to_dict() == other.to_dict()
    assert one.readings == other.readings
    np.testing.assert_array_equal(one.edges, other.edges)
    np.testing.assert_array_equal(one.matrix, other.matrix)


def plain_matrix(rows, margin, columns):
    """The fork's status in cells of 10 minutes."""
    marks = {}
    for sensor, minute, detected in sorted(rows, key=lambda row: -row[2]):
        if detected or not any(margin and d and s == sensor and abs(m - minute) <= margin for s, m, d in rows):
            for node, delay in FORK_DELAYS[sensor].items():
                marks[node, (minute - delay - 1) // 10] = 1 if detected else -1
    cells = range((max(minute for _, minute, _ in rows) - 1) // 10 + 1)[-columns:]
    return [[marks.get((node, cell), 0) for cell in cells] for node in FORK_NODES]


@pytest.mark.filterwarnings("ignore:.*older than the frame")
@pytest.mark.parametrize("margin", [0, 20])
@pytest.mark.parametrize("lateness", [0, 60, 700])
@pytest.mark.filterwarnings("ignore:the status leaves out")
def test_every_status_follows_the_rule_in_any_order(net, margin, lateness):
    rng = np.random.default_rng(margin + lateness)
    rows = [(node, t, int(rng.random() < 0.15)) for t in range(5, 721, 5) for node in FORK_DELAYS if rng.random() < 0.5]
    rows.sort(key=lambda row: row[1] + lateness * rng.random())
    settings = {"step": "10min", "frame": 3, "margin": f"{margin}min"}
    with csa.Monitor(net, **settings) as monitor:
        for count, (node, minute, detected) in enumerate(rows, 1):
            monitor.add(node, at=timedelta(minutes=minute), detected=detected)
            assert monitor.status().matrix.tolist() == plain_matrix(rows[:count], margin, 18)
        assert_same(monitor.status(), status_of(net, table(*rows), **settings))


@pytest.mark.parametrize("margin", [0, 1])
def test_late_batches_on_a_looped_network_give_the_batch_result(town, incident, margin):
    arrival = incident.seconds + np.random.default_rng(1).uniform(0, 4 * 3600, len(incident))
    with csa.Monitor(town, frame=10, margin=margin) as monitor:
        for rows in np.array_split(np.argsort(arrival), 30):
            monitor.add(incident[rows])
            monitor.status()
        monitor.add(incident[-40:])
        assert_same(monitor.status(), status_of(town, incident, frame=10, margin=margin))


def test_the_forward_runs_incident_is_found(town, incident):
    status = status_of(town, incident)
    assert "J14" in status.explainers
    assert len(status.explainers) < 10
    assert not status.unexplained
    assert (status.to_pandas().loc["J14", 33:34.75] == 1).all()
    assert status.edges[[0, -1]].tolist() == [18, 42]
    assert np.asarray(status).shape == (100, 96)


def test_candidates_have_their_windows_and_those_that_explain_all_come_first(net):
    status = status_of(net, table(("Near", 135, 1), ("Far", 205, 1), ("Far", 235, 1)), step="30min", margin=0)
    assert status.candidates == (
        csa.Location("Hub", 3, ((2.0, 3.0),)),
        csa.Location("R", 3, ((1.5, 2.5),)),
        csa.Location("Far", 2, ((3.0, 4.0),)),
        csa.Location("Near", 1, ((2.0, 2.5),)),
    )
    assert status.explainers == ("Hub", "R")


def test_a_source_still_explains_positives_after_its_entry_has_left_the_matrix(net):
    status = status_of(net, table(("Near", 250, 1), ("Far", 245, 1), ("Spur", 355, 0)), step="10min", frame=2, margin=0)
    assert status.edges[0] == 4
    assert status.explainers == ("Hub", "R")


def test_a_positive_whose_water_was_found_clean_is_unexplained(net):
    clean = [("Near", minute, 0) for minute in range(5, 400, 5)]
    status = status_of(net, table(*clean, ("Hub", 200, 1)))
    assert status.unexplained == table(("Hub", 200, 1))
    assert status.candidates == status.explainers == ()
    assert "Nothing explains Hub at 3:20. A sensor or the model is wrong" in str(status)


def test_the_margin_keeps_a_source_when_the_model_is_too_fast(net):
    slower = fork(hours=12)
    slower.add("OPTIONS", "Demand Multiplier", 0.8)
    with Network(slower.write("real.inp")) as real:
        readings = csa.simulate(real, "Hub", at=2, duration="15min", sensors=["Near", "Far"], every="5min")
    assert "Hub" not in [each.node for each in status_of(net, readings, step="5min", margin=0).candidates]
    status = status_of(net, readings, step="5min")
    assert "Hub" in status.explainers
    assert (status.to_pandas().loc["Hub", 2:2.2] != -1).all()


def test_epsilon_leaves_out_sources_that_would_be_too_diluted(net):
    # A unit source at Near mixes into 500 L/min, and one at Hub or R into 1000.
    assert status_of(net, table(("Near", 135, 1)), epsilon=0.0015).explainers == ("Near",)


def test_saved_hydraulics_are_used_and_end_with_their_file(net):
    faster = fork()
    faster.add("OPTIONS", "Demand Multiplier", 2)
    epanetbtx.ENopen(str(faster.write("faster.inp")), "faster.rpt", "")
    epanetbtx.ENsolveH()
    epanetbtx.ENsavehydfile("faster.hyd")
    with Network(fork().write(), hydraulics="faster.hyd") as saved, csa.Monitor(saved, step=0.5) as monitor:
        monitor.add("Far", at="3:15", detected=True)
        assert csa.Location("Hub", 1, ((2.5, 3.0),)) in monitor.candidates()
        with pytest.raises(Error, match="its flows come from a file"):
            monitor.add("Far", at=6, detected=True)
        monitor.save("state.json")
    with pytest.raises(Error, match="another network"):
        csa.Monitor.restore(net, "state.json")


def test_a_reading_on_an_edge_belongs_to_the_interval_that_ends_there(net):
    assert csa.Location("Near", 1, ((9.0, 10.0),)) in status_of(net, table(("Near", 600, 1)), step=1).candidates
    assert status_of(net, table(("Near", 0, 1)), step=1).readings == table(("Near", 0, 1))


def test_dates_go_in_and_come_out():
    with Network(fork().write(), start="2026-03-01") as net, csa.Monitor(net, step=1) as monitor:
        monitor.add("Near", at=datetime(2026, 3, 1, 2, 30), detected=True)
        assert monitor.status().to_pandas().loc["Hub", datetime(2026, 3, 1, 2)] == 1
        assert "2026-03-01 02:00 to 2026-03-01 03:00" in monitor.status()._repr_html_()


def test_a_steady_model_has_water_from_before_time_zero():
    with Network(fork(hours=0).write()) as net:
        assert csa.Location("R", 1, ((-2.0, -1.0),)) in status_of(net, table(("Far", 30, 1)), step=1).candidates


def test_a_reading_older_than_the_horizon_warns(net):
    with csa.Monitor(net, frame=2) as monitor:
        monitor.add(table(("Near", 10, 0), ("Near", 600, 0)))
        with pytest.warns(BTXWarning, match="Far at 1:00 is older than the horizon, which is at 8:00"):
            monitor.add("Far", at=1, detected=True)
        assert monitor.status().positives == 0


def test_past_the_models_duration_the_result_is_that_of_a_longer_model(town):
    with Network(amended(TOWN, times=["Duration 130"])) as longer:
        readings = csa.simulate(longer, "J14", at=105, duration=2, sensors=SENSORS, until=114, every=0.5)
        status = status_of(town, readings, frame=12)
        assert_same(status, status_of(longer, readings, frame=12))
    assert "J14" in status.explainers


def test_positives_that_a_long_table_leaves_behind_are_named():
    with Network(fork().write()) as net, csa.Monitor(net, frame=2) as monitor:
        with pytest.warns(Warning, match="leaves out 1 positive reading from 1:00 to 1:00.*horizon is at 3:00"):
            monitor.add(table(("Far", 60, 1), ("Far", 300, 0)))
        assert monitor.status().positives == 0


@pytest.mark.parametrize(
    ("section", "line", "assumed"),
    [
        ("CONTROLS", "LINK ToSpur OPEN AT TIME 3", "controls by time repeat every 24 hours"),
        ("RULES", "RULE 1\nIF SYSTEM TIME > 3\nTHEN LINK ToSpur STATUS IS OPEN", "controls by time repeat"),
        ("PATTERNS", "Odd 1 2 3 4 5", 'pattern "Odd" will repeat in whole days'),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_is_assumed_past_the_duration_is_told_once_it_is_reached(section, line, assumed):
    model = fork()
    model.add(section, line)
    with Network(model.write()) as net, csa.Monitor(net) as monitor:
        monitor.add("Near", at=5, detected=True)
        with pytest.warns(BTXWarning, match=f"net.inp ends at hour 5.*{assumed}"):
            monitor.add("Far", at=6, detected=True)
        monitor.add("Far", at=7, detected=True)
        assert monitor.status().explainers == ("Hub", "R")


def test_an_interrupted_move_ahead_loses_nothing(town, incident):
    def interrupt(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with csa.Monitor(town, frame=10) as monitor:
        monitor.add(incident)
        with pytest.raises(KeyboardInterrupt):
            monitor.add("J10", at=200, detected=False, progress=interrupt)
        assert_same(monitor.status(), status_of(town, incident, frame=10))


STREAM = """
import resource, sys, numpy as np, csa, epanetbtx
monitor = csa.Monitor(epanetbtx.Network(sys.argv[1]), frame="6h", threads=1)
for hour in range(30 * 24):
    monitor.add(csa.Readings(sys.argv[2:], 3600 * hour + 900 * np.arange(1, 5), [hour % 24 == 9, 0, 0, 0]))
    status = monitor.status()
    if hour % 24 == 23:
        model, evidence = monitor._flows.model, monitor._evidence
        held = len(monitor._readings) + len(evidence._reaches) + len(evidence._in_window)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, model.info.period_count, held, status.hour)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux gives it")
def test_thirty_days_stream_in_flat_memory():
    done = subprocess.run([sys.executable, "-c", STREAM, TOWN, *SENSORS[:4]], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    kilobytes, periods, held, hours = np.loadtxt(done.stdout.splitlines()).T
    assert hours[-1] == 720
    # Keeping the flows of these 25 days would take about 3,500 kB.
    assert kilobytes[-1] - kilobytes[4] < 500
    assert periods.max() < 100
    assert held.max() == held.min()


def test_a_restored_monitor_goes_on_as_if_never_stopped(town, incident):
    with csa.Monitor(town, step=0.5, frame=9, margin=0.5) as monitor:
        monitor.add(incident[:1150])
        monitor.save("state.json")
    with csa.Monitor.restore(town, "state.json") as monitor:
        monitor.add(incident[1150:])
        assert_same(monitor.status(), status_of(town, incident, step=0.5, frame=9, margin=0.5))
    assert [path.name for path in Path().iterdir()] == ["state.json"]


@pytest.mark.parametrize("version", [1, 2])
def test_the_sample_of_each_version_is_restored(net, version):
    with csa.Monitor.restore(net, SAMPLES / f"monitor-v{version}.json") as monitor:
        assert monitor.status().readings == table(("Near", 135, 1), ("Far", 205, 1), ("Far", 235, 0))
        assert monitor.candidates()[0] == csa.Location("Hub", 2, ((2.0, 2.5),))


def test_version_1_is_restored_for_a_project_whose_text_it_cannot_know():
    with Project(fork().write()) as project, project.network() as net:
        with pytest.warns(BTXWarning, match="version 1, so it cannot be checked"):
            monitor = csa.Monitor.restore(net, SAMPLES / "monitor-v1.json")
        assert monitor.candidates()[0] == csa.Location("Hub", 2, ((2.0, 2.5),))
        monitor.save("state.json")
        csa.Monitor.restore(project.network(), "state.json").close()
        project.setlinkvalue(1, "EN_LENGTH", 5)
        with pytest.raises(Error, match="saved for another network"):
            csa.Monitor.restore(project.network(), "state.json")


def test_a_state_is_tied_to_the_flows_and_the_start_but_not_to_the_map():
    model = fork()
    with Network(model.write(), start="2026-03-01") as net:
        csa.Monitor(net).save("state.json")
    model.add("COORDINATES", "Hub", 1, 2, "; surveyed")
    model.add("TIMES", "Duration", 50)
    csa.Monitor.restore(Network(model.write()), "state.json").close()
    with pytest.raises(Error, match="starts at 2026-03-01"):
        csa.Monitor.restore(Network("net.inp", start="2026-03-02"), "state.json")
    model.add("DEMANDS", "Spur", 11)
    with pytest.raises(Error, match="saved for another network"):
        csa.Monitor.restore(Network(model.write()), "state.json")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "version 3"),
        ({"format": "other"}, "not a saved monitor"),
        ({"seconds": [1]}, "damaged"),
        ({"detected": [1, 2, 3]}, "damaged"),
        ({"settings": {"step": 0, "frame": 1, "margin": 0, "epsilon": 0}}, "damaged"),
        ({"settings": None}, "damaged"),
    ],
)
def test_a_damaged_state_is_refused(net, change, cause):
    Path("state.json").write_text(json.dumps(json.loads((SAMPLES / "monitor-v1.json").read_text()) | change))
    with pytest.raises(Error, match=f"state.json.*{cause}"):
        csa.Monitor.restore(net, "state.json")


def test_mistakes_are_named_and_change_nothing(net):
    for settings, cause in [({"step": 0}, "step must"), ({"margin": 30}, "plain number means hours")]:
        with pytest.raises(Error, match=cause):
            csa.Monitor(net, **settings)
    with csa.Monitor(net) as monitor:
        for node, reading, cause in [
            ("near", {"at": 1, "detected": True}, 'no node "near"'),
            ("Near", {"at": 1}, "both at= and detected="),
            ("Near", {"at": -1, "detected": True}, "0 seconds or more"),
            ("Near", {"at": 1, "detected": 0.3}, "true or false"),
            ("Near", {"at": 1.7e9, "detected": True}, "Check the time and its unit"),
        ]:
            with pytest.raises(Error, match=cause):
                monitor.add(node, **reading)
        assert not monitor.status().readings
    with pytest.raises(Error, match="closed"):
        monitor.add("Near", at=1, detected=True)


def test_doubtful_flows_warn_once():
    model = Inp(5)
    model.junction("A", 10)
    model.junction("Cut", 10)
    model.reservoir("R")
    model.pipe("P1", "R", "A", 1)
    model.pipe("P2", "A", "Cut", 1, status="CLOSED")
    with Network(model.write()) as net, csa.Monitor(net) as monitor, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for hour in (1, 2, 3):
            monitor.add("A", at=hour, detected=False)
    assert [each.message.code for each in caught] == [3]
