"""Makes random toolkit calls, good and bad, in any order. Run it in a process of its own, with seeds as arguments.

Each call is printed before it is made, so the output of a crash ends with the calls that led to it.
"""

import functools
import inspect
import math
import random
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import epanetbtx as en
from epanetbtx._epanet.arguments import CODES, KINDS, Refusal

MODEL = """
[JUNCTIONS]\nA 10 5 day\nB 12 3\nC 8 2 day\nD 5 1\nE 5 1
[RESERVOIRS]\nR 20
[TANKS]\nT 50 3 0 6 10 0\nU 50 2 0 5 8 0 volume
[PIPES]\n1 A B 500 200 100\n2 B T 300 150 100\n3 B C 400 150 100 0 CV\n4 U B 100 100 100\n5 E C 90 50 100
[PUMPS]\n6 R A HEAD pump PATTERN flat
[VALVES]\n7 C D 100 PRV 30\n8 D E 100 GPV loss
[PATTERNS]\nday 1 2 0.5\nflat 1
[CURVES]\npump 20 40\nvolume 0 0\nvolume 5 300\nloss 0 0\nloss 10 5\nspare 1 80
[ENERGY]\nPUMP 6 EFFIC spare
[CONTROLS]\nLINK 6 CLOSED IF NODE T ABOVE 5.9\nLINK 7 25 AT TIME 1
[RULES]\nRULE 1\nIF TANK T LEVEL BELOW 1\nAND LINK 1 FLOW > 0\nTHEN PUMP 6 STATUS IS OPEN\nELSE LINK 7 SETTING IS 28
[SOURCES]\nR CONCEN 1 day
[MIXING]\nU FIFO
[COORDINATES]\nA 0 0
[TIMES]\nDuration 2\nQuality Timestep 0:10
[OPTIONS]\nUnits LPS\nQuality Chlorine mg/L\nUnbalanced Continue
"""
IDS = ["A", "B", "C", "R", "T", "1", "6", "day", "pump", "volume", "loss", "new", "other", "é", ""]
RULES = [
    "RULE 2\nIF SYSTEM TIME > 1\nTHEN LINK 2 STATUS IS CLOSED\nPRIORITY 2",
    "RULE 3\nIF NODE A PRESSURE > 1\nOR TANK U FILLTIME < 2\nTHEN VALVE 7 SETTING IS 5\nAND PIPE 1 STATUS IS OPEN",
    "RULE 4\nIF NODE A FILLTIME > 1\nTHEN LINK 2 STATUS IS CLOSED",
    "RULE 5\nIF NODE nowhere HEAD > 1\nTHEN LINK 2 STATUS IS CLOSED",
    "RULE 6\nTHEN LINK 2 STATUS IS CLOSED",
    "RULE 7\nIF SYSTEM\nTHEN LINK",
]
COMMANDS = ["NODES ALL", "LINKS ALL", "NODES A T", "ENERGY YES", "STATUS FULL", "PAGE 1", "FILE own.rpt", "NODES", "X"]
COMMANDS += [
    "HEAD PRECISION 6",
    "FLOW PRECISION 9",
    "FLOW ABOVE 1",
    "LENGTH YES",
    "SUMMARY YES",
    "F-FACTOR YES",
    "PRESSURE",
    "",
]
NUMBERS = [0, 0, 1, 1, 2, 3, 4, 0.5, 10, 100, 3600, -1]
HOSTILE = [None, math.nan, math.inf, -math.inf, 1e30, -1e30, 1e300, 1e-300, 2**31 - 1, 2**31, -(2**31), 10**400, 1j]
HOSTILE += [
    True,
    99,
    -7,
    "",
    " ",
    "%s%n",
    "x" * 31,
    "x" * 255,
    "x" * 5000,
    "a\0b",
    "\ud800",
    "a b",
    b"A",
    [],
    [[1]],
    {},
]
RUNS = [
    ["solveH", "solveQ", "report"],
    ["solveH", "saveH", "report"],
    ["openH", "initH", "runH", "nextH", "runH"],
    ["openQ", "initQ", "runQ", "stepQ", "runQ", "nextQ"],
    ["closeH", "closeQ"],
    ["closeQ", "closeH", "saveinpfile"],
]
STEPS = sorted({name for run in RUNS for name in run})
FUNCTIONS = [name[2:] for name in en.__all__ if name.startswith("EN") and name[2] != "_"]
MOST_STEPS = 500


