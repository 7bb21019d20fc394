"""A model as .inp text for EPANET 2.2 or 2.0."""

from __future__ import annotations

import re

from .._base import decode, error, lib, refusal, warn
from . import codes as en
from .arrays import NetworkCalls
from .calls import OwnSession
from .draft import WORD
from .edits import EditCalls
from .library import VERSION_2_3, epanet
from .opening import open_session
from .pressures import emitters_of, file_factors
from .saving import CHANGED, checked_text
from .text import ModelText
from .writer import Writer

LONGEST_2_0_LINE = 250
_OPTIONS_SINCE_2_2 = (b"DEMAND MODEL", b"MINIMUM PRES", b"REQUIRED PRES", b"PRESSURE EXP", b"HEADERROR", b"FLOWCHANGE")
_DISABLED_RULE = re.compile(rb"(?m)^RULE (\S+)\n(?:(?!RULE |\[).*\n)*?DISABLED\n")
_VOLUME_CURVE, _OVERFLOW, _VALVE_TYPE = 7, 8, 4  # Positions on a line.


class _Copy(EditCalls, OwnSession):
    """A model to convert, so that the user's own stays as it is."""


def _in_older_units(calls: NetworkCalls, changes: list[str]) -> bytes:
    """Before 2.3 there is no CMS, and pressure is in psi with US flows, and in metres or kPa with SI ones.

    Those metres are of water, not of the liquid, and an emitter's coefficient is per unit of pressure, kPa included.
    """
    text = checked_text(calls)
    if epanet().version < VERSION_2_3:
        return text
    flow = calls.getflowunits()
    own, gravity = (calls.getoption(code) for code in (en.EN_PRESS_UNITS, en.EN_SP_GRAVITY))
    has_emitters = bool(emitters_of(calls))
    unit, name = en.EN_METERS, "metres"
    if flow < en.EN_LPS:
        unit, name = en.EN_PSI, "psi"
    elif gravity != 1 or (own == en.EN_KPA and not has_emitters):
        unit, name = en.EN_KPA, "kPa"
    is_per_kpa = has_emitters and unit == en.EN_KPA
    if flow != en.EN_CMS and own == unit and not is_per_kpa:
        return text
    with _Copy(open_session(ModelText(text, calls._session().name, is_copy=True))) as copy:
        if flow == en.EN_CMS:
            copy.setflowunits(en.EN_LPS)
            changes.append("the flow unit CMS (converted to LPS)")
        copy.setoption(en.EN_PRESS_UNITS, unit)
        changes += [f"the pressure unit (converted to {name})"] * (own != unit)
        changes += ["emitter coefficients per metre (converted to per kPa, which 2.3 would misread)"] * is_per_kpa
        copy._session().given.has_pressures_of_2_2 = True
        return Writer(copy, 1 / file_factors(copy)[1]).text()


def _quoted(name: bytes) -> str:
    return decode(b'"%s"' % name.strip(b'"'))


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
        cause = f"the positional control valve {_quoted(words[0])} needs EPANET 2.3"
        raise refusal(cause, "Change its type, or save without a version.")
    return words[:3] if section == b"[CURVES]" else words


def _for_2_0(section: bytes, words: list[bytes], left_out: list[str]) -> list[bytes]:
    if section == b"[OPTIONS]" and (line := b" ".join(words)).startswith(_OPTIONS_SINCE_2_2):
        left_out.append(decode(line))
        return []
    if section == b"[TANKS]" and len(words) > _OVERFLOW:
        left_out += [f"the overflow of tank {_quoted(words[0])}"] if words[_OVERFLOW] == b"YES" else []
        return words[: _VOLUME_CURVE if words[_VOLUME_CURVE] == b"*" else _OVERFLOW]
    return words


def in_format(calls: NetworkCalls, version: str) -> bytes:
    """The text for EPANET 2.2 or 2.0, with a warning of what that version cannot hold."""
    if not isinstance(version, str) or version not in ("2.0", "2.2"):
        raise error(lib.BTX_BAD_ARGUMENT, f'the version must be "2.0", "2.2" or None, not {version!r}')
    left_out: list[str] = []
    text = _in_older_units(calls, left_out)
    left_out += [f'the disabled rule "{decode(rule)}"' for rule in _DISABLED_RULE.findall(text)]
    lines, section = [], b""
    for line in _DISABLED_RULE.sub(b"", text).split(b"\n"):
        data, mark, comment = line.partition(b";")
        kept = words = WORD.findall(data)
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
        warn(CHANGED, f"EPANET {version}'s format leaves out: {'; '.join(dict.fromkeys(left_out))}", "")
    return b"\n".join(lines)
