"""Builds and runs C programs."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ROOT / "tests" / "c"
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="the link commands are Linux's")


def tool(name: str) -> str:
    """A program beside Python or on the path. Skips the test if there is none."""
    found = shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    return found or pytest.skip(f"needs the program {name}")


def compiler() -> list[str]:
    name, *flags = shlex.split(os.environ.get("CC", "cc"))
    return [tool(name), *flags]


def run(*command: object, cwd: Path | None = None, **environment: object) -> str:
    """What a command prints. It must succeed."""
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, cwd=cwd, env=variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def listed_exports(library: str) -> list[str]:
    """The symbols that a shared library has promised."""
    return sorted((ROOT / "tests" / "exports" / f"{library}.txt").read_text().split())
