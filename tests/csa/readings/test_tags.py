"""Readings under a historian's own names, in an export that holds hydraulics too."""

import argparse
from pathlib import Path

import pytest
from support import TOWN

import csa
from csa._commands import main
from csa._commands._reading_options import add_reading_options, readings_from
from csa._readings.reader import Options
from epanetbtx import Error, Network
from epanetbtx._internal import Feed, flags

pytestmark = pytest.mark.filterwarnings("error")

TAGS = "Tag name,Tag description,Node,Link,Quantity,Units\nAIT_1,East,J10,,concentration,ug/L\nAS_2,,j20,,detected,\n"
TAGS += "PUMP_STATUS,,,PU1,status,\nLT_1,,T1,,level,m\n"
WIDE = "hours,LT_1,AIT_1,PUMP_STATUS,AS_2\n1,-9999,20,Bad,0\n2,3.5,,Running,\n3,3.4,80,Stopped,1\n"
LONG = "hours,tag,value,unit\n1,LT_1,-9999,m\n1,AIT_1,20,\n1,AS_2,0,\n2,PUMP_STATUS,On,\n3,AIT_1,80,ug/L\n3,AS_2,1,\n"
EXPECTED = [("J10", 3600, False), ("J20", 3600, False), ("J10", 10800, True), ("J20", 10800, True)]


@pytest.fixture
def town():
    Path("tags.csv").write_text(TAGS)
    with Network(TOWN) as network:
        yield network


def read(text, network, tags="tags.csv"):
    Path("r.csv").write_text(text)
    return csa.read_readings("r.csv", network, tags=tags, threshold="50 ug/L")


@pytest.mark.parametrize("text", [WIDE, LONG])
def test_hydraulic_tags_are_passed_over(text, town):
    found = read(text, town)
    assert list(zip(found.nodes, found.seconds, found.detected, strict=True)) == EXPECTED
    assert found.concentrations[::2].tolist() == [0.02, 0.08]


@pytest.mark.parametrize("text", [WIDE, LONG])
def test_a_live_feed(text, town):
    feed = Feed("feed", Options(town, tags="tags.csv", threshold="50 ug/L"), None)
    found = [each for line in text.splitlines(keepends=True) for each in feed.take(line.encode())]
    assert [(each.node, each.seconds, each.value.detected) for each in found] == EXPECTED
    assert not str(feed.left_out)


def test_a_mapping_needs_no_network():
    assert list(read("hours,A,J20\n1,1,0\n", None, {"A": "J10"}).nodes) == ["J10", "J20"]


def test_refusals(town):
    with pytest.raises(Error, match='the tags, row 1: the model has no node "J999"'):
        read(WIDE, town, {"AIT_1": "J999"})
    with pytest.raises(Error, match=r"r.csv, line 2: .* mg/l here, and in ug/L in tags.csv, line 2"):
        read("hours,AIT_1 (mg/L)\n1,2\n", town)
    with pytest.raises(Error, match='no node "AIT_9"'):
        read("hours,AIT_1,AIT_9\n1,2,3\n", town)


def test_the_command(town, capsys):
    Path("r.csv").write_text(WIDE)
    assert main(["watch", str(TOWN), "r.csv", "--once", "--tags", "tags.csv", "--threshold", "50 ug/L"]) == 0
    assert "4 readings" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("heading", "more", "seconds"),
    [("hours", [], 120), ("hours", ["--measured", "log.csv"], 7200), ("time", ["--measured", "log.csv"], 120)],
)
def test_a_time_unit_for_the_log_does_not_change_readings_that_name_theirs(heading, more, seconds, town):
    flags.add_network(parser := argparse.ArgumentParser())
    add_reading_options(parser, nargs="+")
    Path("r.csv").write_text(f"{heading},J10\n2,1\n")
    options = parser.parse_args(["town.inp", "r.csv", "--time-unit", "minutes", *more])
    assert readings_from(options, town).seconds.tolist() == [seconds]
