/* Many queries on several threads. Each is tracked on its own, so the number of threads changes no result. */
#include "support/call.h"
#include "support/threads.h"
#include "track/tracker.h"

#include <stdlib.h>
#include <string.h>

#define MOST_THREADS 1024

typedef struct {
    const btx_model *model;
    const btx_settings *settings;
    const int *nodes;
    const double *times;
    const size_t *starts; /* NULL if each query is one sample. */
    size_t count;
    btx_receiver receive;
    void *context;
    btx_call *caller;
    btxi_pacer pacer; /* For the calling thread alone. */

    btxi_lock lock; /* Guards the rest. */
    size_t next;
    int helpers_running;
    int failure;
    btx_call failed;
} batch;

static void stop_batch(batch *job, int code, const btx_call *call)
{
    btxi_lock_take(&job->lock);
    if (!job->failure) {
        job->failure = code;
        job->failed = *call;
    }
    btxi_lock_release(&job->lock);
}

/* The watch of the helper threads. */
static int has_stopped(void *context, double unused)
{
    (void)unused;
    batch *job = context;
    btxi_lock_take(&job->lock);
    int failure = job->failure;
    btxi_lock_release(&job->lock);
    return failure;
}

/* The watch of the calling thread, which alone may run the caller's. */
static int should_stop(void *context, double unused)
{
    batch *job = context;
    if (job->caller && job->caller->watch) {
        btxi_lock_take(&job->lock);
        double done = (double)job->next / (double)job->count;
        btxi_lock_release(&job->lock);
        if (btxi_watch(job->caller, &job->pacer, done)) stop_batch(job, BTX_INTERRUPTED, job->caller);
    }
    return has_stopped(job, unused);
}

static bool take_query(batch *job, size_t *query)
{
    btxi_lock_take(&job->lock);
    bool taken = !job->failure && job->next < job->count;
    if (taken) *query = job->next++;
    btxi_lock_release(&job->lock);
    return taken;
}

static sample_pool samples_of(const batch *job, size_t query)
{
    size_t first = job->starts ? job->starts[query] : query;
    return (sample_pool){job->nodes + first, job->starts ? job->starts[query + 1] - first : 1, job->times[query]};
}

static void track_queries(batch *job, int (*watch)(void *, double))
{
    btx_call call = {.watch = watch, .context = job};
    btx_tracker *tracker;
    int code = btx_tracker_create(job->model, &tracker, &call);
    size_t query;
    while (!code && !watch(job, 0) && take_query(job, &query)) {
        btx_trace trace;
        code = btxi_track_pool(tracker, job->settings, samples_of(job, query), &trace, &call);
        if (!code && (code = job->receive(job->context, query, &trace)) != 0)
            btxi_fail(&call, code, "the result of query %lu could not be taken", (unsigned long)query);
    }
    if (code) stop_batch(job, code, &call);
    btx_tracker_free(tracker);
}

static int add_helpers(batch *job, int change)
{
    btxi_lock_take(&job->lock);
    int running = job->helpers_running += change;
    btxi_lock_release(&job->lock);
    return running;
}

static void help(void *job)
{
    track_queries(job, has_stopped);
    add_helpers(job, -1);
}

static void run(batch *job, btxi_thread *helpers, int helper_count)
{
    int started = 0;
    while (started < helper_count && btxi_thread_start(&helpers[started], help, job))
        started++;
    add_helpers(job, started);
    track_queries(job, should_stop);
    /* A helper's last query may be long, and the caller must still be able to stop it. */
    while (job->caller && job->caller->watch && add_helpers(job, 0) > 0 && !should_stop(job, 0))
        btxi_sleep_briefly();
    for (int i = 0; i < started; i++)
        btxi_thread_join(&helpers[i]);
}

static int check_queries(const batch *job)
{
    int code = btx_check_settings(job->model, job->settings, job->caller);
    for (size_t query = 0; query < job->count && !code; query++) {
        if (job->starts && job->starts[query + 1] <= job->starts[query])
            return btxi_fail(job->caller, BTX_BAD_ARGUMENT, "pool %lu has no samples", (unsigned long)query);
        sample_pool pool = samples_of(job, query);
        for (size_t i = 0; i < pool.count && !code; i++)
            code = btx_check_sample(job->model, job->settings, pool.nodes[i], pool.time, job->caller);
    }
    return code;
}

int btx_track_pools(const btx_model *model, const btx_settings *settings, const int *nodes, const size_t *starts,
                    const double *times, size_t count, int threads, btx_receiver receive, void *context, btx_call *call)
{
    if (!model || !settings || !receive || (count && (!nodes || !times))) return btxi_null_argument(call, __func__);
    if (threads < 0 || threads > MOST_THREADS)
        return btxi_fail(call, BTX_BAD_ARGUMENT, "threads must be from 0 to %d, not %d", MOST_THREADS, threads);
    batch job = {.model = model,
                 .settings = settings,
                 .nodes = nodes,
                 .starts = starts,
                 .times = times,
                 .count = count,
                 .receive = receive,
                 .context = context,
                 .caller = call};
    int code = check_queries(&job);
    if (code || !count) return code;

    if (!threads) threads = btxi_core_count();
    if ((size_t)threads > count) threads = (int)count;
    btxi_thread *helpers = calloc((size_t)threads, sizeof *helpers);
    if (!helpers) return btxi_no_memory(call);
    btxi_lock_init(&job.lock);
    run(&job, helpers, threads - 1);
    btxi_lock_destroy(&job.lock);
    free(helpers);
    return job.failure ? btxi_fail(call, job.failure, "%s", job.failed.cause) : BTX_OK;
}

int btx_track_batch(const btx_model *model, const btx_settings *settings, const int *nodes, const double *times,
                    size_t count, int threads, btx_receiver receive, void *context, btx_call *call)
{
    return btx_track_pools(model, settings, nodes, NULL, times, count, threads, receive, context, call);
}
