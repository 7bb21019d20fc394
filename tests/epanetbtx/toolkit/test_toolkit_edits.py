"""An edit by call gives the model that the same edit in the file gives. EPANET's reader is the reference."""

import warnings
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest
from support.model_state import differences, results, settings
from support.varied_model import text

import epanetbtx as en
from epanetbtx._epanet.arguments import CODES

IS_2_3 = en.ENgetversion() >= 20300
pytestmark = pytest.mark.filterwarnings("ignore:.*by metres of the liquid")


def node(name, code, value, **fields):
    return ("setnodevalue", f"node {name}", f"EN_{code}", value), fields


def link(name, code, value, **fields):
    return ("setlinkvalue", f"link {name}", f"EN_{code}", value), fields


def option(code, value, line=None, **fields):
    return ("setoption", f"EN_{code}", value), fields | ({"options": line} if line else {})


def time(code, value, line):
    return ("settimeparam", f"EN_{code}", value), {"times": line}


def call(*arguments, **fields):
    return arguments, fields


DRIVEN = "DEMAND MODEL PDA\nMINIMUM PRESSURE 5\nREQUIRED PRESSURE 60\nPRESSURE EXPONENT 0.6"
EDITS = [
    node("A", "ELEVATION", 31, A_level=31),
    node("B", "ELEVATION", 44, B_level=44),
    node("R", "ELEVATION", 23, R_head=23),
    node("R", "TANKLEVEL", 23, R_head=23),
    node("T", "ELEVATION", 57, T_level=57),
    node("V", "ELEVATION", 58, V_level=58),
    node("B", "BASEDEMAND", 11, B_demand=11),
    node("B", "PATTERN", "pattern Other", B_pattern="Other"),
    node("R", "PATTERN", "pattern Other", R_pattern="Other"),
    node("E", "EMITTER", 0.7, emitter=0.7),
    node("B", "INITQUAL", 0.9, initial=0.9),
    node("T", "INITQUAL", 0.2, T_initial=0.2),
    node("A", "SOURCEQUAL", 2, strength=2),
    node("A", "SOURCEPAT", "pattern Day", source_pattern="Day"),
    node("A", "SOURCETYPE", "EN_SETPOINT", source_type="SETPOINT"),
    node("R", "SOURCEQUAL", 3, sources="R CONCEN 3"),
    node("T", "TANKLEVEL", 7, T_start=7),
    node("V", "TANKLEVEL", 7, V_start=7),
    node("T", "MINLEVEL", 3, T_low=3),
    node("V", "MINLEVEL", 2.5, V_low=2.5),
    node("T", "MAXLEVEL", 5, T_high=5),
    node("V", "MAXLEVEL", 5, V_high=5),
    node("T", "TANKDIAM", 9, T_size=9),
    node("T", "MINVOLUME", 400, T_volume=400),
    node("T", "VOLCURVE", "curve Wide", T_curve="Wide"),
    node("V", "VOLCURVE", "curve Wide", V_curve="Wide"),
    node("T", "MIXMODEL", "EN_FIFO", mixing="FIFO"),
    node("T", "MIXFRACTION", 0.7, fraction=0.7),
    node("T", "MIXFRACTION", 0, fraction=0),
    node("T", "TANK_KBULK", -2, reactions="TANK T -2"),
    node("T", "CANOVERFLOW", 1, T_overflow="YES"),
    link("AB", "DIAMETER", 200, diameter=200),
    link("P", "DIAMETER", 80, P_size=80),
    link("AB", "LENGTH", 333, length=333),
    link("AB", "ROUGHNESS", 80, roughness=80),
    link("AB", "MINORLOSS", 9, loss=9),
    link("P", "MINORLOSS", 9, P_loss=9),
    link("BD", "INITSTATUS", 1, BD_status="OPEN"),
    link("U", "INITSTATUS", 0, statuses="U CLOSED"),
    link("X", "INITSTATUS", 1, statuses="X 0.9"),
    link("P", "INITSTATUS", 1, statuses="P OPEN"),
    link("Q", "INITSTATUS", 0, statuses="Q CLOSED"),
    link("AB", "INITSETTING", 80, roughness=80),
    link("U", "INITSETTING", 1.1, speed=1.1),
    link("U", "INITSETTING", 0, statuses="U 0"),
    link("X", "INITSETTING", 1.1, statuses="X 1.1"),
    link("P", "INITSETTING", 12, P_setting=12),
    link("Q", "INITSETTING", 1, Q_setting=1),
    link("N", "INITSETTING", 30, N_setting=30),
    link("AB", "KBULK", -3, reactions="BULK AB -3"),
    link("AB", "KWALL", -1, reactions="WALL AB -1"),
    link("U", "LINKPATTERN", "pattern Other", U_pattern="PATTERN Other"),
    link("W", "PUMP_POWER", 7, power=7),
    link("U", "PUMP_POWER", 7, U_kind="POWER", U_value=7),
    link("U", "PUMP_HCURVE", "curve Steep", U_value="Steep"),
    link("U", "PUMP_ECURVE", "curve Efficiency", energy="PUMP U EFFIC Efficiency"),
    link("U", "PUMP_ECOST", 0.2, energy="PUMP U PRICE 0.2"),
    link("U", "PUMP_EPAT", "pattern Day", energy="PUMP U PATTERN Day"),
    option("TRIALS", 77, "TRIALS 77"),
    option("ACCURACY", 0.0001, "ACCURACY 0.0001"),
    option("TOLERANCE", 0.002, "TOLERANCE 0.002"),
    option("EMITEXPON", 0.8, "EMITTER EXPONENT 0.8"),
    option("DEMANDMULT", 1.3, "DEMAND MULTIPLIER 1.3"),
    option("HEADERROR", 0.01, "HEADERROR 0.01"),
    option("FLOWCHANGE", 0.01, "FLOWCHANGE 0.01"),
    option("HEADLOSSFORM", "EN_DW", formula="D-W"),
    option("GLOBALEFFIC", 60, energy="GLOBAL EFFIC 60"),
    option("GLOBALPRICE", 0.3, energy="GLOBAL PRICE 0.3"),
    option("GLOBALPATTERN", "pattern Day", energy="GLOBAL PATTERN Day"),
    option("DEMANDCHARGE", 2, energy="DEMAND CHARGE 2"),
    option("SP_GRAVITY", 1.2, "SPECIFIC GRAVITY 1.2"),
    option("SP_VISCOS", 1.5, "VISCOSITY 1.5"),
    option("UNBALANCED", 5, "UNBALANCED CONTINUE 5"),
    option("CHECKFREQ", 3, "CHECKFREQ 3"),
    option("MAXCHECK", 15, "MAXCHECK 15"),
    option("DAMPLIMIT", 0.01, "DAMPLIMIT 0.01"),
    option("SP_DIFFUS", 2, "DIFFUSIVITY 2"),
    option("BULKORDER", 2, reactions="ORDER BULK 2"),
    option("BULKORDER", -1, reactions="ORDER BULK -1"),
    option("WALLORDER", 0, reactions="ORDER WALL 0"),
    option("TANKORDER", 0, reactions="ORDER TANK 0"),
    option("TANKORDER", -1, reactions="ORDER TANK -1"),
    option("CONCENLIMIT", 0.2, limit=0.2),
    time("DURATION", 7200, "DURATION 2"),
    time("HYDSTEP", 900, "HYDRAULIC TIMESTEP 0:15"),
    time("HYDSTEP", 5, "HYDRAULIC TIMESTEP 0:00:05"),
    time("QUALSTEP", 30, "QUALITY TIMESTEP 30 SEC"),
    time("PATTERNSTEP", 1800, "PATTERN TIMESTEP 0:30"),
    time("PATTERNSTEP", 7200, "PATTERN TIMESTEP 2"),
    time("PATTERNSTART", 3600, "PATTERN START 1"),
    time("REPORTSTEP", 900, "REPORT TIMESTEP 0:15"),
    time("REPORTSTART", 3600, "REPORT START 1"),
    time("RULESTEP", 60, "RULE TIMESTEP 60 SEC"),
    time("STATISTIC", "EN_AVERAGE", "STATISTIC AVERAGE"),
    time("STARTTIME", 21600, "START CLOCKTIME 6 AM"),
    call("settitle", "Other", title="Other"),
    call("setjuncdata", "node B", 44, 3, "Other", B_level=44, B_demand=3, B_pattern="Other"),
    call("settankdata", "node T", 58, 5, 2, 8, 9, 0, T_level=58, T_start=5, T_low=2, T_high=8, T_size=9),
    call("settankdata", "node T", 60, 4, 1, 9, 14, 0, "Wide", T_curve="Wide"),
    call("settankdata", "node T", 60, 4, 1, 9, 14, 300, T_volume=300),
    call("setpipedata", "link AB", 500, 300, 90, 4, length=500, diameter=300, roughness=90, loss=4),
    call("setlinknodes", "link BC", "node A", "node C", **{"from": "A"}),
    call("setlinktype", "link AB", "EN_CVPIPE", status="CV"),
    call("setheadcurveindex", "link U", "curve Steep", U_value="Steep"),
    call("setbasedemand", "node B", 1, 13, B_demand=13),
    call("setdemandpattern", "node B", 1, "pattern Other", B_pattern="Other"),
    call("adddemand", "node C", 2, "Other", "shop", demands="C 5\nC 2 Other ;shop"),
    call(
        "setdemandmodel",
        "EN_PDA",
        5,
        60,
        0.6,
        options="DEMAND MODEL PDA\nMINIMUM PRESSURE 5\nREQUIRED PRESSURE 60\nPRESSURE EXPONENT 0.6",
    ),
    call("setpatternvalue", "pattern Day", 1, 0.3, factor=0.3),
    call("setpattern", "pattern Day", [1.2, 0.7, 1.4, 2], more_factors=2),
    call("setcurvevalue", "curve Lift", 1, 50, 60, lift_flow=50, lift=60),
    call("setcurve", "curve Lift", [50], [60], lift_flow=50, lift=60),
    call("setcurvevalue", "curve Shape", 2, 10, 900, volume=900),
    call("setcurve", "curve Shape", [0, 10], [0, 900], volume=900),
    call("setcurve", "curve Loss", [0, 100], [0, 20], lost=20),
    call("setcontrol", 1, "EN_HILEVEL", "link W", 0, "node T", 4.1, trigger=4.1),
    call("addcontrol", "EN_TIMER", "link BD", 1, 0, 3600, controls="LINK BD OPEN AT TIME 1"),
    call("addcontrol", "EN_TIMEOFDAY", "link U", 0.8, 0, 7200, controls="LINK U 0.8 AT CLOCKTIME 2 AM"),
    call("addcontrol", "EN_LOWLEVEL", "link Q", 1.5, "node C", 99, controls="LINK Q 1.5 IF NODE C BELOW 99"),
    call("addrule", rule := "RULE two\nIF SYSTEM TIME > 1\nTHEN PUMP U STATUS IS CLOSED", rules=rule),
    call("setpremisevalue", 1, 1, 3.5, premise=3.5),
    call("setpremise", 1, 1, 1, "EN_R_NODE", "node T", "EN_R_LEVEL", "EN_R_BELOW", 0, 4.2, sign="BELOW"),
    call("setthenaction", 1, 1, "link P", -1, 11, then=11),
    call("setelseaction", 1, 1, "link Q", -1, 1, **{"else": 1}),
    call("setrulepriority", 1, 5, priority=5),
    call("setqualtype", "EN_AGE", quality="AGE"),
    call("setqualtype", "EN_TRACE", "", "", "R", quality="TRACE R"),
    call("setqualtype", "EN_NONE", quality="NONE"),
    call("setqualtype", "EN_CHEM", "Arsenic", "ug/L", quality="Arsenic ug/L"),
]
EDITS_OF_2_3 = [
    link("K", "GPV_CURVE", "curve More", K_curve="More"),
    link("AB", "LEAK_AREA", 2, rules="[LEAKAGE]\nAB 2 0"),
    link("AB", "LEAK_EXPAN", 0.1, rules="[LEAKAGE]\nAB 0 0.1"),
    option("DEMANDPATTERN", "pattern Other", "PATTERN Other"),
    option("EMITBACKFLOW", 0, "BACKFLOW ALLOWED NO"),
]
# These act on a run that is under way, or have a test of their own.
OTHER_CODES = {"STATUS", "SETTING", "HTIME", "QTIME", "PRESS_UNITS", "STATUS_REPORT", "VALVE_TYPE", "PCV_CURVE"}
# Each also changes the file that the edits start from.
CIRCUMSTANCES = {
    "SI": ("SI", {}),
    "US": ("US", {}),
    "wall by roughness": ("SI", {"energy": "[REACTIONS]\nROUGHNESS CORRELATION -20\n[ENERGY]"}),
}


