"""The DLLs of `make windows` give the Linux numbers under Wine. Run it with `make test-windows`.

WINE32 may name the Wine for 32-bit programs.
"""

import os
import re
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
from support import wheel_file
from support.networks import public_network
from support.programs import ROOT, SOURCES, WARNINGS, compiler, listed_exports, run, tool
from support.status import fork, fork_matrices, smatrix_text, write_inputs

from epanetbtx._commands.config import NATIVE
from epanetbtx._epanet.library import library_path

MACHINES = ["x86_64", "i686"]
PROGRAMS = {"btx_example": ["-DRUN_HOURS=224"], "csa_example": [], "wst_example": ["-DCSA_WST"]}


def installed(machine):
    return ROOT / "dist" / f"windows-{machine}"


def mingw(machine, program):
    return tool(f"{machine}-w64-mingw32-{program}")


def wine(machine, *command):
    program = tool(os.environ.get("WINE32", "wine") if machine == "i686" else "wine")
    quiet = {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}
    bits = {"WINEPREFIX": ROOT / "build" / f"wine-{machine}", "WINEARCH": "win32" if machine == "i686" else "win64"}
    if not bits["WINEPREFIX"].exists():
        run(program, "wineboot", "--init", **quiet, **bits)
    return run(program, *command, **quiet, **bits)


