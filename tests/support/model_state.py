"""All that the toolkit tells of a model, and the results of its run, by name."""

import math
import warnings
from contextlib import suppress

import epanetbtx as en

NODE_CODES = """ELEVATION PATTERN EMITTER INITQUAL SOURCEQUAL SOURCEPAT SOURCETYPE TANKLEVEL INITVOLUME MIXMODEL
MIXZONEVOL TANKDIAM MINVOLUME VOLCURVE MINLEVEL MAXLEVEL MIXFRACTION TANK_KBULK MAXVOLUME CANOVERFLOW"""
LINK_CODES = """DIAMETER LENGTH ROUGHNESS MINORLOSS INITSTATUS INITSETTING KBULK KWALL LINKPATTERN PUMP_POWER
PUMP_HCURVE PUMP_ECURVE PUMP_ECOST PUMP_EPAT PCV_CURVE LEAK_AREA LEAK_EXPAN"""
TIMES = "DURATION HYDSTEP QUALSTEP PATTERNSTEP PATTERNSTART REPORTSTEP REPORTSTART RULESTEP STATISTIC STARTTIME"
OPTIONS = """TRIALS ACCURACY TOLERANCE EMITEXPON DEMANDMULT HEADERROR FLOWCHANGE HEADLOSSFORM GLOBALEFFIC GLOBALPRICE
GLOBALPATTERN DEMANDCHARGE SP_GRAVITY SP_VISCOS UNBALANCED CHECKFREQ MAXCHECK DAMPLIMIT SP_DIFFUS BULKORDER WALLORDER
TANKORDER CONCENLIMIT DEMANDPATTERN EMITBACKFLOW PRESS_UNITS"""


def _each(project, count):
    return range(1, project.getcount(count) + 1)


def _coded(get, codes, owner, *index):
    for code in codes.split():
        with suppress(en.Error):  # The node has no source, or the code is of a later EPANET.
            yield (owner, code), get(*index, f"EN_{code}")


def _unused(project, owner, index, code):
    """Values that EPANET holds and never reads."""
    if owner == "node":
        kind, mixing = project.getnodetype(index), project.getnodevalue(index, en.EN_MIXMODEL)
        is_of_zone = code in ("MIXFRACTION", "MIXZONEVOL") and mixing != en.EN_MIX2
        return is_of_zone or (code == "TANK_KBULK" and kind != en.EN_TANK)
    kind, has_curve = project.getlinktype(index), project.getlinkvalue(index, en.EN_PUMP_HCURVE)
    is_of_pipe = code in ("KBULK", "KWALL", "LENGTH", "ROUGHNESS", "LEAK_AREA", "LEAK_EXPAN") and kind > en.EN_PIPE
    if code == "INITSETTING" and kind == en.EN_PUMP and en.ENgetversion() < 20300:  # It forgets a closed pump's speed.
        return not project.getlinkvalue(index, en.EN_INITSTATUS)
    return is_of_pipe or (code == "PUMP_POWER" and has_curve) or (code == "DIAMETER" and kind == en.EN_PUMP)


def _elements(project):
    kinds = (
        ("node", project.node_ids, project.getnodevalue, NODE_CODES),
        ("link", project.link_ids, project.getlinkvalue, LINK_CODES),
    )
    for owner, names, get, codes in kinds:
        for index, name in enumerate(names, 1):
            found = _coded(get, codes, f"{owner} {index} {name}", index)
            yield from (each for each in found if not _unused(project, owner, index, each[0][1]))
    for link in _each(project, en.EN_LINKCOUNT):
        yield ("ends", link), (project.getlinktype(link), *project.getlinknodes(link))
    for node in _each(project, en.EN_NODECOUNT):
        for category in range(1, project.getnumdemands(node) + 1):
            if demand := project.getbasedemand(node, category):
                name = project.getdemandname(node, category).rstrip()
                yield ("demand", node, category), (demand, project.getdemandpattern(node, category), name)


def _tables(project):
    for pattern in _each(project, en.EN_PATCOUNT):
        factors = (project.getpatternvalue(pattern, at + 1) for at in range(project.getpatternlen(pattern)))
        yield ("pattern", pattern), (project.getpatternid(pattern), *factors)
    for curve in _each(project, en.EN_CURVECOUNT):
        name, _, x, y = project.getcurve(curve)
        yield ("curve", curve), (name, *x, *y)
    for control in _each(project, en.EN_CONTROLCOUNT):
        kind, link, setting, *when = project.getcontrol(control)
        is_of_pipe = link and project.getlinktype(link) == en.EN_PIPE
        yield ("control", control), (kind, link, setting > 0 if is_of_pipe else setting, *when)
    for rule in _each(project, en.EN_RULECOUNT):
        premises, thens, elses, priority = project.getrule(rule)
        yield ("priority", rule), priority
        yield from ((("if", rule, at), project.getpremise(rule, at + 1)[1:]) for at in range(premises))
        yield from ((("then", rule, at), project.getthenaction(rule, at + 1)) for at in range(thens))
        yield from ((("else", rule, at), project.getelseaction(rule, at + 1)) for at in range(elses))


def settings(project):
    kind, chemical, unit, traced = project.getqualinfo()
    found = {"units": project.getflowunits(), "demand model": project.getdemandmodel(), "title": project.gettitle()}
    if found["demand model"][0] == en.EN_DDA and found["demand model"][2] < 0.1001:  # The default, in some unit.
        del found["demand model"]
    found["quality"] = kind, traced, *(chemical, unit) * (kind == en.EN_CHEM)
    found |= dict(_coded(project.getoption, OPTIONS, "option")) | dict(_coded(project.gettimeparam, TIMES, "time"))
    return found | dict(_elements(project)) | dict(_tables(project))


def results(project, periods=20):
    """Heads, flows and qualities, at each of the run's first periods."""
    found, step = {}, 1
    with warnings.catch_warnings(action="ignore"):
        project.openH(), project.initH(en.EN_INITFLOW), project.openQ(), project.initQ(en.EN_NOSAVE)
        while step and len(found) < 3 * periods:
            time, _ = project.runH(), project.runQ()
            found["heads", time], found["flows", time] = (
                project.getnodevalues(en.EN_HEAD),
                project.getlinkvalues(en.EN_FLOW),
            )
            found["qualities", time] = project.getnodevalues(en.EN_QUALITY)
            step, _ = project.nextH(), project.nextQ()
        project.closeQ(), project.closeH()
    return {key: tuple(values.tolist()) for key, values in found.items()}


def differences(first, second, tolerance=1e-8):
    """The entries that differ by more than a share of their largest number."""

    def is_alike(ours, theirs):
        ours, theirs = (each if isinstance(each, tuple) else (each,) for each in (ours, theirs))
        slack = tolerance * max((abs(each) for each in ours if isinstance(each, float) and abs(each) < 1e9), default=0)
        pairs = zip(ours, theirs, strict=False)
        close = (
            a == b or (isinstance(a, float) and b is not None and math.isclose(a, b, abs_tol=slack + 1e-12))
            for a, b in pairs
        )
        return len(ours) == len(theirs) and all(close)

    pairs = {key: (first.get(key), second.get(key)) for key in first | second}
    return {key: pair for key, pair in pairs.items() if not is_alike(*pair)}
