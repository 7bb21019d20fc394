/* Tracking forward: checks the question, and takes the water through one slice of time after another. */
#include "spread/sweep.h"
#include "support/call.h"
#include "support/limits.h"

#include <stdlib.h>

#define LONGEST_SLICE 3600.0
#define LONGEST_REACTING_SLICE 900.0 /* Water that leaves a pipe as one piece has reacted for its mean age. */
#define WORK_BETWEEN_WATCHES 65536

static int check_injection(const btx_model *model, const btx_settings *settings, const btx_injection *injection,
                           double until, btx_call *call)
{
    if (!(injection->start <= injection->end))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "an injection from hour %g cannot end at hour %g",
                         injection->start / 3600, injection->end / 3600);
    if (injection->type < BTX_CONCEN || injection->type > BTX_FLOWPACED)
        return btxi_fail(call, BTX_BAD_SOURCE_TYPE, "%d is not a source type", injection->type);
    if (!(injection->strength >= 0 && isfinite(injection->strength)))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "a strength must be 0 or more, not %g", injection->strength);
    return btx_check_sample(model, settings, injection->node, earlier(injection->start, until), call);
}

static int check_question(const btx_model *model, const btx_settings *settings, const btx_injection *injections,
                          size_t count, const btx_plume *plume, btx_call *call)
{
    int code = btx_check_sample(model, settings, 0, plume->until, call);
    for (size_t i = 0; i < count && !code; i++)
        code = check_injection(model, settings, &injections[i], plume->until, call);
    if (code) return code;
    if (!(plume->decay >= 0 && isfinite(plume->decay)))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "the decay must be 0 or more, not %g per second", plume->decay);
    if (!(plume->limit >= 0))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "the limit must be 0 or more, not %g", plume->limit);
    if (plume->cells && plume->cell_count < 1)
        return btxi_fail(call, BTX_BAD_ARGUMENT, "there must be a cell or more, not %d", plume->cell_count);
    return BTX_OK;
}

static bool allocate(sweep *run)
{
    size_t nodes = (size_t)run->model->node_count, links = (size_t)run->model->link_count + 1;
    size_t ports = (size_t)run->model->most_ports + 1;
    run->nodes = calloc(nodes, sizeof *run->nodes);
    run->pipes = calloc(links, sizeof *run->pipes);
    run->tanks = calloc((size_t)run->model->tank_count + 1, sizeof *run->tanks);
    run->path = malloc((3 * nodes + links) * sizeof *run->path);
    run->inlets = malloc(2 * ports * sizeof *run->inlets);
    if (!run->inlets || !run->nodes || !run->pipes || !run->tanks || !run->path || !ARRAY_RESERVE(run->slugs, 1))
        return false;
    run->outlets = run->inlets + ports;
    run->due.items = run->path + nodes;
    run->order.items = run->path + 2 * nodes;
    run->used_links.items = run->path + 3 * nodes;
    run->slugs.items[run->slugs.count++] = (slug){0};
    return ARRAY_RESERVE(run->water, 1) && ARRAY_RESERVE(run->part, 1) && ARRAY_RESERVE(run->spare, 1);
}

static void release(sweep *run)
{
    free(run->nodes);
    free(run->pipes);
    free(run->tanks);
    free(run->path);
    free(run->inlets);
    free(run->slugs.items);
    free(run->water.items);
    free(run->part.items);
    free(run->spare.items);
}

/* docs/method.md says what these limits do. */
static void set_limits(sweep *run, const btx_settings *settings)
{
    double threshold = later(settings->threshold, FINEST_THRESHOLD);
    run->step = settings->step;
    run->model_reacts = settings->flags & BTX_REACT && run->model->has_reactions;
    run->reacts = run->model_reacts || run->plume->decay > 0;
    run->faint = btxi_weakest_injection(run) / 100;
    run->least = run->faint * threshold;
    run->widest_blur = earlier(900, settings->step / 4);
    run->blur = earlier(1e4 * sqrt(threshold), run->widest_blur);
    run->tank_share = 10 * sqrt(threshold);
}

static void follow(sweep *run, btx_call *call)
{
    const btx_model *model = run->model;
    const model_period *last = &model->periods.items[model->periods.count - 1];
    double longest = run->reacts ? LONGEST_REACTING_SLICE : LONGEST_SLICE, length = longest;
    btxi_pacer pacer = {0};
    size_t work = 0;
    run->period = model->periods.items;
    run->time = run->period->start;
    while (run->time < run->plume->until && !run->failure) {
        double until = earlier(btxi_start_injections(run), run->plume->until);
        if (!run->due.count && !run->used_links.count) {
            run->time = until;
            continue;
        }
        while (run->period < last && run->period[1].start <= run->time)
            run->period++;
        if (run->period < last) until = earlier(until, run->period[1].start);
        double slices = ceil((until - run->time) / length);
        if (slices > 1) until = run->time + (until - run->time) / slices;
        btxi_sweep_slice(run, until);
        /* A loop that shortened one slice is likely to shorten the next. */
        length = run->time < until ? run->span : earlier(2 * length, longest);
        if ((work += (size_t)run->order.count + 1) > WORK_BETWEEN_WATCHES) {
            work = 0;
            if (btxi_watch(call, &pacer, -1)) run->failure = BTX_INTERRUPTED;
        }
    }
}

static int explain_failure(int failure, btx_call *call)
{
    if (failure == BTX_BAD_ARGUMENT)
        return btxi_fail(call, failure, "the strengths or the model's reaction coefficients overflow a concentration");
    if (failure == BTX_TOO_LARGE)
        return btxi_fail(call, failure, "the plume needs over %.0f stretches of water at once", MAX_LISTED);
    return failure == BTX_NO_MEMORY ? btxi_no_memory(call) : failure;
}

int btx_spread(const btx_model *model, const btx_settings *settings, const btx_injection *injections, size_t count,
               btx_plume *plume, btx_call *call)
{
    if (!model || !settings || !plume || (count && !injections)) return btxi_null_argument(call, __func__);
    int code = check_question(model, settings, injections, count, plume, call);
    if (code) return code;
    btx_arrival *arrivals = plume->arrivals;
    for (int32_t node = 0; arrivals && node < model->node_count; node++)
        arrivals[node] = (btx_arrival){.first = NAN, .last = NAN};
    plume->injected = 0;

    sweep run = {.model = model, .injections = injections, .injection_count = count, .plume = plume};
    set_limits(&run, settings);
    if (allocate(&run))
        follow(&run, call);
    else
        run.failure = BTX_NO_MEMORY;
    release(&run);
    return explain_failure(run.failure, call);
}
