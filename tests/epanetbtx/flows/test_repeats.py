"""A model that is carried on past its duration, against EPANET's run of one that has every day written out."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import Inp, amended
from support.calls import needs_epanet_2_3
from support.networks import public_network

import csa
from epanetbtx import BTXWarning, Network
from epanetbtx._epanet import ModelText, en
from epanetbtx._flows.model import Recipe

HOURS = 150


def flows(path, until=0, hours=HOURS):
    """In every link, at 20 and 50 minutes past each hour."""
    with Recipe(ModelText.of(path)).open(3600 * until) as model:
        found = []
        for time in range(1200, 3600 * hours, 1800):
            model.solve(time)
            found.append(model.project.getlinkvalues(en.EN_FLOW))
    return np.array(found)


def ladder(hours, path, controls=(), rules=(), pattern=(1,), status=(), times=()):
    """Each kind of link feeds one junction, so that every switch shows in the flows."""
    net = Inp(hours)
    net.add("TIMES", "Hydraulic Timestep 0:10")
    net.reservoir("R")
    net.junction("Town", [100 * factor for factor in pattern])
    net.pipe("Main", "R", "Town")
    net.pipe("Pipe", "R", "Town")
    for link in ("Pump", "TCV", "GPV"):
        net.junction(f"To{link}")
        net.pipe(f"Before{link}", "R", f"To{link}")
    net.add("PUMPS", "Pump ToPump Town HEAD Lift")
    net.add("VALVES", "TCV ToTCV Town 100 TCV 30\nGPV ToGPV Town 100 GPV Loss")
    net.add("CURVES", "Lift 20 1\nLoss 0 0\nLoss 100 1")
    for section, lines in {"CONTROLS": controls, "RULES": rules, "STATUS": status, "TIMES": times}.items():
        for line in lines:
            net.add(section, line)
    return net.write(path)


def timers(link, *events):
    return [f"LINK {link} {state} AT TIME {hour}" for hour, state in events]


def every(cycle, *events):
    return [(begin + hour, state) for begin in range(0, HOURS, cycle) for hour, state in events]


def assert_same_flows(short, long):
    truth = flows(long)
    assert np.ptp(truth[-100:], axis=0).max() > 5
    np.testing.assert_allclose(flows(short, HOURS), truth, atol=0.05)


DAILY = [(5, "CLOSED"), (15, "OPEN")]
SCHEDULES = {
    "daily": (24, DAILY, every(24, *DAILY)),
    "short run": (18, DAILY, every(24, *DAILY)),
    "past the run": (10, DAILY, every(24, *DAILY)),
    "broken day": (31, DAILY, [*DAILY, (31, "CLOSED"), *every(24, *DAILY)[3:]]),
    "first of two days": (48, DAILY, every(48, *DAILY)),
    "into a second day": (36, [(5, "CLOSED"), (30, "OPEN")], every(48, (5, "CLOSED"), (30, "OPEN"))),
    "from time zero": (24, [(0, "CLOSED"), (9, "OPEN")], every(24, (0, "CLOSED"), (9, "OPEN"))),
    "at the duration": (24, [(9, "CLOSED"), (24, "OPEN")], every(24, (9, "CLOSED"), (24, "OPEN"))),
    "never undone": (24, [(9, "CLOSED")], every(24, (0, "OPEN"), (9, "CLOSED"))),
}


@pytest.mark.parametrize("link", ["Pipe", "Pump", "TCV", "GPV"])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_timed_controls_come_round_in_whole_days(link, schedule):
    hours, own, written_out = SCHEDULES[schedule]
    short = ladder(hours, "short.inp", timers(link, *own), status=["TCV OPEN"])
    assert_same_flows(short, ladder(HOURS, "long.inp", timers(link, *written_out), status=["TCV OPEN"]))


@pytest.mark.parametrize(("link", "first", "later"), [("Pump", 1, 0.7), ("TCV", 30, 500)])
def test_a_setting_begins_each_day_as_it_began_the_run(link, first, later):
    short = ladder(24, "short.inp", timers(link, (7, later)))
    assert_same_flows(short, ladder(HOURS, "long.inp", timers(link, *every(24, (0, first), (7, later)))))


@pytest.mark.parametrize("link", ["Pipe", "TCV", "GPV"])
def test_a_control_at_time_zero_alone_acts_once(link):
    controls = [*timers(link, (0, "CLOSED")), f"LINK {link} OPEN AT CLOCKTIME 9 AM"]
    short, long = (ladder(hours, f"{hours}.inp", controls, pattern=(1, 2)) for hours in (24, HOURS))
    assert_same_flows(short, long)


@needs_epanet_2_3
def test_a_disabled_control_stays_so():
    disabled = ["LINK TCV OPEN AT TIME 2 DISABLED", "LINK GPV CLOSED AT TIME 3 DISABLED"]
    short = ladder(24, "short.inp", [*disabled, "link GPV closed at time 5", "link GPV open at time 15"])
    assert_same_flows(short, ladder(HOURS, "long.inp", timers("GPV", *every(24, *DAILY))))


@pytest.mark.parametrize("hours", [20, 24])
def test_rules_by_the_runs_time_come_round(hours):
    def rules(kind):
        action = "THEN LINK Pipe STATUS IS CLOSED\nELSE LINK Pipe STATUS IS OPEN"
        between = f"RULE A\nIF SYSTEM {kind} >= 5\nAND SYSTEM {kind} < 11\n{action}"
        at = [f"RULE {how}\nIF SYSTEM {kind} = {hour}\nTHEN PUMP Pump STATUS IS {how}" for hour, how in DAILY]
        return [between, *at]

    short = ladder(hours, "short.inp", rules=rules("TIME"))
    assert_same_flows(short, ladder(HOURS, "long.inp", rules=rules("CLOCKTIME")))


@pytest.mark.parametrize(("length", "hours", "cycle"), [(5, 24, 24), (25, 24, 24), (25, 40, 24), (55, 55, 48)])
@pytest.mark.parametrize("shift", [0, 3])
def test_a_pattern_that_would_drift_keeps_to_the_clock(length, hours, cycle, shift):
    own, times = np.random.default_rng(0).uniform(0.5, 2, length).round(2), [f"Pattern Start {shift}"]
    written_out = [own[(at if at < hours + shift else at % cycle) % length] for at in range(HOURS + shift)]
    short = ladder(hours, "short.inp", pattern=own, times=times)
    assert_same_flows(short, ladder(HOURS, "long.inp", pattern=written_out, times=times))


def test_net3_is_watched_past_its_duration_and_says_once_what_it_assumes():
    text = re.sub(r"(?im)^.*AT TIME.*$", "", public_network("Net3.inp").read_text("latin-1"))
    Path("bare.inp").write_text(text, "latin-1")
    daily = [(1, "OPEN"), (15, "CLOSED")]
    short = amended(Path("bare.inp"), "short.inp", controls=timers("10", *daily), times=["Duration 24"])
    long = amended(Path("bare.inp"), "long.inp", controls=timers("10", *every(24, *daily)), times=[f"Duration {HOURS}"])
    np.testing.assert_allclose(flows(short, HOURS), flows(long), atol=0.05)
    with Network(short) as net, Network(long) as longer, csa.Monitor(net) as monitor, csa.Monitor(longer) as truth:
        readings = csa.simulate(longer, "119", at=80, sensors=["149", "167", "213", "253"], until=96, every=1)
        with pytest.warns(BTXWarning, match="ends at hour 24.*controls by time repeat every 24 hours") as caught:  # noqa: PT031
            for part in np.array_split(np.argsort(readings.seconds), 8):
                monitor.add(readings[part])
                truth.add(readings[part])
                assert monitor.status().to_dict() == truth.status().to_dict()
        assert len(caught) == 1
        assert "119" in monitor.status().explainers
