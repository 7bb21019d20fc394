"""What `cmake --install` gives is all that a C program needs, and exports what it promises."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support import wheel_file
from support.programs import ROOT, SOURCES, compiler, linux_only, listed_exports, run, tool
from support.status import fork, fork_matrices, smatrix_text, write_inputs

import epanetbtx
from epanetbtx._epanet.library import library_path

pytestmark = linux_only


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """The installed tree, moved afterwards as a packager or a user would."""
    folder, cmake = tmp_path_factory.mktemp("install"), tool("cmake")
    unoptimised = ["-DCMAKE_BUILD_TYPE=None", "-DCMAKE_INSTALL_LIBDIR=lib"]
    run(cmake, "-S", ROOT / "csrc", "-B", folder / "build", *unoptimised)
    run(cmake, "--build", folder / "build")
    run(cmake, "--install", folder / "build", "--prefix", folder / "first")
    (folder / "build").rename(folder / "gone")
    return (folder / "first").rename(folder / "moved")


def check_program(program, *, is_shared, **environment):
    readings = np.random.default_rng(5).random((8, 2)) < 0.6
    write_inputs(["Near", "Far"], readings)
    run(program, fork(8).write(), 2, "sensors.txt", "readings.txt", **environment)
    assert Path("Smatrix.txt").read_text() == smatrix_text(fork_matrices(readings, 3600, 3600, 24))
    Path("Smatrix.txt").unlink()
    assert ("[libcsa.so.2]" in run(tool("readelf"), "-d", program)) == is_shared


def epanet_headers():
    return wheel_file("epanet2.h", "owa-epanet").parent


def test_a_cmake_project_links_shared_and_static(prefix):
    found = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DEPANET_HEADERS={epanet_headers()}"]
    run(tool("cmake"), "-S", ROOT / "tests" / "outside", "-B", "build", *found, f"-DEPANET_LIBRARY={library_path()}")
    run(tool("cmake"), "--build", "build")
    check_program("build/with_csa", is_shared=True)
    check_program("build/with_csa_static", is_shared=False)


@pytest.mark.parametrize("kind", [[], ["--static"]], ids=["shared", "static"])
def test_pkg_config(prefix, kind):
    def ask(*question):
        return shlex.split(run(tool("pkg-config"), *question, "csa", PKG_CONFIG_PATH=prefix / "lib" / "pkgconfig"))

    assert ask("--modversion") == [epanetbtx.__version__]
    flags = ask("--cflags", "--libs", *kind)
    if kind:
        flags = [re.sub(r"^-l(csa|epanetbtx)$", r"-l:lib\1.a", flag) for flag in flags]
    run(*compiler(), SOURCES / "csa_example.c", "-o", "program", "-I", epanet_headers(), *flags, library_path(), "-lm")
    check_program("./program", is_shared=not kind, LD_LIBRARY_PATH=f"{prefix / 'lib'}:{library_path().parent}")


def symbols(path, *which):
    return sorted(re.findall(r"(?m)^\w+ \w (\S+)$", run(tool("nm"), "--defined-only", *which, path)))


@pytest.mark.parametrize("library", ["epanetbtx", "csa"])
def test_only_the_public_symbols_are_exported(prefix, library):
    """A new public function goes in tests/exports. Removing one needs a new major version."""
    headers = "".join(path.read_text() for path in (prefix / "include").glob(f"{library}*.h"))
    declared = sorted(re.findall(r"(?m)^(?:BTX|CSA)_API [^(]*?(\w+)\(", headers))
    assert symbols(prefix / "lib" / f"lib{library}.so.{epanetbtx.__version__}", "--dynamic") == declared
    assert declared == listed_exports(library)


@pytest.mark.parametrize("library", ["epanetbtx", "csa"])
def test_a_static_library_cannot_clash_with_the_programs_names(prefix, library):
    names = symbols(prefix / "lib" / f"lib{library}.a", "--extern-only")
    assert set(listed_exports(library)) <= set(names)
    assert [name for name in names if not re.match(r"BTX|CSA|btxi?_|csai?_", name)] == []
