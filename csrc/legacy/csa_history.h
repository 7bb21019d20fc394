/* The last status of every cell of a run, kept as the window leaves it behind. */
#ifndef CSA_HISTORY_H
#define CSA_HISTORY_H

#include "csa_core.h"

typedef struct {
    signed char *cells; /* A row of cell_count for each node. */
    int node_count, cell_count;
} status_history;

/* Makes room for the cells up to the one that holds `end`, all unknown. */
int csai_history_create(status_history *history, const csa_status *status, double end, btx_call *call);
void csai_history_free(status_history *history);

/* Copies the cells that a reading at `next_time` would push out of the window. */
void csai_history_keep(status_history *history, const csa_status *status, double next_time);

/* Fills `size` values, with CSA_UNKNOWN past the last cell. */
void csai_history_of_node(const status_history *history, int node, int *values, int size);

/* Counts the nodes with an unsafe cell, and lists the first `size`, counting from 1. */
int csai_history_unsafe_nodes(const status_history *history, int *nodes, int size);

#endif
