"""The problem interface and the optimisers, on a pipe whose best diameter has a closed form."""

import math
import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from support.inp import Inp

import epanetbtx
from epanetbtx.optimise import Problem, Variable, minimise
from epanetbtx.toolkit import Project

# Hazen-Williams in feet and cfs: 100 m3/h through 1000 m of pipe with C = 120 may lose 70 m.
LEAST_DIAMETER = 304.8 * (4.727 * (1000 / 70) * (100 / 101.94 / 120) ** 1.852) ** (1 / 4.871)
DIAMETER = [Variable("diameter", 50, 300)]


@pytest.fixture
def pipe():
    model = Inp(hours=0)
    model.reservoir("R", 100)
    model.junction("J", 100)
    model.pipe("P", "R", "J")
    return model.write()


def narrowest(project, values):
    project.setlinkvalue(1, "EN_DIAMETER", values["diameter"])
    lowest = min(project.getnodevalue(1, "EN_PRESSURE") for _ in project.periods(warn=False))
    return values["diameter"], [lowest - 30]


def test_evolution_finds_the_closed_form_and_writes_no_file(pipe):
    with Problem(pipe, DIAMETER, narrowest) as problem:
        result = minimise(problem, population=10)
    assert (result.feasible, result.stopped_by) == (True, "converged")
    assert result.values["diameter"] == pytest.approx(LEAST_DIAMETER, rel=1e-4)
    assert list(Path().iterdir()) == [pipe]


def test_the_swarm_finds_the_closed_form(pipe):
    result = minimise(Problem(pipe, DIAMETER, narrowest), method="swarm", population=10, generations=40)
    assert result.objective == pytest.approx(LEAST_DIAMETER, rel=1e-3)
    assert (result.evaluations, result.stopped_by) == (400, "generations")


def test_choices_and_numbers_mix(pipe):
    variables = [Variable("diameter", choices=[80, 100, 125, 150]), Variable("x", -1, 1)]

    def function(project, values):
        diameter, margins = narrowest(project, values)
        return diameter + (values["x"] - 0.25) ** 2, margins

    result = minimise(Problem(pipe, variables, function), population=12, generations=40)
    assert 100 < LEAST_DIAMETER < 125
    assert result.values == {"diameter": 125, "x": pytest.approx(0.25, abs=0.01)}


def test_it_plugs_into_scipy(pipe):
    problem = Problem(pipe, DIAMETER, narrowest)
    limit = optimize.NonlinearConstraint(problem.margins, 0, np.inf)
    smooth = optimize.minimize(problem.objective, [120], bounds=problem.bounds, constraints=limit, method="SLSQP")
    options = {"vectorized": True, "updating": "deferred", "polish": False, "rng": 0, "tol": 1e-4, "popsize": 8}
    evolved = optimize.differential_evolution(problem, problem.bounds, integrality=problem.integrality, **options)
    assert [smooth.x[0], evolved.x[0]] == pytest.approx([LEAST_DIAMETER] * 2, rel=1e-3)
    assert pickle.loads(pickle.dumps(problem))([70]) == problem([70]) == 70 - 1e7 * problem.margins([70])[0]


def test_workers_run_at_once_each_on_its_own_project(pipe):
    meeting, projects = threading.Barrier(3, timeout=30), set()

    def function(project, values):
        projects.add(id(project))
        meeting.wait()
        return values["diameter"]

    assert list(Problem(pipe, DIAMETER, function, workers=3)([[60, 70, 80]])) == [60, 70, 80]
    assert len(projects) == 3


@pytest.mark.parametrize("method", ["evolution", "swarm"])
def test_the_seed_alone_decides(pipe, method):
    def log(seed, workers):
        problem = Problem(pipe, DIAMETER, narrowest, workers=workers)
        return minimise(problem, method=method, seed=seed, population=6, generations=4).log.drop(columns="seconds")

    assert log(1, 1).equals(log(1, 3))
    assert not log(1, 1).equals(log(2, 1))


@pytest.mark.parametrize(
    ("options", "reason", "generations"),
    [
        ({"generations": 3}, "generations", 3),
        ({"patience": 4}, "patience", 5),
        ({"target": 7}, "target", 1),
        ({"time_limit": "0.000001s"}, "time_limit", 1),
        ({"callback": lambda row: row["generation"] == 2}, "callback", 2),
    ],
)
def test_early_stops(pipe, options, reason, generations):
    result = minimise(Problem(pipe, DIAMETER, lambda *_: 7), population=5, **options)
    assert (result.stopped_by, list(result.log.index)) == (reason, list(range(1, generations + 1)))


def test_the_log_and_the_plot_follow_the_best_point(pipe):
    result = minimise(Problem(pipe, DIAMETER, narrowest), population=8, generations=10)
    assert result.log["best"].is_monotonic_decreasing
    assert list(result.log["evaluations"]) == list(range(8, 88, 8))
    (line,) = result.plot().data
    assert (line.name, line.y[-1], len(line.x)) == ("Best feasible", result.objective, 10)


def test_an_impossible_problem_gives_its_nearest_point(pipe):
    result = minimise(Problem(pipe, [Variable("diameter", choices=[50, 60, 70])], narrowest), generations=3)
    assert (result.feasible, result.values) == (False, {"diameter": 70})


def test_a_project_is_taken_with_its_edits(pipe):
    with Project(pipe) as project:
        project.setnodevalue(1, "EN_ELEVATION", 10)
        edited = Problem(project, DIAMETER, narrowest)
    assert edited.margins([LEAST_DIAMETER]) == pytest.approx([-10], abs=0.01)


def test_points_with_no_answer_lose(pipe):
    def function(_, values):
        if values["diameter"] < 100:
            raise epanetbtx.ModelError(110, "cannot solve")
        return math.nan if values["diameter"] < 150 else values["diameter"], [1]

    result = minimise(Problem(pipe, DIAMETER, function), population=10, generations=30)
    assert result.objective == pytest.approx(150, abs=0.1)
    with pytest.raises(epanetbtx.ModelError, match="none of the 10 points"):
        minimise(Problem(pipe, DIAMETER, lambda *_: math.nan), population=5, generations=2)


@pytest.mark.parametrize("kind", [ValueError, KeyError, KeyboardInterrupt])
def test_the_functions_exception_comes_through(pipe, kind):
    def function(*_):
        raise kind("mine")

    with pytest.raises(kind, match="mine"):
        minimise(Problem(pipe, DIAMETER, function, workers=2))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda _: Variable("x", 2, 1), "2 or more"),
        (lambda _: Variable("x", choices=[]), "at least one choice"),
        (lambda pipe: Problem(pipe, DIAMETER * 2, narrowest), "name of its own"),
        (lambda pipe: Problem(pipe, DIAMETER, narrowest)([1, 2]), "each of the 1 variables"),
        (lambda pipe: Problem(pipe, DIAMETER, lambda *_: None)([60]), "must return a number"),
        (lambda pipe: minimise(Problem(pipe, DIAMETER, narrowest), method="annealing"), "evolution or swarm"),
        (lambda pipe: minimise(Problem(pipe, DIAMETER, narrowest), seed=-1), "seed must be"),
    ],
)
def test_mistakes_are_named(pipe, mistake, message):
    with pytest.raises(epanetbtx.InputError, match=message):
        mistake(pipe)


def test_a_closed_problem_refuses(pipe):
    with Problem(pipe, DIAMETER, narrowest) as problem:
        problem([60])
    with pytest.raises(epanetbtx.CallOrderError):
        problem([60])
