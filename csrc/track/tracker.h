/* The state of a query, shared by the parts of the engine. */
#ifndef BTX_TRACKER_H
#define BTX_TRACKER_H

#include "support/compiler.h"
#include "track/physics.h"
#include "track/queue.h"

#define WORK_BETWEEN_WATCHES 65536

/* A share of the sample's water at one moment. */
typedef struct {
    double time, share, weight;
    int32_t period;
} parcel;

/* The sample's water in a mixed tank: zone 0 is at the inlet, zone 1 is the second compartment. */
typedef struct {
    double time, share[2], weight[2];
    int32_t period;
    bool has_timer;
} tank_content;

typedef struct {
    int32_t port;
    float flow;
} inflow;

/* What the caller's threshold and step allow. */
typedef struct {
    double drop;         /* The least share worth following. */
    double merge_moment; /* The most that a merge may shift, as share times seconds. */
    double merge_span;   /* The most seconds between particles that merge. */
    double merge_share;  /* The most water that a merge may shift. */
    double tank_moment;  /* The same three for the water that a tank releases at once. */
    double tank_span;
    double tank_share;
} tolerances;

struct btx_tracker {
    const btx_model *model;
    const model_period *periods;

    const signed char *inputs;
    int flags;
    bool merges, reacts;
    tolerances limit;
    double floor; /* The earliest time to reach. */
    bool floor_is_start;
    double step;
    int top_cell;
    int cell;          /* Of the current bucket. */
    size_t cell_start; /* The first impact of that cell. */
    int failure;

    btx_trace totals;
    ARRAY(btx_impact) impacts;
    ARRAY(btx_origin) origins;
    ARRAY(btx_hop) hops;
    ARRAY(btx_link_share) link_shares;

    /* These point into the lists, and are checked against what they point at, so no query has to clear them. */
    int32_t *last_particle; /* By port. */
    uint32_t *last_impact;  /* By node. */
    uint32_t *link_entry;   /* By link. */

    /* The search for routes takes water across one link at a time. What has crossed is then held out of the queue. */
    bool holds_crossed;
    int32_t held;

    tank_content *tanks;
    inflow *inflows; /* Room for the node with the most links. */
    particle_queue queue;
};

/* Samples of one moment that are tracked together. */
typedef struct {
    const int *nodes;
    size_t count;
    double time;
} sample_pool;

/* btx_track, for samples that have been checked. */
int btxi_track_pool(btx_tracker *tracker, const btx_settings *settings, sample_pool pool, btx_trace *trace,
                    btx_call *call);

/* The steps of a query, in order. The last takes the code of the one before, and gives the query's. */
void btxi_begin_query(btx_tracker *tracker, const btx_settings *settings, double time);
void btxi_start_clock(btx_tracker *tracker, const btx_settings *settings, double time);
void btxi_take_samples(btx_tracker *tracker, const btx_settings *settings, sample_pool pool);
int btxi_move_particles(btx_tracker *tracker, btx_call *call);
int btxi_end_query(btx_tracker *tracker, int code, int node, btx_trace *trace, btx_call *call);

/* Queues water at a node, with no reactions pending. */
void btxi_send(btx_tracker *tracker, particle_stage stage, int32_t node, parcel water);

/* Takes water that is entering a tank up the links that fill it. */
void btxi_split_at_inlet(btx_tracker *tracker, int32_t node, parcel water);

/* Water at a junction that nothing feeds is the water that last arrived. It reacts like that in the pipes beside it. */
void btxi_stand_still(btx_tracker *tracker, int32_t node, parcel water);

/* Keeps water in place back to the end of the period before. False if the floor came first. */
bool btxi_wait_one_period(const btx_tracker *tracker, parcel *water, double rate);

/* For water that is leaving a tank or reservoir. A mass input counts only above `least_mass_flow`. */
void btxi_leave_storage(btx_tracker *tracker, int32_t node, parcel water, double least_mass_flow);

/* Takes water that is in a tank, or leaving it, back toward the inlet. */
void btxi_enter_tank(btx_tracker *tracker, int32_t node, parcel water);
void btxi_enter_mixed_tank(btx_tracker *tracker, int32_t node, parcel water);
void btxi_tank_timer(btx_tracker *tracker, int32_t node);

static inline parcel part_of(parcel water, double fraction)
{
    water.share *= fraction;
    water.weight *= fraction;
    return water;
}

#endif
