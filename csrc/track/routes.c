/* The search for the heaviest routes.
 *
 * All the water that took the same links to the sample is a branch. Tracking it across one more link parts it into
 * smaller branches. Its particles merge as usual, and a light branch is left whole, so a route that is found has all of
 * its water, however finely tanks spread that in time.
 */
#include "support/call.h"
#include "support/limits.h"
#include "track/record.h"

#include <stdlib.h>

#define DROP_OVER_LEAST_SHARE 1e-5
#define MOST_REPEATED_LINKS 100000 /* Ends a route that circulates for ever. */

/* Water that has just crossed a link. */
typedef struct {
    parcel water;
    int32_t link, node;
    particle_stage stage;
} crossing;

typedef struct {
    size_t first, count; /* Of the search's crossings. */
    int32_t onward;      /* The hop downstream of its link, or -1. */
    int32_t length;      /* In links. */
} branch;

/* Depth first, so both arrays are stacks. */
typedef struct {
    btx_tracker *tracker;
    double least_share;
    ARRAY(crossing) crossings;
    ARRAY(branch) branches;
    size_t listed_hops; /* Those after it are on no route that was found. */
} route_search;

/* Leaves one origin for each source among those from `first` on, at the mean time. */
static void join_origins(route_search *search, size_t first, int32_t hop)
{
    btx_tracker *tracker = search->tracker;
    btx_origin *origins = tracker->origins.items;
    size_t end = first;
    for (size_t i = first; i < tracker->origins.count; i++) {
        btx_origin found = origins[i];
        if (found.kind != BTX_FROM_SOURCE || !(found.share > 0)) continue;
        size_t same = first;
        while (same < end && origins[same].node != found.node)
            same++;
        if (same == end) origins[end++] = (btx_origin){found.time, 0, 0, 0, found.kind, found.node, hop};
        btx_origin *joined = &origins[same];
        joined->weight = joined->share += found.share;
        joined->time += (found.time - joined->time) * found.share / joined->share;
    }
    tracker->origins.count = end;
    if (end > first) search->listed_hops = tracker->hops.count;
}

/* Moves the held particles of one link to the search, and gives their share. */
static double take_crossings(route_search *search, int32_t link)
{
    btx_tracker *tracker = search->tracker;
    double share = 0;
    for (int32_t *place = &tracker->held; *place != NO_PARTICLE;) {
        int32_t index = *place;
        particle *held = &tracker->queue.pool.items[index];
        if (tracker->model->ports[held->via].link != link) {
            place = &held->next;
            continue;
        }
        if (!ARRAY_RESERVE(search->crossings, 1)) {
            tracker->failure = BTX_NO_MEMORY;
        } else if (held->stage != STAGE_MERGED) {
            parcel water = {held->time, held->share, held->weight, held->period};
            search->crossings.items[search->crossings.count++] = (crossing){water, link, held->node, held->stage};
            share += held->share;
        }
        *place = held->next;
        queue_release(&tracker->queue, index);
    }
    return share;
}

static void part_into_branches(route_search *search, int32_t onward, int32_t length)
{
    btx_tracker *tracker = search->tracker;
    while (tracker->held != NO_PARTICLE) {
        size_t first = search->crossings.count;
        int32_t port = tracker->queue.pool.items[tracker->held].via;
        double share = take_crossings(search, tracker->model->ports[port].link);
        if (share < search->least_share || length - MOST_REPEATED_LINKS > tracker->model->link_count) {
            tracker->totals.dropped += share;
            search->crossings.count = first;
        } else if (ARRAY_RESERVE(search->branches, 1)) {
            search->branches.items[search->branches.count++] =
                (branch){first, search->crossings.count - first, onward, length};
        } else {
            tracker->failure = BTX_NO_MEMORY;
        }
    }
    if ((double)search->crossings.count > MAX_LISTED) tracker->failure = BTX_TOO_LARGE;
}

/* Queues the water of a branch, and gives the hop of its link. */
static int32_t send_branch(route_search *search, branch taken)
{
    btx_tracker *tracker = search->tracker;
    const crossing *crossings = &search->crossings.items[taken.first];
    for (size_t i = 0; i < taken.count; i++)
        btxi_send(tracker, crossings[i].stage, crossings[i].node, crossings[i].water);
    search->crossings.count = taken.first;
    size_t needed = (size_t)(taken.onward + 1);
    tracker->hops.count = needed > search->listed_hops ? needed : search->listed_hops;
    return btxi_record_hop(tracker, crossings->link, taken.onward);
}

static int follow_branches(route_search *search, const btx_settings *settings, sample_pool sample, btx_call *call)
{
    btx_tracker *tracker = search->tracker;
    btxi_pacer pacer = {0};
    size_t origin_count = 0, watched_at = 0;
    int32_t hop = -1, length = 0;
    btxi_start_clock(tracker, settings, sample.time);
    btxi_take_samples(tracker, settings, sample);
    for (;;) {
        int code = btxi_move_particles(tracker, call);
        if (code) return code;
        join_origins(search, origin_count, hop);
        origin_count = tracker->origins.count;
        part_into_branches(search, hop, length + 1);
        if (tracker->failure || !search->branches.count) return BTX_OK;

        branch next = search->branches.items[--search->branches.count];
        btxi_start_clock(tracker, settings, sample.time);
        hop = send_branch(search, next);
        length = next.length;
        if (tracker->totals.crossings - watched_at > WORK_BETWEEN_WATCHES) {
            watched_at = tracker->totals.crossings;
            if (btxi_watch(call, &pacer, -1)) return BTX_INTERRUPTED;
        }
    }
}

int btx_track_routes(btx_tracker *tracker, const btx_settings *settings, int node, double time, double least_share,
                     btx_trace *trace, btx_call *call)
{
    if (!tracker || !settings || !trace) return btxi_null_argument(call, __func__);
    *trace = (btx_trace){0};
    if (!(least_share > 0 && least_share <= 1))
        return btxi_fail(call, BTX_BAD_ARGUMENT, "the least share must be above 0 and up to 1, not %g", least_share);
    btx_settings of_water = {settings->step, settings->threshold, settings->horizon, NULL, BTX_LIST_ORIGINS};
    int code = btx_check_sample(tracker->model, &of_water, node, time, call);
    if (code) return code;

    btxi_begin_query(tracker, &of_water, time);
    tracker->holds_crossed = true;
    tracker->limit.drop = earlier(tracker->limit.drop, least_share * DROP_OVER_LEAST_SHARE);
    route_search search = {.tracker = tracker, .least_share = least_share};
    code = follow_branches(&search, &of_water, (sample_pool){&node, 1, time}, call);
    free(search.crossings.items);
    free(search.branches.items);
    tracker->hops.count = search.listed_hops;
    return btxi_end_query(tracker, code, node, trace, call);
}
