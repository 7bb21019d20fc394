/* Completely mixed and two-compartment tanks.
 *
 * A tank holds one share for each zone, not particles. Back in time, the share in a zone falls exponentially while
 * water flows into that zone, and what it loses is released up the inflows, step by step.
 */
#include "track/tracker.h"

#define LEAST_STEP 1e-3
#define RELEASES_OVER_DROP 30 /* A release should survive a few splits. */

/* Water that has reached the inlet and is not yet sent. */
typedef struct {
    double share, weight, share_times_time;
} release;

/* How far into a span the mean of an exponential fall lies, as a fraction. */
static double mean_position(double renewed)
{
    return renewed < 0.25 ? 0.5 - renewed / 12 : 1 / renewed - 1 / expm1(renewed);
}

static void move_between_zones(tank_content *content, int from, double fraction)
{
    double share = content->share[from] * fraction, weight = content->weight[from] * fraction;
    content->share[from] -= share;
    content->weight[from] -= weight;
    content->share[1 - from] += share;
    content->weight[1 - from] += weight;
}

/* Takes the content back to `until`, within one period and with no kink between. */
static void mix_back(const btx_tracker *tracker, int32_t index, tank_content *content, double until, release *released)
{
    const model_tank *tank = &tracker->model->tanks[index];
    const model_period *period = &tracker->periods[content->period];
    const tank_state *state = &period->tanks[index];
    double span = content->time - until, rate = tracker->reacts ? tank->rate : 0;
    double late = tank_volume(tank, state, content->time - period->start);
    double early = tank_volume(tank, state, until - period->start), middle = (late + early) / 2;

    double spill = zone_spill(tank, state, middle);
    if (middle <= tank->mixing_volume) move_between_zones(content, 1, 1);
    if (spill > 0) move_between_zones(content, 1, spilled_part(tank, spill, span / 2, late, middle));

    double drawn = later(-spill, 0), feed = state->inflow + drawn;
    if (feed > 0) {
        double volume = zone_volume(tank, late, 0);
        double renewed = 1 - growth_factor(-renewals(feed, span, volume, zone_volume(tank, early, 0)));
        double by_inlet = renewed * state->inflow / feed, age = span * mean_position(feed * span / volume);
        released->share += content->share[0] * by_inlet;
        released->weight += content->weight[0] * by_inlet * growth_factor(rate * age);
        released->share_times_time += content->share[0] * by_inlet * (content->time - age);
        content->share[0] *= 1 - by_inlet;
        content->weight[0] *= 1 - by_inlet;
        if (drawn > 0 && by_inlet < 1) move_between_zones(content, 0, (renewed - by_inlet) / (1 - by_inlet));
    }

    if (spill > 0) move_between_zones(content, 1, spilled_part(tank, spill, span / 2, middle, early));
    double reacted = growth_factor(rate * span);
    content->weight[0] *= reacted;
    content->weight[1] *= reacted;
    content->time = until;
}

/* Sends the water up the inflows at its mean time, which lies between the content's and `last_period`'s end. */
static void send_release(btx_tracker *tracker, int32_t index, tank_content *content, release *released,
                         int32_t last_period)
{
    if (released->share < tracker->limit.drop) {
        /* It would be dropped, so it stays for a later release. */
        content->share[0] += released->share;
        content->weight[0] += released->weight;
    } else {
        double time = later(released->share_times_time / released->share, content->time);
        int32_t period = last_period;
        while (period > content->period && tracker->periods[period].start > time)
            period--;
        parcel water = {later(time, tracker->periods[period].start), released->share, released->weight, period};
        btxi_split_at_inlet(tracker, tracker->model->tanks[index].node, water);
    }
    *released = (release){0};
}

/* Takes the content back to a time, with one release for each run of filling periods on the way. */
static void rewind_content(btx_tracker *tracker, int32_t index, tank_content *content, double until)
{
    release released = {0};
    int32_t last_filling = content->period;
    while (content->time > until) {
        const model_period *period = &tracker->periods[content->period];
        if (content->time <= period->start) {
            if (released.share > 0 && period[-1].tanks[index].inflow == 0)
                send_release(tracker, index, content, &released, last_filling);
            content->period--;
            continue;
        }
        if (released.share == 0) last_filling = content->period;
        double stop = last_kink(&tracker->model->tanks[index], period, &period->tanks[index], content->time,
                                later(until, period->start));
        mix_back(tracker, index, content, stop, &released);
    }
    if (released.share > 0) send_release(tracker, index, content, &released, last_filling);
}

