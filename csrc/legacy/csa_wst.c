#include "legacy/csa_wst.h"

#include "epanet/table.h"
#include "legacy/edge.h"
#include "support/call.h"
#include "support/system.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define MODELS_DURATION -1

#ifdef _WIN32
typedef int(__stdcall *time_setter)(int what, long seconds);
#else
typedef int (*time_setter)(int what, long seconds);
#endif

/* The table of EPANET's functions only reads a model, so the setter comes from the running program. */
static int set_duration(double seconds)
{
    const btx_legacy *context = btx_legacy_context();
    void *address = context->epanet || context->project ? NULL : btxi_process_symbol(NULL, "ENsettimeparam");
    if (!address)
        return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT,
                         "with this EPANET, set the duration with ENsettimeparam before CSAopen");
    time_setter set;
    memcpy(&set, &address, sizeof set);
    int code = set(EN_DURATION, (long)seconds);
    return code ? btxi_fail(LEGACY_CALL, code, "EPANET refused a duration of %g hours", seconds / 3600) : BTX_OK;
}

int csai_wst_duration(btx_epanet **own, float hours, double *seconds)
{
    btx_model *model;
    int code = btxi_legacy_model(own, &model);
    if (code) return code;
    btx_model_info info;
    btx_model_describe(model, &info);
    btx_model_free(model);
    *seconds = hours == MODELS_DURATION ? info.duration : round(btxi_seconds(hours, 3600));
    if (*seconds == info.duration) return BTX_OK;
    if (*seconds > 0 && *seconds <= INT32_MAX) return set_duration(*seconds);
    return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "%g hours is no duration; -1 means the model's", hours);
}

int csai_wst_path(const char *prefix, const char *name, char path[FILENAME_MAX])
{
    int length = snprintf(path, FILENAME_MAX, "%s%s", prefix ? prefix : "", name);
    if (length >= 0 && length < FILENAME_MAX) return BTX_OK;
    return btxi_fail(LEGACY_CALL, BTX_CANNOT_WRITE, "the prefix of %s is too long", name);
}
