/* What water does, whichever way in time it is followed. */
#ifndef BTX_PHYSICS_H
#define BTX_PHYSICS_H

#include "model/model.h"
#include "track/cells.h"

#define FINEST_THRESHOLD 1e-10
#define LEAST_VOLUME 1e-9 /* Keeps the renewal rate of an empty tank finite. */

/* exp, quicker for the small arguments that most crossings have. */
static inline double growth_factor(double x)
{
    if (fabs(x) > 0.0625) return exp(x);
    double square = x * x;
    return (1 + x) + square * ((1 / 2. + x * (1 / 6.)) + square * (1 / 24. + x * (1 / 120.)));
}

static inline double later(double a, double b)
{
    return a > b ? a : b;
}

static inline double earlier(double a, double b)
{
    return a < b ? a : b;
}

/* The concentration that a unit of mass per minute gives to a flow. */
static inline double dilution(double flow)
{
    return flow > 0 ? 1 / (flow * LITRES_PER_MINUTE_PER_CFS) : 0;
}

/* Bulk and wall together. */
static inline double pipe_rate(const model_period *period, const model_port *port)
{
    return period->rate ? period->rate[port->link] : port->bulk_rate;
}

/* The rate at which water reacts at a junction that nothing feeds. */
static inline double mean_pipe_rate(const btx_model *model, const model_period *period, int32_t node)
{
    double sum = 0;
    int pipes = 0;
    for (int32_t p = model->nodes[node].first_port; p < model->nodes[node + 1].first_port; p++) {
        const model_port *port = &model->ports[p];
        sum += pipe_rate(period, port);
        pipes += port->volume > 0;
    }
    return pipes ? sum / pipes : 0;
}

static inline double zone_volume(const model_tank *tank, double volume, int zone)
{
    return later(zone == 0 ? earlier(volume, tank->mixing_volume) : volume - tank->mixing_volume, LEAST_VOLUME);
}

/* The integral of flow over volume, for a volume that changes linearly between two values. */
static inline double renewals(double flow, double span, double volume, double other_volume)
{
    double contrast = (volume - other_volume) / (volume + other_volume);
    double at_mean_volume = 2 * flow * span / (volume + other_volume);
    if (fabs(contrast) < 0.03) return at_mean_volume * (1 + contrast * contrast / 3);
    return flow * span * log(volume / other_volume) / (volume - other_volume);
}

/* The latest time after `until` and before `now` at which the volume meets a bound or fills the first zone. */
static inline double last_kink(const model_tank *tank, const model_period *period, const tank_state *state, double now,
                               double until)
{
    if (state->growth == 0) return until;
    const double volumes[] = {0, tank->mixing_volume, tank->max_volume};
    double per_volume = 1 / state->growth;
    for (int i = 0; i < 3; i++) {
        double time = period->start + (volumes[i] - state->volume) * per_volume;
        if (time > until && time < now - TIME_SLACK) until = time;
    }
    return until;
}

/* The second zone takes the net inflow from the first, and gives the net outflow to it. */
static inline double zone_spill(const model_tank *tank, const tank_state *state, double volume)
{
    return volume > tank->mixing_volume ? state->inflow - state->outflow : 0;
}

/* The part of the second zone that a spill replaces, while the tank goes between two volumes. */
static inline double spilled_part(const model_tank *tank, double spill, double span, double volume, double other_volume)
{
    return -expm1(-renewals(spill, span, zone_volume(tank, volume, 1), zone_volume(tank, other_volume, 1)));
}

#endif
