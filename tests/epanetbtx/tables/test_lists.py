"""Lists of IDs and priors, and IDs in other code pages."""

from random import Random

import pytest
from support.tables import saved, star, with_warnings, workbook

import csa
from epanetbtx import BTXWarning, Error
from epanetbtx._tables.lists import read_ids, read_weights
from epanetbtx.optimise._samples import read_samples

pytestmark = pytest.mark.filterwarnings("error")

NUMBERED = [str(number) for number in range(1, 60)]


@pytest.mark.parametrize("seed", range(40))
def test_only_the_column_of_ids_is_read_wherever_it_stands(seed):
    random = Random(seed)
    headings = ["node", "weight", *random.sample(["priority", "name", "x", "y", "id", "sensor"], random.randrange(4))]
    random.shuffle(headings)
    records = [{name: random.choice(NUMBERED) for name in headings} | {"node": n} for n in random.sample(NUMBERED, 4)]
    rows = [*[["East zone"]] * (seed % 2), headings, *([record[name] for name in headings] for record in records)]
    mark = random.choice([",", ";", "\t", " ", None])
    path = saved("\n".join(map(mark.join, rows))) if mark else workbook(rows)
    assert read_ids(path, NUMBERED, "node") == [record["node"] for record in records]
    assert read_weights(path, NUMBERED) == {record["node"]: int(record["weight"]) for record in records}


@pytest.mark.parametrize("text", ["15,1\n35,2\n19,3", "15 10\n35 20", "15;1\n35;2\n19", "15,1,40,50\n35,2,41,51"])
def test_numbers_that_may_be_ids_or_a_column_need_a_header(text):
    with pytest.raises(Error, match=r"line 1: .*may be nodes, or another column.*header"):
        read_ids(saved(text), NUMBERED, "node")


@pytest.mark.parametrize(
    "text", ["11,12,13,14,15", "11 12 13 14\n15", "Node ID\n11 12 13 14 15", "Sensor list\n11;12;13;14;15;"]
)
def test_a_line_may_hold_several_ids(text):
    assert read_ids(saved(text), NUMBERED, "node") == ["11", "12", "13", "14", "15"]


def test_further_cells_without_a_header_are_counted_and_a_mistyped_id_is_refused():
    with pytest.warns(BTXWarning, match="2 rows cut to the first cell"):
        assert read_ids(saved("A,High St\nB,Mill Lane"), "ABC", "node") == ["A", "B"]
    with pytest.raises(Error, match='no node "c"'):
        read_ids(saved("A,B\nB,c"), "ABC", "node")


def test_a_list_of_links_is_not_read_from_its_nodes():
    assert read_ids(saved("node,pipe\n1,2\n3,4"), NUMBERED, "link") == ["2", "4"]


@pytest.mark.parametrize(
    "text", ["2,A\n0.5,B", "A,2,school\nB,0.5", "Site,Risk,Notes\n-,-,\nA,2,x\nB,0.5,", "node prior weight\nA 2\nB .5"]
)
def test_forms_of_priors(text):
    assert read_weights(saved(text), "AB") == {"A": 2, "B": 0.5}


@pytest.mark.parametrize("text", ["node,x,y\n1,2,3", "99,1\n35,2", "node,weight\n1,2,5", "node,weight,x\n1,,5"])
def test_priors_are_not_guessed(text):
    with pytest.raises(Error, match="line"):
        read_weights(saved(text), NUMBERED)


def test_totals_and_commented_priors_are_counted():
    priors, (said,) = with_warnings(read_weights, saved("A,2\n# 3 schools\n#B,1\nTotal,3"), ["A", "B", "3"])
    assert priors == {"A": 2}
    assert "1 row of data in a comment (line 3); 1 row of totals (line 4)" in said


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["节点甲", "节点乙", "水厂"]),
        ("shift_jis", ["配水池", "ポンプ", "節点２"]),
        ("cp1251", ["Узел", "Башня", "Щит"]),
        ("cp949", ["절점", "배수지"]),
        ("big5", ["節點", "水塔"]),
        ("cp1253", ["Κόμβος", "Δεξαμενή"]),
        ("cp1250", ["Łódź", "Plzeň"]),
    ],
)
def test_a_model_in_another_code_page_matches_tables_in_utf_8(encoding, names):
    with star(*names, encoding=encoding) as network:
        nodes = list(network.nodes[: len(names)])
        long = "node,hours,value\n" + "".join(f"{name},1,1\n" for name in names)
        assert list(csa.read_readings(saved(long), network).nodes) == nodes
        assert read_samples(saved(long), network, "mg/L").nodes.tolist() == list(range(len(names)))
        assert list(csa.read_readings(saved(f"hours,{','.join(names)}\n1{',1' * len(names)}"), network).nodes) == nodes
        assert read_ids(saved("\n".join(names)), network.nodes, "node") == nodes
        assert list(read_weights(saved(f"{names[1]},2"), network.nodes)) == nodes[1:2]
        with pytest.raises(Error, match="If the model is not in UTF-8, its encoding may be the cause"):
            read_ids(saved(names[0] * 2), network.nodes, "node")
