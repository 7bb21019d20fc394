"""Keywords and flags that the manual no longer shows do what their new names do."""

import json
from pathlib import Path

import pytest
from support import TOWN
from support.incidents import tree_readings, write_readings, write_tree

import csa
import epanetbtx
from csa._commands import main as csa_main
from epanetbtx import Network, optimise
from epanetbtx._commands import main

INCIDENT = ("B", 8, 10)
DESIGN = "epanetbtx design tree.inp sizes.csv --min-pressure 1 --generations 2"
SIMULATE = "csa simulate tree.inp B --at 8 --sensors S1,S2 --until 14"


def designs(**options):
    with optimise.PipeSizing(TOWN, {200: 1, 400: 2}, min_pressure=1, pipes=["P1"], **options) as problem:
        return problem([1]), problem._copies._count


def problems(**options):
    with optimise.Problem(TOWN, [optimise.Variable("x", 0, 1)], lambda _, values: values["x"], **options) as problem:
        return problem([0.5]), problem._copies._count


def traces(**options):
    return Network(TOWN).trace("J42", at=36, **options).shares


def impacts(**options):
    return Network(TOWN).impact("J42", 36, **options).to_numpy().tolist()


def rankings(**options):
    return csa.rank(Network(write_tree()), tree_readings(INCIDENT), **options).probabilities


def statuses(**options):
    return csa.Monitor(Network(write_tree()), **options)._rules


def drills(**options):
    return csa.simulate(Network(write_tree()), "B", at=8, sensors=["S1"], until=14, **options)


@pytest.mark.parametrize(
    ("call", "old", "new", "value"),
    [
        (traces, "threshold", "tolerance", 0.01),
        (impacts, "threshold", "tolerance", 0.01),
        (rankings, "frame", "horizon", "90min"),
        (statuses, "frame", "horizon", "3h"),
        (drills, "rate", "mg_per_minute", 5000),
        (drills, "threshold", "detection_limit", 0.002),
        (designs, "workers", "threads", 77),
        (problems, "workers", "threads", 77),
    ],
)
def test_keywords(call, old, new, value):
    assert call(**{old: value}) == call(**{new: value}) != call()
    with pytest.raises(epanetbtx.InputError, match=f"{old}= is the earlier name of {new}="):
        call(**{old: value, new: value})


def test_readings_in_seconds():
    assert csa.Readings(["A", "B"], [5400, 900], [0, 1]) == csa.Readings(["A", "B"], at=[1.5, "15min"], detected=[0, 1])


def test_progress_as_a_flag_and_workers_as_none():
    problem = optimise.Problem(TOWN, [optimise.Variable("x", 1, 2)], lambda _, values: values["x"], workers=None)
    told = []
    found = [optimise.minimise(problem, generations=4, progress=given).x for given in (True, False, told.append)]
    assert found[0] == found[1] == found[2]
    assert told == [0.25, 0.5, 0.75, 1]


def outcome(command, capsys):
    """What a command printed, and the files that it wrote."""
    before = set(Path().iterdir())
    program, *arguments = command.split()
    assert (csa_main if program == "csa" else main)(arguments) == 0
    written = set(Path().iterdir()) - before
    # Plotly gives each figure a random ID.
    contents = {path.name: len(path.read_text()) if path.suffix == ".html" else path.read_text() for path in written}
    for path in written:
        path.unlink()
    return capsys.readouterr().out, contents


@pytest.mark.parametrize(
    ("command", "old", "new"),
    [
        ("epanetbtx trace tree.inp S1", "12 --threshold 0.5", "--at 12 --tolerance 0.5"),
        ("epanetbtx trace tree.inp S1", "--json 12", "--json --at 12"),
        (DESIGN, "out.inp --workers 1 --plot a.html", "--save out.inp --threads 1 --html a.html"),
        (DESIGN, "out.inp --junctions S1 S2", "--save out.inp --junctions S1,S2"),
        ("csa coverage tree.inp", "S1,S2", "--sensors S1,S2"),
        ("csa identify tree.inp readings.csv", "--frame 90min", "--horizon 90min"),
        ("csa watch tree.inp readings.csv --once --state s.json", "--frame 5h", "--horizon 5h"),
        (SIMULATE, "--rate 50 --threshold 0.002 --output a", "--mg-per-minute 50 --detection-limit 0.002 --csv a"),
    ],
)
def test_flags(command, old, new, capsys):
    write_tree()
    write_readings(tree_readings(INCIDENT))
    Path("sizes.csv").write_text("diameter,cost\n200,1\n400,2\n")
    assert outcome(f"{command} {old}", capsys) == outcome(f"{command} {new}", capsys)


def test_a_saved_monitor_keeps_the_key_of_its_version():
    with csa.Monitor(Network(write_tree()), horizon="3h") as monitor:
        monitor.save("monitor.json")
    assert json.loads(Path("monitor.json").read_text())["settings"]["frame"] == 3 * 3600


@pytest.mark.parametrize("arguments", ["5 --at 6", "--at 6 5", ""])
def test_a_time_is_needed_once(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["trace", "tree.inp", "S1", *arguments.split()])
    assert "--at" in capsys.readouterr().err.splitlines()[-1]
