/* The CSA* calls, over one static model. */
#include "csa.h"

#include "legacy/csa_history.h"
#include "legacy/csa_input.h"
#include "legacy/csa_output.h"
#include "legacy/csa_wst.h"
#include "legacy/edge.h"
#include "status/status.h"
#include "support/call.h"
#include "support/limits.h"
#include "track/cells.h"

#include <stdlib.h>

#define PARTICLE_THRESHOLD 1e-6
#define READINGS_PER_PART 65536

/* An epsilon under this only asks whether any water connects, so the sum over several sensors answers as well. */
#define NEGLIGIBLE_IMPACT 1e-9

static struct analysis {
    btx_epanet *own_epanet;
    btx_model *model; /* From CSAopen; it has flows from CSAhydraulics on. */
    csa_settings settings;
    bool has_flows;

    int *sensors;
    int sensor_count;

    bool *detected; /* A row of sensors for each sample time. */
    size_t row_count;
    double sample_step;

    status_count *counts; /* From CSAupdate: time zero, then each sample time. */
    status_history history;
} current;

static void forget_results(void)
{
    free(current.counts);
    current.counts = NULL;
    csai_history_free(&current.history);
}

static void forget_measurements(void)
{
    forget_results();
    free(current.detected);
    current.detected = NULL;
}

int CSAclose(void)
{
    forget_measurements();
    free(current.sensors);
    btx_model_free(current.model);
    btx_epanet_free(current.own_epanet);
    current = (struct analysis){0};
    return BTX_OK;
}

static int check_settings(const btx_model *model, const csa_settings *settings)
{
    csa_status *trial;
    int code = csa_status_create(model, settings, &trial, LEGACY_CALL);
    csa_status_free(trial);
    return code;
}

static bool is_whole(double ratio)
{
    return fabs(ratio - round(ratio)) < 1e-6 * ratio;
}

static double whole_steps(double length, double step)
{
    return floor((length + TIME_SLACK) / step);
}

/* The step and the frame are in seconds. */
static int open_analysis(double epsilon, double step, double frame)
{
    btx_model *model;
    int code = btxi_legacy_model(&current.own_epanet, &model);
    if (code) return code;
    csa_settings settings = {.step = step,
                             .epsilon = epsilon,
                             .threshold = PARTICLE_THRESHOLD,
                             .source_type = BTX_MASS,
                             .flags = BTX_CELLS_OF_2009};
    if (!(settings.step > 0))
        code = btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the source step must be above 0, not %g", step);
    else
        settings.frame = (int)fmax(fmin(whole_steps(frame, step), MAX_STATUS_CELLS + 1), 0);
    if (!code) code = check_settings(model, &settings);
    if (code) {
        btx_model_free(model);
        return code;
    }
    CSAclose();
    current.model = model;
    current.settings = settings;
    return BTX_OK;
}

int CSAopen(double epsilon, float sourcestep, int frame)
{
    return open_analysis(epsilon, btxi_seconds(sourcestep, 1), frame * 3600.0);
}

int csa_wst_open(double epsilon, double sourcestep, float frame, float duration)
{
    if (!(frame > 0)) return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the frame must be above 0, not %g", frame);
    double seconds;
    int code = csai_wst_duration(&current.own_epanet, duration, &seconds);
    return code ? code : open_analysis(epsilon, sourcestep, fmin(btxi_seconds(frame, 3600), fmax(seconds, sourcestep)));
}

static int need(bool done, const char *function, const char *earlier)
{
    return done ? BTX_OK : btxi_fail(LEGACY_CALL, BTX_OUT_OF_ORDER, "%s needs %s", function, earlier);
}

static int solve(btx_model *model)
{
    const btx_epanet *epanet;
    int code = btxi_legacy_epanet(&current.own_epanet, &epanet);
    return code ? code : btx_model_solve(model, epanet, btx_legacy_context()->project, INFINITY, LEGACY_CALL);
}

/* Sensors and measurements may come before the hydraulics. They stand unless the model was edited under them. */
static void adopt_model(btx_model *model)
{
    btx_model_info before, now;
    btx_model_describe(current.model, &before);
    btx_model_describe(model, &now);
    forget_results();
    if (before.duration != now.duration) forget_measurements();
    for (int i = 0; i < current.sensor_count; i++) {
        current.sensors[i] = btx_node_index(model, btx_node_id(current.model, current.sensors[i]));
        if (current.sensors[i] >= 0) continue;
        current.sensor_count = 0;
        forget_measurements();
    }
    btx_model_free(current.model);
    current.model = model;
    current.has_flows = true;
}

