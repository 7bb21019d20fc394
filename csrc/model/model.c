/* A model's network: its life cycle, and what callers may ask about it. */
#include "model/model.h"

#include "support/call.h"

#include <stdlib.h>

btx_model *btxi_model_allocate(int node_count, int link_count, int tank_count)
{
    btx_model *model = calloc(1, sizeof *model);
    if (!model) return NULL;
    model->node_count = node_count;
    model->link_count = link_count;
    model->nodes = calloc((size_t)node_count + 1, sizeof *model->nodes);
    model->links = calloc((size_t)link_count + 1, sizeof *model->links);
    model->ports = calloc(2 * (size_t)link_count + 1, sizeof *model->ports);
    model->tanks = calloc((size_t)tank_count + 1, sizeof *model->tanks);
    if (!model->nodes || !model->links || !model->ports || !model->tanks ||
        !btxi_ids_allocate(&model->node_ids, node_count) || !btxi_ids_allocate(&model->link_ids, link_count)) {
        btx_model_free(model);
        return NULL;
    }
    btxi_model_clear_flows(model);
    return model;
}

void btx_model_free(btx_model *model)
{
    if (!model) return;
    for (size_t period = 0; period < model->periods.count; period++)
        free(model->periods.items[period].tanks);
    free(model->periods.items);
    free(model->nodes);
    free(model->links);
    free(model->ports);
    for (int32_t i = 0; i < model->tank_count; i++)
        free(model->tanks[i].shape);
    free(model->tanks);
    btxi_ids_free(&model->node_ids);
    btxi_ids_free(&model->link_ids);
    free(model);
}

static void assign_feed_bits(btx_model *model, int32_t node)
{
    int32_t first = model->nodes[node].first_port, count = model->nodes[node + 1].first_port - first;
    if (model->nodes[node].kind != BTX_JUNCTION || count > FEED_BITS) return;
    for (int32_t i = 0; i < count; i++) {
        const model_port *port = &model->ports[first + i];
        model_link *link = &model->links[port->link];
        *(port->inward > 0 ? &link->to_bit : &link->from_bit) = (uint8_t)(1 << i);
    }
}

void btxi_model_connect(btx_model *model)
{
    model_node *nodes = model->nodes;
    for (int32_t k = 0; k < model->link_count; k++) {
        nodes[model->links[k].from].first_port++;
        nodes[model->links[k].to].first_port++;
    }
    for (int32_t node = 0; node < model->node_count; node++)
        if (nodes[node].first_port > model->most_ports) model->most_ports = nodes[node].first_port;
    /* Each first_port now becomes the end of its node's ports, and filling them backward moves it to their start. */
    for (int32_t node = 1; node <= model->node_count; node++)
        nodes[node].first_port += nodes[node - 1].first_port;
    for (int32_t k = model->link_count - 1; k >= 0; k--) {
        const model_link *link = &model->links[k];
        double volume = QUARTER_PI * link->diameter * link->diameter * link->length;
        float rate = (float)link->bulk_rate;
        model->ports[--nodes[link->from].first_port] = (model_port){k, link->to, -1, rate, volume};
        model->ports[--nodes[link->to].first_port] = (model_port){k, link->from, 1, rate, volume};
    }
    for (int32_t node = 0; node < model->node_count; node++)
        assign_feed_bits(model, node);
    btxi_ids_index(&model->node_ids);
    btxi_ids_index(&model->link_ids);
}

void btx_model_describe(const btx_model *model, btx_model_info *info)
{
    if (!model || !info) return;
    *info = (btx_model_info){
        .node_count = model->node_count,
        .link_count = model->link_count,
        .period_count = (int)model->periods.count,
        .duration = model->duration,
        .begin = model->periods.count ? model->periods.items[0].start : 0,
        .end = model->end,
        .halted_at = model->halted_at,
    };
}

int btx_model_warning(const btx_model *model, double before, btx_call *call)
{
    if (!model) return btxi_null_argument(call, __func__);
    /* A doubt at time zero touches every answer. */
    if (model->unbalanced_at == 0 || (model->unbalanced_at > 0 && model->unbalanced_at < before))
        return btxi_fail(call, BTX_UNBALANCED, "EPANET went on with unbalanced flows at hour %g",
                         model->unbalanced_at / 3600);
    if (model->disconnected_at == 0 || (model->disconnected_at > 0 && model->disconnected_at < before))
        return btxi_fail(call, BTX_DISCONNECTED, "at hour %g the flows run through a closed link at node %s",
                         model->disconnected_at / 3600, model->node_ids.text[model->disconnected_node]);
    return BTX_OK;
}

int btx_node_index(const btx_model *model, const char *id)
{
    return model && id ? btxi_ids_find(&model->node_ids, id) : -1;
}

int btx_link_index(const btx_model *model, const char *id)
{
    return model && id ? btxi_ids_find(&model->link_ids, id) : -1;
}

const char *btx_node_id(const btx_model *model, int node)
{
    return model && node >= 0 && node < model->node_count ? model->node_ids.text[node] : NULL;
}

const char *btx_link_id(const btx_model *model, int link)
{
    return model && link >= 0 && link < model->link_count ? model->link_ids.text[link] : NULL;
}
