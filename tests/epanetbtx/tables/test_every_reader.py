"""Every kind of table, in the same saved forms."""

import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import Inp

import csa
from epanetbtx import BTXWarning, Error, Network
from epanetbtx._tables.lists import read_ids, read_weights
from epanetbtx.optimise import calibrate_decay
from epanetbtx.optimise._samples import read_samples
from epanetbtx.optimise._sizes import read_sizes

pytestmark = pytest.mark.filterwarnings("error")

NODES = ["007", "Café", "A\u2013B"]
RESULTS = [["node", "hours", "result"], ["007", 1.5, 0.25], ["Café", 30, 1200.5]]
EXPECTED = [("007", 5400, 0.25), ("Café", 108000, 1200.5)]


@pytest.fixture
def network():
    model = Inp(48)
    model.reservoir("R")
    for number, node in enumerate(NODES):
        model.junction(node, 1)
        model.pipe(f"P{number}", "R", node)
    with Network(model.write(), start="2026-03-13") as opened:
        yield opened


def saved(text, encoding="utf-8"):
    Path("table.csv").write_bytes(text.encode(encoding))
    return "table.csv"


def as_text(rows, delimiter=",", decimal=".", cell="{}", above="", end="\n"):
    lines = (delimiter.join(cell.format(str(each).replace(".", decimal)) for each in row) for row in rows)
    return above + end.join(lines) + end


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in [["East zone"], [], *rows]:
        book.active.append([None, *row])
    book.save("table.xlsx")
    return "table.xlsx"


FORMS = {
    "commas": lambda rows: saved(as_text(rows)),
    "semicolons and decimal commas": lambda rows: saved(as_text(rows, ";", ",", end="\r\n"), "cp1252"),
    "tabs in UTF-16": lambda rows: saved(as_text(rows, "\t"), "utf-16"),
    "bars": lambda rows: saved(as_text(rows, " | ")),
    "spaces": lambda rows: saved(as_text(rows, "   ", end="\r")),
    "quotes": lambda rows: saved(as_text(rows, ",", ",", '"{}"'), "utf-8-sig"),
    "titles": lambda rows: saved(as_text(rows, above="East zone, March\nIssued by the laboratory\n\n")),
    "comments": lambda rows: saved(as_text(rows, above="// raw\n", end="\n# checked, twice\n")),
    "empty rows": lambda rows: saved(as_text(rows, ";", end=";\n;;\n\n")),
    "workbook": as_workbook,
}


def samples(source, network, unit="mg/L", **options):
    found = read_samples(source, network, unit, **options)
    return list(zip([network.nodes[node] for node in found.nodes], found.times, found.concentrations, strict=True))


def measured(path, network, **options):
    found = csa.read_readings(path, network, threshold="0.05 mg/L", **options)
    return list(zip(found.nodes, found.seconds, found.concentrations, strict=True))


@pytest.mark.parametrize("save", FORMS.values(), ids=FORMS)
def test_every_reader_takes_every_form(save, network):
    assert measured(save(RESULTS), network) == samples(save(RESULTS), network) == EXPECTED
    sizes = read_sizes(save([["diameter", "cost"], [152.4, 1200.5], [100, 0.25]]), is_metric=True)
    assert (list(sizes.diameters), list(sizes.costs)) == ([100, 152.4], [0.25, 1200.5])
    weights = read_weights(save([["node", "weight"], ["007", 0.25], ["Café", 1200.5]]), NODES)
    assert weights == {"007": 0.25, "Café": 1200.5}
    assert read_ids(save([["Node"], *([node] for node in NODES)]), NODES, "node") == NODES


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hours,007,Café\n1.5,0.25,\n30,NA,1200.5\n", {}),
        ("node,1:30,30:00\n007,0.25,\nCafé,,1200.5\n", {}),
        ("007 5400 0.25\nCafé 108000 1200.5\n", {}),
        ("Chlorine by site and time\nseconds,007,Café\n5400,0.25,\n108000,,1200.5\n", {}),
        ("node,time,value\n,min,ug/L\n007,90,250\nCAFÉ,1800,1200500\nTotal,,\n", {}),
        ("All in ug/L\nKnoten;Datum;Uhrzeit;Wert\n007;13.03.2026;1:30;250\nCafé;14.03.2026;6:00;1200500\n", {}),
        ("node,hours,value\n007,1.5,0.25\nnode,minutes,value\nCafé,1800,1200.5\n", {}),
        ("Site,Hours,Result,Result unit,Quality\n007,1.5,250,ppb,Good\n007,2,9,ppb,Bad\nCafé,30,1200.5,ppm,\n", {}),
        ("node,seconds,detected,concentration,limit\n007,5400,0,0.25,0.5\nCafé,108000,1,1200.5,0.5\n", {}),
        (
            "Tap,t,Cl,pH\n007,90,0.25,7\nCafé,1800,1200.5,7\n",
            {"columns": {"node": "Tap", "value": "Cl"}, "time_unit": "minutes"},
        ),
    ],
)
def test_samples_come_in_any_layout_of_readings(text, options, network):
    warnings.filterwarnings("ignore", ".*1 result marked as bad")
    assert measured(saved(text), network, **options) == samples(saved(text), network, **options) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "node,time,chlorine,reading,sensor\n007,1.5,0.25,7,a\nCafé,30,1200.5,8,b\n",
        "#,Site no,Time (m),Free chlorine,LOD,LOQ\n#1,007,90,0.25,1,2\n#2,Café,30:00,1200.5,1,2\n",
    ],
)
def test_samples_know_headings_of_their_own(text, network):
    assert samples(saved(text), network) == EXPECTED