int CSAhydraulics(int sourcetype)
{
    int code = need(current.model, __func__, "CSAopen");
    if (code) return code;
    csa_settings settings = current.settings;
    settings.source_type = sourcetype;
    settings.flags |= BTX_REACT;
    btx_model *model;
    code = btxi_legacy_model(&current.own_epanet, &model);
    if (!code) code = check_settings(model, &settings);
    if (!code) code = solve(model);
    if (code) {
        btx_model_free(model);
        return code;
    }
    adopt_model(model);
    current.settings = settings;
    btx_model_info info;
    btx_model_describe(model, &info);
    if (info.halted_at < 0) return btx_model_warning(model, INFINITY, LEGACY_CALL);
    return btxi_fail(LEGACY_CALL, BTX_UNBALANCED, "EPANET stopped at hour %g", info.halted_at / 3600);
}

int CSAaddsensor(int nsensors, const char *sensorfile)
{
    int code = need(current.model, __func__, "CSAopen");
    if (code) return code;
    if (!sensorfile) return btxi_null_argument(LEGACY_CALL, __func__);
    if (nsensors < 1) return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the number of sensors is %d", nsensors);
    text_file file;
    int *sensors = NULL;
    code = csai_read_text(sensorfile, &file, LEGACY_CALL);
    if (!code) code = csai_parse_sensors(&file, current.model, nsensors, &sensors, LEGACY_CALL);
    free(file.text);
    if (code) return code;
    forget_measurements();
    free(current.sensors);
    current.sensors = sensors;
    current.sensor_count = nsensors;
    return BTX_OK;
}

/* CSA 1.0 reads whole source steps only. Where samples do not fit those, it would lose some, so all are read. */
static double count_rows(double sample_step)
{
    btx_model_info info;
    btx_model_describe(current.model, &info);
    double per_source_step = current.settings.step / sample_step;
    return is_whole(per_source_step) ? whole_steps(info.duration, current.settings.step) * round(per_source_step)
                                     : whole_steps(info.duration, sample_step);
}

int csa_wst_setbinary(double sample_step, const char *measurementfile)
{
    int code = need(current.sensor_count, "CSAsetbinary", "CSAopen and CSAaddsensor");
    if (code) return code;
    if (!measurementfile) return btxi_null_argument(LEGACY_CALL, "CSAsetbinary");
    if (!(sample_step > 0 && isfinite(sample_step)))
        return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the sample step must be above 0, not %g", sample_step);
    double rows = count_rows(sample_step);
    if (rows * current.sensor_count > MAX_READINGS)
        return btxi_fail(LEGACY_CALL, BTX_TOO_LARGE, "%.0f rows of %d sensors is past the limit of %.0f readings", rows,
                         current.sensor_count, MAX_READINGS);
    text_file file;
    bool *detected = NULL;
    code = csai_read_text(measurementfile, &file, LEGACY_CALL);
    if (!code) code = csai_parse_measurements(&file, (size_t)rows, current.sensor_count, &detected, LEGACY_CALL);
    free(file.text);
    if (code) return code;
    forget_measurements();
    current.detected = detected;
    current.row_count = (size_t)rows;
    current.sample_step = sample_step;
    return BTX_OK;
}

int CSAsetbinary(float samplestep, const char *measurementfile)
{
    return csa_wst_setbinary(btxi_seconds(samplestep, 1), measurementfile);
}

typedef struct {
    const char *path;
    csa_status *status;
    matrix_writer *writer;
    status_count *counts;
    csa_reading *readings; /* One part of them at a time. */
    size_t first_reading;
} update;

static int write_finished_row(void *context, size_t reading)
{
    update *run = context;
    size_t applied = run->first_reading + reading + 1, sensors = (size_t)current.sensor_count;
    if (applied % sensors) return BTX_OK;
    size_t row = applied / sensors;
    csai_history_keep(&current.history, run->status, row < current.row_count ? run->counts[row + 1].time : INFINITY);
    return csai_matrix_write(run->writer, run->status, &run->counts[row]);
}

