"""Absurd counts and lengths get a quick refusal, and lengths that were likely meant as minutes a warning."""

import argparse
import itertools
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from support import TOWN
from support.inp import amended

import csa
import epanetbtx as btx
from epanetbtx._terminal import flags
from epanetbtx._tracking import linear, paths
from epanetbtx.optimise import Problem, Variable, dose_boosters, minimise
from epanetbtx.pressure import deficits

SENSORS = ["J10", "J20", "J47"]


@pytest.fixture(scope="module")
def town():
    with btx.Network(TOWN) as net:
        readings = csa.Readings(SENSORS, at=36, detected=[False, False, True])
        yield SimpleNamespace(net=net, readings=readings, ranking=csa.rank(net, readings))


def search(**options):
    with Problem(TOWN, [Variable("x", 0, 1)], lambda _, values: values["x"]) as problem:
        return minimise(problem, **options)


ABSURD = {
    "time": lambda t: t.net.trace("J42", 10**400),
    "tolerance": lambda t: t.net.trace("J42", 9, tolerance=10**400),
    "range of times": lambda t: t.net.impact("J42", range(10**20)),
    "rows": lambda t: t.net.impact(t.net.nodes, np.linspace(1, 70, 200_000)),
    "tiny step": lambda t: t.net.impact("J42", 70, step="0.01s"),
    "short step for many": lambda t: t.net.impact(t.net.nodes, range(1, 70), step="1s"),
    "huge step": lambda t: t.net.impact("J42", 70, step=1e11),
    "deficits": lambda _: deficits(amended(TOWN, times=["Duration 10000000"])),
    "deficits by the second": lambda _: deficits(amended(TOWN, times=["Duration 9000", "Report Timestep 0:00:10"])),
    "population": lambda _: search(population=10**9),
    "generations": lambda _: search(generations=10**400, method="swarm"),
    "dosing checks": lambda _: dose_boosters(TOWN, "Works", minimum=0, maximum=1, nodes="J20", every="0.05s"),
    "members": lambda t: csa.rank(t.net, t.readings, demand_uncertainty=0.1, members=10**9),
    "ranking's step": lambda t: csa.rank(t.net, t.readings, step="1s"),
    "history": lambda t: t.ranking.history(itertools.count()),
    "coverage's step": lambda t: csa.coverage(t.net, SENSORS, step="1s"),
    "long run": lambda t: csa.simulate(t.net, "J14", at=1e7 - 1, sensors=SENSORS, until=1e7, every=1e6),
    "long incident": lambda t: csa.simulate(t.net, "J14", at=1, sensors=SENSORS, until=2e4, every=1e3),
    "monitor's step": lambda t: csa.Monitor(t.net, step="0.1s"),
    "monitor's horizon": lambda t: csa.Monitor(t.net, horizon=1e6),
}


@pytest.mark.parametrize("name", ABSURD)
def test_absurd_sizes_are_refused(town, name):
    with pytest.raises(btx.Error) as caught:
        ABSURD[name](town)
    assert caught.value.code in (612, 619)


def test_upper_bounds_may_be_huge(town):
    trace = town.net.trace("J42", 12)
    assert 0 < len(trace.paths(10**30)) < 10_000
    assert sum(row.share for row in trace.travel_times("0.000001s")) == pytest.approx(trace.from_sources)
    assert len(town.ranking.next_samples(37, crews=10**30)) <= len(town.net.nodes)
    assert town.net.impact(town.net.nodes, range(1, 9), threads=10**9).matrix.nnz
    assert search(generations=10**400, time_limit="0.05s", method="swarm").stopped_by == "time_limit"


def test_results_that_would_flood_are_refused(town, monkeypatch):
    monkeypatch.setattr(paths, "MOST_PATHS", 3)
    monkeypatch.setattr(linear, "MOST_ENTRIES", 1000)
    with pytest.raises(btx.LimitError, match="paths"):
        town.net.trace("J42", 36).paths(100)
    with pytest.raises(btx.LimitError, match="impacts"):
        town.net.impact(town.net.nodes, range(1, 70))


def test_a_time_that_has_no_date_is_refused_as_any_other():
    with btx.Network(TOWN, start="2026-03-01") as net, pytest.raises(btx.InputError, match="outside"):
        net.trace("J42", 1e11)


@pytest.mark.parametrize("flag", ["--step", "--every", "--time-limit", "--duration", "--within"])
@pytest.mark.parametrize("text", ["15", "30", "900.0", "1", "0.25", "24", "15h", "15min", "0:15", "soon"])
def test_a_bare_number_that_looks_like_minutes_gets_a_warning(flag, text):
    action = flags.add(parser := argparse.ArgumentParser(), flag)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert vars(parser.parse_args([flag, text]))[action.dest] == text
    assert [flag in str(each.message) for each in caught] == [True] * (text in ("15", "30", "900.0"))


def test_a_huge_horizon_means_none():
    with btx.Network(TOWN) as net:
        assert net.trace("J42", 9, horizon=1e300).sources == net.trace("J42", 9).sources
