"""Traces, against closed forms and EPANET's forward run."""

import math
import pickle
from collections import Counter
from datetime import timedelta

import numpy as np
import pytest
from support import CONCEN, TOWN, Inp, Source, amended, forward_quality
from support.forward import own_quality

import epanetbtx as btx

pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")


def close(value):
    return pytest.approx(value, rel=1e-4, abs=1e-6)


def diamond(hours=24, well="W"):
    """R's 40 m3/h take an hour to A, then 2 h by `short` (30) or 5 h by `long` (10). At B the well adds 10."""
    net = Inp(hours)
    net.reservoir("R")
    for name, demand in {"A": 0, "V": 0, "B": 0, well: -10, "C": 50, "Stub": 0}.items():
        net.junction(name, demand)
    net.pipe("main", "R", "A", 40)
    net.pipe("short", "A", "B", 60)
    net.add("VALVES", "valve A V 200 FCV 10")
    net.pipe("long", "V", "B", 50, diameter=600)
    net.pipe("feed", well, "B", 15)
    net.pipe("last", "B", "C", 12.5)
    net.pipe("stub", "C", "Stub", 1)
    return net.write()


def mixed_tank(hours=200):
    """10 m3/h run through a tank of 40 m3, with an hour's pipe on each side."""
    net = Inp(hours)
    net.junction("S", -10)
    net.tank("T", 40, 100)
    net.junction("C", 10)
    net.pipe("in", "S", "T", 10)
    net.pipe("out", "T", "C", 10)
    return net.write()


@pytest.fixture
def trace():
    with btx.Network(diamond()) as net:
        yield net.trace("C", 12)


def test_sources_and_age(trace):
    assert list(trace.sources) == [
        ("R", close(0.8), close(4), close(3.25), close(6.25)),
        ("W", close(0.2), close(1.75), close(1.75), close(1.75)),
    ]
    assert trace.age_hours == close(0.6 * 3.25 + 0.2 * 6.25 + 0.2 * 1.75)
    assert (trace.node, trace.hour, trace.from_sources) == ("C", 12, close(1))


def test_distribution_of_travel_times(trace):
    assert list(trace.travel_times()) == [("R", 3, 4, close(0.6)), ("R", 6, 7, close(0.2)), ("W", 1, 2, close(0.2))]
    assert list(trace.travel_times(timedelta(hours=12))) == [("R", 0, 12, close(0.8)), ("W", 0, 12, close(0.2))]


def test_paths_list_their_links_in_the_order_of_flow(trace):
    paths = trace.paths()
    assert paths[0] == ("R", close(0.6), close(3.25), ("main", "short", "last"))
    assert {path.links: path.travel_hours for path in paths[1:]} == {
        ("main", "valve", "long", "last"): close(6.25),
        ("feed", "last"): close(1.75),
    }
    assert (paths.rest, trace.paths(1).rest) == (close(0), close(0.4))


def test_link_shares(trace):
    assert dict(trace.links) == close({"last": 1, "main": 0.8, "short": 0.6, "long": 0.2, "valve": 0.2, "feed": 0.2})
    assert [row.link for row in trace.links[:3]] == ["last", "main", "short"]


def test_the_four_parts():
    with btx.Network(diamond()) as net:
        early, near = net.trace("C", 4), net.trace("C", 12, horizon="3h")
    assert (early.from_sources, early.initial, early.beyond_horizon) == close((0.8, 0.2, 0))
    assert early.age_hours == close(0.6 * 3.25 + 0.2 * 4 + 0.2 * 1.75)
    assert "at least 3:06" in repr(early)
    assert early.paths().rest == close(0.2)
    assert (near.shares, near.initial, near.beyond_horizon) == (close({"W": 0.2}), 0, close(0.8))
    assert [path.source for path in near.paths()] == ["W"]


def test_a_source_is_its_own_origin_and_still_water_has_none():
    with btx.Network(diamond()) as net:
        own, still = net.trace("R", 5), net.trace("Stub", 5)
    assert list(own.paths()) == [("R", 1, 0, ())]
    assert (still.initial, still.age_hours, still.paths().rest) == (1, 5, 1)
    assert [len(table.to_pandas()) for table in (still, still.paths(), still.travel_times(), still.links)] == [0] * 4
    assert "100.00%" in still._repr_html_()


def test_a_mixed_tank_gives_one_path_and_an_exponential_distribution():
    with btx.Network(mixed_tank()) as net:
        trace = net.trace("C", 200)
    assert trace.age_hours == pytest.approx(6, abs=0.001)
    assert list(trace.paths()) == [("S", close(1), pytest.approx(6, abs=0.001), ("in", "out"))]
    found = trace.travel_times("2h").to_numpy()[:5]
    expected = np.exp(-(found["from_hours"] - 2) / 4) - np.exp(-(found["to_hours"] - 2) / 4)
    assert found["from_hours"].tolist() == [2, 4, 6, 8, 10]
    assert found["share"] == pytest.approx(expected, abs=0.005)


