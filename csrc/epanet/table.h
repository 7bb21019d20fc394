/* EPANET's functions, called the same way for a project and for the model that ENopen opened. */
#ifndef BTX_TABLE_H
#define BTX_TABLE_H

#include "epanetbtx_core.h"

/* The values of EPANET's constants have not changed since 2.0. */
enum {
    EN_NODECOUNT = 0,
    EN_TANKCOUNT = 1,
    EN_LINKCOUNT = 2,

    EN_ELEVATION = 0,
    EN_PATTERN = 2,
    EN_TANKLEVEL = 8,
    EN_DEMAND = 9,
    EN_HEAD = 10,
    EN_INITVOLUME = 14,
    EN_MIXMODEL = 15,
    EN_MIXZONEVOL = 16,
    EN_TANKDIAM = 17,
    EN_VOLCURVE = 19,
    EN_TANK_KBULK = 23,
    EN_TANKVOLUME = 24,
    EN_MAXVOLUME = 25,

    EN_DIAMETER = 0,
    EN_LENGTH = 1,
    EN_KBULK = 6,
    EN_KWALL = 7,
    EN_FLOW = 8,
    EN_STATUS = 11,
    EN_SETTING = 12,
    EN_LINKPATTERN = 15,
    EN_PUMP_STATE = 16, /* It gives the solver's own state of any link. */

    EN_STATE_CLOSED_FOR_NOW = 1,
    EN_STATE_CLOSED = 2,

    EN_PIPE = 1,
    EN_PUMP = 2,
    EN_FCV = 6,
    EN_TCV = 7,
    EN_GPV = 8,

    EN_DURATION = 0,
    EN_HYDSTEP = 1,
    EN_HTIME = 11,

    EN_SP_VISCOS = 13,
    EN_UNBALANCED = 14,
    EN_SP_DIFFUS = 18,
    EN_BULKORDER = 19,
    EN_WALLORDER = 20,
    EN_TANKORDER = 21,
    EN_CONCENLIMIT = 22,

    EN_LPS = 5,
    EN_NOSAVE = 0,

    EN_LAST_WARNING = 99,
    EN_USES_HYDRAULICS_FILE = 107
};

typedef struct {
    const btx_epanet *epanet;
    void *project; /* NULL for the model that ENopen opened. */
} en_handle;

/* BTX_OK if the table has the functions for this kind of handle. */
int btxi_en_check(en_handle en, btx_call *call);

/* Puts EPANET's text for one of its errors in the cause. */
int btxi_en_fail(en_handle en, int code, btx_call *call);

/* Each returns EPANET's code. Indices count from 1. */
int btxi_en_getcount(en_handle en, int what, int *count);
int btxi_en_getflowunits(en_handle en, int *units);
int btxi_en_gettimeparam(en_handle en, int what, long *seconds);
int btxi_en_getoption(en_handle en, int what, double *value);
int btxi_en_getnodeid(en_handle en, int index, char *id);
int btxi_en_getnodetype(en_handle en, int index, int *type);
int btxi_en_getnodevalue(en_handle en, int index, int what, double *value);
int btxi_en_getlinkid(en_handle en, int index, char *id);
int btxi_en_getlinktype(en_handle en, int index, int *type);
int btxi_en_getlinknodes(en_handle en, int index, int *from, int *to);
int btxi_en_getlinkvalue(en_handle en, int index, int what, double *value);
/* EPANET 2.0 has no such function, and gives a code other than 0. */
int btxi_en_getcurvevalue(en_handle en, int curve, int point, double *x, double *y);
int btxi_en_openH(en_handle en);
int btxi_en_initH(en_handle en, int flag);
int btxi_en_runH(en_handle en, long *time);
int btxi_en_nextH(en_handle en, long *step);
int btxi_en_closeH(en_handle en);
int btxi_en_savehydfile(en_handle en, const char *path);
int btxi_en_saveinpfile(en_handle en, const char *path);

#endif
