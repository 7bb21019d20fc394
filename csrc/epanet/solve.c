/* Takes the flows straight from EPANET's solver, one period at a time. */
#include "epanet/table.h"
#include "model/balance.h"
#include "support/call.h"
#include "support/system.h"

#include <math.h>
#include <stdlib.h>

#define EN_CANNOT_SOLVE 110

static int copy_values(en_handle en, int (*get)(en_handle, int, int, double *), int what, int32_t count, double unit,
                       float *values)
{
    for (int32_t i = 0; i < count; i++) {
        double value;
        int code = get(en, i + 1, what, &value);
        if (code) return code;
        values[i] = (float)(value / unit);
        if (!isfinite(values[i])) return EN_CANNOT_SOLVE;
    }
    return 0;
}

static int copy_tank_heads(const btx_model *model, en_handle en, float *heads)
{
    for (int32_t i = 0; i < model->tank_count; i++) {
        double head;
        int code = btxi_en_getnodevalue(en, model->tanks[i].node + 1, EN_HEAD, &head);
        if (code) return code;
        heads[model->tanks[i].node] = (float)(head / model->length_unit);
    }
    return 0;
}

static bool stops_when_unbalanced(en_handle en)
{
    double extra_trials;
    return btxi_en_getoption(en, EN_UNBALANCED, &extra_trials) == 0 && extra_trials < 0;
}

static int solver_failure(en_handle en, int code, double time, btx_call *call)
{
    btx_call from_epanet = {.watch = NULL};
    btxi_en_fail(en, code, &from_epanet);
    return btxi_fail(call, code, "at hour %g, %s", time / 3600, from_epanet.cause);
}

static int solve_period(btx_model *model, en_handle en, const hydraulic_solution *next, btx_call *call)
{
    float *heads = model->follows_levels ? next->scratch + model->node_count : NULL;
    long time = 0, length = 0;
    int warning = btxi_en_runH(en, &time);
    int code = warning > EN_LAST_WARNING ? warning : 0;
    if (!code)
        code = copy_values(en, btxi_en_getnodevalue, EN_DEMAND, model->node_count, model->flow_unit, next->demands);
    if (!code) code = copy_values(en, btxi_en_getlinkvalue, EN_FLOW, model->link_count, model->flow_unit, next->flows);
    if (!code && heads) code = copy_tank_heads(model, en, heads);
    if (!code) code = btxi_en_nextH(en, &length);
    if (code) return solver_failure(en, code, model->end, call);
    if (time != model->end) return btxi_fail(call, BTX_OUT_OF_ORDER, "another caller has moved EPANET's solver");

    if (length == 0) {
        model->flows = FLOWS_COMPLETE;
        bool halted_steady = model->duration == 0 && warning == BTX_UNBALANCED && stops_when_unbalanced(en);
        if (time < model->duration || halted_steady) model->halted_at = (double)time;
        if (model->periods.count) return BTX_OK;
    }
    if (warning == BTX_UNBALANCED && model->unbalanced_at < 0) model->unbalanced_at = (double)time;
    btxi_check_balance(model, (double)time, next);
    return btxi_model_append(model, (double)time + (double)length, next->demands, next->flows, heads, call);
}

/* A model with the option HYDRAULICS USE has a file in place of a solver. */
static int read_used_file(btx_model *model, en_handle en, btx_call *call)
{
    char path[FILENAME_MAX];
    if (!btxi_create_scratch(path, sizeof path))
        return btxi_fail(call, BTX_CANNOT_WRITE, "the temporary file %s is needed to copy the hydraulics", path);
    int code = btxi_en_savehydfile(en, path);
    code = code ? btxi_en_fail(en, code, call) : btx_model_read(model, path, call);
    remove(path);
    return code;
}

static int start_solver(btx_model *model, en_handle en, btx_call *call)
{
    int code = btxi_en_openH(en);
    if (code == EN_USES_HYDRAULICS_FILE) return read_used_file(model, en, call);
    if (!code && (code = btxi_en_initH(en, EN_NOSAVE)) != 0) btxi_en_closeH(en);
    if (code) return btxi_en_fail(en, code, call);
    model->flows = FLOWS_SOLVING;
    return BTX_OK;
}

static int check_same_network(const btx_model *model, en_handle en, btx_call *call)
{
    int nodes = 0, links = 0;
    int code = btxi_en_getcount(en, EN_NODECOUNT, &nodes);
    if (!code) code = btxi_en_getcount(en, EN_LINKCOUNT, &links);
    if (code) return btxi_en_fail(en, code, call);
    if (nodes == model->node_count && links == model->link_count) return BTX_OK;
    return btxi_fail(call, BTX_OUT_OF_ORDER, "EPANET now has another network than the model was copied from");
}

static int check_expected_size(const btx_model *model, en_handle en, double until, btx_call *call)
{
    long step = 0;
    int code = btxi_en_gettimeparam(en, EN_HYDSTEP, &step);
    if (code) return btxi_en_fail(en, code, call);
    return btxi_model_check_size(model, (until - model->end) / fmax((double)step, 1), call);
}

static int solve_until(btx_model *model, en_handle en, double until, const hydraulic_solution *next, btx_call *call)
{
    btxi_pacer pacer = {0};
    double from = model->end;
    /* At the duration itself one more step remains, which ends the run. */
    while (model->flows == FLOWS_SOLVING &&
           (!model->periods.count || model->end < until || model->end >= model->duration)) {
        int code = btxi_watch(call, &pacer, until > from ? fmin((model->end - from) / (until - from), 1) : 0);
        if (!code) code = solve_period(model, en, next, call);
        if (code) btxi_model_clear_flows(model);
        if (model->flows != FLOWS_SOLVING) btxi_en_closeH(en);
        if (code) return code;
    }
    return BTX_OK;
}

int btx_model_solve(btx_model *model, const btx_epanet *epanet, void *project, double until, btx_call *call)
{
    if (!model || !epanet) return btxi_null_argument(call, __func__);
    if (isnan(until)) return btxi_fail(call, BTX_BAD_TIME, "the time is not a number");
    if (model->flows == FLOWS_COMPLETE) return BTX_OK;
    en_handle en = {epanet, project};
    until = fmin(until, model->duration);
    int code = btxi_en_check(en, call);
    if (!code) code = check_same_network(model, en, call);
    if (!code) code = check_expected_size(model, en, until, call);
    if (code) return code;

    size_t nodes = (size_t)model->node_count;
    float *block = malloc((3 * nodes + (size_t)model->link_count) * sizeof *block);
    if (!block) return btxi_no_memory(call);
    /* The tanks' heads come after the scratch. */
    hydraulic_solution next = {.demands = block, .scratch = block + nodes, .flows = block + 3 * nodes};
    if (model->flows == FLOWS_NONE) code = start_solver(model, en, call);
    if (!code) code = solve_until(model, en, until, &next, call);
    free(block);
    return code;
}
