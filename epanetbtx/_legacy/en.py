"""EPANET's own calls, on the one current model."""

# ruff: noqa: F403, F405, RUF022

from __future__ import annotations

from collections.abc import Callable

from .._base import Error, StrPath, error, lib
from .._epanet import BaseProject, ModelText, epanet
from .._epanet.arguments import FlowUnits, HeadLossFormula
from .._epanet.codes import *
from .._epanet.failures import USES_HYDRAULICS_FILE
from .._epanet.project import Toolkit, empty_session
from .._epanet.session import Session
from . import current

# Type checkers read only a list that is written out.
# fmt: off
__all__ = [
    "ENaddcontrol", "ENaddcurve", "ENadddemand", "ENaddlink", "ENaddnode", "ENaddpattern", "ENaddrule", "ENclearreport",
    "ENclose", "ENcloseH", "ENcloseQ", "ENcopyreport", "ENdeletecontrol", "ENdeletecurve", "ENdeletedemand",
    "ENdeletelink", "ENdeletenode", "ENdeletepattern", "ENdeleterule", "ENepanet", "ENgetaveragepatternvalue",
    "ENgetbasedemand", "ENgetcomment", "ENgetcontrol", "ENgetcoord", "ENgetcount", "ENgetcurve", "ENgetcurveid",
    "ENgetcurveindex", "ENgetcurvelen", "ENgetcurvetype", "ENgetcurvevalue", "ENgetdemandindex", "ENgetdemandmodel",
    "ENgetdemandname", "ENgetdemandpattern", "ENgetelseaction", "ENgeterror", "ENgetflowunits", "ENgetheadcurveindex",
    "ENgetlinkid", "ENgetlinkindex", "ENgetlinknodes", "ENgetlinktype", "ENgetlinkvalue", "ENgetlinkvalues",
    "ENgetnodeid", "ENgetnodeindex", "ENgetnodetype", "ENgetnodevalue", "ENgetnodevalues", "ENgetnumdemands",
    "ENgetoption", "ENgetpatternid", "ENgetpatternindex", "ENgetpatternlen", "ENgetpatternvalue", "ENgetpremise",
    "ENgetpumptype", "ENgetqualinfo", "ENgetqualtype", "ENgetresultindex", "ENgetrule", "ENgetruleID", "ENgetstatistic",
    "ENgetthenaction", "ENgettimeparam", "ENgettitle", "ENgetversion", "ENgetvertex", "ENgetvertexcount", "ENinit",
    "ENinitH", "ENinitQ", "ENnextH", "ENnextQ", "ENopen", "ENopenH", "ENopenQ", "ENreport", "ENresetreport", "ENrunH",
    "ENrunQ", "ENsaveH", "ENsavehydfile", "ENsaveinpfile", "ENsetbasedemand", "ENsetcomment", "ENsetcontrol",
    "ENsetcoord", "ENsetcurve", "ENsetcurveid", "ENsetcurvevalue", "ENsetdemandmodel", "ENsetdemandname",
    "ENsetdemandpattern", "ENsetelseaction", "ENsetflowunits", "ENsetheadcurveindex", "ENsetjuncdata", "ENsetlinkid",
    "ENsetlinknodes", "ENsetlinktype", "ENsetlinkvalue", "ENsetlinkvalues", "ENsetnodeid", "ENsetnodevalue",
    "ENsetnodevalues", "ENsetoption", "ENsetpattern", "ENsetpatternid", "ENsetpatternvalue", "ENsetpipedata",
    "ENsetpremise", "ENsetpremiseindex", "ENsetpremisestatus", "ENsetpremisevalue", "ENsetqualtype", "ENsetreport",
    "ENsetrulepriority", "ENsetstatusreport", "ENsettankdata", "ENsetthenaction", "ENsettimeparam", "ENsettitle",
    "ENsetvertices", "ENsolveH", "ENsolveQ", "ENstepQ", "ENusehydfile", "ENwriteline", "EN_ACCURACY", "EN_AFD",
    "EN_AGE", "EN_AVERAGE", "EN_BAR", "EN_BASEDEMAND", "EN_BULKORDER", "EN_CANOVERFLOW", "EN_CFS", "EN_CHECKFREQ",
    "EN_CHEM", "EN_CLOSED", "EN_CM", "EN_CMD", "EN_CMH", "EN_CMS", "EN_CONCEN", "EN_CONCENLIMIT", "EN_CONDITIONAL",
    "EN_CONST_HP", "EN_CONTROL", "EN_CONTROLCOUNT", "EN_CURVE", "EN_CURVECOUNT", "EN_CUSTOM", "EN_CVPIPE",
    "EN_DAMPLIMIT", "EN_DDA", "EN_DEFICIENTNODES", "EN_DEMAND", "EN_DEMANDCHARGE", "EN_DEMANDDEFICIT", "EN_DEMANDFLOW",
    "EN_DEMANDMULT", "EN_DEMANDPATTERN", "EN_DEMANDREDUCTION", "EN_DIAMETER", "EN_DURATION", "EN_DW", "EN_EFFIC_CURVE",
    "EN_ELEVATION", "EN_EMITBACKFLOW", "EN_EMITEXPON", "EN_EMITTER", "EN_EMITTERFLOW", "EN_ENERGY", "EN_FCV", "EN_FEET",
    "EN_FIFO", "EN_FLOW", "EN_FLOWCHANGE", "EN_FLOWPACED", "EN_FULLDEMAND", "EN_FULL_REPORT", "EN_GENERIC_CURVE",
    "EN_GLOBALEFFIC", "EN_GLOBALPATTERN", "EN_GLOBALPRICE", "EN_GPM", "EN_GPV", "EN_GPV_CURVE", "EN_HALTFLAG",
    "EN_HEAD", "EN_HEADERROR", "EN_HEADLOSS", "EN_HEADLOSSFORM", "EN_HILEVEL", "EN_HLOSS_CURVE", "EN_HTIME", "EN_HW",
    "EN_HYDSTEP", "EN_IMGD", "EN_INITFLOW", "EN_INITQUAL", "EN_INITSETTING", "EN_INITSTATUS", "EN_INITVOLUME",
    "EN_ITERATIONS", "EN_JUNCTION", "EN_KBULK", "EN_KPA", "EN_KWALL", "EN_LEAKAGEFLOW", "EN_LEAKAGELOSS",
    "EN_LEAK_AREA", "EN_LEAK_EXPAN", "EN_LENGTH", "EN_LIFO", "EN_LINK", "EN_LINKCOUNT", "EN_LINKPATTERN", "EN_LINKQUAL",
    "EN_LINK_INCONTROL", "EN_LINK_LEAKAGE", "EN_LOWLEVEL", "EN_LPM", "EN_LPS", "EN_MASS", "EN_MASSBALANCE",
    "EN_MAXCHECK", "EN_MAXFLOWCHANGE", "EN_MAXHEADERROR", "EN_MAXID", "EN_MAXIMUM", "EN_MAXLEVEL", "EN_MAXMSG",
    "EN_MAXVOLUME", "EN_METERS", "EN_MGD", "EN_MINIMUM", "EN_MINLEVEL", "EN_MINORLOSS", "EN_MINVOLUME", "EN_MISSING",
    "EN_MIX1", "EN_MIX2", "EN_MIXFRACTION", "EN_MIXMODEL", "EN_MIXZONEVOL", "EN_MLD", "EN_NEXTEVENT",
    "EN_NEXTEVENTTANK", "EN_NOCURVE", "EN_NODE", "EN_NODECOUNT", "EN_NODE_INCONTROL", "EN_NONE", "EN_NORMAL_REPORT",
    "EN_NOSAVE", "EN_NO_REPORT", "EN_OPEN", "EN_PATCOUNT", "EN_PATTERN", "EN_PATTERNSTART", "EN_PATTERNSTEP", "EN_PBV",
    "EN_PCV", "EN_PCV_CURVE", "EN_PDA", "EN_PERIODS", "EN_PIPE", "EN_POWER_FUNC", "EN_PRESSURE", "EN_PRESS_UNITS",
    "EN_PRV", "EN_PSI", "EN_PSV", "EN_PUMP", "EN_PUMP_CLOSED", "EN_PUMP_CURVE", "EN_PUMP_ECOST", "EN_PUMP_ECURVE",
    "EN_PUMP_EFFIC", "EN_PUMP_EPAT", "EN_PUMP_HCURVE", "EN_PUMP_OPEN", "EN_PUMP_POWER", "EN_PUMP_STATE",
    "EN_PUMP_XFLOW", "EN_PUMP_XHEAD", "EN_QTIME", "EN_QUALITY", "EN_QUALSTEP", "EN_RANGE", "EN_RELATIVEERROR",
    "EN_REPORTSTART", "EN_REPORTSTEP", "EN_RESERVOIR", "EN_ROUGHNESS", "EN_RULE", "EN_RULECOUNT", "EN_RULESTEP",
    "EN_R_ABOVE", "EN_R_BELOW", "EN_R_CLOCKTIME", "EN_R_DEMAND", "EN_R_DRAINTIME", "EN_R_EQ", "EN_R_FILLTIME",
    "EN_R_FLOW", "EN_R_GE", "EN_R_GRADE", "EN_R_GT", "EN_R_HEAD", "EN_R_IS", "EN_R_IS_ACTIVE", "EN_R_IS_CLOSED",
    "EN_R_IS_OPEN", "EN_R_LE", "EN_R_LEVEL", "EN_R_LINK", "EN_R_LT", "EN_R_NE", "EN_R_NODE", "EN_R_NOT", "EN_R_POWER",
    "EN_R_PRESSURE", "EN_R_SETTING", "EN_R_STATUS", "EN_R_SYSTEM", "EN_R_TIME", "EN_SAVE", "EN_SAVE_AND_INIT",
    "EN_SERIES", "EN_SETPOINT", "EN_SETTING", "EN_SET_CLOSED", "EN_SET_OPEN", "EN_SOURCEMASS", "EN_SOURCEPAT",
    "EN_SOURCEQUAL", "EN_SOURCETYPE", "EN_SP_DIFFUS", "EN_SP_GRAVITY", "EN_SP_VISCOS", "EN_STARTTIME", "EN_STATISTIC",
    "EN_STATUS", "EN_STATUS_REPORT", "EN_TANK", "EN_TANKCOUNT", "EN_TANKDIAM", "EN_TANKLEVEL", "EN_TANKORDER",
    "EN_TANKVOLUME", "EN_TANK_KBULK", "EN_TCV", "EN_TIMEOFDAY", "EN_TIMEPAT", "EN_TIMER", "EN_TOLERANCE", "EN_TRACE",
    "EN_TRIALS", "EN_UNBALANCED", "EN_UNCONDITIONAL", "EN_VALVE_CURVE", "EN_VALVE_TYPE", "EN_VELOCITY", "EN_VOLCURVE",
    "EN_VOLUME_CURVE", "EN_WALLORDER",
]
# fmt: on


