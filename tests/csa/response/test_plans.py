"""What-ifs in a tree whose travel times are known, and proposals against trying every plan."""

import csv
import dataclasses
import itertools
import json
import math
import pickle
from pathlib import Path

import pytest
from support import TOWN, Inp
from support.incidents import FLOWS, TIMES, tree_readings, write_readings, write_tree

import csa
import epanetbtx
from csa._commands import main
from epanetbtx._internal import Injection

pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")
HOUR = 3600
READINGS = tree_readings(("A", 2, 12), times=TIMES[:24])


def knowing(network, readings, node, first, last):
    """A forecast of 6 h that is sure of the incident."""
    forecast = csa.rank(network, readings, detection_limit=0.1).forecast("6h")
    outlook, injection = forecast._outlook, Injection(network.nodes.index(node), first * HOUR, last * HOUR, 3000)
    draw = dataclasses.replace(outlook.draws[0], injections=(injection,), weight=1)
    forecast._outlook = dataclasses.replace(outlook, draws=[draw], cells=range(outlook.cells.stop))
    return forecast


def in_tree(first=2, last=12, **model):
    """The last reading is at 6:00. S1 and S2 each draw 36 m3 an hour, and X 3.6."""
    with epanetbtx.Network(write_tree(**model)) as network:
        return knowing(network, READINGS, "A", first, last)


def test_a_closure_spares_what_it_takes_away():
    found = in_tree().what_if(close="pD")
    assert (found.start_hour, found.until_hour) == (7, 12)
    assert found.doing_nothing.cubic_metres_ahead == pytest.approx(6 * 75.6, rel=0.001)
    assert found.cubic_metres_ahead == pytest.approx(6 * 75.6 - 180, rel=0.001)
    assert found.cubic_metres_lost == pytest.approx(180, rel=0.001)
    (loss,) = found.losses
    assert (loss.node, loss.lowest_pressure) == ("S2", 0)
    assert (loss.share_lost, loss.people) == pytest.approx((1, 600 * 1440 / 200), rel=0.001)
    assert "takes 180 m3 of supply from 1 node" in str(found)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_people_are_spared_only_if_the_crews_come_before_the_water():
    forecast, everyone = in_tree(first=4), 1260 * 1440 / 200
    early, late = (forecast.what_if(close="pS2", at=at) for at in ("6:40", "7:20"))
    assert early.doing_nothing.people == late.people == pytest.approx(everyone, rel=0.001)
    assert early.people == pytest.approx(everyone * 660 / 1260, rel=0.001)


@pytest.mark.parametrize(("hydrant", "hours"), [("C", 1.5), ("S1", 1)])
def test_a_hydrant_hurries_the_water_by_and_its_flow_is_not_drunk(hydrant, hours):
    found = in_tree(last=4.99).what_if(hydrants=hydrant, hydrant_flow=600, delay=0)
    assert found.doing_nothing.cubic_metres_ahead == pytest.approx(4 * 36, abs=1)
    assert found.cubic_metres_ahead == pytest.approx((2 + hours) * 36, abs=1)
    assert not found.losses
    assert "Nobody loses" in str(found)


def test_low_pressure_is_listed_though_no_water_is_lost():
    def pressure(extra):
        """By Hazen-Williams."""
        pipes = [
            (FLOWS[node] * 0.06006 / (math.pi * 0.01), (FLOWS[node] + extra) / 6e4) for node in ("A", "B", "C", "S1")
        ]
        return 80 - sum(10.667 * length * (flow / 130) ** 1.852 / 0.2**4.871 for length, flow in pipes)

    found = in_tree().what_if(hydrants="S1", hydrant_flow=2050)
    assert [(row.node, row.cubic_metres_lost) for row in found.losses] == [("S1", 0)]
    assert found.losses[0][3:5] == pytest.approx((pressure(2050), pressure(0)), abs=0.1)


