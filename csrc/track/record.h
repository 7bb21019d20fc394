/* Writing down what a query finds. A list that cannot grow sets the tracker's failure. */
#ifndef BTX_RECORD_H
#define BTX_RECORD_H

#include "track/tracker.h"

void btxi_record_origin(btx_tracker *tracker, int kind, int32_t node, parcel water, double impact);
void btxi_record_link(btx_tracker *tracker, int32_t link, double share);

/* Gives the new hop. */
int32_t btxi_record_hop(btx_tracker *tracker, int32_t link, int32_t downstream);

bool btxi_room_for_impact(btx_tracker *tracker);

static inline int input_type(const btx_tracker *tracker, int32_t node)
{
    return tracker->inputs ? tracker->inputs[node] : BTX_NO_INPUT;
}

/* Cells are finished one after another, so a node's impact in the current one is its last or none. */
static inline void record_impact(btx_tracker *tracker, int32_t node, double value)
{
    if (!(value > 0)) return;
    size_t last = tracker->last_impact[node], count = tracker->impacts.count;
    if (last - tracker->cell_start < count - tracker->cell_start && tracker->impacts.items[last].node == node) {
        tracker->impacts.items[last].value += value;
    } else if (count < tracker->impacts.capacity || btxi_room_for_impact(tracker)) {
        tracker->last_impact[node] = (uint32_t)count;
        tracker->impacts.items[tracker->impacts.count++] = (btx_impact){node, tracker->cell, value};
    }
}

#endif
