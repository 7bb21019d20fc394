"""Writes a model as .inp text, with all its digits."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from .._base import Error, decode, ffi
from . import codes as en
from .arguments import keyword
from .arrays import NetworkCalls
from .controls import is_enabled
from .draft import WORD, Draft
from .library import VERSION_2_3, epanet
from .links import pump_power
from .misreads import with_safe_quotes
from .nodes import storage_nodes, tanks_of
from .options import FEET, every, is_metric
from .own_text import fixed_statuses, own_text
from .patterns import factors_of
from .pressures import LEAST_PRESSURE_RANGE, emitters_of, reads_alike_in_2_2
from .tanks import LEVEL_DECIMALS, TankSize
from .text import word

Cell: TypeAlias = str | bytes | float
Rows: TypeAlias = Iterator[Sequence[Cell]]

NO_DEMAND = 1e-30  # A file's demand multiplier must be above 0.
VISCOSITY, DIFFUSIVITY = 1.1e-5, 1.3e-8  # In ft2/s. A file has multiples of these, but small values as they are.
MIXING = {en.EN_MIX1: "MIXED", en.EN_MIX2: "2COMP", en.EN_FIFO: "FIFO", en.EN_LIFO: "LIFO"}
RULE_OR = 3
SIGNS = ("=", "<>", "<=", ">=", "<", ">")  # From EN_R_EQ.
_ID_COUNTS = {"node": en.EN_NODECOUNT, "link": en.EN_LINKCOUNT, "pattern": en.EN_PATCOUNT, "curve": en.EN_CURVECOUNT}
_SECTION_OF = {en.EN_CVPIPE: "PIPES", en.EN_PIPE: "PIPES", en.EN_PUMP: "PUMPS"}
_TIMES = {
    "DURATION": en.EN_DURATION,
    "HYDRAULIC TIMESTEP": en.EN_HYDSTEP,
    "QUALITY TIMESTEP": en.EN_QUALSTEP,
    "REPORT TIMESTEP": en.EN_REPORTSTEP,
    "REPORT START": en.EN_REPORTSTART,
    "PATTERN TIMESTEP": en.EN_PATTERNSTEP,
    "PATTERN START": en.EN_PATTERNSTART,
    "RULE TIMESTEP": en.EN_RULESTEP,
    "START CLOCKTIME": en.EN_STARTTIME,
}
_OPTIONS = {
    "EMITTER EXPONENT": en.EN_EMITEXPON,
    "SPECIFIC GRAVITY": en.EN_SP_GRAVITY,
    "TRIALS": en.EN_TRIALS,
    "ACCURACY": en.EN_ACCURACY,
    "TOLERANCE": en.EN_TOLERANCE,
    "DAMPLIMIT": en.EN_DAMPLIMIT,
}
_HEADINGS = {
    "JUNCTIONS": "ID Elevation",
    "RESERVOIRS": "ID Head Pattern",
    "TANKS": "ID Elevation InitLevel MinLevel MaxLevel Diameter MinVolume Curve Overflow",
    "PIPES": "ID Node1 Node2 Length Diameter Roughness MinorLoss Status",
    "PUMPS": "ID Node1 Node2 Parameters",
    "VALVES": "ID Node1 Node2 Diameter Type Setting MinorLoss",
    "DEMANDS": "Junction Demand Pattern Category",
    "SOURCES": "Node Type Strength Pattern",
}


def number_text(value: float) -> bytes:
    """As the user wrote it, if only EPANET's conversions of units have moved it; else exact."""
    for digits, slack in ((10, 1e-12), (15, 1e-15)):
        if abs(float(text := b"%.*g" % (digits, value)) - value) <= slack * abs(value):
            return text
    return word(value)


def _line(cells: Sequence[Cell]) -> bytes:
    texts = [c if isinstance(c, bytes) else c.encode() if isinstance(c, str) else number_text(c) for c in cells]
    return b" " + b" ".join(text.ljust(12) for text in texts if text).rstrip()


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


