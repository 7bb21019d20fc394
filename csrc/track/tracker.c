/* The tracking loop: take the latest particle, and move it one step upstream. */
#include "support/call.h"
#include "track/coarse.h"
#include "track/nodes.h"

#include <stdlib.h>
#include <string.h>

#define BUCKET_LENGTH 300.0
#define LEAST_MASS_FLOW_OF_2009 (1 / LITRES_PER_MINUTE_PER_CFS)

/* Water that crosses this many more links than there are, within one bucket, is in a loop of pumps and valves. */
#define CIRCULATING_ROUNDS 4096

int btx_tracker_create(const btx_model *model, btx_tracker **out, btx_call *call)
{
    if (out) *out = NULL;
    if (!model || !out) return btxi_null_argument(call, __func__);
    btx_tracker *tracker = calloc(1, sizeof *tracker);
    if (!tracker) return btxi_no_memory(call);
    size_t links = (size_t)model->link_count;
    tracker->model = model;
    tracker->last_particle = calloc(2 * links + 1, sizeof *tracker->last_particle);
    tracker->last_impact = calloc((size_t)model->node_count, sizeof *tracker->last_impact);
    tracker->link_entry = calloc(links + 1, sizeof *tracker->link_entry);
    tracker->tanks = calloc((size_t)model->tank_count + 1, sizeof *tracker->tanks);
    tracker->inflows = calloc((size_t)model->most_ports + 1, sizeof *tracker->inflows);
    btxi_queue_grow(&tracker->queue); /* The slot of NO_PARTICLE. */
    if (!tracker->last_particle || !tracker->last_impact || !tracker->link_entry || !tracker->tanks ||
        !tracker->inflows || !tracker->queue.pool.count) {
        btx_tracker_free(tracker);
        return btxi_no_memory(call);
    }
    *out = tracker;
    return BTX_OK;
}

void btx_tracker_free(btx_tracker *tracker)
{
    if (!tracker) return;
    free(tracker->last_particle);
    free(tracker->last_impact);
    free(tracker->link_entry);
    free(tracker->tanks);
    free(tracker->inflows);
    free(tracker->queue.pool.items);
    free(tracker->impacts.items);
    free(tracker->origins.items);
    free(tracker->hops.items);
    free(tracker->link_shares.items);
    free(tracker);
}

/* docs/method.md says how these factors were chosen. */
static tolerances derive_tolerances(const btx_settings *settings)
{
    double threshold = later(settings->threshold, FINEST_THRESHOLD);
    double span = earlier(900, settings->step / (settings->flags & BTXI_COARSE ? 1 : 4));
    return (tolerances){
        .drop = settings->flags & BTX_SPLIT_PATHS ? threshold : threshold / 100,
        .merge_moment = threshold * 1e5,
        .merge_span = span,
        .merge_share = sqrt(threshold),
        .tank_moment = threshold * 1e6,
        .tank_span = span,
        .tank_share = settings->flags & BTX_SPLIT_PATHS ? 1 : 2 * sqrt(threshold),
    };
}

void btxi_begin_query(btx_tracker *tracker, const btx_settings *settings, double time)
{
    const btx_model *model = tracker->model;
    double begin = model->periods.items[0].start;
    tracker->periods = model->periods.items;
    tracker->inputs = settings->inputs;
    tracker->flags = settings->flags;
    tracker->merges = !(settings->flags & BTX_SPLIT_PATHS);
    tracker->reacts = settings->flags & BTX_REACT && model->has_reactions;
    tracker->limit = derive_tolerances(settings);
    tracker->floor = settings->horizon > 0 ? later(time - settings->horizon, begin) : begin;
    tracker->floor_is_start = tracker->floor == begin && !model->forgot_periods;
    tracker->holds_crossed = false;
    tracker->held = NO_PARTICLE;
    tracker->failure = BTX_OK;
    tracker->totals = (btx_trace){0};
    tracker->impacts.count = tracker->origins.count = tracker->hops.count = tracker->link_shares.count = 0;
    tracker->cell_start = 0;
}

