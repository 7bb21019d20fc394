"""Logs as control rooms export them. The factors are from the definitions of the units."""

import csv
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest
from support.logs import plant

from epanetbtx import BTXWarning, Error, Log, Project
from epanetbtx._logs.log import read_log

pytestmark = pytest.mark.filterwarnings("error")

START = datetime(2026, 3, 13)
EXPECTED = {"T1 level": [(0, 3.5), (3600, 3.25)], "PU1 status": [(0, 1), (3600, 0)]}
TAGS = "tag,element,quantity,unit\nLT_1,T1,level,cm\nXS_1,PU1,status,\nAIT_1,J1,concentration,ug/L\n"


def contents(log):
    return {each.name: list(zip(each.seconds.tolist(), each.values.tolist(), strict=True)) for each in log.series}


def read(source, *, units="LPS", start=START, on_bad_row=None, is_growing=False, **options):
    if isinstance(source, str | bytes):
        Path("log.csv").write_bytes(source.encode() if isinstance(source, str) else source)
        source = "log.csv"
    with Project(plant(units).write()) as project:
        return contents(read_log(Log(source, **options), project, start, on_bad_row, is_growing=is_growing))


@pytest.mark.parametrize(
    "text",
    [
        "seconds,T1 level,PU1 status\n0,3.5,1\n3600,3.25,0\n",
        "hours;L_T1;S_PU1\r\n1;3,25;Off\r\n0;3,5;Running\r\n",
        "Report\n\nTime\tT1.Level\tPU1.Status\n\tcm\t0/1\n13.03.26 00:00\t350\ttrue\n13.03.26 01:00\t325\tfalse\n",
        "Date,Time,level T1,status PU1\n13/03/2026,12:00 AM,3.5,open\n13/03/2026,1:00 AM,3.25,closed\nEnd\n",
        "DATETIME,L_T1,S_PU1\n13/03/26 00,3.5,2\n13/03/26 01,3.25,0\n",
        "time,T1 level,PU1 status\n0:00,3.5 m,1\n1:00,325 cm,0\n1:00,3.25,0\n2:00,,NA\n",
        "hours T1_level PU1_status\n0 3.5 1\n1 3.25 0\n",
        "hours,T1 level,PU1 status\n0,3.5,1\nhours,PU1 status,T1 level (mm)\n1,0,3250\n",
        "minutes,tag,value\n0,T1 level,3.5\n60,T1 level,3.25\n0,S_PU1,on\n60,S_PU1,off\n",
        "hours,element,quantity,value,unit\n0,T1,level,350,cm\n0,PU1,status,1,\n1,T1,Level,3.25,m\n1,PU1,status,0,\n",
        "id,hours,parameter,value\nT1,0,level,3.5\nT1,1,level,3.25\nPU1,0,status,1\nPU1,1,status,0\nJ1,0,concentration,1\n",
        "hours,asset,level,status\n0,T1,3.5,\n1,T1,3.25,\n0,PU1,,1\n1,PU1,,0\n",
        "hours,T1 level,T1 level Quality,PU1 status,Notes\n0,3.5,Good,1,\n1,3.25,Good,0,by hand\n",
    ],
)
def test_layouts(text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("heading", "cell", "name", "value"),
    [
        ("Tank T1 level (m)", 2, "T1 level", 2),
        ("t1_LEVEL_ft", 10, "T1 level", 3.048),
        ("T1Level [in]", 100, "T1 level", 2.54),
        ("T1.Level.PV", 2, "T1 level", 2),
        ("T1 level (%)", 40, "T1 level", 4),
        ("T1 level (mAOD)", 52, "T1 level", 2),
        ("T1 level \uff08cm\uff09", 200, "T1 level", 2),
        ("H_T1", 52, "T1 level", 2),
        ("T1 pressure (bar)", 0.5, "T1 level", 50_000 / 9806.65),
        ("T1 pressure", 3, "T1 level", 3),
        ("10 level", 2, "10 level", 2),
        ("10 flow", 2, "10 flow", 2),
        ("10 status", 1, "10 status", 1),
        ("Pump 10 speed (%)", 90, "10 speed", 0.9),
        ("PU1 setting", 0.9, "PU1 speed", 0.9),
        ("River level", 41, "River head", 41),
        ("River flow (m³/h)", 36, "River outflow", 10),
        ("T1 inflow", 7, "T1 outflow", -7),
        ("Q_P1 (MLD)", 8.64, "P1 flow", 100),
        ("PU1 flow rate in gpm", 100, "PU1 flow", 6.30902),
        ("flow_P1_cfs", 1, "P1 flow", 28.3168),
        ("P1 flow (litres per second)", 3, "P1 flow", 3),
        ("P1 flow (MGD)", 1, "P1 flow", 43.8126),
        ("D_J_4", 3, "J_4 demand", 3),
        ("P_J1 (psi)", 100, "J1 pressure", 70.31),
        ("J1 head (ft)", 100, "J1 head", 30.48),
        ("V1 setting (kPa)", 98.0665, "V1 setting", 10),
        ("V2 setting (l/min)", 120, "V2 setting", 2),
    ],
)
def test_names_and_units(heading, cell, name, value):
    assert read(f"hours,{heading}\n0,{cell}\n") == {name: [(0, pytest.approx(value, rel=1e-3))]}


