/* What the fuzz targets share. They run in a folder that holds village.inp and their corpus. */
#ifndef FUZZ_VILLAGE_H
#define FUZZ_VILLAGE_H

#include "epanetbtx_core.h"

#include "epanet2.h"

#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), abort()))

static btx_model *open_village(void)
{
    btx_epanet *epanet;
    btx_model *model;
    REQUIRE(!ENopen("village.inp", "village.rpt", ""));
    REQUIRE(!btx_epanet_bind(NULL, NULL, &epanet, NULL));
    REQUIRE(!btx_model_create(epanet, NULL, &model, NULL));
    btx_epanet_free(epanet);
    return model;
}

#endif