def resolved(project, argument):
    kind, _, name = str(argument).partition(" ")
    return getattr(project, f"get{kind}index")(name) if kind in ("node", "link", "pattern", "curve") else argument


def apply(project, function, *arguments):
    getattr(project, function)(*(resolved(project, each) for each in arguments))


@pytest.mark.parametrize("circumstance", CIRCUMSTANCES)
def test_each_edit_equals_that_of_the_file(circumstance):
    system, base = CIRCUMSTANCES[circumstance]
    wrong = {}
    for edit, fields in EDITS + EDITS_OF_2_3 * IS_2_3:
        both = base | {name: f"{base[name]}\n{value}" if name in base else value for name, value in fields.items()}
        with en.Project(text(system, **base)) as edited, en.Project(text(system, **both)) as expected:
            before = settings(edited)
            apply(edited, *edit)
            assert differences(before, settings(expected)), f"{edit} changes nothing"
            found = differences(settings(edited), settings(expected))
            if found := found or differences(results(edited), results(expected), 1e-4):
                wrong[str(edit)] = list(found.items())[:3]
    assert wrong == {}


def test_every_code_that_can_be_set_has_an_edit():
    families = {"node property": "setnodevalue", "link property": "setlinkvalue"}
    families |= {"option": "setoption", "time parameter": "settimeparam"}
    settable = set()
    with en.Project(text("SI")) as project:
        for name, code in CODES.items():
            indices = {"node": [(2,), (10,)], "link": [(1,), (7,), (12,)]}.get(code.family[:4], [()])
            for index in indices if code.family in families else ():
                with suppress(en.Error):
                    getattr(project, families[code.family])(*index, code, 1)
                    settable.add(name[3:])
    tried = {each[3:] for edit, _ in EDITS + EDITS_OF_2_3 for each in edit if str(each).startswith("EN_")}
    assert len(settable) > 60
    assert settable - tried <= OTHER_CODES