def test_a_model_in_feet():
    found = read("hours,T1 level (m),10 pressure,P1 flow (L/s),J1 pressure (bar)\n0,3.048,4.335,1,1\n", units="GPM")
    assert [rows[0][1] for rows in found.values()] == pytest.approx([10, 10, 15.8503, 14.5038], rel=1e-3)


@pytest.mark.parametrize(
    ("heading", "cause"),
    [
        ("ATT_FLAG", "nothing of that name"),
        ("T9 level", "nothing of that name"),
        ("Station", "nothing of that name"),
        ("T1 flow", "inflow or its outflow"),
        ("J1 level", "a junction has no level"),
        ("PU1 speed (rpm)", "cannot be converted"),
        ("P1 flow (m)", "not a unit known"),
        ("10 level (fathoms)", "not a unit known"),
        ("10 level setpoint", "not a unit known"),
    ],
)
def test_a_column_that_cannot_be_used_is_named_and_not_read(heading, cause):
    with pytest.warns(BTXWarning, match=cause) as told:
        assert read(f"hours,T1 level,{heading},Weather\n0,3,any text,wet\n") == {"T1 level": [(0, 3)]}
    assert len(told) == 1
    assert f'"{heading}"' in str(told[0].message)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table"),
        ("hours,T1 level\n", "no table"),
        ("hours,A,B\n0,1,2\n", 'no level, .*"A", "B"'),
        ("hours,T1 level\n0,\n1,Bad\n", "no values"),
        ("hours,T1 level,T1 head\n0,1,51\n", "line 1: .* both give the level of T1"),
        ("hours,tag,value\n0,L_T1,1\n1,H_T1,51\n", "line 3: .* both give"),
        ("hours,T1 level\n0,1\n1,high\n", 'line 3: T1 level: "high" is not a number'),
        ("hours,PU1 status\n0,1\n1,auto\n", 'line 3: .*"auto" is not a status'),
        ("hours,T1 level\n0,1\nsoon,2\n", 'line 3: "soon" is not a time'),
        ("hours,T1 level\n0,1\n,2\n", "line 3: the time is missing"),
        ("hours,T1 level\n0,1\n1,2,5\n", "line 3: there are 3 cells"),
        ("hours,T1 level (m)\n0,1\n1,2 ft\n", "line 3: .* both m and ft"),
        ("date,minutes,T1 level\n2026-03-13,15,1\n", "no valid time of day"),
        ("time,T1 level\n0,1\n15,2\n", "--time-unit"),
        ("time,T1 level\n03/04/2026 00:00,1\n", "--date-order"),
        ("hours;P1 flow\n0;1,250\n", "--decimal"),
        ("time,T1 level,PU1 status\n2025-03-13 00:00,1,1\n", "ends before the run starts"),
        ("hours,tag,value,quality\n0,L_T1,1,0\n1,L_T1,2,1\n", "which of the codes"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(Error, match=f"log.csv.*{cause}"):
        read(text)


def test_bad_values_are_counted():
    text = "hours,tag,value,quality\n0,L_T1,1,192\n1,L_T1,junk,0\n2,L_T1,I/O Timeout,192\n3,L_T1,#REF!,192\n"
    with pytest.warns(BTXWarning, match="2 results marked as bad .the first at line 3"):
        assert read(text) == {"T1 level": [(0, 1)]}


def test_wrong_rows_can_be_passed_over():
    skipped = []
    assert read("hours,T1 level\n0,1\nx,2\n2,y\n3,4\n", on_bad_row=skipped.append) == {"T1 level": [(0, 1), (10800, 4)]}
    assert [failure.message[:15] for failure in skipped] == ["log.csv, line 3", "log.csv, line 4"]


def test_rows_before_the_start_still_tell_a_status():
    text = "time,T1 level,PU1 status\n2026-03-12 22:00,1,0\n2026-03-12 23:00,2,1\n2026-03-13 01:00,3,0\n"
    with pytest.warns(BTXWarning, match="2 rows before the start"):
        assert read(text) == {"T1 level": [(3600, 3)], "PU1 status": [(0, 1), (3600, 0)]}


def test_the_hour_that_the_clocks_repeat():
    rows = (f"2026-10-25 0{hour}:00,{level}" for level, hour in enumerate((1, 2, 2, 3)))
    text, start = "\n".join(["time,T1 level", *rows]), datetime(2026, 10, 25)
    with pytest.warns(BTXWarning, match="2 values at odds.*--timezone"):
        assert read(text, start=start) == {"T1 level": [(3600, 0), (3 * 3600, 3)]}
    for options in ({"start": start, "timezone": "Europe/Paris"}, {"start": start.replace(tzinfo=ZoneInfo("CET"))}):
        with pytest.warns(BTXWarning, match="2 rows in an hour that the clocks"):
            assert read(text, **options) == {"T1 level": [(3600, 0), (4 * 3600, 3)]}


def test_the_header_comes_before_the_time_unit():
    assert read("hours,T1 level\n2,1\n", time_unit="seconds") == read("time,T1 level\n120,1\n", time_unit="minutes")
    assert read("seconds,T1 level\n1773363600,1\n", time_unit="unix", timezone="UTC") == {"T1 level": [(3600, 1)]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_growing_file_never_gives_part_of_a_row(encoding):
    whole = "Export 2026-03-13\nhours,T1 level,PU1 status\nh,m,-\n0,3.5,1\n1,3.25,0\n".encode(encoding)
    for length in range(len(whole) + 1):
        found = read(whole[:length], is_growing=True)
        assert found in ({}, {name: rows[:1] for name, rows in EXPECTED.items()}, EXPECTED)
    assert found == EXPECTED


def test_data_frames():
    columns, hours = {"T1 level": [3.5, 3.25], "PU1 status": [True, False]}, pd.to_timedelta([0, 1], "h")
    wide = pd.DataFrame(columns | {"hours": [0, 1]})
    for frame in (
        wide,
        wide.set_index("hours"),
        wide.melt("hours", var_name="tag"),
        pd.DataFrame(columns, hours),
        pd.DataFrame(columns, START + hours),
        pd.DataFrame(columns, START + hours).set_axis(pd.MultiIndex.from_tuples(map(str.split, columns)), axis=1),
    ):
        assert read(frame) == EXPECTED
    with pytest.raises(Error, match="no column holds the times"):
        read(pd.DataFrame(columns))
    with pytest.raises(Error, match="a file or a DataFrame"):
        read(7)


def test_a_workbook():
    book = openpyxl.Workbook()
    for row in (["Time", "T1 level", "PU1 status"], [START, 350, "On"], [START + timedelta(hours=1), 325, 0]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = '0 "cm"'
    book.save("log.xlsx")
    assert read(Path("log.xlsx")) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "hours,LT_1,XS_1,AIT_1\n0,350,1,<5\n1,325,0,ND\n",
        "tag,hours,value\nlt_1,0,350\nLT_1,1,325\nAIT_1,0,ND\nXS_1.PV,0,1\nXS_1.PV,1,0\n",
    ],
)
def test_tags(text):
    Path("tags.csv").write_text(TAGS)
    mapping = {"LT_1": ("T1", "level", "cm"), "XS_1": ("PU1", "status"), "AIT_1": "J1"}
    for tags in ("tags.csv", pd.read_csv("tags.csv"), mapping):
        assert read(text.replace("lt_1", "LT_1"), tags=tags) == read(text, tags=tags) == EXPECTED


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,T9,level,m", 'no node or link "T9"'),
        ("X,T1,levle,m", '"levle" is not known'),
        ("X,T1,speed,", "a tank has no speed"),
        ("X,PU1,speed,Hz", "cannot be converted"),
        ("X,T1,,m", "has no quantity"),
        ("X,,level,m", "element is missing"),
        ("LT_1,10,level,m", "already has another meaning"),
    ],
)
def test_a_wrong_tag_is_named_by_its_line(row, cause):
    Path("tags.csv").write_text(f"{TAGS}{row}\n")
    with pytest.raises(Error, match=f"tags.csv, line 5: .*{cause}"):
        read("hours,LT_1\n0,350\n", tags="tags.csv")