def tanks_below_forks(forks):
    """Each fork sends 6 of 10 m3/h by its `a` pipe and 4 by its `b` pipe. Three mixed tanks follow."""
    net = Inp(300)
    net.junction("N0", -10)
    for fork in range(forks):
        net.junction(f"V{fork}")
        net.junction(f"N{fork + 1}")
        net.pipe(f"a{fork}", f"N{fork}", f"N{fork + 1}", 0.6)
        net.add("VALVES", f"v{fork} N{fork} V{fork} 200 FCV 4")
        net.pipe(f"b{fork}", f"V{fork}", f"N{fork + 1}", 0.8, diameter=900)
    feed = f"N{forks}"
    for tank in range(3):
        net.tank(f"T{tank}", 40, 100, elevation=50 - 20 * tank)
        net.pipe(f"in{tank}", feed, f"T{tank}", 5)
        net.junction(above := f"U{tank}")
        net.pipe(f"out{tank}", f"T{tank}", above, 5)
        net.junction(feed := f"D{tank}", 10 if tank == 2 else 0)
        net.add("VALVES", f"valve{tank}", above, feed, "200", "TCV 0" if tank == 2 else "FCV 10")
    return net.write()


def test_paths_keep_all_their_water_through_tanks(monkeypatch):
    with btx.Network(tanks_below_forks(12)) as net:
        trace = net.trace("U2", 300)
        first, *others = trace.paths(13)
        assert first.links[:14] == (*(f"a{fork}" for fork in range(12)), "in0", "out0")
        assert (first.share, first.travel_hours) == pytest.approx((0.6**12, 1.2 + 3 * 5), rel=0.003)
        assert [path.share for path in others] == pytest.approx([0.6**11 * 0.4] * 12, rel=0.003)

        monkeypatch.setattr("epanetbtx._tracking.paths.CROSSINGS_TO_REFINE", 0)
        with pytest.warns(btx.BTXWarning, match="too many paths to list those with under 0.01"):
            assert trace.paths().rest == 1


def test_a_model_without_duration_is_steady():
    with btx.Network(diamond(hours=0)) as net:
        for time in (0, 1000):
            assert net.trace("C", time).shares == close({"R": 0.8, "W": 0.2})
        assert net.trace("C", 0).paths()[0].travel_hours == close(3.25)
        with pytest.warns(btx.BTXWarning, match="no source replaces the water at Stub"):
            assert net.trace("Stub", 0).age_hours == math.inf
    with btx.Network(mixed_tank(hours=0)) as net:
        assert net.trace("C", 0).age_hours == pytest.approx(6, abs=0.001)


def test_the_town_against_the_forward_run():
    nodes, hour = ["J42", "J77", "J10", "Tower"], 16.25
    with btx.Network(TOWN) as net:
        traces = [net.trace(node, hour) for node in nodes]
    reactions = ["Global Bulk 0", "Global Wall 0"]
    shares = forward_quality(amended(TOWN, reactions=reactions), [Source("Well", CONCEN)], nodes, [hour], 20)
    assert [trace.shares.get("Well", 0) for trace in traces] == pytest.approx(shares[0], abs=0.003)
    aging = amended(TOWN, options=["Quality Age"], quality=[f"{node} 0" for node in net.nodes])
    assert [trace.age_hours for trace in traces] == pytest.approx(
        own_quality(aging, nodes, [hour], 20, 2e-3)[0], abs=0.05
    )


def test_paths_and_links_agree_in_a_looped_network():
    with btx.Network(TOWN) as net:
        trace = net.trace("J42", "36:30")
        paths = trace.paths(10**6)
    assert trace.from_sources + trace.initial + trace.beyond_horizon + trace.dropped == pytest.approx(1, abs=1e-12)
    assert len({(path.source, path.links) for path in paths}) == len(paths) > 100
    assert [path.share for path in paths] == sorted((path.share for path in paths), reverse=True)
    assert paths.rest == pytest.approx(trace.initial, abs=0.002)
    by_source = Counter()
    for path in paths:
        by_source[path.source] += path.share
    assert by_source == pytest.approx(trace.shares, abs=0.002)
    assert {link for path in paths[:100] for link in path.links} <= set(dict(trace.links))


def test_tables_convert(trace):
    assert list(trace.to_pandas().columns) == ["node", "share", "travel_hours", "shortest_hours", "longest_hours"]
    assert trace.to_numpy()["share"] == close([0.8, 0.2])
    assert trace.paths(1).to_pandas()["links"].tolist() == [("main", "short", "last")]
    assert trace.links.to_pandas().set_index("link")["share"]["short"] == close(0.6)


def test_ids_stay_text_in_a_notebook():
    with btx.Network(diamond(well="<b>&W")) as net:
        trace = net.trace("<b>&W", 12)
    for shown in (trace, trace.paths(), trace.travel_times()):
        assert "&lt;b&gt;&amp;W" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_a_trace_outlives_its_network(trace):
    expected = trace.paths()
    assert pickle.loads(pickle.dumps(trace)).paths() == expected
    with btx.Network(diamond()) as net:
        kept = net.trace("C", 12)
    diamond(hours=1)
    assert kept.paths() == expected


@pytest.mark.parametrize("count", [0, -1, 2.5, "3", True, None])
def test_a_bad_number_of_paths(trace, count):
    with pytest.raises(btx.InputError, match="number of paths"):
        trace.paths(count)
