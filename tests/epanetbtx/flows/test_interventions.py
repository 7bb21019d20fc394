"""Flows with links closed and hydrants open, against closed forms and EPANET's own run of an edited model."""

import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import TOWN, Inp, amended, public_network
from support.logged_days import pumped, real_log

import epanetbtx as btx
from epanetbtx._flows.intervention import Intervention

HOUR = 3600
pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")


class Run:
    """`drawn` has the cubic metres by node and hour. Flows are in m3/h, by period from the intervention on."""

    def __init__(self, path, hour, close=(), hydrants=(), flow=0, hours=24, **options):
        with btx.Network(path, **options) as network:
            self.nodes, self.links, recipe = list(network.nodes), list(network.links), network._model.recipe
        closed, opened = tuple(map(self.links.index, close)), tuple(map(self.nodes.index, hydrants))
        recipe = dataclasses.replace(recipe, intervention=Intervention(round(hour * HOUR), closed, opened, flow / 3.6))
        with pickle.loads(pickle.dumps(recipe)).open(hours * HOUR) as model:
            model.solve(hours * HOUR)
            self.service, self.doubts = model.service, model.doubts(hours * HOUR)
            self.drawn = dict(zip(self.nodes, model.consumption(range(hours), HOUR) / 1000, strict=True))
            self.model_recipe = model.recipe
        self.flows = dict(zip(self.links, np.transpose(self.service.flows) * 3.6, strict=True))
        seconds = self.service.seconds_in(range(hours), HOUR).sum(axis=1)
        self.unmet = dict(zip(self.nodes, seconds @ self.service.unmet / 1000, strict=True))
        self.tanks_cut_off = [self.nodes[tank] for tank in self.service.tanks_cut_off]


def line(status="OPEN"):
    net = Inp()
    net.reservoir("R")
    for name in "ABC":
        net.junction(name, 10)
    net.pipe("RA", "R", "A")
    net.pipe("AB", "A", "B", status=status)
    net.pipe("BC", "B", "C")
    return net


def epanet_flows(path, links, hours):
    with btx.Project(path) as project:
        assert project.link_ids == links
        return {time: project.getlinkvalues("EN_FLOW") for time in project.periods(warn=False) if time < hours * HOUR}


def test_the_flows_are_those_of_a_model_with_a_control_for_the_closure():
    closed = ["P12", "P20"]
    run = Run(TOWN, 10.3, closed)
    controls = [f"LINK {link} CLOSED AT TIME 10:18" for link in closed]
    true = epanet_flows(amended(TOWN, controls=controls, options=["Demand Model PDA"]), run.links, 24)
    found = dict(zip(run.service.edges, run.service.flows, strict=False))
    assert run.service.edges[0] == 10.3 * HOUR
    for time in (10.3 * HOUR, *range(11 * HOUR, 24 * HOUR, HOUR)):
        assert found[time] == pytest.approx(true[time], abs=0.1)
    assert abs(true[10 * HOUR][run.links.index("P12")]) > 0.5


@pytest.mark.parametrize("is_followed", [False, True])
def test_the_flows_before_are_exactly_as_they_were(is_followed):
    options = {"measured": real_log()} if is_followed else {}
    run = Run(pumped(), 12.1, ["FromWest"], ["East"], 50, **options)
    with btx.Network("net.inp", **options) as network, run.model_recipe.open() as model:

        def flows(hour):
            for each in (network._model, model):
                each.solve(hour * HOUR)
                yield each.project.getlinkvalues("EN_FLOW").tolist()

        for hour in (1, 7.9, 9.2, 12, 12.09):
            usual, changed = flows(hour)
            assert changed == usual
        usual, changed = flows(12.11)
        assert changed != pytest.approx(usual, abs=1)


def test_before_the_time_demands_are_met_at_any_pressure():
    net = line()
    net.junction("High", 10, elevation=150)
    net.pipe("Up", "C", "High")
    assert Run(net.write(), 6).drawn["High"] == pytest.approx([10] * 6 + [0] * 18, abs=0.01)


@pytest.mark.parametrize("kind", ["OPEN", "CV", "PRV", "FCV", "TCV", "GPV"])
def test_nothing_passes_a_closed_link_of_any_kind(kind):
    net = line(kind if kind in ("OPEN", "CV") else "CLOSED")
    if kind not in ("OPEN", "CV"):
        net.add("VALVES", "V A B 200", kind, "Loss" if kind == "GPV" else 40)
        net.add("CURVES", "Loss 0 0\nLoss 100 1")
        net.add("CONTROLS", "LINK V OPEN AT TIME 9")
    run = Run(net.write(), 6.5, ["AB" if kind in ("OPEN", "CV") else "V"])
    assert run.drawn["C"] == pytest.approx([10] * 6 + [5] + [0] * 17, abs=0.01)
    assert run.flows["RA"] == pytest.approx(10, abs=0.01)
    assert [run.unmet[node] for node in "ABC"] == pytest.approx([0, 175, 175], abs=0.1)
    assert not run.doubts
    assert run.service.unbalanced_at == np.inf


def test_water_goes_round_a_closed_check_valve():
    net = line("CV")
    net.pipe("Round", "A", "C", length=5000, diameter=100)
    run = Run(net.write(), 3, ["AB"])
    assert abs(run.flows["AB"]).max() < 1e-4
    assert run.flows["Round"] == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize("by", ["control", "rule", "pattern", "log"])
