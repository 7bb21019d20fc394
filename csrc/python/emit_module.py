"""Writes the C source of the cffi module. The compiler then checks the declarations against the real headers."""

import re
import sys
from pathlib import Path

from cffi import FFI

HERE = Path(__file__).parent


def code_declarations() -> str:
    header = (HERE.parent / "include" / "epanetbtx_core.h").read_text()
    return "".join(f"#define {name} ...\n" for name in re.findall(r"^\s*X\((BTX_\w+),", header, re.MULTILINE))


# Each NAME_declarations.h declares for cffi what NAME.h, in any folder, declares for the compiler.
further = sorted(HERE.glob("*_declarations.h"))
headers = ["csa.h", "epanetbtx.h", "glue.h"]
for path in further:
    (header,) = HERE.parent.glob(f"*/{path.name.replace('_declarations', '')}")
    headers.append(header.relative_to(HERE.parent).as_posix())

builder = FFI()
builder.cdef(code_declarations() + "".join(path.read_text() for path in [HERE / "declarations.h", *further]))
builder.set_source("_epanetbtx_native._cffi", "".join(f'#include "{header}"\n' for header in headers))
builder.emit_c_code(sys.argv[1])
