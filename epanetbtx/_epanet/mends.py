"""Where an EPANET would not run what the user's text says, or what EPANET 2.2 runs. `MENDS` is the one table.

A mend changes the draft before EPANET reads it. If it is a generator, it yields to get the open model, and goes on.
"""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import NoReturn, TypeAlias

from .._base import Error, decode, error, lib, timing
from . import codes as en
from .arrays import NetworkCalls
from .draft import MOST_WORDS, Draft, Row, number_in
from .library import VERSION_2_3
from .links import links_of, pump_power, valve_curves
from .misreads import LONGEST_LINE
from .nodes import tanks_of
from .options import every, is_metric
from .pressures import Pressures, emitters_of, file_factors, scale_rules
from .text import ModelText

Steps: TypeAlias = Generator[None, NetworkCalls, None]

LEAST_STEP = 1  # Seconds. EPANET's default is a tenth of the hydraulic step, rounded down.
NEARLY_ZERO = b"1e-12"
_UNITS_OF_QUALITY = re.compile(rb"(?i).*g/[a-z]*[l3]|pp[mbt]")
_STEPS = {b"HYDR": en.EN_HYDSTEP, b"QUAL": en.EN_QUALSTEP, b"RULE": en.EN_RULESTEP}


class Mending(Draft):
    """`notes` are for the user: what was passed over, or taken in a sense that may surprise."""

    def __init__(self, text: ModelText) -> None:
        super().__init__(text.content, text.name)
        self.notes: list[str] = []

    def names(self, *sections: str) -> dict[bytes, int]:
        """The line of each ID."""
        return {row.name: row.number for row in self.rows(*sections)}

    def refuse(self, row: Row, fault: str) -> NoReturn:
        raise error(lib.BTX_BAD_FILE, f"{self.place(row)} {fault}")

    def note(self, row: Row, fault: str) -> None:
        self.notes.append(f"{self.place(row)} {fault}")


def long_lines(draft: Mending) -> None:
    """The rest of a long pattern goes to the end, with the pattern's later lines, so that the order stays."""
    moved: set[bytes] = set()

    def move(section: str, row: Row, kept: int) -> None:
        name, *values = row.words
        draft.replace(row, [name, *values[:kept]] if kept else [])
        draft.append(section, *([name, *values[at : at + 10]] for at in range(kept, len(values), 10)))

    for row in draft.rows("PATTERNS"):
        if len(row.words) > MOST_WORDS or len(draft.lines[row.number - 1]) > LONGEST_LINE or row.name in moved:
            if bad := next((word for word in row.words[1:] if number_in(word) is None), b""):
                draft.refuse(row, f'has "{decode(bad[:40])}" among the multipliers of a pattern')
            move("PATTERNS", row, kept=row.name not in moved)  # With one value, the pattern keeps its index.
            moved.add(row.name)
    for row in draft.rows("REPORT"):
        if len(row.words) > MOST_WORDS:
            move("REPORT", row, kept=1)


def short_lines(draft: Mending) -> None:
    """EPANET 2.3 drops a link whose line is very short, and makes up the rest of one that is less so."""
    for section, least, whole, lack in (
        ("PIPES", 3, 6, "a length, a diameter and a roughness"),
        ("PUMPS", 3, 3, ""),
        ("VALVES", 5, 6, "a setting"),
    ):
        for row in draft.rows(section):
            if len(row.words) < least:
                draft.refuse(row, f"is too short for a line of [{section}]")
            if len(row.words) < whole:
                draft.note(row, f"does not have {lack}, so EPANET's defaults are used")


def smooth_pipes(draft: Mending) -> None:
    """EPANET 2.2 takes a roughness of 0, which has a meaning in all but an open pipe under Hazen-Williams."""
    formula = draft.last("OPTIONS", b"HEADL")
    is_smooth = formula is not None and not formula.starts(b"HEADL", b"H")
    for row in draft.rows("PIPES"):
        if (is_smooth or row.words[-1].upper() == b"CLOSED") and len(row.words) > 5 and number_in(row.words[5]) == 0:
            draft.replace(row, [*row.words[:5], NEARLY_ZERO, *row.words[6:]])


def repeated_points(draft: Mending) -> None:
    """EPANET 2.3 refuses a curve that has the same point twice."""
    for row, following in itertools.pairwise(draft.rows("CURVES")):
        if row.name == following.name and [*map(number_in, row.words[1:3])] == [*map(number_in, following.words[1:3])]:
            draft.replace(following)