static void set_cell(btx_tracker *tracker, int cell)
{
    if (cell == tracker->cell) return;
    tracker->cell = cell;
    tracker->cell_start = tracker->impacts.count;
}

/* Such water is the same all through the period, so it goes to the period's start. */
static void stop_circulating(btx_tracker *tracker, int32_t node, parcel water)
{
    btxi_send(tracker, btxi_wait_one_period(tracker, &water, 0) ? STAGE_AT_NODE : STAGE_OUT_OF_TIME, node, water);
}

RARE void move_particle(btx_tracker *tracker, int32_t index, bool circulating, double least_mass_flow)
{
    const particle *taken = &tracker->queue.pool.items[index];
    int32_t node = taken->node;
    particle_stage stage = taken->stage;
    parcel water = {taken->time, taken->share, taken->weight, taken->period};
    if (tracker->reacts) water.weight *= growth_factor(taken->exponent);
    queue_release(&tracker->queue, index);
    if (stage == STAGE_AT_NODE) {
        if (circulating)
            stop_circulating(tracker, node, water);
        else if (tracker->model->nodes[node].kind == BTX_JUNCTION)
            leave_junction(tracker, node, water, least_mass_flow);
        else
            btxi_leave_storage(tracker, node, water, least_mass_flow);
    } else if (stage == STAGE_AT_INLET) {
        btxi_split_at_inlet(tracker, node, water);
    } else if (stage == STAGE_TANK_TIMER) {
        btxi_tank_timer(tracker, node);
    } else if (stage == STAGE_OUT_OF_TIME) {
        btxi_record_origin(tracker, tracker->floor_is_start ? BTX_FROM_INITIAL : BTX_FROM_BEYOND, node, water, 0);
    }
}

static void move_bucket(btx_tracker *tracker, bool circulating, double least_mass_flow)
{
    bool usual = !circulating && least_mass_flow == 0 && !tracker->holds_crossed &&
                 !(tracker->flags & (BTX_SPLIT_PATHS | BTX_LIST_LINKS));
    for (int32_t list = queue_take_bucket(&tracker->queue); list != NO_PARTICLE;) {
        int32_t index = list;
        const particle *next = &tracker->queue.pool.items[index];
        unsigned feeds = tracker->periods[next->period].feeds[next->node];
        int input = input_type(tracker, next->node);
        list = next->next;
        if (LIKELY(usual && next->stage == STAGE_AT_NODE && feeds && input != BTX_SETPOINT))
            pass_junction(tracker, index, feeds, input);
        else
            move_particle(tracker, index, circulating, least_mass_flow);
    }
}

/* A whole number of buckets makes a cell, so a bucket's particles all credit the same one. */
static double buckets_in(double step)
{
    return ceil(step / BUCKET_LENGTH);
}

void btxi_start_clock(btx_tracker *tracker, const btx_settings *settings, double time)
{
    double step = tracker->step = earlier(settings->step, 1e12);
    tracker->top_cell = cell_before(time, step, tracker->periods[0].start);
    btxi_queue_start(&tracker->queue, (tracker->top_cell + 1.0) * step, step / buckets_in(step));
}

void btxi_take_samples(btx_tracker *tracker, const btx_settings *settings, sample_pool pool)
{
    int top_cell = tracker->top_cell;
    const model_node *nodes = tracker->model->nodes;
    parcel water = {pool.time, 1, 1, btxi_period_at(tracker->model, pool.time)};
    int own_cell = settings->flags & BTX_CELLS_OF_2009 ? cell_from(pool.time, settings->step) : top_cell;
    set_cell(tracker, own_cell);
    if (settings->flags & BTX_BEFORE_INPUT) tracker->inputs = NULL;
    for (size_t i = 0; i < pool.count; i++)
        if (nodes[pool.nodes[i]].kind != BTX_TANK) btxi_send(tracker, STAGE_AT_NODE, pool.nodes[i], water);
    if (btxi_queue_advance(&tracker->queue))
        move_bucket(tracker, false, own_cell > top_cell ? LEAST_MASS_FLOW_OF_2009 : 0);
    tracker->inputs = settings->inputs;
    /* A source at a tank changes what leaves it, not the content that a sample takes. */
    for (size_t i = 0; i < pool.count; i++)
        if (nodes[pool.nodes[i]].kind == BTX_TANK) btxi_enter_tank(tracker, pool.nodes[i], water);
}

