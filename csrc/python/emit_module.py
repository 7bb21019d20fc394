"""Writes the C source of the cffi module. The compiler then checks the declarations against the real headers."""

import re
import sys
from pathlib import Path

from cffi import FFI

HERE = Path(__file__).parent


def code_declarations() -> str:
    header = (HERE.parent / "include" / "epanetbtx_core.h").read_text()
    return "".join(f"#define {name} ...\n" for name in re.findall(r"^\s*X\((BTX_\w+),", header, re.MULTILINE))


builder = FFI()
builder.cdef(code_declarations() + (HERE / "declarations.h").read_text())
builder.set_source("_epanetbtx_native._cffi", '#include "csa.h"\n#include "epanetbtx.h"\n#include "glue.h"\n')
builder.emit_c_code(sys.argv[1])
