/* The options that decide how a model reacts. */
#ifndef BTX_OPTIONS_H
#define BTX_OPTIONS_H

#include "epanet/table.h"

#include <stdio.h>

typedef struct {
    double relative_viscosity, relative_diffusivity;
    double bulk_order, wall_order, tank_order;
    double limiting_potential;
} reaction_options;

int btxi_read_reaction_options(en_handle en, reaction_options *options, btx_call *call);

/* The same from a model as ENsaveinpfile writes it. Those that it leaves out have their defaults. */
void btxi_parse_reaction_options(FILE *file, reaction_options *values);

#endif
