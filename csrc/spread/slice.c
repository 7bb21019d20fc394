/* One slice of time: each node that is not clean mixes what reaches it, and passes that on. */
#include "spread/columns.h"

#define FLOWS_IN_CACHE_LINE 16

/* A column's end 1 is at its link's second node. */
HOT passage passage_at(const sweep *run, const model_port *port, double flow)
{
    return (passage){port->inward > 0, flow, run->reacts ? net_rate(run, pipe_rate(run->period, port)) : 0};
}

/* The links at a node. Those that may bring slugs, and those that take water away, are in the run's lists. */
typedef struct {
    double inflow, outflow;
    int32_t in_count, out_count;
} node_flows;

HOT node_flows find_flows(sweep *run, int32_t node)
{
    const btx_model *model = run->model;
    const float *flows = run->period->flow;
    node_flows found = {0};
    /* Flow directions are hard to predict, so this loop has no branch on them. */
    for (int32_t p = model->nodes[node].first_port, end = model->nodes[node + 1].first_port; p < end; p++) {
        const model_port *port = &model->ports[p];
        float flow = flows[port->link] * port->inward, size = fabsf(flow);
        run->inlets[found.in_count] = (port_flow){p, size};
        run->outlets[found.out_count] = (port_flow){p, size};
        found.in_count += (flow > 0) & (run->pipes[port->link].outer[0] != NO_SLUG);
        PREFETCH(&run->slugs.items[run->pipes[port->link].outer[port->inward > 0]]);
        found.out_count += flow < 0;
        found.inflow += size + flow;
        found.outflow += size - flow;
    }
    found.inflow /= 2;
    found.outflow /= 2;
    return found;
}

/* Sets run->water to the mixture of the node's inflows. */
HOT void gather(sweep *run, int32_t node, node_flows flows)
{
    double per_flow = 1 / flows.inflow;
    for (int32_t i = 0; i < flows.in_count; i++) {
        const model_port *port = &run->model->ports[run->inlets[i].port];
        double flow = run->inlets[i].flow;
        draw_off(run, &run->pipes[port->link], passage_at(run, port, flow), flow * per_flow,
                 i ? &run->part : &run->water);
        if (i) add_part(run);
    }
    if (!flows.in_count) set_level(run, &run->water, 0);
    if (UNLIKELY(run->nodes[node].overdue > 0)) {
        set_level(run, &run->part, run->nodes[node].overdue * per_flow / run->span);
        add_part(run);
        run->nodes[node].overdue = 0;
    }
}

/* Water that comes round a loop to a node that has had its turn arrives in the next slice. */
RARE void hold_over(sweep *run, const model_port *port, passage in)
{
    double start = 0;
    draw_off(run, &run->pipes[port->link], (passage){!in.end, in.flow, in.rate}, in.flow, &run->part);
    for (size_t i = 0; i < run->part.count; start = run->part.items[i++].end)
        run->nodes[port->far_node].overdue += run->part.items[i].value * (run->part.items[i].end - start);
    make_due(run, port->far_node);
}

HOT void send_on(sweep *run, node_flows flows)
{
    for (int32_t i = 0; i < flows.out_count; i++) {
        int32_t p = run->outlets[i].port;
        const model_port *port = &run->model->ports[p];
        double flow = run->outlets[i].flow;
        column *pipe = &run->pipes[port->link];
        if (!pipe->port) {
            *pipe = (column){.mouth = {0, port->volume}, .port = p + 1};
            run->used_links.items[run->used_links.count++] = port->link;
        }
        passage in = passage_at(run, port, flow);
        pour_in(run, pipe, in);
        if (flow * run->span <= port->volume) continue;
        if (LIKELY(run->nodes[port->far_node].seen == run->ordering))
            run->nodes[port->far_node].is_due = true;
        else
            hold_over(run, port, in);
    }
}

RARE void stand_still(sweep *run, int32_t node)
{
    node_water *state = &run->nodes[node];
    double rate = run->reacts ? net_rate(run, mean_pipe_rate(run->model, run->period, node)) : 0;
    double half = growth_factor(rate * run->span / 2);
    set_level(run, &run->water, state->held * half);
    state->held = simplify(run) ? state->held * half * half : 0;
    if (state->held > 0 || state->overdue > 0) make_due(run, node);
}

