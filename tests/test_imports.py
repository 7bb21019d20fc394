"""What importing and using the packages does to a fresh process."""

import importlib.util
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from support import TOWN
from support.programs import run
from support.status import fork, write_inputs

# Each snippet loads its own EPANET, uses it, and checks a number. EPANET libraries share a SONAME.
USE = {
    "ours": """
        import csa, epanetbtx as btx
        btx.ENopen("net.inp", "net.rpt", "")
        btx.ENsolveH()
        btx.ENsavehydfile("net.hyd")
        btx.BTXopen("net.hyd")
        btx.BTXinit(1.0, 1e-6)
        btx.BTXsetinput("R", btx.EN_CONCEN)
    """,
    "wntr": """
        from wntr.epanet.toolkit import ENepanet
        other = ENepanet(version=2.2)
        other.ENopen("town.inp", "wntr.rpt", "")
        other.ENsolveH()
        assert other.ENgetcount(0) == 100
        other.ENclose()
    """,
    "epyt": """
        import epyt
        other = epyt.epanet("town.inp")
        assert other.getNodeCount() == 100
        other.unload()
    """,
    "toolkit": """
        from epanet import toolkit
        other = toolkit.createproject()
        toolkit.open(other, "town.inp", "toolkit.rpt", "")
        toolkit.solveH(other)
        assert toolkit.getcount(other, toolkit.NODECOUNT) == 100
        toolkit.deleteproject(other)
    """,
}
OURS_STILL_WORKS = """
    assert btx.ENgetcount(btx.EN_NODECOUNT) == 5
    btx.BTXsim("Far", 4.0)
    assert abs(btx.BTXgetpathinfor(1)[1] - 1.7) < 1e-3
    csa.CSAopen(1e-10, 3600.0, 3)
    assert csa.CSAhydraulics(btx.EN_MASS) == 0
"""


def python(*snippets):
    code = "\n".join(map(textwrap.dedent, snippets))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


def files():
    return {path.name for path in Path().iterdir()}


@pytest.mark.parametrize(
    "order", ["ours toolkit wntr epyt", "wntr ours epyt", "epyt ours wntr", "toolkit ours"], ids=str
)
def test_beside_other_epanet_packages(order):
    for name in {"wntr", "epyt"} & set(order.split()):
        if importlib.util.find_spec(name) is None:
            pytest.skip(f"needs {name}")
    fork().write()
    Path("town.inp").write_bytes(TOWN.read_bytes())
    python(*(USE[name] for name in order.split()), OURS_STILL_WORKS)


def test_importing_is_light_and_silent():
    done = python("import sys, csa, epanetbtx; print(*sys.modules)")
    assert not {"numpy", "pandas", "scipy", "matplotlib", "wntr", "epyt"} & set(done.stdout.split())
    assert (done.stdout.count("\n"), done.stderr, files()) == (1, "", set())


def test_epanetbtx_does_not_need_csa():
    assert "csa" not in python("import sys, epanetbtx; print(*sys.modules)").stdout.split()


@pytest.mark.parametrize("ending", ["csa.CSAclose(); btx.BTXclose(); btx.ENclose()", ""], ids=["closed", "left open"])
def test_only_the_files_asked_for_are_left(ending):
    fork().write()
    write_inputs(["Near", "Far"], [[0, 1]] * 5)
    before = files()
    status = """
        csa.CSAaddsensor(2, "sensors.txt")
        csa.CSAsetbinary(3600.0, "readings.txt")
        csa.CSAupdate()
        csa.CSAcandidates()
    """
    done = python(USE["ours"], OURS_STILL_WORKS, status, ending)
    assert files() - before == {"net.rpt", "net.hyd", "Smatrix.txt", "candidates.txt"}
    assert (done.stdout, done.stderr) == ("", "")


def test_epyts_epanet_serves_where_owa_epanet_is_missing():
    script = f"""
import sys
sys.modules["epanet"] = None
import epanetbtx
from epanetbtx._epanet.library import library_path
epanetbtx.ENopen({str(TOWN)!r})
print(library_path().parts[-4], epanetbtx.ENsolveH(), epanetbtx.ENgetcount(0), "epyt" in sys.modules)
"""
    assert run(sys.executable, "-c", script, EPANETBTX_EPANET="").split() == ["epyt", "0", "100", "False"]
