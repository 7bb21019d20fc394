/* Checks that a solution's flows add up at each junction. */
#ifndef BTX_BALANCE_H
#define BTX_BALANCE_H

#include "model/model.h"

/* Notes in the model a junction where water seems to pass a closed link. Gives a junction whose flows cannot be any
 * solution of this network, or -1. `excess` is scratch space, one value for each node. */
int32_t btxi_check_balance(btx_model *model, double time, const float *demands, const float *flows, float *excess);

#endif
