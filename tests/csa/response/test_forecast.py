"""Forecasts in a tree whose travel times are known, and against EPANET's forward run in the town."""

import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import TOWN
from support.incidents import FLOWS, TIMES, tree_readings, write_readings, write_tree

import csa
import epanetbtx
from csa._commands import main

ONLY_A = dict.fromkeys(FLOWS, 0) | {"A": 1}


def early_readings(*incidents, hours=7, **more):
    return tree_readings(*incidents, times=TIMES[: hours * 4], **more)


@pytest.fixture
def tree():
    with epanetbtx.Network(write_tree()) as network:
        yield network


@pytest.fixture
def ranking(tree):
    """A ran from 2:00 to 4:00. S1 and S2 saw it from 5:00 to 7:00, and X has no sensor."""
    return csa.rank(tree, early_readings(("A", 2, 4), hours=9, measured=True), detection_limit=0.1, priors=ONLY_A)


def test_times_volumes_and_people_are_those_worked_out_by_hand(ranking):
    forecast = ranking.forecast("6h")
    rows = {row.node: row for row in forecast.nodes}
    assert forecast.warn == ["X", *sorted(forecast.warn[1:], key=lambda node: rows[node].earliest_hour)]
    assert (set(forecast.warn), set(rows)) == ({"X", "S1", "S2"}, set(FLOWS) - {"R"})
    for node, travel in (("X", 1), ("C", 2), ("S1", 3)):
        assert rows[node].probability > 0.99
        assert 1.5 < rows[node].earliest_hour - travel <= 2.1
        assert 3.9 <= rows[node].clear_hour - travel < 4.6
    assert [rows[node].cubic_metres for node in ("X", "S1", "C")] == pytest.approx([7.2, 72, 0], rel=0.1)
    assert [rows[node].people for node in ("X", "S1", "C")] == pytest.approx([432, 4320, 0], rel=1e-3)
    assert forecast.people == pytest.approx(1260 * 1440 / 200, rel=0.01)
    assert (forecast.cubic_metres_so_far, forecast.cubic_metres_ahead) == pytest.approx((151, 0), rel=0.1, abs=1)
    assert (forecast.hour, forecast.until_hour, forecast.missed) == (9, 15, 0)


def test_a_consumer_is_warned_before_the_water_comes(tree):
    readings = csa.Readings(["B"] * 14, TIMES[:14], TIMES[:14] > 2 * 3600)
    grab = csa.Readings(["B"], at=3.5, detected=True)
    ranking = csa.rank(tree, readings, grab_samples=grab, priors=dict.fromkeys(FLOWS, 0) | {"B": 1})
    assert {row.node: row.probability for row in ranking.forecast("5min").nodes}.get("S1", 0) < 0.3
    (row,) = (row for row in ranking.forecast("3h").nodes if row.warn)
    assert (row.node, row.earliest_hour, row.clear_hour) == ("S1", pytest.approx(3.6, abs=0.45), None)


def test_a_safe_limit_is_set_against_the_concentration(ranking):
    """3,000 mg/min in 1,260 L/min is 2.4 mg/L."""
    chances = [ranking.forecast(safe_limit=limit).people / 9072 for limit in ("500 ug/L", 2.4, 12)]
    assert (chances[0] > 0.99, 0.1 < chances[1] < 0.9, chances[2] < 0.01) == (True, True, True)


def test_an_unsure_source_widens_the_list_as_far_as_the_miss_asks(tree):
    """Only S1 has a sensor. If the source is A or R, then X and S2 are reached too."""
    readings = csa.Readings(["S1"] * 48, TIMES[:48], (TIMES[:48] > 8 * 3600) & (TIMES[:48] <= 10 * 3600))
    ranking = csa.rank(tree, readings)
    upstream = sum(ranking.probabilities[node] for node in ("A", "R"))
    wide, narrow = ranking.forecast(miss=0.05), ranking.forecast(miss=0.5)
    assert {row.node: row.probability for row in wide.nodes}["S2"] == pytest.approx(upstream, abs=0.08)
    assert (set(wide.warn), narrow.warn) == ({"S1", "S2", "X"}, ["S1"])
    assert narrow.missed == pytest.approx(2 * upstream / (1 + 2 * upstream), abs=0.08)


def test_both_sources_are_followed(tree):
    priors = dict.fromkeys(FLOWS, 0) | {"B": 1, "D": 1}
    forecast = csa.rank(tree, tree_readings(("B", 3, 6), ("D", 9, 11)), priors=priors).forecast()
    rows = {row.node: row for row in forecast.nodes}
    assert (3 < rows["C"].earliest_hour <= 4, 9 < rows["E"].earliest_hour <= 10) == (True, True)
    assert min(rows["C"].probability, rows["E"].probability) > 0.95