/* The latest time, at or before the content's, at which the tank was filling; the floor if there is none. */
static double last_filling_time(const btx_tracker *tracker, int32_t index, const tank_content *content)
{
    double time = content->time;
    for (const model_period *period = &tracker->periods[content->period];; period--) {
        if (period->tanks[index].inflow > 0 && time > period->start) return later(time, tracker->floor);
        time = period->start;
        if (time <= tracker->floor) return tracker->floor;
    }
}

/* How long a release may last: short where much water leaves quickly, as from a nearly empty tank. */
static double release_length(const tolerances *limit, double share_per_second)
{
    double length = earlier(sqrt(limit->tank_moment / share_per_second), limit->tank_span);
    length = earlier(length, limit->tank_share / share_per_second);
    return later(later(length, RELEASES_OVER_DROP * limit->drop / share_per_second), LEAST_STEP);
}

/* The early end of the next release. It may span periods, each of which uses up a part of it. */
static double release_start(const btx_tracker *tracker, int32_t index, const tank_content *content)
{
    const model_tank *tank = &tracker->model->tanks[index];
    double time = content->time, share = content->share[0] + content->share[1], unused = 1;
    for (const model_period *period = &tracker->periods[content->period];; period--) {
        const tank_state *state = &period->tanks[index];
        double start = later(period->start, tracker->floor);
        if (time > start) {
            if (state->inflow == 0) return time;
            double volume = zone_volume(tank, tank_volume(tank, state, time - period->start), 0);
            double length = release_length(&tracker->limit, share * state->inflow / volume);
            if (unused * length < time - start) return time - unused * length;
            unused -= (time - start) / length;
        }
        time = start;
        if (time <= tracker->floor) return time;
    }
}

static parcel whole(const tank_content *content)
{
    return (parcel){content->time, content->share[0] + content->share[1], content->weight[0] + content->weight[1],
                    content->period};
}

/* Makes every release that begins in a bucket up to `last_bucket`, and sets a timer for the next. */
static void release_through(btx_tracker *tracker, int32_t index, tank_content *content, int64_t last_bucket)
{
    int32_t node = tracker->model->tanks[index].node;
    content->has_timer = false;
    while (!tracker->failure) {
        if (whole(content).share < tracker->limit.drop) {
            tracker->totals.dropped += whole(content).share;
            return;
        }
        if (content->time <= tracker->floor) {
            btxi_send(tracker, STAGE_OUT_OF_TIME, node, whole(content));
            return;
        }
        double due = last_filling_time(tracker, index, content);
        if (queue_bucket_of(&tracker->queue, due) > last_bucket) {
            content->has_timer = true;
            btxi_send(tracker, STAGE_TANK_TIMER, node, (parcel){.time = due});
            return;
        }
        rewind_content(tracker, index, content, due);
        if (due > tracker->floor) rewind_content(tracker, index, content, release_start(tracker, index, content));
    }
}

void btxi_tank_timer(btx_tracker *tracker, int32_t node)
{
    int32_t index = tracker->model->nodes[node].tank;
    release_through(tracker, index, &tracker->tanks[index], queue_current_bucket(&tracker->queue));
}

void btxi_enter_mixed_tank(btx_tracker *tracker, int32_t node, parcel water)
{
    int32_t index = tracker->model->nodes[node].tank;
    tank_content *held = &tracker->tanks[index];
    tank_content arrived = {water.time, {water.share, 0}, {water.weight, 0}, water.period, false};
    if (!tracker->merges) {
        release_through(tracker, index, &arrived, INT64_MAX);
    } else if (!held->has_timer) {
        *held = arrived;
        release_through(tracker, index, held, queue_current_bucket(&tracker->queue));
    } else {
        /* The later of the two goes back to meet the other. */
        rewind_content(tracker, index, held, arrived.time);
        rewind_content(tracker, index, &arrived, held->time);
        for (int zone = 0; zone < 2; zone++) {
            held->share[zone] += arrived.share[zone];
            held->weight[zone] += arrived.weight[zone];
        }
    }
}
