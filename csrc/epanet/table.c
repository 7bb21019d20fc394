#include "epanet/table.h"

#include "support/call.h"
#include "support/system.h"

#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EN_CALL __stdcall
#else
#define EN_CALL
#endif

/* Functions whose two forms differ in the project argument alone: name, parameters, arguments. */
#define SAME_FUNCTIONS(X)                                                                                              \
    X(getcount, (int what, int *count), (what, count))                                                                 \
    X(getflowunits, (int *units), (units))                                                                             \
    X(gettimeparam, (int what, long *seconds), (what, seconds))                                                        \
    X(getnodeid, (int index, char *id), (index, id))                                                                   \
    X(getnodetype, (int index, int *type), (index, type))                                                              \
    X(getlinkid, (int index, char *id), (index, id))                                                                   \
    X(getlinktype, (int index, int *type), (index, type))                                                              \
    X(getlinknodes, (int index, int *from, int *to), (index, from, to))                                                \
    X(initH, (int flag), (flag))                                                                                       \
    X(runH, (long *time), (time))                                                                                      \
    X(nextH, (long *step), (step))                                                                                     \
    X(savehydfile, (const char *path), (path))                                                                         \
    X(saveinpfile, (const char *path), (path))

/* Functions whose last parameter is a double in the project form, and a float in the global one. */
#define VALUE_FUNCTIONS(X)                                                                                             \
    X(getoption, (int what), (what))                                                                                   \
    X(getnodevalue, (int index, int what), (index, what))                                                              \
    X(getlinkvalue, (int index, int what), (index, what))

#define BARE_FUNCTIONS(X) X(openH, , ) X(closeH, , )

#define UNWRAP(...) __VA_ARGS__

#define SAME_FIELDS(name, parameters, arguments)                                                                       \
    int(EN_CALL * EN##name) parameters;                                                                                \
    int(EN_CALL * EN_##name)(void *, UNWRAP parameters);
#define VALUE_FIELDS(name, parameters, arguments)                                                                      \
    int(EN_CALL * EN##name)(UNWRAP parameters, float *);                                                               \
    int(EN_CALL * EN_##name)(void *, UNWRAP parameters, double *);
#define BARE_FIELDS(name, parameters, arguments)                                                                       \
    int(EN_CALL * EN##name)(void);                                                                                     \
    int(EN_CALL * EN_##name)(void *);

struct btx_epanet {
    SAME_FUNCTIONS(SAME_FIELDS)
    VALUE_FUNCTIONS(VALUE_FIELDS)
    BARE_FUNCTIONS(BARE_FIELDS)
    int(EN_CALL *ENgetcurvevalue)(int curve, int point, float *x, float *y);
    int(EN_CALL *EN_getcurvevalue)(void *, int curve, int point, double *x, double *y);
    int(EN_CALL *geterror)(int code, char *text, int size);
    const char *missing_global, *missing_project; /* A function of each form that was not found. */
};

#define SAME_CALL(name, parameters, arguments)                                                                         \
    int btxi_en_##name(en_handle en, UNWRAP parameters)                                                                \
    {                                                                                                                  \
        return en.project ? en.epanet->EN_##name(en.project, UNWRAP arguments) : en.epanet->EN##name arguments;        \
    }
#define VALUE_CALL(name, parameters, arguments)                                                                        \
    int btxi_en_##name(en_handle en, UNWRAP parameters, double *value)                                                 \
    {                                                                                                                  \
        if (en.project) return en.epanet->EN_##name(en.project, UNWRAP arguments, value);                              \
        float narrow = 0;                                                                                              \
        int code = en.epanet->EN##name(UNWRAP arguments, &narrow);                                                     \
        *value = narrow;                                                                                               \
        return code;                                                                                                   \
    }
#define BARE_CALL(name, parameters, arguments)                                                                         \
    int btxi_en_##name(en_handle en)                                                                                   \
    {                                                                                                                  \
        return en.project ? en.epanet->EN_##name(en.project) : en.epanet->EN##name();                                  \
    }

SAME_FUNCTIONS(SAME_CALL)
VALUE_FUNCTIONS(VALUE_CALL)
BARE_FUNCTIONS(BARE_CALL)

int btxi_en_getcurvevalue(en_handle en, int curve, int point, double *x, double *y)
{
    if (en.project)
        return en.epanet->EN_getcurvevalue ? en.epanet->EN_getcurvevalue(en.project, curve, point, x, y)
                                           : BTX_NO_EPANET;
    float narrow[2] = {0};
    int code =
        en.epanet->ENgetcurvevalue ? en.epanet->ENgetcurvevalue(curve, point, narrow, narrow + 1) : BTX_NO_EPANET;
    *x = narrow[0];
    *y = narrow[1];
    return code;
}

/* memcpy, because ISO C has no cast from an object pointer to a function pointer. */
static bool find(btx_lookup lookup, void *context, const char *name, void *field)
{
    void *address = lookup(context, name);
    memcpy(field, &address, sizeof address);
    return address != NULL;
}

int btx_epanet_bind(btx_lookup lookup, void *context, btx_epanet **out, btx_call *call)
{
    if (!out) return btxi_null_argument(call, __func__);
    btx_epanet *epanet = *out = calloc(1, sizeof *epanet);
    if (!epanet) return btxi_no_memory(call);
    if (!lookup) lookup = btxi_process_symbol;
#define FIND_BOTH(name, parameters, arguments)                                                                         \
    if (!find(lookup, context, "EN" #name, &epanet->EN##name)) epanet->missing_global = "EN" #name;                    \
    if (!find(lookup, context, "EN_" #name, &epanet->EN_##name)) epanet->missing_project = "EN_" #name;
    SAME_FUNCTIONS(FIND_BOTH)
    VALUE_FUNCTIONS(FIND_BOTH)
    BARE_FUNCTIONS(FIND_BOTH)
    find(lookup, context, "ENgetcurvevalue", &epanet->ENgetcurvevalue);
    find(lookup, context, "EN_getcurvevalue", &epanet->EN_getcurvevalue);
    if (!find(lookup, context, "ENgeterror", &epanet->geterror))
        find(lookup, context, "EN_geterror", &epanet->geterror);
    if (!epanet->missing_global || !epanet->missing_project) return BTX_OK;

    int code = btxi_en_check((en_handle){epanet, NULL}, call);
    free(epanet);
    *out = NULL;
    return code;
}

void btx_epanet_free(btx_epanet *epanet)
{
    free(epanet);
}

int btxi_en_check(en_handle en, btx_call *call)
{
    const char *missing = en.project ? en.epanet->missing_project : en.epanet->missing_global;
    if (!missing) return BTX_OK;
    return btxi_fail(call, BTX_NO_EPANET, "%s is missing%s", missing,
                     en.project ? "; projects need EPANET 2.2 or later" : "");
}

int btxi_en_fail(en_handle en, int code, btx_call *call)
{
    char text[512] = "";
    if (en.epanet->geterror) en.epanet->geterror(code, text, 255);
    return btxi_fail(call, code, "EPANET says: %s", text);
}
