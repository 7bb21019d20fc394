"""Prints the heads at the end of a model's run as JSON, by an EPANET library's 2.0 calls.

Run it in a process of its own, with the library and the model as arguments: libraries of one name do not mix.
"""

import ctypes
import json
import sys
from pathlib import Path

NODE_COUNT, HEAD, PUMP_IS_WEAK = 0, 10, 4


def final_heads(library, model):
    epanet = ctypes.CDLL(library)
    if (code := epanet.ENopen(model.encode(), b"old.rpt", b"") or epanet.ENsolveH()) not in (0, PUMP_IS_WEAK):
        epanet.ENclose()
        sys.exit(f"code {code}\n{Path('old.rpt').read_text('latin-1')}")
    count, name, head, heads = ctypes.c_int(), ctypes.create_string_buffer(64), ctypes.c_float(), {}
    epanet.ENgetcount(NODE_COUNT, ctypes.byref(count))
    for index in range(1, count.value + 1):
        epanet.ENgetnodeid(index, name)
        epanet.ENgetnodevalue(index, HEAD, ctypes.byref(head))
        heads[name.value.decode()] = head.value
    epanet.ENclose()
    return heads


if __name__ == "__main__":
    print(json.dumps(final_heads(*sys.argv[1:])))