def passed_over(draft: Mending) -> None:
    """Lines that EPANET skips without a message."""
    storage = draft.names("RESERVOIRS", "TANKS")
    for row in draft.rows("DEMANDS", "EMITTERS"):
        if row.name in storage and len(row.words) > 1 and number_in(row.words[1]):
            draft.note(row, "is passed over, as only a junction can have a demand or an emitter")
    for row in draft.rows("QUALITY", "MIXING"):
        if len(row.words) < 2:
            draft.note(row, "is passed over, as it has no value")
    for row in draft.rows("PIPES"):
        if len(row.words) > 8:
            draft.note(row, "has words after its status, for which EPANET 2.2 passes over the status and minor loss")
    for row in draft.rows("CONTROLS"):
        if len(row.words) > 7 and row.starts(b"", b"", b"", b"AT") and row.words[-1].upper() != b"DISABLED":
            draft.note(row, "has words after its time, for which EPANET 2.2 passes over the time and acts at 0:00")
    for row in draft.rows("PUMPS"):
        if len(row.words) > 3 and len(row.words) % 2 == 0 and number_in(row.words[3]) is None:
            draft.note(row, f'ends in "{decode(row.words[-1])}" without a value, which is passed over')
    links = functools.cache(lambda: draft.names("PIPES", "PUMPS", "VALVES"))
    for row in draft.rows("REACTIONS"):
        known = storage if row.starts(b"TANK") else links() if row.starts(b"BULK") or row.starts(b"WALL") else None
        if len(row.words) < 3:
            draft.note(row, "is passed over, as it is too short")
        elif known is not None and len(row.words) == 3 and known.get(row.words[1].strip(b'"'), math.inf) > row.number:
            draft.note(row, f'is passed over, as no line above it defines "{decode(row.words[1])}"')


def old_pump_lines(draft: Mending) -> None:
    """EPANET 1 had a power, one point (head, flow), or a shut-off head and two such points."""
    names = (b"Pump%d" % count for count in itertools.count(1))
    for row in draft.rows("PUMPS"):
        if len(row.words) > 3 and all(number_in(word) is not None for word in row.words[3:]):
            head, values = row.words[:3], row.words[3:]
            if len(values) == 1:
                draft.replace(row, [*head, b"POWER", *values])
                continue
            if len(values) in (3, 4):
                draft.refuse(row, "has neither a pump's power, nor one point of its curve, nor three")
            taken = draft.names("CURVES")
            curve = next(name for name in names if name not in taken)
            points = [values[::-1]] if len(values) == 2 else [[b"0", values[0]], values[2:0:-1], values[4:2:-1]]
            draft.replace(row, [*head, b"HEAD", curve])
            draft.append("CURVES", *([curve, *point] for point in points))


def demand_multiplier(draft: Mending) -> None:
    """MULTIPLY among the demands is the option of that name, and the later of the two counts."""
    option = draft.last("OPTIONS", b"DEMA", b"MULT")
    for row in draft.rows("DEMANDS"):
        if row.starts(b"MULT") and len(row.words) > 1 and row.name not in draft.names("JUNCTIONS"):
            if not (number_in(row.words[1]) or 0) > 0:
                draft.refuse(row, "has a multiplier that is not a number above 0")
            draft.replace(row)
            if option is None or option.number < row.number:
                draft.append("OPTIONS", [b"DEMAND MULTIPLIER", row.words[1]])


def tags(draft: Mending) -> None:
    """EPANET 2.2 does not read them, so they may be short, come early, or be of something that is gone."""
    rows = list(draft.rows("TAGS"))
    nodes = draft.names("JUNCTIONS", "RESERVOIRS", "TANKS") if rows else {}
    links = draft.names("PIPES", "PUMPS", "VALVES") if rows else {}
    for row in rows:
        line = (nodes if row.starts(b"NODE") else links).get(row.words[1].strip(b'"')) if len(row.words) > 2 else None
        if line is None or line > row.number:
            draft.replace(row)
            draft.append("TAGS", *[row.words] * bool(line))


