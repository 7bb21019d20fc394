/* Any bytes can be searched for the reaction options, which EPANET 2.0 gives only in a saved model. */
#define _POSIX_C_SOURCE 200809L
#include "epanet/options.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    FILE *seed = fopen("corpus/saved", "w");
    if (!seed) abort();
    fputs("[REACTIONS]\n ORDER BULK 2.00\n ORDER WALL 0\n ORDER TANK 1.5\n LIMITING POTENTIAL 0.2\n"
          "[OPTIONS]\n VISCOSITY 1.1\n DIFFUSIVITY 1e-2\n[END]\n",
          seed);
    fclose(seed);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    FILE *stream = size ? fmemopen((void *)data, size, "rb") : NULL;
    if (!stream) return 0;
    reaction_options options;
    btxi_parse_reaction_options(stream, &options);
    fclose(stream);
    /* Nothing outside a section counts. */
    if (!memchr(data, '[', size) && (options.bulk_order != 1 || options.limiting_potential != 0)) abort();
    return 0;
}
