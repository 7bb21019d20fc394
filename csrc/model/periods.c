/* A model's flows, period by period. */
#include "model/model.h"

#include "support/call.h"
#include "support/limits.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define STEADY_SPAN (366 * 86400.0)

int btxi_model_check_size(const btx_model *model, double period_count, btx_call *call)
{
    if (period_count <= MAX_PERIODS && period_count * model->link_count <= MAX_FLOW_VALUES) return BTX_OK;
    return btxi_fail(call, BTX_TOO_LARGE,
                     "%d links over %.0f hydraulic periods is past the limit of %.0f periods or %.0f flow values",
                     model->link_count, period_count, MAX_PERIODS, MAX_FLOW_VALUES);
}

double btxi_link_flow_sum(const btx_model *model, const float *flows, int32_t node, float direction)
{
    double sum = 0;
    for (int32_t p = model->nodes[node].first_port; p < model->nodes[node + 1].first_port; p++) {
        float flow = flows[model->ports[p].link] * model->ports[p].inward * direction;
        if (flow > 0) sum += flow;
    }
    return sum;
}

double btxi_supply(const model_period *period, int32_t node)
{
    int32_t low = 0, high = period->supply_count;
    while (low < high) {
        int32_t middle = low + (high - low) / 2;
        if (period->supplies[middle].node < node)
            low = middle + 1;
        else
            high = middle;
    }
    return low < period->supply_count && period->supplies[low].node == node ? period->supplies[low].flow : 0;
}

/* EPANET numbers the junctions before the tanks and reservoirs. */
static int32_t junction_count(const btx_model *model)
{
    return model->node_count - model->tank_count - model->reservoir_count;
}

static int32_t count_supplies(const btx_model *model, const float *demands)
{
    int32_t count = 0, junctions = junction_count(model);
    for (int32_t node = 0; node < junctions; node++)
        count += demands[node] <= -STAGNANT_FLOW;
    return count;
}

static void fill_supplies(btx_model *model, model_period *period, const float *demands)
{
    for (int32_t node = 0, filled = 0; filled < period->supply_count; node++) {
        if (!(demands[node] <= -STAGNANT_FLOW)) continue;
        period->supplies[filled++] = (model_supply){node, -demands[node]};
        model->nodes[node].has_supply = true;
    }
}

static void fill_flows(float *restrict stored, const float *restrict flows, int32_t count)
{
    for (int32_t k = 0; k < count; k++)
        stored[k] = fabsf(flows[k]) < STAGNANT_FLOW ? 0 : flows[k];
}

static void fill_feeds(const btx_model *model, const model_period *period)
{
    uint8_t *restrict feeds = memset(period->feeds, 0, (size_t)model->node_count);
    for (int32_t k = 0; k < model->link_count; k++) {
        const model_link *link = &model->links[k];
        feeds[link->to] |= link->to_bit & -(period->flow[k] > 0);
        feeds[link->from] |= link->from_bit & -(period->flow[k] < 0);
    }
    for (int32_t i = 0; i < period->supply_count; i++)
        feeds[period->supplies[i].node] = 0;
}

static double volume_at_head(const model_tank *tank, double head)
{
    const tank_point *low = tank->shape;
    while (low + 2 < tank->shape + tank->shape_count && low[1].head < head)
        low++;
    double rise = low[1].head - low->head, area = rise > 0 ? (low[1].volume - low->volume) / rise : 0;
    return fmin(fmax(low->volume + area * (head - low->head), 0), tank->max_volume);
}

/* Volumes add up net inflow, as in EPANET's quality run, so a volume curve needs no further care. */
static void fill_tanks(const btx_model *model, model_period *period, const model_period *previous, const float *heads)
{
    for (int32_t i = 0; i < model->tank_count; i++) {
        const model_tank *tank = &model->tanks[i];
        tank_state *state = &period->tanks[i];
        state->inflow = btxi_link_flow_sum(model, period->flow, tank->node, 1);
        state->outflow = btxi_link_flow_sum(model, period->flow, tank->node, -1);
        state->growth = state->inflow - state->outflow;
        if (heads)
            state->volume = volume_at_head(tank, heads[tank->node]);
        else if (previous)
            state->volume = tank_volume(tank, &previous->tanks[i], period->start - previous->start);
        else
            state->volume = tank->initial_volume;
    }
}

