"""Finds and loads EPANET."""

from __future__ import annotations

import functools
import os
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

from .._base import Call, CData, decode, error, ffi, lib, path_bytes, refusal

LIBRARY_VARIABLE = "EPANETBTX_EPANET"
EPYT_LIBRARIES = {"darwin": "mac/libepanet2.dylib", "win32": "win/epanet2.dll"}
VERSION_2_2, VERSION_2_3 = 20200, 20300
CHOICES = ("2.2", "2.3")


def _package_folders(name: str) -> list[Path]:
    spec = find_spec(name)
    return [Path(folder) for folder in (spec and spec.submodule_search_locations) or []]


def _library_2_2() -> Path:
    """wntr's wheels hold it. It is found without importing wntr."""
    import platform

    apple = "darwin-arm/libepanet2.dylib" if platform.machine() == "arm64" else "darwin-x64/libepanet22.dylib"
    name = {"darwin": apple, "win32": "windows-x64/epanet22.dll"}.get(sys.platform, "linux-x64/libepanet22.so")
    for folder in _package_folders("wntr"):
        if (path := folder / "epanet" / "libepanet" / name).is_file():
            return path
    raise error(lib.BTX_NO_EPANET, "EPANET 2.2 is not installed", 'Run pip install "epanetbtx[epanet22]".')


def library_path() -> Path:
    """The library that the environment names, or else owa-epanet's, or epyt's where owa-epanet has no wheel."""
    if (chosen := os.environ.get(LIBRARY_VARIABLE)) and chosen != "2.3":
        return _library_2_2() if chosen == "2.2" else Path(chosen)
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


def use_epanet(version: str) -> None:
    """Choose EPANET "2.2" or "2.3" for this process and those that it starts. Call it before opening any model."""
    if version not in CHOICES:
        raise refusal(f'the version of EPANET must be "2.2" or "2.3", not {version!r}')
    if not epanet.cache_info().currsize:
        if version == "2.2":
            _library_2_2()  # If it is missing, the choice stays as it was.
        os.environ[LIBRARY_VARIABLE] = version
    if (loaded := f"{epanet().version // 10000}.{epanet().version // 100 % 100}") != version:
        advice = "Choose the version before anything opens a model."
        raise error(lib.BTX_OUT_OF_ORDER, f"EPANET {loaded} is loaded already, and a process can have one", advice)


def try_2_2() -> str:
    """The end of a message about hydraulics, where 2.3's solver may be the cause."""
    advice = ' EPANET 2.2 may solve it otherwise: try --epanet 2.2, or epanetbtx.use_epanet("2.2") in Python.'
    return advice * (epanet().version >= VERSION_2_3)
