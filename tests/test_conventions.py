"""What holds alike in every command and call, and the rules of the source that import-linter cannot see."""

import argparse
import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest
from support import TOWN
from support.incidents import tree_readings, write_tree
from support.programs import ROOT

import csa
import epanetbtx
from csa._commands import main as csa_main
from epanetbtx import Network, Project, _internal, optimise, pressure
from epanetbtx._commands import main
from epanetbtx._terminal import outputs, program

COMMANDS = {
    "trace": "epanetbtx trace town.inp J42 --at 12",
    "spread": "epanetbtx spread town.inp J14 --at 12",
    "deficits": "epanetbtx deficits town.inp --required 45",
    "design": "epanetbtx design town.inp sizes.csv --min-pressure 1 --pipes P1,P2 --generations 2 --save new.inp",
    "follow": "epanetbtx follow town.inp log.csv",
    "coverage": "csa coverage town.inp --sensors J10 --until 2",
    "identify": "csa identify town.inp readings.csv",
    "simulate": "csa simulate town.inp J14 --at 1 --sensors J14 --until 2",
}

NEEDED = {"--warn-csv": " --forecast 2", "--warn-geojson": " --forecast 2", "--actions-csv": " --forecast 2 --close P1"}


def options_of(package):
    """The command and the action of each option that the help shows."""
    (commands,) = program._parser(package, "", f"{package}._commands")._subparsers._group_actions
    listed = ((name, action) for name, parser in commands.choices.items() for action in parser._actions)
    return [(name, action) for name, action in listed if action.option_strings and action.help != argparse.SUPPRESS]


OPTIONS = options_of("epanetbtx") + options_of("csa")
OUTPUTS = [(name, action.option_strings[0]) for name, action in OPTIONS if action.type is outputs.Output]


def run(command):
    name, *arguments = command.split()
    return (csa_main if name == "csa" else main)(arguments)


@pytest.fixture
def town():
    Path("town.inp").write_bytes(TOWN.read_bytes())
    Path("sizes.csv").write_text("diameter,cost\n300,1\n400,2\n")
    Path("readings.csv").write_text("node,hours,detected\nJ10,3,1\nJ20,3,0\n")
    Path("log.csv").write_text("hours,Tower level\n0,4.0\n1,4.3\n2,4.5\n")
    return set(Path().iterdir())


def test_a_flag_takes_the_same_kind_of_value_in_every_command():
    kinds = defaultdict(set)
    for _, action in OPTIONS:
        kind = outputs.Output if action.type is outputs.Rewritten else action.type
        kinds[action.option_strings[0]].add((action.dest, action.metavar, kind, action.nargs))
    assert len(kinds) > 50
    assert [flag for flag, found in kinds.items() if len(found) > 1] == []


def test_every_option_that_names_a_file_says_whether_it_is_read_or_written():
    types = {action.type for _, action in OPTIONS if re.match("FILE|NODES|LINKS|OUT", str(action.metavar))}
    assert types == {outputs.Input, outputs.Output, outputs.Rewritten}


@pytest.mark.parametrize(("name", "flag"), OUTPUTS)
def test_a_dash_prints_what_the_file_would_hold(name, flag, town, capsysbinary):
    command = COMMANDS[name].replace(f" {flag} new.inp", "") + NEEDED.get(flag, "")
    assert run(f"{command} {flag} out") == 0
    capsysbinary.readouterr()
    assert run(f"{command} {flag} -") == 0
    printed, written = capsysbinary.readouterr().out, Path("out").read_bytes()
    # The search's log has its running time, and its plot a random ID.
    is_alike = printed.count(b"\n") == written.count(b"\n") and printed[:60] == written[:60]
    assert is_alike if name == "design" and flag in ("--log", "--html") else printed == written
    assert not Path("-").exists()


@pytest.mark.parametrize(("name", "flag"), OUTPUTS)
@pytest.mark.parametrize(("path", "cause"), [("town.inp", "overwritten"), ("no/out", "cannot be written")])
def test_an_output_is_refused_before_the_work(name, flag, path, cause, town, capsys):
    Path("town.inp").write_text("The work would fail on this.")
    assert run(f"{COMMANDS[name].replace(f' {flag} new.inp', '')} {flag} {path}") == 1
    assert cause in capsys.readouterr().err
    assert set(Path().iterdir()) == town


