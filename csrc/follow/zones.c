/* Finds each zone's demand from its balance of water, with a Kalman filter.
 *
 * Its states are the factor on the model's demand, and the water owed: what the zone's real tanks hold beyond the
 * model's. The demand that is applied pays that back, so that the flows themselves bring the tanks to their levels. */
#include "follow/parts.h"

#define NOTICED_CHANGE 0.01 /* Of a factor. */

void follow_set_demands(follower *day)
{
    for (const follow_demand *demand = day->demands; demand < day->demands + day->demand_count; demand++) {
        double base = demand->base;
        if (demand->zone >= 0) {
            base *= day->zones[demand->zone].applied;
        } else {
            double metered = logged(day, day->row, demand->meter_column);
            if (isnan(metered) == (bool)demand->is_meter)
                base = 0;
            else if (demand->is_meter)
                base *= metered;
        }
        note(day, day->setbasedemand(day->project, demand->node, demand->category, base));
    }
}

/* Left to itself a factor returns to the usual one, which follows it over about a day. */
void follow_predict_zones(follower *day)
{
    const follow_tuning *tuning = &day->tuning;
    bool is_last = day->row + 1 == day->row_count;
    for (follow_zone *zone = day->zones; zone < day->zones + day->zone_count; zone++) {
        if (day->row == 0 || is_last) {
            zone->factor = zone->usual_factor = 1;
            zone->factor_variance = square(tuning->first_spread);
        } else {
            double passed = (double)(day->times[day->row] - day->times[day->row - 1]);
            double kept = exp(-(passed + interval(day)) / 2 / tuning->memory);
            /* Early on, the usual factor is the mean so far. */
            double known_for = (double)(day->times[day->row] - day->times[0]);
            double weight = fmax(-expm1(-passed / tuning->long_memory), passed / (known_for + tuning->memory));
            if (zone->has_memory) zone->usual_factor += weight * (zone->factor - zone->usual_factor);
            zone->factor = zone->usual_factor + kept * (zone->factor - zone->usual_factor);
            zone->factor_variance = square(kept) * zone->factor_variance + square(tuning->spread) * (1 - square(kept));
            zone->covariance *= kept;
        }
        zone->applied = zone->factor;
    }
}

static double bounded(const follower *day, double factor)
{
    return within(factor, day->tuning.least_factor, day->tuning.most_factor);
}

/* Where there is no level, a zone's demand is the sum of its meters. Gives whether the flows must be solved again. */
bool follow_read_meters(follower *day, bool has_levels)
{
    for (follow_zone *zone = day->zones; zone < day->zones + day->zone_count; zone++)
        zone->mismatch = 0;
    for (const follow_meter *meter = day->meters; meter < day->meters + day->meter_count; meter++) {
        follow_zone *zone = &day->zones[meter->zone];
        if (zone->has_levels != has_levels) continue;
        double flow = meter->link ? link_value(day, meter->link, EN_FLOW) : -node_value(day, meter->node, EN_DEMAND);
        double mismatch = meter->sign * (logged(day, day->row, meter->flow_column) - flow);
        if (!has_levels || !isnan(mismatch)) zone->mismatch += mismatch;
    }
    bool any = false;
    for (follow_zone *zone = day->zones; !has_levels && zone < day->zones + day->zone_count; zone++) {
        double rate = logged(day, day->row, zone->rate_column);
        if (zone->has_levels || isnan(zone->mismatch) || !(rate > 0)) continue;
        double noise = (square(zone->meter_noise) + square(zone->unlogged_flow)) / square(rate);
        double gain = zone->factor_variance / (zone->factor_variance + noise);
        zone->factor = bounded(day, zone->factor + gain * zone->mismatch / rate);
        zone->factor_variance *= 1 - gain;
        any |= fabs(zone->factor - zone->applied) > NOTICED_CHANGE;
        zone->applied = zone->factor;
    }
    return any;
}

/* Sets the trial's levels beside the next row's. The surprise is what the filter did not expect. */
void follow_weigh_levels(follower *day)
{
    double seconds = interval(day);
    for (follow_zone *zone = day->zones; zone < day->zones + day->zone_count; zone++) {
        if (!zone->has_levels) continue;
        double demand = logged(day, day->row, zone->volume_column);
        double noise = square(zone->meter_noise * seconds) + square(day->tuning.volume_noise * demand);
        zone->owed += zone->mismatch * seconds;
        zone->owed_variance += square(demand) * zone->factor_variance - 2 * demand * zone->covariance + noise;
        zone->covariance -= demand * zone->factor_variance;
        zone->surprise = -zone->owed;
        zone->surprise_variance = zone->owed_variance + square(zone->unlogged_flow * seconds);
        zone->shifted = 0;
        zone->is_observed = false;
    }
    for (const follow_tank *tank = day->tanks; day->has_tried && tank < day->tanks + day->tank_count; tank++) {
        if (tank->zone < 0) continue;
        follow_zone *zone = &day->zones[tank->zone];
        double volume =
            allowed(day, day->row + 1, tank->low_volume_column, tank->high_volume_column, tank->trial_volume);
        if (logged(day, day->row + 1, tank->restart_column) == 0 && !isnan(volume)) {
            zone->surprise += volume - tank->trial_volume;
            zone->surprise_variance += square(tank->noise);
            zone->is_observed = true;
        } else {
            zone->surprise += tank->rest;
        }
    }
}

void follow_correct_zones(follower *day)
{
    for (follow_zone *zone = day->zones; zone < day->zones + day->zone_count; zone++) {
        if (!zone->has_levels) continue;
        if (zone->is_observed) {
            double owed_gain = zone->owed_variance / zone->surprise_variance;
            double factor_gain = zone->covariance / zone->surprise_variance;
            zone->owed += owed_gain * zone->surprise;
            zone->factor = bounded(day, zone->factor + factor_gain * zone->surprise);
            zone->factor_variance -= factor_gain * zone->covariance;
            zone->covariance *= 1 - owed_gain;
            zone->owed_variance *= 1 - owed_gain;
        }
        double demand = logged(day, day->row, zone->volume_column), most = day->tuning.most_payment * zone->factor;
        double wanted = demand > 0 ? zone->applied - zone->owed / demand : zone->applied;
        double applied = within(wanted, zone->factor - most, zone->factor + most);
        /* It counts from the trial's volumes, if there are any, and else from those that the demand will leave. */
        zone->owed += zone->shifted;
        if (!day->has_tried) zone->owed += (applied - zone->applied) * demand;
        zone->applied = applied;
    }
}
