"""The trace command, against travel times worked out by hand, and how any command ends."""

import csv
import io
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import epanetbtx
from epanetbtx import _commands as btx_command
from epanetbtx._base import progress
from epanetbtx._terminal import flags

# 30 L/s from A's side and 10 L/s of external inflow at B meet at C.
BLEND = """[RESERVOIRS]\nA 50\n[JUNCTIONS]\nB 0 -10\nC 0 40
[PIPES]\nAC A C 1000 300 120\nBC B C 500 200 120\n[OPTIONS]\nUnits LPS\n[TIMES]\nDuration 10\n"""


def hours_in_pipe(length, diameter, litres_per_second):
    return math.pi / 4 * diameter**2 * length / (litres_per_second / 1000) / 3600


def answer(command, capsys, *arguments):
    assert command.main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_trace_gives_shares_and_travel_times(capsys):
    Path("blend.inp").write_text(BLEND)
    first, second = answer(btx_command, capsys, "trace", "blend.inp", "C", "5:30")["sources"]
    assert (first["node"], second["node"]) == ("A", "B")
    assert (first["share"], second["share"]) == pytest.approx((0.75, 0.25), rel=1e-5)
    assert first["travel_hours"] == pytest.approx(hours_in_pipe(1000, 0.3, 30), rel=1e-4)
    assert second["travel_hours"] == pytest.approx(hours_in_pipe(500, 0.2, 10), rel=1e-4)


def test_trace_accounts_for_water_that_has_not_arrived(capsys):
    Path("blend.inp").write_text(BLEND)
    assert answer(btx_command, capsys, "trace", "blend.inp", "C", 0.5)["initial"] == pytest.approx(0.75, rel=1e-5)
    short = answer(btx_command, capsys, "trace", "blend.inp", "C", 5, "--horizon", "30min")
    assert short["beyond_horizon"] == pytest.approx(0.75, rel=1e-5)


def printed(capsys, *arguments):
    Path("blend.inp").write_text(BLEND + "[QUALITY]\nA 2\n")
    assert btx_command.main(["trace", "blend.inp", "C", *arguments]) == 0
    return capsys.readouterr().out


def test_paths_links_and_concentration_in_json(capsys):
    found = json.loads(printed(capsys, "5", "--paths", "1", "--links", "--concentration", "--json"))
    assert [(path["source"], path["links"]) for path in found["paths"]] == [("A", ["AC"])]
    assert (found["paths"][0]["share"], found["paths_rest"]) == pytest.approx((0.75, 0.25))
    assert {link["link"]: link["share"] for link in found["links"]} == pytest.approx({"AC": 0.75, "BC": 0.25})
    assert found["concentration"]["total"] == pytest.approx(1.5)


def test_tables_for_people(capsys):
    lines = [line.split() for line in printed(capsys, "5", "--paths", "--links").splitlines()]
    for line in ("A 75.00% 0:39 0:39 0:39", "B 25.00% 0:26 BC", "AC 75.00%", "Mean age: 0:36"):
        assert line.split() in lines


def test_a_range_of_times_includes_its_end(capsys):
    arguments = "2026-03-01 00:30", "--until", "1", "--every", "15min", "--start", "2026-03-01"
    traces = json.loads(printed(capsys, *arguments, "--json"))["traces"]
    assert [trace["hour"] for trace in traces] == [0.5, 0.75, 1]
    assert [trace["initial"] for trace in traces] == pytest.approx([0.75, 0, 0])
    rows = [" ".join(line.split()) for line in printed(capsys, *arguments).splitlines()]
    assert rows[-1] == "2026-03-01 01:00 25.00% 75.00% 0.00% 0:36"


def test_csv_accounts_for_all_the_water(capsys):
    arguments = "0:30", "--until", "2", "--paths", "--links", "--csv"
    printed(capsys, *arguments, "out.csv")
    assert printed(capsys, *arguments, "-") == Path("out.csv").read_text()
    rows = list(csv.DictReader(io.StringIO(Path("out.csv").read_text())))
    for time in ("0:30", "1:30"):
        for kinds in (("source", "initial", "beyond_horizon", "dropped"), ("path", "paths_rest")):
            shares = [float(row["share"]) for row in rows if row["time"] == time and row["kind"] in kinds]
            assert sum(shares) == pytest.approx(1)
    assert [row["links"] for row in rows if row["kind"] == "path"] == ["BC", "AC", "BC"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("nowhere 5", 'no node "nowhere"'),
        ("C noon", "not a time"),
        ("C 5 --until 11 --csv out.csv", "hour 11 is not within hours 0 to 10"),
        ("C 5 --until 4", "is before"),
        ("C 5 --every 1", "--until"),
        ("C 5 --until 6 --every 0", "more than zero"),
        ("C 0 --until 10 --every 0.001s", "limit"),
        ("C 5 --paths 0", "number of paths"),
        ("C 5 --tolerance nan", "tolerance"),
        ("C 5 --tolerance 1", "tolerance"),
        ("C 5 --csv blend.inp", "would be overwritten"),
        ("C 5 --csv absent/out.csv", "absent/out.csv"),
        ("C 5 --csv - --json", "both print"),
        ("C 5 --hydraulics absent.hyd", "absent.hyd"),
    ],
)
def test_a_mistake_gives_a_message_and_no_output(capsys, arguments, words):
    Path("blend.inp").write_text(BLEND)
    assert btx_command.main(["trace", "blend.inp", *arguments.split()]) == 1
    out, err = capsys.readouterr()
    assert words in err
    assert (out, [path.name for path in Path().iterdir()], Path("blend.inp").read_text()) == ("", ["blend.inp"], BLEND)


def test_a_warning_is_printed_once_and_the_answer_stands(capsys):
    Path("cut.inp").write_text(BLEND + "[CONTROLS]\nLINK AC CLOSED AT TIME 2\n")
    assert btx_command.main(["trace", "cut.inp", "C", "3", "--until", "6", "--concentration", "--json"]) == 0
    out, err = capsys.readouterr()
    assert len(json.loads(out)["traces"]) == 4
    assert err.count("epanetbtx: warning: at hour 2") == err.count("\n") == 1


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [("--version", 0, epanetbtx.__version__), ("trace --help", 0, "example:"), ("trace", 2, "NODE"), ("", 2, "usage")],
)
def test_help_version_and_bad_usage(capsys, arguments, code, words):
    with pytest.raises(SystemExit) as ended:
        btx_command.main(arguments.split())
    assert ended.value.code == code
    assert words in capsys.readouterr()[bool(code)]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_alone(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(progress, "SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    Path("blend.inp").write_text(BLEND)
    assert btx_command.main(["trace", "blend.inp", "C", "1", "--until", "4"]) == 0
    assert ("Tracing  25%" in capsys.readouterr().err) == is_terminal


def test_ctrl_c_ends_quietly(capsys, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(flags, "open_network", interrupt)
    assert btx_command.main(["trace", "blend.inp", "C", "1"]) == 130
    assert capsys.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
def test_a_closed_pipe_ends_quietly():
    Path("blend.inp").write_text(BLEND)
    program = "from epanetbtx._commands import main; raise SystemExit(main())"
    command = [sys.executable, "-c", program, "trace", "blend.inp", "C", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
