/* What happens to water at a node. Inline, because this is the engine's inner loop. */
#ifndef BTX_NODES_H
#define BTX_NODES_H

#include "track/links.h"

/* Lists the links that feed a node in tracker->inflows, and gives their number. */
static inline int32_t find_inflows(btx_tracker *tracker, int32_t node, const float *flows, double *total)
{
    const btx_model *model = tracker->model;
    int32_t count = 0;
    double sum = 0;
    /* Flow directions are hard to predict, so this loop has no branch on them. */
    for (int32_t port = model->nodes[node].first_port; port < model->nodes[node + 1].first_port; port++) {
        float flow = flows[model->ports[port].link] * model->ports[port].inward;
        tracker->inflows[count] = (inflow){port, flow};
        count += flow > 0;
        sum += flow + fabsf(flow);
    }
    *total = sum / 2;
    return count;
}

static inline void split(btx_tracker *tracker, int32_t node, parcel water, int32_t inflow_count, double total)
{
    double per_flow = 1 / total;
    for (int32_t i = 0; i < inflow_count; i++)
        enter_link(tracker, node, tracker->inflows[i], part_of(water, tracker->inflows[i].flow * per_flow));
}

/* Takes water that is leaving a junction up the links that feed it.
 * A mass input counts only where the flow is above `least_mass_flow`. */
static inline void leave_junction(btx_tracker *tracker, int32_t node, parcel water, double least_mass_flow)
{
    const model_period *period = &tracker->periods[water.period];
    double total, supply = tracker->model->nodes[node].has_supply ? btxi_supply(period, node) : 0;
    int32_t inflow_count = find_inflows(tracker, node, period->flow, &total);
    total += supply;
    if (total == 0) {
        btxi_stand_still(tracker, node, water);
        return;
    }

    int input = input_type(tracker, node);
    double scale = 0;
    if (input != BTX_NO_INPUT) {
        scale = input != BTX_MASS ? 1 : total > least_mass_flow ? dilution(total) : 0;
        record_impact(tracker, node, water.weight * (input == BTX_CONCEN ? supply / total : scale));
        if (input == BTX_SETPOINT) {
            btxi_record_origin(tracker, BTX_FROM_SOURCE, node, water, water.weight);
            return;
        }
    }
    if (supply > 0) {
        parcel supplied = part_of(water, supply / total);
        btxi_record_origin(tracker, BTX_FROM_SOURCE, node, supplied, supplied.weight * scale);
    }
    split(tracker, node, water, inflow_count, total);
}

#endif
