"""Tables of readings as people have them."""

import io
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from random import Random

import numpy as np
import openpyxl
import pytest
from support import Inp

import csa
from epanetbtx import Error, Network

pytestmark = pytest.mark.filterwarnings("ignore:.*Left out of")

EXPECTED = [("007", 1800, False), ("1E5", 1800, True), ("007", 131400, True)]
START = {"start": "2026-03-13"}
FUZZ = 500


def read(text, network=None, saved_as="utf-8", **options):
    Path("r.csv").write_bytes(text.encode(saved_as))
    return csa.read_readings("r.csv", network, **options)


def rows(readings):
    return list(zip(readings.nodes, readings.seconds.tolist(), readings.detected.tolist(), strict=True))


def long(header="node,seconds,detected", times=("1800", "131400"), values=("0", "1"), mark=","):
    body = [("007", times[0], values[0]), ("1E5", times[0], values[1]), ("007", times[1], values[1])]
    return "\n".join([header, *map(mark.join, body), ""])


def network(*nodes, clock="12 am", **options):
    model = Inp(48)
    model.reservoir("R")
    for node in nodes:
        model.junction(node, 1)
        model.pipe(f"P{node}", "R", node)
    model.add("TIMES", "Start ClockTime", clock)
    return Network(model.write(), **options)


@pytest.mark.parametrize(
    "text",
    [
        long(),
        long("", mark=" "),
        long("# Node_name\t time \t Cij\n\n", mark=" "),
        long("# node hours flag", ("0.5", "36.5"), mark=" "),
        long("Readings of March", mark="  "),
        long("NODE ID;Time (h);Result", ("0,5", "36,5"), ("Negative", "POSITIVE"), ";"),
        long("sep=;\nKnoten;Zeit [min];Wert", ("30", "2190"), ("FALSCH", "WAHR"), ";"),
        long("sensor\ttime_s\tflag", values=("no", "yes"), mark="\t"),
        long("site | elapsed | status", ("0:30", "36:30:00"), ("-", "+"), " | "),
        long("node time (h) detected", ("0.5", "36.5"), ("not detected", "detected"), " "),
        long("node,time,value", ("30min", "1 day, 12:30:00".join('""')), ("false", "true")),
        long("node,time,value\n,[h],", ("0.5", "36.5"), ("0.0", "1.0")),
        long("node;seconds;detected", ("1.800,0", "131.400"), mark=";"),
        long("node;seconds;detected", ("1 800", "131\u00a0400"), mark=";"),
        long("Plant 7, March,\nDate,2026-03-01,\n,,\n# raw\nnode,seconds,detected\n,,\n") + "\nEnd of report\n",
        long(values=("0  # flushed", "1")) + "J9,900,\nJ9,1800,N/A\nJ9,2700\n",
        long() + "Total,135000,2\n",
        long().replace("007", '="007"'),
        ',node,seconds,detected,Notes\n0,007,1800,False,"two\nlines, here"\n1,1E5,1800,True,\n2,007,131400,True,\n',
        "node,seconds,detected\n007,1800,0\nnode,seconds,detected\n1E5,1800,1\ndetected,hours,node\n1,36.5,007\n",
        "Hours,007,1E5\n0.5,0,1\n36.5,1,\n",
        "hours  007  1E5\n-----  ---  ---\n0.5  0  1\n36.5  1  NA\n",
        "# seconds,007,1E5\n1800,0,1\n131400,1,nan\n",
        "time 007 1E5\n0:30 ND pos\n36:30 pos NA\n",
        ",007,1E5,Comment\n0:30,0,1,ok\n36:30,1,,\n",
        "node,0:30\n007,0\n1E5,1\nnode,36:30\n007,1\n",
    ],
)
def test_layouts(text):
    assert rows(read(text)) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, ending):
    text = long().replace("1E5", "Château").replace("\n", ending)
    assert read(text, saved_as=encoding).nodes == ("007", "Château", "007")


