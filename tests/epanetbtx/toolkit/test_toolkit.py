"""EPANET's toolkit: its names, arguments, errors and arrays, and the project object."""

import inspect
import pickle
import re
import subprocess
import typing
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from shutil import which

import numpy as np
import pytest
from support.inp import Inp, amended
from support.networks import TOWN, public_network, wheel_file
from support.random_calls import MODEL

import epanetbtx as en
from epanetbtx._epanet import ModelText
from epanetbtx._epanet.geometry import read_geometry

FUNCTIONS = {name for name in en.__all__ if re.match("EN[a-z]", name)}
ARRAY_FUNCTIONS = {"ENgetnodevalues", "ENgetlinkvalues", "ENsetnodevalues", "ENsetlinkvalues"}
WITHOUT_A_MODEL = {"ENopen", "ENinit", "ENepanet", "ENgetversion", "ENgeterror"}


@pytest.fixture
def project():
    with en.Project(MODEL.encode()) as opened:
        yield opened


def heads(project):
    return np.array([project.getnodevalues(en.EN_HEAD) for _ in project.periods(warn=False)])


@pytest.mark.skipif(not which("nm"), reason="needs nm, to list a library's functions")
def test_every_function_of_epanet_2_2_is_there():
    library = wheel_file("linux-x64/libepanet22.so", "wntr")
    symbols = subprocess.run(["nm", "-D", library], capture_output=True, text=True, check=True).stdout
    assert set(re.findall(r" T (EN[a-z]\w+)", symbols)) == FUNCTIONS - ARRAY_FUNCTIONS


def test_every_function_is_typed_documented_and_on_the_project():
    for name in FUNCTIONS:
        function = getattr(en, name)
        assert {*inspect.signature(function).parameters, "return"} == set(function.__annotations__), name
        assert function.__doc__, name
        assert name in WITHOUT_A_MODEL or callable(getattr(en.Project, name[2:]))
    assert typing.get_type_hints(en.ENgetnodevalue) == {"index": int, "code": int | str, "return": float}


def test_parameters_have_the_types_and_order_of_the_header():
    header = wheel_file("epanet2_2.h", "owa-epanet").read_text()
    declared = dict(re.findall(r"DLLEXPORT\s+EN_(\w+)\s*\(\s*EN_Project\s+\w+,?([^)]*)\)", header))
    symbols = {name: method.symbol for name in declared if hasattr(method := getattr(en.Project, name, None), "symbol")}
    assert len(symbols) > 80
    for name, (_, ours) in symbols.items():
        parameters = re.findall(r"(int|long|double|char)\s*(\*?)\s*\w+", declared[name])
        assert ours.split(", ")[1:] == [" ".join(parameter).strip() for parameter in parameters], name


def test_constants_are_the_headers():
    header = wheel_file("epanet2_enums.h", "owa-epanet").read_text()
    declared = {name: int(value) for name, value in re.findall(r"(?m)^\s*(EN_\w+)\s*=\s*(\d+)", header)}
    ours = {name: getattr(en, name) for name in en.__all__ if name in declared}
    assert len(ours) > 230
    assert ours == {name: declared[name] for name in ours}
    others = {name for name in en.__all__ if name.startswith("EN_")} - set(ours)
    assert others == {"EN_MISSING", "EN_SET_CLOSED", "EN_SET_OPEN", "EN_FALSE", "EN_TRUE"}  # Macros.


def test_results_are_returned(project):
    assert project.getnodeid(project.getnodeindex("T")) == "T"
    assert project.getlinknodes(2) == (2, 7)
    assert project.gettimeparam("EN_DURATION") == 7200
    assert project.getcurve(2) == ("volume", 2, [0, 5], [0, 300])
    assert project.getcontrol(1)[3:] == (7, pytest.approx(5.9))
    assert project.getrule(1) == (2, 1, 1, 0)
    assert project.getqualinfo() == (en.EN_CHEM, "Chlorine", "mg/L", 0)
    assert project.setnodevalue(index=6, code="EN_SOURCETYPE", value="EN_MASS") == 0
    assert project.getnodevalue(np.int64(6), 7) == en.EN_MASS