def test_arrays_are_set_as_single_values_are():
    for (function, *arguments), _ in EDITS + EDITS_OF_2_3 * IS_2_3:
        if function in ("setnodevalue", "setlinkvalue"):
            with en.Project(text("SI")) as whole, en.Project(text("SI")) as single:
                index, code, value = (resolved(whole, each) for each in arguments)
                getattr(whole, f"{function}s")(code, CODES.get(value, value), [index])
                apply(single, function, *arguments)
                assert differences(settings(whole), settings(single)) == {}, arguments


def test_edits_in_any_order_give_one_file():
    random = Random(1)
    for _ in range(25):
        chosen, fields, owners = [], {}, set()
        for edit, own in random.sample(EDITS, 14):
            # Two edits of one element may well not fit together.
            if (
                not own.keys() & fields.keys()
                and edit[1] not in owners
                and edit[0] not in ("setcurvevalue", "setcurve")
            ):
                chosen.append(edit), fields.update(own), owners.add(edit[1])
        with en.Project(text("SI")) as edited, en.Project(text("SI", **fields)) as expected:
            for edit in chosen:
                apply(edited, *edit)
            assert differences(settings(edited), settings(expected)) == {}, chosen


def test_what_is_added_has_the_models_reactions():
    added = {"junctions": "Z 3 1", "tanks": "Y 62 2 1 6 8 0", "pipes": "CZ C Z 50 90 100\nCY C Y 60 95 105"}
    with en.Project(text("SI")) as edited, en.Project(text("SI", **added)) as expected:
        edited.setjuncdata(edited.addnode("Z", en.EN_JUNCTION), 3, 1)
        edited.settankdata(edited.addnode("Y", en.EN_TANK), 62, 2, 1, 6, 8, 0)
        edited.setpipedata(edited.addlink("CZ", en.EN_PIPE, "C", "Z"), 50, 90, 100, 0)
        edited.setpipedata(edited.addlink("CY", en.EN_PIPE, "C", "Y"), 60, 95, 105, 0)
        found, wanted = (
            {key: run[key] for key in run if key[0] != "flows"} for run in map(results, (edited, expected))
        )
    assert differences(found, wanted, 1e-4) == {}


