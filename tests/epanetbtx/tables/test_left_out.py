"""No row of data leaves a table without a word."""

import re
from collections import Counter
from random import Random

import pytest
from support.tables import saved, star, triples, with_warnings, workbook

import csa
from csa._readings.reader import Options
from epanetbtx import BTXWarning, Error
from epanetbtx._tables.feed import Feed
from epanetbtx._tables.lists import read_ids, read_weights
from epanetbtx.optimise._samples import read_samples
from epanetbtx.optimise._sizes import read_sizes

pytestmark = pytest.mark.filterwarnings("error")

ERRORS = ["#REF!", "#N/A", "#VALUE!", "#NAME?", "#DIV/0!", "#SPILL!", "#NULL!", "#NUM!", "#CALC!", "#ERROR!", "Err:502"]
ERRORS += ["#BEZUG!", "#NV", "#¡REF!", "#¿NOMBRE?", "#N/D", "#ЗНАЧ!", "#\u041d/Д", "#ÜBERLAUF!", "#GETTING_DATA"]
FAULTS = {
    "with a blank or missing result": ["A,1,,,Good,Grab", "A,1,pending,,Good,Grab"],
    "marked as bad": ["A,1,5,,Bad,Grab", "A,1,I/O Timeout,,Good,Grab"],
    "rejected by a qualifier": ["A,1,5,R,Good,Grab"],
    "of a field blank or a spike": ["A,1,5,,Good,Field blank", "A,1,5,,Good,Matrix spike"],
    "with a spreadsheet error": ["A,1,#DIV/0!,,Good,Grab"],
    "of totals": ["Total,,12", "Mean,,0.4"],
    "of data in a comment": ["#A,1,5,,Good,Grab", "// A,1,5,,Good,Grab,was it right?"],
}


@pytest.mark.parametrize("seed", range(20))
def test_each_reason_has_its_count_and_first_line(seed):
    random = Random(seed)
    lines, counts, firsts = ["East zone", "node,hours,result,qualifier,quality,sample type"], Counter(), {}
    for _ in range(15):
        if reason := random.choice([*FAULTS, "", ""]):
            counts[reason] += 1
            firsts.setdefault(reason, len(lines) + 1)
        lines.append(random.choice(FAULTS.get(reason, ["# checked twice, by 2 people", ""])))
    path = saved("\n".join([*lines, "A,2,0.5,,Good,Grab"]))
    with star("A") as network:
        readings, said = with_warnings(csa.read_readings, path, threshold=0.1)
        assert with_warnings(read_samples, path, network, "mg/L")[1] == said
    assert (triples(readings), len(said)) == ([("A", 7200, 0.5)], 1)
    told = re.findall(r"(\d+) (?:row|result)s? ([a-z ]+) \((?:the first at )?line (\d+)\)", said[0])
    assert {why: (int(count), int(line)) for count, why, line in told} == {r: (counts[r], firsts[r]) for r in counts}


@pytest.mark.parametrize("start", [*ERRORS, "########", "#2", "# 2", "//2", "%2"])
def test_a_positive_is_never_lost_without_a_word(start):
    tables = [("hours,A", "1,0", "{},1"), ("node,hours,value", "A,1,0", "{},2,1"), ("", "A,900,0", "{},1800,1")]
    for header, sound, damaged in tables:
        for mark in ",;\t " if start.strip("#") else ",;\t":
            for at in (1, 2, 3):
                lines = [header, sound, sound]
                lines.insert(at, damaged)
                path = saved("\n".join(lines).replace(",", mark).format(start))
                try:
                    said = with_warnings(csa.read_readings, path)[1]
                except Error as refusal:
                    said = [str(refusal)]
                assert f"line {at + 1}" in "".join(said), (lines, mark)


@pytest.mark.parametrize("cell", ERRORS)
def test_every_reader_counts_a_row_that_starts_with_an_error(cell):
    for read, text in (
        (csa.read_readings, "hours,A\n1,1\n{},0"),
        (lambda path: read_sizes(path, True), "diameter,cost\n100,1\n{},2"),
        (lambda path: read_weights(path, ["A"]), "node,weight\nA,1\n{},2"),
        (lambda path: read_ids(path, ["A"], "node"), "node\nA\n{}"),
    ):
        with pytest.warns(BTXWarning, match=r"1 row with a spreadsheet error \(line 3\)"):
            read(saved(text.format(cell)))


def test_an_error_in_a_column_that_is_not_read_does_no_harm():
    assert csa.read_readings(saved("Lab no,node,hours,value\n#REF!,A,1,1\n7,A,2,0")).detected.tolist() == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        "Plant 7\nDate,2026-03-01\n\nhours,A,B\n1,0,\n# flushed at 2, twice\n2,NA,1\nPage 1 of 2\nEnd of report\n",
        "# sensor version 1\n# 3 sensors\nA 900 0\n### March\nA 1800 1\n",
    ],
)
def test_blanks_in_a_wide_table_titles_and_comments_do_not_warn(text):
    assert len(csa.read_readings(saved(text))) == 2


def test_a_damaged_first_row_is_not_taken_for_a_title():
    with pytest.warns(BTXWarning, match=r"data above the table \(line 1\)"):
        csa.read_readings(saved("A,900,1,checked\nA,1800,0\n"))


@pytest.mark.parametrize("first", ["", "soon"])
def test_a_wide_tables_first_time_is_named(first):
    with pytest.raises(Error, match=r"line 2: .*(time is missing|is not a time)"):
        csa.read_readings(saved(f"hours,A,B\n{first},0,1\n2,0,0\n"))


def test_every_reader_counts_a_hidden_sheet():
    results = [["node", "hours", "value"], ["A", 1, 1]]
    with star("A") as network:
        for read, rows in (
            (csa.read_readings, results),
            (lambda path: read_samples(path, network, "mg/L"), results),
            (lambda path: read_sizes(path, True), [["diameter", "cost"], [100, 1]]),
            (lambda path: read_ids(path, ["A"], "node"), [["A"]]),
        ):
            with pytest.warns(BTXWarning, match=r'1 hidden sheet with data \(sheet "Old"'):
                read(workbook(rows, hidden=rows))
            read(workbook(rows, hidden=[["Choices"], ["Grab"]]))


def test_a_feed_tells_of_routine_blanks_ever_more_seldom_and_of_each_commented_reading():
    def follow(row):
        feed = Feed("f", Options(), None)
        feed.take(b"node,hours,value\nA,1,0\n")
        for _ in range(100):
            feed.take(row)
            feed.left_out.warn_of_news()

    assert len(with_warnings(follow, b"A,2,\n")[1]) == len([1, 2, 4, 8, 16, 32, 64])
    assert len(with_warnings(follow, b"#A,2,1\n")[1]) == 100
