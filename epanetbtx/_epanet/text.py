"""A model as .inp text, from which anyone can open a copy. An edit changes only the lines that it concerns."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from .._base import Closing, StrPath, decode, encodings_of, error, lib, plain_bytes, read_bytes, warn
from .._base.files import write_bytes
from .._base.text import wide_encoding
from .draft import WORD
from .failures import CANNOT_OPEN_INPUT
from .from_wntr import wntr_text

ModelSource: TypeAlias = StrPath | Any
"""The path of an .inp file, a wntr model, a Project or a Network."""
Words: TypeAlias = list[bytes]

_BINARY_PROJECT = b"\x06\x09<EPANET2>"
_COMMENT, _LONE_RETURN = re.compile(rb";.*\n?"), re.compile(rb"\r(?!\r?\n)")
_SECTION = re.compile(rb"(?m)^(?=[ \t]*\[)")
_END = re.compile(rb"(?im)^(?=[ \t]*\[END\])")


def word(number: float) -> bytes:
    """A number that EPANET reads back exactly."""
    return repr(float(number)).removesuffix(".0").encode()


def id_of(words: Words) -> str:
    return decode(words[0].strip(b'"'))


def without(*keywords: bytes) -> Callable[[Words], Words]:
    """A change that drops some lines. Like EPANET, it knows the words of a keyword by their first four letters."""
    return lambda words: [] if b" ".join(each[:4] for each in words).upper().startswith(keywords) else words


def _is_named(section: bytes, name: str) -> bool:
    return section.lstrip().upper().startswith(f"[{name}]".encode())


def _changed_line(line: bytes, change: Callable[[Words], Words]) -> bytes:
    data, mark, comment = line.removesuffix(b"\n").partition(b";")
    words = WORD.findall(data)
    changed = change(list(words)) if words else words
    if changed == words:
        return line
    if not changed:
        return b""
    remaining = iter(changed)
    data = WORD.sub(lambda _: next(remaining, b""), data)
    return b"  ".join([data, *remaining]) + mark + comment + b"\n"


class HoldsModel(Closing):
    """An open model, which can be given wherever a path can."""

    def _model_text(self) -> ModelText:
        raise NotImplementedError

    def _log_name(self) -> str | None:
        """That of the control room's log which its flows follow, and which its text lacks."""
        return None


def log_followed_by(source: ModelSource) -> str | None:
    return source._log_name() if isinstance(source, HoldsModel) else None


@dataclass(frozen=True)
class ModelText:
    """`content` has LF at the ends of its lines, and `line_end` is what the user's file had."""

    content: bytes
    name: str
    line_end: bytes = b"\n"
    is_copy: bool = False
    """Whether it has been opened before, so that the user has had its warnings."""
    is_written: bool = False
    """Whether it was written here, from a project or a wntr model, and is no file of the user's."""

    @classmethod
    def of(cls, source: ModelSource) -> ModelText:
        """The one way to take a model from a user."""
        if isinstance(source, ModelText):
            return source
        if isinstance(source, HoldsModel):
            return source._model_text()
        if isinstance(source, str | bytes | os.PathLike):
            return cls.decoded(read_bytes(name := os.fsdecode(source), CANNOT_OPEN_INPUT), name)
        return replace(cls.decoded(wntr_text(source), str(source.name or "the wntr model")), is_written=True)

    @classmethod
    def for_toolkit(cls, source: ModelSource) -> ModelText:
        """As `of`, with a warning if a log stays behind."""
        if log := log_followed_by(source):
            cause = f"the toolkit takes only the model, so its runs do not follow {log}"
            warn(lib.BTX_BAD_ARGUMENT, cause, "Network.save_hydraulics writes the followed flows for usehydfile.")
        return cls.of(source)

    @classmethod
    def decoded(cls, raw: bytes, name: str) -> Self:
        if raw.startswith(_BINARY_PROJECT):
            advice = "Open it in EPANET, and export it as .inp with File, Export, Network."
            raise error(lib.BTX_BAD_FILE, f"{name} is a project in EPANET's own binary format", advice)
        if raw.count(b"\n") > len(_LONE_RETURN.findall(raw)) > 0 and not wide_encoding(raw):
            raw = _COMMENT.sub(lambda comment: _LONE_RETURN.sub(b" ", comment[0]), raw)  # As EPANET reads it.
        return cls(plain_bytes(raw, name), name, b"\r\n" if b"\r\n" in raw else b"\n")

    def edited(self, section: str, change: Callable[[Words], Words] = list, add: Iterable[bytes] = ()) -> Self:
        """Pass the words of each line in a section through `change`, which drops a line by returning none.

        The lines to `add` come after the section's last, so that they override earlier ones.
        """
        body, *end = _END.split(self.content, maxsplit=1)
        sections = _SECTION.split(body if body.endswith(b"\n") else body + b"\n")
        found = [at for at, text in enumerate(sections) if _is_named(text, section)]
        for at in found:
            heading, *lines = sections[at].splitlines(keepends=True)
            sections[at] = heading + b"".join(_changed_line(line, change) for line in lines)
        if added := b"".join(line + b"\n" for line in add):
            if not found:
                found.append(len(sections))
                sections.append(f"[{section}]\n".encode())
            sections[found[-1]] = sections[found[-1]].rstrip() + b"\n" + added + b"\n"
        return replace(self, content=b"".join(sections + end))

    def spelling(self, name: str) -> bytes:
        """An ID in the file's own encoding."""
        raw = max(encodings_of(name), key=self.content.count)
        return b'"' + raw + b'"' if b" " in raw else raw

    def save(self, path: StrPath) -> None:
        write_bytes(path, self.content.replace(b"\n", self.line_end))