def test_a_table_of_people_replaces_the_demands_but_drops_no_consumer(ranking):
    forecast = ranking.forecast(people={"S1": 10, "C": 5})
    assert (forecast.people, set(forecast.warn)) == (pytest.approx(15, rel=0.01), {"S1", "S2", "X", "C"})
    assert forecast.caveats == ["Your table has no people for 2 of the nodes to warn."]


def test_without_an_incident_nobody_is_warned(tree):
    for flipped in ((), {("S1", 3)}):
        forecast = csa.rank(tree, early_readings(flipped=flipped)).forecast()
        assert (forecast.warn, forecast.verdict.partition(":")[0]) == ([], "Nobody is to be warned")


def test_a_sensor_that_may_be_stuck_gives_a_list_and_says_so(tree):
    readings = csa.Readings(["S1"] * 96, TIMES, TIMES > 18 * 3600)
    ranking = csa.rank(tree, readings)
    forecast = ranking.forecast()
    assert "S1" in forecast.warn
    assert forecast.verdict.startswith("The chance of an incident is")
    assert max(row.probability for row in forecast.nodes) == pytest.approx(1 - ranking.no_incident, abs=0.02)


def test_a_plume_that_fits_no_node_is_a_caveat(tree):
    ranking = csa.rank(tree, early_readings(("B", 2, 4)), priors=dict.fromkeys(FLOWS, 0) | {"X": 1})
    with pytest.warns(epanetbtx.BTXWarning, match="a source that is not located"):
        forecast = ranking.forecast()
    assert (forecast.warn, "not located" in forecast.verdict, "m3" in forecast.verdict) == (["S1"], True, False)
    for ask in (lambda: forecast.what_if(close="pS1"), forecast.propose):
        with pytest.raises(epanetbtx.Error, match="has not located the source"):
            ask()


def test_the_water_drawn_so_far_does_not_depend_on_how_far_one_looks(ranking):
    assert ranking.forecast("10d").cubic_metres_so_far == pytest.approx(
        ranking.forecast("1h").cubic_metres_so_far, rel=0.02
    )


def test_a_plan_names_the_utilitys_valve_and_what_a_hydrant_delivers(tree):
    readings = early_readings(("B", 2, 99), flipped={("S1", 6)})
    forecast = csa.rank(tree, readings, false_negative=0.001, priors=dict.fromkeys(FLOWS, 0) | {"B": 1}).forecast("6h")
    Path("valves.csv").write_text("Valve ID,Pipe,Node\nV-0017,pS1,C\n")
    (plan,) = forecast.propose(valves="valves.csv")
    assert (plan.actions[0].valve, "close valve V-0017 on pS1" in plan.verdict) == ("V-0017", True)
    modest, absurd = (forecast.what_if(hydrants="X", hydrant_flow=flow) for flow in (1500, 1e5))
    assert (modest.actions[0].flow, "at 1,500 " in modest.verdict) == (pytest.approx(1500, rel=1e-3), True)
    assert (absurd.actions[0].flow < 5e4, "The hydrant at X delivers only" in absurd.verdict) == (True, True)


def test_the_run_is_lengthened_and_the_network_may_be_closed(ranking):
    with epanetbtx.Network(write_tree(hours=9)) as short:
        other = csa.rank(short, ranking._study.readings, detection_limit=0.1, priors=ONLY_A)
    found, wanted = pickle.loads(pickle.dumps(other)).forecast("6h"), ranking.forecast("6h")
    assert (found.until_hour, set(found.warn)) == (15, set(wanted.warn))
    assert found.cubic_metres_so_far == pytest.approx(wanted.cubic_metres_so_far, rel=0.02)


def test_those_reached_in_epanets_forward_run_are_warned():
    sensors = ["J10", "J20", "J47", "J49", "J56", "J67", "J70", "J77"]
    incident = {"at": 33, "duration": 2, "mg_per_minute": 20_000, "detection_limit": 0.1}
    with epanetbtx.Network(TOWN) as town:
        readings = csa.simulate(town, "J14", sensors=sensors, until=38, **incident)
        everywhere = csa.simulate(town, "J14", sensors=town.nodes, every="5min", until=44, **incident)
        forecast = csa.rank(town, readings).forecast("6h")
    consumers = {node for node, people in zip(town.nodes, forecast._outlook.people, strict=True) if people}
    reached = set(np.array(everywhere.nodes)[everywhere.detected]) & consumers
    assert 10 < len(reached) < 0.8 * len(consumers)
    assert len(reached & set(forecast.warn)) >= 0.9 * len(reached)
    assert len(forecast.warn) <= 1.35 * len(reached)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"ahead": "15d"}, "days of forecast"),
        ({"ahead": 0}, "forecast"),
        ({"miss": 5}, "chance of a miss"),
        ({"people": {"Z": 1}}, 'no node "Z"'),
        ({"people": {"X": -1}}, "people at node X"),
        ({"people": [1]}, "must map node IDs"),
        ({"safe_limit": 0.1}, "Give the ranking a detection limit"),
    ],
)
def test_refusals(tree, keywords, cause):
    with pytest.raises(epanetbtx.Error, match=cause):
        csa.rank(tree, early_readings(("A", 2, 3))).forecast(**keywords)


