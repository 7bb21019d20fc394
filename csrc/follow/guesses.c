/* Tells from the levels that a pump has switched, where the log does not say. */
#include "follow/parts.h"

void follow_note_duties(follower *day)
{
    for (follow_link *pump = day->links; pump < day->links + day->link_count; pump++) {
        double flow = pump->may_be_guessed ? link_value(day, pump->link, EN_FLOW) : 0;
        if (flow > 0) pump->duty = flow;
    }
}

/* What each second of the switched pump adds to the zone at its inlet (side 0) or outlet. */
static double effect_of(const follow_link *pump, int side)
{
    return pump->duty * (side ? 1 : -1) * (pump->saved_state ? -1 : 1);
}

static follow_zone *zone_at(follower *day, const follow_link *pump, int side)
{
    int zone = side ? pump->outlet_zone : pump->inlet_zone;
    return zone >= 0 && day->zones[zone].is_observed ? &day->zones[zone] : NULL;
}

/* How much of the squared surprise, in variances, a switch so many seconds before the next row would explain. */
static double best_switch(follower *day, const follow_link *pump, double *seconds)
{
    double weight = 0, pull = 0;
    for (int side = 0; side < 2; side++) {
        const follow_zone *zone = zone_at(day, pump, side);
        if (!zone) continue;
        double variance = zone->surprise_variance - square(zone->unlogged_flow * interval(day));
        weight += square(effect_of(pump, side)) / variance;
        pull += effect_of(pump, side) * zone->surprise / variance;
    }
    *seconds = weight > 0 ? floor(within(pull / weight, 0, interval(day) - 1)) : 0;
    return *seconds * (2 * pull - *seconds * weight);
}

void follow_guess_switches(follower *day)
{
    for (;;) {
        follow_link *best = NULL;
        double most = day->tuning.least_evidence, best_seconds = 0, seconds;
        for (follow_link *pump = day->links; pump < day->links + day->link_count; pump++) {
            if (!pump->may_be_guessed || !isnan(pump->status) || pump->switched_in_trial || pump->is_guessed) continue;
            double explained = best_switch(day, pump, &seconds);
            if (explained <= most) continue;
            best = pump;
            most = explained;
            best_seconds = seconds;
        }
        if (!best) return;
        best->is_guessed = true;
        best->switch_time = (double)day->times[day->row + 1] - best_seconds;
        for (int side = 0; side < 2; side++) {
            follow_zone *zone = zone_at(day, best, side);
            if (!zone) continue;
            zone->surprise -= effect_of(best, side) * best_seconds;
            zone->shifted += effect_of(best, side) * best_seconds;
        }
    }
}
