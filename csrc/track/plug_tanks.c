/* FIFO and LIFO tanks do not mix, so each maps the time that water left to the time that it came. */
#include "track/tracker.h"

/* Follows water back until `volume` more has entered behind it, and sends it to the inlet. In a FIFO tank all inflow
 * counts. In a LIFO tank only net flow does, and water that left before it adds to the volume. */
static void find_entry(btx_tracker *tracker, int32_t index, parcel water, double volume)
{
    const model_tank *tank = &tracker->model->tanks[index];
    double left_at = water.time;
    particle_stage stage = STAGE_AT_INLET;
    for (;;) {
        const model_period *period = &tracker->periods[water.period];
        const tank_state *state = &period->tanks[index];
        double flow = tank->mixing == TANK_FIFO ? state->inflow : state->inflow - state->outflow;
        double start = later(period->start, tracker->floor), span = water.time - start;
        if (flow * span > volume) {
            water.time -= earlier(volume / flow, span);
            break;
        }
        volume -= flow * span;
        water.time = start;
        if (start <= tracker->floor) {
            stage = STAGE_OUT_OF_TIME;
            break;
        }
        water.period--;
    }
    if (tracker->reacts) water.weight *= exp(tank->rate * (left_at - water.time));
    btxi_send(tracker, stage, tank->node, water);
}

/* A LIFO tank stores and releases its net flow alone; the rest of the outflow comes straight from the inflow. */
static void leave_lifo(btx_tracker *tracker, int32_t index, parcel water)
{
    const tank_state *state = &tracker->periods[water.period].tanks[index];
    double through = state->inflow > 0 ? state->inflow / later(state->inflow, state->outflow) : 0;
    if (through > 0) btxi_split_at_inlet(tracker, tracker->model->tanks[index].node, part_of(water, through));
    if (through < 1) find_entry(tracker, index, part_of(water, 1 - through), 0);
}

void btxi_enter_tank(btx_tracker *tracker, int32_t node, parcel water)
{
    int32_t index = tracker->model->nodes[node].tank;
    const model_tank *tank = &tracker->model->tanks[index];
    const model_period *period = &tracker->periods[water.period];
    if (water.time <= tracker->floor)
        btxi_send(tracker, STAGE_OUT_OF_TIME, node, water);
    else if (tank->mixing == TANK_FIFO)
        find_entry(tracker, index, water, tank_volume(tank, &period->tanks[index], water.time - period->start));
    else if (tank->mixing == TANK_LIFO)
        leave_lifo(tracker, index, water);
    else
        btxi_enter_mixed_tank(tracker, node, water);
}
