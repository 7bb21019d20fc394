"""Tables with several analytes."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import TOWN

import csa
from csa._readings.reader import Options, as_readings
from epanetbtx import BTXWarning, Error, Network
from epanetbtx._internal import Feed, read_tags

pytestmark = pytest.mark.filterwarnings("error")

TAGS = {"A1": ("J10", "Chlorine"), "A2": ("J20", "chlorine"), "P1": ("J10", "pH"), "L1": ("T1", "level", "m")}
BY_ROW = "node,hours,parameter,value\nJ10,1,Chlorine,0.8\nJ10,1,pH,broken\nJ20,1,CHLORINE,0.1\n"
TABLES = [
    (BY_ROW, None),
    ("hours,analyte,J10,J20\n1,chlorine (mg/L),0.8,0.1\n1,pH,broken,7\n", None),
    ("node,hours,Chlorine (mg/L),pH,pH status\nJ10,1,0.8,n.d.,Bad\nJ20,1,0.1,broken,Good\n", None),
    ("hours,J10 chlorine,J10 pH,J20 Chlorine (mg/L)\n1,0.8,broken,0.1\n", None),
    ("hours,J10.Chlorine.PV,J10.pH,J20_chlorine_mg_l\n1,0.8,broken,0.1\n", None),
    ("hours,chlorine (J10),pH (J10),Chlorine J20\n1,0.8,broken,0.1\n", None),
    ("hours,A1,P1,L1,A2\n1,0.8,7,-9999,0.1\n", TAGS),
    ("hours,tag,value\n1,A1,0.8\n1,P1,broken\n1,L1,3\n1,A2,0.1\n", TAGS),
]
EXPECTED = csa.Readings(["J10", "J20"], at=1, detected=[False, True])


@pytest.fixture(scope="module")
def town():
    with Network(TOWN) as network:
        yield network


def read(text, network=None, **options):
    Path("r.csv").write_text(text, encoding="utf-8")
    return csa.read_readings("r.csv", network, **{"below": 0.2, "analyte": "chlorine"} | options)


@pytest.mark.parametrize(("text", "tags"), TABLES)
def test_files_feeds_and_workbooks(text, tags, town):
    assert read(text, town, tags=tags) == read(text, tags=tags) == EXPECTED
    feed = Feed("feed", Options(town, tags=tags, below=0.2, analyte="chlorine"), None)
    assert as_readings([each for byte in text.encode() for each in feed.take(bytes([byte]))]) == EXPECTED
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save("r.xlsx")
    assert csa.read_readings("r.xlsx", town, tags=tags, below=0.2, analyte="chlorine") == EXPECTED


@pytest.mark.parametrize("analyte", [None, "lead"])
@pytest.mark.parametrize(("text", "tags"), TABLES)
def test_the_error_lists_the_analytes(text, tags, analyte, town):
    with pytest.raises(Error, match=r'(?i)r.csv.*one of "chlorine[^"]*", "pH".* with --analyte'):
        read(text, town, tags=tags, analyte=analyte)


def test_the_contaminant_keeps_its_concentration_and_conductivity_has_none():
    text = "node,hours,arsenic,arsenic unit,EC,EC unit\nA,1,80,ug/L,900,uS/cm\n"
    assert read(text, analyte="arsenic", below=None, threshold="50 ug/L").concentrations.tolist() == [0.08]
    found = read("hours,C\n1,900\n", analyte=None, below=None, threshold=800, tags={"C": ("A", "conductivity")})
    assert found.detected.all()
    assert np.isnan(found.concentrations).all()


def test_words_in_brackets_tell_analytes_apart():
    text = "hours,A Chlorine (free),A Chlorine (total)\n1,0.1,0.9\n"
    assert read(text, analyte="chlorine (free)").detected.tolist() == [True]
    with pytest.raises(Error, match='no results for "chlorine"'):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("hours,J10 chlorine,J20 chlorine,J20 chlorine quality\n1,0.8,0,Bad\n", "marked as bad"),
        ("hours,J10 chlorine,J20 chlorine,J20 pH,J20 Quality\n1,0.8,0,7,Bad\n", "marked as bad"),
        ("node,hours,chlorine,chlorine status,pH\nJ10,1,0.8,,7\nJ20,1,0,Bad,7\n", "marked as bad"),
        ("hours,J10 chlorine,J20\n1,0.8,0\n", "1 result of no named analyte"),
        ("node,hours,test,value\nJ10,1,chlorine,0.8\nJ20,1,,0\n", "1 result of no named analyte"),
    ],
)
def test_what_is_left_out(text, warning, town):
    with pytest.warns(BTXWarning, match=warning):
        assert read(text, town) == EXPECTED[:1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hours,J10 chlorine,J999 chlorine\n1,1,1\n", 'no node "J999"'),
        ("hours,J10\n1,1\n", "names no analyte"),
        ("node,hours,value\nJ10,1,1\n", "names no analyte"),
        ("node,hours,chlorine (mg/L),chlorine (ppb)\nJ10,1,1,1\n", "may each hold the value"),
    ],
)
def test_refusals(text, cause, town):
    with pytest.raises(Error, match=cause):
        read(text, town)


@pytest.mark.parametrize("name", ["Cl₂", "\uff23\uff4c2 \uff08mg/L\uff09", "Cl<sub>2</sub>", "CL2_mg_l"])
def test_spellings_of_a_name(name):
    assert len(read(f"node,hours,parameter,value\nA,1,{name},1\nA,2,Cl2,1\n", analyte="cl2")) == 2


def test_a_column_of_analytes_can_be_named():
    assert read(BY_ROW.replace("parameter", "Stoff"), columns={"analyte": "Stoff"}) == EXPECTED


def test_tags_name_analytes_without_the_option_so_that_a_log_can_share_them():
    tags = read_tags(TAGS | {"X": ("J10", "concentration of geosmin"), "Y": ("J10", "benzene", "ug/L")})
    assert [tag.analyte for tag in tags] == ["Chlorine", "chlorine", "pH", "", "geosmin", "benzene"]


def test_a_live_feed_warns_of_an_analyte_that_does_not_come():
    feed = Feed("feed", Options(analyte="clorine", below=0.2), None)
    feed.take(BY_ROW.encode() + b"J10,2,pH,7\n" * 20)
    with pytest.warns(BTXWarning, match='So far, in feed: there are no results for "clorine"'):
        feed.warn_of_news()
    feed.warn_of_news()
