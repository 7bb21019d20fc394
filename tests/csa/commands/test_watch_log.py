"""csa watch --measured, against a monitor of the model that made the log."""

import io
import json
import os
import queue
import subprocess
import sys
import threading
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.logged_days import SENSORS, pumped, real_log

import csa
from csa._commands import main
from csa._status.growing_log import GrowingLog
from epanetbtx import Error, Log, Network

PATIENCE = 120


@pytest.fixture
def truth():
    """Writes net.inp, r.csv and the whole log, as whole.csv."""
    pumped()
    real_log().to_csv("whole.csv", index=False)
    with Network("real.inp") as real, csa.Monitor(real) as monitor:
        readings = csa.simulate(real, "Middle", at=11, sensors=SENSORS, until=16)
        rows = zip(readings.nodes, readings.seconds // 60, readings.detected.astype(int), strict=True)
        pd.DataFrame(rows, columns=["node", "minutes", "detected"]).to_csv("r.csv", index=False)
        monitor.add(readings)
        return monitor.status()


def log_lines():
    return Path("whole.csv").read_text().splitlines(keepends=True)


def append(*texts):
    with open("log.csv", "a") as file:
        file.writelines(texts)


def watch(capsys, *options, readings="r.csv", code=0):
    assert main(["watch", "net.inp", readings, "--once", *options]) == code
    return capsys.readouterr()


def last_status(out):
    status = json.loads(out.splitlines()[-1])
    status.pop("revised", None)
    return status


@contextmanager
def watching(source):
    """Gives the process, and a function that waits for a status that passes a test. Ends with a kill."""
    command = [sys.executable, "-c", "import sys, csa._commands as c; sys.exit(c.main())", "watch", "net.inp", source]
    command += ["--measured", "log.csv", "--state", "state.json", "--matrix", "m.csv", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:
        lines = queue.Queue()
        reader = threading.Thread(target=lambda: [*map(lines.put, process.stdout), lines.put("")])
        reader.start()

        def told(test):
            while not test(status := json.loads(lines.get(timeout=PATIENCE))):
                pass
            return status

        try:
            yield process, told
        finally:
            process.kill()
            reader.join()


@pytest.mark.parametrize("source", ["r.csv", "-"])
def test_the_log_revises_the_status_while_no_reading_comes(truth, source):
    header, *rows = log_lines()
    append(header)
    with watching(source) as (process, told):
        process.stdin.write(Path("r.csv").read_text())
        assert "Middle" not in told(lambda status: status["positives"] == truth.positives)["explainers"]
        os.replace("log.csv", "rotated.csv")
        append(header, *rows)
        told(lambda status: status == truth.to_dict() | {"revised": True})
        if source == "-":
            process.stdin.close()
            assert process.wait(PATIENCE) == 0
            assert np.array_equal(pd.read_csv("m.csv", index_col=0) == 1, truth.matrix == 1)
            with Network("net.inp") as net, csa.Monitor.restore(net, "state.json") as monitor:
                assert monitor.status().to_dict() == truth.to_dict()


def test_a_restart_needs_no_old_log_and_tells_what_a_new_one_revises(truth, capsys):
    header, *rows = log_lines()
    append(header)
    assert "So far, log.csv has no values" in watch(capsys, "--measured", "log.csv", "--state", "state.json").err
    append(*rows)
    out, err = watch(capsys, "--measured", "log.csv", "--state", "state.json")
    assert (out.count("revised by the log"), err) == (1, "")
    assert out.endswith(f"{truth}\n")
    os.remove("log.csv")
    assert last_status(watch(capsys, "--state", "state.json", "--json").out) == truth.to_dict()
    assert "log.csv: there is no such file" in watch(capsys, "--measured", "log.csv", code=1).err


@pytest.mark.parametrize("how", [("--tags", "tags.csv"), ("--columns", "ignore=T level,ignore=P status")])
def test_one_file_may_hold_both(truth, capsys, how):
    Path("tags.csv").write_text("tag,element,quantity\nT level,T,level\nP status,P,status\nEast,East,\nWest,West,\n")
    wide = pd.read_csv("r.csv").pivot(index="minutes", columns="node", values="detected").reset_index()
    pd.read_csv("whole.csv").merge(wide, how="left").to_csv("both.csv", index=False)
    out, err = watch(capsys, "--measured", "both.csv", "--json", *how, readings="both.csv")
    assert last_status(out) == truth.to_dict(), err


def test_wrong_rows_of_the_log_are_skipped(truth, capsys):
    append(*log_lines(), "1455,high,0\n", "99999999,5,0\n", "1470,5,0")
    out, err = watch(capsys, "--measured", "log.csv", "--json", "--state", "state.json", code=3)
    assert 'skipped log.csv, line 99: T level: "high"' in err
    assert "past the end of any run" in err
    assert last_status(out) == truth.to_dict()
    assert json.loads(Path("state.json").read_text())["log"]["series"][1]["seconds"][-1] == 1470 * 60


def test_readings_that_outrun_the_log_are_told_once(truth, capsys):
    Path("r.csv").write_text("hours,East\n" + "".join(f"{hour},0\n" for hour in range(1, 80)))
    (said,) = watch(capsys, "--measured", "whole.csv").err.splitlines()
    assert "whole.csv ends at 24:00, over a horizon before the reading at 49:00" in said


@contextmanager
def following(path):
    """Gives a function that reads the log if it has changed, and gives the levels that the monitor then has."""
    skipped = []
    with Network("net.inp") as net, csa.Monitor(net) as monitor, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        growing = GrowingLog(monitor, Log(path), skipped.append, once=False)

        def levels():
            growing.update()
            return log.series[-1].values.tolist() if (log := monitor._flows.model.log) else []

        yield levels, skipped, caught


def test_a_log_is_followed_through_all_that_befalls_its_file(truth):
    append()
    with following("log.csv") as (levels, skipped, caught):
        assert levels() == []
        append("hours,T level,Wind\n0,5,1\n1,5")
        assert levels() == [5]
        append(".1,1\n2,high,1\n")
        assert levels() == [5, 5.1]
        append("3,5.3,1\n")
        assert levels() == [5, 5.1, 5.3]
        os.remove("log.csv")
        assert levels() == [5, 5.1, 5.3]
        append("hours,T level,Wind\n2,high,1\n3,5.2,1\n")
        assert levels() == [5, 5.1, 5.2]
        for text in ("hours,Wind\n4,1\n", "hours,Wind\n4,1\n5,1\n"):
            Path("log.csv").write_text(text)
            assert levels() == [5, 5.1, 5.2]
        Path("log.csv").write_text("hours,T level\n4,5.4\n")
        assert levels() == [5, 5.1, 5.2, 5.4]
    assert [failure.message[:15] for failure in skipped] == ["log.csv, line 4"]
    said = [str(each.message) for each in caught]
    assert [sum(words in each for each in said) for words in ("So far", "Not used", "watch goes on")] == [1, 1, 1]


def test_a_workbook_is_waited_for_while_it_is_saved(truth):
    pd.DataFrame({"hours": [0, 1], "T level": [5, 5.1]}).to_excel(book := io.BytesIO(), index=False)
    with following("log.xlsx") as (levels, _, caught):
        for size in (0, 2, 100):
            Path("log.xlsx").write_bytes(book.getvalue()[:size])
            assert levels() == []
        Path("log.xlsx").write_bytes(book.getvalue())
        assert levels() == [5, 5.1]
    assert all("So far" in str(each.message) for each in caught)


def test_a_log_that_is_wrong_from_the_first_ends_the_watch(truth):
    append("hours,Wind\n4,1\n")
    with following("log.csv") as (levels, *_), pytest.raises(Error, match=r"log\.csv has no"):
        levels()
