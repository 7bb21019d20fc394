/* The state of forward tracking, shared by its parts.
 *
 * Time goes by in slices, within which the flows and the injections hold. Times in a slice count from its start.
 */
#ifndef BTX_SWEEP_H
#define BTX_SWEEP_H

#include "support/compiler.h"
#include "track/physics.h"

#define NO_SLUG 0 /* Slot 0 of the pool is never used, so zeroed memory is an empty column. */
#define LITRES_PER_CUBIC_FOOT (LITRES_PER_MINUTE_PER_CFS / 60)

/* A concentration that holds from the end of the piece before. */
typedef struct {
    double end, value;
} piece;

/* The concentration at one place all through a slice. */
typedef ARRAY(piece) profile;

/* A stretch of water of one concentration. Each pair has a value for each end of its column. */
typedef struct {
    double edge[2];  /* A volume, counted toward that end from a mark that moves with the water. */
    double clock[2]; /* The column's, when that edge entered. */
    double value;    /* As it entered. */
    int32_t next[2];
} slug;

/* The water in a pipe, or in a tank that does not mix. All but its slugs is clean. */
typedef struct {
    double mouth[2]; /* Where each end is at the slice's start, counted as edges are. */
    double clock;    /* The sum of reaction rate times time. */
    int32_t outer[2];
    int32_t port; /* Of a pipe that is listed as holding slugs, one of its ports plus 1; else 0. */
} column;

/* Water that passes one end of a column. */
typedef struct {
    int end;
    double flow, rate;
} passage;

typedef struct {
    double zone[2]; /* The concentrations of a mixed tank. */
    column layers;
} tank_water;

typedef struct {
    double held;    /* A junction's concentration at the end of the last slice. */
    double overdue; /* Concentration times volume, that came round a loop after the node had had its turn. */
    uint32_t seen;  /* The last ordering that met the node. */
    int32_t cursor; /* Its next port in that ordering, or -1 once it has its place. */
    bool is_due;    /* It is not clean in this slice. */
    bool is_injected;
} node_water;

typedef struct {
    int32_t port;
    float flow;
} port_flow;

typedef struct {
    int32_t *items;
    int32_t count;
} index_list;

typedef struct {
    const btx_model *model;
    const btx_injection *injections;
    size_t injection_count;
    btx_plume *plume;
    double step;
    bool model_reacts, reacts;
    double least;       /* The least concentration worth following. */
    double blur;        /* The most seconds over which unlike concentrations are averaged. */
    double widest_blur; /* The same for faint water. */
    double faint;       /* The concentration at which the blur has doubled. */
    double tank_share;  /* The most of a mixed tank that is renewed at once. */
    int failure;

    const model_period *period;
    double time, span;

    node_water *nodes;
    column *pipes; /* By link. */
    tank_water *tanks;
    ARRAY(slug) slugs;
    int32_t free_slug;
    profile water, part, spare;
    port_flow *inlets, *outlets; /* Room for the node with the most links. */

    index_list used_links; /* Those that hold slugs. */
    index_list due;        /* The nodes that are known not to be clean in the next slice. */
    index_list order;      /* The nodes that the slice may reach, downstream first. */
    int32_t *path;         /* Room for the search that orders them. */
    uint32_t ordering;
} sweep;

/* Takes the water through one slice, which ends at `until` or earlier. */
void btxi_sweep_slice(sweep *run, double until);

/* Lists the nodes that are due, and those that their water can reach in the slice. False if some form a loop. */
bool btxi_order_nodes(sweep *run);

/* Turns run->water from what enters a tank into what leaves it. False if the tank is left clean. */
bool btxi_pass_tank(sweep *run, int32_t index);

/* Adds the node's injections to run->water. `flow` is all the water that they act on, and `supplied` the part of it
 * that a concentration source acts on. */
void btxi_inject(sweep *run, int32_t node, double flow, double supplied);

/* Makes the nodes due that have an injection at run->time, and gives the next time at which one starts or ends. */
double btxi_start_injections(sweep *run);

/* The lowest concentration that an injection makes at its own node. */
double btxi_weakest_injection(const sweep *run);

/* Writes run->water down as a node's, at which `demand` leaves the network. */
void btxi_record_profile(sweep *run, int32_t node, double demand);

static inline void make_due(sweep *run, int32_t node)
{
    if (run->nodes[node].is_due) return;
    run->nodes[node].is_due = true;
    run->due.items[run->due.count++] = node;
}

/* The rate of reaction in the run, where the model's own is given. */
static inline double net_rate(const sweep *run, double model_rate)
{
    return (run->model_reacts ? model_rate : 0) - run->plume->decay;
}

/* What leaves the network at a junction. A smaller difference is the rounding of the flows. */
static inline double demand_of(double inflow, double outflow)
{
    return inflow - outflow > later(STAGNANT_FLOW, 1e-6 * inflow) ? inflow - outflow : 0;
}

#endif
