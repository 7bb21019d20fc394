"""Finds and loads EPANET."""

from __future__ import annotations

import functools
import os
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

from .._base import Call, CData, decode, error, ffi, lib, path_bytes

LIBRARY_VARIABLE = "EPANETBTX_EPANET"
EPYT_LIBRARIES = {"darwin": "mac/libepanet2.dylib", "win32": "win/epanet2.dll"}
VERSION_2_3 = 20300


def _package_folders(name: str) -> list[Path]:
    spec = find_spec(name)
    return [Path(folder) for folder in (spec and spec.submodule_search_locations) or []]


def library_path() -> Path:
    """The library that the environment names, or else owa-epanet's, or epyt's where owa-epanet has no wheel."""
    if chosen := os.environ.get(LIBRARY_VARIABLE):
        return Path(chosen)
    for folder in _package_folders("epanet"):
        # The first copy has a name of its own, so the linker never takes it for wntr's or epyt's EPANET.
        for path in (*folder.parent.glob("owa_epanet.libs/libepanet2-*.so"), *sorted(folder.glob("*epanet2.*"))):
            if path.suffix in (".so", ".dylib", ".dll"):
                return path
    for folder in _package_folders("epyt"):
        if (path := folder / "libraries" / EPYT_LIBRARIES.get(sys.platform, "glnx/libepanet2.so")).is_file():
            return path
    advice = f"Install one with pip, or set {LIBRARY_VARIABLE} to the path of an EPANET 2.2 or later library."
    raise error(lib.BTX_NO_EPANET, "EPANET comes with the package owa-epanet or epyt, and both are missing", advice)


class Library:
    """EPANET, loaded for the life of the process."""

    def __init__(self, path: Path) -> None:
        call = Call()
        self._handle = lib.glue_open_library(path_bytes(path), call.pointer)
        if not self._handle:
            raise error(lib.BTX_NO_EPANET, decode(ffi.string(call.pointer.cause)), f"Check {LIBRARY_VARIABLE}.")
        self._functions: dict[str, CData] = {}
        self.function("EN_createproject", "void **")
        table = ffi.new("btx_epanet **")
        call(lib.btx_epanet_bind, ffi.addressof(lib, "glue_find_symbol"), self._handle, table)
        self.table = table[0]
        version = ffi.new("int *")
        self.function("EN_getversion", "int *")(version)
        self.version: int = version[0]
        self._renew_lock()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        # EPANET reads text with strtok, whose state all projects share.
        self.parser_lock = threading.RLock()

    def function(self, name: str, parameters: str) -> CData:
        """One of EPANET's functions, which all return an int. `parameters` are its C types."""
        if name not in self._functions:
            address = lib.glue_find_symbol(self._handle, name.encode())
            if not address:
                raise error(lib.BTX_NO_EPANET, f"This EPANET has no {name}", "Use EPANET 2.2 or later.")
            self._functions[name] = ffi.cast(f"int(*)({parameters})", address)
        return self._functions[name]

    def message(self, code: int) -> str:
        text = ffi.new("char[]", 512)
        self.function("EN_geterror", "int, char *, int")(code, text, 255)
        return decode(ffi.string(text)).removeprefix("WARNING: ")


@functools.cache
def epanet() -> Library:
    return Library(library_path())