@pytest.mark.parametrize(
    ("call", "arguments", "kind", "code", "message"),
    [
        ("getnodeindex", ["Z"], en.NotFoundError, 203, r"ENgetnodeindex\('Z'\).*undefined node"),
        ("getlinkvalue", [99, "EN_FLOW"], en.NotFoundError, 204, "undefined link"),
        ("setlinknodes", [1, 0, 2], en.NotFoundError, 203, "start must be a node's index, from 1 to 8"),
        ("setlinkvalue", [1, "EN_LENGTH", -1], en.InputError, 211, "link property value"),
        ("getnodevalue", [1, en.EN_FLOW], en.InputError, 251, "one of EN_ELEVATION.*not EN_FLOW"),
        ("getnodevalue", [1.5, "EN_HEAD"], en.InputError, 202, "index must be a whole number"),
        ("setnodevalue", [1, "EN_ELEVATION", np.nan], en.InputError, 202, "value must be a number"),
        ("setnodeid", [1, "x" * 32], en.InputError, 252, "at most 31 bytes"),
        ("setpattern", [1, [1, 2], 3], en.InputError, 202, "count must be from 0 to 2"),
        ("setcurve", [1, [1, 2], [1]], en.InputError, 202, "differ in length"),
        ("setlinkvalues", ["EN_LENGTH", [1, 2]], en.InputError, 202, "one value or 8"),
        ("addrule", ["IF SYSTEM TIME > 1"], en.InputError, 250, "first line must be RULE"),
        ("runH", [], en.CallOrderError, 103, "Call openH first"),
        ("solveQ", [], en.CallOrderError, 104, "no hydraulics"),
        ("saveinpfile", ["\ud800"], en.InputError, None, "file name"),
    ],
)
def test_errors_name_their_cause(project, call, arguments, kind, code, message):
    with pytest.raises(kind, match=message) as raised:
        getattr(project, call)(*arguments)
    assert code in (None, raised.value.code)


def test_a_warning_warns_once_at_the_callers_line(project):
    project.setnodevalue(1, en.EN_ELEVATION, 500)
    with pytest.warns(en.BTXWarning, match="At hour 0: System has negative pressures") as caught:
        assert project.solveH() == 6
    assert [(warning.message.code, warning.filename) for warning in caught] == [(6, __file__)]


def test_calls_need_an_open_model(project):
    project.close()
    project.close()
    with pytest.raises(en.CallOrderError, match="is closed"):
        project.getcount(en.EN_NODECOUNT)
    with pytest.raises(en.Error, match="ENgetcount found no model"):
        en.ENgetcount(en.EN_NODECOUNT)


def test_closing_a_solver_twice_is_safe(project):
    project.solveH()
    project.openQ()
    assert [project.closeQ(), project.closeQ(), project.closeH(), project.closeH(), project.solveQ()] == [0] * 5


def test_arrays_hold_what_single_calls_give(project):
    project.solveH()
    assert list(project.getlinkvalues("EN_FLOW")) == [project.getlinkvalue(link, "EN_FLOW") for link in range(1, 9)]
    np.testing.assert_array_equal(project.getnodevalues("EN_SOURCEQUAL"), [np.nan] * 5 + [1] + [np.nan] * 2)
    project.setlinkvalues("EN_LENGTH", [11, 22], indices=[2, 4])
    assert project.getlinkvalues("EN_LENGTH")[:5] == pytest.approx([500, 11, 400, 22, 90])
    with pytest.raises(en.InputError, match="index 2, with the value inf"):
        project.setnodevalues("EN_ELEVATION", [1, np.inf], [1, 2])
    assert project.getnodevalue(1, "EN_ELEVATION") == pytest.approx(10)


