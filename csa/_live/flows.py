"""A private copy of a network, whose flows roll forward with the readings."""

from __future__ import annotations

import hashlib
import re

from epanetbtx import Network
from epanetbtx._model import EN_PATTERNSTEP, Model, Progress
from epanetbtx._native import Call, decode, error, ffi, lib, warn
from epanetbtx._session import Session
from epanetbtx._text import read_bytes

EN_DURATION, EN_PATCOUNT, EN_CONTROLCOUNT, EN_RULECOUNT, EN_TIMER, EN_R_TIME = 0, 3, 5, 6, 2, 9

DAY = 86400
LONGEST_RUN = 20 * 365 * DAY  # Within the 32-bit times of EPANET on Windows.
SOLVED_AT_ONCE = 6 * 3600
_WITHOUT_BEARING_ON_FLOWS = (
    *(b"[TITL", b"[COOR", b"[VERT", b"[LABE", b"[BACK", b"[TAGS"),
    *(b"[REPO", b"[ENER", b"[QUAL", b"[SOUR", b"[REAC", b"[END]"),
)


def fingerprint(network: Network) -> str:
    """Tells models apart by what moves their water. Comments, layout, the map and the duration do not count."""
    digest, section = hashlib.sha256(), b"[TITL"
    for line in network._content.split(b"\n"):
        words = line.partition(b";")[0].split()
        if words and words[0].startswith(b"["):
            section = words[0][:5].upper()
        elif words and section not in _WITHOUT_BEARING_ON_FLOWS:
            is_duration = section == b"[TIME" and re.match(b"(?i)DURA", words[0])
            digest.update(b"" if is_duration else decode(b" ".join([section, *words, b"\n"])).encode())
    if network._hydraulics is not None:
        digest.update(read_bytes(network._hydraulics))
    return digest.hexdigest()


def _count(session: Session, what: int) -> range:
    return range(1, session.fetch("getcount", "int", "int", what) + 1)


def _timed_control(session: Session) -> str | None:
    ints, doubles = ffi.new("int[6]"), ffi.new("double[2]")
    for control in _count(session, EN_CONTROLCOUNT):
        fields = (ints, ints + 1, doubles, ints + 2, doubles + 1)
        session.run("getcontrol", "int, int *, int *, double *, int *, double *", control, *fields)
        if ints[0] == EN_TIMER and doubles[1] > 0:
            return f"control {control} acts AT TIME, which is once only. Write daily controls as AT CLOCKTIME"
    for rule in _count(session, EN_RULECOUNT):
        session.run("getrule", "int, int *, int *, int *, double *", rule, ints, ints + 1, ints + 2, doubles)
        for premise in range(1, ints[0] + 1):
            fields = (*(ints + field for field in range(6)), doubles)
            session.run("getpremise", f"int, int, {'int *, ' * 6}double *", rule, premise, *fields)
            if ints[3] == EN_R_TIME:
                return (
                    f"rule {rule} goes by SYSTEM TIME, which does not repeat. Write daily rules with SYSTEM CLOCKTIME"
                )
    return None


def _drifting_pattern(session: Session) -> str | None:
    step, name = session.fetch("gettimeparam", "int", "long", EN_PATTERNSTEP), ffi.new("char[64]")
    for pattern in _count(session, EN_PATCOUNT):
        periods = range(1, session.fetch("getpatternlen", "int", "int", pattern) + 1)
        values = [session.fetch("getpatternvalue", "int, int", "double", pattern, period) for period in periods]
        cycle = len(values) * step
        if cycle % DAY and DAY % cycle and len(set(values)) > 1:
            session.run("getpatternid", "int, char *", pattern, name)
            cause = f'pattern "{decode(ffi.string(name))}" lasts {cycle / 3600:g} hours, and would drift from the clock'
            return f"{cause}. Make each pattern a whole number of days long"
    return None


class RollingFlows:
    """The caller's network keeps all its flows, so this opens the model again."""

    def __init__(self, network: Network) -> None:
        self._content, self._name, self._saved = network._content, network._model.session.name, network._hydraulics
        self._duration = float(network._model.info.duration)
        self._has_warned = False
        self._open()

    def _open(self) -> None:
        session = Session(self._content, self._name, solve_in_memory=True)
        self._obstacle = None
        if self._saved is not None:
            self._obstacle = "its flows come from a file. Open it without that file"
        elif self._duration:
            self._obstacle = _timed_control(session) or _drifting_pattern(session)
            if not self._obstacle:
                session.run("settimeparam", "int, long", EN_DURATION, max(LONGEST_RUN, round(self._duration)))
        self.model = Model(session)
        if self._saved is not None:
            self.model.read_hydraulics(self._saved)
        self.model.solve(0)

    @property
    def last_time(self) -> float:
        info = self.model.info
        return float(info.duration or info.end)

    def _why_it_ends(self) -> str:
        return f"The run cannot go on, as {self._obstacle}, or give the model a duration that covers the readings"

    def warn_of_the_end(self) -> None:
        """So that a watch that is left running does not stop days later as a surprise."""
        if self._obstacle and self._duration:
            cause = f"readings can be followed only until hour {self.last_time / 3600:g} of {self._name}"
            warn(lib.BTX_BAD_TIME, f"{cause}. {self._why_it_ends()}", "")

    def check_reach(self, time: float, place: str) -> None:
        """Refuse a time for which there can be no flows. `place` says which reading asks."""
        if time <= (last := self.last_time):
            return
        cause = f"{place}: hour {time / 3600:g} is past the end of {self._name}, at hour {last / 3600:g}"
        if self._obstacle and self._duration:
            raise error(lib.BTX_BAD_TIME, f"{cause}. {self._why_it_ends()}", "")
        raise error(lib.BTX_BAD_TIME, cause, "Check the time and its unit.")

    def cover(self, begin: float, end: float, progress: Progress = None) -> None:
        """Hold the flows between two times, and no older ones. This may replace `model`."""
        if self.model.info.begin > max(begin, 0):  # After a move ahead that failed or was interrupted.
            self.model.close()
            self._open()
        first = reached = min(self.model.info.end, end)
        while True:
            reached = min(reached + SOLVED_AT_ONCE, end)
            self.model.solve(reached)
            if (halted := self.model.info.halted_at) >= 0 and end > self.model.info.end:
                cause = f"{self._name}: EPANET stopped at hour {halted / 3600:g}, as the flows did not balance"
                raise error(lib.BTX_HALTED, cause)
            self.model.forget(begin)
            if reached == end:
                break
            if progress:
                progress((reached - first) / (end - first))
        if not self._has_warned:
            self._has_warned = bool(Call()(lib.btx_model_warning, self.model.handle, end))
