"""csa.rank, against incidents worked out by hand, and EPANET's forward run."""

import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from support.forward import MASS, Source, forward_quality
from support.incidents import FLOWS, tree_readings, write_tree
from support.networks import public_network

import csa
import epanetbtx

BRANCH = {"B", "C", "S1"}


@pytest.fixture
def tree():
    with epanetbtx.Network(write_tree()) as network:
        yield network


def test_the_fork_is_the_source_of_a_plume_in_both_branches(tree):
    ranking = csa.rank(tree, tree_readings(("A", 8, 10)))
    assert ranking.finding == "source"
    assert set(ranking.shortlist()) == set(ranking.groups[0].nodes) == {"A", "R"}
    found = {candidate.node: candidate for candidate in ranking.candidates}
    assert (found["A"].start_hour, found["R"].start_hour) == (8, 7)
    assert (found["A"].length_hours, found["A"].explains, found["A"].ongoing) == (2, 16, 0)
    assert found["A"].mg_per_minute is None
    assert sum(ranking.probabilities.values()) + ranking.no_incident + ranking.no_single_source == pytest.approx(1)


def test_nodes_in_a_row_share_their_probability(tree):
    """The fork keeps a little, as the other sensor may have missed its plume."""
    ranking = csa.rank(tree, tree_readings(("B", 8, 10)))
    assert set(ranking.groups[0].nodes) == BRANCH
    assert ranking.groups[0].probability > 0.85
    assert [ranking.probabilities[node] for node in BRANCH] == pytest.approx([ranking.groups[0].probability / 3] * 3)
    assert len(ranking.shortlist(0.5)) == 2
    assert "cannot tell apart" in ranking.verdict


def test_a_group_is_shown_with_the_starts_of_all_its_nodes(tree):
    """The same plume starts at B at 8:00, at C at 9:00 or at S1 at 10:00."""
    ranking = csa.rank(tree, tree_readings(("B", 8, 10)))
    assert re.search("from between (7:45|8:00) and 10:00", ranking.verdict)
    assert re.search(r" of 8 +(7:..|8:00) to 10:(00|15) ", str(ranking))


def test_priors_weigh_the_nodes(tree):
    found = csa.rank(tree, tree_readings(("B", 8, 10)), priors={"C": 4, "S1": 0}).probabilities
    assert found["C"] / found["B"] == pytest.approx(4)
    assert "S1" not in found


def test_false_readings_do_not_clear_the_source(tree):
    flipped = {("S1", 11.75), ("S2", 12.5), ("S2", 3), ("S1", 20)}
    ranking = csa.rank(tree, tree_readings(("A", 8, 10), flipped=flipped))
    assert set(ranking.shortlist()) == {"A", "R"}
    assert (ranking.candidates[0].explains, ranking.positives) == (14, 16)


def test_a_plume_that_arrives_late_does_not_clear_the_source(tree):
    ranking = csa.rank(tree, tree_readings(("B", 9, 11), ("D", 9.5, 11.5)))
    assert ranking.finding == "source"
    assert set(ranking.groups[0].nodes) == {"A", "R"}


def test_stray_positives_raise_no_alarm_unless_sensors_never_err(tree):
    strays = tree_readings(flipped={("S1", 5), ("S2", 14)})
    ranking = csa.rank(tree, strays)
    assert (ranking.finding, ranking.no_incident > 0.9) == ("no incident", True)
    assert "2 positive readings in 192" in ranking.verdict
    assert csa.rank(tree, strays, false_positive=0, false_negative=0).no_incident < 0.01


@pytest.mark.parametrize("members", [{}, {"demand_uncertainty": 0.1, "members": 2}])
def test_clean_readings_leave_no_candidates(tree, members):
    ranking = csa.rank(tree, tree_readings(), **members)
    assert (ranking.no_incident, ranking.shortlist(), len(ranking.to_pandas())) == (1, [], 0)
    assert "No sign of an incident" in repr(ranking)
    assert not ranking.next_samples(25)
    assert not ranking.cells().injecting.any()


