"""The forward engine against backtracking, closed forms and EPANET's forward run."""

import numpy as np
import pytest
from hypothesis import given, settings
from support import CONCEN, FLOWPACED, MASS, SETPOINT, Inp, Source, amended, forward_quality, public_network
from support.generated import HOURS, plans
from support.village import MIXING, village

from epanetbtx import InputError, LimitError, Network
from epanetbtx._base import lib
from epanetbtx._flows.model import Settings
from epanetbtx._flows.plumes import Injection
from epanetbtx._tracking.network import model_of

HOUR = 3600
PARTS = 60  # Backtracking samples an instant, so a cell's mean takes this many.


def solved(path):
    model = model_of(Network(path))
    model.solve()
    return model


def forward_matrix(model, source, kind, hours):
    """By node, hour of arrival and hour of injection."""
    more = {"kind": kind, "flags": lib.BTX_REACT, "tolerance": 1e-8}
    pulses = ([Injection(source, hour * HOUR, (hour + 1) * HOUR, 1)] for hour in range(hours))
    return np.stack([model.spread(pulse, range(hours), HOUR, **more) for pulse in pulses], axis=-1)


def backward_matrix(model, source, kind, hours):
    inputs = np.full(model.node_count, lib.BTX_NO_INPUT, np.int8)
    inputs[source] = kind
    nodes, parts = np.divmod(np.arange(model.node_count * hours * PARTS), hours * PARTS)
    times = (parts + 0.5) * HOUR / PARTS
    impacts, starts = model.impacts(nodes, times, Settings(HOUR, 1e-7, 0, inputs, lib.BTX_REACT), threads=1)
    matrix = np.zeros((model.node_count * hours, hours))
    rows = np.repeat(np.arange(len(nodes)) // PARTS, np.diff(starts))
    np.add.at(matrix, (rows, impacts["cell"]), impacts["value"] / PARTS)
    return matrix.reshape(-1, hours, hours)


def assert_transposed(net, source, kind, hours=30):
    model = solved(net.write())
    forward, backward = (
        each(model, model.node_index(source), kind, hours) for each in (forward_matrix, backward_matrix)
    )
    assert backward[model.node_index("T")].max() > 1e-3 * backward.max()
    for name, found, expected in zip(model.node_ids, forward, backward, strict=True):
        assert np.abs(found - expected).sum() <= 0.03 * expected.sum(), name
        assert found.sum() == pytest.approx(expected.sum(), rel=0.005), name


@pytest.mark.parametrize("mixing", MIXING)
@pytest.mark.parametrize(("source", "kind"), [("Supply", CONCEN), ("B", MASS), ("T", FLOWPACED)])
def test_the_coefficients_are_the_transpose_of_backtracking(mixing, source, kind):
    net = village(mixing)
    if source == "T":  # A second outlet, so that water passes through, and some of it comes back.
        net.junction("E", 3)
        net.pipe("TE", "T", "E", 5)
    assert_transposed(net, source, kind)


@pytest.mark.parametrize("mixing", MIXING)
def test_they_are_so_where_water_passes_through_a_tank_that_overflows(mixing):
    net = village(mixing, inflow=55, stored=250, overflow=True)
    net.junction("E", [3, 20])
    net.pipe("TE", "T", "E", 5)
    assert_transposed(net, "A", MASS)


@pytest.mark.filterwarnings("ignore::epanetbtx.BTXWarning")
@settings(max_examples=40)
@given(plans(rough=True))
def test_all_the_water_of_any_network_is_from_its_sources_or_was_there(plan):
    model = solved(plan.write())
    sources = [model.node_index(name) for name in [*plan.heads, *plan.demands]]
    found = model.spread([Injection(node, 0, np.inf, 1) for node in sources], range(HOURS * 360), 10, kind=CONCEN)
    cells = np.arange(100, HOURS * 360, 217)
    expected = [
        [model.track(node, 10 * cell + 5, Settings()).from_sources for cell in cells] for node in range(len(found))
    ]
    assert 0 <= found.min() <= found.max() < 1.001
    # A sample may sit on a front.
    assert np.percentile(np.abs(found[:, cells] - expected), 95) < 0.02


def assert_agrees_with_epanet(path, source, nodes, hours):
    """The logarithms are compared, as a detection limit may lie far under the peak."""
    times = np.arange(0.35, hours, 0.25)
    expected = forward_quality(path, [source], nodes, times, step=10, tolerance=1e-9).T
    model = solved(path)
    node, strengths = model.node_index(source.node), enumerate(source.strengths)
    pulses = [Injection(node, hour * HOUR, (hour + 1) * HOUR, strength) for hour, strength in strengths]
    table = model.spread(pulses, range(hours * 360), 10, kind=source.kind, flags=lib.BTX_REACT)
    found = table[[model.node_index(name) for name in nodes]][:, np.round(times * 360).astype(int) - 1]
    limit = 1e-6 * expected.max()
    for name, ours, theirs in zip(nodes, found, expected, strict=True):
        errors = np.abs(np.log((ours + limit) / (theirs + limit)))[np.maximum(ours, theirs) > limit]
        assert len(errors) > 3, name
        # The forward run smears the fronts that some samples sit on.
        assert np.percentile(errors, 70) < 0.03, name
        assert np.mean((ours > limit) == (theirs > limit)) > 0.95, name


@pytest.mark.parametrize("mixing", MIXING)
def test_a_pulse_through_a_tank_and_a_slow_branch_agrees_with_epanet(mixing):
    net = village(mixing)
    net.junction("Slow", [0.01, 0.03])
    net.pipe("Branch", "B", "Slow", 0.11, diameter=50)
    source = Source("A", MASS, [0, 900, 500, 900] + [0] * 44)
    assert_agrees_with_epanet(net.write(), source, ["B", "C", "D", "T", "Slow"], 48)


def test_net3_agrees_with_epanet():
    path = amended(public_network("Net3.inp"), times=["Duration 30"], options=["Quality Chemical mg/L"])
    source = Source("123", MASS, [0, 0, 1e4, 1e4, 1e4] + [0] * 30)
    assert_agrees_with_epanet(path, source, ["119", "15", "35", "211", "247", "1", "3"], 30)


def line(demand=10, hours=24):
    net = Inp(hours)
    net.reservoir("R")
    net.junction("A")
    net.junction("B", demand)
    net.pipe("RA", "R", "A", 5)
    net.pipe("AB", "A", "B", 20)
    return net


def test_a_steady_injection_gives_a_steady_plume_whatever_the_flow_does():
    model = solved(line([30, 1, 7, 0.2, 19]).write())
    found = model.spread([Injection(2, 0, np.inf, 3)], range(36, 288), 300, kind=CONCEN, tolerance=1e-3)
    assert found == pytest.approx(3, rel=1e-5)


def test_mass_is_diluted_delayed_and_decayed():
    model = solved(line().write())
    pulses = [Injection(0, HOUR, 5 * HOUR, 1000), Injection(0, 4 * HOUR, 4.5 * HOUR, 1000)]
    found = model.spread(pulses, range(4, 9), HOUR, decay=0.3 / HOUR)
    assert found[1] == pytest.approx(np.array([6, 6, 9, 0, 0]) * np.exp(-0.6), rel=1e-3, abs=1e-3)
    assert not found[2].any()


def test_a_set_point_replaces_what_arrives():
    model = solved(line().write())
    found = model.spread([Injection(2, 0, np.inf, 5), Injection(0, 0, np.inf, 2)], range(9, 10), HOUR, kind=SETPOINT)
    assert found.ravel() == pytest.approx([2, 2, 5])


def test_a_junction_without_flow_keeps_its_water_and_a_dead_end_gets_none():
    net = line([10] * 4 + [0] * 20)
    net.junction("Dead")
    net.pipe("Stub", "A", "Dead", 0.01)
    model = solved(net.write())
    found = model.spread([Injection(0, 0, 3 * HOUR, 1)], range(24), HOUR, kind=FLOWPACED, decay=0.1 / HOUR)
    assert found[1, 4:] == pytest.approx(np.exp(-0.1 * (np.arange(4, 24) - 1.5)), rel=2e-3)
    assert not found[model.node_index("Dead")].any()


@pytest.mark.parametrize("loop_volume", [3, 1e-4])
def test_water_that_a_pump_sends_round_a_loop_is_all_drawn_in_the_end(loop_volume):
    net = line()
    net.junction("C")
    net.add("PUMPS", "Pump A C HEAD Lift")
    net.add("CURVES", "Lift", 30, 5)
    net.pipe("Back", "C", "A", loop_volume)
    model = solved(net.write())
    found = model.spread([Injection(0, HOUR, 2 * HOUR, 1000)], range(24), HOUR)
    assert (found * model.consumption(range(24), HOUR)).sum() == pytest.approx(60_000, rel=1e-3)


def test_consumption_is_the_demand():
    model = solved(village(spring=[-2, 5]).write())
    litres = dict(zip(model.node_ids, model.consumption(range(3, 6), 1.5 * HOUR).tolist(), strict=True))
    assert litres["B"] == pytest.approx([6000, 45_000, 45_000], rel=1e-3)
    assert litres["D"] == pytest.approx([5000, 2500, 2500], rel=1e-3)
    assert litres["Supply"] == litres["T"] == [0, 0, 0]


def test_the_last_cell_may_pass_the_end_of_the_flows_and_no_other():
    model, steady = solved(line().write()), [Injection(0, 0, np.inf, 1000)]
    assert model.spread(steady, range(4, 5), 5 * HOUR)[1] == pytest.approx(6, rel=1e-3)
    with pytest.raises(InputError, match="hour 30 is not within"):
        model.spread(steady, range(6), 5 * HOUR)
    with pytest.raises(LimitError):
        model.spread(steady, range(10**12), 1)
