"""The impact matrix and explained concentrations, against closed forms and EPANET's forward run of the same file."""

import math
import pickle

import numpy as np
import pytest
from support import TOWN, Inp, public_network
from support.forward import own_quality

import epanetbtx as btx

pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")

HOURS = np.arange(0, 24, 0.75)
FINE = 1e-8  # The tank is small, and its sources change sharply.
NODES = ["A", "B", "C", "T", "R"]


def with_tank(*sources, pattern=(1, 2, 0.5, 3, 1.5), pattern_start="0:00"):
    """R feeds A, where S's inflow joins; then B, and through the tank T to C. Flows never reverse."""
    net = Inp(bulk=-0.8, wall=-0.05)
    net.reservoir("R")
    net.junction("S", -7)
    net.junction("A", (3, 9, 5))
    net.junction("V")
    net.junction("B", 4)
    net.tank("T", 90, 400)
    net.junction("C", (20, 31))
    net.pipe("RV", "R", "V", 9.1)
    net.add("VALVES", "VA V A 200 FCV 29")
    for link, volume in {"SA": 3.3, "AB": 21.7, "BT": 6.1, "TC": 11.3}.items():
        net.pipe(link, *link, volume)
    for node, quality in {"R": 0.3, "S": 0.1, "V": 0.15, "A": 0.2, "B": 0.4, "T": 0.6, "C": 0.5}.items():
        net.add("QUALITY", node, quality)
    net.add("PATTERNS", "P", *pattern)
    net.add("TIMES", "Pattern Start", pattern_start)
    for source in sources:
        net.add("SOURCES", source)
    return net.write()


def line(*lines, hours=24, bulk=0):
    """10 m3/h from R through A to B: an hour and a half in each pipe."""
    net = Inp(hours, bulk=bulk)
    net.reservoir("R")
    net.junction("A")
    net.junction("B", 10)
    net.pipe("RA", "R", "A", 15)
    net.pipe("AB", "A", "B", 15)
    for section, text in lines:
        net.add(section, text)
    return net.write()


@pytest.mark.parametrize("pattern_start", ["0:00", "3:20"])
@pytest.mark.parametrize(
    "sources",
    [
        [],
        ["R CONCEN 1.2 P", "S CONCEN 2 P"],
        ["A MASS 400 P", "T MASS 150 P"],
        ["R MASS 400 P"],
        ["A FLOWPACED 0.7 P", "T FLOWPACED 0.2", "R FLOWPACED 0.5 P"],
        ["A SETPOINT 2 P"],
        ["T SETPOINT 2 P", "B CONCEN 5"],
    ],
    ids=str,
)
def test_the_models_own_strengths_give_epanets_concentrations(sources, pattern_start):
    path = with_tank(*sources, pattern_start=pattern_start)
    expected = own_quality(path, NODES, HOURS)
    with btx.Network(path) as net:
        impact = net.impact(NODES, HOURS, threshold=FINE)
        explained = net.trace("C", HOURS[-1], threshold=FINE).concentration()
    product = impact.matrix @ impact.strengths
    assert product == pytest.approx(expected.T.ravel(), abs=0.004)
    assert impact.concentrations().to_numpy() == pytest.approx(expected, abs=0.004)
    assert float(explained) == pytest.approx(expected[-1, 2], abs=0.002)


def test_a_reservoir_keeps_its_quality_while_its_source_is_off():
    path = with_tank("R CONCEN 1 P", pattern=(0, 0, 2, 0, 1))
    with btx.Network(path) as net:
        found = net.impact(NODES, HOURS, threshold=FINE).concentrations()
    assert found.to_numpy() == pytest.approx(own_quality(path, NODES, HOURS), abs=0.004)
    with btx.Network(with_tank("R MASS 100 P", pattern=(1, 0))) as net, pytest.warns(btx.BTXWarning, match="is off"):
        net.impact("A", 5)


