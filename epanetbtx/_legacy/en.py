"""EPANET's own calls, on the one current model."""

# ruff: noqa: F403, F405

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from .._base import Error, StrPath, error, lib
from .._epanet import BaseProject, ModelText, epanet
from .._epanet.arguments import FlowUnits, HeadLossFormula
from .._epanet.codes import *
from .._epanet.failures import USES_HYDRAULICS_FILE
from .._epanet.opening import open_session
from .._epanet.project import Toolkit, empty_session
from .._epanet.session import Session
from . import current


class _CurrentModel(Toolkit):
    """The model that ENopen opened."""

    _lock = current.lock

    def _session(self, function: str = "the call") -> Session:
        return current.session(function)


def ENopen(inpfile: StrPath, rptfile: StrPath = "", outfile: StrPath = "") -> int:
    """Open a model, in place of any that is open. An empty name means no such file."""
    current.replace(None)
    current.replace(open_session(ModelText.for_toolkit(inpfile), rptfile, outfile, as_epanet=True))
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
    with BaseProject(open_session(ModelText.for_toolkit(inpfile), rptfile, outfile, as_epanet=True)) as project:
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

if not TYPE_CHECKING:  # Type checkers cannot work this list out, and without one they take every name.
    __all__ = [name for name in dir() if name.startswith("EN")]