def test_a_run_that_is_too_short_is_lengthened():
    assert in_tree(hours=7).what_if(close="pD").cubic_metres_lost == pytest.approx(180, rel=0.001)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"close": "pZ"}, 'no link "pZ"'),
        ({"hydrants": ["Z"]}, 'no node "Z"'),
        ({"hydrants": "R"}, "tank or a reservoir"),
        ({"stop_pumps": "pD"}, "not a pump"),
        ({"close": [3]}, "as text"),
        ({}, "nothing to try"),
        ({"close": "pD", "at": 5.5}, "before the last reading at 6:00"),
        ({"close": "pD", "delay": "6h"}, "forecast ends at 12:00"),
        ({"close": "pD", "delay": 1, "at": 8}, "both a time and a delay"),
        ({"hydrants": "C", "hydrant_flow": 0}, "hydrant flow"),
        ({"hydrants": "C", "hydrant_flow": 1e20}, "in L/min, must be a number above 0 and below 600000"),
    ],
)
def test_a_mistake_is_named(keywords, cause):
    with pytest.raises(epanetbtx.Error, match=cause):
        in_tree().what_if(**keywords)


def test_flows_that_cannot_be_solved_again_are_refused():
    with epanetbtx.Project(write_tree()) as project:
        project.solveH()
        project.savehydfile("tree.hyd")
    with epanetbtx.Network("tree.inp", hydraulics="tree.hyd") as network:
        forecast = csa.rank(network, READINGS).forecast("6h")
    with pytest.raises(epanetbtx.InputError, match="hydraulics file"):
        forecast.what_if(close="pD")
    with pytest.raises(epanetbtx.InputError, match="steady"):
        in_tree(hours=0).propose()


def test_flows_that_do_not_balance_are_told(monkeypatch):
    monkeypatch.setattr("epanetbtx._flows.follower.LEAST_TRIALS", 0)
    forecast = in_tree(more="[OPTIONS]\nTrials 2\nUnbalanced Continue 0")
    with pytest.warns(epanetbtx.BTXWarning, match="do not balance at 7:00"):
        assert "in doubt" in forecast.what_if(close="pD").verdict


@pytest.fixture
def two_feeds():
    """Bad is contaminated from 1:00 on, and draws 10 m3/h. Town draws 100, from both sides."""
    net = Inp(24)
    for name, demand in (("Bad", 10), ("Good", 0), ("Town", 100)):
        net.junction(name, demand)
    net.reservoir("R")
    for start, end in (("R", "Bad"), ("Bad", "Town"), ("R", "Good"), ("Good", "Town")):
        net.pipe(start + end, start, end, 5)
    with epanetbtx.Network(net.write()) as network:
        return knowing(network, csa.Readings(["Town"] * 6, TIMES[2:8], [0, 0, 1, 1, 1, 1]), "Bad", 1, 8)


def test_the_free_plan_comes_first_and_the_others_show_their_price(two_feeds):
    done = []
    free, last = proposals = two_feeds.propose(progress=done.append)
    assert proposals.doing_nothing.cubic_metres_ahead == pytest.approx(660, rel=0.01)
    assert [row[:3] for row in free.actions] in ([("close", "BadTown", None)], [("close", "RBad", None)])
    assert (free.cubic_metres_lost, len(free.losses)) == (0, 0)
    assert free.cubic_metres_ahead == pytest.approx(110 + 50, abs=10)
    assert {row.link for row in last.actions} == {"RBad", "BadTown"}
    assert (last.cubic_metres_ahead, last.cubic_metres_lost) == pytest.approx((110, 50), abs=10)
    assert "takes 50 m3 of supply from 1 node" in str(proposals)
    assert done == sorted(done)
    assert done[-1] == 1


def test_only_listed_valves_are_turned_and_no_more_than_the_crews_can(two_feeds):
    (only,) = two_feeds.propose(valves=[("BadTown", "Town"), ("RGood", "R")])
    assert [row[:3] for row in only.actions] == [("close", "BadTown", "Town")]
    assert [len(each.actions) for each in two_feeds.propose(most_valves=1)] == [1]
    assert "Nothing was found" in str(two_feeds.propose(valves=[("RGood", "R")]))


def test_a_hydrant_is_proposed_where_no_valve_helps():
    (only,) = in_tree(last=4.99).propose(valves=[("pX", "X")], hydrants=["X", "S1"], hydrant_flow=600, delay=0)
    assert [row[:3] for row in only.actions] == [("flush", None, "S1")]


