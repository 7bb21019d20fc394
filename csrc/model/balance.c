#include "model/balance.h"

#include <math.h>

#define NOTICED_EXCESS 2e-3f /* cfs, about 1 gpm: the solver's rounding stays below it. */
#define NOTICED_FRACTION 0.02

static bool beside_closed_link(const btx_model *model, const float *flows, int32_t node)
{
    for (int32_t p = model->nodes[node].first_port; p < model->nodes[node + 1].first_port; p++)
        if (flows[model->ports[p].link] == 0) return true;
    return false;
}

/* EPANET gives a closed link a very high resistance and reports its flow as 0. So where a demand is cut off from
 * every source, the water that the solver draws through such a link is missing from the sum at its ends. */
int32_t btxi_check_balance(btx_model *model, double time, const float *demands, const float *flows, float *excess)
{
    for (int32_t node = 0; node < model->node_count; node++)
        excess[node] = -demands[node];
    for (int32_t k = 0; k < model->link_count; k++) {
        excess[model->links[k].from] -= flows[k];
        excess[model->links[k].to] += flows[k];
    }
    int32_t impossible = -1;
    bool disconnected = false;
    for (int32_t node = 0; node < model->node_count; node++) {
        if (fabsf(excess[node]) < NOTICED_EXCESS || model->nodes[node].kind != BTX_JUNCTION) continue;
        double passing = btxi_link_flow_sum(model, flows, node, 1) + btxi_link_flow_sum(model, flows, node, -1);
        if (fabsf(excess[node]) < NOTICED_FRACTION * passing) continue;
        if (beside_closed_link(model, flows, node)) {
            disconnected = true;
            if (model->disconnected_at < 0) {
                model->disconnected_at = time;
                model->disconnected_node = node;
            }
        } else if (!model->nodes[node].irregular) {
            impossible = node;
        }
    }
    /* The huge heads of a disconnected solution leave rounding errors of any size. */
    return disconnected ? -1 : impossible;
}
