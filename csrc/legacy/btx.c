/* The BTX* calls, over one static model and tracker. */
#include "epanetbtx.h"

#include "epanet/hydfile.h"
#include "epanet/table.h"
#include "legacy/edge.h"
#include "support/call.h"
#include "track/cells.h"

#include <stdlib.h>
#include <string.h>

#define SECONDS_PER_HOUR 3600.0
#define NOTICED_INITIAL_WATER 0.001
#define PATHS_SORTED_AT_ONCE 100000
#define MOST_SPLITS 64

typedef struct {
    float *values;
    int count;
    double step;
} strength_pattern;

/* What BTXinit builds. */
typedef struct {
    btx_model *model;
    btx_tracker *tracker;
    btx_settings settings;
    signed char *inputs;         /* By node. */
    strength_pattern *strengths; /* By node. */

    /* BTXsim's sample. Paths and links are worked out when first asked for, and all is again when inputs change. */
    bool has_sample, has_trace, has_paths, has_links;
    int node;
    double time;
    btx_trace trace;
    ARRAY(btx_origin) paths;
    bool *passed; /* By link. */
} analysis;

static btx_legacy context;
static btx_epanet *own_epanet;
static hydraulics_file hydraulics;
static analysis current;

btx_legacy *btx_legacy_context(void)
{
    return &context;
}

static void free_analysis(analysis *ended)
{
    for (int node = 0; ended->strengths && node < ended->model->node_count; node++)
        free(ended->strengths[node].values);
    free(ended->strengths);
    free(ended->inputs);
    free(ended->passed);
    free(ended->paths.items);
    btx_tracker_free(ended->tracker);
    btx_model_free(ended->model);
    *ended = (analysis){0};
}

int BTX_CALL BTXclose(void)
{
    free_analysis(&current);
    btxi_hydfile_close(&hydraulics);
    btx_epanet_free(own_epanet);
    own_epanet = NULL;
    return BTX_OK;
}

static int count_open_model(int *nodes, int *links, int *storages)
{
    en_handle en = {.project = context.project};
    int code = btxi_legacy_epanet(&own_epanet, &en.epanet);
    if (!code) code = btxi_en_check(en, LEGACY_CALL);
    if (code) return code;
    if (btxi_en_getcount(en, EN_NODECOUNT, nodes) || btxi_en_getcount(en, EN_LINKCOUNT, links) ||
        btxi_en_getcount(en, EN_TANKCOUNT, storages))
        return btxi_fail(LEGACY_CALL, BTX_NO_PROJECT, "BTXopen found no model");
    return BTX_OK;
}

int BTX_CALL BTXopen(const char *hydfile)
{
    int nodes = 0, links = 0, storages = 0;
    int code = count_open_model(&nodes, &links, &storages);
    if (code) return code;
    if (!hydfile) return btxi_null_argument(LEGACY_CALL, __func__);
    hydraulics_file opened;
    code = btxi_hydfile_open(&opened, hydfile, LEGACY_CALL);
    if (code) return code;
    code = btxi_hydfile_match(&opened, nodes, links, storages, LEGACY_CALL);
    if (code) {
        btxi_hydfile_close(&opened);
        return code;
    }
    BTXclose();
    hydraulics = opened;
    return BTX_OK;
}

static int build_analysis(analysis *built)
{
    int code = btxi_legacy_model(&own_epanet, &built->model);
    if (!code) code = btx_check_settings(built->model, &built->settings, LEGACY_CALL);
    if (!code) code = btxi_hydfile_read(&hydraulics, built->model, LEGACY_CALL);
    if (!code) code = btx_tracker_create(built->model, &built->tracker, LEGACY_CALL);
    if (code) return code;
    size_t nodes = (size_t)built->model->node_count;
    built->settings.inputs = built->inputs = malloc(nodes);
    built->strengths = calloc(nodes, sizeof *built->strengths);
    built->passed = malloc((size_t)built->model->link_count + 1);
    if (!built->inputs || !built->strengths || !built->passed) return btxi_no_memory(LEGACY_CALL);
    memset(built->inputs, BTX_NO_INPUT, nodes);
    /* Paths and delays do not need the reactions, so only the calls that give concentrations refuse. */
    if (!*built->model->nonlinearity) built->settings.flags |= BTX_REACT;
    return BTX_OK;
}

int BTX_CALL BTXinit(float impactstep, float thresh)
{
    if (!hydraulics.stream) return btxi_fail(LEGACY_CALL, BTX_OUT_OF_ORDER, "BTXinit needs BTXopen");
    analysis built = {.settings = {.step = btxi_seconds(impactstep, SECONDS_PER_HOUR),
                                   .threshold = thresh,
                                   .flags = BTX_CELLS_OF_2009}};
    int code = build_analysis(&built);
    free_analysis(code ? &built : &current);
    if (!code) current = built;
    return code;
}