def test_another_code_page_can_be_named():
    assert read(long().replace("1E5", "Łódź"), saved_as="cp1250", encoding="cp1250").nodes[1] == "Łódź"
    network("Lodz").close()
    for model_encoding in ("utf-8", "cp1250"):
        Path("lodz.inp").write_bytes(Path("net.inp").read_text().replace("Lodz", "Łódź").encode(model_encoding))
        with Network("lodz.inp") as net:
            assert read("hours,Łódź\n1,1\n", net, saved_as="cp1250", encoding="cp1250").nodes == (net.nodes[0],)


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (("2026-03-13 00:30", "2026-03-14T12:30:00.000"), START),
        (("2026/3/13 0:30", "20260314T123000"), START),
        (("13/03/2026 00:30", "14/03/26 12:30"), START),
        (("3/13/2026 12:30 AM", "3/14/2026 12:30:00 p.m."), START),
        (("13.03.2026 00:30", "Sat 14-Mar-2026 12:30"), START),
        (("March 13, 2026 12:30am", "14 March 2026 at 12:30"), START),
        (("01/02/2026 00:30", "02/02/2026 12:30"), {"start": "2026-02-01", "date_order": "day-first"}),
        (("01/02/2026 00:30", "01/03/2026 12:30"), {"start": "2026-01-02", "date_order": "month-first"}),
        (("2026-03-12T23:30Z", "2026-03-14 06:30 -0500"), {"start": "2026-03-13T00:00+01:00"}),
        (("2026-03-12 23:30", "2026-03-14 11:30"), {"start": "2026-03-13T00:00+01:00", "timezone": "UTC"}),
        (("2026-03-28 00:30", "2026-03-29 13:30"), {"start": "2026-03-28", "timezone": "Europe/Paris"}),
        (("2026-03-07 00:30 CST", "2026-03-08 13:30 CDT"), {"start": "2026-03-07", "timezone": "America/Chicago"}),
        (("1000001800", "1000131400"), {"start": "2001-09-09T01:46:40Z", "time_unit": "unix"}),
        (("46094,020833", "46095,520833"), {**START, "time_unit": "excel"}),
        (("30", "2190"), {"time_unit": "minutes"}),
    ],
)
def test_times(times, options):
    assert rows(read(long("node;time;value", times, mark=";"), **options)) == EXPECTED


def test_dates_in_two_columns_or_between_spaces_or_with_a_zone_in_the_header():
    assert rows(read(long("node,date,time,value", ("2026-03-13,0:30", "2026-03-14,12:30")), **START)) == EXPECTED
    times = ("2026-03-13 00:30", "2026-03-14 12:30")
    assert rows(read(long("node time value", times, mark=" "), **START)) == EXPECTED
    assert rows(read(long("node,Time (UTC),value", times), start="2026-03-13T01:00+01:00")) == EXPECTED


def test_the_network_gives_the_start_and_the_spelling_of_ids():
    with network("Tap", "T", clock="6 am", start="2026-03-13") as net:
        assert rows(read("Horodatage,TAP,T\n2026-03-13 06:30,1,0\n", net)) == [("Tap", 1800, True), ("T", 1800, False)]
        with pytest.raises(Error, match=r'line 2: the model has no node "pH".*--columns ignore=pH'):
            read("hours,Tap,pH\n1,0,1\n", net)
        assert rows(read("hours,Tap,pH\n1,0,7.2\n", net, columns={"ignore": "ph"})) == [("Tap", 3600, False)]
        with pytest.raises(Error, match=r"may be a time of day, and the run starts at 6:00.*--time-unit clock"):
            read("time,Tap\n7:00,1\n", net)
        assert read("time,Tap\n7:00,1\n", net, time_unit="hours").seconds.tolist() == [25200]
        text = "time,Tap\n7:00,1\n23:00,1\n5:00,1\n7:00,1\n"
        assert (read(text, net, time_unit="clock").seconds / 3600).tolist() == [1, 17, 23, 25]
        assert read("time,Tap\n1:30 PM,1\n", net).seconds.tolist() == [27000]