@pytest.mark.parametrize("flag", ["--state", "--matrix"])
def test_a_file_that_is_kept_up_to_date_cannot_be_printed(flag, town, capsys):
    assert run(f"csa watch town.inp readings.csv --once {flag} -") == 1
    assert "cannot be printed" in capsys.readouterr().err
    assert set(Path().iterdir()) == town


@pytest.mark.parametrize("pipes", ["P1,P2", "pipes.txt"])
def test_links_are_listed_as_nodes_are(pipes, town):
    Path("pipes.txt").write_text("pipe\nP1\nP2\n")
    assert run(f"{COMMANDS['design'].replace('P1,P2', pipes)} --csv out.csv") == 0
    assert [line.split(",")[0] for line in Path("out.csv").read_text().split()] == ["pipe", "P1", "P2"]


def test_an_unknown_link_is_named(town, capsys):
    assert run(COMMANDS["design"].replace("P1,P2", "P1,P999")) == 1
    assert 'no link "P999"' in capsys.readouterr().err


def test_a_detection_limit_may_name_its_unit():
    network, readings = Network(write_tree()), tree_readings(("B", 8, 10))
    for call in (
        lambda limit: csa.rank(network, readings, detection_limit=limit).candidates,
        lambda limit: csa.coverage(network, "S1", mg_per_minute=100, detection_limit=limit).share,
        lambda limit: csa.simulate(network, "B", at=8, sensors="S1", until=14, detection_limit=limit),
    ):
        assert call("2 ug/L") == call(0.002) != call(0.2)
        with pytest.raises(epanetbtx.InputError, match="detection limit must be"):
            call("2 NTU")


def test_readings_take_times_as_everything_else_does():
    readings = csa.Readings(["A", "B", "C"], at=[2, "2:30", "2026-03-01 03:00"], detected=1, start="2026-03-01")
    assert readings.seconds.tolist() == [7200, 9000, 10800]
    for times in ({}, {"at": 1, "seconds": 3600}):
        with pytest.raises(epanetbtx.InputError, match="times once"):
            csa.Readings(["A"], detected=True, **times)


@pytest.mark.parametrize("form", [str, Path, Project, Network])
def test_every_call_takes_a_model_in_every_form(form):
    model = form(write_tree())
    assert Network(model).trace("S1", at=20).from_sources == pytest.approx(1)
    assert Project(model).node_ids == Network("tree.inp").nodes
    assert pressure.deficits(model).pressure.equals(pressure.deficits("tree.inp").pressure)
    assert optimise.PipeSizing(model, {300: 1}, min_pressure=0).variables[0].name == Project("tree.inp").link_ids[0]


def test_a_copy_of_a_network_keeps_its_start_and_its_flows():
    with Project(TOWN) as project:
        project.setoption("EN_DEMANDMULT", 0.5)
        project.solveH()
        project.savehydfile("half.hyd")
    network = Network(TOWN, start="2026-03-01", hydraulics="half.hyd")
    first, copied, own = (each.trace("J42", at=30).shares for each in (network, Network(network), Network(TOWN)))
    assert first == copied != own
    assert Network(network).start == network.start


def sources(package, but=""):
    return {path: path.read_text("utf-8") for path in (ROOT / package).rglob("*.py") if but not in path.parts}


def test_epanet_is_called_by_name_and_its_constants_are_typed_in_one_folder():
    by_name = re.compile(r"(?m)\.(?:fetch|code_of|function)\(|_session\(\)\.run|^(?:EN_\w+, )*EN_\w+ = ")
    outside = sources("epanetbtx", but="_epanet") | sources("csa")
    assert [path.name for path, text in outside.items() if by_name.search(text)] == []
    assert any(map(by_name.search, sources("epanetbtx").values()))


def test_csa_touches_nothing_private_of_a_network():
    assert [
        path.name for path, text in sources("csa").items() if re.search(r"(?:network|model|project)\._", text)
    ] == []


def test_the_internal_module_lists_just_what_csa_uses():
    def imported(text, is_wanted):
        found = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom) and is_wanted(node))
        return {name.name for node in found for name in node.names}

    listed = imported(Path(_internal.__file__).read_text(), lambda node: node.level)
    used = [imported(text, lambda node: node.module == _internal.__name__) for text in sources("csa").values()]
    assert listed == set().union(*used)
    assert all(hasattr(_internal, name) for name in listed)
