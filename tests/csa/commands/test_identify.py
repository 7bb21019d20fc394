"""csa identify and csa coverage."""

import csv
import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from support.incidents import TIMES, tree_readings, write_readings, write_tree

import csa
from csa._commands import main
from epanetbtx import Network


@pytest.fixture
def identify():
    return [
        "identify",
        write_tree(),
        write_readings(tree_readings(("B", 2, 99), times=TIMES[:64], flipped={("S1", 15)})),
    ]


def answer(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_lists_the_candidates_best_first(identify, capsys):
    Path("priors.csv").write_text("node,weight\nC,3\n")
    found = answer(capsys, *identify, "--priors", "priors.csv", "--sample-at", "16:00", "--reachable", "B,X")
    probabilities = [candidate["probability"] for candidate in found["candidates"]]
    assert (found["candidates"][0]["node"], found["finding"]) == ("C", "source")
    assert probabilities == sorted(probabilities, reverse=True)
    assert sum(probabilities) + found["no_incident"] + found["no_single_source"] == pytest.approx(1)
    assert [sample["node"] for sample in found["samples"]] == ["B"]


def test_the_table_says_what_was_found_and_assumed(identify, capsys):
    assert main([*identify, "--false-positive", "0.02", "--detection-limit", "0.1", "--start", "2026-03-01"]) == 0
    text = capsys.readouterr().out
    for words in ("likeliest source", "47 of 47", "2026-03-01 0", "mg/min", "2% false positives", "limit of 0.1 mg/L"):
        assert words in text


def test_several_files_give_the_ranking_of_all_their_readings(identify, capsys):
    readings = tree_readings(("B", 2, 99), times=TIMES[:64], flipped={("S1", 15)})
    readings[::2].to_csv("sensors.csv")
    laboratory = zip(readings.nodes[1::2], readings.seconds[1::2], readings.detected[1::2], strict=True)
    rows = [f"{node};{time / 60:g};{80 if found else 10}" for node, time, found in laboratory]
    Path("lab.csv").write_text("\n".join(["node;minutes;result (ug/L)", *rows]))
    both = answer(capsys, *identify[:2], "--threshold", "50 ug/L", "sensors.csv", "lab.csv", "sensors.csv")
    whole = answer(capsys, *identify)
    assert (both["readings"], both["positives"]) == (whole["readings"], whole["positives"])
    assert set(both["shortlist"]) == set(whole["shortlist"])
    assert main([*identify, "lab.csv", "--csv", "lab.csv"]) == 1
    assert "overwritten" in capsys.readouterr().err


def test_the_csv_has_the_candidates_of_the_json_with_their_dates(identify, capsys):
    found = answer(capsys, *identify, "--start", "2026-03-01", "--csv", "ranking.csv")["candidates"]
    rows = list(csv.DictReader(Path("ranking.csv").read_text().splitlines()))
    assert [(row["node"], float(row["probability"])) for row in rows] == [(c["node"], c["probability"]) for c in found]
    assert datetime.fromisoformat(rows[0]["start_time"]) == datetime(2026, 3, 1) + timedelta(
        hours=found[0]["start_hour"]
    )


def test_tables_give_dates_once_the_start_is_known():
    with Network(write_tree(), start="2026-03-01") as network:
        ranking = csa.rank(network, tree_readings(("B", 2, 99), times=TIMES[:64], flipped={("S1", 15)}))
    samples = ranking.next_samples("2026-03-01 16:00")
    assert "2026-03-01 16:00" in repr(samples)
    assert "2026-03-01 16:00" in samples._repr_html_()
    assert repr(ranking.candidates).splitlines()[1].count("2026-03-01") == 3
    assert samples[0].hour == 16


def test_cells_are_written_as_csv(identify):
    assert main([*identify, "--cells", "cells.csv"]) == 0
    rows = {(row["node"], float(row["hour"])): row for row in csv.DictReader(Path("cells.csv").read_text().split())}
    assert [float(rows[node, 8]["unsafe"]) for node in ("B", "D", "X")] == [1, 0, 0]
    assert [float(rows[node, 8]["safe"]) for node in ("B", "D", "X")] == [0, 1, 0]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--crews", "2"], "--sample-at"),
        (["--scheduler", "unused"], "--demand-uncertainty"),
        (["--cells", "readings.csv"], "overwritten"),
        (["--false-negative", "5"], "from 0 to 1"),
        (["--sample-at", "16", "--reachable", "crews.txt"], "neither a file nor a list"),
    ],
)
def test_mistakes_give_a_message(identify, capsys, arguments, complaint):
    assert main([*identify, *arguments]) == 1
    assert complaint in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("B,1\nnowhere,2", 'line 2: the model has no node "nowhere"'),
        ("B,1\n\nC,much", 'line 3: "much" is not a weight'),
        ("B,nan", "line 1: "),
        ("B,1,5", "line 1: there must be a node and a weight"),
        ("B,1\nB,2", "line 2: B already has another weight"),
        ("node,weight\n", "no priors"),
    ],
)
def test_bad_priors_are_refused_by_line(identify, capsys, text, complaint):
    Path("priors.csv").write_text(text)
    assert main([*identify, "--priors", "priors.csv"]) == 1
    assert complaint in capsys.readouterr().err


@pytest.mark.parametrize("content", [b"S1\nS2\n", b"# ours\r\nS1 S2", 'Node\n"S1"\nS2'.encode("utf-16"), b"S1;S2;"])
def test_sensors_come_from_a_file_as_people_save_it(capsys, content):
    Path("sensors.txt").write_bytes(content)
    found = answer(capsys, "coverage", write_tree(), "sensors.txt")
    assert (found["sensors"], found["never_seen"]) == (["S1", "S2"], ["X"])


def test_coverage_prints_what_is_never_seen_and_writes_the_delays(capsys):
    assert main(["coverage", write_tree(), "S1,S2", "--step", "35min", "--csv", "delays.csv"]) == 0
    assert "Never seen: X" in capsys.readouterr().out
    first = next(csv.DictReader(Path("delays.csv").read_text().split()))
    assert (float(first["C"]), first["X"]) == (pytest.approx(70 / 60), "")
