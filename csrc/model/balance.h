/* Checks that a solution's flows add up at each node. */
#ifndef BTX_BALANCE_H
#define BTX_BALANCE_H

#include "model/model.h"

/* One hydraulic solution. Heads and statuses are NULL unless it is from a file. */
typedef struct {
    float *demands, *heads;  /* By node. */
    float *flows, *statuses; /* By link. */
    float *scratch;          /* By node. */
} hydraulic_solution;

/* Notes in the model a junction where water seems to pass a closed link. Gives a node whose flows cannot be any
 * solution of this network, or -1. */
int32_t btxi_check_balance(btx_model *model, double time, const hydraulic_solution *solution);

#endif
