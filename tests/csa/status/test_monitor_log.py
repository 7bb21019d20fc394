"""A monitor that follows a log, against a monitor of the model that made the log."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.logged_days import SENSORS, pumped, real_log
from support.programs import ROOT
from support.status import fork

import csa
from epanetbtx import BTXWarning, Error, Log, Network, Project

SAMPLE = ROOT / "tests" / "samples" / "monitor-v2.json"
pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")


@pytest.fixture
def net():
    with Network(pumped()) as opened:
        yield opened


def incident(hours=24):
    """The log, the readings of an incident on its last day, and the status by the real flows."""
    log = real_log(hours)
    with Network("real.inp") as real, csa.Monitor(real) as monitor:
        readings = csa.simulate(real, "Middle", at=hours - 13, sensors=SENSORS, until=hours - 8)
        readings = readings[readings.seconds > 3600 * (hours - 24)]
        monitor.add(readings)
        return log, readings, monitor.status()


def assert_same(one, other):
    assert one.to_dict() == other.to_dict()
    np.testing.assert_array_equal(one.matrix, other.matrix)


def saved_log(monitor):
    monitor.save("state.json")
    return {each["quantity"]: each for each in json.loads(Path("state.json").read_text())["log"]["series"]}


def test_a_log_revises_the_status_to_that_of_the_real_day(net):
    log, readings, truth = incident()
    with csa.Monitor(net) as monitor:
        monitor.add(readings)
        assert "Middle" not in monitor.status().explainers
        log.to_csv("log.csv", index=False)
        monitor.follow("log.csv")
        assert monitor.status().to_dict() == truth.to_dict()
    with Network(net, measured=log) as followed, csa.Monitor(followed) as monitor:
        monitor.add(readings)
        assert monitor.status().to_dict() == truth.to_dict()
    assert "Middle" in truth.explainers


@pytest.mark.parametrize("days", [1, 14])
def test_order_and_batching_do_not_matter(net, days):
    log, readings, _ = incident(24 * days)
    log["T level"] += np.random.default_rng(0).normal(0, 0.005, len(log))
    early = csa.Readings(["East"] * days, 86400 * np.arange(days), False)
    with csa.Monitor(net) as monitor, warnings.catch_warnings(action="ignore"):
        monitor.follow(log)
        monitor.add(early + readings)
        expected, kept = monitor.status(), saved_log(monitor)
    for seed in range(3):
        random = np.random.default_rng(seed)
        parts = [log.iloc[rows] for rows in np.array_split(np.arange(len(log)), 5)]
        parts = [part[["minutes", column]] for part in parts for column in log.columns[1:]]
        parts += [early[day : day + 1] for day in range(days)] + [readings[first::3] for first in range(3)]
        with csa.Monitor(net) as monitor, warnings.catch_warnings(action="ignore"):
            for part in (parts[at] for at in random.permutation(len(parts))):
                (monitor.add if isinstance(part, csa.Readings) else monitor.follow)(part)
                if random.random() < 0.3:
                    monitor.status()
            assert_same(monitor.status(), expected)
            assert saved_log(monitor) == kept


def test_a_correction_wins_and_a_repeat_does_no_work(net):
    log, readings, truth = incident()
    with csa.Monitor(net) as monitor:
        monitor.add(readings)
        with warnings.catch_warnings(action="ignore"):
            monitor.follow(log.assign(**{"P status": 0}))
        assert "Middle" not in monitor.status().explainers
        monitor.follow(Log(log[log["P status"] == 1]))
        status, reports = monitor.status(), []
        assert status.to_dict() == truth.to_dict()
        for repeat in (log, log[-4:]):
            monitor.follow(repeat, progress=reports.append)
        assert monitor.status() is status
        assert not reports


def test_a_follow_that_fails_changes_nothing(net):
    def interrupt(done):
        raise KeyboardInterrupt

    log, readings, truth = incident()
    with csa.Monitor(net) as monitor:
        monitor.follow(log[:20])
        monitor.add(readings)
        before, kept = monitor.status(), saved_log(monitor)
        with pytest.raises(KeyboardInterrupt):
            monitor.follow(log, progress=interrupt)
        Path("log.csv").write_text("minutes,T level\n0,5\n15,high\n")
        with pytest.raises(Error, match=r"log\.csv, line 3"):
            monitor.follow("log.csv")
        with pytest.raises(Error, match="hours to the end of"):
            monitor.follow(pd.DataFrame({"hours": [1e6], "T level": [5]}))
        assert monitor.status() is before
        assert saved_log(monitor) == kept
        monitor.follow(log)
        with pytest.raises(KeyboardInterrupt):
            monitor.add("East", at=200, detected=False, progress=interrupt)
        assert monitor.status().to_dict() == truth.to_dict()
    with pytest.raises(Error, match="closed"):
        monitor.follow(log[:3].assign(**{"T level": 4}))


def test_saved_flows_cannot_follow_a_log():
    with Project(pumped()) as project:
        project.solveH()
        project.savehydfile("net.hyd")
    with Network("net.inp", hydraulics="net.hyd") as net, pytest.raises(Error, match="cannot both"):
        csa.Monitor(net).follow(real_log())


def test_a_steady_model_runs_in_time_once_it_has_a_log():
    with Network(fork(hours=0).write()) as net, csa.Monitor(net, step=1) as monitor:
        monitor.add("Far", at=3.5, detected=True)
        assert csa.Location("Hub", 1, ((2.0, 3.0),)) in monitor.candidates()
        monitor.follow(pd.DataFrame({"hours": range(5), "Far demand": 10.0}))  # 156 minutes from Hub, not 78.
        assert csa.Location("Hub", 1, ((0.0, 1.0),)) in monitor.candidates()


def test_old_rows_are_dropped_but_not_the_last_state_of_a_series_of_changes(net):
    log, readings, truth = incident(30 * 24)
    with csa.Monitor(net) as monitor:
        monitor.follow(pd.DataFrame({"hours": [2], "FromEast status": [1]}))
        monitor.follow(log)
        monitor.add(readings)
        assert monitor.status().to_dict() == truth.to_dict()
        monitor.save("state.json")
    once, status, level = json.loads(Path("state.json").read_text())["log"]["series"]
    assert (once["element"], once["seconds"]) == ("FromEast", [7200])
    assert status["seconds"][0] == level["seconds"][0] == 19 * 86400 - 16 * 900


def test_a_log_that_has_stopped_is_kept(net):
    with csa.Monitor(net) as monitor:
        monitor.follow(log := real_log())
        monitor.add("East", at=40 * 24, detected=False)
        assert saved_log(monitor)["level"]["values"] == log["T level"].tolist()


def test_each_conflict_is_told_once():
    model = fork(hours=24)
    model.pipe("Shut", "Near", "Far", 1, status="CLOSED")
    log = pd.DataFrame({"hours": range(24), "Shut flow": 40 + np.sin(np.arange(24))})
    with Network(model.write()) as net, csa.Monitor(net) as monitor, pytest.warns(BTXWarning) as caught:  # noqa: PT031
        for hour in range(6, 24, 3):
            monitor.follow(log[: hour + 1])
            monitor.add("Far", at=hour, detected=False)
    assert ["while the model has it closed" in str(each.message) for each in caught] == [True]


def test_each_omission_is_told_once():
    log = real_log(48)
    log.loc[[10, 150], "T level"] = 99
    log.loc[40:66, "T level"] = -50
    with pytest.warns(BTXWarning, match="Not followed"):
        followed = Network(pumped(), measured=log[:30])
    with followed, csa.Monitor(followed) as monitor, pytest.warns(BTXWarning) as caught:  # noqa: PT031
        for end in range(30, len(log), 8):
            monitor.follow(log[:end])
    first, second = (str(each.message) for each in caught)
    assert "10:00" in first
    assert "37:30" in second
    assert "10:00" not in second


def test_a_saved_monitor_keeps_its_log_and_merges_a_newer_one(net):
    log, readings, truth = incident()
    with csa.Monitor(net) as monitor:
        monitor.add(readings)
        monitor.follow(log[:48])
        monitor.save("state.json")
        with csa.Monitor.restore(net, "state.json") as restored:
            assert_same(restored.status(), monitor.status())
    with Network(net, measured=log[48:]) as rotated, csa.Monitor.restore(rotated, "state.json") as restored:
        assert restored.status().to_dict() == truth.to_dict()
        assert saved_log(restored)["level"]["values"] == log["T level"].tolist()


def test_the_sample_has_a_log_and_is_saved_as_it_is():
    with Network(fork(hours=12).write()) as net, csa.Monitor.restore(net, SAMPLE) as monitor:
        assert saved_log(monitor)["demand"]["element"] == "Spur"
    assert json.loads(Path("state.json").read_text()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"element": None}, "names no element"),
        ({"element": "Nowhere"}, 'the demand of "Nowhere"'),
        ({"quantity": "level"}, 'the level of "Spur"'),
        ({"quantity": ["flow"]}, "unknown quantity"),
        ({"seconds": [0]}, "1 times and 5 values"),
        ({"seconds": [0, 2, 1, 3, 4]}, "out of order"),
        ({"seconds": [0, 1, 2, 3, 1e30]}, "out of range"),
        ({"values": [1, 2, "3", 4, 5]}, "values of Spur demand in its log are not"),
        ({"values": [1, 2, float("nan"), 4, 5]}, "not a list of numbers"),
        (None, "its log needs a name"),
    ],
)
def test_a_damaged_log_is_refused(change, cause):
    content = json.loads(SAMPLE.read_text())
    content["log"] = content["log"] | {"series": [content["log"]["series"][0] | change]} if change else []
    Path("state.json").write_text(json.dumps(content))
    with Network(fork().write()) as net, pytest.raises(Error, match=f"state.json is damaged: .*{cause}"):
        csa.Monitor.restore(net, "state.json")
