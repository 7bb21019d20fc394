"""Prepares an .inp file for EPANET, and puts line numbers to EPANET's complaints about it."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict

from .._base import decode
from .draft import Draft

MOST_COMPLAINTS = 20

_SECTION = re.compile(rb"^[ \t]*(?=\[)", re.MULTILINE)
_HYDRAULICS_OPTION = re.compile(rb"^[ \t]*HYDR\S*[ \t]+(?:USE|SAVE).*$", re.MULTILINE | re.IGNORECASE)
_REPORT_FILE = re.compile(rb"^[ \t]*FILE\b.*$", re.MULTILINE | re.IGNORECASE)
_SUBJECT = re.compile(r"(?:with ID:|tank node|unconnected node|section keyword) (\S+?)(?::.*)?$")
_NODE_SECTIONS = ("[JUNC", "[RESE", "[TANK")
_COMPLAINT = re.compile(r"^ *((?:Input )?Error (\d+).*?)(?:: *\n(.*))?$", re.MULTILINE)


def without_file_options(content: bytes) -> bytes:
    """Blank the lines that make EPANET read or write other files. Line numbers stay."""
    sections = _SECTION.split(content)
    for index, section in enumerate(sections):
        if section[:5].upper() == b"[OPTI":
            sections[index] = _HYDRAULICS_OPTION.sub(b"", section)
        elif section[:5].upper() == b"[REPO":
            sections[index] = _REPORT_FILE.sub(b"", section)
    return b"".join(sections)


def with_hydraulics_file(content: bytes, path: bytes) -> bytes:
    """Have EPANET keep its hydraulics at a path, unless the model names one. Line numbers stay."""
    if _HYDRAULICS_OPTION.search(content):
        return content
    body = re.split(rb"(?im)^[ \t]*\[END\]", content, maxsplit=1)[0]
    return body + b'\n[OPTIONS]\nHYDRAULICS SAVE "' + path + b'"\n'


def _line_number(lines: list[tuple[str, list[str]]], complaint: str, quoted: str, after: int) -> int | None:
    """EPANET quotes the line, or the start of it, and names its section."""
    words = quoted.partition(";")[0].split()
    named = re.search(r"\[\w+\]", complaint)
    matches = [
        number
        for number, (section, line) in enumerate(lines, 1)
        if number > after and words and line[: len(words)] == words and (not named or section[:5] == named[0][:5])
    ]
    # Of equal lines, the first is in order and the second is the duplicate.
    is_second = "duplicate" in complaint.lower() and len(matches) > 1 and lines[matches[0] - 1][1] == words
    return matches[is_second] if matches else None


def _line_of_subject(lines: list[tuple[str, list[str]]], complaint: str) -> int | None:
    """Some errors quote no line, but name a node or a section."""
    if subject := _SUBJECT.search(complaint):
        for number, (section, words) in enumerate(lines, 1):
            if words and words[0] == subject[1] and (section[:5] in _NODE_SECTIONS or words[0].startswith("[")):
                return number
    return None


def _words_by_line(content: bytes) -> list[tuple[str, list[str]]]:
    """Each line's section, and its words without the comment."""
    lines, section = [], ""
    for line in content.split(b"\n"):
        words = decode(line).partition(";")[0].split()
        section = words[0].upper() if words and words[0].startswith("[") else section
        lines.append((section, words))
    return lines


def shortened(listed: list[str], name: str, count: int = 0) -> list[str]:
    """The first few of `count` messages."""
    rest = max(count, len(listed)) - MOST_COMPLAINTS
    return listed[:MOST_COMPLAINTS] + [f"{name}: {rest} more errors"] * (rest > 0)


def islands(content: bytes, name: str) -> list[str]:
    """The junctions that no links join to a tank or reservoir. EPANET says only that it cannot solve."""
    draft, neighbours = Draft(content, name), defaultdict(list)
    junctions = {row.name: row for row in draft.rows("JUNCTIONS")}
    for _, words in draft.rows("PIPES", "PUMPS", "VALVES"):
        for start, end in itertools.permutations([word.strip(b'"') for word in words[1:3]], 2):
            neighbours[start].append(end)
    unvisited = [row.name for row in draft.rows("RESERVOIRS", "TANKS")]
    while unvisited:
        junctions.pop(node := unvisited.pop(), None)
        unvisited += neighbours.pop(node, [])
    cause = "{}: no links join {} to a tank or reservoir"
    return shortened([cause.format(draft.place(row), decode(node)) for node, row in junctions.items()], name)


def complaints(report: bytes, content: bytes, name: str) -> list[str]:
    """The errors in EPANET's report, each with the place in the file where it has one."""
    lines = _words_by_line(content)
    text = "\n".join(map(decode, report.splitlines()))
    found = [match for match in _COMPLAINT.finditer(text) if match[2] != "200"]
    listed, last = [], 0
    for match in found[:MOST_COMPLAINTS]:
        complaint, quoted = " ".join(match[1].split()), match[3] or ""
        number = _line_number(lines, complaint, quoted, last)
        last = number or last
        number = number or _line_of_subject(lines, complaint)
        place = f"{name}, line {number}" if number else name
        listed.append(f"{place}: {complaint}" + (f": {' '.join(quoted.split())}" if quoted.strip() else ""))
    return shortened(listed, name, len(found))
