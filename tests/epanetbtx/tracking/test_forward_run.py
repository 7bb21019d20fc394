"""BTXout against EPANET's forward run at a fine step."""

import itertools

import numpy as np
import pytest
from support import CONCEN, FLOWPACED, MASS, SETPOINT, TOWN, Source, amended, forward_quality, public_network
from support.calls import qualities, start
from support.village import MIXING, village

DOSE = [1.0, 0.4, 1.3, 0.7, 0.2, 1.1, 0.9]
MEAN_ERROR = 0.001  # mg/L, with sources near 1
STEP = 20  # s; the forward run's cost grows with the square of the number of steps


def sample_hours(first, last):
    """Never on the hour, where strengths and flows jump and either side is right."""
    return np.arange(first + 0.35, last, 1.3)


def trimmed_error(found, expected):
    """Leaves out the worst 5%: the forward run smears the fronts that a few samples sit on."""
    errors = np.sort(np.abs(found - expected), axis=None)
    return errors[: int(0.95 * errors.size)].mean()


def assert_agrees(network, sources, nodes, hours):
    expected = forward_quality(network, sources, nodes, hours, STEP)
    assert (np.ptp(expected, axis=0) > 20 * MEAN_ERROR).all(), "a node that never changes shows nothing"
    start(network, *sources)
    found = qualities(nodes, hours)
    assert np.isfinite(found).all()
    assert trimmed_error(found, expected) < MEAN_ERROR
    # One bad node must not hide among the good ones.
    by_node = {node: trimmed_error(found[:, i], expected[:, i]) for i, node in enumerate(nodes)}
    assert max(by_node.values()) < 3 * MEAN_ERROR, by_node


def public(name, hours, wall=0.0, **sections):
    return amended(
        public_network(name),
        times=[f"Duration {hours}"],
        options=["Quality Chemical mg/L"],
        reactions=["Order Bulk 1", "Order Wall 1", "Order Tank 1", "Global Bulk -0.5", f"Global Wall {wall}"],
        **sections,
    )


def assert_village_agrees(net, *more_sources, nodes=("B", "C", "D", "T")):
    assert_agrees(net.write(), [Source("Supply", CONCEN, DOSE), *more_sources], nodes, sample_hours(3, 48))


def test_net1_with_wall_decay():
    sources = [Source("9", CONCEN, DOSE)]
    assert_agrees(public("Net1.inp", 48, wall=-1), sources, ["11", "12", "22", "23", "32", "2"], sample_hours(6, 48))


@pytest.mark.parametrize("mixing", MIXING[1:])
def test_net1_tank_models(mixing):
    network = public("Net1.inp", 96, mixing=[f"2 {mixing}"])
    assert_agrees(network, [Source("9", CONCEN, DOSE, 3)], ["12", "13", "22"], sample_hours(36, 96))


def test_net2_fed_by_a_negative_demand():
    sources = [Source("1", CONCEN, DOSE)]
    assert_agrees(public("Net2.inp", 48, wall=-0.3), sources, ["2", "11", "19", "25", "26"], sample_hours(4, 48))


def test_net3_with_two_sources_and_boosters():
    sources = [
        Source("River", CONCEN, DOSE),
        Source("Lake", CONCEN, [0.5, 0.8], 5),
        Source("119", MASS, [8000.0, 0.0, 3000.0], 2),
        Source("183", FLOWPACED, [0.0, 0.3], 3),
    ]
    nodes = ["105", "123", "151", "171", "199", "211", "247", "1", "3"]
    assert_agrees(public("Net3.inp", 36, wall=-0.3), sources, nodes, sample_hours(6, 36))


def test_town():
    sources = [Source("Works", CONCEN, DOSE), Source("Well", CONCEN, [0.6]), Source("J35", MASS, [100.0, 0.0], 4)]
    assert_agrees(TOWN, sources, ["J10", "J20", "J47", "J49", "J67", "J70", "J95", "Tower"], sample_hours(6, 40))


@pytest.mark.parametrize("mixing", MIXING)
def test_tank_models(mixing):
    assert_village_agrees(village(mixing))


@pytest.mark.parametrize("mixing", ["MIXED", "2COMP 0.3"])
def test_overflow_now_and_then(mixing):
    assert_village_agrees(village(mixing, inflow=52, overflow=True))


@pytest.mark.parametrize("mixing", ["FIFO", "LIFO"])
def test_overflow_all_the_time(mixing):
    """The only overflow of these two models for which the forward run is a reference."""
    assert_village_agrees(village(mixing, inflow=75, stored=300, overflow=True))


@pytest.mark.parametrize("mixing", MIXING)
def test_volume_curve(mixing):
    net = village(mixing, curve="Bowl")
    for level, volume in [(0, 0), (2, 25), (5, 120), (10, 500)]:
        net.add("CURVES", "Bowl", level, volume)
    assert_village_agrees(net)


def test_the_comparison_tells_tank_models_apart():
    sources = [Source("Supply", CONCEN, DOSE)]
    runs = [forward_quality(village(mixing).write(), sources, ["D"], sample_hours(3, 48), STEP) for mixing in MIXING]
    assert min(trimmed_error(a, b) for a, b in itertools.combinations(runs, 2)) > 6 * MEAN_ERROR


def test_check_valves():
    net = village(main="CV")
    net.pipe("Bypass", "T", "B", 3, diameter=100, status="CV")  # opens only while the tank drains
    assert_village_agrees(net)


def test_a_junction_that_gives_and_takes_by_turns():
    assert_village_agrees(village(spring=[-12, -12, 8, 8, 8]), Source("D", CONCEN, [2.0, 0.5], 3))


@pytest.mark.parametrize(
    "booster",
    [
        Source("A", MASS, [400.0, 0.0], 2),
        Source("A", FLOWPACED, [0.5, 0.0], 2),
        Source("A", SETPOINT, [1.5, 2.0], 2),
        Source("T", MASS, [100.0, 0.0], 2),
        Source("T", FLOWPACED, [0.5, 0.0], 2),
        Source("T", SETPOINT, [1.5, 2.0], 2),
    ],
    ids=[f"{kind} at a {node}" for node in ("junction", "tank") for kind in ("mass", "flow-paced", "set point")],
)
def test_boosters(booster):
    assert_village_agrees(village(), booster, nodes=["B", "C", "D"])


def test_pattern_start_shifts_demands_but_not_strengths():
    net = village()
    net.add("TIMES", "Pattern Start 2:00")
    assert_village_agrees(net)


def test_wall_decay_from_roughness():
    net = village()
    net.add("REACTIONS", "Roughness Correlation", -60)
    assert_village_agrees(net)