def test_concentrations_keep_their_values_and_limits():
    text = "hours;A;B;C;D;E;F;G\n1;0,2;0,01;<0,08;ND;;0,05;>2\n"
    readings = read(text, threshold=0.05)
    assert readings.nodes == tuple("ABCDFG")
    assert readings.detected.tolist() == [True, False, False, False, True, True]
    np.testing.assert_array_equal(readings.concentrations, [0.2, 0.01, np.nan, np.nan, 0.05, np.nan])
    np.testing.assert_array_equal(readings.limits, [0.05, 0.05, 0.08, 0.05, 0.05, 0.05])


def test_a_laboratory_sheet():
    text = (
        "Sample ID,Location,Hours,Analyte,Qualifier,Result,Units,Detection Limit\n"
        "S1,A,1,Arsenic,<,5,µg/L,5\nS2,B,2,Arsenic,,50,µg/L,5\nS3,C,3,Arsenic,,4,ug/l,5\n"
    )
    readings = read(text)
    assert rows(readings) == [("A", 3600, False), ("B", 7200, True), ("C", 10800, False)]
    np.testing.assert_array_equal(readings.concentrations, [np.nan, 0.05, 0.004])
    assert read(text, threshold="3 ug/L").detected.tolist() == [False, True, True]
    with pytest.raises(Error, match='both "Arsenic" and "pH"'):
        read(text + "S4,C,3,pH,,7.4,,\n")


@pytest.mark.parametrize(
    "text",
    [
        *(f"node,hours,{name}\nA,1,2\n" for name in ("conc_ug_L", "Result (µg l-1)", "Result [mcg/L]", "As (?g/L)")),
        *(f"node,hours,value,unit\nA,1,2,{unit}\n" for unit in ("ng/mL", "mg/m³", "micrograms per litre", "Âµg/L")),
        "node,hours,value,UoM\nA,1,2,ug/L\n",
        "node,hours,value,Measured as\nA,1,2,ug/L\n",
        "All results in ug/L\nnode,hours,value\nA,1,2\n",
        "Action level 10 ug/L\nnode,hours,value\nA,1,0.002\n",
        "hours,A.PV,B (mg/L)\n1,2 ug/L,\n",
    ],
)
def test_a_unit_counts_wherever_it_stands_and_however_it_is_spelt(text):
    readings = read(text, threshold="0.05 mg/L")
    assert (rows(readings), readings.concentrations.tolist()) == ([("A", 3600, False)], [0.002])


def test_a_limit_has_its_own_unit_and_a_count_is_not_a_concentration():
    assert read("node,hours,Result (mg/L),LOD (ug/L)\nA,1,0.2,5\n").limits.tolist() == [0.005]
    counts = read("node,hours,Result (CFU/100mL)\nA,1,12\nA,2,0\n", threshold=1)
    assert (counts.detected.tolist(), np.isnan(counts.concentrations).all()) == ([True, False], True)


@pytest.mark.parametrize(
    ("name", "below", "above"),
    [
        *((name, "<", "") for name in ("Remark", "Operator", "", "Prefix")),
        *((name, "U", "J") for name in ("Lab Qualifier", "Qual", "Flag", "Validator qualifiers")),
        ("Detect Flag", "N", "Y"),
    ],
)
def test_a_limit_that_is_written_as_a_result_is_not_a_positive(name, below, above):
    readings = read(f"node,hours,{name},result\nA,1,{below},0.5\nB,1,{above},0.7\n", threshold=0.05)
    assert (readings.detected.tolist(), readings.limits.tolist()) == ([False, True], [0.5, 0.05])


def test_bounds_within_a_cell_and_notes_that_are_not_bounds():
    assert read("hours,A,B,C\n1,0.5 U,ND (0.5),0.5 J\n", threshold=0.05).detected.tolist() == [False, False, True]
    assert read("node,hours,value,By,Town,Alarm\nA,1,1,ND,Bad Ems,no\n", threshold=0.05).detected.tolist() == [True]
    book = openpyxl.load_workbook(workbook(Data=[["hours", "A"], [1, 0.5]]))
    book["Data"]["B2"].number_format = '"<"0.0'
    book.save("r.xlsx")
    assert rows(csa.read_readings("r.xlsx", threshold=0.05)) == [("A", 3600, False)]


