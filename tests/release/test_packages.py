"""The packages of `make dist` install and work in a clean environment. Run it with `make test-dist`.

It needs each Python that pyproject.toml claims, on the path or in pyenv.
"""

import os
import re
import shutil
import tomllib
import zipfile
from pathlib import Path

import pytest
from support.programs import ROOT, SOURCES, compiler, run, tool
from support.status import fork, write_inputs

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))


def package(pattern):
    (path,) = (ROOT / "dist").glob(f"epanetbtx-{PROJECT['version']}{pattern}")
    return path


def wheel():
    return package("-cp311-abi3-manylinux*.whl")


def new_environment(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    python = max(pyenv.glob(f"versions/{version}.*/bin/python"), default=None) or shutil.which(f"python{version}")
    assert python, f"Python {version} is claimed, so it must be tested"
    run(python, "-m", "venv", "clean")
    return Path("clean/bin").resolve()


def install(programs, *requirements):
    run(programs / "pip", "install", "--no-compile", *requirements)


@pytest.mark.parametrize("version", [PYTHONS[0], PYTHONS[-1]])
@pytest.mark.parametrize("form", ["wheel", "sdist", "git"])
def test_a_clean_install_runs_the_demo_and_builds_c(form, version):
    programs = new_environment(version)
    install(programs, {"wheel": wheel(), "sdist": package(".tar.gz"), "git": f"git+{ROOT.as_uri()}"}[form])
    _, _, answer = run(programs / "python", "-m", "csa._demo").partition("$ csa identify")
    assert "J14" in answer
    for command in ("epanetbtx", "csa", "csarun"):
        assert run(programs / command, "--version") == f"{command} {PROJECT['version']}\n"

    run(*compiler(), SOURCES / "csa_example.c", "-o", "program", *run(programs / "epanetbtx", "config").split())
    write_inputs(["Near", "Far"], [[0, 0]])
    run("./program", fork(1).write(), 2, "sensors.txt", "readings.txt")
    assert Path("candidates.txt").read_text() == "  0.00\t0\t0\n  1.00\t0\t4\n"


def test_the_wheel_keeps_to_its_tags():
    run(tool("abi3audit"), "--strict", wheel())
    (tag,) = re.findall(r'platform\s+tag:\s+"(\w+)"', run(tool("auditwheel"), "show", wheel()))
    assert tag in wheel().name


def test_the_wheel_has_the_licence_and_no_stray_files():
    names = zipfile.ZipFile(wheel()).namelist()
    metadata = f"epanetbtx-{PROJECT['version']}.dist-info"
    assert f"{metadata}/licenses/LICENSE" in names
    assert {name.split("/")[0] for name in names} == {"epanetbtx", "csa", "_epanetbtx_native", metadata}


def test_a_users_type_checker_sees_the_types():
    programs = new_environment(PYTHONS[0])
    install(programs, "--no-deps", wheel())
    Path("user.py").write_text("import csa, epanetbtx\nreveal_type((epanetbtx.BTXout(), csa.CSAlocations()))\n")
    report = run(tool("mypy"), "--strict", "--python-executable", programs / "python", "user.py")
    assert "tuple[float, list[int]]" in report.replace("builtins.", "")


def test_the_citation_is_of_this_version():
    assert f"\nversion: {PROJECT['version']}\n" in (ROOT / "CITATION.cff").read_text()
