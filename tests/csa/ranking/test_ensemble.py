"""Rankings on perturbed models, on threads, processes and a Dask cluster."""

import json
import multiprocessing
import os
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.incidents import tree_readings, write_readings, write_tree
from support.networks import TOWN

import csa
import epanetbtx
from csa._commands import main
from csa._ranking import ensemble
from epanetbtx._epanet import ModelText
from epanetbtx._flows.perturbed import Perturbation

OPTIONS = {"demand_uncertainty": 0.2, "members": 6}


def ranked(**options):
    with epanetbtx.Network(write_tree()) as network:
        return csa.rank(network, tree_readings(("A", 8, 10), ("D", 9, 11.5)), **OPTIONS | options)


def test_the_seed_decides_the_members():
    assert ranked().candidates == ranked().candidates
    assert ranked().probabilities != ranked(seed=1).probabilities
    assert "6 models that vary demands by 20%" in repr(ranked())


def town_values(demands, roughness):
    with Perturbation(demands, roughness, 0).perturbed(ModelText.of(TOWN), 0) as project:
        base = [project.getbasedemand(node, 1) for node in range(1, 91)]
        rough = [project.getlinkvalue(link, "EN_ROUGHNESS") for link in range(1, 91)]
    return np.array(base), np.array(rough)


def test_demands_and_roughness_vary_by_the_spread_asked_for():
    plain, demands, both = town_values(0, 0), town_values(0.2, 0), town_values(0.2, 0.1)
    drawing = plain[0] > 0
    assert np.log(demands[0][drawing] / plain[0][drawing]).std() == pytest.approx(0.2, rel=0.25)
    assert np.log(both[1] / plain[1]).std() == pytest.approx(0.1, rel=0.25)
    assert (demands[1] == plain[1]).all()
    assert (demands[0] == both[0]).all()


def test_a_cell_is_unsafe_as_often_as_the_travel_time_falls_in_it():
    """Water from C takes 1 h over the factor on S1's demand, which is lognormal with a median of 1."""
    with epanetbtx.Network(write_tree(hours=6)) as network:
        readings = csa.Readings(["S1", "S2"], 5 * 3600, [True, False])
        cells = csa.rank(network, readings, demand_uncertainty=0.2, members=100).cells()
    travel = stats.lognorm(0.2)
    expected = travel.cdf(5 - cells.hours) - travel.cdf(4.75 - cells.hours)
    assert cells.unsafe[cells.nodes.index("C")] == pytest.approx(expected, abs=0.15)  # Three standard errors.
    assert cells.safe[cells.nodes.index("E")] == pytest.approx(expected, abs=0.15)
    assert not cells.safe[cells.nodes.index("C")].any()


def test_cells_without_an_ensemble_follow_the_status_rule():
    with epanetbtx.Network(write_tree()) as network:
        ranking = csa.rank(network, tree_readings(("S1", 8, 10)))
    cells = ranking.cells().to_pandas().query("node == 'S1'").set_index("hour")
    assert cells.index[cells.unsafe == 1].tolist() == np.arange(8, 10, 0.25).tolist()
    assert (cells.safe == 1 - cells.unsafe).all()
    assert cells.injecting[[5, 9]].tolist() == pytest.approx([0, ranking.probabilities["S1"]], rel=0.3)


def cut_off_tree(diameter):
    """S2 is cut off once a tank has drained by 1 m, which comes sooner when T's demand is high."""
    more = f"[TANKS]\nTank 50 2 0 3 {diameter} 0\n[JUNCTIONS]\nT 0 100\n[PIPES]\npT Tank T 10 100 130\n"
    return epanetbtx.Network(write_tree(more=more + "[CONTROLS]\nLINK pS2 CLOSED IF NODE Tank BELOW 1"))


def test_members_that_fail_are_counted_and_left_out():
    network, readings = cut_off_tree(13.9), tree_readings(("B", 8, 10))  # The level falls 0.95 m in 24 h.
    with pytest.warns(epanetbtx.BTXWarning, match=r"failed in \d+ of 12 members"):
        ranking = csa.rank(network, readings, demand_uncertainty=0.2, members=12)
    assert 0 < len(ranking.failures) == 12 - ranking.members < 12
    assert f"{len(ranking.failures)} more failed" in repr(ranking)
    assert set(ranking.shortlist(0.8)) == {"B", "C", "S1"}


def test_an_ensemble_with_no_sound_member_is_refused():
    members = ensemble.Ensemble(ModelText.of(cut_off_tree(5)), 2, Perturbation(0.1, 0, 0), 86400, False)
    with pytest.raises(epanetbtx.ModelError, match="failed in all 2 members"):
        ensemble.run(members, lambda *_: None, None)


def test_processes_give_the_same_numbers():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert ranked(executor=pool).candidates == ranked().candidates


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as started:
        yield started


def test_a_cluster_gives_the_same_numbers(cluster, capsys):
    files = [write_tree(), write_readings(tree_readings(("A", 8, 10)))]
    answers = []
    for where in ([], ["--scheduler", cluster.scheduler_address]):
        assert (
            main(["identify", *files, "--demand-uncertainty=0.2", "--members=6", "--json", "--cells=c.csv", *where])
            == 0
        )
        answers.append((json.loads(capsys.readouterr().out), Path("c.csv").read_text()))
    assert answers[0] == answers[1]


def test_a_cluster_gives_the_same_numbers_when_a_worker_dies(cluster, tmp_path):
    mark = tmp_path / "died"

    def dying_once(function, item):
        if item[0] == 3 and not mark.exists():
            mark.touch()
            os._exit(1)
        return function(item)

    class Sabotaged(Executor):
        def submit(self, *arguments):
            return client.get_executor(pure=False).submit(dying_once, *arguments)

    with cluster.get_client() as client:
        ranking = ranked(executor=Sabotaged())
    assert mark.exists()
    assert (ranking.candidates, ranking.failures) == (ranked().candidates, [])
