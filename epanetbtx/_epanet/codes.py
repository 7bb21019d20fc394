"""EPANET's constants. The last few of some families are known to EPANET 2.3 alone."""

from collections.abc import Iterable as _Iterable


class _Code(int):
    """An int that knows its family, so that a link's property is not taken for a node's."""

    family: str


def _family(name: str, values: _Iterable[int]) -> list[int]:
    codes = [_Code(value) for value in values]
    for code in codes:
        code.family = name
    return list(codes)


# fmt: off
EN_MAXID, EN_MAXMSG = _family("size limit", (31, 255))
(
    EN_ELEVATION, EN_BASEDEMAND, EN_PATTERN, EN_EMITTER, EN_INITQUAL, EN_SOURCEQUAL, EN_SOURCEPAT, EN_SOURCETYPE,
    EN_TANKLEVEL, EN_DEMAND, EN_HEAD, EN_PRESSURE, EN_QUALITY, EN_SOURCEMASS, EN_INITVOLUME, EN_MIXMODEL, EN_MIXZONEVOL,
    EN_TANKDIAM, EN_MINVOLUME, EN_VOLCURVE, EN_MINLEVEL, EN_MAXLEVEL, EN_MIXFRACTION, EN_TANK_KBULK, EN_TANKVOLUME,
    EN_MAXVOLUME, EN_CANOVERFLOW, EN_DEMANDDEFICIT, EN_NODE_INCONTROL, EN_EMITTERFLOW, EN_LEAKAGEFLOW, EN_DEMANDFLOW,
    EN_FULLDEMAND,
) = _family("node property", range(33))
(
    EN_DIAMETER, EN_LENGTH, EN_ROUGHNESS, EN_MINORLOSS, EN_INITSTATUS, EN_INITSETTING, EN_KBULK, EN_KWALL, EN_FLOW,
    EN_VELOCITY, EN_HEADLOSS, EN_STATUS, EN_SETTING, EN_ENERGY, EN_LINKQUAL, EN_LINKPATTERN, EN_PUMP_STATE,
    EN_PUMP_EFFIC, EN_PUMP_POWER, EN_PUMP_HCURVE, EN_PUMP_ECURVE, EN_PUMP_ECOST, EN_PUMP_EPAT, EN_LINK_INCONTROL,
    EN_GPV_CURVE, EN_PCV_CURVE, EN_LEAK_AREA, EN_LEAK_EXPAN, EN_LINK_LEAKAGE, EN_VALVE_TYPE,
) = _family("link property", range(30))
(
    EN_DURATION, EN_HYDSTEP, EN_QUALSTEP, EN_PATTERNSTEP, EN_PATTERNSTART, EN_REPORTSTEP, EN_REPORTSTART, EN_RULESTEP,
    EN_STATISTIC, EN_PERIODS, EN_STARTTIME, EN_HTIME, EN_QTIME, EN_HALTFLAG, EN_NEXTEVENT, EN_NEXTEVENTTANK,
) = _family("time parameter", range(16))
(
    EN_ITERATIONS, EN_RELATIVEERROR, EN_MAXHEADERROR, EN_MAXFLOWCHANGE, EN_MASSBALANCE, EN_DEFICIENTNODES,
    EN_DEMANDREDUCTION, EN_LEAKAGELOSS,
) = _family("statistic", range(8))
EN_NODE, EN_LINK, EN_TIMEPAT, EN_CURVE, EN_CONTROL, EN_RULE = _family("object type", range(6))
(
    EN_NODECOUNT, EN_TANKCOUNT, EN_LINKCOUNT, EN_PATCOUNT, EN_CURVECOUNT, EN_CONTROLCOUNT, EN_RULECOUNT,
) = _family("count", range(7))
EN_JUNCTION, EN_RESERVOIR, EN_TANK = _family("node type", range(3))
EN_CVPIPE, EN_PIPE, EN_PUMP, EN_PRV, EN_PSV, EN_PBV, EN_FCV, EN_TCV, EN_GPV, EN_PCV = _family("link type", range(10))
EN_CLOSED, EN_OPEN = _family("link status", range(2))
EN_PUMP_XHEAD, EN_PUMP_CLOSED, EN_PUMP_OPEN, EN_PUMP_XFLOW = _family("pump state", (0, 2, 3, 5))
EN_NONE, EN_CHEM, EN_AGE, EN_TRACE = _family("quality type", range(4))
EN_CONCEN, EN_MASS, EN_SETPOINT, EN_FLOWPACED = _family("source type", range(4))
EN_HW, EN_DW, EN_CM = _family("head loss formula", range(3))
(
    EN_CFS, EN_GPM, EN_MGD, EN_IMGD, EN_AFD, EN_LPS, EN_LPM, EN_MLD, EN_CMH, EN_CMD, EN_CMS,
) = _family("flow unit", range(11))
EN_PSI, EN_KPA, EN_METERS, EN_BAR, EN_FEET = _family("pressure unit", range(5))
EN_DDA, EN_PDA = _family("demand model", range(2))
(
    EN_TRIALS, EN_ACCURACY, EN_TOLERANCE, EN_EMITEXPON, EN_DEMANDMULT, EN_HEADERROR, EN_FLOWCHANGE, EN_HEADLOSSFORM,
    EN_GLOBALEFFIC, EN_GLOBALPRICE, EN_GLOBALPATTERN, EN_DEMANDCHARGE, EN_SP_GRAVITY, EN_SP_VISCOS, EN_UNBALANCED,
    EN_CHECKFREQ, EN_MAXCHECK, EN_DAMPLIMIT, EN_SP_DIFFUS, EN_BULKORDER, EN_WALLORDER, EN_TANKORDER, EN_CONCENLIMIT,
    EN_DEMANDPATTERN, EN_EMITBACKFLOW, EN_PRESS_UNITS, EN_STATUS_REPORT,
) = _family("option", range(27))
EN_LOWLEVEL, EN_HILEVEL, EN_TIMER, EN_TIMEOFDAY = _family("control type", range(4))
EN_SERIES, EN_AVERAGE, EN_MINIMUM, EN_MAXIMUM, EN_RANGE = _family("report statistic", range(5))
EN_MIX1, EN_MIX2, EN_FIFO, EN_LIFO = _family("mixing model", range(4))
EN_NOSAVE, EN_SAVE, EN_INITFLOW, EN_SAVE_AND_INIT = _family("save flag", (0, 1, 10, 11))
EN_CONST_HP, EN_POWER_FUNC, EN_CUSTOM, EN_NOCURVE = _family("pump type", range(4))
(
    EN_VOLUME_CURVE, EN_PUMP_CURVE, EN_EFFIC_CURVE, EN_HLOSS_CURVE, EN_GENERIC_CURVE, EN_VALVE_CURVE,
) = _family("curve type", range(6))
EN_UNCONDITIONAL, EN_CONDITIONAL = _family("action code", range(2))
EN_NO_REPORT, EN_NORMAL_REPORT, EN_FULL_REPORT = _family("status level", range(3))
EN_R_NODE, EN_R_LINK, EN_R_SYSTEM = _family("rule object", range(6, 9))
(
    EN_R_DEMAND, EN_R_HEAD, EN_R_GRADE, EN_R_LEVEL, EN_R_PRESSURE, EN_R_FLOW, EN_R_STATUS, EN_R_SETTING, EN_R_POWER,
    EN_R_TIME, EN_R_CLOCKTIME, EN_R_FILLTIME, EN_R_DRAINTIME,
) = _family("rule variable", range(13))
(
    EN_R_EQ, EN_R_NE, EN_R_LE, EN_R_GE, EN_R_LT, EN_R_GT, EN_R_IS, EN_R_NOT, EN_R_BELOW, EN_R_ABOVE,
) = _family("rule operator", range(10))
EN_R_IS_OPEN, EN_R_IS_CLOSED, EN_R_IS_ACTIVE = _family("rule status", range(1, 4))
EN_STEP_REPORT, EN_STEP_HYD, EN_STEP_WQ, EN_STEP_TANKEVENT, EN_STEP_CONTROLEVENT = _family("step event", range(5))
EN_FALSE, EN_TRUE = _family("truth", range(2))
# fmt: on
EN_MISSING = EN_SET_CLOSED = -1e10
EN_SET_OPEN = 1e10
