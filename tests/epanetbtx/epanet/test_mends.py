"""Models that EPANET 2.2 runs give its results here. What EPANET would pass over is named."""

import json
import math
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from support import TOWN, old_epanet, public_network, wheel_file
from support.varied_model import text

import epanetbtx as en
from epanetbtx.pressure import deficits

pytestmark = pytest.mark.filterwarnings("error")
needs_2_3 = pytest.mark.skipif(en.ENgetversion() < 20300, reason="needs EPANET 2.3")

KPA_RULE = "RULE two\nIF JUNCTION D PRESSURE > 100\nTHEN VALVE P SETTING IS 160"
AS_IN_2_2 = {
    "a pump in kW": {},
    "a pump's power alone": {"energy": "[PUMPS]\nY R A 3"},
    "a pump's one point": {"energy": "[PUMPS]\nY R A 60 30"},
    "a pump's three points": {"energy": "[PUMPS]\nY R A 80 60 30 40 50"},
    "a pump's power and curve": {"power": "4 HEAD Steep"},
    "a tank of no diameter": {"T_size": 0, "mixing": "MIXED"},
    "a closed pump that a control opens": {"controls": "LINK X OPEN AT TIME 1"},
    "a closed pump that a rule opens": {"rules": "RULE two\nIF SYSTEM TIME > 1\nTHEN PUMP X STATUS IS OPEN"},
    "a multiplier among the demands": {"demands": "MULTIPLY 1.5"},
    "two multipliers": {"demands": "MULTIPLY 1.5", "options": "DEMAND MULTIPLIER 0.7"},
    "a tag of nothing": {"energy": "[TAGS]\nNODE Gone Old\nLINK Gone\nNODE A Fine"},
    "a heavy liquid": {"options": "SPECIFIC GRAVITY 1.3"},
    "a heavy liquid, by pressure": {"options": "SPECIFIC GRAVITY 1.3\nDEMAND MODEL PDA\nREQUIRED PRESSURE 70"},
    "kPa": {"options": "PRESSURE KPA", "P_setting": 150, "then": 170, "rules": KPA_RULE},
    "metres": {"options": "PRESSURE METERS"},
    "psi": {"options": "PRESSURE PSI"},
    "an unused curve out of order": {"energy": "[CURVES]\nOdd 5 1\nOdd 2 3"},
    "an open valve": {"statuses": "P OPEN\nQ OPEN"},
    "another formula": {"formula": "D-W"},
    "a smooth pipe": {"formula": "D-W", "roughness": 0},
    "a point of a curve twice": {"volume": "1500\nShape 10 1500.0"},
    "a chemical with a unit": {"quality": "Chemical ug/L"},
}


