/* Crossing a link, back in time and in one jump. Inline, because this is the engine's inner loop. */
#ifndef BTX_LINKS_H
#define BTX_LINKS_H

#include "support/limits.h"
#include "track/record.h"

HOT int32_t new_particle(btx_tracker *tracker)
{
    int32_t index = queue_allocate(&tracker->queue);
    if (index == NO_PARTICLE)
        tracker->failure = (double)tracker->queue.pool.count >= MAX_LISTED ? BTX_TOO_LARGE : BTX_NO_MEMORY;
    return index;
}

/* Walks back through the link's flows until the water is at one of its ends, and puts the particle there.
 * `flow` runs toward `node`, at which the water leaves the link. */
HOT void walk_link(const btx_tracker *tracker, const model_port *port, int32_t node, double flow, const parcel *water,
                   particle *moved)
{
    int32_t index = water->period;
    const model_period *period = &tracker->periods[index];
    double time = water->time, ahead = port->volume, exponent = 0;
    particle_stage stage = STAGE_AT_NODE;
    for (;;) {
        double rate = pipe_rate(period, port);
        double start = later(period->start, tracker->floor), span = time - start;
        double left = ahead - flow * span;
        if (left < 0) {
            double taken = earlier(ahead / flow, span);
            node = port->far_node;
            exponent += rate * taken;
            time -= taken;
            break;
        }
        if (UNLIKELY(left > port->volume)) {
            /* The flow has reversed, and the water is back where it came out. */
            double taken = earlier((ahead - port->volume) / flow, span);
            exponent += rate * taken;
            time -= taken;
            break;
        }
        exponent += rate * span;
        ahead = left;
        time = start;
        if (UNLIKELY(start <= tracker->floor)) {
            /* EPANET fills a pipe with the initial quality of its second node. */
            node = port->inward > 0 ? node : port->far_node;
            stage = STAGE_OUT_OF_TIME;
            break;
        }
        period--;
        index--;
        flow = period->flow[port->link] * port->inward;
    }
    moved->time = time;
    moved->travel = (float)(water->time - time);
    moved->exponent = (float)exponent;
    moved->period = index;
    moved->node = node;
    moved->stage = stage;
}

/* Joins the water with the last particle that entered by this port, if that shifts little water by little time.
 * The heavier keeps its time: a mean time would be a connection that no water made. True if the water is gone. */
HOT bool merge(btx_tracker *tracker, int32_t port, parcel *water)
{
    particle *last = &tracker->queue.pool.items[tracker->last_particle[port]];
    double gap = fabs(last->time + last->travel - water->time);
    double lighter = earlier(last->share, water->share);
    /* Each test alone is hard to predict, but together they seldom pass. */
    double excess = later(gap - tracker->limit.merge_span, lighter * gap - tracker->limit.merge_moment);
    excess = later(excess, lighter - tracker->limit.merge_share);
    if (LIKELY(later(excess, (uint32_t)(last->via ^ port)) > 0)) return false;
    if (last->share >= water->share) {
        last->share += water->share;
        last->weight += water->weight;
        return true;
    }
    water->share += last->share;
    water->weight += last->weight;
    last->stage = STAGE_MERGED;
    return false;
}

/* Sends water up a link. `slot` is a particle that is in no list and can be used again, or NO_PARTICLE.
 * `usual` is a constant that says that the query merges particles, and lists no links or routes. */
HOT void enter_link(btx_tracker *tracker, int32_t node, inflow entry, parcel water, int32_t slot, bool usual)
{
    const model_port *port = &tracker->model->ports[entry.port];
    double share = water.share;
    bool merged = (usual || tracker->merges) && merge(tracker, entry.port, &water);
    bool dropped = !merged && water.share < tracker->limit.drop;
    if (!usual && tracker->flags & BTX_LIST_LINKS && !dropped) btxi_record_link(tracker, port->link, share);
    if (UNLIKELY(merged || dropped)) {
        if (dropped) tracker->totals.dropped += water.share;
        if (slot != NO_PARTICLE) queue_release(&tracker->queue, slot);
        return;
    }

    if (slot == NO_PARTICLE && (slot = new_particle(tracker)) == NO_PARTICLE) return;
    particle *moved = &tracker->queue.pool.items[slot];
    moved->share = water.share;
    moved->weight = water.weight;
    moved->via = entry.port;
    tracker->last_particle[entry.port] = slot;
    walk_link(tracker, port, node, entry.flow, &water, moved);
    if (!usual && tracker->holds_crossed) {
        moved->next = tracker->held;
        tracker->held = slot;
    } else {
        queue_insert(&tracker->queue, slot, moved->time);
    }
    tracker->totals.crossings++;
}

#endif