def test_shutting_the_water_off_does_not_look_free():
    proposals = in_tree().propose()
    assert "Nothing was found that helps and has no price" in proposals.verdict
    assert proposals[-1].cubic_metres_ahead == pytest.approx(75.6, rel=0.01)
    assert proposals[-1].cubic_metres_lost == pytest.approx(5 * 75.6, rel=0.01)
    assert len(proposals[-1].actions) == 1


def test_the_search_does_as_well_as_trying_every_pair():
    with epanetbtx.Network(TOWN) as town:
        readings = csa.simulate(town, "J14", at=6, duration=9, sensors=["J14", "J20"], until=8)
        forecast, ends = knowing(town, readings, "J14", 6, 15), town._model.project.getlinknodes
        near = {town.nodes.index("J14") + 1}
        for _ in range(2):
            links = [link for link in range(1, len(town.links) + 1) if near & set(ends(link))]
            near = {node for link in links for node in ends(link)}
        valves = [(town.links[link - 1], town.nodes[ends(link)[0] - 1]) for link in links]
    every = [forecast.what_if(close=set(pair)) for pair in itertools.combinations_with_replacement(dict(valves), 2)]
    proposals, slack = forecast.propose(valves=valves, most_valves=2), 0.03 * every[0].doing_nothing[0]
    best_free = min(each.cubic_metres_ahead for each in every if not each.losses and not each.tanks_cut_off)
    assert best_free < every[0].doing_nothing[0] - 3 * slack
    assert not proposals[0].losses
    assert proposals[0].cubic_metres_ahead < best_free + slack
    assert proposals[-1].cubic_metres_ahead < min(each.cubic_metres_ahead for each in every) + slack


def test_a_search_that_would_take_too_long_is_refused(monkeypatch):
    monkeypatch.setattr("csa._response.proposals.LINK_HOURS_IN_ALL_TRIALS", 16 * 12 * (len(FLOWS) - 2))
    with pytest.raises(epanetbtx.LimitError, match="links times hours"):
        in_tree().propose()


def identify(*more):
    return main(["identify", write_tree(), write_readings(READINGS), *more])


def test_the_command_gives_json_and_a_list_for_the_crews(capsys):
    Path("links.txt").write_text("pD\n")
    asked = ["--forecast", "6h", "--json", "--actions-csv", "jobs.csv"]
    assert identify(*asked, "--close", "links.txt", "--hydrants", "B,C", "--hydrant-flow", "60", "--at", "8:00") == 0
    found = json.loads(capsys.readouterr().out)["what_if"]
    assert [row["node"] for row in found["losses"]] == ["S2"]
    assert found["cubic_metres_lost"] == pytest.approx(144, rel=0.001)
    assert Path("jobs.csv").read_text("utf-8-sig").split()[1:3] == ["close,pD,,,,8.0,8:00", "flush,,B,,60.0,8.0,8:00"]

    Path("valves.csv").write_text("link,node\npS1,C\n")
    assert identify(*asked, "--propose", "--valves", "valves.csv", "--delay", "10min") == 0
    (plan,) = json.loads(capsys.readouterr().out)["proposals"]["plans"]
    assert plan["actions"] == [{"action": "close", "link": "pS1", "node": "C", "valve": None, "flow": None}]
    (job,) = csv.DictReader(Path("jobs.csv").read_text("utf-8-sig").splitlines())
    assert (job["proposal"], job["link"], job["node"], job["start_time"]) == ("1", "pS1", "C", "6:10")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--close pD", "--close needs a forecast"),
        ("--forecast 6h --close pZ", 'no link "pZ"'),
        ("--forecast 6h --close pD --propose", "not for --propose"),
        ("--forecast 6h --most-valves 2", "is for proposals"),
        ("--forecast 6h --delay 2h", "needs something to do"),
        ("--forecast 6h --close pD --hydrant-flow 5", "needs hydrants"),
        ("--forecast 6h --close pD --at 3", "before the last reading"),
    ],
)
def test_the_command_names_a_mistake(arguments, cause, capsys):
    assert identify(*arguments.split()) == 1
    assert cause in capsys.readouterr().err