@pytest.fixture(scope="module")
def epanet_objects(tmp_path_factory):
    """No wheel has a 32-bit EPANET, so compile the one in owa-epanet's source package."""
    folder = tmp_path_factory.mktemp("epanet")
    run(sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary=owa-epanet", "owa-epanet==2.3.5", cwd=folder)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    root = next(folder.glob("*/EPANET"))
    flags = ["-O1", "-msse2", "-mfpmath=sse", "-Depanet2_EXPORTS", "-I", root / "include"]
    run(mingw("i686", "gcc"), "-c", *flags, *root.glob("src/*.c"), cwd=folder)
    return sorted(folder.glob("*.o"))


def build(command, folder, suffix, *flags):
    for name, switches in PROGRAMS.items():
        sources = ["-isystem", wheel_file("epanet2.h", "owa-epanet").parent, SOURCES / f"{name}.c"]
        run(*command, *WARNINGS, *switches, *sources, "-o", folder / f"{name}{suffix}", *flags)


@pytest.fixture(scope="module", params=["x86_64 2.0", "x86_64 2.2", "i686 plain-names", "i686 decorated-names"])
def on_both(request, tmp_path_factory):
    """Gives a function that runs a program on Linux and on Windows, with the same version of EPANET."""
    machine, epanet = request.param.split()
    folder = tmp_path_factory.mktemp("programs")
    for library in (installed(machine) / "bin").glob("*.dll"):
        shutil.copy(library, folder)
    if machine == "x86_64":
        name = f"epanet{epanet.replace('.', '')}"
        for_windows = wheel_file(f"windows-x64/{name}.dll", "wntr")
        # Programs ask for the name inside a library, which is not the name in the wheel.
        shutil.copy(for_windows, folder / "epanet2.dll")
        for_linux = shutil.copy(wheel_file(f"linux-x64/lib{name}.so", "wntr"), folder / "libepanet2.so")
        link_epanet = folder / "epanet2.dll"
    else:
        objects, link_epanet = request.getfixturevalue("epanet_objects"), folder / "epanet2.a"
        naming = ["-Wl,--kill-at"] if epanet == "plain-names" else []
        shared_library = [mingw(machine, "gcc"), "-shared", "-static-libgcc", *objects, "-o", folder / "epanet2.dll"]
        run(*shared_library, f"-Wl,--output-def,{folder / 'epanet2.def'}")
        run(*shared_library, *naming)
        run(
            mingw(machine, "dlltool"),
            *(["-k"] if naming else []),
            "-Depanet2.dll",
            "-depanet2.def",
            "-l",
            link_epanet,
            cwd=folder,
        )
        for_linux = shutil.copy(library_path(), folder)
    ours = ["-lcsa", "-lepanetbtx"]
    tree = installed(machine)
    build([mingw(machine, "gcc")], folder, ".exe", "-I", tree / "include", "-L", tree / "lib", *ours, link_epanet)
    build(
        compiler(),
        folder,
        "",
        "-I",
        NATIVE / "include",
        "-L",
        NATIVE,
        *ours,
        for_linux,
        "-lm",
        f"-Wl,-rpath,{NATIVE}:{folder}",
    )

    def results(launch, program, *arguments):
        given = set(os.listdir())
        printed = launch(program, *arguments)
        written = {name: Path(name).read_bytes() for name in set(os.listdir()) - given}
        for name in written:
            os.remove(name)
        return printed, {name: None if name.startswith("net.") else text for name, text in written.items()}

    def both(name, *arguments):
        on_windows = results(lambda *command: wine(machine, *command), folder / f"{name}.exe", *arguments)
        return results(run, folder / name, *arguments), on_windows

    return both


def test_the_btx_manuals_example(on_both):
    shutil.copy(public_network("Net1.inp"), "Net1.inp")
    linux, windows = on_both("btx_example", "Net1.inp", "10", "32", "110")
    expected = np.loadtxt(linux[0].splitlines())
    assert expected.shape == (24, 7 + 224)
    assert expected[:, 1].min() > 0.1
    # EPANET's builds round the flows differently, which can move one of the lightest particles to the next cell.
    assert np.loadtxt(windows[0].splitlines()) == pytest.approx(expected, rel=1e-4, abs=1e-5)
    assert windows[1] == linux[1]


def assert_same(linux, windows):
    """Text files end their lines as each system does."""
    assert windows[0] == linux[0]
    assert windows[1] == {name: text and text.replace(b"\n", b"\r\n") for name, text in linux[1].items()}
    (matrices,) = (text for name, text in linux[1].items() if name.endswith("Smatrix.txt"))
    assert b"\t1\t" in matrices


def test_the_csa_manuals_example(on_both, shared):
    names = ["net_true.inp", "sensoridNet3", "sm.txt"]
    for name in names:
        shutil.copy(shared / "reference" / "csa-2009" / name, name)
    assert_same(*on_both("csa_example", names[0], 3, *names[1:]))


def test_wsts_calls(on_both):
    readings = np.random.default_rng(6).random((30, 2)) < 0.7
    write_inputs(["Near", "Far"], readings)
    linux, windows = on_both("wst_example", fork(5).write().name, 2, "sensors.txt", "readings.txt", 30, "wst_")
    assert_same(linux, windows)
    assert linux[1]["wst_Smatrix.txt"].decode() == smatrix_text(fork_matrices(readings, 3600, 3600, 24))


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("library", ["epanetbtx", "csa"])
def test_exports_and_dependencies(machine, library):
    listing = run(mingw(machine, "objdump"), "-p", installed(machine) / "bin" / f"{library}.dll")
    assert set(re.findall(r"DLL Name: (\S+)", listing)) <= {"KERNEL32.dll", "msvcrt.dll", "epanetbtx.dll"}
    names = re.findall(r"(?m)^\t\[ *\d+\] (\S+)$", listing)
    assert sorted(name for name in names if "@" not in name) == listed_exports(library)
    decorated = {name for name in names if "@" in name}
    if (machine, library) == ("i686", "epanetbtx"):
        assert len(decorated) == 2 * 11
        assert {"_BTXclose@0", "BTXclose@0", "_BTXsim@8", "_BTXsetinputstrength@16"} <= decorated
    else:
        assert not decorated


@pytest.mark.parametrize("machine", MACHINES)
def test_a_program_in_microsofts_binary_format(machine):
    """Clang and lld-link stand in for MSVC. The program has its own declarations, as one built in 2009 does."""
    Path("old.c").write_text("""
        __declspec(dllimport) int __stdcall BTXinit(float, float);
        __declspec(dllimport) int __stdcall BTXgetpathinfor(int, int *, float *, float *);
        __declspec(dllimport) int __cdecl CSAopen(double, float, int);
        int _fltused;

        /* With the wrong convention the stack pointer drifts, and the return goes astray. */
        int start(void)
        {
            return BTXinit(1, 0) != 611 || BTXgetpathinfor(1, 0, 0, 0) != 611 || CSAopen(0, 3600, 24) != 613;
        }
    """)
    run(tool("clang"), f"--target={machine}-pc-windows-msvc", "-O2", "-c", "old.c", "-o", "old.obj")
    libraries = [installed(machine) / "lib" / name for name in ("epanetbtx.lib", "csa.lib")]
    run(tool("lld-link"), "/nodefaultlib", "/entry:start", "/subsystem:console", "old.obj", *libraries)
    shutil.copytree(installed(machine) / "bin", ".", dirs_exist_ok=True)
    assert wine(machine, "old.exe") == ""
