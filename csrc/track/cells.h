/* How times fall into cells. */
#ifndef BTX_CELLS_H
#define BTX_CELLS_H

#include <math.h>
#include <stdbool.h>

/* A time this close to a cell's edge is on it, whatever rounding did. */
#define TIME_SLACK 1e-6

/* The cell of the water that arrives just before a time. Time zero, where a run begins, is in cell 0. */
static inline int cell_before(double time, double step, double begin)
{
    return (int)fmax(ceil((time - TIME_SLACK) / step) - 1, floor(begin / step));
}

/* The cell that starts at or before a time, which is how the 2009 calls place a sample. */
static inline int cell_from(double time, double step)
{
    return (int)floor((time + TIME_SLACK) / step);
}

#endif
