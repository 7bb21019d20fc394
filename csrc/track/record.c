#include "track/record.h"

#include "support/limits.h"

#define ROOM_IN(tracker, list)                                                                                         \
    ((double)(list).count >= MAX_LISTED ? fail(tracker, BTX_TOO_LARGE)                                                 \
                                        : ARRAY_RESERVE(list, 1) || fail(tracker, BTX_NO_MEMORY))

static bool fail(btx_tracker *tracker, int code)
{
    tracker->failure = code;
    return false;
}

bool btxi_room_for_impact(btx_tracker *tracker)
{
    return ROOM_IN(tracker, tracker->impacts);
}

void btxi_record_origin(btx_tracker *tracker, int kind, int32_t node, parcel water, double impact)
{
    btx_trace *totals = &tracker->totals;
    if (!isfinite(water.weight)) tracker->failure = BTX_BAD_ARGUMENT;
    *(kind == BTX_FROM_SOURCE    ? &totals->from_sources
      : kind == BTX_FROM_INITIAL ? &totals->initial
                                 : &totals->beyond_horizon) += water.share;
    if (!(tracker->flags & BTX_LIST_ORIGINS) || !ROOM_IN(tracker, tracker->origins)) return;
    tracker->origins.items[tracker->origins.count++] =
        (btx_origin){water.time, water.share, water.weight, impact, kind, node, -1};
}

void btxi_record_link(btx_tracker *tracker, int32_t link, double share)
{
    size_t entry = tracker->link_entry[link];
    if (entry < tracker->link_shares.count && tracker->link_shares.items[entry].link == link) {
        tracker->link_shares.items[entry].share += share;
    } else if (ROOM_IN(tracker, tracker->link_shares)) {
        tracker->link_entry[link] = (uint32_t)tracker->link_shares.count;
        tracker->link_shares.items[tracker->link_shares.count++] = (btx_link_share){link, share};
    }
}

int32_t btxi_record_hop(btx_tracker *tracker, int32_t link, int32_t downstream)
{
    if (!ROOM_IN(tracker, tracker->hops)) return -1;
    tracker->hops.items[tracker->hops.count] = (btx_hop){link, downstream};
    return (int32_t)tracker->hops.count++;
}
