/* Writing down what each node gets, and what leaves the network there. */
#include "spread/sweep.h"
#include "support/call.h"

#include <float.h>
#include <string.h>

/* Adds a value to each cell of a row, times the part of the cell that lies between two places, which count in cells. */
HOT void add_to_cells(float *row, int count, double from, double until, double value)
{
    from = later(from, 0);
    until = earlier(until, count);
    if (from >= until) return;
    for (int cell = (int)from; cell < until; from = ++cell)
        row[cell] += (float)(value * (earlier(until, cell + 1) - from));
}

HOT void add_to_arrival(btx_arrival *arrival, double limit, double from, double until, double value, double demand)
{
    double exposure = value * (until - from);
    if (value > limit) {
        if (isnan(arrival->first)) arrival->first = from;
        arrival->last = until;
    }
    arrival->peak = later(arrival->peak, value);
    arrival->exposure += exposure;
    arrival->consumed += exposure * demand * LITRES_PER_CUBIC_FOOT;
}

void btxi_record_profile(sweep *run, int32_t node, double demand)
{
    const btx_plume *plume = run->plume;
    double from = run->time, until, origin = plume->first_cell * run->step, per_step = 1 / run->step;
    for (size_t i = 0; i < run->water.count; i++, from = until) {
        double value = run->water.items[i].value;
        until = run->time + run->water.items[i].end;
        if (value == 0) continue;
        if (!(value < FLT_MAX)) run->failure = BTX_BAD_ARGUMENT;
        if (plume->arrivals) add_to_arrival(&plume->arrivals[node], plume->limit, from, until, value, demand);
        /* Rounding must not put a trace of the water in the cell beside. */
        if (plume->cells)
            add_to_cells(plume->cells + (size_t)node * (size_t)plume->cell_count, plume->cell_count,
                         (from + TIME_SLACK / 16 - origin) * per_step, (until - TIME_SLACK / 16 - origin) * per_step,
                         value);
    }
}

int btx_model_consumption(const btx_model *model, double step, int first_cell, int cell_count, float *litres,
                          btx_call *call)
{
    if (!model || !litres) return btxi_null_argument(call, __func__);
    if (cell_count < 1) return btxi_fail(call, BTX_BAD_ARGUMENT, "there must be a cell or more, not %d", cell_count);
    double origin = first_cell * step, until = origin + cell_count * step;
    int code = btx_check_settings(model, &(btx_settings){.step = step}, call);
    if (!code)
        code = btxi_model_check_time(model, until - step < model->end ? earlier(until, model->end) : until, call);
    if (code) return code;
    memset(litres, 0, (size_t)model->node_count * (size_t)cell_count * sizeof *litres);
    for (size_t i = (size_t)btxi_period_at(model, origin); i < model->periods.count; i++) {
        const model_period *period = &model->periods.items[i];
        double end = i + 1 < model->periods.count ? period[1].start : model->end;
        if (period->start >= until) break;
        for (int32_t node = 0; node < model->node_count; node++) {
            if (model->nodes[node].kind != BTX_JUNCTION) continue;
            double demand = demand_of(btxi_link_flow_sum(model, period->flow, node, 1),
                                      btxi_link_flow_sum(model, period->flow, node, -1));
            add_to_cells(litres + (size_t)node * (size_t)cell_count, cell_count, (period->start - origin) / step,
                         (end - origin) / step, demand * step * LITRES_PER_CUBIC_FOOT);
        }
    }
    return BTX_OK;
}
