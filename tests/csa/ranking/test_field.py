"""Second sources, faulty sensors, decay and frequent concentrations, in a tree whose answers are known by hand."""

import contextlib
import json
import math
from pathlib import Path

import numpy as np
import pytest
from support import MASS, Source, forward_quality
from support.incidents import (
    FEEDS,
    FLOWS,
    TIMES,
    concentration,
    hours_between,
    tree_readings,
    write_readings,
    write_tree,
)

import csa
import epanetbtx
from csa._commands import main
from csa._ranking.detours import after_a_detour, links_in_loops
from csa._ranking.pooling import pooled
from csa._ranking.question import ask

FIRST_BRANCH, SECOND_BRANCH = {"B", "C", "S1"}, {"D", "E", "S2"}


@pytest.fixture
def tree():
    with epanetbtx.Network(write_tree()) as network:
        yield network


def readings_at(sensors, *incidents, times=TIMES, decay=0, stuck=None, dead=None, measured=False):
    """`stuck` and `dead` are a sensor and an hour. `decay` is for each day."""
    nodes, seconds = np.tile(sensors, len(times)), np.repeat(times, len(sensors))
    values = np.zeros(len(nodes))
    for incident in incidents:
        kept = np.exp([-decay * (hours_between(incident[0], node) or 0) / 24 for node in nodes])
        values += kept * [concentration(node, time, *incident) for node, time in zip(nodes, seconds, strict=True)]
    detected = values > 0.1
    for fault, reads in ((stuck, True), (dead, False)):
        if fault:
            detected[(nodes == fault[0]) & (seconds >= 3600 * fault[1])] = reads
    return csa.Readings(nodes.tolist(), seconds, detected, concentrations=values if measured else None, limits=0.1)


def test_one_source_is_the_only_item_of_sources(tree):
    ranking = csa.rank(tree, tree_readings(("A", 8, 10)))
    (source,) = ranking.sources
    assert (source.candidates, source.shortlist()) == (ranking.candidates, ranking.shortlist())
    assert not ranking.suspect_sensors


def test_two_sources_each_get_a_list_and_times(tree):
    ranking = csa.rank(tree, readings_at(["C", "S1", "E", "S2"], ("B", 3, 6), ("E", 14, 16)))
    assert (ranking.finding, ranking.two_sources > 0.95) == ("no single source", True)
    assert sum(ranking.probabilities.values()) + ranking.no_incident + ranking.no_single_source == pytest.approx(1)
    first, second = sorted(ranking.sources, key=lambda source: source.candidates[0].start_hour)
    assert {"B", "C"} <= set(first.shortlist()) <= {"A", "R", "B", "C"}
    assert {"D", "E"} <= set(second.shortlist()) <= {"A", "R", "D", "E"}
    rows = {row.node: row for source in (first, second) for row in source.candidates[:2]}
    assert [(rows[node].start_hour, rows[node].length_hours) for node in "BE"] == [
        pytest.approx(each, abs=0.25) for each in ((3, 3), (14, 2))
    ]
    assert "but two do" in ranking.verdict
    assert "Second source:" in str(ranking)
    assert {sample.node for sample in ranking.next_samples(24, crews=2)} <= set(FLOWS)


def test_two_sources_each_get_a_strength(tree):
    readings = readings_at(["C", "S1", "E", "S2"], ("B", 3, 6, 900), ("D", 14, 16, 40_000), measured=True)
    strengths = sorted(source.candidates[0].mg_per_minute for source in csa.rank(tree, readings).sources)
    assert strengths == pytest.approx([900, 40_000], rel=0.35)


def test_two_sources_whose_plumes_run_into_each_other_are_found(tree):
    """No one injection gives a plume that is longer at C than at B, and as long at B as at X."""
    ranking = csa.rank(tree, readings_at(["B", "C", "S1", "X", "S2"], ("A", 3, 6), ("C", 7.5, 11)))
    first, second = sorted(ranking.sources, key=lambda source: source.candidates[0].start_hour)
    assert ("A" in first.shortlist(), second.shortlist()[0]) == (True, "C")
    # A reaches the sensors of C, so its water may have come twice.
    assert 0.7 < ranking.two_sources < 0.9