@functools.cache
def codes_of(kind):
    found = []
    for code in CODES.values():
        with suppress(Refusal):
            found.append(KINDS[kind].check(None, code))
    return found or [1, 2, 3]


@functools.cache
def parameters_of(function):
    return [each for each in inspect.signature(function).parameters.values() if each.kind != each.KEYWORD_ONLY]


def usual_values(parameter, rng):
    kind = parameter.annotation
    if kind == "StrPath":
        return ["model.inp"] if parameter.name == "inpfile" else ["one", "two", "", "missing/three"]
    if kind in ("int", "Position"):
        return [0, 1, 1, 1, 2, 2, *range(1, 10)]
    if kind in ("float", "Value", "TimeValue", "RuleValue"):
        return NUMBERS
    if kind in ("Numbers", "ArrayLike"):
        return [sorted(rng.choices(NUMBERS, k=rng.choice([0, 1, 3, 3, 3, 8])), reverse=rng.random() < 0.3)]
    if kind not in KINDS:
        return [None]
    if KINDS[kind].c_type == "char *":
        return {"RuleText": RULES, "Command": COMMANDS}.get(kind, IDS)
    return codes_of(kind)


def is_endless():
    """A long run of short steps is slow, but no fault."""
    with suppress(en.Error):
        steps = map(en.ENgettimeparam, (en.EN_HYDSTEP, en.EN_QUALSTEP, en.EN_PATTERNSTEP, en.EN_REPORTSTEP))
        trials = max(en.ENgetoption(option) for option in (en.EN_TRIALS, en.EN_UNBALANCED))
        return en.ENgettimeparam(en.EN_DURATION) > MOST_STEPS * min(steps) or trials > MOST_STEPS
    return False


def call(name, rng):
    function = getattr(en, f"EN{name}")
    arguments = [
        rng.choice(HOSTILE if rng.random() < 0.1 else usual_values(parameter, rng))
        for parameter in parameters_of(function)
    ]
    if name in STEPS and is_endless():
        return False
    print(f"en.EN{name}(*{arguments!a})", flush=True)
    try:
        function(*arguments)
    except en.Error:
        return False
    return True


def read_everything():
    print("# every value", flush=True)
    readers = [(functools.partial(en.ENgetnodevalue, index), "NodeProperty") for index in (1, 6, 7)]
    readers += [(functools.partial(en.ENgetlinkvalue, index), "LinkProperty") for index in (1, 6, 8)]
    for read, kind in [*readers, (en.ENgetstatistic, "Statistic"), (en.ENgettimeparam, "TimeParameter")]:
        for code in codes_of(kind):
            with suppress(en.Error):
                read(code)


def run(seed, length=150):
    """Gives the names of the calls that EPANET accepted."""
    rng, accepted = random.Random(seed), set()
    print(f"# seed {seed}", flush=True)
    Path("model.inp").write_text(MODEL)
    en.ENopen("model.inp")
    favourites = rng.sample([name for name in FUNCTIONS if not name.startswith("get")], 6)
    favourites += rng.sample(["setnodevalue", "setlinkvalue", "setoption", "settimeparam", "setreport"], 2)
    for _ in range(length):
        if rng.random() < 0.02:
            read_everything()
        (names,) = rng.choices([FUNCTIONS, favourites, STEPS, rng.choice(RUNS)], [5, 4, 2, 1])
        for name in names if names in RUNS else [rng.choice(names)]:
            if (name not in ("close", "init", "open") or rng.random() < 0.2) and call(name, rng):
                accepted.add(name)
    en.ENclose()
    return accepted


if __name__ == "__main__":
    warnings.simplefilter("ignore", en.BTXWarning)
    accepted = set().union(*map(run, map(int, sys.argv[1:])))
    print("never accepted:", *sorted(set(FUNCTIONS) - accepted))