@pytest.mark.parametrize(
    "time", [1.5, "1:30", timedelta(hours=1.5), np.timedelta64(90, "m"), datetime(2026, 3, 13, 1, 30)], ids=repr
)
def test_samples_in_memory_keep_every_digit(time, network):
    rows = [("A\u2013B", time, 1 / 3), ("007", time, None)]
    frame = pd.DataFrame(rows, columns=["node", "time", "residual"])
    with pytest.warns(BTXWarning, match=r"1 row with a blank or missing result \(row 2\)"):
        assert samples(rows, network) == samples(frame, network) == [("A\u2013B", 5400, 1 / 3)]


def test_a_concentration_with_no_unit_is_in_the_models(network):
    path = saved("hours,007,Café (mg/L)\n1,250,0.5\n")
    assert samples(path, network, "ug/L") == [("007", 3600, 250), ("Café", 3600, 500)]


@pytest.mark.parametrize("cells", ["<0.05,,", "ND,,", ">2,,", "0.05 U,,", "0.05,<,", "0.05,U,", ",ND,", "0.05,,N"])
def test_a_bound_is_left_out_of_the_samples_with_a_warning(cells, network):
    path = saved(f"node,hours,result,qualifier,detected\n007,1.5,0.25,,Y\n007,2,{cells}\n007,3,{cells}\n")
    with pytest.warns(BTXWarning, match="line 3: .* leaves out 2 such results"):
        assert samples(path, network) == EXPECTED[:1]


def test_calibration_takes_the_options_of_readings(network):
    path = saved("node,time,value\n007,04/03/2026 10:00,0.5\n")
    with pytest.raises(Error, match="line 2: 514:00 is not within the run"):
        calibrate_decay(network, path, date_order="month-first")


@pytest.mark.parametrize("given", ["", ",", " , "])
def test_a_list_is_never_empty(given):
    with pytest.raises(Error, match="names no nodes"):
        read_ids(given, NODES, "node")


def test_a_mistyped_first_id_is_not_taken_for_a_title():
    with pytest.raises(Error, match='line 1: the model has no node "Cafe"'):
        read_ids(saved("Cafe\n007\n"), NODES, "node")


def test_a_weight_that_may_have_thousands_is_refused():
    with pytest.raises(Error, match=r'line 1: "1,250" may be 1.250 or 1250'):
        read_weights(saved("007;1,250\n"), NODES)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("Quality", "A", "B"), ("Qualifier", "X1", ""), ("Test", "DPD1", "DPD2"), ("Alarm,Flag", "0,0", "0,1")],
)
def test_a_doubt_about_a_further_column_of_samples_is_a_warning(network, heading, first, second):
    path = saved(f"node,time,chlorine,{heading}\n007,5,0.5,{first}\n007,6,0.4,{second}\n")
    with pytest.warns(BTXWarning, match="only the node, time, concentration and unit are read"):
        samples = read_samples(path, network, "mg/L")
    assert (samples.times.tolist(), samples.concentrations.tolist()) == ([18000, 21600], [0.5, 0.4])


def test_a_title_does_not_set_the_unit_of_samples(network):
    path = saved("Chlorine and THM (ug/L) survey\nnode,time,chlorine\n007,5,0.9\n")
    with pytest.warns(BTXWarning, match="ug/l in its title, but its samples are taken to be in the model's unit"):
        assert read_samples(path, network, "mg/L").concentrations.tolist() == [0.9]


def test_a_size_may_be_labelled_like_a_total_or_a_comment():
    sizes = read_sizes(saved("name,diameter,cost\nMin,100,60\n%b,150,70\nMax,400,90\n"), is_metric=True)
    assert (sizes.diameters.tolist(), sizes.costs.tolist()) == ([100, 150, 400], [60, 70, 90])


def test_stray_quotes_swallow_no_reading():
    path = saved('node,hours,value,notes\n15,1,0,"6 inch\n35,2,1,x\n35,3,0,5" main\n')
    with pytest.raises(Error, match="line 2"):
        csa.read_readings(path)
    path = saved('node,hours,value,notes\n15,1,0,"Flushed,\nfor 5 min, twice"\n35,2,1,x\n')
    assert csa.read_readings(path).detected.tolist() == [False, True]


def test_a_calibration_row_with_no_result_starts_its_node():
    model = Inp(48)
    model.reservoir("R")
    for node in ("15", "35"):
        model.junction(node, 1)
        model.pipe(f"P{node}", "R", node)
    path = saved(";c\n15\t1.5\t0.1\n\t2.5\t0.2\n35\t3\t\n\t4\t0.5\n")
    with Network(model.write()) as numbered, pytest.warns(BTXWarning, match="1 row with a blank"):
        found = csa.read_readings(path, numbered, threshold=0.05)
    assert (found.nodes, found.concentrations.tolist()) == (("15", "15", "35"), [0.1, 0.2, 0.5])


def test_a_calibration_file_that_speaks_of_days_asks_for_its_unit(network):
    with pytest.raises(Error, match="--time-unit"):
        csa.read_readings(saved(";times in days\n007 0.5 0.1\n    0.75 0.2\n"), network, threshold=0.05)


def test_a_unit_may_be_a_formats_currency():
    book = openpyxl.Workbook()
    for row in (["node", "hours", "result"], ["007", 1, 20]):
        book.active.append(row)
    book.active["C2"].number_format = "0 [$µg/L]"
    book.save("lab.xlsx")
    assert csa.read_readings("lab.xlsx", threshold="10 ug/L").concentrations.tolist() == [0.02]
