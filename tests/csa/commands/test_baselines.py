"""The commands, on sensors that see a fall in chlorine."""

import json
import random
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest
from support.status import fork

from csa._commands import main
from csa._readings.baselines import Baselines
from csa._readings.reader import Options
from csa._status import sources

HEADER = "node,minutes,chlorine,pH\n"
FALLS = {"Near": 132, "Far": 198}
TIMES = range(5, 301, 5)
ROWS = [f"{node},{t},{0.3 if t > FALLS[node] else 0.8},7\n" for t in TIMES for node in FALLS]
# A baseline of an hour takes 15 minutes, from the first reading at 5.
EXPECTED = {(node, 60 * t, int(t > FALLS[node])) for t in TIMES for node in FALLS if t >= 20}
OPTIONS = ["--analyte", "chlorine", "--fall", "30%", "--baseline", "1h"]


@pytest.fixture(autouse=True)
def network():
    fork().write()


def watch(source, options=OPTIONS):
    return main(["watch", "net.inp", source, "--once", "--state", "state.json", *options])


def saved():
    state = json.loads(Path("state.json").read_text())
    return set(zip(state["nodes"], state["seconds"], state["detected"], strict=True))


def piped(text, monkeypatch):
    Path("pipe").write_text(text)
    with open("pipe") as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        return watch("-")


def test_a_file_in_any_order_and_read_again(monkeypatch, capsys):
    monkeypatch.setattr(sources, "PIECE_BYTES", 100)
    Path("r.csv").write_text(HEADER + "".join(reversed(ROWS)).rstrip())
    assert (watch("r.csv"), saved()) == (0, EXPECTED)
    assert "6 results with no baseline yet" in capsys.readouterr().err
    assert (watch("r.csv"), saved()) == (0, EXPECTED)
    assert not capsys.readouterr().err


def test_a_workbook():
    book = openpyxl.Workbook()
    for line in [HEADER, *ROWS]:
        book.active.append(line.strip().split(","))
    book.save("r.xlsx")
    assert (watch("r.xlsx"), saved()) == (0, EXPECTED)


def test_a_file_that_is_rotated_during_the_incident():
    for part in (ROWS[:90], ROWS[90:]):
        Path("r.csv").write_text(HEADER + "".join(part))
        assert watch("r.csv") == 0
    assert saved() == EXPECTED


def test_a_pipe_restarts_before_it_has_a_baseline_and_during_the_incident(monkeypatch, capsys):
    assert piped(HEADER + "".join(ROWS[:4]), monkeypatch) == 1
    assert "no sensor has a baseline yet" in capsys.readouterr().err
    assert piped("".join(ROWS[4:90]), monkeypatch) == piped("".join(ROWS[40:]), monkeypatch) == 0
    assert saved() == EXPECTED


@pytest.mark.filterwarnings("ignore")
def test_a_pipe_with_late_rows_reads_the_same_wherever_it_is_cut(monkeypatch):
    chance = random.Random(0)
    Path("pipe").write_text(HEADER + "".join(sorted(ROWS, key=lambda row: ROWS.index(row) + chance.uniform(0, 9))))
    options, results = Options(analyte="chlorine", fall="30%", baseline=1), []
    for size in (7, 100, 100_000):
        monkeypatch.setattr(sources, "PIECE_BYTES", size)
        with open("pipe", "rb") as pipe:
            batches = sources.from_pipe(pipe, "pipe", options, None, [], None, Baselines(options.levels))
            parts = [batch.readings for batch in batches]
        results.append(sum(parts[1:], parts[0]))
    assert results[0] == results[1] == results[2]
    assert results[0].detected.sum() == 55


@pytest.mark.parametrize(
    "more", [["--fall", "0.3"], ["--rise", "5%"], ["--below", "0.1"], ["--baseline", "2h"], ["--analyte", "pH"]]
)
def test_a_restart_with_another_option_is_refused(more, capsys):
    Path("r.csv").write_text(HEADER + "".join(ROWS[:20]))
    assert watch("r.csv") == watch("r.csv", [*OPTIONS, "--analyte", "CHLORINE"]) == 0
    assert watch("r.csv", OPTIONS + more) == 1
    assert f"saved with another {more[0]}" in capsys.readouterr().err


def test_a_state_of_version_1_has_only_a_threshold(capsys):
    Path("r.csv").write_text("node,minutes,value\nNear,5,0.3\n")
    assert watch("r.csv", ["--threshold", "50 ug/L"]) == 0
    state = json.loads(Path("state.json").read_text())
    Path("old.json").write_text(json.dumps(state | {"version": 1, "feed": {"threshold": 0.05, "head": []}}))
    for more, code in (([], 0), (["--below", "0.01"], 1)):
        shutil.copy("old.json", "state.json")
        assert watch("r.csv", ["--threshold", "0.05", *more]) == code
    assert "another --below" in capsys.readouterr().err


def test_damaged_baselines_are_refused(capsys):
    Path("r.csv").write_text(HEADER + "".join(ROWS[:20]))
    watch("r.csv")
    state = json.loads(Path("state.json").read_text())
    state["feed"]["baselines"]["Near"]["clock"].pop()
    Path("state.json").write_text(json.dumps(state))
    assert watch("r.csv") == 1
    assert "is damaged" in capsys.readouterr().err


def test_identify_takes_the_baseline_from_another_file(capsys):
    for name, part in (("before.csv", ROWS[:50]), ("now.csv", ROWS[50:])):
        Path(name).write_text(HEADER + "".join(part))
    flags = "".join(f"{node},{seconds},{flag}\n" for node, seconds, flag in sorted(EXPECTED))
    Path("flags.csv").write_text("node,seconds,detected\n" + flags)
    answers = []
    for arguments in (["now.csv", "before.csv", *OPTIONS], ["flags.csv"]):
        assert main(["identify", "net.inp", *arguments]) == 0
        answers.append(capsys.readouterr().out)
    assert answers[0] == answers[1]