@pytest.mark.parametrize(
    ("name", "bad", "good"),
    [("Quality", "Bad", "Good"), ("Quality", "0", "192"), ("Status", "Comm Fail", "OK"), ("Qualifier", "R", "")],
)
def test_a_reading_that_is_marked_as_bad_is_missing(name, bad, good):
    text = f"TagName,Hours,Value,{name}\nA,1,0,{bad}\nA,2,0,{good}\nA,3,I/O Timeout,{good}\n"
    assert rows(read(text)) == [("A", 7200, False)]
    assert len(read(text, columns={"ignore": name})) == 2


@pytest.mark.parametrize(
    "text",
    [
        "hours,A.Value,A.Quality,B,B Status\n1,0,Bad,0,Good\n2,1,Good,0,Offline\n",
        "hours,Data Quality,A,B\n0.5,Bad,0,0\n1,Good,,0\n2,Good,1,\n",
        "hours,A,Quality,B,Quality\n1,0,0,0,192\n2,1,192,0,24\n",
        "node,hours,value,unit,valid\nA,1,0,bool,0\nB,1,0,bool,1\nA,2,1,bool,1\n",
        "node,hours,value,Sample type\nA,1,0,Field blank\nB,1,0,Grab\nA,2,1,Grab\nB,2,1,Matrix spike\n",
    ],
)
def test_only_good_readings_of_the_networks_water_count(text):
    assert rows(read(text)) == [("B", 3600, False), ("A", 7200, True)]


def test_a_bare_date_is_midnight_only_in_a_series_that_runs_through_it():
    assert read("time,A\n2026-03-13 23:45,0\n2026-03-14,1\n", **START).seconds.tolist() == [85500, 86400]
    with pytest.raises(Error, match=r"line 3: .* has no time of day"):
        read("time,A\n2026-03-13 14:20,0\n2026-03-14,1\n", **START)


def test_a_lone_column_of_results_is_not_passed_over_for_a_status():
    assert rows(read("node,hours,Arsenic,Quality\nA,1,0.3,0\n", threshold=0.05)) == [("A", 3600, True)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date Sampled,Time Sampled,Date Received", "03/14/2026,14:30,03/15/2026"),
        ("Date/Time Collected", "2026-03-14 2:30 PM"),
        ("Date,Time,AM/PM", "2026-03-14,2:30,PM"),
        ("Datum,Uhrzeit", "14.03.2026,14:30 Uhr"),
        ("Date,Time", "2026-03-14,1899-12-30 14:30:00"),
        ("Timestamp,TZ", "2026-03-14 13:30,UTC"),
    ],
)
def test_times_in_a_laboratorys_columns(header, cells):
    text = f"Site,{header},Result\nA,{cells},1\n"
    assert rows(read(text, timezone="Europe/Paris", **START)) == [("A", 38.5 * 3600, True)]