def test_a_model_built_by_calls_has_the_hazen_williams_loss():
    with en.Project.empty("EN_LPS") as project:
        project.setnodevalue(project.addnode("R", en.EN_RESERVOIR), en.EN_ELEVATION, 50)
        loss = 10.667 * 1000 * 0.02**1.852 / (100**1.852 * 0.2**4.871)
        # The second junction comes after a run.
        for count, (start, end) in enumerate(["RA", "AB"], 1):
            project.setnodevalues(en.EN_BASEDEMAND, 0)
            project.setjuncdata(project.addnode(end, en.EN_JUNCTION), 0, 20)
            project.setpipedata(project.addlink(end, en.EN_PIPE, start, end), 1000, 200, 100, 0)
            project.solveH()
            assert project.getnodevalue(count, en.EN_PRESSURE) == pytest.approx(50 - count * loss, abs=0.005)


def test_models_run_at_once_without_touching_each_other():
    def run(multiplier):
        with en.Project(TOWN) as project:
            project.settimeparam(en.EN_DURATION, 6 * 3600)
            project.setoption(en.EN_DEMANDMULT, multiplier)
            return heads(project)[-1]

    multipliers = [0.5, 0.75, 1, 1.25]
    alone = list(map(run, multipliers))
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(run, multipliers)), alone)
    assert len({tuple(row) for row in alone}) == 4
    assert not list(Path().iterdir())


def test_a_run_does_not_depend_on_the_one_before(project):
    first = heads(project)
    project.openH()
    project.setoption(en.EN_DEMANDMULT, 3)
    next(project.periods())
    project.setoption(en.EN_DEMANDMULT, 1)
    np.testing.assert_array_equal(heads(project), first)


def test_a_halted_run_says_so():
    path = amended(TOWN, options=["Trials 1", "Unbalanced Stop"])
    with en.Project(path) as project, pytest.warns(en.BTXWarning, match="At hour 0: System hydraulically unbalanced"):
        assert list(project.periods()) == [0]


def test_a_full_run_writes_its_report_and_nothing_else():
    stages = []
    path = amended(public_network("Net1.inp"), report=["Nodes 11"])
    assert en.ENepanet(path, "net.rpt", progress=stages.append) == 0
    assert re.search(r"11 +150.00 +985.23 +119.26", Path("net.rpt").read_text())
    assert len(stages) == 3
    assert {file.name for file in Path().iterdir()} == {"net.inp", "net.rpt"}


def test_a_precision_that_would_overrun_the_report_is_refused(project):
    assert project.setreport("HEAD PRECISION 6") == 0
    with pytest.raises(en.InputError, match="from 0 to 6"):
        project.setreport("HEAD PRECISION 7")
    with pytest.raises(en.InputError, match='unlike "Head Precision 12"'):
        en.ENepanet(amended(public_network("Net1.inp"), report=["Nodes All", "Head Precision 12"]), "net.rpt")


def two_hour_pipe():
    inp = Inp(hours=12)
    inp.reservoir("R")
    inp.junction("A", 10)
    inp.pipe("RA", "R", "A", volume=20)
    return inp


def test_an_edited_model_is_backtracked_without_being_saved():
    with en.Project(two_hour_pipe().text().encode()) as project:
        project.setlinkvalue(1, en.EN_LENGTH, 1.5 * project.getlinkvalue(1, en.EN_LENGTH))
        network = project.network()
        project.setnodevalue(1, en.EN_BASEDEMAND, 30)
        later = project.network()
    for each, hours in ((network, 3), (later, 1), (pickle.loads(pickle.dumps(network)), 3)):
        with each:
            assert each.trace("A", at=10).sources[0].travel_hours == pytest.approx(hours, rel=1e-3)
    assert not list(Path().iterdir())


def test_a_network_keeps_the_projects_order(project):
    project.setnodevalue(project.addnode("spring", en.EN_RESERVOIR), en.EN_ELEVATION, 53)
    project.addlink("late", en.EN_PIPE, "spring", "A")
    ends = [project.getlinknodes(link) for link in range(1, 10)]
    with warnings.catch_warnings(action="ignore"), project.network() as network:
        assert (read_geometry(ModelText.of(network)).ends + 1).tolist() == [list(pair) for pair in ends]
        with pickle.loads(pickle.dumps(network)) as copy:
            assert (copy.nodes, copy.links) == (network.nodes, network.links) == (project.node_ids, project.link_ids)