def test_concentrations_give_the_strength(tree):
    best = csa.rank(tree, tree_readings(("B", 8, 10, 5000), measured=True), detection_limit=0.1).candidates[0]
    assert best.mg_per_minute == pytest.approx(5000, rel=0.4)
    assert best.most_mg_per_minute < 5 * best.least_mg_per_minute


def test_a_limit_alone_bounds_the_strength_from_below(tree):
    best = csa.rank(tree, tree_readings(("B", 8, 10)), detection_limit=0.1).candidates[0]
    assert 0.1 * 600 < best.least_mg_per_minute < best.most_mg_per_minute / 100


def test_a_weak_source_may_show_at_the_less_diluted_sensor_only():
    """With 20 times as much clean water joining before S2, the fork is no longer cleared by S2's silence."""
    alone = csa.rank(epanetbtx.Network(write_tree()), tree_readings(("B", 8, 10)))
    diluted = epanetbtx.Network(write_tree(more="[DEMANDS]\nE -12000\nS2 12600"))
    assert csa.rank(diluted, tree_readings(("B", 8, 10))).probabilities["A"] > 1.5 * alone.probabilities["A"]


def test_an_injection_that_has_not_stopped_is_ongoing(tree):
    ranking = csa.rank(tree, tree_readings(("S1", 5, 99)), priors={"B": 0, "C": 0})
    best = ranking.candidates[0]
    assert (best.node, best.start_hour, best.length_hours) == ("S1", 5, 19)
    assert best.ongoing > 0.9
    assert "still running" in ranking.verdict


def test_a_steady_model_looks_back_before_time_zero():
    readings = tree_readings(("A", -2, 0))
    ranking = csa.rank(epanetbtx.Network(write_tree(hours=0)), readings)
    assert {c.node: c.start_hour for c in ranking.candidates[:2]} == {"A": -2, "R": -3}


def test_neither_order_nor_repeats_change_the_ranking(tree):
    readings = tree_readings(("B", 8, 8.5))
    assert csa.rank(tree, readings[::-1] + readings).candidates == csa.rank(tree, readings).candidates


def test_history_ranks_on_the_readings_so_far(tree):
    readings = tree_readings(("B", 8, 10))
    before, early, final = csa.rank(tree, readings).history([9, "10:45", 24])
    assert (before.no_incident, before.readings, early.positives) == (1, 72, 3)
    direct = csa.rank(tree, readings[readings.seconds <= 10.75 * 3600])
    assert early.probabilities == pytest.approx(direct.probabilities, abs=0.02)
    assert final.probabilities == pytest.approx(csa.rank(tree, readings).probabilities, abs=0.005)


def test_a_history_may_have_no_times_or_no_readings(tree):
    ranking = csa.rank(tree, tree_readings(("B", 8, 10)))
    assert ranking.history([]) == []
    assert ranking.history([0])[0].verdict == "There are no readings up to 0:00."


def test_the_verdict_names_priors_that_leave_no_source(tree):
    ranking = csa.rank(tree, tree_readings(("B", 8, 10)), priors=dict.fromkeys(set(FLOWS) - {"X"}, 0))
    assert "suspect a node that your priors rule out" in ranking.verdict


@pytest.mark.filterwarnings("error")
def test_a_huge_concentration_does_not_underflow(tree):
    readings = tree_readings(("B", 8, 10))
    huge = csa.Readings(readings.nodes, readings.seconds, readings.detected, concentrations=readings.detected * 3e38)
    assert set(csa.rank(tree, huge).shortlist(0.9)) == BRANCH


def test_a_ranking_outlives_its_network(tree):
    ranking = csa.rank(tree, tree_readings(("B", 22, 23)))
    samples = ranking.next_samples(24)
    copy = pickle.loads(pickle.dumps(ranking))
    tree.close()
    assert ranking.next_samples(24) == copy.next_samples(24) == samples