def test_a_threshold_leaves_flags_alone_and_columns_can_be_named():
    assert rows(read(long(), threshold=5)) == EXPECTED
    assert rows(read(long("Tap,Age,As"), columns={"node": "Tap", "time": "age"}, time_unit="seconds")) == EXPECTED
    assert read("hours;A\n1;1,250\n", threshold=1, decimal="comma").concentrations.tolist() == [1.25]
    assert read("hours;A\n1;1,250\n", threshold=1, decimal="point").concentrations.tolist() == [1250]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (long("node,time,value"), {}, "line 2: the time 1800 may be in seconds, minutes or hours.*--time-unit"),
        ("A 33 1\n", {}, "line 1: the time 33 may be.*--time-unit"),
        ("hours,A\n1,0\n2,0.3\n", {}, 'line 3: "0.3" is a concentration.*--threshold'),
        ("hours,A (ug/L)\n1,30\n", {"threshold": 5}, 'threshold has no unit.*"5 ug/l"'),
        ("hours;A\n1;1,250\n", {"threshold": 1}, '"1,250" may be 1.250 or 1250.*--decimal'),
        ("seconds,A\n1.800,1\n", {}, "--decimal"),
        ("time,A\n01/02/2026 10:00,1\n", START, "day or the month first.*--date-order"),
        ("time,A\n13/03/2026 10:00,1\n03/14/2026 10:00,1\n", START, "has the day first, and"),
        ("time,A\n2026-03-13 10:00,1\n", {}, "--start"),
        ("time,A\n2026-03-13 10:00Z,1\n", START, "the start of the run has none.*--timezone"),
        ("time,A\n2026-03-13 10:00 IST,1\n", START, "several meanings.*--timezone"),
        ("time,A\n2026-10-25 02:30,1\n", {**START, "timezone": "Europe/Paris"}, "repeated as the clocks change"),
        ("time,A\n2026-03-12 10:00,1\n", START, "before the start of the run"),
        ("time,A\n2026-02-30 10:00,1\n", START, "no such date"),
        ("date,A\n2026-03-14,1\n", START, "no time of day"),
        ("time,A\n23:45,0\n0:00,1\n", {}, "may be past midnight.*--time-unit clock"),
        ("node,time,value\nA,23:45,0\nB,0:00,1\n", {"time_unit": "clock"}, "Add a column of dates"),
        ("seconds,A\n1773360000,1\n", {}, "--time-unit unix"),
        ("node,hours,pH,As\nA,1,7,0\n", {}, 'the results may be in "pH" and "As".*--columns'),
        ("node,hours,As,Status\nA,1,7,0\n", {"threshold": 1}, 'the results may be in "As" and "Status"'),
        ("node,hours,As,Flag\nA,1,7,0\n", {"threshold": 1}, 'the results may be in "Flag" and "As"'),
        ("node,hours,value,quality\nA,1,0,0\nA,2,0,1\n", {}, "which of the codes 0, 1.*ignore=quality"),
        ("node,hours,value,unit\nA,1,2,umol/L\n", {"threshold": "1 mg/L"}, "cannot be converted"),
        ("node,hours,value,unit\nA,1,2,mg/L\nA,1,7,pH\n", {"threshold": 1}, "both mg/l and ph"),
        ("node,hours,Test,value\nA,1,As,0\nA,1,pH,1\n", {}, 'both "As" and "pH"'),
        ("node,Day no,time,value\nA,2,10:30,1\n", {}, "may be the day of 10:30.*'ignore=Day no'"),
        ("node,Drawn,time,value\nA,2026-03-14,10:30,1\n", {}, "--columns date=Drawn"),
        ("Time (min),A\n12:30,1\n", {}, "may be minutes and seconds"),
        ("Time (EST),A\n2026-03-14 10:30,1\n", {**START, "timezone": "UTC"}, 'the time zone "EST"'),
        (long("Tap,hours,value"), {}, "no column is known to hold the node.*--columns"),
        (long("a,b,c"), {}, "the columns a, b, c are not known.*--columns"),
        (long() + "A,900,0,5\n", {}, "line 5: there are 4 cells, but 3 columns"),
        (long() + "A;900;1\n", {}, "line 5: .* is not divided"),
        (long() + "A,900,maybe\n", {}, 'line 5: "maybe" is not a result'),
        (long() + 'A,"900,1\nB,900,1\nC,"900,1\n', {}, "line 5: .* is not divided"),
        (long() + ",900,1\n", {}, "line 5: the node is missing"),
        (long() + "A,,1\n", {}, "line 5: the time is missing"),
        (long(times=("soon", "900")), {}, 'line 2: "soon" is not a time'),
        ("A 9OO 1\nA 1800 0\n", {}, 'line 1: "9OO" is not a time'),
        ("hours A B\n1 0 0\n2 1\n", {}, "line 3: a value is missing"),
        ("hours,A,,B\n1,0,1,0\n", {}, "a column with no name"),
        ("hours,A\n1,-999\n", {"threshold": 1}, "leave it blank"),
        ("hours,A\n1,>1\n", {"threshold": 2}, "under or over the threshold"),
        ("hours,A\n1,\n", {}, "all its results are blank"),
        ("", {}, "has no readings"),
        ("PK\x03\x04 cut short", {}, "not an .xlsx workbook"),
        (long(), {"time_unit": "weeks"}, "time_unit must be one of"),
        (long(), {"threshold": -1}, "threshold must be 0 or more"),
        (long(), {"timezone": "Mars/Base"}, "not a time zone"),
        (long(), {"encoding": "rot13"}, "not an encoding"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cause(text, options, message):
    with pytest.raises(Error, match=message):
        read(text, **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
        for row in sheet.iter_rows():
            for cell in row:
                cell.number_format = "000" if cell.value == 7 else cell.number_format
    book.save(content := io.BytesIO())
    Path("r.xlsx").write_bytes(content.getvalue())
    return "r.xlsx"


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        (["Hours"], [0.5], [36.5]),
        (["Time"], [time(0, 30)], [timedelta(hours=36.5)]),
        (["Sampled"], [datetime(2026, 3, 13, 0, 29, 59, 999000)], [datetime(2026, 3, 14, 12, 30)]),
        (["Date", "Time"], [date(2026, 3, 13), time(0, 30)], [datetime(2026, 3, 14), time(12, 30)]),
    ],
)
def test_workbooks(header, first, second):
    table = [["Laboratory report"], [], ["Site", *header, "Result"], [7, *first, "<0,05"], ["1E5", *first, 1.125]]
    path = workbook(Cover=[["Issued", date(2026, 3, 15)]], Data=[[None, *row] for row in [*table, [7, *second, True]]])
    readings = csa.read_readings(path, threshold=0.05, **START)
    assert rows(readings) == EXPECTED
    assert readings.concentrations[1] == 1.125