RARE void pass_storage(sweep *run, int32_t node, node_flows flows)
{
    int32_t tank = run->model->nodes[node].tank;
    set_level(run, &run->water, 0);
    if (flows.inflow > 0) gather(run, node, flows);
    if (run->model->nodes[node].kind == BTX_TANK) {
        if (btxi_pass_tank(run, tank)) make_due(run, node);
        btxi_record_profile(run, node, 0);
        btxi_inject(run, node, flows.outflow, 1);
    } else {
        set_level(run, &run->water, 0);
        btxi_inject(run, node, flows.outflow, 1);
        btxi_record_profile(run, node, 0);
    }
    if (simplify(run)) send_on(run, flows);
}

HOT void pass_node(sweep *run, int32_t node)
{
    const model_node *at = &run->model->nodes[node];
    node_water *state = &run->nodes[node];
    node_flows flows = find_flows(run, node);
    double supply = at->has_supply ? btxi_supply(run->period, node) : 0;
    flows.inflow += supply;
    if (UNLIKELY(at->kind != BTX_JUNCTION)) {
        pass_storage(run, node, flows);
        return;
    }
    if (LIKELY(flows.inflow > 0)) {
        gather(run, node, flows);
        if (UNLIKELY(state->is_injected)) btxi_inject(run, node, flows.inflow, supply / flows.inflow);
        bool is_clean = !simplify(run);
        state->held = run->water.items[run->water.count - 1].value;
        if (is_clean) return;
        if (state->held > 0) make_due(run, node);
    } else {
        stand_still(run, node);
    }
    btxi_record_profile(run, node, supply > 0 ? 0 : demand_of(flows.inflow, flows.outflow));
    send_on(run, flows);
}

/* A wide plume reads most of a period's flows, in no order. */
static void fetch_flows(const sweep *run)
{
    if (run->used_links.count < run->model->link_count / FLOWS_IN_CACHE_LINE) return;
    for (int32_t link = 0; link < run->model->link_count; link += FLOWS_IN_CACHE_LINE)
        PREFETCH(&run->period->flow[link]);
}

static void find_arrivals(sweep *run)
{
    for (int32_t i = 0; i < run->used_links.count; i++) {
        int32_t link = run->used_links.items[i];
        float flow = run->period->flow[link];
        if (flow != 0 && reaches_mouth(run, &run->pipes[link], (passage){flow > 0, fabsf(flow), 0}))
            make_due(run, flow > 0 ? run->model->links[link].to : run->model->links[link].from);
    }
}

static void move_pipes(sweep *run)
{
    int32_t kept = 0;
    for (int32_t i = 0; i < run->used_links.count; i++) {
        int32_t link = run->used_links.items[i];
        column *pipe = &run->pipes[link];
        double moved = run->period->flow[link] * run->span;
        pipe->mouth[0] += moved;
        pipe->mouth[1] -= moved;
        if (run->reacts) pipe->clock += passage_at(run, &run->model->ports[pipe->port - 1], 0).rate * run->span;
        if (pipe->outer[0] == NO_SLUG)
            pipe->port = 0;
        else
            run->used_links.items[kept++] = link;
    }
    run->used_links.count = kept;
}

void btxi_sweep_slice(sweep *run, double until)
{
    double whole = run->span = until - run->time;
    fetch_flows(run);
    find_arrivals(run);
    /* A loop has no first node, until the slice is too short for water to cross one of its pipes. */
    while (!btxi_order_nodes(run) && run->span > later(run->blur, 1))
        run->span /= 2;
    run->due.count = 0;
    for (int32_t i = run->order.count - 1; i >= 0 && !run->failure; i--) {
        int32_t node = run->order.items[i];
        node_water *state = &run->nodes[node];
        state->seen = 0;
        if (!state->is_due) continue;
        state->is_due = false;
        pass_node(run, node);
    }
    move_pipes(run);
    run->time = run->span == whole ? until : run->time + run->span;
}