def test_a_long_injection_is_not_taken_for_two(tree):
    assert csa.rank(tree, readings_at(["C", "S1"], ("B", 3, 17))).two_sources < 0.05


def test_quiet_days_before_do_not_count_against_a_second_source():
    """Its start is weighed against that of the first, and not against the span of the readings."""
    odds = []
    with epanetbtx.Network(write_tree(hours=130)) as network:
        for days in (1, 5):
            times, before = np.arange(1, 96 * days + 1) * 900, 24 * (days - 1)
            ranking = csa.rank(
                network, tree_readings(("B", before + 8, before + 10), ("D", before + 10, before + 11), times=times)
            )
            odds.append(ranking.two_sources / sum(ranking.probabilities.values()))
    assert odds[1] == pytest.approx(odds[0], rel=0.5)


def test_three_sources_are_not_explained_by_two(tree):
    readings = readings_at(["C", "S1", "E", "S2"], ("B", 1, 3), ("D", 7, 9.5), ("C", 16, 19))
    ranking = csa.rank(tree, readings)
    assert (ranking.finding, ranking.two_sources < 0.5) == ("no single source", True)
    assert "two do not explain it" in ranking.verdict
    assert [source.candidates[0].explains for source in ranking.sources] == [24, 20]


@pytest.mark.parametrize(("third", "is_sure"), [("X", True), ("C", False)])
def test_a_third_source_is_in_doubt_if_the_others_reach_its_sensors(tree, third, is_sure):
    readings = readings_at(["C", "S1", "E", "S2", "X"], ("B", 1, 4), ("D", 7, 10), (third, 16, 18.5))
    ranking = csa.rank(tree, readings)
    assert (ranking.no_single_source > 0.99, ranking.two_sources < 0.2) == (True, is_sure)
    assert {source.candidates[0].node for source in ranking.sources} <= FIRST_BRANCH | SECOND_BRANCH


def test_a_sensor_that_has_long_been_stuck_hides_no_candidate(shared):
    """Every node upstream of it explains a part of its run, and so looks better at first."""
    model, hours = shared / "networks" / "CTown.inp", np.arange(1, 161) / 4
    sensors = ["J59", "J241", "J2", "J53", "J89", "J489", "J235", "J361"]
    pulse = Source("J84", MASS, [20_000.0 * (34 <= hour < 36) for hour in range(48)])
    nodes, seconds = np.tile(sensors, len(hours)), hours.repeat(len(sensors)) * 3600
    detected = forward_quality(model, [pulse], sensors, hours, step=60).ravel() > 0.1
    detected |= (nodes == "J2") & (seconds > 11 * 3600)
    with epanetbtx.Network(model) as network:
        stuck, absent = (
            csa.rank(network, csa.Readings(nodes[kept].tolist(), seconds[kept], detected[kept]))
            for kept in (nodes != "", nodes != "J2")
        )
    assert [sensor.node for sensor in stuck.suspect_sensors] == ["J2"]
    for node in absent.shortlist():
        assert stuck.probabilities[node] == pytest.approx(absent.probabilities[node], abs=0.05)


def test_a_stuck_sensor_is_named_and_does_not_count(tree):
    priors = {"X": 0.05}  # As one of nine equal nodes, X would as likely be a second source.
    ranking = csa.rank(tree, readings_at(["C", "S1", "X"], ("B", 15, 17), stuck=("X", 6)), priors=priors)
    (suspect,) = ranking.suspect_sensors
    assert (suspect.node, suspect.fault, suspect.since_hour, ranking.finding) == ("X", "stuck", 6, "source")
    assert "sensor at X is probably stuck at positive since 6:00" in ranking.verdict
    without = csa.rank(tree, readings_at(["C", "S1"], ("B", 15, 17)), priors=priors)
    for node in ("B", "C", "A"):
        shares = [each.probabilities[node] / sum(each.probabilities.values()) for each in (ranking, without)]
        assert shares[0] == pytest.approx(shares[1], abs=0.03)


def test_a_sensor_that_sticks_once_the_plume_has_come_is_named(tree):
    ranking = csa.rank(tree, readings_at(["B", "C", "S1"], ("B", 3, 5), stuck=("C", 5)))
    assert [sensor.node for sensor in ranking.suspect_sensors] == ["C"]
    assert ranking.finding == "source"


