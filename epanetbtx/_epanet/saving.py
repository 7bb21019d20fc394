"""A model as .inp text, mended where EPANET would read its own text differently."""

from __future__ import annotations

import itertools
import re

from .._base import decode, error, lib
from . import codes as en
from .arrays import NetworkCalls
from .digits import with_all_digits
from .library import VERSION_2_3, epanet
from .misreads import UNREAD_SECTIONS
from .options import every
from .session import epanet_path

LEAST_PRESSURE_RANGE = 0.1  # From the minimum to the required pressure, in the model's unit. It is also the default.
PRESSURE_OPTIONS = (b"MINIMUM PRESSURE", b"REQUIRED PRESSURE", b"PRESSURE EXPONENT")
_BY_TYPE = [b"RESERVOIRS", b"TANKS", b"PIPES", b"PUMPS", b"VALVES"]
_ID_COUNTS = {"node": en.EN_NODECOUNT, "link": en.EN_LINKCOUNT, "pattern": en.EN_PATCOUNT, "curve": en.EN_CURVECOUNT}
_ROW = re.compile(rb"(?m)^ +[^;\s].*\n")


def _section(text: bytes, name: bytes) -> re.Match[bytes]:
    """A section of the text that EPANET saved, which has them all. Its lines are group 1."""
    return next(re.finditer(rb"(?m)^\[%s\]\n((?:[^[\n].*\n|\n)*)" % name, text))


def _with_pressure_options(calls: NetworkCalls, text: bytes) -> bytes:
    """EPANET drops these from a demand-driven model, where the required pressure still measures deficits."""
    model, *values = calls.getdemandmodel()
    minimum, required, _ = rounded = [round(value, 4) for value in values]
    if model == en.EN_PDA or required - minimum <= LEAST_PRESSURE_RANGE:
        return text
    lines = b"".join(b" %-19s %.4f\n" % option for option in zip(PRESSURE_OPTIONS, rounded, strict=True))
    return text.replace(b"\n[OPTIONS]\n", b"\n[OPTIONS]\n" + lines, 1)


def _in_index_order(calls: NetworkCalls, text: bytes) -> bytes:
    """EPANET saves by type and reads in order of appearance, which would renumber a pipe added after a pump."""
    nodes, tanks, links = (calls.getcount(code) for code in range(en.EN_LINKCOUNT + 1))
    storage = [calls.getnodetype(node + 1) for node in range(nodes - tanks, nodes)]
    order = [b"RESERVOIRS" if kind == en.EN_RESERVOIR else b"TANKS" for kind in storage]
    kinds = (calls.getlinktype(link + 1) for link in range(links))
    order += [b"PIPES" if kind <= en.EN_PIPE else b"PUMPS" if kind == en.EN_PUMP else b"VALVES" for kind in kinds]
    if order == sorted(order, key=_BY_TYPE.index):
        return text
    sections = {name: _section(text, name) for name in _BY_TYPE}
    rows = {name: iter(_ROW.findall(section[1])) for name, section in sections.items()}
    runs = (b"[%s]\n%s\n" % (name, b"".join(next(rows[name]) for _ in run)) for name, run in itertools.groupby(order))
    return text[: sections[b"RESERVOIRS"].start()] + b"".join(runs) + text[sections[b"VALVES"].end() :]


def _ids_with_spaces(calls: NetworkCalls) -> list[bytes]:
    """Only the file can have given such an ID, between quotes."""
    session, found = calls._session(), list[bytes]()
    for kind, code in _ID_COUNTS.items() if b'"' in session.content else ():
        names = map(getattr(calls, f"get{kind}id"), every(calls, code))
        found += [raw for name in names if len((raw := session.id_bytes(name, kind)).split()) > 1]
    return found


def _with_quoted_ids(calls: NetworkCalls, text: bytes) -> bytes:
    """EPANET writes an ID with a space bare, and could not read it again."""
    if not (names := sorted(_ids_with_spaces(calls), key=len, reverse=True)):
        return text
    bare = re.compile(rb'"[^"]*"|(?<!\S)(%s)(?!\S)' % b"|".join(map(re.escape, names)))
    lines, section = text.split(b"\n"), b""
    for index, line in enumerate(lines):
        data, mark, comment = line.partition(b";")
        if data.startswith(b"["):
            section = data[:5]
        elif section not in UNREAD_SECTIONS:
            lines[index] = bare.sub(lambda word: b'"%s"' % word[1] if word[1] else word[0], data) + mark + comment
    return b"\n".join(lines)


def emitter_ids(text: bytes) -> list[bytes]:
    return [row.rsplit(None, 1)[0].strip() for row in _ROW.findall(_section(text, b"EMITTERS")[1])]


def model_text(calls: NetworkCalls) -> bytes:
    """The model as it now is."""
    text = text_per_pressure_unit(calls)
    if epanet().version < VERSION_2_3:
        return text
    # EPANET 2.3 writes an emitter's coefficient per unit of pressure, but reads it per psi or metre.
    section, lines = _section(text, b"EMITTERS"), []
    for name in emitter_ids(text):
        node = calls.getnodeindex(decode(name.strip(b'"')))
        coefficient = calls.getnodevalue(node, en.EN_EMITTER)
        lines.append(b" %-31s\t%.9g\n" % (name, coefficient))
    return text[: section.start(1)] + b"".join(lines) + b"\n" + text[section.end() :]


def text_per_pressure_unit(calls: NetworkCalls) -> bytes:
    """The same, but with the emitters as EPANET writes them."""
    session = calls._session()
    folder, was_silent = session.folder(), session.is_silent
    original, saved = folder / "model.inp", folder / "saved.inp"
    try:
        original.write_bytes(session.content)  # EPANET copies the labels and backdrop from it.
        session.set_silent(False)
        with epanet().parser_lock:
            session.run("saveinpfile", "char *", epanet_path(saved))
        text = saved.read_bytes().replace(b"\r\n", b"\n")
    except OSError as failure:
        raise error(lib.BTX_CANNOT_WRITE, f"{folder}: {failure.strerror}") from None
    finally:
        session.set_silent(was_silent)
    if not text.rstrip().endswith(b"[END]"):  # EPANET does not notice a full disk.
        raise error(lib.BTX_CANNOT_WRITE, f"{saved} was cut short")
    for mend in (_with_quoted_ids, with_all_digits, _with_pressure_options, _in_index_order):
        text = mend(calls, text)
    return re.sub(rb"(?m)^ *HYDRAULICS +SAVE +" + re.escape(session.own_hydraulics) + rb" *\n", b"", text)
