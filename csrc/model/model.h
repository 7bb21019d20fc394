/* The plain tables that tracking reads. Units are feet and seconds, as in EPANET's hydraulics file. */
#ifndef BTX_MODEL_H
#define BTX_MODEL_H

#include "epanetbtx_core.h"
#include "model/ids.h"
#include "support/array.h"

#include <stdint.h>

/* EPANET's limit of 0.005 gpm. Smaller flows are the solver's noise, and are stored as zero. */
#define STAGNANT_FLOW (0.005f / 448.831f)
#define LITRES_PER_MINUTE_PER_CFS (28.317 * 60.0)
#define FEED_BITS 8 /* A junction with more links than this has no feeds. */
#define QUARTER_PI 0.7853981633974483

typedef enum {
    TANK_MIXED,
    TANK_TWO_COMPARTMENT,
    TANK_FIFO,
    TANK_LIFO
} tank_mixing;

typedef struct {
    int32_t first_port; /* The node's ports run up to the next node's first. */
    int32_t tank;       /* Into the tanks, or -1. */
    uint8_t kind;       /* BTX_JUNCTION, BTX_RESERVOIR or BTX_TANK. */
    bool has_supply;    /* A junction with external inflow in some period. */
    bool irregular;     /* At a pump or valve, where the solver's flows need not add up. */
} model_node;

typedef struct {
    int32_t from, to;
    uint8_t from_bit, to_bit; /* Its place in the feeds of each node, or 0. */
    double diameter, length;  /* 0 for pumps and valves. */
    double bulk_rate, wall_coefficient;
} model_link;

/* A link as one of its two nodes sees it, with all that a crossing needs side by side. */
typedef struct {
    int32_t link, far_node;
    float inward; /* 1 if positive flow runs toward this node, else -1. */
    float bulk_rate;
    double volume;
} model_port;

typedef struct {
    double head, volume;
} tank_point;

typedef struct {
    int32_t node;
    tank_mixing mixing;
    tank_point *shape; /* Two or more points, with straight lines between them and beyond. */
    int32_t shape_count;
    double initial_volume, initial_head, max_volume;
    double mixing_volume; /* The most that the zone at the inlet holds: infinite, but for two compartments. */
    double rate;
} model_tank;

typedef struct {
    double inflow, outflow;
    double volume; /* At the period's start. */
    double growth; /* Of the volume, until the tank is empty or full. */
} tank_state;

typedef struct {
    int32_t node;
    float flow;
} model_supply;

/* One hydraulic solution, which holds after `start` up to and including the next period's.
 * Tracking moves through time with all its particles together, so a period's values lie together. */
typedef struct {
    double start;
    float *flow;            /* By link. */
    float *rate;            /* By link, bulk and wall together; NULL without wall reactions. */
    uint8_t *feeds;         /* By node, a bit for each port with inflow. 0 but at junctions that only links feed. */
    tank_state *tanks;      /* Also the start of the period's one allocation. */
    model_supply *supplies; /* In node order. */
    int32_t supply_count;
} model_period;

typedef enum {
    FLOWS_NONE,
    FLOWS_SOLVING,
    FLOWS_COMPLETE
} flows_state;

struct btx_model {
    int32_t node_count, link_count, tank_count;
    int32_t reservoir_count, pump_count, valve_count;
    int32_t most_ports; /* Of any one node. */
    model_node *nodes;  /* With one more, that ends the last node's ports. */
    model_link *links;
    model_port *ports;
    model_tank *tanks;
    id_table node_ids, link_ids;

    double flow_unit;   /* The model's flow units in one cfs. */
    double length_unit; /* The model's lengths in one foot. */
    double viscosity, diffusivity;
    bool has_reactions, has_wall_reactions;
    char nonlinearity[160]; /* Why the reactions are not linear, or empty. */

    ARRAY(model_period) periods;
    flows_state flows;
    bool forgot_periods;
    bool follows_levels; /* A log has set the tanks' levels, so their volumes are not the sums of their flows. */
    double duration, end;
    double halted_at, unbalanced_at, disconnected_at;
    int32_t disconnected_node;
};

/* A model with room for its nodes, links and tanks, or NULL. */
btx_model *btxi_model_allocate(int node_count, int link_count, int tank_count);

/* Builds the ports and the ID indexes, once the nodes and links are filled in. */
void btxi_model_connect(btx_model *model);

/* Refuses a number of periods that is past the limits. */
int btxi_model_check_size(const btx_model *model, double period_count, btx_call *call);

/* Adds the period from the model's end (or time zero) to `end`. Demands are by node, flows by link.
 * With `heads`, which are by node, the tanks start the period at those. */
int btxi_model_append(btx_model *model, double end, const float *demands, const float *flows, const float *heads,
                      btx_call *call);

/* Back to a model without flows. */
void btxi_model_clear_flows(btx_model *model);

/* BTX_OK if the flows cover the time. */
int btxi_model_check_time(const btx_model *model, double time, btx_call *call);

/* The period whose flows brought the water that arrives at a time: the last that starts before it. */
int32_t btxi_period_at(const btx_model *model, double time);

/* Fills in each link's first-order rate under the given flows. */
void btxi_pipe_rates(const btx_model *model, const float *flows, float *rates);

/* A junction's external inflow. */
double btxi_supply(const model_period *period, int32_t node);

/* All that enters a node through links, or with a direction of -1 all that leaves. */
double btxi_link_flow_sum(const btx_model *model, const float *flows, int32_t node, float direction);

static inline double tank_volume(const model_tank *tank, const tank_state *state, double elapsed)
{
    double volume = state->volume + state->growth * elapsed;
    return volume < 0 ? 0 : volume > tank->max_volume ? tank->max_volume : volume;
}

#endif
