"""The commands csa watch and csa simulate."""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest
from support.status import fork

import csa
from csa._commands import main
from csa._readings.reader import Options, as_readings
from csa._status.sources import from_file
from csa._status.strays import Strays
from epanetbtx import BTXWarning, Network, Project
from epanetbtx._tables.feed import Feed

HEADER = "node,minutes,detected\n"
# From 2:00 on, Hub is contaminated: 12 minutes from Near, and 78 from Far.
ROWS = [f"{node},{t},{int(t > 120 + delay)}\n" for t in range(5, 301, 5) for node, delay in (("Near", 12), ("Far", 78))]
PATIENCE = 120


@pytest.fixture(autouse=True)
def network():
    fork().write()


def batch_result(rows):
    Path("all.csv").write_text(HEADER + "".join(rows))
    with Network("net.inp") as net, csa.Monitor(net) as monitor:
        monitor.add(csa.read_readings("all.csv"))
        return monitor.status().to_dict()


def saved_flows():
    with Project("net.inp") as project:
        project.solveH()
        project.savehydfile("net.hyd")
    return "--hydraulics", "net.hyd"


def append(text, path="r.csv"):
    with open(path, "a") as file:
        file.write(text)


@contextmanager
def watching(source):
    """Gives the process, and a function that waits for a status with so many readings. Ends with a kill."""
    program = "import sys, csa._commands as c; sys.exit(c.main())"
    command = [sys.executable, "-c", program, "watch", "net.inp", source, "--state", "state.json", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:
        lines = queue.Queue()
        reader = threading.Thread(target=lambda: [*map(lines.put, process.stdout), lines.put("")])
        reader.start()

        def told(least):
            while (status := json.loads(lines.get(timeout=PATIENCE)))["readings"] < least:
                pass
            return status

        try:
            yield process, told
        finally:
            process.kill()
            reader.join()


def test_a_killed_watch_resumes_with_every_reading_once():
    append(HEADER + "".join(ROWS[:40]))
    with watching("r.csv") as (_, told):
        told(1)
        append("".join(ROWS[40:70]) + ROWS[70][:7])
        assert told(70) == batch_result(ROWS[:70])
    append(ROWS[70][7:] + "".join(ROWS[71:100]))
    with watching("r.csv") as (_, told):
        assert told(0)["readings"] > 60
        assert told(100) == batch_result(ROWS[:100])
        os.replace("r.csv", "rotated.csv")
        append(HEADER + "".join(ROWS[100:]))
        last = told(120)
    assert last == batch_result(ROWS)
    assert (last["readings"], last["positives"]) == (120, 55)
    assert "Hub" in last["explainers"]


def test_a_killed_watch_of_a_pipe_resumes_without_the_header_and_ignores_repeats():
    with watching("-") as (process, told):
        process.stdin.write(HEADER + "".join(ROWS[:80]))
        told(1)  # Long before it has worked through them.
    with watching("-") as (process, told):
        assert told(0) == batch_result(ROWS[:80])
        process.stdin.write("".join(ROWS[70:]).rstrip())
        process.stdin.close()
        assert told(120) == batch_result(ROWS)
        assert process.wait(PATIENCE) == 0


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
@pytest.mark.parametrize("size", [1, 7])
def test_a_feed_reads_the_same_wherever_it_is_cut(encoding, ending, size):
    text = "Title\n\nhours;Café;B\n1;0;0,5\n# note\n2;0,75;\n3;x;0\n4;;0".replace("\n", ending).encode(encoding)
    skipped, found = [], csa.Readings([], [], [])
    feed = Feed("f", Options(threshold=0.1), skipped.append)
    for first in range(0, len(text), size):
        found += as_readings(feed.take(text[first : first + size]))
    found += as_readings(feed.take(b"", is_last=True))
    assert found.nodes == ("Café", "B", "Café", "B")
    assert (found.seconds / 3600).tolist() == [1, 1, 2, 4]
    assert found.concentrations.tolist() == [0, 0.5, 0.75, 0]
    assert [failure.message[:14] for failure in skipped] == ['f, line 7: "x"']


def test_a_file_that_is_rewritten_is_read_from_its_top():
    Path("r.csv").write_text("hours,A\n1,0\n")
    batches = from_file("r.csv", Options(), None, follow=True)
    assert next(batches).readings.nodes == ("A",)
    Path("r.csv").write_text("hours,B,C\n1,0,1\n")
    assert next(batches).readings.nodes == ("B", "C")
    Path("r.csv").write_text("hours,D\n1,0\n")
    assert next(batches).readings.nodes == ("D",)


def test_a_workbook_is_read_each_time_it_is_saved():
    book = openpyxl.Workbook()
    book.active.append(["hours", "A"])
    batches = from_file("r.xlsx", Options(), None, follow=True)
    for hour in (1, 2):
        book.active.append([hour, 1])
        book.save("r.xlsx")
        os.utime("r.xlsx", (time.time(), time.time() - hour))
        assert len(next(batches).readings) == hour


def watch(capsys, *options, code=0):
    assert main(["watch", "net.inp", "r.csv", "--once", *options]) == code
    return capsys.readouterr()


def test_each_change_is_told_and_the_matrix_is_written(capsys):
    append(HEADER + "Near,15,0\nNear,75,0\nNear,135,1\nFar,205,0\n")
    out = watch(capsys, "--step", "30min", "--frame", "2", "--margin", "0", "--matrix", "m.csv").out
    assert out.splitlines()[:7] == [
        "0:15  0 positives, 0 candidates",
        "2:15  1 positive, 3 candidates",
        "  new: Hub, Near, R",
        "  can explain every positive alone: Hub, Near, R",
        "3:25  1 positive, 1 candidate",
        "  gone: Hub, R",
        "  can explain every positive alone: Near",
    ]
    assert Path("m.csv").read_text().splitlines()[:3] == ["node,1:30,2:00,2:30,3:00", "Hub,0,-1,0,0", "Near,0,1,0,0"]


def test_an_unexplained_positive_is_told(capsys):
    append(HEADER + "Hub,65,1\nNear,77,0\n")
    assert "NOTHING EXPLAINS Hub at 1:05. A sensor or the model is wrong" in watch(capsys, "--margin", "0").out


def test_wrong_rows_are_skipped_and_named_but_an_ambiguous_table_stops_it(capsys):
    append(HEADER + 'Near,15,0\nNowhere,20,1\nNear,"25,1\nNear,30,1\n')
    out, err = watch(capsys, code=3)
    assert 'skipped r.csv, line 3: the model has no node "Nowhere"' in err
    assert "skipped r.csv, line 4" in err
    assert "1 of 2 readings positive" in out
    append("Near,35,0.4\n")
    assert "line 6" in (err := watch(capsys, code=1).err)
    assert "--threshold" in err


@pytest.mark.parametrize("time", ["1773360000", "1e300", "1e999", "99999:00", "5000000", "-5", "2026-03-14 10:00", ""])
@pytest.mark.parametrize("at", [0, 2, 4])
def test_one_bad_time_is_named_and_skipped(capsys, time, at):
    rows = ["Near,15,0\n", "Near,30,0\n", "Near,135,1\n", "Far,205,0\n"]
    append(HEADER + "".join([*rows[:at], f"Near,{time},1\n", *rows[at:]]))
    out, err = watch(capsys, "--json", code=3)
    assert (err.count("skipped"), f"line {at + 2}:" in err) == (1, True)
    assert json.loads(out.splitlines()[-1]) == batch_result(rows)


def test_a_leap_counts_once_the_next_reading_bears_it_out():
    skipped = []
    with Network("net.inp") as net, csa.Monitor(net) as monitor:
        strays = Strays(monitor, skipped.append)
        monitor.add("Near", at=1, detected=False)
        taken = [strays.without(csa.Readings(["Near"], at=hour, detected=True)) for hour in (900, 2, 500, 501)]
    assert [(each.seconds / 3600).tolist() for each in taken] == [[], [2], [], [500, 501]]
    assert len(skipped) == 2


def test_times_that_are_all_in_doubt_or_have_outrun_the_model_end_it(capsys):
    append("node,time,detected\nNear,15,0\nNear,30,0\nNear,45,0\nNear,60,0\n")
    assert "--time-unit" in watch(capsys, code=1).err
    saved = saved_flows()
    Path("r.csv").write_text("hours,Near\n1,0\n6,0\n2,0\n")
    assert "line 3: hour 6 is past the end" in watch(capsys, *saved, code=3).err
    append("7,0\n8,0\n9,0\n")
    assert "line 5: hour 7 is past the end" in watch(capsys, *saved, code=1).err


def test_what_is_left_out_is_told_once_and_wrong_lines_do_not_flood(capsys):
    append(HEADER + "Near,15,0\nNear,30,\n#Near,45,1\nNear,60,\n")
    (said,) = watch(capsys).err.splitlines()
    assert "2 rows with a blank or missing result (the first at line 3)" in said
    assert "1 row of data in a comment (line 4)" in said
    append("Nowhere,75,0\n" * 1000)
    assert "skipped 950 more lines" in watch(capsys, code=3).err


def test_a_table_without_readings_is_never_all_clear(capsys):
    append(HEADER)
    assert "r.csv has no readings" in watch(capsys, code=1).err
    with pytest.warns(BTXWarning, match="So far, f has no readings in a form that is known"):
        Feed("f", Options(), None).take(b"a,b,c,d\nA,x,1,0\nA,y,2,0\n")


def test_a_last_line_without_its_end_is_not_saved(capsys):
    append("node,minutes,value\nNear,15,0\nNear,30,0")
    options = ("--state", "state.json", "--threshold", "0.1")
    assert "0 of 2 readings positive" in watch(capsys, *options).out
    append(".5\n")
    assert "1 of 2 readings positive" in watch(capsys, *options).out


def test_a_correction_and_a_leap_in_time_warn(capsys):
    append(HEADER + "Near,15,1\nNear,15,0\nNear,900,0\n")
    err = watch(capsys, "--frame", "2").err
    assert "both a positive and a negative reading for Near at 0:15" in err
    assert "line 4: this is 14.75 hours after the latest reading" in err


def test_no_file_is_overwritten_and_no_setting_changes_unseen(capsys):
    append(HEADER + "Near,15,1\n")
    append("notes", "other.txt")
    watch(capsys, "--state", "state.json", "--step", "5min")
    assert "another --step" in watch(capsys, "--state", "state.json", "--step", "1", code=1).err
    assert "another --threshold" in watch(capsys, "--state", "state.json", "--threshold", "1", code=1).err
    assert "absent" in watch(capsys, "--state", "absent/state.json", code=1).err
    assert "would be overwritten" in watch(capsys, "--state", "r.csv", code=1).err
    assert "not a saved monitor" in watch(capsys, "--state", "other.txt", code=1).err
    assert Path("other.txt").read_text() == "notes"


def test_simulate_writes_what_watch_reads(capsys):
    incident = [
        "simulate",
        "net.inp",
        "Hub",
        "--at",
        "2",
        "--duration",
        "3",
        "--sensors",
        "Near,Far",
        "--every",
        "5min",
    ]
    assert main([*incident, "--output", "r.csv"]) == 0
    assert "120 readings to r.csv, 55 of them positive" in capsys.readouterr().out
    assert main(incident) == 0
    assert capsys.readouterr().out == Path("r.csv").read_text()
    assert json.loads(watch(capsys, "--json").out.splitlines()[-1]) == batch_result(ROWS)


def test_a_watch_says_at_once_that_its_model_will_end():
    program = "import sys, csa._commands as c; sys.exit(c.main())"
    command = [sys.executable, "-c", program, "watch", "net.inp", "-", *saved_flows()]
    done = subprocess.run(command, input=HEADER + ROWS[0], capture_output=True, text=True, check=True)
    assert "only until hour 5" in done.stderr
    assert "come from a file" in done.stderr
