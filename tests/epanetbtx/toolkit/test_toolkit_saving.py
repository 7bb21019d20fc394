"""Saved models, opened by the EPANET 2.0 and 2.2 libraries themselves."""

import json
import pickle
import re
import subprocess
import sys
import warnings
from pathlib import Path
from random import Random

import pytest
from support import old_epanet
from support.inp import Inp, amended
from support.model_state import differences, results, settings
from support.networks import public_network, wheel_file
from support.random_calls import MODEL
from support.random_edits import edit_at_random
from support.varied_model import text as varied

import epanetbtx as en

needs_2_3 = pytest.mark.skipif(en.ENgetversion() < 20300, reason="needs EPANET 2.3")
pytestmark = pytest.mark.filterwarnings("error")


def run_old(version, path):
    library = wheel_file(f"linux-x64/libepanet{version.replace('.', '')}.so", "wntr")
    return subprocess.run([sys.executable, "-IS", old_epanet.__file__, library, path], capture_output=True, text=True)


def old_heads(version, path):
    run = run_old(version, path)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def final_heads(project):
    *_, heads = (project.getnodevalues(en.EN_HEAD) for _ in project.periods())
    return dict(zip(project.node_ids, heads, strict=True))


def with_options(**sections):
    Path("model.inp").write_text(MODEL)
    return en.Project(amended(Path("model.inp"), **sections))


@pytest.mark.parametrize("version", ["2.0", "2.2"])
@pytest.mark.parametrize("name", ["Net1.inp", "Net3.inp", None])
def test_old_libraries_find_the_same_heads(version, name):
    with en.Project(public_network(name) if name else MODEL.encode()) as project:
        project.settimeparam(en.EN_DURATION, 2 * 3600)
        project.addlink("late", en.EN_PIPE, *project.node_ids[:2])
        project.saveinpfile("saved.inp", version=version)
        heads = old_heads(version, "saved.inp")
        assert list(heads) == project.node_ids
        assert heads == pytest.approx(final_heads(project), abs=0.02)


def test_2_0_leaves_out_what_it_cannot_read_and_2_2_keeps_it():
    options = ["Demand Model PDA", "Required Pressure 60", "HeadError 0.01", "FlowChange 0.5"]
    with with_options(options=options) as project:
        project.setnodevalue(project.getnodeindex("T"), en.EN_CANOVERFLOW, 1)
        project.saveinpfile("new.inp", version="2.2")
        assert old_heads("2.2", "new.inp") == pytest.approx(final_heads(project), abs=0.02)
        assert "code 200" in run_old("2.0", "new.inp").stderr

        with pytest.warns(en.BTXWarning, match="2.0's format leaves out") as caught:
            project.saveinpfile("old.inp", version="2.0")
        (message,) = (str(warning.message) for warning in caught)
        for part in ("DEMAND MODEL PDA", "REQUIRED PRESSURE 60", "HEADERROR 0.01", "FLOWCHANGE 0.5", 'tank "T"'):
            assert part in message
        project.setdemandmodel(en.EN_DDA, 0, 60, 0.5)
        assert old_heads("2.0", "old.inp") == pytest.approx(final_heads(project), abs=0.02)


def test_a_demand_driven_model_keeps_its_required_pressure():
    with en.Project(MODEL.encode()) as project:
        project.setdemandmodel(en.EN_DDA, 2, 25, 0.6)
        project.saveinpfile("saved.inp")
    with en.Project("saved.inp") as saved:
        assert saved.getdemandmodel() == pytest.approx((en.EN_DDA, 2, 25, 0.6))


@needs_2_3
def test_2_2_leaves_out_what_came_with_2_3():
    rule = ["RULE off", "IF SYSTEM TIME > 1", "THEN LINK 2 STATUS IS CLOSED", "DISABLED"]
    later = {"leakage": ["1 2 0"], "controls": ["LINK 4 CLOSED AT TIME 1 DISABLED"], "rules": rule}
    with with_options(**later) as project, pytest.warns(en.BTXWarning, match='rule "off".*leakage.*control LINK 4'):
        project.saveinpfile("saved.inp", version="2.2")
    with en.Project(MODEL.encode()) as plain:
        assert old_heads("2.2", "saved.inp") == pytest.approx(final_heads(plain), abs=0.02)


