"""Writes users' files: whole or not at all, and with their text kept as text."""

from __future__ import annotations

import csv
import io
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import Error
from .native import StrPath, error, lib, path_bytes, refusal

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Gives a temporary name to write to, which replaces `path` if the block ends well."""
    target = Path(os.path.realpath(os.fsdecode(path_bytes(path))))
    temporary = target.parent / f".{os.urandom(6).hex()}{target.suffix[:16]}"
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            yield Path(path)  # A pipe or a device, which must not be renamed over.
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(13, "The file is read-only")
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except (Error, BrokenPipeError):
        raise
    except OSError as failure:
        raise error(lib.BTX_CANNOT_WRITE, f"{path}: {failure.strerror or failure}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: StrPath, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: StrPath, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def refuse_to_overwrite(output: StrPath, *inputs: StrPath | None) -> None:
    """Raise if an output is one of the files that are being read."""
    for source in filter(None, inputs):
        if os.path.isfile(output) and os.path.isfile(source) and os.path.samefile(output, source):
            raise refusal(f"{output} is an input, and would be overwritten", "Choose another name.")


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def write_csv(path: StrPath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """None and NaN are blank."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, header))
    writer.writerows([as_text(cell) if cell == cell else None for cell in row] for row in rows)
    write_text(path, text.getvalue())
