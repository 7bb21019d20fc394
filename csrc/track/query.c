/* Checks of a query's arguments. */
#include "model/model.h"
#include "support/call.h"
#include "support/limits.h"

#include <math.h>

#define SHORTEST_STEP 1e-3

int btx_check_settings(const btx_model *model, const btx_settings *settings, btx_call *call)
{
    if (!model || !settings) return btxi_null_argument(call, __func__);
    if (!(settings->step >= SHORTEST_STEP && isfinite(settings->step)))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "the step must be %g s or more, not %g s", SHORTEST_STEP,
                         settings->step);
    if (!(settings->threshold >= 0 && settings->threshold < 1))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "the threshold must be from 0 to under 1, not %g",
                         settings->threshold);
    if (!(settings->horizon >= 0))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "the horizon must not be negative, and is %g s", settings->horizon);
    if (settings->flags & BTX_REACT && *model->nonlinearity)
        return btxi_fail(call, BTX_NOT_LINEAR, "%s", model->nonlinearity);
    return BTX_OK;
}

int btx_check_sample(const btx_model *model, const btx_settings *settings, int node, double time, btx_call *call)
{
    int code = btx_check_settings(model, settings, call);
    if (code) return code;
    if (node < 0 || node >= model->node_count) return btxi_fail(call, BTX_BAD_NODE, "no node has the index %d", node);
    code = btxi_model_check_time(model, time, call);
    if (code) return code;
    double reach = fmax(fabs(time), -model->periods.items[0].start);
    if (reach / settings->step > MAX_CELL_INDEX)
        return btxi_fail(call, BTX_TOO_LARGE, "%g hours in steps of %g s is past the limit of %.0f cells", reach / 3600,
                         settings->step, MAX_CELL_INDEX);
    return BTX_OK;
}