def test_a_dead_sensor_is_named_and_does_not_clear_the_source(tree):
    ranking = csa.rank(tree, readings_at(["B", "C", "S1"], ("B", 3, 16), dead=("C", 0)))
    assert [(sensor.node, sensor.fault) for sensor in ranking.suspect_sensors] == [("C", "dead")]
    assert "B" in ranking.shortlist()


def test_a_lone_sensor_that_stays_positive_has_both_explanations(tree):
    readings = readings_at(["S1", "S2"], stuck=("S1", 18))
    ranking = csa.rank(tree, readings)
    assert 0.05 < ranking.no_incident < 0.95
    assert set(ranking.groups[0].nodes) == FIRST_BRANCH
    for words in ("likeliest", "stuck at positive since 18:00", "A grab sample at S1 would settle"):
        assert words in ranking.verdict
    assert ranking.next_samples(24)[0].node in FIRST_BRANCH


@pytest.mark.parametrize(("is_positive", "finding"), [(True, "source"), (False, "no incident")])
def test_a_grab_sample_at_the_sensor_settles_it(tree, is_positive, finding):
    readings = readings_at(["S1", "S2"], stuck=("S1", 18))
    ranking = csa.rank(tree, readings, grab_samples=csa.Readings(["S1"], at=24.1, detected=is_positive, limits=0.1))
    assert ranking.finding == finding


@pytest.mark.parametrize("decay", [24, (6, 48)])
def test_decay_is_allowed_for(tree, decay):
    """It loses a factor of e in each pipe."""
    readings = readings_at(["C", "S1"], ("B", 8, 12, 60_000), decay=24, measured=True)
    rows = {row.node: row for row in csa.rank(tree, readings, decay=decay).candidates}
    assert rows["B"].mg_per_minute == pytest.approx(60_000, rel=0.35)
    assert rows["C"].mg_per_minute == pytest.approx(60_000 / math.e, rel=0.35)
    assert "decays at" in csa.rank(tree, readings, decay=decay).assumptions[0]


def test_a_plume_that_decays_before_the_next_sensor_blames_no_sensor(tree):
    readings = readings_at(["B", "S1"], ("B", 3, 16, 300), decay=48)
    assert [sensor.node for sensor in csa.rank(tree, readings).suspect_sensors] == ["S1"]
    assert not csa.rank(tree, readings, decay=48).suspect_sensors


def test_frequent_readings_are_no_further_evidence_of_a_slip_in_timing(tree):
    """The plume reaches S2 ten minutes late."""
    shares = []
    for step in (900, 60):
        readings = readings_at(
            ["S1", "S2"], ("B", 9, 11, 600), ("D", 9.17, 11.17, 600), times=np.arange(21600, 57600, step), measured=True
        )
        found = csa.rank(tree, readings).probabilities
        shares += [found["A"], found["R"]]
    assert shares == pytest.approx([0.5] * 4, abs=0.1)


@pytest.mark.parametrize("every", [30, 120, 300, 600])
@pytest.mark.parametrize("sensors", [[5], [3, 4, 5]])
def test_frequent_readings_favour_no_node_of_a_chain(every, sensors):
    """Nothing tells the first four nodes apart, though their travel times suit a grid of starts differently."""
    hours, area = [1, 1.03, 0.61, 0.92, 1.13, 0.77], math.pi / 4 * 0.2**2
    junctions = "".join(f"N{i} 0 {600 * (i == 5)}\n" for i in range(6))
    pipes = "".join(f"p{i} N{i - 1} N{i} {36 * hours[i] / area} 200 130\n" for i in range(6))
    Path("chain.inp").write_text(
        f"[RESERVOIRS]\nN-1 80\n[JUNCTIONS]\n{junctions}[PIPES]\n{pipes}[OPTIONS]\nUnits LPM\n[TIMES]\nDuration 24\n"
    )
    times = np.arange(6 * 3600, 20 * 3600, every)
    nodes, seconds = np.tile(sensors, len(times)), np.repeat(times, len(sensors))
    entered = seconds / 3600 - np.cumsum(hours)[nodes]
    is_wet = (entered > 7.37) & (entered <= 10.3)
    readings = csa.Readings([f"N{i}" for i in nodes], seconds, is_wet, concentrations=is_wet * 1.0, limits=0.1)
    with epanetbtx.Network("chain.inp") as chain:
        ranking = csa.rank(chain, readings)
    shares = [ranking.probabilities[f"N{i}"] for i in range(4)]
    assert max(shares) < 3 * min(shares)
    assert ranking.candidates[0].explains == is_wet.sum()


