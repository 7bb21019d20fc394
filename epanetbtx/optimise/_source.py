"""A model as .inp text: each worker opens a copy, and a result is saved by changing only the lines that it concerns."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from .._files import write_bytes
from .._model import Model
from .._native import StrPath, decode, encodings_of
from .._network import Network, WntrModel, _wntr_text
from .._session import CANNOT_OPEN_INPUT, Session
from .._text import plain_bytes, read_bytes
from ..toolkit import Project
from ..toolkit._saving import model_text

Source: TypeAlias = StrPath | Project | Network | WntrModel
Words: TypeAlias = list[bytes]

_WORD = re.compile(rb'"[^"]*"|\S+')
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
    words = _WORD.findall(data)
    changed = change(list(words)) if words else words
    if changed == words:
        return line
    if not changed:
        return b""
    remaining = iter(changed)
    data = _WORD.sub(lambda _: next(remaining, b""), data)
    return b"  ".join([data, *remaining]) + mark + comment + b"\n"


@dataclass(frozen=True)
class ModelText:
    content: bytes
    name: str
    line_end: bytes = b"\n"

    @classmethod
    def of(cls, source: Source) -> Self:
        if isinstance(source, Project):
            with source._lock:
                return cls(model_text(source._session()), source._session().name)
        if isinstance(source, Network):
            return cls(source._content, source._model.session.name)
        if isinstance(source, str | os.PathLike):
            raw, name = read_bytes(source, CANNOT_OPEN_INPUT), os.fsdecode(source)
            return cls(plain_bytes(raw, name), name, b"\r\n" if b"\r\n" in raw else b"\n")
        return cls(plain_bytes(_wntr_text(source), "the wntr model"), "the wntr model")

    def project(self) -> Project:
        return Project._adopt(Session(self.content, self.name, solve_in_memory=True))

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


def network_of(source: Source, text: ModelText) -> AbstractContextManager[Network]:
    """The caller's own network, which stays open and may have its flows already, or else a new one."""
    if isinstance(source, Network):
        return nullcontext(source)
    return Network._adopt(Model(Session(text.content, text.name, solve_in_memory=True)), text.content)
