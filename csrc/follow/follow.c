/* From one row of the log to the next: set what is known, try the interval, correct the demands, and go back. */
#include "follow/parts.h"
#include "model/model.h"

#define MOST_STEERINGS 3
#define LEVEL_SLACK 1e-7 /* More than any rounding of a level. */
#define SWEEPS 12

static long time_now(follower *day)
{
    long now = 0;
    note(day, day->gettimeparam(day->project, EN_HTIME, &now));
    return now;
}

static void solve(follower *day)
{
    long time;
    if (!day->error) note(day, day->runH(day->project, &time));
}

static void probe(follower *day, int row, int stage)
{
    for (const follow_probe *each = day->probes; each < day->probes + day->probe_count; each++)
        if (each->stage == stage)
            keep(day, row, each->output, (each->is_link ? link_value : node_value)(day, each->index, each->property));
}

/* Ends the coming period at the next row or switch, or at `stop`, if not sooner. */
static void limit_step(follower *day, long now, double stop)
{
    if (day->row + 1 < day->row_count) stop = fmin(stop, (double)day->times[day->row + 1]);
    for (const follow_link *link = day->links; link < day->links + day->link_count; link++)
        stop = fmin(stop, link->switch_time);
    note(day, day->settimeparam(day->project, EN_HYDSTEP, (long)fmin(stop - (double)now, (double)day->own_step)));
}

/* EPANET refuses a level past a limit, and takes a tank for full or empty only at the very last bit of it. */
static double exact_limit(follower *day, const follow_tank *tank, double limit, double outward)
{
    double taken = limit - outward * LEVEL_SLACK, refused = limit + outward * LEVEL_SLACK;
    for (int halving = 0; halving < 60; halving++) {
        double middle = (taken + refused) / 2;
        *(day->setnodevalue(day->project, tank->node, EN_TANKLEVEL, middle) ? &refused : &taken) = middle;
    }
    return taken;
}

static void set_level(follower *day, const follow_tank *tank, double level)
{
    if (level < tank->lowest + LEVEL_SLACK) level = tank->lowest;
    if (level > tank->highest - LEVEL_SLACK) level = tank->highest;
    note(day, day->setnodevalue(day->project, tank->node, EN_TANKLEVEL, level));
}

static void find_limits(follower *day)
{
    for (follow_tank *tank = day->tanks; tank < day->tanks + day->tank_count; tank++) {
        double level = node_value(day, tank->node, EN_HEAD) - tank->floor;
        tank->lowest = exact_limit(day, tank, tank->lowest, -1);
        tank->highest = exact_limit(day, tank, tank->highest, 1);
        set_level(day, tank, level);
    }
}

/* A reset brings water from nowhere, so a tank that is near its logged level is left alone. Gives whether it is reset.
 */
static bool settle_tank(follower *day, follow_tank *tank)
{
    double volume = stored_volume(day, tank), own_level = node_value(day, tank->node, EN_HEAD) - tank->floor;
    double level = allowed(day, day->row, tank->low_column, tank->high_column, own_level);
    if (day->has_tried && tank->zone >= 0) day->zones[tank->zone].owed -= volume - tank->trial_volume;
    double wanted = allowed(day, day->row, tank->low_volume_column, tank->high_volume_column, volume);
    if (isnan(level + wanted)) return false;
    bool restarts = logged(day, day->row, tank->restart_column) == 1;
    tank->rest = wanted - volume;
    if (!restarts && fabs(tank->rest) <= tank->slack && is_at_a_limit(tank, level) == is_at_a_limit(tank, own_level))
        return false;
    set_level(day, tank, level);
    if (!restarts) keep(day, day->row, tank->moved_output, tank->rest);
    tank->rest = 0;
    return true;
}

static void settle_tanks(follower *day)
{
    for (follow_zone *zone = day->zones; zone < day->zones + day->zone_count; zone++)
        zone->was_reset = false;
    for (follow_tank *tank = day->tanks; tank < day->tanks + day->tank_count; tank++) {
        if (!settle_tank(day, tank) || tank->zone < 0) continue;
        follow_zone *zone = &day->zones[tank->zone];
        zone->was_reset = true;
        zone->owed = zone->covariance = zone->owed_variance = 0;
    }
    for (const follow_tank *tank = day->tanks; tank < day->tanks + day->tank_count; tank++) {
        if (tank->zone < 0 || !day->zones[tank->zone].was_reset) continue;
        day->zones[tank->zone].owed += tank->rest;
        day->zones[tank->zone].owed_variance += square(tank->noise);
    }
}