@pytest.mark.parametrize(
    "sources", [["A SETPOINT 1 P"], ["A SETPOINT 1 P", "B SETPOINT 0.5", "T SETPOINT 0.4 P"]], ids=str
)
def test_a_set_point_never_lowers_the_water(sources):
    path = with_tank(*sources, pattern=(0, 2, 0.1, 0, 1))
    expected = own_quality(path, NODES, HOURS)
    with btx.Network(path) as net:
        with pytest.warns(btx.BTXWarning, match="above the set point reaches A"):
            found = net.impact(NODES, HOURS, threshold=FINE, step="20s").concentrations()
        with pytest.warns(btx.BTXWarning, match="above the set point"):
            explained = net.trace("C", HOURS[-1], threshold=FINE).concentration()
    assert found.to_numpy() == pytest.approx(expected, abs=0.004)
    assert explained.total == pytest.approx(expected[-1, 2], abs=0.004)


@pytest.mark.parametrize("name", ["town", "Net1.inp", "Net2.inp"])
def test_whole_models_as_shipped(name):
    path, hours = TOWN if name == "town" else public_network(name), [0, 5.25, 9.25, 13.25]
    with btx.Network(path) as net:
        found = net.impact(net.nodes, hours).concentrations()
    errors = np.abs(found.to_numpy() - own_quality(path, found.columns, hours, 30, 1e-3))
    assert np.quantile(errors, 0.9) < 0.002  # The rest sit on fronts, which the forward run smears.


def test_rows_and_columns_are_labelled():
    with btx.Network(line(bulk=-2.4)) as net:
        impact = net.impact(["B", "A"], [2, "4:15"], inputs={"A": "MASS", "R": "concen"}, step="1h")
    assert list(impact.rows) == [("B", 2), ("B", 4.25), ("A", 2), ("A", 4.25)]
    assert list(impact.columns) == [(n, kind, h) for n, kind in (("A", "mass"), ("R", "concen")) for h in range(5)]
    table, dilution = impact.to_pandas(), 60 / 10_000
    assert table.loc[("B", 4.25), ("A", "mass", 2)] == pytest.approx(dilution * math.exp(-0.15), rel=1e-4)
    assert table.loc[("B", 4.25), ("R", "concen", 1)] == pytest.approx(math.exp(-0.3), rel=1e-4)
    assert table.loc[("A", 2), ("A", "mass", 1)] == pytest.approx(dilution, rel=1e-4)
    assert impact.matrix.nnz == 7
    assert "2 inputs x 5 steps of 1:00" in impact._repr_html_()
    assert (pickle.loads(pickle.dumps(impact)).to_numpy() == impact.to_numpy()).all()


def test_strengths_by_node_replace_the_models():
    with btx.Network(line(("QUALITY", "R 0.5"), ("QUALITY", "A 0.2"))) as net:
        impact = net.impact("B", [2, 4.25, 5.25], inputs=net.inputs | {"A": "flowpaced"}, initial=True)
    assert list(impact.concentrations()["B"]) == pytest.approx([0.2, 0.5, 0.5])
    assert list(impact.concentrations({"A": [0, 0, 3, 0, 0, 0]})["B"]) == pytest.approx([0.2, 3.5, 0.5])
    assert list(impact.concentrations({"R": 1})["B"]) == pytest.approx([0.2, 1, 1])
    assert list(impact.concentrations(2 * impact.strengths)["B"]) == pytest.approx([0.4, 1, 1])
    for wrong, words in [
        ({"B": 1}, "not an input"),
        ({"A": [1, 2]}, "6 steps"),
        ([1], "shape"),
        ({"A": "x"}, "numbers"),
    ]:
        with pytest.raises(btx.Error, match=words):
            impact.concentrations(wrong)


def test_a_step_across_a_pattern_takes_the_mean_and_warns():
    path = line(("PATTERNS", "P 1 3 8"), ("SOURCES", "A FLOWPACED 1 P"))
    with btx.Network(path) as net, pytest.warns(btx.BTXWarning, match="changes within a step"):
        impact = net.impact("B", 4.5, step=1.5, inputs={"A": "flowpaced"})
    assert impact.strengths == pytest.approx([(1 + 1.5) / 1.5, (1.5 + 8) / 1.5, (1 + 1.5) / 1.5])


