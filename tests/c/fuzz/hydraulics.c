/* Any bytes are either refused as a hydraulics file, or can be tracked with all the water accounted for. */
#define _POSIX_C_SOURCE 200809L
#include "epanet/hydfile.h"
#include "village.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

static btx_model *model;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    model = open_village();
    for (long hours = 0; hours <= 6; hours += 3) {
        char seed[32];
        snprintf(seed, sizeof seed, "corpus/hours-%ld", hours);
        REQUIRE(!ENsettimeparam(EN_DURATION, hours * 3600) && ENsolveH() < 100 && !ENsavehydfile(seed));
    }
    REQUIRE(!ENclose());
    return 0;
}

/* Flows that are absurd but add up may take long. The caller must then be able to stop the query. */
static int stop_at_once(void *context, double done)
{
    (void)context, (void)done;
    return 1;
}

static void track(btx_tracker *tracker, const btx_settings *settings, int node, double time)
{
    btx_call call = {.watch = stop_at_once};
    btx_trace trace;
    int code = btx_track(tracker, settings, node, time, &trace, &call);
    if (code == BTX_INTERRUPTED || code == BTX_TOO_LARGE) return;
    REQUIRE(code == BTX_OK);
    REQUIRE(fabs(trace.from_sources + trace.initial + trace.beyond_horizon + trace.dropped - 1) < 1e-5);
    for (size_t i = 0; i < trace.impact_count; i++)
        REQUIRE(isfinite(trace.impacts[i].value) && trace.impacts[i].value >= 0);
}

static void track_every_node(void)
{
    btx_model_info info;
    btx_model_describe(model, &info);
    signed char inputs[64];
    memset(inputs, BTX_MASS, sizeof inputs);
    btx_tracker *tracker;
    REQUIRE(!btx_tracker_create(model, &tracker, NULL));
    for (int node = 0; node < info.node_count; node++) {
        int paths = node % 3 ? 0 : BTX_SPLIT_PATHS | BTX_LIST_ORIGINS;
        btx_settings settings = {3600, 1e-3, 0, inputs, BTX_REACT | BTX_LIST_LINKS | paths};
        track(tracker, &settings, node, node % 2 ? info.end : 0.7 * info.end);
    }
    btx_tracker_free(tracker);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    FILE *stream = size ? fmemopen((void *)data, size, "rb") : NULL;
    if (!stream) return 0;
    hydraulics_file file;
    int code = btxi_hydfile_adopt(&file, stream, "input", NULL);
    if (!code) code = btxi_hydfile_read(&file, model, NULL);
    btxi_hydfile_close(&file);
    REQUIRE(code == BTX_OK || code == BTX_BAD_HYDRAULICS);
    if (code) return 0;
    btx_model_make_steady(model, NULL);
    track_every_node();
    return 0;
}