/* Without a pattern, a head stays as it was last logged. */
static void set_reservoirs(follower *day)
{
    for (const follow_reservoir *each = day->reservoirs; each < day->reservoirs + day->reservoir_count; each++) {
        double head = logged(day, day->row, each->head_column);
        if (isnan(head) && !each->pattern) continue;
        note(day, day->setnodevalue(day->project, each->node, EN_PATTERN, isnan(head) ? each->pattern : 0));
        note(day, day->setnodevalue(day->project, each->node, EN_TANKLEVEL, isnan(head) ? each->own_head : head));
    }
}

/* Switches whose time is not logged. The trial shows what each does to each zone. */
typedef struct {
    double *times, *shifts; /* By station. A time is NaN if nothing switches. */
    double *effects;        /* By station and zone: the change in the flow into the zone's tanks. */
} switches;

static switches find_switches(follower *day)
{
    int stations = day->station_count;
    switches found = {day->scratch, day->scratch + stations, day->scratch + 2 * stations};
    for (int i = 0; i < stations * (day->zone_count + 2); i++)
        day->scratch[i] = i < stations ? NAN : 0;
    for (const follow_link *link = day->links; link < day->links + day->link_count; link++)
        if (!isnan(link->switch_time)) found.times[link->station] = link->switch_time;
    return found;
}

static void schedule(follower *day, const switches *planned)
{
    for (follow_link *link = day->links; link < day->links + day->link_count; link++)
        if (!isnan(logged(day, day->row, link->switch_column)))
            link->switch_time = round(planned->times[link->station] + planned->shifts[link->station]);
}

static void add_tank_inflows(follower *day, double *by_zone, double sign)
{
    for (const follow_tank *tank = day->tanks; tank < day->tanks + day->tank_count; tank++)
        if (tank->zone >= 0) by_zone[tank->zone] += sign * node_value(day, tank->node, EN_DEMAND);
}

static void add_link_flows(follower *day, const switches *planned, long now, double sign)
{
    for (const follow_link *link = day->links; link < day->links + day->link_count; link++) {
        if (link->station < 0 || planned->times[link->station] != (double)now) continue;
        double *effects = planned->effects + link->station * day->zone_count;
        double flow = sign * link_value(day, link->link, EN_FLOW);
        if (link->inlet_zone >= 0) effects[link->inlet_zone] -= flow;
        if (link->outlet_zone >= 0) effects[link->outlet_zone] += flow;
    }
}

/* The tanks show all that one switch does. Of several at once, each is judged by the flows of its own links. */
static void try_switches(follower *day, const switches *planned, long now)
{
    int count = 0, only = 0;
    for (int station = 0; station < day->station_count; station++) {
        if (planned->times[station] != (double)now) continue;
        count++;
        only = station;
    }
    for (int sign = -1; count && sign <= 1; sign += 2) {
        if (sign > 0) {
            follow_switch_links(day, now);
            solve(day);
        }
        if (count == 1)
            add_tank_inflows(day, planned->effects + only * day->zone_count, sign);
        else
            add_link_flows(day, planned, now, sign);
    }
}

static bool is_only_a_switch(const follower *day, const switches *planned, long now)
{
    bool any = false;
    for (int station = 0; station < day->station_count; station++)
        any |= planned->times[station] == (double)now;
    return any && now % day->pattern_step != 0;
}

/* Runs on to the next row with the expected demands, notes the tanks' volumes there, and goes back. */
static void try_interval(follower *day, const switches *planned)
{
    long begin = (long)day->times[day->row], end = (long)day->times[day->row + 1], step = 1;
    for (follow_tank *tank = day->tanks; tank < day->tanks + day->tank_count; tank++)
        tank->saved_head = node_value(day, tank->node, EN_HEAD);
    follow_save_links(day);
    for (long now = begin; now < end && step > 0 && !day->error; now += step) {
        /* A period that ends only for a switch has the solution of the one before, near enough. */
        if (now > begin && !is_only_a_switch(day, planned, now)) solve(day);
        follow_watch_links(day, now);
        try_switches(day, planned, now);
        limit_step(day, now, INFINITY);
        note(day, day->nextH(day->project, &step));
    }
    probe(day, day->row + 1, FOLLOW_PREDICTED);
    for (follow_tank *tank = day->tanks; tank < day->tanks + day->tank_count; tank++) {
        tank->trial_volume = stored_volume(day, tank);
        set_level(day, tank, tank->saved_head - tank->floor);
    }
    follow_restore_links(day);
    note(day, day->settimeparam(day->project, EN_HTIME, begin));
}

