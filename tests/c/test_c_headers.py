"""The public headers suit any C or C++ program, beside any EPANET's header."""

import re
from pathlib import Path

import pytest
from support import wheel_file
from support.programs import ROOT, WARNINGS, compiler, linux_only, run, tool

pytestmark = linux_only

INCLUDE = ROOT / "csrc" / "include"
HEADERS = sorted(path.name for path in INCLUDE.glob("*.h"))
LANGUAGES = ["c89", "c11", "c++98", "c++17"]


def constants(folder):
    text = (folder / "epanet2_enums.h").read_text("latin-1")
    return dict(re.findall(r"\b(EN_\w+)\s*=\s*(-?\d+)", re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", text)))


def check(source, language, *flags):
    Path("source").write_text(source)
    command = [tool("c++"), "-xc++"] if "++" in language else [*compiler(), "-xc"]
    return run(*command, f"-std={language}", *WARNINGS, "-fsyntax-only", "-I", INCLUDE, *flags, "source")


def including(*headers):
    return "".join(f'#include "{header}"\n' for header in headers)


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_header_stands_alone_and_twice(language):
    for header in HEADERS:
        check(including(header, header), language)


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("constants_as", ["enumerators", "macros"])
def test_beside_epanet_in_either_order(language, constants_as):
    """EPANET 2.0 has its constants as macros, and 2.2 and 2.3 as enumerators."""
    folder = wheel_file("epanet2.h", "owa-epanet").parent
    if constants_as == "macros":
        macros = "".join(f"#define {name} {value}\n" for name, value in constants(folder).items())
        Path("epanet2.h").write_text(f"{macros}#define DLLEXPORT\nint DLLEXPORT ENopen(char *, char *, char *);\n")
    use = 'int use(void) { return BTXsetinput("J", EN_SETPOINT) + CSAhydraulics(EN_MASS); }\n'
    for headers in (["epanet2.h", *HEADERS], [*HEADERS, "epanet2.h"]):
        check(including(*headers) + use, language, "-isystem", folder)


def test_the_headers_use_none_of_epanets_names():
    """So no version of its header can clash with them."""
    code = re.sub(r'(?s)/\*.*?\*/|"[^"\n]*"', "", "".join((INCLUDE / header).read_text() for header in HEADERS))
    assert re.findall(r"\b(?:EN\w*|DLLEXPORT|EPANET2\w*)", code) == []
    assert [name for name in re.findall(r"#define (\w+)", code) if not re.match("BTX_|CSA|EPANETBTX_", name)] == []


def test_cpp_sees_c_names():
    check(including(*HEADERS) + 'extern "C" { int BTXclose(); int CSAclose(); }\n', "c++17")