def test_a_workbook_with_several_tables_needs_the_sheet():
    path = workbook(One=[["hours", "A"], [1, 0]], Two=[["hours", "A"], [2, 1], [3, "?!"]])
    with pytest.raises(Error, match=r"several sheets: One, Two.*--sheet"):
        csa.read_readings(path)
    assert rows(csa.read_readings(path, sheet="one")) == [("A", 3600, False)]
    with pytest.raises(Error, match='sheet "Two", row 3'):
        csa.read_readings(path, sheet="Two")
    with pytest.raises(Error, match='no sheet "Three"'):
        csa.read_readings(path, sheet="Three")


def test_what_is_written_reads_back():
    nodes = ["007", "=1+1", "a,b", "-x", "#4"]
    values = {"concentrations": [1.125, np.nan, 1e-9, 0, 1250], "limits": [0.05, np.nan, 1, 1, 1]}
    readings = csa.Readings(nodes, [0, 1.125, 900, 1800, 3e7], [1, 1, 0, 0, 1], **values)
    readings.to_csv("r.csv")
    assert csa.read_readings("r.csv") == readings
    readings[:4].to_pandas().to_csv("r.csv")
    assert csa.read_readings("r.csv") == readings[:4]


def test_the_water_security_toolkits_file(shared):
    path = shared / "reference/wst-net3/Net3_MEASURES.dat"
    expected = [(f"{node:g}", time, flag == 1) for node, time, flag in np.loadtxt(path)]
    assert rows(csa.read_readings(path)) == expected


def test_damaged_files_are_read_or_refused_but_never_crash():
    random = Random(0)
    pieces = [*',;\t| "\n\r#<>-+.:/eT0179\0\xff', "1e999", "9" * 400, "24:00", "PM", "Z", "time", "date", "node", "ND"]
    pieces += ["0001-01-01", "9999-12-31 23:59", "+23:59", "(h)", "ug/L", "²", "٣", "A/B", "limit"]
    tables = [
        long(),
        long("", mark=" "),
        "time;A;B\n13/03/2026 10:00;0,5;<0,1\n14/03/2026 1:00 PM;ND;1.250,5\n",
        "node,date,time,value,limit\nA,2026-03-13,10:00,1,0.5\n",
        "clock,A\n23:00,+\n0:30,-\n",
        "node,0:30,1:00\nA,0,1\n",
    ]
    read_count = 0
    for _ in range(FUZZ):
        text = random.choice(tables)
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(text) + 1)
            text = text[:at] + random.choice([*pieces, ""]) + text[at + random.choice([0, 0, 1, 5]) :]
        with suppress(Error):
            read_count += bool(read(text, threshold=0.1, start="2026-03-13T00:00+01:00"))
    assert 0.1 < read_count / FUZZ < 0.9