CUBIC_FEET = {"CFS": 1, "GPM": 448.831, "AFD": 1.9835, "LPS": 28.3168, "MLD": 2.4466, "CMH": 101.94}


@pytest.mark.parametrize("units", CUBIC_FEET)
@pytest.mark.parametrize("system", ["SI", "US"])
@pytest.mark.parametrize("fields", [{}, {"options": DRIVEN, "reactions": "ORDER WALL 0"}])
def test_other_units_change_no_result(system, units, fields):
    def in_feet(project, name):
        scales = {"heads": 0.3048 if project.getflowunits() >= en.EN_LPS else 1, "flows": CUBIC_FEET[name]}
        run = list(results(project).items())[:6]  # Later periods start at times that round differently.
        return {at: tuple(value / scales.get(key[0], 1) for value in values) for at, (key, values) in enumerate(run)}

    with en.Project(text(system, **fields)) as project:
        before = in_feet(project, "LPS" if system == "SI" else "GPM")
        project.setflowunits(f"EN_{units}")
        assert differences(in_feet(project, units), before, 2e-3) == {}
        project.saveinpfile("saved.inp")
    with en.Project("saved.inp") as saved:
        assert differences(in_feet(saved, units), before, 2e-3) == {}


STRUCTURE = [
    ("addnode", "Z", "EN_JUNCTION"),
    ("addnode", "Z", "EN_TANK"),
    ("addlink", "Z", "EN_PIPE", "A", "C"),
    ("addpattern", "Z"),
    ("deletenode", "node Spare"),
    ("deletenode", "node Well"),
    ("deletelink", "link Spare"),
    ("deletepattern", "pattern Spare"),
    ("deletecurve", "curve Spare"),
    ("setlinktype", "link Spare", "EN_TCV"),
    ("setnodeid", "node Spare", "Z"),
]