class _CurrentModel(Toolkit):
    """The model that ENopen opened."""

    _lock = current.lock

    def _session(self, function: str = "the call") -> Session:
        return current.session(function)


def ENopen(inpfile: StrPath, rptfile: StrPath = "", outfile: StrPath = "") -> int:
    """Open a model, in place of any that is open. An empty name means no such file."""
    current.replace(None)
    current.replace(Session(ModelText.of(inpfile), rptfile, outfile, as_epanet=True))
    return 0


def ENinit(
    rptfile: StrPath = "", outfile: StrPath = "", units: FlowUnits = EN_GPM, headloss: HeadLossFormula = EN_HW
) -> int:
    """Start a model without nodes or links, in place of any that is open."""
    current.replace(None)
    current.replace(empty_session(rptfile, outfile, units, headloss))
    return 0


def ENclose() -> int:
    """Close the model, if one is open."""
    current.replace(None)
    return 0


def ENepanet(
    inpfile: StrPath, rptfile: StrPath = "", outfile: StrPath = "", progress: Callable[[str], object] | None = None
) -> int:
    """Run a model in full and write its report. `progress` is told of each stage. The open model stays as it is."""
    if progress is not None and not callable(progress):
        raise error(lib.BTX_BAD_ARGUMENT, f"ENepanet: progress must be a function, not {progress!r}")
    warning = 0
    with BaseProject(Session(ModelText.of(inpfile), rptfile, outfile, as_epanet=True)) as project:
        stages = {"Solving hydraulics": project.solveH, "Solving water quality": project.solveQ}
        for message, stage in (stages | {"Writing the report": project.report}).items():
            if progress:
                progress(message)
            try:
                warning = stage() or warning
            except Error as failure:
                if failure.code != USES_HYDRAULICS_FILE:
                    raise
    return warning


