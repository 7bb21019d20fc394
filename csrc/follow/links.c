/* Sets pumps and valves as the log has them. */
#include "follow/parts.h"

#define OTHER_LOSSES 10 /* The velocity heads that the pipes beside a throttle valve are taken to lose. */
#define MOST_THROTTLE 1e6
#define LEAST_REACH 0.2
#define LEAST_GAIN 0.3 /* The share of its error that steering must take out. */
#define MOST_SPEED_STEP 0.25

static void set_link(follower *day, const follow_link *link, int property, double value)
{
    note(day, day->setlinkvalue(day->project, link->link, property, value));
}

static double trimmed(const follow_link *link)
{
    if (link->type == EN_PUMP) return link->setting * link->trim;
    return link->is_steered && !isnan(link->trim) ? link->trim : link->setting;
}

static void put(follower *day, const follow_link *link)
{
    if (link->status == 1 && !isnan(trimmed(link)))
        set_link(day, link, EN_SETTING, trimmed(link));
    else
        set_link(day, link, EN_STATUS, link->status);
}

static void take_row(follower *day, follow_link *link, int row)
{
    double status = logged(day, row, link->status_column), setting = logged(day, row, link->setting_column);
    if (isnan(setting)) setting = link->open_setting;
    if (link->pattern && isnan(status) != isnan(link->status))
        set_link(day, link, EN_LINKPATTERN, isnan(status) ? link->pattern : 0);
    if (isnan(status)) {
        /* The model's controls go on from the logged state, without the trim. */
        if (link->status == 1 && link->is_steered) {
            link->trim = link->type == EN_PUMP ? 1 : NAN;
            put(day, link);
        }
        link->status = NAN;
    } else if (status != link->status || (setting != link->setting && !isnan(setting))) {
        link->status = status;
        link->setting = setting;
        put(day, link);
    }
}

void follow_set_links(follower *day)
{
    for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
        take_row(day, link, day->row);
        link->is_guessed = false;
        link->switch_time = logged(day, day->row, link->switch_column);
    }
}

void follow_switch_links(follower *day, long now)
{
    for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
        if (!(link->switch_time <= (double)now)) continue;
        link->switch_time = NAN;
        if (link->is_guessed && (link->saved_state || isnan(link->open_setting)))
            set_link(day, link, EN_STATUS, !link->saved_state);
        else if (link->is_guessed)
            set_link(day, link, EN_SETTING, link->open_setting);
        else
            take_row(day, link, day->row + 1);
    }
}

/* At the present lift. The lift rises with the flow, so this falls short rather than overshoots. */
static void steer_pump(const follower *day, follow_link *pump, double flow, double wanted)
{
    double speed = trimmed(pump), power = pump->pump_exponent;
    double squared = pump->pump_gain ? square(speed) + pump->pump_gain * (pow(wanted, power) - pow(flow, power))
                                     : square(speed) * pow(wanted / fmax(flow, wanted / 10), 2.0 / 3);
    double next = within(sqrt(fmax(squared, 0)), speed - MOST_SPEED_STEP, speed + MOST_SPEED_STEP);
    pump->trim = within(next / pump->setting, day->tuning.least_speed, day->tuning.most_speed);
}

static void steer_valve(follow_link *valve, double flow, double wanted)
{
    double loss = isnan(trimmed(valve)) ? 0 : trimmed(valve);
    if (valve->type == EN_FCV)
        valve->trim = wanted;
    else
        valve->trim = within((loss + OTHER_LOSSES) * square(flow / wanted) - OTHER_LOSSES, 0, MOST_THROTTLE);
}

/* While every tank of a zone is full or empty, its demand sets the flow into it. */
static bool has_no_free_tank(follower *day, int zone)
{
    bool any = false;
    for (const follow_tank *tank = day->tanks; zone >= 0 && tank < day->tanks + day->tank_count; tank++) {
        if (tank->zone != zone) continue;
        if (!is_at_a_limit(tank, node_value(day, tank->node, EN_HEAD) - tank->floor)) return false;
        any = true;
    }
    return any;
}

