"""Runs the benchmarks that are named, or all of them."""

from __future__ import annotations

import argparse
import importlib
import os
import pkgutil
import platform
import sys
from pathlib import Path

import epanetbtx

from . import _networks


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name[0] != "_"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(names)}")
    parser.add_argument("--folder", type=Path, help="a folder of .inp files for the sweep, beside those of the wheels")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    if options.folder:
        if not options.folder.is_dir():
            parser.error(f"{options.folder} is not a folder")
        _networks.MORE_FOLDERS.append(options.folder.resolve())

    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    versions = f"epanetbtx {epanetbtx.__version__}, EPANET {epanetbtx.ENgetversion()}"
    print(f"{versions}, Python {platform.python_version()}, {os.cpu_count()} cores of {_processor()}")
    for name in options.names or names:
        benchmark = importlib.import_module(f".{name}", __package__)
        print(f"\n# {name}: {str(benchmark.__doc__).splitlines()[0]}\n")
        benchmark.main()


if __name__ == "__main__":
    main()