def ENgetversion() -> int:
    """EPANET's version, such as 20305 for 2.3.5."""
    return epanet().version


def ENgeterror(code: int) -> str:
    """EPANET's text for one of its codes."""
    if not isinstance(code, int) or not 0 <= code < 1000:
        raise error(lib.BTX_BAD_ARGUMENT, f"ENgeterror: the code must be from 0 to 999, not {code!r}")
    return epanet().message(code)


_model = _CurrentModel()

ENgettitle = _model.gettitle
ENsettitle = _model.settitle
ENgetcomment = _model.getcomment
ENsetcomment = _model.setcomment
ENgetcount = _model.getcount
ENgetoption = _model.getoption
ENsetoption = _model.setoption
ENgetflowunits = _model.getflowunits
ENsetflowunits = _model.setflowunits
ENgettimeparam = _model.gettimeparam
ENsettimeparam = _model.settimeparam
ENgetqualinfo = _model.getqualinfo
ENgetqualtype = _model.getqualtype
ENsetqualtype = _model.setqualtype
ENgetstatistic = _model.getstatistic
ENgetresultindex = _model.getresultindex
ENaddnode = _model.addnode
ENdeletenode = _model.deletenode
ENgetnodeindex = _model.getnodeindex
ENgetnodeid = _model.getnodeid
ENsetnodeid = _model.setnodeid
ENgetnodetype = _model.getnodetype
ENgetnodevalue = _model.getnodevalue
ENsetnodevalue = _model.setnodevalue
ENsetjuncdata = _model.setjuncdata
ENsettankdata = _model.settankdata
ENgetcoord = _model.getcoord
ENsetcoord = _model.setcoord
ENgetdemandmodel = _model.getdemandmodel
ENsetdemandmodel = _model.setdemandmodel
ENadddemand = _model.adddemand
ENdeletedemand = _model.deletedemand
ENgetdemandindex = _model.getdemandindex
ENgetnumdemands = _model.getnumdemands
ENgetbasedemand = _model.getbasedemand
ENsetbasedemand = _model.setbasedemand
ENgetdemandpattern = _model.getdemandpattern
ENsetdemandpattern = _model.setdemandpattern
ENgetdemandname = _model.getdemandname
ENsetdemandname = _model.setdemandname
ENaddlink = _model.addlink
ENdeletelink = _model.deletelink
ENgetlinkindex = _model.getlinkindex
ENgetlinkid = _model.getlinkid
ENsetlinkid = _model.setlinkid
ENgetlinktype = _model.getlinktype
ENsetlinktype = _model.setlinktype
ENgetlinknodes = _model.getlinknodes
ENsetlinknodes = _model.setlinknodes
ENgetlinkvalue = _model.getlinkvalue
ENsetlinkvalue = _model.setlinkvalue
ENsetpipedata = _model.setpipedata
ENgetvertexcount = _model.getvertexcount
ENgetvertex = _model.getvertex
ENsetvertices = _model.setvertices
ENgetpumptype = _model.getpumptype
ENgetheadcurveindex = _model.getheadcurveindex
ENsetheadcurveindex = _model.setheadcurveindex
ENgetnodevalues = _model.getnodevalues
ENgetlinkvalues = _model.getlinkvalues
ENsetnodevalues = _model.setnodevalues
ENsetlinkvalues = _model.setlinkvalues
ENaddpattern = _model.addpattern
ENdeletepattern = _model.deletepattern
ENgetpatternindex = _model.getpatternindex
ENgetpatternid = _model.getpatternid
ENsetpatternid = _model.setpatternid
ENgetpatternlen = _model.getpatternlen
ENgetpatternvalue = _model.getpatternvalue
ENsetpatternvalue = _model.setpatternvalue
ENgetaveragepatternvalue = _model.getaveragepatternvalue
ENsetpattern = _model.setpattern
ENaddcurve = _model.addcurve
ENdeletecurve = _model.deletecurve
ENgetcurveindex = _model.getcurveindex
ENgetcurveid = _model.getcurveid
ENsetcurveid = _model.setcurveid
ENgetcurvelen = _model.getcurvelen
ENgetcurvetype = _model.getcurvetype
ENgetcurvevalue = _model.getcurvevalue
ENsetcurvevalue = _model.setcurvevalue
ENgetcurve = _model.getcurve
ENsetcurve = _model.setcurve
ENaddcontrol = _model.addcontrol
ENdeletecontrol = _model.deletecontrol
ENgetcontrol = _model.getcontrol
ENsetcontrol = _model.setcontrol
ENaddrule = _model.addrule
ENdeleterule = _model.deleterule
ENgetrule = _model.getrule
ENgetruleID = _model.getruleID
ENgetpremise = _model.getpremise
ENsetpremise = _model.setpremise
ENsetpremiseindex = _model.setpremiseindex
ENsetpremisestatus = _model.setpremisestatus
ENsetpremisevalue = _model.setpremisevalue
ENgetthenaction = _model.getthenaction
ENsetthenaction = _model.setthenaction
ENgetelseaction = _model.getelseaction
ENsetelseaction = _model.setelseaction
ENsetrulepriority = _model.setrulepriority
ENsolveH = _model.solveH
ENopenH = _model.openH
ENinitH = _model.initH
ENrunH = _model.runH
ENnextH = _model.nextH
ENcloseH = _model.closeH
ENsaveH = _model.saveH
ENsolveQ = _model.solveQ
ENopenQ = _model.openQ
ENinitQ = _model.initQ
ENrunQ = _model.runQ
ENnextQ = _model.nextQ
ENstepQ = _model.stepQ
ENcloseQ = _model.closeQ
ENsaveinpfile = _model.saveinpfile
ENsavehydfile = _model.savehydfile
ENusehydfile = _model.usehydfile
ENwriteline = _model.writeline
ENreport = _model.report
ENcopyreport = _model.copyreport
ENclearreport = _model.clearreport
ENresetreport = _model.resetreport
ENsetreport = _model.setreport
ENsetstatusreport = _model.setstatusreport