/* Moves the switches to the times that best explain the levels, one station after another until they agree. */
static void time_switches(follower *day, const switches *planned)
{
    double begin = (double)day->times[day->row], seconds = interval(day);
    for (int turn = 0; turn < SWEEPS * day->station_count; turn++) {
        int station = turn % day->station_count;
        if (isnan(planned->times[station])) continue;
        const double *effects = planned->effects + station * day->zone_count;
        double *shift = &planned->shifts[station], weight = 1 / square(seconds), pull = -*shift * weight;
        for (int i = 0; i < day->zone_count; i++) {
            if (!day->zones[i].is_observed) continue;
            weight += square(effects[i]) / day->zones[i].surprise_variance;
            pull -= effects[i] * day->zones[i].surprise / day->zones[i].surprise_variance;
        }
        double earliest = begin + 1 - planned->times[station];
        double change = within(*shift + pull / weight, earliest, earliest + seconds - 1) - *shift;
        *shift += change;
        for (int i = 0; i < day->zone_count; i++) {
            day->zones[i].surprise += effects[i] * change;
            day->zones[i].shifted -= effects[i] * change;
        }
    }
}

static bool next_row_has_a_level(const follower *day)
{
    for (const follow_tank *tank = day->tanks; tank < day->tanks + day->tank_count; tank++)
        if (logged(day, day->row + 1, tank->restart_column) == 0) return true;
    return false;
}

static void use_flows(follower *day)
{
    for (int turn = 0; turn < MOST_STEERINGS && follow_steer_links(day, turn == 0); turn++)
        solve(day);
    if (follow_undo_vain_steering(day)) solve(day);
    if (follow_read_meters(day, false)) {
        follow_set_demands(day);
        solve(day);
    }
    follow_read_meters(day, true);
}

static void reach_row(follower *day)
{
    if (++day->row == 0) find_limits(day);
    settle_tanks(day);
    set_reservoirs(day);
    follow_set_links(day);
    follow_predict_zones(day);
    follow_set_demands(day);
    day->has_tried = next_row_has_a_level(day);
    if (day->row + 1 == day->row_count || !day->corrects) return;

    solve(day);
    probe(day, day->row, FOLLOW_SWITCHED);
    use_flows(day);
    follow_note_duties(day);
    switches planned = find_switches(day);
    schedule(day, &planned);
    if (day->has_tried) try_interval(day, &planned);
    follow_weigh_levels(day);
    time_switches(day, &planned);
    schedule(day, &planned);
    follow_guess_switches(day);
    follow_correct_zones(day);
    follow_set_demands(day);
    for (const follow_link *link = day->links; link < day->links + day->link_count; link++)
        if (link->status == 1) keep(day, day->row, link->trim_output, link->trim);
    for (const follow_zone *zone = day->zones; zone < day->zones + day->zone_count; zone++)
        keep(day, day->row, zone->factor_output, zone->applied);
}

int follow_prepare(follower *day)
{
    if (!day->row_count && !day->stop) return 0;
    /* EPANET has moved the tanks on, but the other results of the period before still stand. */
    if (day->is_at_row) probe(day, day->row, FOLLOW_CORRECTED);
    long now = time_now(day);
    day->is_at_row = day->row + 1 < day->row_count && now == day->times[day->row + 1];
    if (day->is_at_row) {
        reach_row(day);
    } else {
        follow_switch_links(day, now);
    }
    limit_step(day, now, day->stop > now ? (double)day->stop : INFINITY);
    return day->error;
}

int follow_solve(follower *day, btx_model *model, const btx_epanet *epanet, double until, int most, btx_call *call)
{
    if (model->flows == FLOWS_NONE) model->flows = FLOWS_SOLVING;
    model->follows_levels = day->row_count > 0;
    int code = BTX_OK;
    while (!code && model->flows == FLOWS_SOLVING && most-- > 0 && (!model->periods.count || model->end < until)) {
        code = follow_prepare(day);
        if (!code) code = btx_model_solve(model, epanet, day->project, model->end + 1, call);
    }
    return code;
}

int follow_run(follower *day, double until, int most)
{
    long step = 1;
    while (step > 0 && most-- > 0 && (double)time_now(day) < until && !follow_prepare(day)) {
        solve(day);
        if (day->is_at_row) probe(day, day->row, FOLLOW_CORRECTED);
        day->is_at_row = false;
        if (!day->error) note(day, day->nextH(day->project, &step));
    }
    return day->error;
}
