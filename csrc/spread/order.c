/* The order of the nodes in a slice. Only a link that water can cross within the slice puts one node before another. */
#include "spread/sweep.h"

#define PLACED (-1)

static void meet(sweep *run, int32_t node)
{
    run->nodes[node].seen = run->ordering;
    run->nodes[node].cursor = run->model->nodes[node].first_port;
}

/* A search in depth, which places a node after all that lie downstream of it. */
static bool place_from(sweep *run, int32_t root)
{
    const btx_model *model = run->model;
    const float *flows = run->period->flow;
    bool is_tree = true;
    int32_t depth = 0;
    meet(run, run->path[0] = root);
    while (depth >= 0) {
        int32_t node = run->path[depth], next = -1, p = run->nodes[node].cursor;
        for (int32_t end = model->nodes[node + 1].first_port; p < end && next < 0; p++) {
            const model_port *port = &model->ports[p];
            if (-flows[port->link] * port->inward * run->span <= port->volume) continue;
            const node_water *far = &run->nodes[port->far_node];
            if (far->seen != run->ordering)
                next = port->far_node;
            else
                is_tree &= far->cursor == PLACED;
        }
        if (next >= 0) {
            run->nodes[node].cursor = p;
            meet(run, run->path[++depth] = next);
        } else {
            run->nodes[node].cursor = PLACED;
            run->order.items[run->order.count++] = node;
            depth--;
        }
    }
    return is_tree;
}

bool btxi_order_nodes(sweep *run)
{
    bool has_no_loop = true;
    run->ordering++;
    run->order.count = 0;
    for (int32_t i = run->due.count - 1; i >= 0; i--)
        if (run->nodes[run->due.items[i]].seen != run->ordering) has_no_loop &= place_from(run, run->due.items[i]);
    return has_no_loop;
}
