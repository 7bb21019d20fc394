/* Particle backtracking through handles. The BTX* calls of epanetbtx.h are a thin layer over these.
 *
 * Times are seconds from the start of the run. Nodes and links count from 0: EPANET's index minus one.
 * Every free function accepts NULL. A function that fails leaves its *out NULL.
 */
#ifndef EPANETBTX_CORE_H
#define EPANETBTX_CORE_H

#include <stddef.h>

#if defined(BTX_STATIC)
#define BTX_API
#elif defined(_WIN32) && defined(BTX_BUILDING)
#define BTX_API __declspec(dllexport)
#elif defined(_WIN32)
#define BTX_API __declspec(dllimport)
#elif defined(__GNUC__)
#define BTX_API __attribute__((visibility("default")))
#else
#define BTX_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Codes ---- */

/* Each code with its name and advice. EPANET's own warnings (1 to 6) and errors (101 to 309) pass through. */
/* clang-format off */
#define BTX_CODES(X) \
    X(BTX_UNBALANCED, 1, "The hydraulics did not balance. Raise the model's Trials, or check its controls and valves. EPANET 2.2 (--epanet 2.2) balances some models that 2.3 does not.") \
    X(BTX_DISCONNECTED, 3, "Part of the network was cut off from every source. Check closed links and empty tanks.") \
    X(BTX_NO_PROJECT, 102, "No EPANET model is open. Call ENopen first.") \
    X(BTX_NO_MEMORY, 601, "There is not enough memory. Shorten the duration or free some memory.") \
    X(BTX_CANNOT_OPEN_HYDRAULICS, 602, "The hydraulics file cannot be opened. Write it with ENsolveH and ENsavehydfile.") \
    X(BTX_BAD_HYDRAULICS, 603, "The hydraulics file is damaged or belongs to another model. Solve and save it again.") \
    X(BTX_INITIAL_WATER, 604, "Some of the water was already in the network at time zero, and counts as clean. Use a later time or a longer run.") \
    X(BTX_BAD_SOURCE_TYPE, 605, "The source type is not valid. Use EN_CONCEN, EN_MASS, EN_SETPOINT or EN_FLOWPACED.") \
    X(BTX_NOT_AN_INPUT, 606, "The node is not an input. Call BTXsetinput for it first.") \
    X(BTX_BAD_NODE, 607, "The model has no such node. Check the ID; letter case counts.") \
    X(BTX_BAD_LINK, 608, "The model has no such link. Check the ID; letter case counts.") \
    X(BTX_BAD_TIME, 609, "The time is outside the hydraulic run. Choose another, or lengthen the model's duration.") \
    X(BTX_BAD_PATH, 610, "There is no such path. Use an index from 1 to BTXgetpathnumber's result.") \
    X(BTX_OUT_OF_ORDER, 611, "The call came out of order. Make the calls that it depends on first.") \
    X(BTX_BAD_ARGUMENT, 612, "An argument is not valid. Correct it and call again.") \
    X(BTX_NO_EPANET, 613, "EPANET's functions were not found. Link EPANET as a shared library, or pass them to btx_epanet_bind.") \
    X(BTX_NOT_LINEAR, 614, "Backtracking gives concentrations for first-order reactions only. Use order 1 with no limiting potential, or zero coefficients.") \
    X(BTX_HALTED, 615, "The hydraulics halted before that time. Repair the model, or set its option Unbalanced to Continue. EPANET 2.2 (--epanet 2.2) solves some models that 2.3 does not.") \
    X(BTX_CANNOT_READ, 616, "A file cannot be read. Check its name and permissions.") \
    X(BTX_BAD_FILE, 617, "A file's content is not valid. Correct the line named.") \
    X(BTX_CANNOT_WRITE, 618, "A file cannot be written. Check the folder's permissions and free space.") \
    X(BTX_TOO_LARGE, 619, "The job is past a limit. Use a longer step, a shorter time or a larger tolerance.") \
    X(BTX_INTERRUPTED, 620, "The call was stopped on request. Call it again to get a result.")
