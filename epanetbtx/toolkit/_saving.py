"""A model as .inp text, for this EPANET or an older one."""

from __future__ import annotations

import itertools
import re
from contextlib import closing

from .._library import VERSION_2_3, epanet
from .._native import decode, error, ffi, lib, warn
from .._session import Session, epanet_path
from . import _codes as en
from ._links import link_type

LEFT_OUT = 0  # The code of the warning, which is none of EPANET's.
LONGEST_2_0_LINE = 250
_PRESSURE_DEFAULTS = {b"MINIMUM PRESSURE": 0.0, b"REQUIRED PRESSURE": 0.1, b"PRESSURE EXPONENT": 0.5}
_OPTIONS_SINCE_2_2 = (b"DEMAND MODEL", *_PRESSURE_DEFAULTS, b"HEADERROR", b"FLOWCHANGE")
_BY_TYPE = [b"RESERVOIRS", b"TANKS", b"PIPES", b"PUMPS", b"VALVES"]
_DISABLED_RULE = re.compile(rb"(?m)^RULE (\S+)\n(?:(?!RULE |\[).*\n)*?DISABLED\n")
_VOLUME_CURVE, _OVERFLOW, _VALVE_TYPE = 7, 8, 4  # Positions on a line.


def _with_pressure_options(session: Session, text: bytes) -> bytes:
    """EPANET drops these from a demand-driven model, where the required pressure still measures deficits."""
    model, values = ffi.new("int *"), ffi.new("double[3]")
    session.run("getdemandmodel", "int *, double *, double *, double *", model, values, values + 1, values + 2)
    if model[0] == en.EN_PDA or [round(value, 4) for value in values] == list(_PRESSURE_DEFAULTS.values()):
        return text
    lines = b"".join(b" %-19s %.4f\n" % option for option in zip(_PRESSURE_DEFAULTS, values, strict=True))
    return text.replace(b"\n[OPTIONS]\n", b"\n[OPTIONS]\n" + lines, 1)


def _in_index_order(session: Session, text: bytes) -> bytes:
    """EPANET saves by type and reads in order of appearance, which would renumber a pipe added after a pump."""
    nodes, tanks, links = (session.fetch("getcount", "int", "int", code) for code in range(en.EN_LINKCOUNT + 1))
    storage = [session.fetch("getnodetype", "int", "int", node + 1) for node in range(nodes - tanks, nodes)]
    order = [b"RESERVOIRS" if kind == en.EN_RESERVOIR else b"TANKS" for kind in storage]
    kinds = (link_type(session, link + 1) for link in range(links))
    order += [b"PIPES" if kind <= en.EN_PIPE else b"PUMPS" if kind == en.EN_PUMP else b"VALVES" for kind in kinds]
    if order == sorted(order, key=_BY_TYPE.index):
        return text
    found = [re.search(rb"(?m)^\[%s\]\n((?:[^[\n].*\n|\n)*)" % name, text) for name in _BY_TYPE]
    sections = {name: section for name, section in zip(_BY_TYPE, found, strict=True) if section}
    rows = {name: iter(re.findall(rb"(?m)^ +[^;\s].*\n", section[1])) for name, section in sections.items()}
    runs = (b"[%s]\n%s\n" % (name, b"".join(next(rows[name]) for _ in run)) for name, run in itertools.groupby(order))
    return text[: sections[b"RESERVOIRS"].start()] + b"".join(runs) + text[sections[b"VALVES"].end() :]


def model_text(session: Session) -> bytes:
    """EPANET's own text of the model as it now is, which has four to six decimals."""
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
    text = _in_index_order(session, _with_pressure_options(session, text))
    return re.sub(rb"(?m)^ *HYDRAULICS +SAVE +" + re.escape(session.own_hydraulics) + rb" *\n", b"", text)


