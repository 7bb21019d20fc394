"""EPANET's calibration files, and the files in seconds that look like them."""

from random import Random

import pytest
from support.tables import saved, star, triples, with_warnings

import csa
from csa._readings.reader import Options, as_readings
from epanetbtx import Error
from epanetbtx._tables.feed import Feed
from epanetbtx.optimise._samples import read_samples

pytestmark = pytest.mark.filterwarnings("error")

NODES = ["11", "20", "Tower"]


@pytest.fixture
def network():
    with star(*NODES, clock="6 am") as opened:
        yield opened


def written(random):
    """A file in the format of EPANET's manual, and its samples."""
    head = random.choice([";Location  Time  Value", ";Fluoride\n;Node   Hour\tMG/L", "; grab samples", ";ID\tTime\tCl"])
    lines, samples = [head], []
    for node in random.sample(NODES, 3):
        for count in range(random.randint(1, 3)):
            minutes, value = random.choice([660, 1200, 15 * random.randrange(1, 400)]), random.randint(1, 200) / 100
            time = random.choice([f"{minutes / 60:g}", f"{minutes // 60}:{minutes % 60:02d}"])
            name = "" if count and random.random() < 0.7 else node
            gap = random.choice([" ", "\t", "    ", " \t"])
            line = f"{name}{gap}{time}{gap}{value}{random.choice(['', '', ' ', ' ;checked twice', ';x'])}"
            lines += [line.lstrip() if random.random() < 0.2 else line, *random.choice([[], [], [""], [";South loop"]])]
            samples.append((node, 60 * minutes, value))
    return "\n".join(lines) + "\n", samples


def test_every_reader_takes_them(network):
    for seed in range(150):
        text, expected = written(Random(seed))
        for model in (network, None):
            assert triples(csa.read_readings(saved(text), model, threshold=0.05)) == expected, text
        samples = read_samples(saved(text), network, "mg/L")
        assert list(zip([network.nodes[at] for at in samples.nodes], *samples[1:], strict=True)) == expected, text
        feed = Feed("f", Options(network, threshold=0.05), None)
        found = [each for line in text.splitlines(keepends=True) for each in feed.take(line.encode())]
        assert triples(as_readings(found)) == expected, text


def test_a_field_study(shared):
    readings = csa.read_readings(shared / "reference/field-studies/Net2-FL.dat", threshold=0.5)
    assert (len(readings), set(readings.nodes)) == (78, {"11", "19", "25", "34"})
    assert triples(readings)[-1] == ("34", pytest.approx(53.37 * 3600), 0.47)


@pytest.mark.parametrize("head", ["", "; readings\n", ";node time value\n", "# 48 hours\n"])
def test_three_bare_columns_stay_in_seconds(head, network):
    readings, said = with_warnings(csa.read_readings, saved(f"{head}11 900 0\n20 1800\n20 2700 1\n"), network)
    assert readings.seconds.tolist() == [900, 2700]
    assert "1 row with a blank or missing result" in said[0]


@pytest.mark.parametrize(
    "text",
    [
        "11 6.5 1\n",
        ";x\n11 24 1\n11 264 1\n",
        ";x\n11 60 1\n11 120 1\n",
        "11 900 1\n   1800 1\n",
        ";in minutes\n11 5 1\n",
    ],
)
def test_a_unit_that_cannot_be_told_is_asked_for(text, network):
    with pytest.raises(Error, match="--time-unit"):
        csa.read_readings(saved(text), network)
    assert len(csa.read_readings(saved(text), network, time_unit="hours")) == text.count(" 1\n")


def test_rows_under_a_node_that_is_commented_out_go_to_no_other(network):
    with pytest.raises(Error, match="line 3: the node is missing"):
        csa.read_readings(saved("11 6.5 1\n;20 7.5 1\n   8.5 1\n"), network)


def test_a_pipe_that_goes_on_after_a_restart_is_still_in_hours(network):
    first = Feed("f", Options(network), None)
    first.take(b";Samples\n11 6.5 1\n")
    assert [each.seconds for each in Feed("f", Options(network), None, first.head).take(b"11 241 1\n")] == [241 * 3600]