def chemical(draft: Mending) -> Steps:
    """EPANET drops the unit after "Chemical" or a name of two words, and takes a chemical named Agent for age."""
    row = draft.last("OPTIONS", b"QUAL")
    if row is None or len(row.words) < 3 or row.words[1].upper() in (b"NONE", b"AGE", b"TRACE"):
        return
    words = [word.strip(b'"') for word in row.words[1:]]
    unit = next((at for at, word in enumerate(words) if at and _UNITS_OF_QUALITY.fullmatch(word)), 0)
    if unit or row.starts(b"QUAL", b"CHEM"):
        draft.replace(row, [b"QUALITY", b"CHEMICAL"])
        calls = yield
        name, shown = b" ".join(words[: unit or 1])[: en.EN_MAXID], words[unit or 1][: en.EN_MAXID - len("/day")]
        calls._session().run("setqualtype", "int, char *, char *, char *", en.EN_CHEM, name, shown, b"")


def printed_summary(draft: Mending) -> Steps:
    """For water age, EPANET 2.2 prints a line of its report's summary on standard output."""
    quality, summary = draft.last("OPTIONS", b"QUAL"), draft.last("REPORT", b"SUMM")
    if quality and quality.starts(b"QUAL", b"AGE") and not (summary and summary.starts(b"SUMM", b"NO")):
        draft.append("REPORT", [b"SUMMARY NO"])
        calls = yield
        calls._session().run("setreport", "char *", b"SUMMARY YES")


def steady_quality(draft: Mending) -> Steps:
    """With a duration of 0, EPANET 2.2 keeps concentrations in another unit than a later run takes them in."""
    duration = draft.last("TIMES", b"DURA")
    if draft.last("OPTIONS", b"QUAL") and (duration is None or re.fullmatch(rb"[0:.]+", duration.words[1])):
        draft.append("TIMES", [b"DURATION 1"])
        calls = yield
        calls.settimeparam(en.EN_DURATION, 0)


def pump_values(draft: Mending) -> Steps:
    """EPANET 2.3 converts kW to horsepower twice, and forgets the speed of a pump that starts closed."""
    rows = list(draft.rows("PUMPS"))
    stopped = {row.name for row in draft.rows("STATUS") if number_in(row.words[-1]) == 0}
    calls = yield
    for row in rows:
        pump = calls.getlinkindex(decode(row.name))
        given = {
            key.upper()[:4]: number_in(value) for key, value in zip(row.words[3::2], row.words[4::2], strict=False)
        }
        if pump_power(calls, pump) and (power := given.get(b"POWE")):
            calls.setlinkvalue(pump, en.EN_PUMP_POWER, power)
        if not calls.getlinkvalue(pump, en.EN_INITSTATUS) and row.name not in stopped:
            calls.setlinkvalue(pump, en.EN_INITSETTING, given.get(b"SPEE", 1) or 0)


def _needs_2_3(draft: Mending) -> bool:
    """Whether EPANET 2.2 would refuse the text. A saved file has the option BACKFLOW wherever that matters."""
    options = ((b"BACK",), (b"UNIT", b"CMS"), (b"PRES", b"BAR"), (b"PRES", b"FEET"))
    return (
        any(row.starts(*words) for row in draft.rows("OPTIONS") for words in options)
        or any(draft.lines_of("LEAKAGE"))
        or any(row.words[-1].upper() == b"DISABLED" for row in draft.rows("CONTROLS", "RULES"))
        or any(word.upper() == b"PCV" for row in draft.rows("VALVES") for word in row.words[4:5])
    )


def power_and_curve(draft: Mending) -> None:
    """Of a pump's power and curve, EPANET 2.2 takes the power, and 2.3 the curve."""
    for row in draft.rows("PUMPS"):
        pairs = list(zip(row.words[3::2], row.words[4::2], strict=False))
        if {b"POWE", b"HEAD"} <= {key.upper()[:4] for key, _ in pairs} and not _needs_2_3(draft):
            kept = (word for pair in pairs if not pair[0].upper().startswith(b"HEAD") for word in pair)
            draft.replace(row, [*row.words[:3], *kept])
            draft.note(row, "has both a power and a curve, and the power counts, as in EPANET 2.2")