static int find_node(const char *function, const char *id, int *node)
{
    if (!current.model) return btxi_fail(LEGACY_CALL, BTX_OUT_OF_ORDER, "%s needs BTXopen and BTXinit", function);
    if (!id) return btxi_null_argument(LEGACY_CALL, function);
    *node = btx_node_index(current.model, id);
    return *node >= 0 ? BTX_OK : btxi_fail(LEGACY_CALL, BTX_BAD_NODE, "no node has the ID \"%.64s\"", id);
}

static int find_input(const char *function, const char *id, int *node)
{
    int code = find_node(function, id, node);
    if (code || current.inputs[*node] != BTX_NO_INPUT) return code;
    return btxi_fail(LEGACY_CALL, BTX_NOT_AN_INPUT, "%s was called for node %s", function, id);
}

int BTX_CALL BTXsetinput(const char *nodeid, int type)
{
    int node = 0, code = find_node(__func__, nodeid, &node);
    if (code) return code;
    if (type < BTX_CONCEN || type > BTX_FLOWPACED) return btxi_fail(LEGACY_CALL, BTX_BAD_SOURCE_TYPE, "type %d", type);
    /* BTX 1.0 takes such an input as a booster, where EPANET would have it add nothing. */
    const model_node *input = &current.model->nodes[node];
    if (type == BTX_CONCEN && input->kind == BTX_JUNCTION && !input->has_supply) type = BTX_FLOWPACED;
    if (current.inputs[node] != type) current.has_trace = current.has_paths = current.has_links = false;
    current.inputs[node] = (signed char)type;
    return BTX_OK;
}

int BTX_CALL BTXsetinputstrength(const char *nodeid, const float *strength, int patternlength, float patternstep)
{
    int node = 0, code = find_input(__func__, nodeid, &node);
    if (code) return code;
    if (!strength) return btxi_null_argument(LEGACY_CALL, __func__);
    if (patternlength < 1 || !(patternstep > 0 && isfinite(patternstep)))
        return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "a pattern needs a length and a step above 0, not %d and %g",
                         patternlength, patternstep);
    for (int i = 0; i < patternlength; i++)
        if (!isfinite(strength[i]))
            return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "strength %d of node %s is %g", i, nodeid, strength[i]);
    float *values = malloc((size_t)patternlength * sizeof *values);
    if (!values) return btxi_no_memory(LEGACY_CALL);
    memcpy(values, strength, (size_t)patternlength * sizeof *values);
    free(current.strengths[node].values);
    current.strengths[node] = (strength_pattern){values, patternlength, btxi_seconds(patternstep, SECONDS_PER_HOUR)};
    return BTX_OK;
}

/* Every pass shares the tracker, so only a plain one leaves impacts that can be used again. */
static int track_sample(int extra_flags)
{
    btx_settings settings = current.settings;
    settings.flags |= extra_flags;
    int code = btx_track(current.tracker, &settings, current.node, current.time, &current.trace, LEGACY_CALL);
    current.has_trace = !code && !(extra_flags & BTX_SPLIT_PATHS);
    return code;
}

int BTX_CALL BTXsim(const char *outputid, float sampletime)
{
    /* After a failure, no call may answer for the sample before. */
    current.has_sample = current.has_paths = current.has_links = false;
    int code = find_node(__func__, outputid, &current.node);
    if (code) return code;
    double duration = current.model->duration;
    current.time =
        sampletime == (float)(duration / SECONDS_PER_HOUR) ? duration : btxi_seconds(sampletime, SECONDS_PER_HOUR);
    if (current.time > duration)
        return btxi_fail(LEGACY_CALL, BTX_BAD_TIME, "hour %g is past the duration of %g hours", sampletime,
                         duration / SECONDS_PER_HOUR);
    code = track_sample(0);
    if (code) return code;
    current.has_sample = true;
    if (current.time == 0 || current.trace.initial <= NOTICED_INITIAL_WATER) return BTX_OK;
    return btxi_fail(LEGACY_CALL, BTX_INITIAL_WATER, "at node %s", outputid);
}

static int need_sample(const char *function, bool has_pointers)
{
    if (!current.has_sample) return btxi_fail(LEGACY_CALL, BTX_OUT_OF_ORDER, "%s needs a BTXsim that worked", function);
    return has_pointers ? BTX_OK : btxi_null_argument(LEGACY_CALL, function);
}

static int need_linear_reactions(void)
{
    btx_settings reacting = current.settings;
    reacting.flags |= BTX_REACT;
    return btx_check_settings(current.model, &reacting, LEGACY_CALL);
}

static int need_impacts(const char *function, bool has_pointers)
{
    int code = need_sample(function, has_pointers);
    if (!code) code = need_linear_reactions();
    return code || current.has_trace ? code : track_sample(0);
}

int BTX_CALL BTXout(float *result)
{
    int code = need_impacts(__func__, result != NULL);
    if (code) return code;
    double sum = 0;
    for (size_t i = 0; i < current.trace.impact_count; i++) {
        const btx_impact *impact = &current.trace.impacts[i];
        const strength_pattern *pattern = &current.strengths[impact->node];
        if (!pattern->count) continue;
        double position = floor((impact->cell * current.settings.step + TIME_SLACK) / pattern->step);
        if (position >= pattern->count) position = fmod(position, pattern->count);
        sum += impact->value * pattern->values[(int)position];
    }
    *result = (float)sum;
    return BTX_OK;
}