/* clang-format on */

#define BTX_CODE_ENUMERATOR(name, number, advice) name = number,
enum {
    BTX_CODES(BTX_CODE_ENUMERATOR) BTX_OK = 0
};
#undef BTX_CODE_ENUMERATOR

/* What a code means and what to do about it; NULL for a code that is not in BTX_CODES. */
BTX_API const char *btx_advice(int code);

/* Goes with a call that can fail, and may be NULL. Zero it before its first use. */
typedef struct btx_call {
    /* On an error or warning, the particulars: which file, line, node or hour. */
    char cause[1024];
    /* Optional. Long calls run it on the calling thread about ten times a second, with the fraction done
     * (negative when unknown). A result other than 0 stops the call with BTX_INTERRUPTED. */
    int (*watch)(void *context, double done);
    void *context;
} btx_call;

/* ---- EPANET ---- */

/* A table of EPANET's functions. The library links to no EPANET itself. */
typedef struct btx_epanet btx_epanet;

/* Gives the address of the EPANET function of that name, or NULL. dlsym fits, with its handle as context. */
typedef void *(*btx_lookup)(void *context, const char *name);

/* With a NULL lookup, takes the EPANET that the running program has loaded. */
BTX_API int btx_epanet_bind(btx_lookup lookup, void *context, btx_epanet **out, btx_call *call);
BTX_API void btx_epanet_free(btx_epanet *epanet);

/* ---- Model ---- */

/* A copy of a network and its flows. Threads may share one while nobody reads, solves or forgets hydraulics. */
typedef struct btx_model btx_model;

enum {
    BTX_JUNCTION = 0,
    BTX_RESERVOIR = 1,
    BTX_TANK = 2
};

/* Copies the network, without flows yet. project is an EN_Project, or NULL for the one that ENopen opened. */
BTX_API int btx_model_create(const btx_epanet *epanet, void *project, btx_model **out, btx_call *call);
BTX_API void btx_model_free(btx_model *model);

/* Takes the flows from a file that ENsavehydfile wrote. */
BTX_API int btx_model_read(btx_model *model, const char *hydraulics_path, btx_call *call);

/* Steps the project's hydraulics, with no file, until they cover `until` or end. A further call goes on from there,
 * so until they end EPANET's solver stays open: close it with ENcloseH if you stop early.
 * After a failure the solver is closed and the model has no flows. */
BTX_API int btx_model_solve(btx_model *model, const btx_epanet *epanet, void *project, double until, btx_call *call);

/* Frees the flows that end at or before a time. Older water then counts as beyond the horizon. */
BTX_API void btx_model_forget(btx_model *model, double before);

/* Takes the one solution of a model of duration 0 as steady flow, at all times within a year of time zero. */
BTX_API int btx_model_make_steady(btx_model *model, btx_call *call);

typedef struct btx_model_info {
    int node_count, link_count, period_count;
    double duration;   /* As the model or its hydraulics file states it. */
    double begin, end; /* The times that the flows cover. */
    double halted_at;  /* Negative, unless the hydraulics stopped short of the duration. */
} btx_model_info;

BTX_API void btx_model_describe(const btx_model *model, btx_model_info *info);

/* BTX_UNBALANCED or BTX_DISCONNECTED, with the hour as the cause, if the flows before a time are in doubt. */
BTX_API int btx_model_warning(const btx_model *model, double before, btx_call *call);

/* Indices are -1 for an unknown ID. IDs belong to the model, and are NULL for an index out of range. */
BTX_API int btx_node_index(const btx_model *model, const char *id);
BTX_API int btx_link_index(const btx_model *model, const char *id);
BTX_API const char *btx_node_id(const btx_model *model, int node);
BTX_API const char *btx_link_id(const btx_model *model, int link);

/* ---- Tracking ---- */

