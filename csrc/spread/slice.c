/* One slice of time: each node that is not clean mixes what reaches it, and passes that on. */
#include "spread/columns.h"

/* A column's end 1 is at its link's second node. */
HOT passage passage_at(const sweep *run, const model_port *port, double flow)
{
    return (passage){port->inward > 0, flow, run->reacts ? net_rate(run, pipe_rate(run->period, port)) : 0};
}

HOT double flow_toward(const sweep *run, const model_port *port)
{
    return run->period->flow[port->link] * port->inward;
}

/* Sets run->water to the mixture of the node's inflows. */
HOT void gather(sweep *run, int32_t node, double inflow)
{
    const btx_model *model = run->model;
    double per_flow = 1 / inflow;
    bool is_first = true;
    for (int32_t p = model->nodes[node].first_port; p < model->nodes[node + 1].first_port; p++) {
        const model_port *port = &model->ports[p];
        double flow = flow_toward(run, port);
        if (flow <= 0 || run->pipes[port->link].outer[0] == NO_SLUG) continue;
        draw_off(run, &run->pipes[port->link], passage_at(run, port, flow), flow * per_flow,
                 is_first ? &run->water : &run->part);
        if (!is_first) add_part(run);
        is_first = false;
    }
    if (is_first) set_level(run, &run->water, 0);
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

HOT void send_on(sweep *run, int32_t node)
{
    const btx_model *model = run->model;
    for (int32_t p = model->nodes[node].first_port; p < model->nodes[node + 1].first_port; p++) {
        const model_port *port = &model->ports[p];
        double flow = -flow_toward(run, port);
        if (flow <= 0) continue;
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

RARE void pass_storage(sweep *run, int32_t node, double inflow, double outflow)
{
    int32_t tank = run->model->nodes[node].tank;
    set_level(run, &run->water, 0);
    if (inflow > 0) gather(run, node, inflow);
    if (run->model->nodes[node].kind == BTX_TANK) {
        if (btxi_pass_tank(run, tank)) make_due(run, node);
        btxi_record_profile(run, node, 0);
        btxi_inject(run, node, outflow, 1);
    } else {
        set_level(run, &run->water, 0);
        btxi_inject(run, node, outflow, 1);
        btxi_record_profile(run, node, 0);
    }
    if (simplify(run)) send_on(run, node);
}

HOT void pass_node(sweep *run, int32_t node)
{
    const model_node *at = &run->model->nodes[node];
    node_water *state = &run->nodes[node];
    double net = 0, both = 0;
    for (int32_t p = at->first_port; p < at[1].first_port; p++) {
        double flow = flow_toward(run, &run->model->ports[p]);
        net += flow;
        both += fabs(flow);
    }
    double supply = at->has_supply ? btxi_supply(run->period, node) : 0;
    double inflow = (both + net) / 2 + supply, outflow = (both - net) / 2;
    if (UNLIKELY(at->kind != BTX_JUNCTION)) {
        pass_storage(run, node, inflow, outflow);
        return;
    }
    if (LIKELY(inflow > 0)) {
        gather(run, node, inflow);
        if (UNLIKELY(state->is_injected)) btxi_inject(run, node, inflow, supply / inflow);
        bool is_clean = !simplify(run);
        state->held = run->water.items[run->water.count - 1].value;
        if (is_clean) return;
        if (state->held > 0) make_due(run, node);
    } else {
        stand_still(run, node);
    }
    btxi_record_profile(run, node, supply > 0 ? 0 : demand_of(inflow, outflow));
    send_on(run, node);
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
