"""The text that EPANET itself saves. It rounds, drops and multiplies values, so it serves for what no getter tells."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .._base import decode, error, lib
from . import codes as en
from .arrays import NetworkCalls
from .draft import Draft
from .library import VERSION_2_3, epanet
from .links import links_of
from .session import epanet_path

ACTIVE = 2  # A valve's status while its setting counts.


def own_text(calls: NetworkCalls, quoted_ids: Sequence[bytes] = ()) -> bytes:
    """EPANET writes an ID with a space bare, so the quotes are put back."""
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
    if not quoted_ids:
        return text
    names = sorted((re.escape(name[1:-1]) for name in quoted_ids), key=len, reverse=True)
    bare = re.compile(rb'"[^"]*"|(?<!\S)(%s)(?!\S)' % b"|".join(names))
    draft = Draft(text)
    for number, line in draft.lines_of("CONTROLS", "SOURCES", "REPORT", "TAGS"):
        draft.lines[number - 1] = bare.sub(lambda found: b'"%s"' % found[1] if found[1] else found[0], line)
    return draft.text()


def fixed_statuses(calls: NetworkCalls) -> dict[int, int]:
    """EN_OPEN or EN_CLOSED for each valve that starts without its setting. EPANET 2.2 then tells a setting of 0."""
    valves = links_of(calls, en.EN_PRV, en.EN_PSV, en.EN_PBV, en.EN_FCV, en.EN_TCV, en.EN_PCV)
    statuses = {valve: round(calls.getlinkvalue(valve, en.EN_INITSTATUS)) for valve in valves}
    if epanet().version >= VERSION_2_3:
        return {valve: status for valve, status in statuses.items() if status != ACTIVE}
    doubted = [valve for valve in valves if not calls.getlinkvalue(valve, en.EN_INITSETTING)]
    listed = {decode(b" ".join(row.words[:-1])) for row in Draft(own_text(calls)).rows("STATUS")} if doubted else ()
    return {valve: statuses[valve] for valve in doubted if calls.getlinkid(valve) in listed}