/* Rows stay in order. Within one, readings that agree come together, whatever the order of the sensors. */
static int pooling_order(const void *left, const void *right)
{
    const csa_reading *a = left, *b = right;
    if (a->time != b->time) return a->time < b->time ? -1 : 1;
    return a->detected != b->detected ? a->detected - b->detected : a->node - b->node;
}

static int apply_readings(update *run)
{
    size_t sensors = (size_t)current.sensor_count, total = current.row_count * sensors;
    bool pools = current.settings.epsilon < NEGLIGIBLE_IMPACT;
    int code = BTX_OK;
    for (; run->first_reading < total && !code; run->first_reading += READINGS_PER_PART) {
        size_t count = 0;
        for (size_t i = run->first_reading; i < total && count < READINGS_PER_PART; i++)
            run->readings[count++] =
                (csa_reading){run->counts[i / sensors + 1].time, current.sensors[i % sensors], current.detected[i]};
        qsort(run->readings, count, sizeof *run->readings, pooling_order);
        code = csai_status_add_observed(run->status, run->readings, count, pools, write_finished_row, run, LEGACY_CALL);
    }
    return code;
}

static int run_update(update *run)
{
    if (!run->counts || !run->readings) return btxi_no_memory(LEGACY_CALL);
    btx_model_info info;
    btx_model_describe(current.model, &info);
    for (size_t row = 0; row <= current.row_count; row++)
        run->counts[row].time = fmin((double)row * current.sample_step, info.duration);
    btx_settings tracking = {.step = current.settings.step};
    double end = run->counts[current.row_count].time;
    int code = btx_check_sample(current.model, &tracking, 0, end, LEGACY_CALL);
    if (!code) code = csa_status_create(current.model, &current.settings, &run->status, LEGACY_CALL);
    if (!code) code = csai_history_create(&current.history, run->status, end, LEGACY_CALL);
    if (!code) code = csai_matrix_open(run->path, &run->writer, LEGACY_CALL);
    return code ? code : csai_matrix_close(run->writer, apply_readings(run), LEGACY_CALL);
}

int csa_wst_update(const char *prefix)
{
    char path[FILENAME_MAX];
    int code = need(current.has_flows, "CSAupdate", "CSAopen and CSAhydraulics");
    if (!code) code = need(current.detected, "CSAupdate", "CSAaddsensor and CSAsetbinary");
    if (!code) code = csai_wst_path(prefix, "Smatrix.txt", path);
    if (code) return code;
    forget_results();
    update run = {.path = path,
                  .counts = calloc(current.row_count + 1, sizeof *run.counts),
                  .readings = malloc(READINGS_PER_PART * sizeof *run.readings)};
    code = run_update(&run);
    csa_status_free(run.status);
    free(run.readings);
    current.counts = run.counts;
    if (code) forget_results();
    return code;
}

int CSAupdate(void)
{
    return csa_wst_update(NULL);
}

int csa_wst_candidates(const char *prefix)
{
    char path[FILENAME_MAX];
    int code = need(current.counts, "CSAcandidates", "CSAupdate");
    if (!code) code = csai_wst_path(prefix, "candidates.txt", path);
    return code ? code : csai_write_counts(path, current.counts, current.row_count + 1, LEGACY_CALL);
}

int CSAcandidates(void)
{
    return csa_wst_candidates(NULL);
}

static int need_results(const char *function, bool has_pointers, int size)
{
    int code = need(current.counts, function, "CSAupdate");
    if (code) return code;
    if (size < 0) return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the size is %d", size);
    return has_pointers ? BTX_OK : btxi_null_argument(LEGACY_CALL, function);
}

int CSAout(const char *nodeid, int *status, int size)
{
    int code = need_results(__func__, nodeid && (status || !size), size);
    if (code) return code;
    int node = btx_node_index(current.model, nodeid);
    if (node < 0) return btxi_fail(LEGACY_CALL, BTX_BAD_NODE, "no node has the ID \"%.64s\"", nodeid);
    csai_history_of_node(&current.history, node, status, size);
    return BTX_OK;
}

int CSAlocations(int *nlocations, int *nodeindices, int size)
{
    int code = need_results(__func__, nlocations && (nodeindices || !size), size);
    if (!code) *nlocations = csai_history_unsafe_nodes(&current.history, nodeindices, size);
    return code;
}
