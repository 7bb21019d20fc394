"""What must hold on any network. The examples are seeded; EPANETBTX_EXAMPLES=2000 searches further."""

import os
from contextlib import closing

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import CONCEN, FLOWPACED, MASS, Source, forward_quality
from support.calls import qualities, start
from support.generated import FLOW_UNITS, HOURS, plans

import epanetbtx as btx
from csa._status.window import READING, Window
from epanetbtx._epanet import BaseProject
from epanetbtx._flows.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::epanetbtx.BTXWarning")

seeded = settings(
    max_examples=int(os.environ.get("EPANETBTX_EXAMPLES", 30)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

# Never on the hour, where flows and strengths jump.
SAMPLE_HOURS = np.arange(1.35, HOURS, 0.7)
strength_patterns = st.lists(st.sampled_from([1.0, 0.0, 0.3, 0.8]), min_size=1, max_size=4)


@st.composite
def dosed(draw, *, rough=False):
    """A network with a source at each reservoir, and boosters at some junctions and tanks."""
    plan = draw(plans(rough=rough))
    sources = [Source(name, CONCEN, draw(strength_patterns)) for name in plan.heads]
    for name in draw(
        st.lists(st.sampled_from([n for n in plan.nodes if n not in plan.heads]), max_size=2, unique=True)
    ):
        kind = draw(st.sampled_from([FLOWPACED, MASS]))
        sources.append(Source(name, kind, np.multiply(draw(strength_patterns), 20 if kind == MASS else 1)))
    return plan, sources


def concentrations(plan, sources, **form):
    start(plan.write(**form), *sources)
    return qualities([node for node in plan.nodes if node not in plan.heads], SAMPLE_HOURS)


def usual_error(found, expected):
    """Leaves out the worst tenth, as a sample on a front may fall on either side of it."""
    return np.quantile(np.abs(found - expected), 0.9) / max(np.abs(expected).max(), 1)


@seeded
@given(
    plans(rough=True),
    st.floats(0, HOURS),
    st.sampled_from([None, 0.01, 1, 3.3]),
    st.sampled_from([1e-6, 1e-9, 0.01, 0.5]),
)
def test_the_water_sums_to_one(plan, hour, horizon, threshold):
    with btx.Network(plan.write()) as network:
        for node in plan.nodes:
            trace = network.trace(node, hour, horizon=horizon, threshold=threshold)
            parts = [*trace.shares.values(), trace.initial, trace.beyond_horizon, trace.dropped]
            assert min(parts) >= 0
            assert sum(parts) == pytest.approx(1, abs=1e-6)
            assert trace.dropped < 1000 * threshold
            assert horizon or not trace.beyond_horizon
            assert all(0 <= source.travel_hours <= min(hour, horizon or hour) + 1e-6 for source in trace.sources)


@seeded
@given(dosed(rough=True), st.lists(st.floats(0, 50), min_size=4, max_size=4))
def test_results_are_linear_in_the_sources(case, factors):
    """Each source is also the only input in its own run, so that no input can change another's impacts."""
    plan, sources = case
    scaled = [s._replace(strengths=np.multiply(s.strengths, k)) for s, k in zip(sources, factors, strict=False)]
    alone = sum(k * concentrations(plan, [source]) for source, k in zip(sources, factors, strict=False))
    assert concentrations(plan, scaled) == pytest.approx(alone, rel=1e-4, abs=1e-6)


@seeded
@given(dosed(), st.sampled_from([units for units in FLOW_UNITS if units != "CMH"]))
def test_results_are_the_same_in_any_units(case, units):
    assert usual_error(concentrations(*case, units=units), concentrations(*case)) < 1e-3


@seeded
@given(dosed(), st.integers(0, 1000))
def test_results_are_the_same_in_any_order(case, order):
    assert usual_error(concentrations(*case, order=order), concentrations(*case)) < 1e-3


@seeded
@given(dosed())
def test_results_equal_the_forward_run(case):
    plan, sources = case
    nodes = [node for node in plan.nodes if node not in plan.heads]
    expected = forward_quality(plan.write(), sources, nodes, SAMPLE_HOURS, step=10, tolerance=1e-5)
    assert usual_error(concentrations(plan, sources), expected) < 5e-3


def window_after(model, batches, frame, threads):
    status = Window(model, 1800, frame, threads=threads)
    for batch in batches:
        status.add(batch)
    cells, first = status.window()
    return cells.tolist(), first


@seeded
@given(plans(rough=True), st.sampled_from([3, 8, 48]), st.data())
def test_status_does_not_depend_on_the_order_of_readings(plan, frame, data):
    reading = st.tuples(
        st.integers(1, HOURS * 4).map(lambda n: 900 * n), st.integers(0, len(plan.nodes) - 1), st.booleans()
    )
    readings = data.draw(st.lists(reading, min_size=2, max_size=25))
    repeated = readings + data.draw(st.lists(st.sampled_from(readings), max_size=3))
    shuffled = np.array(data.draw(st.permutations(repeated)), READING)
    with closing(Model(BaseProject(plan.write()))) as model:
        model.solve()
        in_order = window_after(model, [np.array(sorted(readings), READING)], frame, 1)
        assert window_after(model, [shuffled], frame, 3) == in_order
        assert window_after(model, np.array_split(shuffled, len(shuffled)), frame, 1) == in_order