int BTX_CALL BTXgetimpact(const char *nodeid, float *impact, int size)
{
    int node = 0, code = find_input(__func__, nodeid, &node);
    if (!code) code = need_impacts(__func__, impact != NULL);
    if (code) return code;
    if (size < 0) return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the size is %d", size);
    memset(impact, 0, (size_t)size * sizeof *impact);
    for (size_t i = 0; i < current.trace.impact_count; i++) {
        const btx_impact *found = &current.trace.impacts[i];
        if (found->node == node && found->cell < size) impact[found->cell] = (float)found->value;
    }
    return BTX_OK;
}

static int shorter_delay_first(const void *left, const void *right)
{
    const btx_origin *a = left, *b = right;
    if (a->time != b->time) return a->time > b->time ? -1 : 1;
    if (a->node != b->node) return a->node < b->node ? -1 : 1;
    return (a->share < b->share) - (a->share > b->share);
}

/* Splits a long list about its middle path, and so on, as qsort alone could not be stopped for seconds. */
static int sort_paths(btx_origin *paths, size_t count, int splits_left, btxi_pacer *pacer)
{
    if (count > PATHS_SORTED_AT_ONCE && btxi_watch(LEGACY_CALL, pacer, -1)) return BTX_INTERRUPTED;
    if (count <= PATHS_SORTED_AT_ONCE || !splits_left) {
        qsort(paths, count, sizeof *paths, shorter_delay_first);
        return BTX_OK;
    }
    const btx_origin pivot = paths[(count - 1) / 2];
    size_t low = 0, high = count - 1;
    for (;; low++, high--) {
        while (shorter_delay_first(&paths[low], &pivot) < 0)
            low++;
        while (shorter_delay_first(&paths[high], &pivot) > 0)
            high--;
        if (low >= high) break;
        btx_origin moved = paths[low];
        paths[low] = paths[high];
        paths[high] = moved;
    }
    int code = sort_paths(paths, high + 1, splits_left - 1, pacer);
    return code ? code : sort_paths(paths + high + 1, count - high - 1, splits_left - 1, pacer);
}

static int need_paths(const char *function, bool has_pointers)
{
    int code = need_sample(function, has_pointers);
    if (code || current.has_paths) return code;
    code = track_sample(BTX_SPLIT_PATHS | BTX_LIST_ORIGINS);
    if (code) return code;
    current.paths.count = 0;
    if (!ARRAY_RESERVE(current.paths, current.trace.origin_count + 1)) return btxi_no_memory(LEGACY_CALL);
    for (size_t i = 0; i < current.trace.origin_count; i++)
        if (current.trace.origins[i].kind == BTX_FROM_SOURCE)
            current.paths.items[current.paths.count++] = current.trace.origins[i];
    code = sort_paths(current.paths.items, current.paths.count, MOST_SPLITS, &(btxi_pacer){0});
    current.has_paths = !code;
    return code;
}

int BTX_CALL BTXgetpathnumber(int *npath)
{
    int code = need_paths(__func__, npath != NULL);
    if (!code) *npath = (int)current.paths.count;
    return code;
}

int BTX_CALL BTXgetpathinfor(int pathindex, int *endnodeindex, float *timedelay, float *impactcoeff)
{
    int code = need_paths(__func__, endnodeindex && timedelay && impactcoeff);
    if (code) return code;
    if (pathindex < 1 || (size_t)pathindex > current.paths.count)
        return btxi_fail(LEGACY_CALL, BTX_BAD_PATH, "path %d of %d", pathindex, (int)current.paths.count);
    const btx_origin *path = &current.paths.items[pathindex - 1];
    if (path->impact != 0 && (code = need_linear_reactions()) != 0) return code;
    *endnodeindex = path->node + 1;
    *timedelay = (float)((current.time - path->time) / SECONDS_PER_HOUR);
    *impactcoeff = (float)path->impact;
    return BTX_OK;
}

static int need_links(void)
{
    if (current.has_links) return BTX_OK;
    int code = track_sample(BTX_LIST_LINKS);
    if (code) return code;
    memset(current.passed, 0, (size_t)current.model->link_count);
    for (size_t i = 0; i < current.trace.link_count; i++)
        current.passed[current.trace.links[i].link] = true;
    current.has_links = true;
    return BTX_OK;
}

int BTX_CALL BTXpipeinpath(const char *pipeid, int *flag)
{
    int link = btx_link_index(current.model, pipeid);
    if (current.model && pipeid && link < 0)
        return btxi_fail(LEGACY_CALL, BTX_BAD_LINK, "no link has the ID \"%.64s\"", pipeid);
    int code = need_sample(__func__, pipeid && flag);
    if (!code) code = need_links();
    if (!code) *flag = current.passed[link];
    return code;
}
