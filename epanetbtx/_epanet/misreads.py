"""Mends or refuses the lines of an .inp file that EPANET would misread without a word, or crash on.

It ends a number at the first character beyond ASCII, ends a line at a NUL, and takes the rest of a long line for
another. Text that was pasted from a page or a spreadsheet brings such characters.
"""

from __future__ import annotations

import re

from .._base import error, lib

LONGEST_LINE = 1022

UNREAD_SECTIONS = (b"[TITL", b"[LABE", b"[BACK")
_FREE_TEXT = (*UNREAD_SECTIONS, b"[TAGS")
_DIVIDED_LATER = b"[PATT"
_KEYWORDS_ONLY = (b"[OPTI", b"[TIME")
_ZERO_WIDTH = "\N{ZERO WIDTH SPACE}".encode()
# In UTF-8, or in Windows' Western code page where no byte before makes it part of another character.
_HARD_SPACE = rb"(?:\xc2\xa0|\xe2\x80[\x87\x89\xaf]|(?<![\x80-\x9f\xa1-\xff])\xa0)"
_HARD_SPACES = re.compile(_HARD_SPACE + rb"+")
_HARD_SPACES_BY_A_GAP = re.compile(rb"(?<!\S)%s+(?![\x80-\xff])|%s+(?!\S)" % (_HARD_SPACE, _HARD_SPACE))
_SPLIT_NUMBER = re.compile(rb"\d%s+[-+.]?\d" % _HARD_SPACE)
_TYPESET_MINUS = re.compile(rb"(?:(?<!\S)|(?<=[\d.][eE]))(?:\xe2\x88\x92|\xe2\x80\x93|\x96)(?=\.?\d)")
_AFTER_A_QUOTED_SPACE = re.compile(rb'(?<!\S)"[^"\s]*([^"]*)"')
_CONTROLS = (b"\0", b"\f", b"\v")


# By section: lines that crash EPANET, hang it or give NaN. They are matched as words with one space between.
_FOUR_PART_TIME = (rb".* (\d+:){3}[\d:]+( [A-Z]+)?", "has a time with more parts than hours, minutes and seconds")
_FATAL_LINES = {
    b"[SOUR": [
        (rb"\S+ (CONC|MASS|SETP|FLOW)\S*", "has a source without a strength"),
        (rb"\S+ ((CONC|MASS|SETP|FLOW)\S* )?[-+]?(NAN|INF|INFINITY)( .*)?", "has a strength that is not a number"),
    ],
    b"[QUAL": [(rb"\S+ (\S+ )?[-+]?(NAN|INF|INFINITY)", "has a quality that is not a number")],
    b"[VALV": [(rb"(\S+ ){4}GPV\S*", "has a general purpose valve without a curve")],
    b"[RULE": [(rb"PRIORITY\S*", "has a priority without a value"), _FOUR_PART_TIME],
    b"[TIME": [(rb"(REPO|RULE)\S* TIME\S* -[0:.]*[1-9].*", "has a negative time step"), _FOUR_PART_TIME],
    b"[CONT": [_FOUR_PART_TIME],
}
_HEADING = re.compile(rb"\n[ \t]*(\[.{0,4})")


def _is_plain(text: bytes) -> bool:
    return text.isascii() and not any(control in text for control in _CONTROLS)


def _mended_data(data: bytes, section: bytes) -> bytes:
    """A hard space within a word stays, as it may be part of an ID."""
    data = data.replace(_ZERO_WIDTH, b"").replace(b"\f", b" ").replace(b"\v", b" ").rstrip(b"\0")
    has_no_ids = section in _KEYWORDS_ONLY and not data.lstrip().upper().startswith(b"PATT")
    if (has_no_ids or section == b"[REAC") and not _SPLIT_NUMBER.search(data):
        data = _HARD_SPACES.sub(b" ", data)
    data = _TYPESET_MINUS.sub(b"-", _HARD_SPACES_BY_A_GAP.sub(b" ", data))
    return b" ".join(data.split()) if len(data) > LONGEST_LINE else data


def _fault(data: bytes, section: bytes) -> str | None:
    if b"\0" in data:
        return "holds a NUL byte"
    if _SPLIT_NUMBER.search(data):
        return "has a no-break space between digits, which may be one number or two"
    if len(data) > LONGEST_LINE and section != _DIVIDED_LATER:
        return f"is longer than the {LONGEST_LINE} bytes that EPANET reads"
    return None


def _refuse_fatal_lines(content: bytes, name: str) -> None:
    preamble, *parts = _HEADING.split(b"\n" + content)
    lines_before = preamble.count(b"\n")
    for heading, body in zip(parts[::2], parts[1::2], strict=True):
        if heading.upper() == b"[END]":
            return
        for pattern, fault in _FATAL_LINES.get(heading.upper(), ()):
            for number, line in enumerate(body.upper().split(b"\n"), lines_before + 1):
                if re.fullmatch(pattern, b" ".join(line.partition(b";")[0].split())):
                    raise error(lib.BTX_BAD_FILE, f"{name}, line {number} {fault}")
        lines_before += body.count(b"\n") + 1


def _mended_lines(content: bytes, name: str) -> bytes:
    lines = content.split(b"\n")
    if _is_plain(content) and max(map(len, lines)) <= LONGEST_LINE:
        return content
    section = _FREE_TEXT[0]
    for index, line in enumerate(lines):
        if b"[" not in line and len(line) <= LONGEST_LINE and _is_plain(line):
            continue
        data, semicolon, comment = line.partition(b";")
        data = _mended_data(data, section)
        if data.lstrip().startswith(b"["):
            section = data.lstrip()[:5].upper()
        elif section in _FREE_TEXT:
            lines[index] = line[:LONGEST_LINE]
            continue
        if section == b"[END]":
            break
        if fault := _fault(data, section):
            raise error(lib.BTX_BAD_FILE, f"{name}, line {index + 1} {fault}")
        lines[index] = (data + semicolon + comment)[: max(LONGEST_LINE, len(data))]
    return b"\n".join(lines)


def with_safe_quotes(content: bytes) -> bytes:
    """For each character after a space within quotes, EPANET reads one past the end of a line's data, and finds words
    of the comment or of an earlier line there. A comment that starts with as many blanks stops that."""
    if b'"' not in content:
        return content
    lines, section = content.split(b"\n"), _FREE_TEXT[0]
    for index, line in enumerate(lines):
        data, _, comment = line.partition(b";")
        if data.lstrip().startswith(b"["):
            section = data.lstrip()[:5].upper()
        elif section not in UNREAD_SECTIONS and (overrun := sum(map(len, _AFTER_A_QUOTED_SPACE.findall(data)))):
            lines[index] = (data.rstrip() + b" ;" + b" " * overrun + comment.lstrip())[: max(LONGEST_LINE, len(data))]
    return b"\n".join(lines)


def cleaned(content: bytes, name: str) -> bytes:
    """Line numbers stay."""
    content = _mended_lines(content, name)
    _refuse_fatal_lines(content, name)
    return with_safe_quotes(content)