int btxi_model_append(btx_model *model, double end, const float *demands, const float *flows, const float *heads,
                      btx_call *call)
{
    int code = btxi_model_check_size(model, (double)model->periods.count + 1, call);
    if (code) return code;
    model_period period = {.start = model->end, .supply_count = count_supplies(model, demands)};
    size_t links = (size_t)model->link_count, tanks = (size_t)model->tank_count + 1;
    size_t floats = model->has_wall_reactions ? 2 * links : links;
    if (!ARRAY_RESERVE(model->periods, 1)) return btxi_no_memory(call);
    period.tanks = malloc(tanks * sizeof(tank_state) + floats * sizeof(float) +
                          (size_t)period.supply_count * sizeof(model_supply) + (size_t)model->node_count);
    if (!period.tanks) return btxi_no_memory(call);
    period.flow = (float *)(period.tanks + tanks);
    period.rate = model->has_wall_reactions ? period.flow + links : NULL;
    period.supplies = (model_supply *)(period.flow + floats);
    period.feeds = (uint8_t *)(period.supplies + period.supply_count);

    fill_flows(period.flow, flows, model->link_count);
    fill_supplies(model, &period, demands);
    fill_feeds(model, &period);
    fill_tanks(model, &period, model->periods.count ? &model->periods.items[model->periods.count - 1] : NULL, heads);
    if (period.rate) btxi_pipe_rates(model, period.flow, period.rate);
    model->periods.items[model->periods.count++] = period;
    model->end = end;
    return BTX_OK;
}

static void drop_first_periods(btx_model *model, size_t count)
{
    if (!count) return;
    for (size_t period = 0; period < count; period++)
        free(model->periods.items[period].tanks);
    model->periods.count -= count;
    memmove(model->periods.items, model->periods.items + count, model->periods.count * sizeof(model_period));
}

void btxi_model_clear_flows(btx_model *model)
{
    drop_first_periods(model, model->periods.count);
    for (int32_t node = 0; node < model->node_count; node++)
        model->nodes[node].has_supply = false;
    model->flows = FLOWS_NONE;
    model->forgot_periods = false;
    model->end = 0;
    model->halted_at = model->unbalanced_at = model->disconnected_at = -1;
}

void btx_model_forget(btx_model *model, double before)
{
    if (!model) return;
    size_t count = 0;
    while (count + 1 < model->periods.count && model->periods.items[count + 1].start <= before)
        count++;
    drop_first_periods(model, count);
    model->forgot_periods |= count > 0;
}

int btx_model_make_steady(btx_model *model, btx_call *call)
{
    if (!model) return btxi_null_argument(call, __func__);
    if (model->flows != FLOWS_COMPLETE) return btxi_fail(call, BTX_OUT_OF_ORDER, "the model has no flows yet");
    if (model->duration != 0) return btxi_fail(call, BTX_BAD_ARGUMENT, "only a model of duration 0 is steady");
    if (model->halted_at >= 0) return btxi_fail(call, BTX_HALTED, "the flows at hour 0 did not balance");
    model_period *period = &model->periods.items[0];
    period->start = -STEADY_SPAN;
    model->end = STEADY_SPAN;
    for (int32_t i = 0; i < model->tank_count; i++)
        period->tanks[i].growth = 0;
    return BTX_OK;
}

int btxi_model_check_time(const btx_model *model, double time, btx_call *call)
{
    if (!model->periods.count) return btxi_fail(call, BTX_OUT_OF_ORDER, "the model has no flows yet");
    double begin = model->periods.items[0].start;
    if (time >= begin && time <= model->end) return BTX_OK;
    if (model->halted_at >= 0 && time > model->end && time <= model->duration)
        return btxi_fail(call, BTX_HALTED, "EPANET stopped at hour %g of %g, as the flows did not balance",
                         model->halted_at / 3600, model->duration / 3600);
    double end = time > model->end && time <= model->duration ? model->end : fmax(model->end, model->duration);
    return btxi_fail(call, BTX_BAD_TIME, "hour %g is not within hours %g to %g", time / 3600, begin / 3600, end / 3600);
}

int32_t btxi_period_at(const btx_model *model, double time)
{
    int32_t low = 0, high = (int32_t)model->periods.count - 1;
    while (low < high) {
        int32_t middle = high - (high - low) / 2;
        if (model->periods.items[middle].start < time)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}