/* Aims further, by as much as the step before fell short. */
static double aim(follow_link *link, double flow, double wanted)
{
    double reached = !link->last_step ? 1 : within((flow - link->last_flow) / link->last_step, LEAST_REACH, 1);
    double aimed = wanted * within(flow / wanted + (1 - flow / wanted) / reached, LEAST_REACH, 1 / LEAST_REACH);
    link->last_flow = flow;
    link->last_step = aimed - flow;
    return aimed;
}

/* A difference that a meter's noise could make is taken out slowly, over many rows. Gives whether there was more. */
bool follow_steer_links(follower *day, bool is_first)
{
    bool any = false;
    for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
        double wanted = logged(day, day->row, link->flow_column);
        if (is_first) link->first_error = link->last_step = 0;
        if (!link->is_steered || link->status != 1 || !(fabs(wanted) > 0)) continue;
        double flow = link_value(day, link->link, EN_FLOW), before = trimmed(link);
        /* No setting turns a flow round, or makes room in a full tank. */
        if (flow * wanted < 0 || (wanted < 0 && link->type != EN_TCV)) continue;
        if (!flow && link_value(day, link->link, EN_PUMP_STATE) == EN_STATE_CLOSED_FOR_NOW) continue;
        if (link->type == EN_PUMP && has_no_free_tank(day, link->outlet_zone)) continue;
        bool is_far = fabs(wanted - flow) > day->tuning.flow_tolerance * fabs(wanted);
        if (!is_far && !is_first) continue;
        if (is_far && !link->first_error) {
            link->first_error = fabs(wanted - flow);
            link->saved_trim = link->trim;
        }
        if (!is_far && link->type != EN_FCV) wanted = flow + day->tuning.trim_gain * (wanted - flow);
        if (is_far && link->type != EN_FCV) wanted = aim(link, flow, wanted);
        if (link->type == EN_PUMP)
            steer_pump(day, link, flow, wanted);
        else
            steer_valve(link, flow, wanted);
        if (trimmed(link) == before) continue;
        put(day, link);
        any |= is_far;
    }
    return any;
}

/* Something else may set the flow for now, such as a full tank. A trim would then grow without end. */
bool follow_undo_vain_steering(follower *day)
{
    bool any = false;
    for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
        if (!link->first_error) continue;
        double error = fabs(logged(day, day->row, link->flow_column) - link_value(day, link->link, EN_FLOW));
        if (error < (1 - LEAST_GAIN) * link->first_error) continue;
        link->trim = link->saved_trim;
        put(day, link);
        any = true;
    }
    return any;
}

/* EPANET shuts links for reasons of its own too, which it finds again by itself. */
static double commanded_state(follower *day, const follow_link *link)
{
    return link_value(day, link->link, EN_PUMP_STATE) != EN_STATE_CLOSED;
}

void follow_save_links(follower *day)
{
    for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
        link->saved_state = commanded_state(day, link);
        link->unmoved_until = (double)day->times[day->row + 1];
        link->saved_setting = link_value(day, link->link, EN_SETTING);
    }
}

void follow_watch_links(follower *day, long now)
{
    for (follow_link *link = day->links; link < day->links + day->link_count; link++)
        if (link->may_be_guessed && isnan(link->status) && commanded_state(day, link) != link->saved_state)
            link->unmoved_until = fmin(link->unmoved_until, (double)now);
}

void follow_restore_links(follower *day)
{
    for (follow_link *link = day->links; link < day->links + day->link_count; link++) {
        take_row(day, link, day->row);
        bool has_setting = link->type >= EN_PUMP && link->type != EN_GPV && link->saved_setting != 0;
        bool is_same = link_value(day, link->link, EN_SETTING) == link->saved_setting;
        /* A valve with a setting opens and closes by itself. */
        if (is_same && (commanded_state(day, link) == link->saved_state || (has_setting && link->type != EN_PUMP)))
            continue;
        if (has_setting && (link->saved_state || link->type != EN_PUMP))
            set_link(day, link, EN_SETTING, link->saved_setting);
        else
            set_link(day, link, EN_STATUS, link->saved_state);
    }
}
