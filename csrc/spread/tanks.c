/* Tanks, forward in time. Each step is the transpose of one in track/mixed_tanks.c or track/plug_tanks.c. */
#include "spread/columns.h"

#define LONGEST_MIX 900.0
#define THINNEST_LAYER 1e-6 /* Cubic feet. */

static double volume_at(const sweep *run, int32_t index, double time)
{
    return tank_volume(&run->model->tanks[index], &run->period->tanks[index], run->time + time - run->period->start);
}

/* Mixes an inflow in between two times with no kink between. Gives the mean concentration at the outlet. */
static double mix(sweep *run, int32_t index, double entering, double from, double until)
{
    const model_tank *tank = &run->model->tanks[index];
    const tank_state *state = &run->period->tanks[index];
    double *zone = run->tanks[index].zone, span = until - from;
    double early = volume_at(run, index, from), late = volume_at(run, index, until), middle = (early + late) / 2;
    double spill = zone_spill(tank, state, middle), drawn = later(-spill, 0), feed = state->inflow + drawn;
    double reacted = growth_factor(net_rate(run, tank->rate) * span / 2);
    zone[0] *= reacted;
    zone[1] *= reacted;

    double mean = zone[0];
    if (spill > 0) zone[1] += (zone[0] - zone[1]) * spilled_part(tank, spill, span / 2, early, middle);
    if (feed > 0) {
        double fed = (state->inflow * entering + drawn * zone[1]) / feed;
        double turns = renewals(feed, span, zone_volume(tank, late, 0), zone_volume(tank, early, 0));
        double renewed = -expm1(-turns);
        mean += (fed - zone[0]) * (turns > 1e-6 ? 1 - renewed / turns : turns / 2);
        zone[0] += (fed - zone[0]) * renewed;
    }
    if (spill > 0) zone[1] += (zone[0] - zone[1]) * spilled_part(tank, spill, span / 2, middle, late);
    if (middle <= tank->mixing_volume) zone[1] = zone[0];

    zone[0] *= reacted;
    zone[1] *= reacted;
    return mean;
}

/* A step is short where the water is renewed quickly, as in a nearly empty tank. */
static double end_of_mix(const sweep *run, int32_t index, double from, double until)
{
    const model_tank *tank = &run->model->tanks[index];
    const tank_state *state = &run->period->tanks[index];
    double volume = volume_at(run, index, from);
    double feed = state->inflow + later(-zone_spill(tank, state, volume), 0);
    if (feed > 0) {
        double length = earlier(run->tank_share * zone_volume(tank, volume, 0) / feed, LONGEST_MIX);
        length = later(earlier(length, run->step / 2), later(run->blur, 1));
        if (from + length < until - TIME_SLACK) until = from + length;
    }
    for (double start = run->time + from + TIME_SLACK, kink;
         (kink = last_kink(tank, run->period, state, run->time + until, start)) > start;)
        until = kink - run->time;
    return until;
}

static bool pass_mixed(sweep *run, int32_t index)
{
    double time = 0, *zone = run->tanks[index].zone;
    run->spare.count = 0;
    for (size_t i = 0; i < run->water.count; i++) {
        piece entering = run->water.items[i];
        while (time < entering.end) {
            double until = end_of_mix(run, index, time, entering.end);
            append_piece(run, &run->spare, until, mix(run, index, entering.value, time, until));
            time = until;
        }
    }
    swap_profiles(&run->water, &run->spare);
    /* A tank that is still filling may yet gather enough to count. */
    if (later(zone[0], zone[1]) < run->least && run->period->tanks[index].inflow == 0) zone[0] = zone[1] = 0;
    return zone[0] > 0 || zone[1] > 0;
}

/* The water that waits at an end where nothing flows. */
static double standing_value(const sweep *run, const column *layers, int end, double rate)
{
    const slug *water = &run->slugs.items[layers->outer[end]];
    if (layers->outer[end] == NO_SLUG || water->edge[end] < layers->mouth[end] - THINNEST_LAYER) return 0;
    return water->value * exp(layers->clock + rate * run->span / 2 - water->clock[end]);
}

static void pass_fifo(sweep *run, int32_t index, column *layers, double rate)
{
    double inflow = run->period->tanks[index].inflow, volume = volume_at(run, index, 0);
    /* What a full tank spills leaves by the outlet too. */
    double leaving = inflow - (volume_at(run, index, run->span) - volume) / run->span;
    layers->mouth[1] = volume - layers->mouth[0];
    if (inflow > 0) pour_in(run, layers, (passage){0, inflow, rate});
    if (leaving > STAGNANT_FLOW / 2)
        draw_off(run, layers, (passage){1, leaving, rate}, 1, &run->water);
    else
        set_level(run, &run->water, standing_value(run, layers, 1, rate));
    layers->mouth[0] += inflow * run->span;
}

/* A LIFO tank stores and releases its net flow alone; the rest of the outflow comes straight from the inflow. */
static void pass_lifo(sweep *run, int32_t index, column *layers, double rate)
{
    const tank_state *state = &run->period->tanks[index];
    double net = state->inflow - state->outflow;
    if (net > 0) {
        pour_in(run, layers, (passage){1, net, rate});
    } else if (net < 0) {
        for (size_t i = 0; i < run->water.count; i++)
            run->water.items[i].value *= state->inflow / state->outflow;
        draw_off(run, layers, (passage){1, -net, rate}, -net / state->outflow, &run->part);
        add_part(run);
    } else if (state->inflow == 0) {
        set_level(run, &run->water, standing_value(run, layers, 1, rate));
    }
    layers->mouth[1] += net * run->span;
}

bool btxi_pass_tank(sweep *run, int32_t index)
{
    const model_tank *tank = &run->model->tanks[index];
    if (tank->mixing != TANK_FIFO && tank->mixing != TANK_LIFO) return pass_mixed(run, index);
    column *layers = &run->tanks[index].layers;
    double rate = net_rate(run, tank->rate);
    simplify(run);
    (tank->mixing == TANK_FIFO ? pass_fifo : pass_lifo)(run, index, layers, rate);
    layers->clock += rate * run->span;
    return layers->outer[0] != NO_SLUG;
}
