/* What happens to water at a node. Inline, because this is the engine's inner loop. */
#ifndef BTX_NODES_H
#define BTX_NODES_H

#include "track/links.h"

/* Lists the links that feed a node in tracker->inflows, and gives their number. */
HOT int32_t find_inflows(btx_tracker *tracker, int32_t node, const float *flows, double *total)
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

HOT void split(btx_tracker *tracker, int32_t node, parcel water, int32_t inflow_count, double total)
{
    double per_flow = 1 / total;
    for (int32_t i = 0; i < inflow_count; i++)
        enter_link(tracker, node, tracker->inflows[i], part_of(water, tracker->inflows[i].flow * per_flow), NO_PARTICLE,
                   false);
}

/* Takes water that is leaving a junction up the links that feed it.
 * A mass input counts only where the flow is above `least_mass_flow`. */
HOT void leave_junction(btx_tracker *tracker, int32_t node, parcel water, double least_mass_flow)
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

/* leave_junction for a particle at the usual junction: links alone feed it, and `feeds` says which. */
HOT void pass_junction(btx_tracker *tracker, int32_t index, unsigned feeds, int input)
{
    particle *arrived = &tracker->queue.pool.items[index];
    parcel water = {arrived->time, arrived->share, arrived->weight, arrived->period};
    if (tracker->reacts) water.weight *= growth_factor(arrived->exponent);
    arrived->via = NO_PORT;

    const model_port *ports = tracker->model->ports;
    const float *flows = tracker->periods[water.period].flow;
    int32_t node = arrived->node, first = tracker->model->nodes[node].first_port;
    inflow entry = {first + lowest_bit(feeds), 0};
    double total = entry.flow = fabsf(flows[ports[entry.port].link]), weight = water.weight;
    if (feeds &= feeds - 1) {
        for (unsigned rest = feeds; rest; rest &= rest - 1)
            total += fabsf(flows[ports[first + lowest_bit(rest)].link]);
        double per_flow = 1 / total;
        for (; feeds; feeds &= feeds - 1) {
            inflow other = {first + lowest_bit(feeds), 0};
            other.flow = fabsf(flows[ports[other.port].link]);
            enter_link(tracker, node, other, part_of(water, other.flow * per_flow), NO_PARTICLE, true);
        }
        water = part_of(water, entry.flow * per_flow);
    }
    if (input > BTX_CONCEN) record_impact(tracker, node, input == BTX_MASS ? weight * dilution(total) : weight);
    enter_link(tracker, node, entry, water, index, true);
}

#endif