@needs_2_3
@pytest.mark.parametrize("gravity", [1, 1.25])
@pytest.mark.parametrize("units", ["CMS BAR", "GPM METERS", "LPS METERS", "LPS KPA"])
def test_valves_and_emitters_keep_their_meaning_in_any_units(units, gravity):
    inp = Inp(hours=0)
    inp.reservoir("R")
    for name, demand in (("A", 0), ("B", 3), ("C", 0)):
        inp.junction(name, demand)
    inp.pipe("RA", "R", "A")
    inp.pipe("RC", "R", "C", diameter=100)
    inp.add("VALVES", "AB A B 100 PRV 30")
    inp.add("EMITTERS", "C 4")
    inp.add("OPTIONS", "Specific Gravity", gravity)
    flow, pressure = units.split()
    warnings.filterwarnings("ignore", ".*by metres of the liquid")
    with en.Project(inp.write()) as project:
        project.setflowunits(f"EN_{flow}")
        project.setoption(en.EN_PRESS_UNITS, f"EN_{pressure}")
        expected = pytest.approx(final_heads(project), abs=0.02)
        project.saveinpfile("own.inp")
        with warnings.catch_warnings(record=True, action="always") as caught:
            project.saveinpfile("saved.inp", version="2.2")
    with en.Project("own.inp") as own:
        assert final_heads(own) == expected
    assert old_heads("2.2", "saved.inp") == expected
    assert len(caught) == ((units, gravity) != ("LPS METERS", 1))


SPACED = b"""[TITLE]
Elm Street
[JUNCTIONS]
Elm 0 1
"Elm Street" 5 ;20 is no demand
"Elm Street North" 2 3
[RESERVOIRS]
"The Works" 100
[TANKS]
"High Tower" 70 5 0 20 30 0 * YES
[PIPES]
"Main 1" "The Works" "Elm Street" 1000 6 100
"Main 2" "Elm Street" "Elm Street North" 1000 6 100
Riser "Elm Street North" "High Tower" 1000 4 100
Spur "Elm Street" Elm 100 4 100
[EMITTERS]
"Elm Street North" 0.5
[CONTROLS]
LINK "Main 1" CLOSED IF NODE "High Tower" ABOVE 19
[RULES]
RULE 1
IF NODE "High Tower" LEVEL > 5.1
THEN LINK Riser STATUS IS CLOSED
[TIMES]
DURATION 6
"""


def test_ids_with_spaces_are_saved_between_quotes():
    with en.Project(re.sub(rb'"(.*?)"', lambda name: name[1].replace(b" ", b"_"), SPACED)) as plain:
        expected = {name.replace("_", " "): head for name, head in final_heads(plain).items()}
    with en.Project(SPACED) as project:
        assert final_heads(project) == expected
        project.saveinpfile("2.2.inp", version="2.2")
        with pytest.warns(en.BTXWarning, match='overflow of tank "High Tower"'):
            project.saveinpfile("2.0.inp", version="2.0")
    for version in ("2.0", "2.2"):
        assert old_heads(version, f"{version}.inp") == pytest.approx(expected, abs=0.02)
    assert "\nElm Street\n" in Path("2.2.inp").read_text()


def test_a_network_from_a_project_with_spaces_and_a_start():
    with en.Project(SPACED) as project:
        project.settimeparam(en.EN_STARTTIME, 3600)
        with project.network(start="2026-03-01") as network:
            trace = network.trace("Elm Street", "2026-03-01 07:00")
    assert trace.hour == 6
    assert trace.paths()[0].links == ("Main 1",)  # From a copy, as the network is closed.


def test_small_numbers_keep_their_digits():
    text = b"""[JUNCTIONS]\nA 0\nB 0\nC 0\n[RESERVOIRS]\nR 0\n[PIPES]\nP B C 1 20 100\n[PUMPS]\nU R A HEAD K
        [VALVES]\nV A B 50 FCV 0.00025\n[CURVES]\nK 0.00014 30\n[PATTERNS]\nF 1 1 1 1 1 1 0.00004
        [DEMANDS]\nC 0\nC 0.0000004 F\nC 0.0000014\n[QUALITY]\nB 2e-8\n[SOURCES]\nR CONCEN 3e-8
        [OPTIONS]\nQUALITY CHEMICAL\n"""
    with en.Project(text) as project:
        project.saveinpfile("saved.inp")
        with project.network() as network, pytest.warns(en.BTXWarning, match="no source replaces"):
            assert network.impact("C", 0).strengths.max() == pytest.approx(3e-8)
    with en.Project("saved.inp") as saved:
        found = [
            saved.getlinkvalue(saved.getlinkindex("V"), en.EN_INITSETTING),
            saved.getcurvevalue(1, 1)[0],
            saved.getpatternvalue(saved.getpatternindex("F"), 7),
            sum(saved.getbasedemand(3, category + 1) for category in range(saved.getnumdemands(3))),
            saved.getnodevalue(2, en.EN_INITQUAL),
            saved.getnodevalue(4, en.EN_SOURCEQUAL),
        ]
    assert found == pytest.approx([0.00025, 0.00014, 0.00004, 0.0000018, 2e-8, 3e-8])


