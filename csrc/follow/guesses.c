/* Tells from the levels that a pump or valve has switched, where the log does not say. */
#include "follow/parts.h"

void follow_note_duties(follower *day)
{
    for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
        double flow = link->may_be_guessed ? link_value(day, link->link, EN_FLOW) : 0;
        if (flow > 0) link->duty = flow;
    }
}

/* What each second of the switched link adds to the zone at its inlet (side 0) or outlet. */
static double effect_of(const follow_link *link, int side)
{
    return link->duty * (side ? 1 : -1) * (link->saved_state ? -1 : 1);
}

static follow_zone *zone_at(follower *day, const follow_link *link, int side)
{
    int zone = side ? link->outlet_zone : link->inlet_zone;
    return zone >= 0 && day->zones[zone].is_observed ? &day->zones[zone] : NULL;
}

/* How much of the squared surprise, in variances, a switch so many seconds before the next row would explain. */
static double best_switch(follower *day, const follow_link *link, double *seconds)
{
    double weight = 0, pull = 0;
    for (int side = 0; side < 2; side++) {
        const follow_zone *zone = zone_at(day, link, side);
        if (!zone) continue;
        double variance = zone->surprise_variance - square(zone->unlogged_flow * interval(day));
        weight += square(effect_of(link, side)) / variance;
        pull += effect_of(link, side) * zone->surprise / variance;
    }
    *seconds = weight > 0 ? floor(within(pull / weight, 0, interval(day) - 1)) : 0;
    return *seconds * (2 * pull - *seconds * weight);
}

void follow_guess_switches(follower *day)
{
    for (;;) {
        follow_link *best = NULL;
        double most = day->tuning.least_evidence, best_seconds = 0, seconds;
        for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
            if (!link->may_be_guessed || !isnan(link->status) || link->switched_in_trial || link->is_guessed) continue;
            double explained = best_switch(day, link, &seconds);
            if (explained <= most) continue;
            best = link;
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