def test_a_concentration_is_explained_part_by_part():
    path = line(("QUALITY", "R 0.5"), ("QUALITY", "A 0.2"), ("SOURCES", "A MASS 100"), bulk=-2.4)
    with btx.Network(path) as net:
        early, late = (net.trace("B", hour).concentration() for hour in (2, 4))
    boost = ("A", "mass", pytest.approx(0.6 * math.exp(-0.15), rel=1e-4))
    assert list(early) == [boost, ("A", "initial", pytest.approx(0.2 * math.exp(-0.2), rel=1e-4))]
    assert list(late) == [boost, ("R", "concen", pytest.approx(0.5 * math.exp(-0.3), rel=1e-4))]
    assert late.units == "mg/L"


def test_water_beyond_the_horizon_is_reported():
    with btx.Network(line(("QUALITY", "R 1"))) as net:
        assert net.impact(["A", "B"], 5, horizon=2).untraced == pytest.approx([0, 1])
        with pytest.warns(btx.BTXWarning, match="100.00% of the water was beyond the horizon"):
            net.trace("B", 5, horizon=2).concentration()


@pytest.mark.parametrize(
    ("reaction", "words"),
    [("Order Bulk 2", "bulk reaction has order 2"), ("Limiting Potential 0.1", "limiting potential")],
)
def test_other_kinetics_refuse_concentrations_alone(reaction, words):
    with btx.Network(line(("REACTIONS", reaction), ("QUALITY", "R 1"), bulk=-1)) as net:
        trace = net.trace("B", 5)
        assert (trace.shares, trace.age_hours) == (pytest.approx({"R": 1}), pytest.approx(3, rel=1e-4))
        assert trace.paths()[0].links == ("RA", "AB")
        assert net.impact("B", 5, reactions=False).concentrations().loc[5, "B"] == pytest.approx(1)
        for ask in (trace.concentration, lambda: net.impact("B", 5)):
            with pytest.raises(btx.ModelError, match=words):
                ask()


@pytest.mark.parametrize("analysis", ["Age", "Trace R"])
def test_ages_and_percentages_are_not_taken_for_concentrations(analysis):
    with btx.Network(line(("OPTIONS", f"Quality {analysis}"), ("QUALITY", "A 7"))) as net:
        impact = net.impact("B", [2, 5])
        assert list(impact.concentrations({"R": 2})["B"]) == pytest.approx([0, 2])
        for ask in (net.trace("B", 5).concentration, impact.concentrations):
            with pytest.raises(btx.InputError, match=f"Quality option .* is {analysis.split()[0]}"):
                ask()


def test_steady_flow_keeps_the_strengths_of_time_zero():
    sources = ("SOURCES", "R CONCEN 1 P"), ("SOURCES", "A SETPOINT 0.1"), ("PATTERNS", "P 2 5")
    with btx.Network(line(*sources, hours=0, bulk=-2.4)) as net, pytest.warns(btx.BTXWarning, match="set point"):
        impact = net.impact("B", [0, 1, 30])
    assert list(impact.concentrations()["B"]) == pytest.approx([2 * math.exp(-0.3)] * 3, rel=1e-4)
    assert impact.step_hours[0] < 0


def test_threads_change_nothing():
    with btx.Network(TOWN) as net:
        one, three = (net.impact(net.nodes[::9], range(20, 30), threads=n).to_numpy() for n in (1, 3))
    assert one.any()
    assert (one == three).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"outputs": []}, "no outputs"),
        ({"times": iter(())}, "no times"),
        ({"outputs": ["B", "nowhere"]}, "nowhere"),
        ({"times": [1, 25]}, "hour 25 is not within"),
        ({"times": -1}, "hour -1 is not within"),
        ({"step": 0}, "step must be more than zero"),
        ({"step": "0.001s", "times": 24, "inputs": dict.fromkeys("RAB", "mass")}, "limit"),
        ({"inputs": ["A"]}, "map node IDs"),
        ({"inputs": {"A": "booster"}}, "no source type"),
        ({"threads": -1}, "threads"),
        ({"tolerance": "fine"}, "tolerance"),
    ],
)
def test_bad_arguments(arguments, words):
    with btx.Network(line()) as net, pytest.raises(btx.Error, match=words):
        net.impact(**{"outputs": "B", "times": 5} | arguments)
