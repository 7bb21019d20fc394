#include "legacy/csa_history.h"

#include "status/status.h"
#include "support/call.h"
#include "support/limits.h"
#include "track/cells.h"

#include <stdlib.h>
#include <string.h>

static signed char *history_row(const status_history *history, int node)
{
    return history->cells + (size_t)node * (size_t)history->cell_count;
}

int csai_history_create(status_history *history, const csa_status *status, double end, btx_call *call)
{
    int nodes = status->node_count, cells = cell_from(end, status->settings.step) + 1;
    if ((double)nodes * cells > MAX_STATUS_CELLS)
        return btxi_fail(call, BTX_TOO_LARGE, "a run of %d nodes by %d steps is past the limit of %.0f status cells",
                         nodes, cells, MAX_STATUS_CELLS);
    *history = (status_history){calloc((size_t)nodes, (size_t)cells), nodes, cells};
    return history->cells ? BTX_OK : btxi_no_memory(call);
}

void csai_history_free(status_history *history)
{
    free(history->cells);
    *history = (status_history){0};
}

void csai_history_keep(status_history *history, const csa_status *status, double next_time)
{
    int first, width = csa_status_window(status, &first), leaving = width;
    if (isfinite(next_time)) {
        int next_first = cell_from(next_time, status->settings.step) - status->settings.frame + 1;
        if (next_first - first < width) leaving = next_first - first;
    }
    for (int node = 0; leaving > 0 && node < history->node_count; node++)
        memcpy(history_row(history, node) + first, status_row(status, node, width), (size_t)leaving);
}

void csai_history_of_node(const status_history *history, int node, int *values, int size)
{
    const signed char *row = history_row(history, node);
    for (int cell = 0; cell < size; cell++)
        values[cell] = cell < history->cell_count ? row[cell] : CSA_UNKNOWN;
}

int csai_history_unsafe_nodes(const status_history *history, int *nodes, int size)
{
    int count = 0;
    for (int node = 0; node < history->node_count; node++) {
        if (!memchr(history_row(history, node), CSA_UNSAFE, (size_t)history->cell_count)) continue;
        if (count < size) nodes[count] = node + 1;
        count++;
    }
    return count;
}
