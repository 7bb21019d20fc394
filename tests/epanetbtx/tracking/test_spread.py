"""Network.spread and its command, on a fork whose answers follow from volumes and flows."""

import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import TOWN, Inp

from epanetbtx import BTXWarning, InputError, Network, NotFoundError
from epanetbtx._commands import main


def fork(hours=24, well=-10):
    """30 m3/h from R take an hour to A. Another 2 h on, B draws 10; 3 h on, C draws 20 and the well's 10."""
    net = Inp(hours)
    net.reservoir("R")
    for name, demand in {"A": 0, "B": 10, "C": 30, "Well": well}.items():
        net.junction(name, demand)
    for start, end, volume in [("R", "A", 30), ("A", "B", 20), ("A", "C", 60), ("Well", "C", 5)]:
        net.pipe(start + end, start, end, volume)
    for place, name in enumerate(["R", "A", "B", "C", "Well"]):
        net.add("COORDINATES", name, 100 * place, 50 * (place % 2))
    return net.write()


def near(expected):
    return pytest.approx(expected, rel=1e-3, abs=1e-6)


def test_who_gets_the_water_how_much_and_when():
    spread = Network(fork()).spread("R", at=4, duration="30min")
    assert [row.node for row in spread.arrivals] == ["R", "A", "B", "C"]
    assert spread.arrival("B")[1:] == near((7, 7.5, 3, 1, 0.5 / 20, 5000, 1 / 3))
    assert spread.arrival("C")[1:] == near((8, 8.5, 4, 2 / 3, 1 / 3 / 20, 10_000, 2 / 3))
    assert spread.arrival("Well") is None
    assert (spread.released_litres, spread.drawn_litres) == near((15_000, 15_000))
    assert spread.to_pandas()["shortest_hours"].tolist() == near([0, 1, 3, 4])


def test_the_water_is_followed_until_a_time_and_down_to_a_share():
    network = Network(fork())
    early = network.spread("R", at=4, duration=100, until=7.5)
    assert (early.duration_hours, early.arrival("B").last_hour, early.drawn_litres) == near((3.5, 7.5, 5000))
    assert early.arrival("C") is None
    assert [row.node for row in network.spread("Well", at=0, least_share=0.4).arrivals] == ["Well"]


def test_a_steady_model_has_travel_times_at_any_time():
    assert Network(fork(hours=0)).spread("A", at=500).arrival("C").shortest_hours == near(3)


def test_a_sources_share_everywhere_is_that_of_a_trace():
    with Network(TOWN) as town:
        spread = town.spread("Works", at=0, duration=town.hours)
        traced = [town.trace(node, at=36.51).shares.get("Works", 0) for node in town.nodes]
    shares = pickle.loads(pickle.dumps(spread)).shares("72s")
    assert shares.index[1825] == near(36.5)
    assert np.ptp(traced) > 0.9
    assert np.percentile(np.abs(shares.iloc[1825] - traced), 95) < 0.01


def test_a_node_that_no_water_leaves_is_told():
    with pytest.warns(BTXWarning, match="no water leaves Well from 2:00 to 3:00"):
        spread = Network(fork(well=0)).spread("Well", at=2)
    assert not spread.arrivals
    assert "No water leaves" in repr(spread)
    spread.to_html("page.html")
    assert "reaches no other node" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"at": 24}, "not before the end of the run"),
        ({"at": -1}, "hour -1 is not within"),
        ({"at": "soon"}, "is not a time"),
        ({"until": 2}, "cannot be followed until 2:00"),
        ({"until": 25}, "hour 25 is not within"),
        ({"duration": 0}, "duration must be more than zero"),
        ({"least_share": 1}, "least share must be"),
        ({"tolerance": -1}, "tolerance must be"),
    ],
)
def test_a_bad_question_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Network(fork()).spread("R", **{"at": 2} | given)


def test_an_unknown_node_is_refused():
    network = Network(fork())
    for call in (lambda: network.spread("b", at=0), lambda: network.spread("R", at=0).arrival("b")):
        with pytest.raises(NotFoundError, match='no node "b"'):
            call()


def test_the_command_gives_the_travel_time_between_two_nodes(capsys):
    question = ["spread", str(fork()), "A", "--at", "2026-03-01 06:00", "--start", "2026-03-01", "--to", "C,Well"]
    assert main(question) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "C 2026-03-01 09:00 2026-03-01 10:00 3:00 66.67%" in printed
    assert printed.endswith("It does not reach Well.")

    assert main([*question, "--json", "--csv", "out.csv", "--geojson", "out.geojson"]) == 0
    answer = json.loads(capsys.readouterr().out)
    (row,) = csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert answer["not_reached"] == ["Well"]
    assert [answer["arrivals"][0]["drawn_litres"], float(row["drawn_litres"])] == near([20_000] * 2)
    features = json.loads(Path("out.geojson").read_text())["features"]
    hours = {each["properties"]["id"]: each["properties"]["shortest_hours"] for each in features[:5]}
    assert hours == {"A": 0, "B": near(2), "C": near(3), "Well": None, "R": None}


def test_the_figure_has_each_node_in_its_class():
    figure = Network(fork()).spread("R", at=0).plot()
    drawn = {trace.name: len([x for x in trace.x if x is not None]) for trace in figure.data if trace.meta == "layer"}
    assert (drawn["Not reached"], drawn["2:00 to 4:00"] + drawn["4:00 to 8:00"]) == (1, 2)