def _hours(seconds: float, *, as_clock: bool = True) -> Cell:
    """EPANET cuts the seconds off what it reads, so 0:35 can be a second early."""
    hours, minutes, rest = map(int, _clock(seconds).split(":"))
    if as_clock and seconds <= (hours + minutes / 60 + rest / 3600) * 3600 < seconds + 1e-6:
        return _clock(seconds)
    return word(seconds / 3600 if seconds / 3600 * 3600 >= seconds else math.nextafter(seconds / 3600, math.inf))


def wall_by_correlation(calls: NetworkCalls, pipe: int) -> float:
    """The wall coefficient of a pipe that is given none of its own."""
    given = calls._session().given
    if not given.wall_correlation:
        return given.wall
    roughness, formula = calls.getlinkvalue(pipe, en.EN_ROUGHNESS), calls.getoption(en.EN_HEADLOSSFORM)
    if formula == en.EN_DW:
        return given.wall_correlation / (
            abs(math.log(roughness / calls.getlinkvalue(pipe, en.EN_DIAMETER))) or math.nan
        )
    return given.wall_correlation * roughness ** (-1 if formula == en.EN_HW else 1)


class Writer:
    """Each method gives the rows of a section. IDs and comments keep their bytes, whatever their encoding."""

    def __init__(self, calls: NetworkCalls, emitter_factor: float = 1) -> None:
        self._calls, self._session, self._emitter_factor = calls, calls._session(), emitter_factor
        self._buffer = ffi.new("char[]", 1025)
        self._node_value, self._link_value, self._demand = map(self._getter, ("nodevalue", "linkvalue", "basedemand"))
        self._pattern_of, self._count_demands = (
            self._getter("demandpattern", "int"),
            self._getter("numdemands", "int", 1),
        )
        self._nodes, self._links, self._patterns, self._curves = (
            [b"", *(_quoted(self._text(f"get{kind}id", index)) for index in every(calls, count))]
            for kind, count in _ID_COUNTS.items()
        )
        self._types = {link: calls.getlinktype(link) for link in every(calls, en.EN_LINKCOUNT)}
        self._junctions = range(1, storage_nodes(calls).start)
        spaced = [name for ids in (self._nodes, self._links) for name in ids if name.startswith(b'"')]
        self._epanets = Draft(own_text(calls, spaced))

    def _getter(self, name: str, result: str = "double", indices: int = 2) -> Callable[..., Any]:
        """One of EPANET's, without the checks of its arguments, which would take most of the time."""
        get, found = self._session.function(f"get{name}", "int, " * indices + f"{result} *"), ffi.new(f"{result} *")
        handle = self._session.handle

        def value(*arguments: int) -> Any:
            if code := get(handle, *arguments, found):
                raise self._session.explain(code)
            return found[0]

        return value

    def _text(self, function: str, *indices: int) -> bytes:
        self._session.run(function, "int, " * len(indices) + "char *", *indices, self._buffer)
        return bytes(ffi.string(self._buffer))

    def _comment(self, kind: int, index: int) -> bytes:
        return (text := self._text("getcomment", kind, index).rstrip()) and b";" + text

    def _of_type(self, *types: int) -> list[int]:
        return [link for link, kind in self._types.items() if kind in types]

    def _title(self) -> Iterator[bytes]:
        lines = [ffi.new("char[256]") for _ in range(3)]
        self._session.run("gettitle", "char *, char *, char *", *lines)
        return filter(None, map(ffi.string, lines))

    def _node(self, node: int) -> tuple[str, Sequence[Cell]]:
        calls, name, comment = self._calls, self._nodes[node], self._comment(en.EN_NODE, node)
        value = functools.partial(self._node_value, node)
        if node in self._junctions:
            return "JUNCTIONS", (name, value(en.EN_ELEVATION), comment)
        if calls.getnodetype(node) == en.EN_RESERVOIR:
            if (level := round(value(en.EN_TANKLEVEL), LEVEL_DECIMALS)) > 0 and not value(en.EN_PATTERN):
                return "TANKS", (name, value(en.EN_ELEVATION), level, 0.0, level, 0.0, comment)  # Of no diameter.
            return "RESERVOIRS", (name, value(en.EN_ELEVATION), self._patterns[round(value(en.EN_PATTERN))], comment)
        curve, overflow = self._curves[round(value(en.EN_VOLCURVE))], "YES" * bool(value(en.EN_CANOVERFLOW))
        return "TANKS", (name, *TankSize.of(calls, node)[:-1], curve or "*" * bool(overflow), overflow, comment)

    def _link(self, link: int) -> tuple[str, Sequence[Cell]]:
        kind, value = self._types[link], functools.partial(self._link_value, link)
        cells: list[Cell]
        if kind <= en.EN_PIPE:
            cells = [value(code) for code in (en.EN_LENGTH, en.EN_DIAMETER, en.EN_ROUGHNESS, en.EN_MINORLOSS)]
            cells.append("CV" if kind == en.EN_CVPIPE else "" if value(en.EN_INITSTATUS) else "CLOSED")
        elif kind == en.EN_PUMP:
            curve, pattern = self._curves[round(value(en.EN_PUMP_HCURVE))], round(value(en.EN_LINKPATTERN))
            power, speed = pump_power(self._calls, link), value(en.EN_INITSETTING)
            cells = ["HEAD", curve] if curve else ["POWER", power] if power else []
            cells += ("PATTERN", self._patterns[pattern]) * bool(pattern) + ("SPEED", speed) * (speed != 1)
        else:
            setting = value(en.EN_INITSETTING)
            shown = self._curves[round(setting)] if kind == en.EN_GPV else setting
            cells = [value(en.EN_DIAMETER), keyword("link type", kind), shown, value(en.EN_MINORLOSS)]
            cells += [self._curves[round(value(en.EN_PCV_CURVE))]] if kind == en.EN_PCV else []
        ends = (self._nodes[node] for node in self._calls.getlinknodes(link))
        return _SECTION_OF.get(kind, "VALVES"), (self._links[link], *ends, *cells, self._comment(en.EN_LINK, link))

    def _demands(self) -> Rows:
        for node in self._junctions:
            demands = [self._demand(node, category + 1) for category in range(self._count_demands(node))]
            for category, demand in enumerate(demands, 1):
                pattern = self._pattern_of(node, category)
                name = self._text("getdemandname", node, category).rstrip()
                if demand or pattern or name or len(demands) > 1:
                    yield self._nodes[node], demand, self._patterns[pattern], name and b";" + name

    def _emitters(self) -> Rows:
        return ((self._nodes[node], value * self._emitter_factor) for node, value in emitters_of(self._calls).items())

    def _leakage(self) -> Rows:
        for pipe in self._of_type(en.EN_CVPIPE, en.EN_PIPE) if epanet().version >= VERSION_2_3 else ():
            if any(leak := [self._link_value(pipe, code) for code in (en.EN_LEAK_AREA, en.EN_LEAK_EXPAN)]):
                yield self._links[pipe], *leak

    def _status(self) -> Rows:
        for link, kind in self._types.items():
            if kind in (en.EN_PUMP, en.EN_GPV) and not self._link_value(link, en.EN_INITSTATUS):
                yield self._links[link], "CLOSED"
        for valve, status in fixed_statuses(self._calls).items():
            yield self._links[valve], keyword("link status", status)

    def _pattern_rows(self) -> Rows:
        for pattern, name in enumerate(self._patterns[1:], 1):
            yield [self._comment(en.EN_TIMEPAT, pattern)]
            factors = factors_of(self._calls, pattern)
            for at in range(0, len(factors), 6):
                yield [name, *factors[at : at + 6]]

    def _curve_rows(self) -> Rows:
        kinds = {row.words[0]: row.words[3] for row in self._epanets.rows("CURVES") if len(row.words) == 4}
        for curve, name in enumerate(self._curves[1:], 1):
            yield [self._comment(en.EN_CURVE, curve)]
            _, _, x, y = self._calls.getcurve(curve)
            yield from ((name, *point, kinds.pop(name, "")) for point in zip(x, y, strict=True))

    def controls(self) -> Rows:
        controls = (each for each in map(self._calls.getcontrol, every(self._calls, en.EN_CONTROLCOUNT)) if each[1])
        # Only EPANET's own line tells a valve's status from its setting.
        for (kind, link, setting, node, level), (_, own) in zip(controls, self._epanets.rows("CONTROLS"), strict=True):
            when: Sequence[Cell] = "AT", "TIME" if kind == en.EN_TIMER else "CLOCKTIME", _hours(max(level, 0))
            if node:
                side = "BELOW" if kind == en.EN_LOWLEVEL else "ABOVE"
                when = "IF NODE", self._nodes[node], side, round(level, LEVEL_DECIMALS)
            is_status = own[2].upper() in (b"OPEN", b"CLOSED")
            action = own[2].upper() if is_status else setting
            yield b"LINK " + self._links[link], action, *when, "DISABLED" * (own[-1] == b"DISABLED")

    def _premise(self, rule: int, index: int) -> Sequence[Cell]:
        logic, kind, item, variable, sign, status, value = self._calls.getpremise(rule, index)
        shown: Cell = value
        if variable == en.EN_R_STATUS or (status > 0 and value == en.EN_MISSING):
            shown = keyword("rule status", status).removeprefix("R_IS_") if status > 0 else value
        elif variable >= en.EN_R_TIME:
            shown = _hours(value, as_clock=variable <= en.EN_R_CLOCKTIME and value >= 0)
        name = b"" if kind == en.EN_R_SYSTEM else (self._nodes if kind == en.EN_R_NODE else self._links)[item]
        joint = "IF" if index == 1 else "OR" if logic == RULE_OR else "AND"
        return joint, keyword("rule object", kind)[2:], name, keyword("rule variable", variable)[2:], SIGNS[sign], shown

    def _rules(self) -> Iterator[bytes]:
        calls = self._calls
        for rule in every(calls, en.EN_RULECOUNT):
            premises, thens, elses, priority = calls.getrule(rule)
            rows = [self._premise(rule, index + 1) for index in range(premises)]
            for first, count, get in (("THEN", thens, calls.getthenaction), ("ELSE", elses, calls.getelseaction)):
                for index in range(count):
                    link, status, setting = get(rule, index + 1)
                    action: Sequence[Cell] = "SETTING =", setting
                    if setting == en.EN_MISSING:
                        action = "STATUS =", keyword("rule status", status).removeprefix("R_IS_")
                    rows.append(("AND" if index else first, "LINK", self._links[link], *action))
            yield b"RULE " + _quoted(self._text("getruleID", rule))
            yield from (b" ".join(WORD.findall(_line(row))) for row in rows + [("PRIORITY", priority)] * bool(priority))
            yield b"" if is_enabled(calls, "rule", rule) else b"DISABLED\n"

    def _quality(self) -> Rows:
        values = ((name, self._node_value(node, en.EN_INITQUAL)) for node, name in enumerate(self._nodes[1:], 1))
        return (row for row in values if row[1])

    def _sources(self) -> Rows:
        for row in self._epanets.rows("SOURCES"):
            value = functools.partial(self._node_value, self._calls.getnodeindex(decode(row.name)))
            yield *row.words[:2], value(en.EN_SOURCEQUAL), self._patterns[round(value(en.EN_SOURCEPAT))]

    def _mixing(self) -> Rows:
        for tank in tanks_of(self._calls):
            model, fraction = (self._node_value(tank, code) for code in (en.EN_MIXMODEL, en.EN_MIXFRACTION))
            yield self._nodes[tank], MIXING[round(model)], fraction if model == en.EN_MIX2 else ""

    def _reactions(self) -> Rows:
        calls, given = self._calls, self._session.given
        for name, code in {"BULK": en.EN_BULKORDER, "WALL": en.EN_WALLORDER, "TANK": en.EN_TANKORDER}.items():
            yield f"ORDER {name}", calls.getoption(code)
        yield from (("GLOBAL BULK", given.bulk), ("GLOBAL WALL", given.wall))
        more = {
            "LIMITING POTENTIAL": calls.getoption(en.EN_CONCENLIMIT),
            "ROUGHNESS CORRELATION": given.wall_correlation,
        }
        yield from (row for row in more.items() if row[1])
        for pipe in self._of_type(en.EN_CVPIPE, en.EN_PIPE):
            if not is_same(bulk := self._link_value(pipe, en.EN_KBULK), given.bulk):
                yield "BULK", self._links[pipe], bulk
            if not is_same(wall := self._link_value(pipe, en.EN_KWALL), wall_by_correlation(calls, pipe)):
                yield "WALL", self._links[pipe], wall
        for tank in tanks_of(calls):
            if not is_same(bulk := self._node_value(tank, en.EN_TANK_KBULK), given.bulk):
                yield "TANK", self._nodes[tank], bulk

    def _energy(self) -> Rows:
        option = self._calls.getoption
        yield from (("GLOBAL PRICE", option(en.EN_GLOBALPRICE)), ("GLOBAL EFFIC", option(en.EN_GLOBALEFFIC)))
        yield "DEMAND CHARGE", option(en.EN_DEMANDCHARGE)
        if pattern := round(option(en.EN_GLOBALPATTERN)):
            yield "GLOBAL PATTERN", self._patterns[pattern]
        for pump in self._of_type(en.EN_PUMP):
            codes = en.EN_PUMP_ECOST, en.EN_PUMP_EPAT, en.EN_PUMP_ECURVE
            price, prices, curve = (self._link_value(pump, code) for code in codes)
            own: dict[str, Cell] = {"PRICE": price, "PATTERN": self._patterns[round(prices)]}
            own["EFFIC"] = self._curves[round(curve)]
            yield from (("PUMP", self._links[pump], *row) for row in own.items() if row[1])

    def _times(self) -> Rows:
        for name, code in _TIMES.items():
            seconds = self._calls.gettimeparam(code)
            yield name, _clock(seconds), "PM" * (code == en.EN_STARTTIME and seconds // 3600 == 12)  # For wntr.
        yield from (row.words for row in self._epanets.rows("TIMES") if row.starts(b"STAT"))

    def _quality_option(self) -> Sequence[Cell]:
        kind, name, unit = ffi.new("int[2]"), ffi.new("char[256]"), ffi.new("char[256]")
        self._session.run("getqualinfo", "int *, char *, char *, int *", kind, name, unit, kind + 1)
        if kind[0] == en.EN_CHEM:
            return _quoted(ffi.string(name) or b"Chemical"), _quoted(ffi.string(unit))
        return keyword("quality type", kind[0]), self._nodes[kind[1]]

    def _default_pattern(self) -> bytes:
        """If none is named, a pattern named 1 is taken, so this may name one that is not there."""
        if epanet().version >= VERSION_2_3 and (pattern := round(self._calls.getoption(en.EN_DEMANDPATTERN))):
            return self._patterns[pattern]
        names = (b"None%d" % count for count in itertools.count())
        return next(name for name in names if name not in self._patterns) * (b"1" in self._patterns)

    def _options(self) -> Rows:
        calls, option = self._calls, self._calls.getoption
        for row in self._epanets.rows("OPTIONS"):
            is_own_file = row.starts(b"HYDR") and self._session.own_hydraulics in b" ".join(row.words)
            is_word = row.starts(b"PRES") and len(row.words) == 2
            is_needed = row.starts(b"BACKFLOW") and (row.words[-1] != b"YES" or not reads_alike_in_2_2(calls))
            if is_word or is_needed or row.words[0] in (b"UNITS", b"HEADLOSS", b"UNBALANCED"):
                yield [b" ".join(row.words)]
            elif row.starts(b"HYDR") and not is_own_file:
                yield *row.words[:2], _quoted(b" ".join(row.words[2:]))
        yield "QUALITY", *self._quality_option()
        if pattern := self._default_pattern():
            yield "PATTERN", pattern
        yield "DEMAND MULTIPLIER", option(en.EN_DEMANDMULT) or NO_DEMAND
        yield from ((name, option(code)) for name, code in _OPTIONS.items())
        area = FEET**2 if is_metric(calls) else 1
        yield "VISCOSITY", value if (value := option(en.EN_SP_VISCOS)) > 1e-3 else value * VISCOSITY * area
        yield "DIFFUSIVITY", value if (value := option(en.EN_SP_DIFFUS)) > 1e-4 else value * DIFFUSIVITY * area
        # A file's count must be above 0, and is then rounded down.
        yield from (("CHECKFREQ", option(en.EN_CHECKFREQ) or 0.5), ("MAXCHECK", option(en.EN_MAXCHECK) or 0.5))
        model, minimum, required, exponent = calls.getdemandmodel()
        spare, is_driven = required - minimum - LEAST_PRESSURE_RANGE, model == en.EN_PDA
        optional: list[tuple[str, Cell, object]] = [
            ("HEADERROR", option(en.EN_HEADERROR), option(en.EN_HEADERROR)),
            ("FLOWCHANGE", option(en.EN_FLOWCHANGE), option(en.EN_FLOWCHANGE)),
            ("DEMAND MODEL", "PDA", is_driven),
            ("MINIMUM PRESSURE", minimum, minimum > 0),
            ("REQUIRED PRESSURE", required, spare > 1e-9 or (is_driven and spare < -1e-9)),
            ("PRESSURE EXPONENT", exponent, is_driven or exponent != 0.5),
        ]
        yield from ((name, value) for name, value, is_needed in optional if is_needed)
        yield from self._session.given.other_options

    def _coordinates(self) -> Rows:
        for node, name in enumerate(self._nodes[1:], 1):
            with suppress(Error):
                yield name, *self._calls.getcoord(node)

    def _vertices(self) -> Rows:
        for link, name in enumerate(self._links[1:], 1):
            for vertex in range(self._calls.getvertexcount(link)):
                yield name, *self._calls.getvertex(link, vertex + 1)

    def _as_epanet_has(self, section: str) -> Iterator[bytes]:
        return (line for _, line in self._epanets.lines_of(section) if line.strip() and not line.startswith(b";;"))

    def _report(self) -> Iterator[bytes]:
        """EPANET also names the links' field Quality, and would read its line as that of the nodes'."""
        is_of_links = False
        for line in self._as_epanet_has("REPORT"):
            is_of_links |= line.split()[0] == b"Length"
            if not (is_of_links and line.split()[0] == b"Quality"):
                yield line

    def _sections(self) -> Iterator[tuple[str, Iterable[bytes]]]:
        yield "TITLE", self._title()
        # EPANET numbers what it reads in order, so a pipe that was added after a pump comes in a second [PIPES].
        elements = [*map(self._node, range(1, len(self._nodes))), *map(self._link, self._types)]
        for section, run in itertools.groupby(elements, key=lambda element: element[0]):
            yield section, [_line(row) for _, row in run]
        tables = {
            "DEMANDS": self._demands,
            "EMITTERS": self._emitters,
            "LEAKAGE": self._leakage,
            "STATUS": self._status,
            "PATTERNS": self._pattern_rows,
            "CURVES": self._curve_rows,
            "CONTROLS": self.controls,
            "QUALITY": self._quality,
            "SOURCES": self._sources,
            "MIXING": self._mixing,
            "REACTIONS": self._reactions,
            "ENERGY": self._energy,
            "TIMES": self._times,
            "OPTIONS": self._options,
            "COORDINATES": self._coordinates,
            "VERTICES": self._vertices,
        }
        yield from ((section, [_line(row) for row in rows() if any(row)]) for section, rows in tables.items())
        yield "RULES", self._rules()
        yield "REPORT", self._report()
        yield from ((section, self._as_epanet_has(section)) for section in ("TAGS", "LABELS", "BACKDROP"))

    def text(self) -> bytes:
        parts = []
        for section, lines in self._sections():
            if body := list(lines):
                heading = [b";" + _line(_HEADINGS[section].split())[1:]] if section in _HEADINGS else []
                parts += [f"[{section}]".encode(), *heading, *body, b""]
        return with_safe_quotes(b"\n".join([*parts, b"[END]", b""]))


def is_same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-12)


def _quoted(name: bytes) -> bytes:
    return b'"%s"' % name if len(name.split()) > 1 else name


def model_text(calls: NetworkCalls) -> bytes:
    """The model as it now is."""
    return Writer(calls).text()
