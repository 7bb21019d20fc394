"""docs/errors.md has the same table as the C header, and names the exceptions that Python raises."""

import re

import pytest
from support.programs import ROOT

import epanetbtx as btx
from epanetbtx._base import Call, ffi, lib

HEADER = (ROOT / "csrc" / "include" / "epanetbtx_core.h").read_text("utf-8")
PAGE = (ROOT / "docs" / "errors.md").read_text("utf-8")
ROWS = re.findall(r"(?m)^\| (\d+) \| `(\w+)` \| `(\w+)` \| (.*) \|$", PAGE)


def test_the_table_is_the_headers():
    in_header = re.findall(r'X\((\w+), (\d+), "(.*)"\)', HEADER)
    assert [(name, code, advice) for code, name, _, advice in ROWS] == in_header
    assert [int(code) for code, *_ in ROWS] == [code for code in range(1000) if lib.btx_advice(code)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("code", "name", "kind", "advice"), ROWS, ids=[row[0] for row in ROWS])
def test_python_raises_what_the_table_says(code, name, kind, advice):
    assert (getattr(lib, name), ffi.string(lib.btx_advice(int(code))).decode()) == (int(code), advice)
    with pytest.raises(getattr(btx, kind), match=re.escape(advice)) as caught:
        Call().check(int(code))
    assert (caught.type.__name__, caught.value.code) == (kind, int(code))