def test_a_unit_that_contradicts_the_tag_is_refused():
    with pytest.raises(Error, match="in ft here, and in cm"):
        read("hours,LT_1 (ft)\n0,3\n", tags={"LT_1": ("T1", "level", "cm")})


@pytest.mark.parametrize("mark", ".,")
def test_whole_columns_read_as_single_numbers_do(mark):
    random = Random(1)
    cells = [f"{random.uniform(-2000, 2000):.{random.randrange(5)}{random.choice('fe')}}" for _ in range(300)]
    text = "\n".join(["hours;P1 flow", *(f"{at};{cell.replace('.', mark)}" for at, cell in enumerate(cells)), ""])
    expected = {"P1 flow": [(3600 * at, float(cell)) for at, cell in enumerate(cells)]}
    assert read(text) == read(f"{text}301;NA\n") == expected


def test_batadal_reads_as_it_is(shared):
    folder = shared / "reference" / "batadal"
    with Project(folder / "CTOWN.INP") as project, pytest.warns(BTXWarning, match="ATT_FLAG") as told:
        log = read_log(Log(folder / "scada.csv", date_order="day-first"), project, datetime(2014, 1, 6))
    header, *rows = csv.reader((folder / "scada.csv").read_text().splitlines())
    words = {"L": "level", "F": "flow", "S": "status", "P": "pressure"}
    assert len(told) == 1
    assert contents(log) == {
        f"{name[2:]} {words[name[0]]}": [(3600 * hour, float(row[at])) for hour, row in enumerate(rows)]
        for at, name in enumerate(header[1:-1], 1)
    }
