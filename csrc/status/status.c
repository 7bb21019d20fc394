/* The CSA rule over a rolling window. */
#include "status/status.h"

#include "status/rule.h"
#include "support/call.h"
#include "support/limits.h"
#include "support/threads.h"
#include "track/cells.h"

#include <stdlib.h>
#include <string.h>

/* Bounds the results that wait for their turn. */
#define READINGS_AT_ONCE 4096

static btx_settings tracking_settings(const csa_status *status)
{
    const csa_settings *settings = &status->settings;
    return (btx_settings){
        .step = settings->step,
        .threshold = settings->threshold,
        /* The same for every reading, so that none depends on where the window stands. */
        .horizon = settings->horizon > 0 ? settings->horizon : settings->step * settings->frame,
        .inputs = status->inputs,
        .flags = settings->flags & (BTX_REACT | BTX_CELLS_OF_2009),
    };
}

static int check_settings(const btx_model *model, const csa_settings *settings, int node_count, btx_call *call)
{
    if (!(settings->epsilon >= 0))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "epsilon must be 0 or more, not %g", settings->epsilon);
    if (settings->frame < 1) return btxi_fail(call, BTX_BAD_ARGUMENT, "the frame must hold at least one step");
    if (settings->source_type != BTX_MASS && settings->source_type != BTX_FLOWPACED)
        return btxi_fail(call, BTX_BAD_SOURCE_TYPE, "contamination is EN_MASS or EN_FLOWPACED, not type %d",
                         settings->source_type);
    if ((double)node_count * settings->frame > MAX_STATUS_CELLS)
        return btxi_fail(call, BTX_TOO_LARGE, "%d nodes by %d steps is past the limit of %.0f status cells", node_count,
                         settings->frame, MAX_STATUS_CELLS);
    btx_settings tracking = {
        .step = settings->step,
        .threshold = settings->threshold,
        .horizon = settings->horizon,
        .flags = settings->flags,
    };
    return btx_check_settings(model, &tracking, call);
}

int csa_status_create(const btx_model *model, const csa_settings *settings, csa_status **out, btx_call *call)
{
    if (out) *out = NULL;
    if (!model || !settings || !out) return btxi_null_argument(call, __func__);
    btx_model_info info;
    btx_model_describe(model, &info);
    int code = check_settings(model, settings, info.node_count, call);
    if (code) return code;
    if (fabs(info.begin) / settings->step > MAX_CELL_INDEX)
        return btxi_fail(call, BTX_TOO_LARGE, "steps of %g s are past the limit of %.0f cells", settings->step,
                         MAX_CELL_INDEX);

    csa_status *status = malloc(sizeof *status);
    if (!status) return btxi_no_memory(call);
    *status = (csa_status){
        .model = model,
        .settings = *settings,
        .node_count = info.node_count,
        .begin = info.begin,
        .last_cell = cell_before(info.begin, settings->step, info.begin),
        .inputs = malloc((size_t)info.node_count),
        .cells = calloc((size_t)info.node_count, (size_t)settings->frame),
    };
    if (!status->inputs || !status->cells) {
        csa_status_free(status);
        return btxi_no_memory(call);
    }
    memset(status->inputs, settings->source_type, (size_t)info.node_count);
    *out = status;
    return BTX_OK;
}

void csa_status_free(csa_status *status)
{
    if (!status) return;
    free(status->inputs);
    free(status->cells);
    free(status);
}

int csa_status_window(const csa_status *status, int *first_cell)
{
    if (!status) return 0;
    double since_begin = 1.0 + status->last_cell - cell_before(status->begin, status->settings.step, status->begin);
    int width = (int)fmin(since_begin, status->settings.frame);
    if (first_cell) *first_cell = status->last_cell - width + 1;
    return width;
}

void csa_status_copy(const csa_status *status, signed char *cells)
{
    int width = csa_status_window(status, NULL);
    for (int node = 0; cells && width && node < status->node_count; node++)
        memcpy(cells + (size_t)node * (size_t)width, status_row(status, node, width), (size_t)width);
}

static void roll_to(csa_status *status, double time)
{
    const csa_settings *settings = &status->settings;
    int cell = settings->flags & BTX_CELLS_OF_2009 ? cell_from(time, settings->step)
                                                   : cell_before(time, settings->step, status->begin);
    if (cell <= status->last_cell) return;
    size_t frame = (size_t)settings->frame, total = frame * (size_t)status->node_count;
    size_t shift = (size_t)fmin((double)cell - status->last_cell, (double)frame);
    memmove(status->cells, status->cells + shift, total - shift);
    for (size_t column = frame - shift; column < frame; column++)
        for (size_t at = column; at < total; at += frame)
            status->cells[at] = CSA_UNKNOWN;
    status->last_cell = cell;
}