def pressure_units(draft: Mending) -> Steps:
    """A file that EPANET 2.2 can run keeps 2.2's units, wherever they bear on the flows."""
    if _needs_2_3(draft):
        return
    calls = yield
    usual, name = (en.EN_METERS, "metres") if is_metric(calls) else (en.EN_PSI, "psi")
    if calls.getoption(en.EN_PRESS_UNITS) not in (usual, en.EN_KPA if is_metric(calls) else usual):
        if not (pressures := Pressures(calls)).bear_on_flows(with_emitters=False):
            return
        before = calls.getdemandmodel()[2]
        calls.setoption(en.EN_PRESS_UNITS, usual)
        scale_rules(calls, pressure=before / calls.getdemandmodel()[2])
        pressures.put()
        draft.notes.append(f"{draft.name} has pressures in {name}, as EPANET 2.2 ignores its option Pressure")
    calls._session().given.has_pressures_of_2_2 = True
    if (factors := file_factors(calls)) != (1, 1) and (pressures := Pressures(calls)).bear_on_flows():
        pressures.put(*factors)
        if abs(factors[0] - 1) > 0.005 or (abs(factors[1] - 1) > 0.005 and emitters_of(calls)):
            cause = "its settings and emitters now go by metres of the liquid, to give EPANET 2.2's flows"
            draft.notes.append(f"{draft.name} has a specific gravity or emitters in kPa, so {cause}")


def unordered_curves(draft: Mending) -> Steps:
    """EPANET 2.3 refuses to solve if any curve's points are out of order, even one that bears on no flow."""
    calls = yield
    for curve in every(calls, en.EN_CURVECOUNT):
        name, _, x, y = calls.getcurve(curve)
        if x != sorted(set(x)):
            used = {calls.getheadcurveindex(pump) for pump in links_of(calls, en.EN_PUMP)}
            used |= set(valve_curves(calls).values())
            used |= {round(calls.getnodevalue(tank, en.EN_VOLCURVE)) for tank in tanks_of(calls)}
            if curve not in used and calls.getcurvetype(curve) != en.EN_VALVE_CURVE:
                points = dict(sorted(zip(x, y, strict=True)))
                calls.setcurve(curve, points.keys(), points.values())
                draft.notes.append(f'{draft.name} has the points of curve "{name}" out of order, so they were sorted')


def _seconds(row: Row) -> int:
    for words in (row.words[-1:], row.words[-2:]):
        with suppress(Error):
            return round(timing.seconds(decode(b" ".join(words))))
    return 0


def what_epanet_forgets(draft: Mending) -> Steps:
    """Notes what later edits and saves need. It also gives a very short run rule and quality steps above 0."""
    calls = yield
    given = calls._session().given
    rows = {code: draft.last("TIMES", word) for word, code in _STEPS.items()}
    rows[en.EN_REPORTSTART] = draft.last("TIMES", b"REPO", b"STAR")
    for code, row in rows.items():
        if row and (seconds := _seconds(row) or calls.gettimeparam(code) * (number_in(row.words[-1]) is None)) > 0:
            given.times[code] = seconds
    for code in (en.EN_QUALSTEP, en.EN_RULESTEP):
        if calls.gettimeparam(code) < LEAST_STEP:
            calls.settimeparam(code, LEAST_STEP)
    settings = (draft.last("REACTIONS", *words) for words in ((b"GLOB", b"BULK"), (b"GLOB", b"WALL"), (b"ROUG", b"")))
    given.bulk, given.wall, given.wall_correlation = ((row and number_in(row.words[-1])) or 0 for row in settings)
    kept = (draft.last("OPTIONS", word) for word in (b"HTOL", b"QTOL", b"RQTOL", b"MAP"))
    given.other_options = [row.words for row in kept if row]


EVERY, BEFORE_2_3, FROM_2_3 = range(10**6), range(VERSION_2_3), range(VERSION_2_3, 10**6)
MENDS: list[tuple[range, Callable[[Mending], Steps | None]]] = [
    # The versions of EPANET that need it, and the mend.
    (EVERY, long_lines),
    (EVERY, passed_over),
    (EVERY, old_pump_lines),  # 2.2 reads them, but its getters and its saves lose them.
    (EVERY, power_and_curve),
    (EVERY, demand_multiplier),
    (EVERY, chemical),
    (EVERY, what_epanet_forgets),
    (BEFORE_2_3, printed_summary),
    (BEFORE_2_3, steady_quality),
    (FROM_2_3, short_lines),
    (FROM_2_3, smooth_pipes),
    (FROM_2_3, repeated_points),
    (FROM_2_3, tags),
    (FROM_2_3, pump_values),
    (FROM_2_3, pressure_units),
    (FROM_2_3, unordered_curves),
]