def heads_by_2_2(path):
    library = wheel_file("linux-x64/libepanet22.so", "wntr")
    run = subprocess.run([sys.executable, "-IS", old_epanet.__file__, library, path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def final_heads(source):
    with warnings.catch_warnings(action="ignore"), en.Project(source) as project:
        *_, heads = (project.getnodevalues(en.EN_HEAD) for _ in project.periods())
        project.saveinpfile("saved.inp")
        return dict(zip(project.node_ids, heads, strict=True))


@pytest.mark.parametrize("system", ["SI", "US"])
@pytest.mark.parametrize("case", AS_IN_2_2)
def test_heads_are_those_of_epanet_2_2_and_stay_so_when_saved(case, system):
    # The reference refuses a run with warnings, so every node is kept well supplied.
    supplied = {"R_head": 20, "Q_setting": 1000, "Q_type": "TCV"}
    Path("model.inp").write_bytes(text(system, **supplied | AS_IN_2_2[case]))
    expected = pytest.approx(heads_by_2_2("model.inp"), abs=0.03)
    assert final_heads("model.inp") == expected
    assert final_heads("saved.inp") == expected


def test_a_pump_in_kilowatts_gives_that_power():
    with en.Project(text("SI")) as project:
        next(project.periods(warn=False))
        litres, lift = (abs(project.getlinkvalue(project.getlinkindex("W"), c)) for c in (en.EN_FLOW, en.EN_HEADLOSS))
    assert 9.81 * litres * lift / 1000 == pytest.approx(4, rel=2e-3)


@pytest.mark.parametrize("count", [39, 40, 48, 500])
def test_a_long_pattern_line_is_read_to_its_end(count):
    factors = [1 + step / 1000 for step in range(count)]
    with en.Project(text("SI", more_factors=" ".join(map(str, factors)) + "\nDay 3")) as project:
        day = project.getpatternindex("Day")
        found = [project.getpatternvalue(day, step + 1) for step in range(project.getpatternlen(day))]
    assert (day, found) == (1, [1.2, 0.7, 1.4, *factors, 3])


@pytest.mark.parametrize(
    ("option", "name", "unit"),
    [
        ("Chemical ug/L", "Chemical", "ug/L"),
        ("Free Chlorine ug/L", "Free Chlorine", "ug/L"),
        ("Agent mg/L", "Agent", "mg/L"),
    ],
)
def test_a_chemical_keeps_its_unit(option, name, unit):
    with en.Project(text("SI", quality=option)) as project:
        assert project.getqualinfo()[:3] == (en.EN_CHEM, name, unit)
        assert project.getnodevalue(project.getnodeindex("B"), en.EN_INITQUAL) == pytest.approx(0.4)


def line_of(model):
    """Of the second line in the field `energy`."""
    return model.decode().partition("[ENERGY]")[0].count("\n") + 3


@needs_2_3
@pytest.mark.parametrize("line", ["[VALVES]\nZ A B 200", "[PIPES]\nZ A", "[PUMPS]\nZ A"])
def test_a_short_line_is_refused(line):
    model = text("SI", energy=line)
    with pytest.raises(en.InputError, match=f"line {line_of(model)} is too short"):
        en.Project(model)


@pytest.mark.parametrize(
    ("section", "line"),
    [
        ("DEMANDS", "T 4"),
        ("EMITTERS", "R 1"),
        ("QUALITY", "A"),
        ("REACTIONS", "BULK Nowhere -1"),
        ("PUMPS", "Y R A POWER 1 SPEED"),
    ],
)
def test_a_line_that_is_passed_over_is_named_once(section, line):
    Path("model.inp").write_bytes(model := text("SI", energy=f"[{section}]\n{line}"))
    with pytest.warns(en.BTXWarning, match=f"model.inp, line {line_of(model)} .*passed over"):
        network = en.Network("model.inp")
    with network:
        trace = network.trace("C", 2)
    assert trace.paths()  # This opens it again, with no warning.


@pytest.mark.parametrize("volume", [-5, 0])
def test_a_volume_curve_must_rise(volume):
    Path("model.inp").write_bytes(text("SI", volume=volume))
    with pytest.raises(en.ModelError, match='volume curve "Shape" of tank "V"'):
        en.Network("model.inp")
    with en.Project("model.inp") as project, pytest.raises(en.ModelError, match="Shape"):
        project.solveH()


def test_a_return_within_a_comment_stays_a_comment():
    model = text("SI", junctions=";School\rmeter 5").replace(b"\n", b"\r\n")
    with en.Project(model) as project:
        assert "meter" not in project.node_ids


def test_a_binary_project_is_named():
    with pytest.raises(en.InputError, match="export it as"):
        en.Project(b"\x06\x09<EPANET2>\x03\x25\x4e\0\0")


def apart(code, *, version="2.3"):
    environment = os.environ | {"EPANETBTX_EPANET": version}
    command = [sys.executable, "-P", "-c", f"import epanetbtx as en\n{code}"]
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=100)


@pytest.mark.parametrize("version", ["2.2", "2.3"])
def test_steps_under_ten_seconds_run(version):
    """Left alone, EPANET divides by a rule step of 0, and never ends with a quality step of 0."""
    for step in ("PATTERN", "HYDRAULIC", "REPORT"):
        Path(f"{step}.inp").write_bytes(text("SI", duration="0:02", times=f"{step} TIMESTEP 0:00:05", quality="AGE"))
    code = """for step in ("PATTERN", "HYDRAULIC", "REPORT"):
    with en.Project(f"{step}.inp") as project:
        project.solveH(), project.solveQ()
        print(project.gettimeparam(en.EN_HTIME) // 60)"""
    run = apart(code, version=version)
    assert (run.returncode, run.stdout) == (0, "2\n" * 3)  # And EPANET 2.2 prints nothing of its own.


@pytest.mark.parametrize("times", ["DURATION 10000000", "DURATION 100000\nHYDRAULIC TIMESTEP 0:00:01"])
def test_a_run_without_end_is_refused(times):
    with en.Project(text("SI", times=times)) as project:
        for run in (project.solveH, project.network, lambda: deficits(project)):
            with pytest.raises(en.LimitError, match="the limit is"):
                run()


@needs_2_3
def test_an_immense_lift_is_named_and_points_to_2_2():
    with en.Network(public_network("ky11.inp")) as network, pytest.warns(en.BTXWarning, match="lifts.*--epanet 2.2"):
        network.trace(network.nodes[0], 0, horizon=1)


def test_the_version_can_be_chosen():
    code = "en.use_epanet('2.2'); print(en.ENgetversion()); en.use_epanet('2.2'); en.use_epanet('2.3')"
    run = apart(code)
    assert run.stdout == "20200\n"
    assert "EPANET 2.2 is loaded already" in run.stderr


def test_the_commands_take_the_version():
    code = """from epanetbtx._commands import main
main(["trace", {!r}, "J42", "--at", "12", "--epanet", "2.2", "--json"])
print(en.ENgetversion())"""
    answer, version = apart(code.format(str(TOWN))).stdout.splitlines()
    with en.Network(TOWN) as network:
        assert math.isclose(json.loads(answer)["age_hours"], network.trace("J42", 12).age_hours, rel_tol=1e-3)
    assert version == "20200"


@pytest.mark.parametrize("version", ["2.2", "2.3"])
def test_a_model_of_no_duration_keeps_its_concentrations(version):
    Path("model.inp").write_bytes(text("SI", duration=0))
    code = """project = en.Project("model.inp")
project.settimeparam(en.EN_DURATION, 3600), project.solveH(), project.solveQ()
print(project.getnodevalue(project.getnodeindex("R"), en.EN_QUALITY))"""
    assert float(apart(code, version=version).stdout) == pytest.approx(1)


@pytest.mark.parametrize("field", [{"controls": "LINK U CLOSED AT TIME 2 HOURS night"}, {"BD_status": "CLOSED 1988"}])
def test_words_after_the_end_of_a_line_are_named(field):
    with pytest.warns(en.BTXWarning, match="has words after its .* EPANET 2.2 passes over"):
        en.Project(text("SI", **field)).close()