static void apply(csa_status *status, const csa_reading *reading, const btx_impact *impacts, size_t count)
{
    roll_to(status, reading->time);
    mark_cells(status->cells, (size_t)status->settings.frame, status->last_cell, impacts, count, reading->detected,
               status->settings.epsilon);
}

/* Traces come from many threads in any order, and are applied in the readings' order. */
typedef struct {
    btx_impact *impacts;
    size_t count;
    bool has_arrived;
} parked_trace;

typedef struct {
    csa_status *status;
    const csa_reading *readings;
    size_t offset; /* Of these readings among the caller's. */
    bool pools;
    int nodes[READINGS_AT_ONCE];
    double times[READINGS_AT_ONCE];
    size_t starts[READINGS_AT_ONCE + 1]; /* Each query's first reading. */
    csai_observer observe;
    void *context;

    btxi_lock lock; /* Guards the rest. */
    size_t due;     /* The thread that holds this query's trace is the one writer. */
    parked_trace parked[READINGS_AT_ONCE + 1];
} relay;

/* Applies the due trace, and then those that were parked behind it. */
static int apply_due(relay *run, size_t query, const btx_trace *trace)
{
    parked_trace next = {.count = trace->impact_count, .has_arrived = true};
    const btx_impact *impacts = trace->impacts;
    while (next.has_arrived) {
        apply(run->status, &run->readings[run->starts[query]], impacts, next.count);
        free(next.impacts);
        int code = run->observe ? run->observe(run->context, run->offset + run->starts[query + 1] - 1) : BTX_OK;
        if (code) return code;
        btxi_lock_take(&run->lock);
        run->due = ++query;
        next = run->parked[query];
        run->parked[query] = (parked_trace){0};
        btxi_lock_release(&run->lock);
        impacts = next.impacts;
    }
    return BTX_OK;
}

/* Parks the trace unless it is due. */
static bool park(relay *run, size_t query, const parked_trace *trace)
{
    btxi_lock_take(&run->lock);
    bool waits = run->due != query;
    if (waits && trace) run->parked[query] = *trace;
    btxi_lock_release(&run->lock);
    return waits;
}

static int receive_trace(void *context, size_t query, const btx_trace *trace)
{
    relay *run = context;
    if (park(run, query, NULL)) {
        size_t bytes = trace->impact_count * sizeof *trace->impacts;
        parked_trace copy = {malloc(bytes + 1), trace->impact_count, true};
        if (!copy.impacts) return BTX_NO_MEMORY;
        if (bytes) memcpy(copy.impacts, trace->impacts, bytes);
        if (park(run, query, &copy)) return BTX_OK;
        free(copy.impacts);
    }
    return apply_due(run, query, trace);
}

static int add_some(relay *run, size_t reading_count, btx_call *call)
{
    size_t count = 0;
    for (size_t i = 0; i < reading_count; i++) {
        const csa_reading *reading = &run->readings[i];
        run->nodes[i] = reading->node;
        if (run->pools && i && reading->time == reading[-1].time && reading->detected == reading[-1].detected) continue;
        run->times[count] = reading->time;
        run->starts[count++] = i;
    }
    run->starts[count] = reading_count;
    btx_settings tracking = tracking_settings(run->status);
    run->due = 0;
    int code = btx_track_pools(run->status->model, &tracking, run->nodes, run->starts, run->times, count,
                               run->status->settings.threads, receive_trace, run, call);
    for (size_t i = 0; code && i < count; i++)
        free(run->parked[i].impacts);
    return code;
}

static int check_readings(const csa_status *status, const csa_reading *readings, size_t count, btx_call *call)
{
    btx_settings tracking = tracking_settings(status);
    int code = BTX_OK;
    for (size_t i = 0; i < count && !code; i++)
        code = btx_check_sample(status->model, &tracking, readings[i].node, readings[i].time, call);
    return code;
}

int csai_status_add_observed(csa_status *status, const csa_reading *readings, size_t count, bool pools,
                             csai_observer observe, void *context, btx_call *call)
{
    int code = check_readings(status, readings, count, call);
    if (code) return code;
    relay *run = calloc(1, sizeof *run);
    if (!run) return btxi_no_memory(call);
    run->status = status;
    run->pools = pools;
    run->observe = observe;
    run->context = context;
    btxi_lock_init(&run->lock);
    for (; run->offset < count && !code; run->offset += READINGS_AT_ONCE) {
        size_t left = count - run->offset;
        run->readings = readings + run->offset;
        code = add_some(run, left < READINGS_AT_ONCE ? left : READINGS_AT_ONCE, call);
    }
    btxi_lock_destroy(&run->lock);
    free(run);
    return code;
}

int csa_status_add(csa_status *status, const csa_reading *readings, size_t count, btx_call *call)
{
    if (!status || (count && !readings)) return btxi_null_argument(call, __func__);
    return csai_status_add_observed(status, readings, count, false, NULL, NULL, call);
}