def _in_older_units(session: Session, changes: list[str]) -> bytes:
    """Before 2.3 there is no CMS, and pressure is in psi with US flows, and in metres or kPa with SI ones."""
    text = model_text(session)
    if epanet().version < VERSION_2_3:
        return text
    flow = session.fetch("getflowunits", "", "int")
    pressure = session.fetch("getoption", "int", "double", en.EN_PRESS_UNITS)
    known = (en.EN_METERS, en.EN_KPA) if flow >= en.EN_LPS else (en.EN_PSI,)
    if flow != en.EN_CMS and pressure in known:
        return text
    with closing(Session(text, session.name, solve_in_memory=True)) as copy:
        if flow == en.EN_CMS:
            copy.run("setflowunits", "int", en.EN_LPS)
            changes.append("the flow unit CMS (converted to LPS)")
        if pressure not in known:
            copy.run("setoption", "int, double", en.EN_PRESS_UNITS, known[0])
            changes.append(f"the pressure unit (converted to {'psi' if known[0] == en.EN_PSI else 'metres'})")
        return model_text(copy)


def _for_2_2(section: bytes, words: list[bytes], left_out: list[str]) -> list[bytes]:
    shown = decode(b" ".join(words))
    if section == b"[LEAKAGE]":
        left_out += [] if words == [section] else ["pipe leakage"]
        return []
    if section == b"[OPTIONS]" and words[0] == b"BACKFLOW":
        left_out += [shown] if words[-1] == b"NO" else []
        return []
    if section == b"[CONTROLS]" and words[-1] == b"DISABLED":
        left_out.append(f"the control {shown}")
        return []
    if section == b"[VALVES]" and words[_VALVE_TYPE : _VALVE_TYPE + 1] == [b"PCV"]:
        cause = f'the positional control valve "{decode(words[0])}" needs EPANET 2.3'
        raise error(lib.BTX_BAD_ARGUMENT, cause, "Change its type, or save without a version.")
    return words[:3] if section == b"[CURVES]" else words


def _for_2_0(section: bytes, words: list[bytes], left_out: list[str]) -> list[bytes]:
    if section == b"[OPTIONS]" and (line := b" ".join(words)).startswith(_OPTIONS_SINCE_2_2):
        left_out.append(decode(line))
        return []
    if section == b"[TANKS]" and len(words) > _OVERFLOW:
        left_out += [f'the overflow of tank "{decode(words[0])}"'] if words[_OVERFLOW] == b"YES" else []
        return words[: _VOLUME_CURVE if words[_VOLUME_CURVE] == b"*" else _OVERFLOW]
    return words


def in_format(session: Session, version: str) -> bytes:
    """The text for EPANET 2.2 or 2.0, with a warning of what that version cannot hold."""
    if not isinstance(version, str) or version not in ("2.0", "2.2"):
        raise error(lib.BTX_BAD_ARGUMENT, f'the version must be "2.0", "2.2" or None, not {version!r}')
    left_out: list[str] = []
    text = _in_older_units(session, left_out)
    left_out += [f'the disabled rule "{decode(rule)}"' for rule in _DISABLED_RULE.findall(text)]
    lines, section = [], b""
    for line in _DISABLED_RULE.sub(b"", text).split(b"\n"):
        data, mark, comment = line.partition(b";")
        kept = words = data.split()
        if words:
            section = words[0] if words[0].startswith(b"[") else section
            kept = _for_2_2(section, words, left_out)
            kept = _for_2_0(section, kept, left_out) if version == "2.0" else kept
        if version == "2.0" and len(line) > LONGEST_2_0_LINE:
            lines.append((b" ".join(kept) + b" " + mark + comment)[:LONGEST_2_0_LINE])
        elif kept == words:
            lines.append(line)
        elif kept:
            lines.append(b" " + b"\t".join(kept) + b"\t" + mark + comment)
    if left_out:
        warn(LEFT_OUT, f"EPANET {version}'s format leaves out: {'; '.join(dict.fromkeys(left_out))}", "")
    return b"\n".join(lines)