@pytest.mark.parametrize("edit", STRUCTURE, ids=str)
def test_a_change_of_structure_moves_no_reference(edit):
    """The spare parts come first, so that all the other indices move."""
    spares = {"JUNCTIONS": "Spare 1", "RESERVOIRS": "Well 1", "PIPES": "Spare Spare Well 1 1 1"}
    spares |= {"PATTERNS": "Spare 1"}
    rule = "RULE two\nIF NODE R HEAD > 1\nAND NODE H HEAD > 1\nAND NODE V LEVEL > 1\nTHEN LINK DE STATUS IS OPEN"
    energy = "GLOBAL PATTERN Other\nPUMP U EFFIC Efficiency\nPUMP U PATTERN Day"
    fields = {"rules": rule, "energy": energy, "quality": "TRACE T", "options": "PATTERN Other", "R_pattern": "Other"}
    model = text("SI", source_pattern="Day", U_pattern="PATTERN Day", **fields).decode()
    model = model.replace("More 0 0", "Spare 1 1\nMore 0 0")  # One before a valve's curve cannot be deleted.
    if edit[0] == "addnode":
        del spares["RESERVOIRS"]
        spares["PIPES"] = "Spare Spare R 1 1 1"
    for section, line in spares.items():
        model = model.replace(f"[{section}]", f"[{section}]\n{line}")

    def other_lines(project):
        with warnings.catch_warnings(action="ignore"):  # A new node has no link.
            project.saveinpfile("saved.inp")
        lines = (line.split() for line in Path("saved.inp").read_text().splitlines())
        return [words for words in lines if words and words[0][0] not in ";[" and not {"Spare", "Well", "Z"} & {*words}]

    with en.Project(model.encode()) as project:
        before = other_lines(project)
        apply(project, *edit)
        assert other_lines(project) == before


def test_a_volume_curve_outranks_a_diameter_until_it_is_removed():
    with en.Project(text("SI", T_curve="Wide")) as edited, en.Project(text("SI", T_size=9)) as expected:
        before = settings(edited)
        with pytest.warns(en.BTXWarning, match="its diameter has no effect"):
            apply(edited, "setnodevalue", "node T", "EN_TANKDIAM", 9)
        assert differences(settings(edited), before) == {}
        apply(edited, "setnodevalue", "node T", "EN_VOLCURVE", 0)
        apply(edited, "setnodevalue", "node T", "EN_TANKDIAM", 9)
        assert differences(settings(edited), settings(expected)) == {}


@pytest.mark.skipif(not IS_2_3, reason="needs EPANET 2.3")
def test_a_first_emitter_in_a_model_in_kilopascals_is_told_its_unit():
    with en.Project(text("SI", emitter=0, options="PRESSURE KPA")) as project:
        with pytest.warns(en.BTXWarning, match=r"multiply by 3\.13"):  # The root of 9.8 kPa to the metre.
            apply(project, "setnodevalue", "node E", "EN_EMITTER", 1)
        assert project.getnodevalue(project.getnodeindex("E"), en.EN_EMITTER) == pytest.approx(1)