def test_nothing_starts_a_stopped_pump(by):
    more = {
        "rule": {"rules": ["RULE 1", "IF SYSTEM TIME >= 14", "THEN PUMP P STATUS IS OPEN"]},
        "control": {"controls": ["LINK P OPEN IF NODE T BELOW 9"]},
    }.get(by, {})
    path = amended(pumped(), **more)
    if by == "pattern":
        path.write_text(path.read_text().replace("HEAD Lift", "HEAD Lift PATTERN On\n[PATTERNS]\nOn 1"))
    options = {"measured": real_log()} if by == "log" else {}
    assert Run(path, 7.5, hours=40, **options).flows["P"].max() > 50
    run = Run(path, 7.5, ["P"], hours=40, **options)
    assert not run.flows["P"].any()
    assert run.flows["FromEast"] == pytest.approx(-30, rel=0.05)
    assert run.tanks_cut_off == ["T"]


def test_a_log_is_followed_up_to_the_time_and_then_the_controls_take_over():
    run = Run(pumped(), 10.1, hours=30, measured=real_log(30))
    running = np.array(run.service.edges[:-1])[run.flows["P"] > 0] / HOUR
    assert running[0] == 10.1
    assert {24, 29} <= set(running)  # In the log it stands from hour 17 to 33.


@pytest.mark.parametrize("volume", [100, 100.002, 100.003, 77.7777])
def test_a_tank_gives_no_more_than_it_holds(volume):
    net = line()
    net.tank("T", volume, 400)
    net.pipe("CT", "C", "T")
    run = Run(net.write(), 0, ["RA"])
    assert sum(run.drawn[node].sum() for node in "ABC") == pytest.approx(volume, abs=0.1)
    assert sum(run.unmet.values()) == pytest.approx(720 - volume, abs=0.2)


def test_a_part_that_is_cut_off_has_no_flow_from_its_well_its_emitter_or_round_its_loop():
    net = line()
    net.junction("Well", -5)
    net.junction("High", elevation=90)
    net.add("EMITTERS", "High 1")
    for start, end in (("Well", "C"), ("Well", "High"), ("High", "B")):
        net.pipe(start + end, start, end)
    run = Run(net.write(), 2, ["AB"])
    assert not any(flows.any() for link, flows in run.flows.items() if link != "RA")
    assert not run.doubts
    assert run.unmet["C"] == pytest.approx(220, abs=0.1)


def test_a_hydrant_takes_its_flow_whatever_the_pattern_and_the_multiplier():
    net = line()
    net.add("PATTERNS", "1 0.5")
    net.add("OPTIONS", "Demand Multiplier 3")
    run = Run(net.write(), 4, hydrants=["B"], flow=36)
    assert run.flows["RA"] == pytest.approx(3 * 15 + 36, abs=0.01)
    assert np.ravel(run.service.flushed) == pytest.approx(10, abs=0.01)


def test_a_hydrant_takes_only_what_the_pipe_can_bring():
    net = Inp()
    net.reservoir("R", 20)
    net.junction("A", 10)
    net.pipe("RA", "R", "A", diameter=100)
    run = Run(net.write(), 0, hydrants=["A"], flow=90)
    most = 3600 * (20 * 120**1.852 * 0.1**4.871 / 10.667 / 1000) ** (1 / 1.852)  # Hazen-Williams, with no head left.
    assert run.flows["RA"] == pytest.approx(most, rel=0.005)
    assert run.unmet["A"] == pytest.approx(240 * (1 - most / 100), rel=0.005)
    assert np.ravel(run.service.flushed) * 3.6 == pytest.approx(0.9 * most, rel=0.005)


@pytest.mark.parametrize(
    ("more", "status", "tanks"),
    [
        ({}, None, []),
        ({}, 1, []),
        ({}, 0, ["Tower"]),
        ({"controls": ["LINK Spare CLOSED AT TIME 1"]}, None, ["Tower"]),
        ({"controls": ["LINK Spare OPEN AT TIME 0.5", "LINK Spare CLOSED AT TIME 1"]}, None, ["Tower"]),
        ({"controls": ["LINK Spare CLOSED AT TIME 1", "LINK Spare OPEN AT TIME 9"]}, None, []),
    ],
)
def test_a_tank_is_cut_off_if_its_other_pipe_was_closed_before(more, status, tanks):
    path = amended(TOWN, pipes=["Spare J21 Tower 177 250 130"], **more)
    Path("log.csv").write_text("hours,Spare status\n" + "".join(f"{hour},{status}\n" for hour in range(6)))
    options = {} if status is None else {"measured": "log.csv"}
    assert Run(path, 5, ["P130"], hours=12, **options).tanks_cut_off == tanks


def test_a_zone_whose_tanks_have_run_dry_still_balances():
    with btx.Project(path := public_network("Net3.inp")) as project:
        sources = {project.getnodeindex(name) for name in ("River", "Lake")}
        links = [name for at, name in enumerate(project.link_ids, 1) if sources & set(project.getlinknodes(at))]
    run = Run(path, 3, links)
    assert not run.doubts
    assert run.service.unbalanced_at == np.inf
    assert run.tanks_cut_off == ["1", "2", "3"]