/* How a node would add a substance. The numbers are EPANET's source types. */
enum {
    BTX_NO_INPUT = -1,
    BTX_CONCEN = 0,   /* In a junction's external inflow, or in all that leaves a tank or reservoir. */
    BTX_MASS = 1,     /* Per minute; impacts are in min/L. */
    BTX_SETPOINT = 2, /* Fixes the concentration, so tracking ends there. */
    BTX_FLOWPACED = 3
};

enum {
    BTX_REACT = 1,          /* Apply the model's reactions. Without it, weight equals share. */
    BTX_LIST_ORIGINS = 2,   /* Fill btx_trace.origins. */
    BTX_LIST_LINKS = 4,     /* Fill btx_trace.links. */
    BTX_SPLIT_PATHS = 8,    /* Merge nothing, so each origin is one flow path; drop those lighter than threshold. */
    BTX_CELLS_OF_2009 = 16, /* A sample at exactly n * step credits its own node in cell n, as BTXsim does. */
    BTX_BEFORE_INPUT = 32   /* Sample the water as it arrives, before the node's own input acts on it. */
};

typedef struct btx_settings {
    double step;               /* The length of an impact cell. Cell n covers (n * step, (n + 1) * step]. */
    double threshold;          /* From 0 to under 1. Smaller is more accurate and slower; 1e-6 suits most work. */
    double horizon;            /* How far back to follow the water; 0 for no limit. */
    const signed char *inputs; /* For each node, BTX_NO_INPUT or a source type. NULL for no inputs. */
    int flags;
} btx_settings;

/* The checks that tracking makes, without the work. BTX_REACT gives BTX_NOT_LINEAR unless reactions are first-order. */
BTX_API int btx_check_settings(const btx_model *model, const btx_settings *settings, btx_call *call);
BTX_API int btx_check_sample(const btx_model *model, const btx_settings *settings, int node, double time,
                             btx_call *call);

/* What a unit source strength at a node, held during a cell, adds to the sample's concentration. */
typedef struct btx_impact {
    int node, cell;
    double value;
} btx_impact;

enum {
    BTX_FROM_SOURCE = 0,  /* A reservoir, a junction's external inflow or a set-point input. */
    BTX_FROM_INITIAL = 1, /* In the network at time zero; the node is the one whose initial quality it has. */
    BTX_FROM_BEYOND = 2   /* Still in the network at the horizon. */
};

/* Where the tracking of one share of the water ended. */
typedef struct btx_origin {
    double time, share;
    double weight; /* The share times the decay or growth on the way. */
    double impact; /* The weight as the node's input scales it, or 0 if the water took nothing from one. */
    int kind, node;
    int first_hop; /* Into btx_trace.hops, which btx_track_routes alone fills; or -1. */
} btx_origin;

/* A link on a route; `next` leads downstream, and is -1 at the sample. */
typedef struct btx_hop {
    int link, next;
} btx_hop;

/* Water that passes a link twice, as into a tank and out again, counts twice. */
typedef struct btx_link_share {
    int link;
    double share;
} btx_link_share;

/* The four shares sum to 1. The arrays belong to the tracker, until its next query. */
typedef struct btx_trace {
    double from_sources, initial, beyond_horizon, dropped;
    const btx_impact *impacts; /* One for each input and cell reached, latest cell first. */
    const btx_origin *origins;
    const btx_hop *hops;
    const btx_link_share *links;
    size_t impact_count, origin_count, hop_count, link_count;
    size_t crossings; /* The work done: how often a particle crossed a link. */
} btx_trace;

/* The working memory of one query, reused by the next. Give each thread its own, and free it before its model. */
typedef struct btx_tracker btx_tracker;

BTX_API int btx_tracker_create(const btx_model *model, btx_tracker **out, btx_call *call);
BTX_API void btx_tracker_free(btx_tracker *tracker);

/* Follows back the water that reached a node just before a time. For a tank, that is its content. */
BTX_API int btx_track(btx_tracker *tracker, const btx_settings *settings, int node, double time, btx_trace *trace,
                      btx_call *call);

