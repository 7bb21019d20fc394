#include "model/balance.h"

#include <math.h>

#define NOTICED_EXCESS 2e-3f /* cfs, about 1 gpm: the solver's rounding stays below it. */
#define NOTICED_FRACTION 0.02
#define HUGE_HEAD 3e4f /* ft. Drawing a noticed flow through a closed link takes more. */

/* EPANET's codes. */
enum {
    PUMP_CANNOT_LIFT = 0,
    CLOSED_FOR_NOW = 1,
    CLOSED = 2
};

static bool is_closed(const hydraulic_solution *solution, const model_port *port)
{
    if (solution->flows[port->link] != 0) return false;
    float status = solution->statuses ? solution->statuses[port->link] : CLOSED;
    return status == CLOSED || status == CLOSED_FOR_NOW || (status == PUMP_CANNOT_LIFT && port->volume == 0);
}

static bool beside_closed_link(const btx_model *model, const hydraulic_solution *solution, int32_t node)
{
    for (int32_t p = model->nodes[node].first_port; p < model->nodes[node + 1].first_port; p++)
        if (is_closed(solution, &model->ports[p])) return true;
    return false;
}

static bool has_huge_heads(const btx_model *model, const float *heads)
{
    for (int32_t node = 0; heads && node < model->node_count; node++)
        if (fabsf(heads[node]) > HUGE_HEAD) return true;
    return false;
}

/* EPANET gives a closed link a very high resistance and reports its flow as 0. So where a demand is cut off from
 * every source, the water that the solver draws through such a link is missing from the sum at its ends.
 * The demand of a tank or reservoir is the sum of these same flows, so there nothing else excuses a difference. */
int32_t btxi_check_balance(btx_model *model, double time, const hydraulic_solution *solution)
{
    const float *flows = solution->flows;
    float *excess = solution->scratch;
    for (int32_t node = 0; node < model->node_count; node++)
        excess[node] = -solution->demands[node];
    for (int32_t k = 0; k < model->link_count; k++) {
        excess[model->links[k].from] -= flows[k];
        excess[model->links[k].to] += flows[k];
    }
    int32_t impossible = -1;
    bool disconnected = false;
    for (int32_t node = 0; node < model->node_count; node++) {
        if (fabsf(excess[node]) < NOTICED_EXCESS) continue;
        double passing = btxi_link_flow_sum(model, flows, node, 1) + btxi_link_flow_sum(model, flows, node, -1);
        if (fabsf(excess[node]) < NOTICED_FRACTION * passing) continue;
        bool is_junction = model->nodes[node].kind == BTX_JUNCTION;
        if (!beside_closed_link(model, solution, node)) {
            if (!is_junction) return node;
            if (!model->nodes[node].irregular) impossible = node;
        } else if (is_junction) {
            disconnected = true;
            if (model->disconnected_at < 0) {
                model->disconnected_at = time;
                model->disconnected_node = node;
            }
        }
    }
    /* The huge heads of a disconnected solution leave rounding errors of any size. */
    return disconnected && has_huge_heads(model, solution->heads) ? -1 : impossible;
}