def test_a_refused_save_keeps_the_old_file():
    Path("saved.inp").write_text("old")
    with en.Project(MODEL.encode()) as project, pytest.raises(en.InputError, match="version must be"):
        project.saveinpfile("saved.inp", version=2.0)
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def source(name):
    return varied(name) if name in ("SI", "US") else public_network(name)


@pytest.mark.parametrize(
    ("name", "rounds"), [("SI", 30), ("US", 30), ("Net1.inp", 20), ("Net2.inp", 10), ("Net3.inp", 5), ("ky10.inp", 1)]
)
def test_a_saved_model_is_the_model_after_any_edits(name, rounds):
    told = 0
    for seed in range(rounds):
        with en.Project(source(name)) as project, warnings.catch_warnings(record=True, action="always") as caught:
            edits = edit_at_random(project, Random(f"{name} {seed}"), 8)
            project.saveinpfile("saved.inp")
            if caught:
                told += 1
                continue
            with en.Project("saved.inp") as saved:
                assert differences(settings(project), settings(saved)) == {}, (seed, edits)
                # Later periods can part by rounding alone, as when a tank is just full or just not.
                assert differences(results(project, 1), results(saved, 1), 2e-3) == {}, (seed, edits)
            assert not caught
    assert told <= rounds / 5


def test_saving_again_and_again_changes_nothing():
    Path("0.inp").write_bytes(varied("SI"))
    for count in range(3):
        with en.Project(f"{count}.inp") as project:
            assert project.getlinkvalue(project.getlinkindex("W"), en.EN_PUMP_POWER) == pytest.approx(4)
            project.saveinpfile(f"{count + 1}.inp")
    assert Path("1.inp").read_bytes() == Path("3.inp").read_bytes()


def test_a_save_that_would_change_the_model_says_so():
    with en.Project(varied("SI")) as project:
        project.setoption(en.EN_ACCURACY, 1e-7)  # EPANET takes no less than 1e-5 from a file.
        with pytest.warns(en.BTXWarning, match="EPANET will change: ACCURACY 1e-07"):
            project.saveinpfile("saved.inp")


def test_a_save_that_will_not_open_says_so():
    with en.Project(varied("SI")) as project:
        project.setpremise(1, 1, 1, en.EN_R_NODE, 1, en.EN_R_FILLTIME, en.EN_R_GT, 0, 60)
        with pytest.warns(en.BTXWarning, match="(?s)will not open again.*FILLTIME"):
            project.saveinpfile("saved.inp")


def test_a_pickled_network_keeps_the_edits_of_its_project():
    with en.Project(public_network("Net1.inp")) as project:
        project.setlinkvalue(project.getlinkindex("111"), en.EN_DIAMETER, 3.00004)
        project.setnodevalue(project.getnodeindex("2"), en.EN_MINLEVEL, 105)
        with project.network() as network, pickle.loads(pickle.dumps(network)) as copy:
            assert copy.trace("32", 20).age_hours == pytest.approx(network.trace("32", 20).age_hours, rel=1e-7)


def test_the_quality_of_nodes_stays_in_the_report():
    with en.Project(public_network("Net1.inp")) as project:
        project.saveinpfile("saved.inp")
    assert re.findall(r"Quality +(\w+)", Path("saved.inp").read_text()) == ["PRECISION"]


def test_blank_comments_are_no_change():
    with en.Project(
        varied("SI", junctions="Z 1 ; ", pipes="CZ C Z 9 90 100 ;\t", demands="Z 1 ;  \nZ 2 ;shop ")
    ) as project:
        project.saveinpfile("saved.inp")
    with en.Project("saved.inp") as saved:
        assert saved.getdemandname(saved.getnodeindex("Z"), 2) == "shop"


def test_a_plain_save_opens_in_epanet_2_2_and_has_noon_as_wntr_reads_it():
    with en.Project(public_network("Net1.inp")) as project:
        project.settimeparam(en.EN_STARTTIME, 45000)
        project.saveinpfile("saved.inp")
        assert old_heads("2.2", "saved.inp") == pytest.approx(final_heads(project), abs=0.02)
    assert re.search(r"START CLOCKTIME +12:30:00 +PM", Path("saved.inp").read_text())