/* As btx_track, but each origin is all the water that came from a source through the same links, at its mean time.
 * It finds every such route of `least_share` or more; the water of the others may count as dropped. The work grows with
 * the inverse of `least_share`. The settings' inputs and flags are not used. */
BTX_API int btx_track_routes(btx_tracker *tracker, const btx_settings *settings, int node, double time,
                             double least_share, btx_trace *trace, btx_call *call);

/* Gets the trace of one query of a batch, valid until it returns. Calls come from several threads at once, in any
 * order. A result other than 0 stops the batch with that code. */
typedef int (*btx_receiver)(void *context, size_t query, const btx_trace *trace);

/* Tracks many samples on `threads` threads, 0 for one on each core. No trace depends on the number of threads. */
BTX_API int btx_track_batch(const btx_model *model, const btx_settings *settings, const int *nodes, const double *times,
                            size_t count, int threads, btx_receiver receive, void *context, btx_call *call);

/* As btx_track_batch, but query i is the pool of samples from nodes[starts[i]] up to nodes[starts[i + 1]], all at
 * times[i]. Its trace is the sum of theirs, and costs much less, as the water that they share is followed once. */
BTX_API int btx_track_pools(const btx_model *model, const btx_settings *settings, const int *nodes,
                            const size_t *starts, const double *times, size_t count, int threads, btx_receiver receive,
                            void *context, btx_call *call);

/* ---- Tracking forward ---- */

/* A source that holds one strength from `start` to `end`. At a tank it acts on what leaves. */
typedef struct btx_injection {
    int node, type; /* A source type, from BTX_CONCEN to BTX_FLOWPACED. */
    double start, end, strength;
} btx_injection;

/* What a node gets. A concentration is in the strength's unit, or per litre for BTX_MASS. For a tank it is the content.
 */
typedef struct btx_arrival {
    double first, last; /* Of a concentration above the plume's `limit`. Both are NaN if there was none. */
    double peak;
    double exposure; /* Concentration times seconds. */
    double consumed; /* Concentration times the litres that left the network here. */
} btx_arrival;

/* What to find, and where to put it. Zero it, then set `until` and what you want. The arrays are the caller's. */
typedef struct btx_plume {
    double until; /* The time to follow the water to. */
    double decay; /* A first-order loss per second, everywhere, beside the model's reactions. */
    double limit;
    btx_arrival *arrivals; /* One for each node, or NULL. */
    /* A row of `cell_count` for each node, or NULL. Zero it: each cell's mean concentration is added to it. */
    float *cells;
    int first_cell, cell_count;
    double injected; /* Set by the call: concentration times litres, over all the injections. */
} btx_plume;

/* Follows injections downstream, all together, through water that is otherwise clean. Of the settings it uses the step,
 * the threshold and BTX_REACT. A concentration under a hundredth of the threshold, as a share of the weakest that an
 * injection makes, counts as 0. Threads may call it at once. */
BTX_API int btx_spread(const btx_model *model, const btx_settings *settings, const btx_injection *injections,
                       size_t count, btx_plume *plume, btx_call *call);

/* Fills a row of `cell_count` for each node with the litres that leave the network there in each cell, as far as the
 * flows cover it. Tanks and reservoirs get 0. */
BTX_API int btx_model_consumption(const btx_model *model, double step, int first_cell, int cell_count, float *litres,
                                  btx_call *call);

/* ---- Beneath the 2009 calls ---- */

/* What the BTX* and CSA* calls share. Set epanet and project to make them use another model than ENopen's. */
typedef struct btx_legacy {
    const btx_epanet *epanet; /* NULL for the one in the running program. It stays the caller's. */
    void *project;
    btx_call call; /* Has the cause of the last error or warning. */
} btx_legacy;

BTX_API btx_legacy *btx_legacy_context(void);

#ifdef __cplusplus
}
#endif
#endif