@pytest.mark.parametrize(("minutes", "finding"), [(1, "no incident"), (6, "source")])
def test_a_plume_that_is_shorter_than_a_step_is_not_outvoted(tree, minutes, finding):
    readings = readings_at(["S1", "S2"], ("B", 9, 9 + minutes / 60), times=np.arange(21630, 57600, 60))
    assert (readings.detected.sum(), csa.rank(tree, readings).finding) == (minutes, finding)


def by_the_minute(first_positive, last, times=None):
    times = np.arange(60, last + 1, 60) if times is None else times
    return csa.Readings(["S1"] * len(times), times, times >= first_positive)


@pytest.mark.parametrize("every", [60, 180, 225, 300, 450])
def test_false_positives_are_no_commoner_in_pooled_steps(tree, every):
    times = np.arange(every, 86400, every).repeat(8)
    detected = np.random.default_rng(3).random(len(times)) < 0.01
    readings = csa.Readings(list(FEEDS) * (len(times) // 8), times, detected)
    assert pooled(ask(tree._model, readings)).detected.sum() <= (0.02 if every == 450 else 0.01) * 8 * 96 + 6
    assert csa.rank(tree, readings).no_incident > 0.9


def test_a_positive_grab_sample_adds_to_an_alarm_that_has_just_begun(tree):
    readings, sample = by_the_minute(40_920, 41_400), csa.Readings(["S1"], at=11.6, detected=True)
    for alarm in (readings, by_the_minute(41_040, 41_400)):
        assert csa.rank(tree, alarm, grab_samples=sample).no_incident < csa.rank(tree, alarm).no_incident < 0.5


def test_the_first_positive_of_an_alarm_has_candidates(tree):
    assert set(csa.rank(tree, by_the_minute(41_400, 41_400)).shortlist()) >= FIRST_BRANCH


def test_a_history_of_frequent_readings_uses_just_those_up_to_each_time(tree):
    ends = [36_240, 36_540, 37_500]
    history = csa.rank(tree, by_the_minute(35_940, 43_200)).history([end / 3600 for end in ends])
    for earlier, end in zip(history, ends, strict=True):
        alone = csa.rank(tree, by_the_minute(35_940, end))
        assert (earlier.finding, earlier.candidates[0].explains) == (alone.finding, alone.positives)


def test_a_sensor_that_speeds_up_on_alarm_is_pooled_from_then_on(tree):
    times = np.append(np.arange(900, 36_001, 900), np.arange(36_060, 39_601, 60))
    question = pooled(ask(tree._model, by_the_minute(36_001, None, times)))
    assert question.positives[question.detected].tolist() == [15] * 4


def test_detours_keep_to_loops_and_lose_no_probability():
    with epanetbtx.Network(write_tree(more="[PIPES]\nTie C E 500 100 130")) as network:
        ends, names = links_in_loops(network._model), network.nodes
    assert {names[node] for node in ends.ravel()} == {"A", "B", "C", "D", "E"}
    spread = after_a_detour(np.array([name == "B" for name in names], float), ends, 0)
    assert dict(zip(names, spread, strict=True)) == dict.fromkeys(names, 0) | {"A": 0.5, "C": 0.5}
    assert after_a_detour(spread, ends, 0.7).sum() == pytest.approx(1)


def test_the_command_gives_sources_and_suspects(capsys):
    readings = readings_at(["C", "S1", "E", "S2", "X"], ("B", 3, 6), ("E", 14, 16), stuck=("X", 1))
    outputs = ["--csv", "list.csv", "--html", "page.html", "--geojson", "map.json"]
    text = (
        Path(write_tree()).read_text() + "[COORDINATES]\n" + "".join(f"{n} {k} {k % 3}\n" for k, n in enumerate(FLOWS))
    )
    Path("tree.inp").write_text(text)
    Path("priors.csv").write_text("X,0.05")  # As one of nine equal nodes, X would as likely be a third source.
    assert main(["identify", "tree.inp", write_readings(readings), "--priors", "priors.csv", "--json", *outputs]) == 0
    found = json.loads(capsys.readouterr().out)
    firsts = sorted(source["candidates"][0]["node"] for source in found["sources"])
    assert (firsts[0] in FIRST_BRANCH, firsts[1] in SECOND_BRANCH) == (True, True)
    assert [sensor["node"] for sensor in found["suspect_sensors"]] == ["X"]
    assert {line.rpartition(",")[2] for line in Path("list.csv").read_text().splitlines()} == {"source", "1", "2"}
    assert all(words in Path("page.html").read_text() for words in ("Second source", "Sensor X stuck at positive"))
    nodes = {
        each["properties"].get("id"): each["properties"]
        for each in json.loads(Path("map.json").read_text())["features"]
    }
    assert (nodes["X"]["fault"], {nodes["B"]["source"], nodes["E"]["source"]}) == ("stuck", {1, 2})


@pytest.mark.parametrize(("text", "said"), [("0.5", "decays at 0.5 a day"), ("0-2", "decays at 0 to 2 a day")])
def test_the_command_takes_a_decay(capsys, text, said):
    assert main(["identify", write_tree(), write_readings(tree_readings(("B", 8, 9))), "--decay", text]) == 0
    assert said in capsys.readouterr().out


@pytest.mark.parametrize("text", ["0,5", "1,5"])
def test_a_decay_with_a_decimal_comma_is_not_taken_for_a_range(capsys, text):
    with contextlib.suppress(SystemExit):
        main(["identify", write_tree(), write_readings(tree_readings()), "--decay", text])
    assert "write a rate for each day" in capsys.readouterr().err


def test_a_grab_sample_at_the_time_of_a_reading_is_no_repeat_of_it(tree):
    readings = readings_at(["S1", "S2"], stuck=("S1", 12))
    sample = csa.Readings(["S1"], at=24, detected=True, limits=0.1)
    ranking = csa.rank(tree, readings, grab_samples=sample + sample)
    assert (ranking.finding, ranking.readings) == ("source", len(readings) + 1)


def test_a_sensors_newest_rows_are_no_grab_samples(tree):
    readings = tree_readings(("B", 10, 60))
    assert csa.rank(tree, readings[:-2] + readings[-2:]).no_incident == csa.rank(tree, readings).no_incident


def test_the_command_takes_grab_samples(capsys):
    readings = write_readings(readings_at(["S1", "S2"], stuck=("S1", 12)))
    Path("lab.csv").write_text("node,hours,detected\nS1,24,1\n")
    assert main(["identify", write_tree(), readings, "--grab-samples", "lab.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["finding"] == "source"


def test_one_wild_concentration_leaves_the_strength(tree):
    readings = readings_at(["C", "S1"], ("B", 5, 7, 3000), measured=True)
    values = readings.concentrations.copy()
    values[readings.detected.argmax() + 4] = 1e6
    wild = csa.Readings(readings.nodes, readings.seconds, readings.detected, concentrations=values, limits=0.1)
    (best,) = (row for row in csa.rank(tree, wild).candidates if row.node == "B")
    assert (best.mg_per_minute, best.length_hours) == (pytest.approx(3000, rel=0.35), pytest.approx(2, abs=0.25))


def test_a_source_that_was_running_before_the_readings_is_no_pair_of_stuck_sensors():
    with epanetbtx.Network(write_tree(60)) as network:
        ranking = csa.rank(network, tree_readings(("A", 10, 60), times=TIMES + 86400))
    assert (ranking.finding, list(ranking.suspect_sensors)) == ("source", [])


def test_the_source_that_explains_more_comes_first(tree):
    ranking = csa.rank(tree, readings_at(["C", "S1", "E", "S2"], ("B", 3, 4.5), ("E", 12, 18)))
    assert [source.candidates[0].node in SECOND_BRANCH for source in ranking.sources] == [True, False]
