"""Opening networks, sharing them, and what their hydraulics allow."""

import copy
import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from support import TOWN, Inp, amended, public_network

import epanetbtx as btx

pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")


def blend(*lines, path="net.inp", hours=24):
    """The well gives a quarter of C's water in even hours and a half in odd ones."""
    net = Inp(hours)
    net.reservoir("R")
    net.junction("W", (-10, -20))
    net.junction("C", 40)
    net.pipe("RC", "R", "C", 5)
    net.pipe("WC", "W", "C", 1)
    for section, text in lines:
        net.add(section, text)
    return net.write(path)


def well_share(network, time):
    return network.trace("C", time).shares["W"]


def save_hydraulics(path, name):
    btx.ENopen(str(path), os.devnull, "")
    btx.ENsolveH()
    btx.ENsavehydfile(name)
    btx.ENclose()


@pytest.mark.parametrize(
    "time",
    [
        3.5,
        "3:30",
        "210min",
        timedelta(hours=3.5),
        np.timedelta64(210, "m"),
        "2026-03-01 09:30",
        datetime(2026, 3, 1, 9, 30),
    ],
    ids=repr,
)
def test_times_as_people_give_them(time):
    with btx.Network(blend(("TIMES", "Start ClockTime 6 am")), start=date(2026, 3, 1)) as net:
        trace = net.trace("C", time)
        assert net.impact("C", time).hours.tolist() == [3.5]
    assert (trace.hour, trace.shares["W"]) == (3.5, pytest.approx(0.5))
    assert "at 2026-03-01 09:30" in repr(trace)


def test_a_sample_is_of_the_water_just_before_its_time():
    with btx.Network(blend()) as net:
        assert [well_share(net, time) for time in (3, "3:00:01")] == pytest.approx([0.25, 0.5])


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"node": "c"}, btx.NotFoundError, 'no node "c"'),
        ({"node": 3}, btx.InputError, "must be text"),
        ({"at": 24.5}, btx.InputError, "hour 24.5 is not within hours 0 to 24"),
        ({"at": -1}, btx.InputError, "hour -1 is not within hours 0 to 24"),
        ({"at": "noon"}, btx.InputError, "not a time"),
        ({"at": "2026-03-01 06:00"}, btx.InputError, "start="),
        ({"horizon": 0}, btx.InputError, "horizon must be more than zero"),
        ({"tolerance": 1}, btx.InputError, "tolerance"),
    ],
)
def test_bad_arguments(arguments, kind, words):
    with btx.Network(blend()) as net, pytest.raises(kind, match=words):
        net.trace(**{"node": "C", "at": 5} | arguments)


def test_a_closed_network_says_so():
    with btx.Network(blend()) as net:
        assert not net.closed
    net.close()
    for ask in (lambda: net.trace("C", 1), lambda: net.impact("C", 1), lambda: net.inputs):
        with pytest.raises(btx.CallOrderError, match="is closed"):
            ask()


def test_a_wntr_model():
    wntr = pytest.importorskip("wntr")
    model = wntr.network.WaterNetworkModel(str(blend()))
    model.get_node("C").demand_timeseries_list[0].base_value *= 2
    with btx.Network(model) as net:
        assert well_share(net, 3.5) == pytest.approx(0.25, rel=1e-4)
    with pytest.raises(btx.InputError, match="not a dict"):
        btx.Network({})


def test_saved_hydraulics_replace_the_solver():
    save_hydraulics(blend(("DEMANDS", "C 80"), path="busy.inp"), "busy.hyd")
    with btx.Network(blend(), hydraulics="busy.hyd") as net, copy.copy(net) as twin:
        assert [well_share(each, 3.5) for each in (net, twin)] == pytest.approx([0.25, 0.25])
    with pytest.raises(btx.InputError, match=r"busy\.hyd"):
        btx.Network(TOWN, hydraulics="busy.hyd")


def test_saved_hydraulics_of_a_steady_model():
    save_hydraulics(blend(hours=0), "steady.hyd")
    with btx.Network("net.inp", hydraulics="steady.hyd") as net:
        assert well_share(net, 7.5) == pytest.approx(0.25)


def test_threads_share_a_network_or_open_their_own():
    times = [hour + 0.5 for hour in range(1, 23)]
    expected = pytest.approx([0.5, 0.25] * 11)

    def in_own_network(time):
        with btx.Network("net.inp") as own:
            return well_share(own, time)

    with btx.Network(blend()) as net, ThreadPoolExecutor(6) as pool:
        assert list(pool.map(well_share, [net] * len(times), times)) == expected
        assert list(pool.map(in_own_network, times)) == expected


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_processes_get_a_network_and_return_traces(method):
    with btx.Network(blend()) as net, ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        Path("net.inp").unlink()
        traces = list(pool.map(net.trace, "CC", [2.5, 3.5]))
        assert well_share(net, 5.5) == pytest.approx(0.5)
    assert [trace.shares["W"] for trace in traces] == pytest.approx([0.25, 0.5])
    assert traces[0].paths(1)[0].links == ("RC",)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_runs_threads_on_its_parents_network():
    with btx.Network(TOWN) as net:

        def batch():
            return net.impact(net.nodes[::9], range(20, 30), threads=2).to_numpy()

        before = batch()
        child = multiprocessing.get_context("fork").Process(target=lambda: os._exit(int((batch() != before).any())))
        child.start()
        child.join(60)
        child.kill()
    assert before.any()
    assert child.exitcode == 0


def test_no_file_is_left(monkeypatch):
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("scratch"))
    with btx.Network(blend(("OPTIONS", "Hydraulics Save flows.hyd"), ("REPORT", "File net.rpt"))) as net:
        net.trace("C", 5).concentration()
    Path("broken.inp").write_text("[PIPES]\nP A B ten")
    with pytest.raises(btx.ModelError):
        btx.Network("broken.inp")
    assert sorted(path.name for path in Path().rglob("*")) == ["broken.inp", "net.inp", "scratch"]


def test_halted_hydraulics_answer_up_to_their_hour():
    with btx.Network(public_network("BWSN_Network_2.inp")) as net:
        for ask in (net.trace, net.impact):
            with pytest.raises(btx.ModelError, match="stopped at hour 27 of 48"):
                ask("JUNCTION-100", 40)
        trace = net.trace("JUNCTION-100", 2)
    assert trace.from_sources + trace.initial == pytest.approx(1, abs=1e-4)


def test_unbalanced_hydraulics_warn_at_the_users_line():
    with btx.Network(amended(TOWN, options=["Trials 1", "Unbalanced Continue"])) as net:
        for ask in (net.trace, net.impact):
            with pytest.warns(btx.BTXWarning, match="unbalanced flows at hour 0") as caught:
                ask("J42", 2)
            assert caught[0].filename == __file__


def test_a_disconnection_warns_from_its_hour_on():
    with btx.Network(blend(("CONTROLS", "LINK RC CLOSED AT TIME 6"))) as net:
        for ask in (net.trace, net.impact):
            with pytest.warns(btx.BTXWarning, match="at hour 6 .* closed link"):
                ask("C", 8)
        assert well_share(net, 5.5) == pytest.approx(0.5)
