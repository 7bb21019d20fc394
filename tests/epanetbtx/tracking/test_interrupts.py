"""Ctrl-C stops each long call, and leaves the objects usable. Time is CPU time, which other work cannot stretch."""

import contextlib
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from support import CONCEN, MASS, TOWN, Inp, Source
from support.calls import open_model, quality, raises_code, start, track
from test_closed_forms import one_pipe

import csa
import epanetbtx as btx

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")

DELAY = 0.1


@contextlib.contextmanager
def interrupted():
    """A timer runs the handler of Ctrl-C. Left alone, each call below takes many seconds."""
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    started = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_PROF, DELAY)
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
    assert time.process_time() - started < DELAY + 1


def second_by_second(days):
    net = one_pipe(hours=24 * days)
    net.add("TIMES", "Hydraulic Timestep 0:00:01")
    return net


def ladder(rungs=27):
    """The water can take 2^rungs ways from R to End."""
    net = Inp(hours=200)
    net.reservoir("R", 1000)
    nodes = ["R", *(f"J{rung}" for rung in range(1, rungs)), "End"]
    for rung in range(rungs):
        net.junction(nodes[rung + 1], 20 * (rung + 1 == rungs))
        for side in (0, 1):
            net.pipe(f"P{rung}-{side}", nodes[rung], nodes[rung + 1], length=100 + side * rung**1.1)
    return net


def test_solving_for_a_trace():
    with btx.Network(second_by_second(200).write()) as network:
        network.trace("J", 0.1)
        with interrupted():
            network.trace("J", 24 * 200)
        assert network.trace("J", 3).shares == pytest.approx({"R": 1})


def test_solving_for_the_2009_calls():
    open_model(second_by_second(200))
    csa.CSAopen(0, 3600, 24)
    with interrupted():
        btx.ENsolveH()
    with interrupted():
        csa.CSAhydraulics(MASS)
    btx.ENsettimeparam(btx.EN_DURATION, 600)
    assert (btx.ENsolveH(), csa.CSAhydraulics(MASS)) == (0, 0)


def test_listing_paths():
    start(ladder(), Source("R", CONCEN), thresh=0)
    track("End", 200)
    with interrupted():
        btx.BTXgetpathnumber()
    assert quality("End", 200) == pytest.approx(1)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_impact_matrix(threads):
    with btx.Network(TOWN) as network:
        before = network.impact("J47", 72).to_numpy()
        with interrupted():
            network.impact(network.nodes, np.linspace(60, 72, 200), threshold=1e-10, threads=threads)
        assert (network.impact("J47", 72).to_numpy() == before).all()


def test_a_status_update_keeps_the_earlier_file():
    Path("sensors.txt").write_text("J47 J70")
    Path("readings.txt").write_text("0 1\n" * 72 * 3600)
    Path("Smatrix.txt").write_text("earlier")
    open_model(TOWN)
    csa.CSAopen(0, 3600, 24)
    csa.CSAhydraulics(MASS)
    csa.CSAaddsensor(2, "sensors.txt")
    csa.CSAsetbinary(1, "readings.txt")
    with interrupted():
        csa.CSAupdate()
    assert Path("Smatrix.txt").read_text() == "earlier"
    assert sorted(os.listdir()) == ["Smatrix.txt", "net.rpt", "readings.txt", "sensors.txt"]


def test_a_run_past_the_limit_is_refused_before_it_starts():
    with btx.Network(second_by_second(300).write()) as network:
        with raises_code(619, "25920000 hydraulic periods is past the limit"):
            network.trace("J", 24 * 300)
        assert network.trace("J", 3).shares == pytest.approx({"R": 1})
