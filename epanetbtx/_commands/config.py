"""epanetbtx config"""

from __future__ import annotations

import argparse
import os
import shlex
from pathlib import Path

from _epanetbtx_native import _cffi

from .._base import error, lib, refusal
from .._epanet import epanet
from .._epanet.library import library_path
from .._terminal import program

NATIVE = Path(_cffi.__file__).resolve().parent


def _epanet_headers() -> Path:
    """owa-epanet puts them outside its package, so only its record tells where."""
    from importlib import metadata  # Slow, and every command loads this module.

    for name in ("owa-epanet", "epyt"):
        for distribution in metadata.distributions(name=name):
            for file in distribution.files or []:
                if file.name == "epanet2.h" and (path := Path(str(file.locate()))).is_file():
                    return path.resolve().parent
    raise error(lib.BTX_NO_EPANET, "No installed package has epanet2.h", "Install owa-epanet or epyt with pip.")


def _compiler_flags() -> list[str]:
    return [f"-I{NATIVE / 'include'}", f"-I{_epanet_headers()}"]


def _linker_flags() -> list[str]:
    epanet()  # A library that does not load is better explained here than by the linker.
    library = library_path().resolve()
    # -Wl would split a folder's name at its commas.
    run_paths = [flag for folder in (NATIVE, library.parent) for flag in ("-Xlinker", "-rpath", "-Xlinker", folder)]
    return [f"-L{NATIVE}", "-lcsa", "-lepanetbtx", str(library), "-lm", *map(str, run_paths)]


def _config(options: argparse.Namespace) -> None:
    if os.name == "nt":
        raise refusal("These flags are for Linux and macOS", "On Windows, build with CMake.")
    found = _compiler_flags() if options.cflags or not options.libs else []
    found += _linker_flags() if options.libs or not options.cflags else []
    # Unlike shlex.join, this leaves an accented name unquoted, which $(...) needs.
    print(*(shlex.quote(flag) if _needs_quotes(flag) else flag for flag in found))


def _needs_quotes(flag: str) -> bool:
    return any(character.isspace() or character in "\"$&'()*;<>?[\\`|" for character in flag)


def add_parser(commands: program.Commands) -> None:
    summary = "print the flags that build a C program against this installation and its EPANET"
    parser = program.add_command(commands, "config", summary, "cc prog.c $(epanetbtx config --cflags --libs)")
    parser.add_argument("--cflags", action="store_true", help="the compiler's flags; the default is both kinds")
    parser.add_argument("--libs", action="store_true", help="the linker's flags")
    parser.set_defaults(handler=_config)
