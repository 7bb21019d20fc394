"""Valve lists, and their segments against WNTR's."""

from pathlib import Path

import pandas as pd
import pytest
from support import public_network
from support.incidents import write_tree

import epanetbtx
from csa._response.layout import Layout, Segments


def layout_of(path):
    with epanetbtx.Network(path) as network:
        return Layout(network._model)


def groups(numbers):
    return {frozenset(key for key in numbers if numbers[key] == number) for number in set(numbers.values())}


@pytest.mark.parametrize(("placement", "count"), [("random", 40), ("random", 150), ("strategic", 1)])
def test_segments_are_those_of_wntr(placement, count):
    wntr = pytest.importorskip("wntr")
    model = wntr.network.WaterNetworkModel(str(path := public_network("Net3.inp")))
    layer = wntr.network.generate_valve_layer(model, placement, count, seed=1)
    layer.to_csv("valves.csv")
    of_nodes, of_links, _ = wntr.metrics.valve_segments(model.to_graph(), layer.copy())
    expected = {("node", name): at for name, at in of_nodes.items()} | {("link", x): at for x, at in of_links.items()}

    layout = layout_of(path)
    assert layout.valves("valves.csv") == layout.valves(layer)
    segments = Segments(layout, layout.valves(layer))
    names = [*(("node", name) for name in layout.nodes), *(("link", name) for name in layout.links)]
    assert groups(dict(zip(names, [*segments.of_nodes, *segments.of_links], strict=True))) == groups(expected)
    assert len(groups(expected)) > 10


def test_a_segment_is_shut_off_by_the_valves_at_its_edge():
    layout = layout_of(write_tree())
    segments = Segments(layout, layout.valves([("pB", "A"), ("pS1", "S1"), ("pE", "D")]))
    assert [layout.links[link] for link in segments.around([layout.nodes.index("C")])] == ["pB", "pS1"]


@pytest.mark.parametrize(
    "text",
    ["link,node\npB,A\npC,C\npB,A\n", "East zone\n\nValve;Node ID;Pipe ID;Pipe diameter\nV1;A;pB;200\nV2;C;pC;150\n"],
)
def test_a_list_is_read_by_its_headings(text):
    Path("valves.csv").write_text(text)
    layout = layout_of(write_tree())
    found = [(layout.links[link], layout.nodes[node]) for link, node in layout.valves("valves.csv")]
    assert found == [("pB", "A"), ("pC", "C")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("link,node\npB,A\npZ,A\n", 'line 3.*no link "pZ"'),
        ("link,node\npB,Z\n", 'line 2.*no node "Z"'),
        ("link,node\npB,S1\n", 'does not end at node "S1". Its ends are A and B'),
        ("link,node\npC,C\npB,\n", "line 3.*node is missing"),
        ("pB,A\n", "header link,node"),
        ("link,node\n", "no valves"),
    ],
)
def test_a_mistake_in_a_list_is_named(text, cause):
    Path("valves.csv").write_text(text)
    with pytest.raises(epanetbtx.Error, match=cause):
        layout_of(write_tree()).valves("valves.csv")


def test_a_dataframe_without_the_columns_is_refused():
    with pytest.raises(epanetbtx.Error, match="header link,node"):
        layout_of(write_tree()).valves(pd.DataFrame({"valve": ["pB"], "size": [200]}))
