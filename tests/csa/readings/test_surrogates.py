"""Levels and baselines for sensors of chlorine, conductivity and the like."""

import random
import statistics
from pathlib import Path

import numpy as np
import pytest

import csa
from csa._readings.reader import Options, read_with
from epanetbtx import BTXWarning, Error

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*no baseline yet")


def read(text, **options):
    Path("r.csv").write_text(text, encoding="utf-8")
    found = csa.read_readings("r.csv", **options)
    assert np.isnan([found.concentrations, found.limits]).all()
    return found


def series(results, heading="value"):
    return f"node,hours,{heading}\n" + "".join(f"A,{hour},{result}\n" for hour, result in enumerate(results))


def signs(found):
    return "".join("-+"[each] for each in found.detected.tolist())


@pytest.mark.parametrize(
    ("heading", "results", "options", "expected"),
    [
        ("value", "0.8 0.2 0.19 0 1", {"below": 0.2}, "--++-"),
        ("value", "<0.05 <0.2 ND >2 >=0.2", {"below": "200 ug/L"}, "+++--"),
        ("Cl2 (µg/L)", "199 200", {"below": "0.2 mg/L"}, "+-"),
        ("pH", "6.4 6.5 8.4 8.5 >9", {"below": 6.5, "threshold": 8.5}, "+--++"),
        ("ORP (mV)", "650 -120", {"below": 300}, "-+"),
        ("ORP (mV)", "-50 -120", {"below": "-100 mV"}, "-+"),
        ("EC (µS/cm)", "500 800", {"threshold": 800}, "-+"),
        ("EC (mS/cm)", "0.5 0.8", {"threshold": "800 µS/cm"}, "-+"),
        ("EC (mS/cm)", "0.5 0.8", {"threshold": 0.8}, "-+"),
        ("value", "500uS/cm 0.9mS/cm", {"threshold": "0.8 mS/cm"}, "-+"),
        ("value", "0.2NTU 1NTU", {"threshold": 1}, "-+"),
        ("conductivity", "500 800", {"threshold": 800, "analyte": "Conductivity"}, "-+"),
        ("result,detected", "0.05,N 0.6,Y ,N", {"below": 0.2}, "+-+"),
        ("result,limit", "ND,0.1", {"below": 0.2}, "+"),
        ("detected", "0 1", {"below": 0.2}, "-+"),
    ],
)
def test_fixed_levels(heading, results, options, expected):
    assert signs(read(series(results.split(), heading), **options)) == expected


@pytest.mark.parametrize(
    ("heading", "results", "options", "cause"),
    [
        ("value", "<0.5", {"below": 0.2}, 'r.csv, line 2: "<0.5" may be under or over the level of 0.2'),
        ("value", "<=0.2", {"below": 0.2}, "may be under or over"),
        ("value", ">2", {"below": 0.2, "threshold": 4}, "the level of 4"),
        ("result,limit", "ND,0.5", {"below": 0.2}, '"ND" may be under or over'),
        ("value", "positive", {"below": 0.2}, "is not a result"),
        ("value", "-999", {"below": 0.2}, "missing reading"),
        ("ORP (mV)", "-9999", {"below": 300}, "missing reading"),
        ("Cl2 (ug/L)", "100", {"below": 0.2}, "a level has no unit"),
        ("EC (uS/cm)", "100", {"below": "0.2 mg/L"}, "cannot be converted"),
        ("value", "500", {"threshold": "0.8 mS/cm"}, "may be in uS/cm or mS/cm"),
        ("value,unit", "500,uS/cm 0.5,mS/cm", {"rise": 50}, "line 3: there are results in both"),
        ("value,unit", "500, 0.5,mS/cm", {"rise": "10%"}, "line 3: there are results in both no unit"),
        ("chlorine,alarm", "0.1,0", {"below": 0.2}, "the results may be in"),
        ("value", "1", {"below": 2, "threshold": 1}, "every result is either"),
        ("value", "1", {"below": "30%"}, "--fall"),
        ("value", "1", {"fall": -1}, "more than 0"),
        ("value", "1", {"baseline": 4}, "no change"),
        ("value", "1 1 1", {"fall": 0.3}, "no sensor has a baseline yet.* 6 h.*--baseline"),
        ("value", "1 1 1 <0.9", {"fall": 0.3, "baseline": 4}, "line 5: <0.9 may or may not .* baseline of 1"),
    ],
)
def test_refusals(heading, results, options, cause):
    with pytest.raises(Error, match=cause):
        read(series(results.split(), heading), **options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"fall": 0.3}, "+--+"),
        ({"fall": "30%"}, "+--+"),
        ({"rise": "300 ug/L"}, "--+-"),
        ({"fall": "30%", "rise": "30%"}, "+-++"),
    ],
)
def test_a_change_from_a_median_of_one(options, expected):
    with pytest.warns(BTXWarning, match=r"6 results with no baseline yet \(the first at line 2\)"):
        found = read(series([1, 1, 9, 1, 1, 1, 0.7, 0.71, 1.3, "<0.05"]), **options)
    assert (signs(found), found.seconds[0]) == (expected, 6 * 3600)


def test_an_incident_longer_than_the_baseline_does_not_become_it():
    found = read(series([1] * 8 + [0.4] * 50 + [0.75, 1, 0.65]), fall=0.3, rise=0.3, baseline="4h")
    assert signs(found) == "-" * 5 + "+" * 50 + "--+"


def test_a_fixed_level_needs_no_baseline():
    assert signs(read(series([0.1, 1, 1]), below=0.2, fall=0.3)) == "+"


def test_a_baseline_of_zero_is_no_change_from_itself():
    assert signs(read(series([0, 0, 0, 0, 0.1]), fall="30%", rise="30%", baseline=4)) == "-+"


def test_an_outage_does_not_empty_the_baseline():
    assert signs(read(series([1] * 7) + "A,200,0.75\nA,201,0.65\n", fall=0.3)) == "--+"


def test_against_a_plain_calculation_in_any_order_and_any_files():
    """With hourly results, a baseline of 24 h is the last 24 that were not positive."""
    chance, rows, expected = random.Random(1), [], set()
    for node, usual in (("A", 400), ("B", 900)):
        quiet = []
        for hour in range(200):
            value = usual + hour + chance.randrange(30) + 300 * (90 < hour < 130)
            rows.append(f"{node},{hour},{value}\n")
            is_positive = hour >= 6 and value >= statistics.median(quiet[-24:]) + 70
            quiet += [value] * (not is_positive)
            expected |= {(node, hour * 3600, is_positive)} if hour >= 6 else set()
    chance.shuffle(rows)
    for name, part in (("a.csv", rows[:150]), ("b.csv", rows[150:])):
        Path(name).write_text("node,hours,EC (uS/cm)\n" + "".join(part))
    found = read_with(["a.csv", "b.csv"], Options(rise=70))
    assert set(zip(found.nodes, found.seconds.tolist(), found.detected.tolist(), strict=True)) == expected


def test_two_tags_at_one_node_have_a_baseline_each():
    text = "hours,X,Y\n" + "".join(f"{hour},1,0.5\n" for hour in range(8))
    assert signs(read(text, fall=0.3, tags={"X": "A", "Y": "A"})) == "----"
