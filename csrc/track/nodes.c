/* The rarer things that happen to water at a node. */
#include "track/nodes.h"

void btxi_send(btx_tracker *tracker, particle_stage stage, int32_t node, parcel water)
{
    int32_t index = new_particle(tracker);
    if (index == NO_PARTICLE) return;
    tracker->queue.pool.items[index] = (particle){
        .time = water.time,
        .share = water.share,
        .weight = water.weight,
        .period = water.period,
        .via = NO_PORT,
        .node = node,
        .stage = stage,
    };
    queue_insert(&tracker->queue, index, water.time);
}

void btxi_split_at_inlet(btx_tracker *tracker, int32_t node, parcel water)
{
    double total;
    int32_t inflow_count = find_inflows(tracker, node, tracker->periods[water.period].flow, &total);
    if (inflow_count)
        split(tracker, node, water, inflow_count, total);
    else
        tracker->totals.dropped += water.share;
}

bool btxi_wait_one_period(const btx_tracker *tracker, parcel *water, double rate)
{
    double start = later(tracker->periods[water->period].start, tracker->floor);
    if (tracker->reacts) water->weight *= growth_factor(rate * (water->time - start));
    water->time = start;
    if (start <= tracker->floor) return false;
    water->period--;
    return true;
}

static bool is_fed(const btx_model *model, const model_period *period, int32_t node)
{
    return btxi_link_flow_sum(model, period->flow, node, 1) > 0 || btxi_supply(period, node) > 0;
}

void btxi_stand_still(btx_tracker *tracker, int32_t node, parcel water)
{
    const btx_model *model = tracker->model;
    bool has_time;
    do {
        has_time = btxi_wait_one_period(tracker, &water, mean_pipe_rate(model, &tracker->periods[water.period], node));
    } while (has_time && !is_fed(model, &tracker->periods[water.period], node));
    btxi_send(tracker, has_time ? STAGE_AT_NODE : STAGE_OUT_OF_TIME, node, water);
}

void btxi_leave_storage(btx_tracker *tracker, int32_t node, parcel water, double least_mass_flow)
{
    int input = input_type(tracker, node);
    double impact = input == BTX_NO_INPUT ? 0 : water.weight;
    if (input == BTX_MASS) {
        double outflow = btxi_link_flow_sum(tracker->model, tracker->periods[water.period].flow, node, -1);
        impact *= outflow > least_mass_flow ? dilution(outflow) : 0;
    }
    record_impact(tracker, node, impact);
    if (input == BTX_SETPOINT || tracker->model->nodes[node].kind == BTX_RESERVOIR)
        btxi_record_origin(tracker, BTX_FROM_SOURCE, node, water, impact);
    else
        btxi_enter_tank(tracker, node, water);
}
