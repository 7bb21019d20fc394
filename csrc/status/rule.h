/* The status rule, for the window and for the monitor, which lays its latest readings over a copy of the window. */
#ifndef CSA_RULE_H
#define CSA_RULE_H

#include "csa_core.h"
#include "track/cells.h"

static inline bool bears_on(const btx_impact *impact, double epsilon)
{
    return impact->value > epsilon;
}

/* Moves the impacts on which a reading bears to the front, and counts them. */
static inline size_t keep_reach(btx_impact *impacts, size_t count, double epsilon)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (bears_on(&impacts[i], epsilon)) impacts[kept++] = impacts[i];
    return kept;
}

/* `cells` has a row of `width` for each node, which ends with last_cell.
 * As bits, safe holds unsafe and unsafe holds unknown, so "or" is the whole rule. */
static inline void mark_cells(signed char *cells, size_t width, int last_cell, const btx_impact *impacts, size_t count,
                              int detected, double epsilon)
{
    signed char mark = detected ? CSA_UNSAFE : CSA_SAFE;
    for (size_t i = 0; i < count; i++) {
        size_t age = (size_t)(last_cell - impacts[i].cell);
        if (age < width && bears_on(&impacts[i], epsilon))
            cells[((size_t)impacts[i].node + 1) * width - 1 - age] |= mark;
    }
}

#endif