def test_a_hydraulics_file_that_ends_too_soon_is_refused():
    with epanetbtx.Project(write_tree(hours=10)) as project:
        project.solveH()
        project.savehydfile("tree.hyd")
    with epanetbtx.Network("tree.inp", hydraulics="tree.hyd") as network:
        ranking = csa.rank(network, early_readings(("A", 2, 3)))
    assert set(ranking.forecast("3h").warn) == {"S1", "S2", "X"}
    with pytest.raises(epanetbtx.Error, match="the hydraulics file ends at 10:00, before 11:00"):
        ranking.forecast("4h")


def test_a_page_refuses_the_forecast_of_another_ranking(ranking):
    with pytest.raises(epanetbtx.Error, match="one that this ranking made"):
        ranking.to_html("page.html", forecast=ranking.history([7])[0].forecast())


def drawn_tree():
    return write_tree(more="[COORDINATES]\n" + "".join(f"{n} {k} {k % 3}\n" for k, n in enumerate(FLOWS)))


def test_the_command_writes_the_list_in_every_form(capsys):
    Path("people.csv").write_text("Node;Population;x\nS1;1200;7\nX;30;8\n")
    arguments = ["identify", drawn_tree(), write_readings(early_readings(("B", 2, 4), hours=9)), "--json"]
    more = ["--people", "people.csv", "--warn-csv", "w.csv", "--warn-geojson", "w.json", "--start", "2026-03-01"]
    assert main([*arguments, "--forecast", "6h", *more]) == 0
    found = json.loads(capsys.readouterr().out)["forecast"]
    assert (found["warn"], found["people"]) == (["S1"], pytest.approx(1200, rel=0.01))
    first = next(csv.DictReader(Path("w.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (first["node"], first["warn"], first["earliest_time"][:13]) == ("S1", "1", "2026-03-01 03")
    features = [each["properties"] for each in json.loads(Path("w.json").read_text())["features"]]
    assert [each["id"] for each in features if each["warn"]] == ["S1", "pS1"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--miss", "0"], "--miss needs a forecast"),
        (["--warn-csv", "w.csv"], "--warn-csv needs a forecast"),
        (["--forecast", "soon"], "soon"),
        (["--forecast", "1", "--people", "people.csv"], 'people.csv, line 2: "many" is not a head count'),
    ],
)
@pytest.mark.parametrize("command", ["identify", "watch"])
def test_the_commands_refuse(capsys, command, arguments, cause):
    Path("people.csv").write_text("S1,5\nX,many\n")
    assert main([command, write_tree(), write_readings(early_readings()), *arguments]) == 1
    assert cause in capsys.readouterr().err


def test_a_table_of_something_else_is_not_taken_for_people(capsys):
    Path("people.csv").write_text("node,connections\nS1,5\n")
    assert main(
        ["identify", write_tree(), write_readings(early_readings()), "--forecast", "1", "--people", "people.csv"]
    )
    assert "no column is headed as the people" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("hours", "warned", "is_cut_short"), [(60, ["S1"], False), (174, ["S1"], True), (200, [], False)]
)
def test_a_watch_keeps_an_incidents_readings_for_a_week(capsys, hours, warned, is_cut_short):
    readings = tree_readings(("B", 2, 8), times=np.arange(1, 4 * hours + 1) * 900)
    assert (
        main(["watch", write_tree(), write_readings(readings), "--once", "--json", "--forecast", "1", "--miss", "0.3"])
        == 0
    )
    (told,) = (line["forecast"] for line in map(json.loads, capsys.readouterr().out.splitlines()) if "forecast" in line)
    assert (told["warn"], bool(told["caveats"])) == (warned, is_cut_short)


def test_a_watch_keeps_the_list_current_past_the_end_of_the_model(capsys):
    arguments = ["watch", write_tree(hours=4), "readings.csv", "--once", "--state", "state.json", "--json"]
    lists = []
    for hours in (3, 9):
        write_readings(early_readings(("B", 2, 4), hours=hours))
        assert main([*arguments, "--forecast", "6h", "--warn-csv", "w.csv"]) == 0
        lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
        (told,) = (line["forecast"] for line in lines if "forecast" in line)
        rows = csv.DictReader(Path("w.csv").read_text(encoding="utf-8-sig").splitlines())
        lists.append((told["until_hour"], told["warn"], [row["node"] for row in rows if row["warn"] == "1"]))
    assert lists == [(9, [], []), (15, ["S1"], ["S1"])]
