"""Next samples and coverage, in a tree whose travel times are known."""

import math

import numpy as np
import pytest
from support.incidents import FLOWS, TIMES, hours_between, tree_readings, write_tree

import csa
import epanetbtx
from csa._ranking import sampling
from csa._ranking.weighing import DRAWS


@pytest.fixture
def tree():
    with epanetbtx.Network(write_tree()) as network:
        yield network


@pytest.fixture
def ranking(tree):
    """B, C or S1 has been running for hours. One missed reading shows that the sensor is not stuck."""
    return csa.rank(
        tree,
        tree_readings(("B", 2, 99), times=TIMES[:64], flipped={("S1", 15)}),
        false_positive=0.001,
        false_negative=0.001,
    )


def test_a_sample_goes_where_the_candidates_differ(ranking):
    first, second = ranking.next_samples(16, crews=2)
    assert {first.node, second.node} == {"B", "C"}
    assert first.hour == 16
    assert 0.5 < first.bits < first.bits + second.bits < math.log2(3)


def test_the_result_of_a_sample_narrows_the_ranking(tree, ranking):
    results = csa.Readings(["B", "C"], 16 * 3600, [False, True])
    after = csa.rank(tree, ranking._study.readings + results, false_positive=0.001, false_negative=0.001)
    assert after.candidates[0].node == "C"
    assert after.probabilities["C"] > 0.75


def test_crews_keep_to_the_reachable_nodes(tree, ranking):
    assert [
        sample.node for sample in ranking.next_samples(16, crews=3, reachable=["X", "C", "E"]) if sample.bits > 0.1
    ] == ["C"]
    assert "No sample" in repr(
        csa.rank(tree, ranking._study.readings, priors={"A": 0, "R": 0}).next_samples(16, reachable=["X"])
    )


def test_bits_are_those_of_a_binary_search():
    """Of eight equal sources, places 0 and 1 see the same half. 2 and 3 halve them in other ways, and 4 sees one."""
    source = np.arange(8)
    sees = np.column_stack([source & 4, source & 4, source & 2, source & 1, source == 0]) > 0
    chosen = sampling._choose(np.full(8, 1 / 8), np.repeat(sees[:, None] * 1.0, DRAWS, axis=1), 5)
    assert chosen == [(0, pytest.approx(1)), (2, pytest.approx(1)), (3, pytest.approx(1))]


def test_bits_are_those_of_a_noisy_channel():
    chances = np.repeat([[[0.1]], [[0.9]]], DRAWS, axis=1)
    capacity = 1 + 0.1 * math.log2(0.1) + 0.9 * math.log2(0.9)
    assert sampling._choose(np.array([0.5, 0.5]), chances, 1) == [(0, pytest.approx(capacity))]


@pytest.mark.parametrize(
    ("at", "options", "complaint"),
    [
        (15, {}, "has passed"),
        (31, {}, "outside"),
        (1e12, {}, "outside"),
        (16, {"crews": 0}, "crews"),
        (16, {"reachable": []}, "one or more"),
        (16, {"reachable": ["nowhere"]}, "nowhere"),
    ],
)
def test_bad_requests_for_samples_are_refused(ranking, at, options, complaint):
    with pytest.raises(epanetbtx.Error, match=complaint):
        ranking.next_samples(at, **options)


@pytest.mark.parametrize("hours", [0, 30])
def test_coverage_has_the_travel_times(hours):
    """With steps of 35 min, the first reading after 1 h of travel is 2 steps after the cell's start, or 4 after 2 h."""
    found = csa.coverage(epanetbtx.Network(write_tree(hours)), ["S1"], within="2.5h", step="35min")
    expected = {"S1": 35 / 60, "C": 70 / 60, "B": 140 / 60}
    assert {row.node: row.delay_hours for row in found.by_node if row.share} == pytest.approx(expected)
    assert set(found.never_seen) == set(FLOWS) - set(expected)
    assert found.share == pytest.approx(3 / 9)
    assert found.to_pandas()["C"].tolist() == pytest.approx([70 / 60] * len(found.hours))


def test_coverage_leaves_out_what_is_too_diluted(tree):
    found = csa.coverage(tree, ["S1", "S2"], mg_per_minute=100, detection_limit=0.1)
    reaching = {node for node in FLOWS for sensor in ("S1", "S2") if hours_between(node, sensor) is not None}
    assert set(found.never_seen) == {node for node in FLOWS if node not in reaching or 100 / FLOWS[node] < 0.1}


def test_coverage_follows_the_flows_through_the_day():
    """From hour 12 S1 draws a tenth as much, so that the pipe from C takes 10 h."""
    more = "[PATTERNS]\nslow 1 0.1 0.1\n[TIMES]\nPattern Timestep 12:00\n[DEMANDS]\nS1 600 slow"
    found = csa.coverage(epanetbtx.Network(write_tree(more=more)), ["S1"], within="2h", since=6, until=18)
    assert (found.hours[0], found.hours[-1]) == (6, 17.75)
    seen = found.hours[found.seen[found.nodes.index("C")]]
    assert (seen[0], seen[-1]) == (6, 11)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"within": "40h"}, "the run ends at 30:00"),
        ({"until": 29}, "the run ends at 30:00"),
        ({"since": 5, "until": 4}, "at least one step"),
        ({"within": "1min"}, "at least one step"),
        ({"mg_per_minute": 5}, "go together"),
        ({"step": "0.001s"}, "longer step"),
    ],
)
def test_bad_requests_for_coverage_are_refused(tree, options, complaint):
    with pytest.raises(epanetbtx.Error, match=complaint):
        csa.coverage(tree, ["S1"], **options)