int btxi_move_particles(btx_tracker *tracker, btx_call *call)
{
    particle_queue *queue = &tracker->queue;
    int top_cell = tracker->top_cell,
        first_cell = cell_before(tracker->floor, tracker->step, tracker->periods[0].start);
    int64_t buckets_in_cell = (int64_t)buckets_in(tracker->step);
    btxi_pacer pacer = {0};
    size_t watched_at = tracker->totals.crossings;
    int64_t bucket = -1, cell_end = 0;
    int rounds = 0;
    while (!tracker->failure && btxi_queue_advance(queue)) {
        rounds = queue_current_bucket(queue) == bucket ? rounds + 1 : 0;
        bucket = queue_current_bucket(queue);
        if (bucket >= cell_end) {
            int64_t cells_back = bucket / buckets_in_cell;
            set_cell(tracker, top_cell - cells_back > first_cell ? (int)(top_cell - cells_back) : first_cell);
            cell_end = (cells_back + 1) * buckets_in_cell;
        }
        move_bucket(tracker, rounds - CIRCULATING_ROUNDS > tracker->model->link_count, 0);
        if (tracker->totals.crossings - watched_at > WORK_BETWEEN_WATCHES) {
            watched_at = tracker->totals.crossings;
            if (btxi_watch(call, &pacer, -1)) return BTX_INTERRUPTED;
        }
    }
    return BTX_OK;
}

static int explain_failure(const btx_tracker *tracker, int node, btx_call *call)
{
    if (tracker->failure == BTX_BAD_ARGUMENT)
        return btxi_fail(call, BTX_BAD_ARGUMENT, "the model's reaction coefficients overflow the concentration at %s",
                         tracker->model->node_ids.text[node]);
    if (tracker->failure == BTX_TOO_LARGE)
        return btxi_fail(call, BTX_TOO_LARGE, "the query at node %s needs over %.0f particles, paths or impacts",
                         tracker->model->node_ids.text[node], MAX_LISTED);
    return tracker->failure ? btxi_no_memory(call) : BTX_OK;
}

int btxi_end_query(btx_tracker *tracker, int code, int node, btx_trace *trace, btx_call *call)
{
    if (!code) code = explain_failure(tracker, node, call);
    if (code) {
        btxi_queue_discard(&tracker->queue);
        memset(tracker->tanks, 0, (size_t)tracker->model->tank_count * sizeof *tracker->tanks);
        return code;
    }
    *trace = tracker->totals;
    trace->impacts = tracker->impacts.items;
    trace->impact_count = tracker->impacts.count;
    trace->origins = tracker->origins.items;
    trace->origin_count = tracker->origins.count;
    trace->hops = tracker->hops.items;
    trace->hop_count = tracker->hops.count;
    trace->links = tracker->link_shares.items;
    trace->link_count = tracker->link_shares.count;
    return BTX_OK;
}

int btxi_track_pool(btx_tracker *tracker, const btx_settings *settings, sample_pool pool, btx_trace *trace,
                    btx_call *call)
{
    btxi_begin_query(tracker, settings, pool.time);
    btxi_start_clock(tracker, settings, pool.time);
    btxi_take_samples(tracker, settings, pool);
    int code = btxi_move_particles(tracker, call);
    return btxi_end_query(tracker, code, pool.count ? pool.nodes[0] : 0, trace, call);
}

int btx_track(btx_tracker *tracker, const btx_settings *settings, int node, double time, btx_trace *trace,
              btx_call *call)
{
    if (!tracker || !settings || !trace) return btxi_null_argument(call, __func__);
    *trace = (btx_trace){0};
    int code = btx_check_sample(tracker->model, settings, node, time, call);
    return code ? code : btxi_track_pool(tracker, settings, (sample_pool){&node, 1, time}, trace, call);
}
