/* The status window, for the parts of libcsa. */
#ifndef CSA_STATUS_H
#define CSA_STATUS_H

#include "csa_core.h"

#include <stdbool.h>

struct csa_status {
    const btx_model *model;
    csa_settings settings;
    int node_count;
    double begin;        /* The model's first time, when the status was made. */
    int last_cell;       /* The window ends with it. */
    signed char *inputs; /* Every node is a candidate. */
    signed char *cells;  /* A row of settings.frame cells for each node, which ends with last_cell. */
};

/* Runs when a reading has been applied, on any thread but one at a time. A result other than 0 stops the work. */
typedef int (*csai_observer)(void *context, size_t reading);

/* csa_status_add, with the window moved reading by reading for the observer to see.
 * With `pools`, neighbours that agree in time and result are tracked as one, and the observer sees the last of them.
 * Epsilon then applies to the sum of their impacts. */
int csai_status_add_observed(csa_status *status, const csa_reading *readings, size_t count, bool pools,
                             csai_observer observe, void *context, btx_call *call);

/* A node's cells in a window of the width that csa_status_window gave. */
static inline const signed char *status_row(const csa_status *status, int node, int width)
{
    return status->cells + ((size_t)node + 1) * (size_t)status->settings.frame - width;
}

#endif
