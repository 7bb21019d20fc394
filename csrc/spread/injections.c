/* What the injections add, and when. */
#include "spread/profiles.h"

static bool is_on(const sweep *run, const btx_injection *injection)
{
    return injection->start <= run->time && run->time < injection->end;
}

double btxi_start_injections(sweep *run)
{
    double change = INFINITY;
    for (size_t i = 0; i < run->injection_count; i++) {
        const btx_injection *injection = &run->injections[i];
        if (is_on(run, injection)) {
            run->nodes[injection->node].is_injected = true;
            make_due(run, injection->node);
        }
        if (injection->end > run->time)
            change = earlier(change, injection->start > run->time ? injection->start : injection->end);
    }
    return change;
}

void btxi_inject(sweep *run, int32_t node, double flow, double supplied)
{
    double added = 0, fixed = -1, start = 0;
    for (size_t i = 0; i < run->injection_count; i++) {
        const btx_injection *injection = &run->injections[i];
        int type = injection->type;
        if (injection->node != node || !is_on(run, injection)) continue;
        if (type == BTX_SETPOINT)
            fixed = later(fixed, injection->strength);
        else
            added += injection->strength * (type == BTX_MASS ? dilution(flow) : type == BTX_CONCEN ? supplied : 1);
    }
    for (size_t i = 0; i < run->water.count; start = run->water.items[i++].end) {
        piece *water = &run->water.items[i];
        double value = (fixed >= 0 ? fixed : water->value) + added;
        run->plume->injected += (value - water->value) * (water->end - start) * flow * LITRES_PER_CUBIC_FOOT;
        water->value = value;
    }
}

static double most_flow(const sweep *run, const btx_injection *injection)
{
    const btx_model *model = run->model;
    float direction = model->nodes[injection->node].kind == BTX_JUNCTION ? 1 : -1;
    double most = 0;
    for (size_t i = (size_t)btxi_period_at(model, injection->start); i < model->periods.count; i++) {
        const model_period *period = &model->periods.items[i];
        if (period->start >= earlier(injection->end, run->plume->until)) break;
        double supply = btxi_supply(period, injection->node);
        most = later(most, btxi_link_flow_sum(model, period->flow, injection->node, direction) + supply);
    }
    return most;
}

double btxi_weakest_injection(const sweep *run)
{
    double weakest = INFINITY;
    for (size_t i = 0; i < run->injection_count; i++) {
        const btx_injection *injection = &run->injections[i];
        double value = injection->strength * (injection->type == BTX_MASS ? dilution(most_flow(run, injection)) : 1);
        if (value > 0) weakest = earlier(weakest, value);
    }
    return weakest;
}