def test_ids_stay_text_in_a_notebook():
    Path("odd.inp").write_text(Path(write_tree()).read_text().replace(" C ", " <b> ").replace("\nC ", "\n<b> "))
    page = csa.rank(epanetbtx.Network("odd.inp"), tree_readings(("B", 8, 10)))._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_no_node_gains_by_travel_times_that_fit_the_steps():
    """R is 7 min more than an hour above A, and that delay changes nothing that the readings could show."""
    text = Path(write_tree()).read_text()
    Path("tree.inp").write_text(re.sub(r"pA R A \S+", "pA R A 2690", text))
    readings = tree_readings(("B", 9.1, 10.2), ("D", 9.2, 10.3))
    ranking = csa.rank(epanetbtx.Network("tree.inp"), readings)
    assert set(ranking.groups[0].nodes) == {"A", "R"}


def test_incidents_from_the_forward_run_are_found():
    path, sensors = public_network("Net3.inp"), ["15", "35", "123", "147", "167", "209", "219", "253"]
    random, hours = np.random.default_rng(1), np.arange(49, 97) / 4
    with epanetbtx.Network(path) as network:
        for node in ("119", "161", "193", "111"):
            pulse = Source(node, MASS, [50_000 * (13 <= hour < 15) for hour in range(200)])
            wet = forward_quality(path, [pulse], sensors, hours, step=60).ravel() > 0.1
            detected = random.random(len(wet)) < np.where(wet, 0.95, 0.01)
            readings = csa.Readings(sensors * len(hours), hours.repeat(len(sensors)) * 3600, detected)
            ranking = csa.rank(network, readings)
            assert node in ranking.shortlist()
            assert len(ranking.shortlist()) < 15
            (candidate,) = (candidate for candidate in ranking.candidates if candidate.node == node)
            assert candidate.start_hour == pytest.approx(13, abs=0.5)


def test_the_water_security_toolkit_case(shared):
    folder = shared / "reference" / "wst-net3"
    ranking = csa.rank(epanetbtx.Network(folder / "Net3.inp"), csa.read_readings(folder / "Net3_MEASURES.dat"))
    assert "151" in [candidate.node for candidate in ranking.candidates[:3]]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"false_positive": 5}, "false-positive rate must be a number from 0 to 1"),
        ({"false_negative": math.nan}, "false-negative rate"),
        ({"false_positive": 0.5, "false_negative": 0.5}, "say nothing"),
        ({"detection_limit": 0}, "detection limit must be a number above 0"),
        ({"priors": {"nowhere": 1}}, 'no node "nowhere"'),
        ({"priors": {"A": -1}}, "prior of node A"),
        ({"priors": dict.fromkeys(FLOWS, 0)}, "every node has a prior of 0"),
        ({"priors": ["A"]}, "must map"),
        ({"incident_prior": 1}, "below 1"),
        ({"decay": -0.5}, "without EPANET's minus sign"),
        ({"decay": (0, 1, 2)}, "one rate, or the least and the most"),
        ({"decay": "fast"}, "decay rate"),
        ({"step": 0}, "step must be more than zero"),
        ({"step": "1s"}, "longer step"),
        ({"step": "2h", "frame": "1h"}, "no longer than the horizon"),
        ({"demand_uncertainty": 20}, "demand uncertainty"),
        ({"members": 5}, "all be alike"),
        ({"demand_uncertainty": 0.1, "members": 0}, "number of members"),
        ({"demand_uncertainty": 0.1, "seed": -1}, "seed"),
        ({"demand_uncertainty": 0.1, "executor": 4}, "Executor"),
    ],
)
def test_bad_options_are_refused(tree, options, complaint):
    with pytest.raises(epanetbtx.Error, match=complaint):
        csa.rank(tree, tree_readings(("A", 8, 10)), **options)


def test_bad_readings_are_refused(tree):
    with pytest.raises(epanetbtx.InputError, match="no readings"):
        csa.rank(tree, tree_readings()[:0])
    with pytest.raises(epanetbtx.NotFoundError, match=r"reading 2: .*nowhere"):
        csa.rank(tree, csa.Readings(["S1", "nowhere"], 900, True))
    with pytest.raises(epanetbtx.InputError, match="reading 2: "):
        csa.rank(tree, csa.Readings(["S1", "S2"], [900, 31 * 3600], True))
    with pytest.raises(epanetbtx.InputError, match="Network"):
        csa.rank("tree.inp", tree_readings())
