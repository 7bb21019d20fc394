/* The CSA* calls, over one static model. */
#include "csa.h"

#include "legacy/csa_input.h"
#include "legacy/csa_output.h"
#include "legacy/edge.h"
#include "status/status.h"
#include "support/call.h"
#include "support/limits.h"
#include "track/cells.h"

#include <stdlib.h>

#define PARTICLE_THRESHOLD 1e-6
#define READINGS_PER_PART 65536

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
} current;

static void forget_results(void)
{
    free(current.counts);
    current.counts = NULL;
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

int CSAopen(double epsilon, float sourcestep, int frame)
{
    btx_model *model;
    int code = btxi_legacy_model(&current.own_epanet, &model);
    if (code) return code;
    btx_model_info info;
    btx_model_describe(model, &info);
    csa_settings settings = {.step = btxi_seconds(sourcestep, 1),
                             .epsilon = epsilon,
                             .threshold = PARTICLE_THRESHOLD,
                             .source_type = BTX_MASS,
                             .flags = BTX_CELLS_OF_2009};
    if (!(settings.step > 0))
        code = btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the source step must be above 0, not %g", sourcestep);
    else
        settings.frame = (int)fmax(fmin(whole_steps(frame * 3600.0, settings.step), MAX_STATUS_CELLS + 1), 0);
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

int CSAsetbinary(float samplestep, const char *measurementfile)
{
    int code = need(current.sensor_count, __func__, "CSAopen and CSAaddsensor");
    if (code) return code;
    if (!measurementfile) return btxi_null_argument(LEGACY_CALL, __func__);
    double sample_step = btxi_seconds(samplestep, 1);
    if (!(sample_step > 0 && isfinite(sample_step)))
        return btxi_fail(LEGACY_CALL, BTX_BAD_ARGUMENT, "the sample step must be above 0, not %g", samplestep);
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

typedef struct {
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
    return applied % sensors ? BTX_OK : csai_matrix_write(run->writer, run->status, &run->counts[applied / sensors]);
}

static int apply_readings(update *run)
{
    size_t sensors = (size_t)current.sensor_count, total = current.row_count * sensors;
    int code = BTX_OK;
    for (; run->first_reading < total && !code; run->first_reading += READINGS_PER_PART) {
        size_t count = 0;
        for (size_t i = run->first_reading; i < total && count < READINGS_PER_PART; i++)
            run->readings[count++] =
                (csa_reading){run->counts[i / sensors + 1].time, current.sensors[i % sensors], current.detected[i]};
        code = csai_status_add_observed(run->status, run->readings, count, write_finished_row, run, LEGACY_CALL);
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
    int code = btx_check_sample(current.model, &tracking, 0, run->counts[current.row_count].time, LEGACY_CALL);
    if (!code) code = csa_status_create(current.model, &current.settings, &run->status, LEGACY_CALL);
    if (!code) code = csai_matrix_open("Smatrix.txt", &run->writer, LEGACY_CALL);
    return code ? code : csai_matrix_close(run->writer, apply_readings(run), LEGACY_CALL);
}

int CSAupdate(void)
{
    int code = need(current.has_flows, __func__, "CSAopen and CSAhydraulics");
    if (!code) code = need(current.detected, __func__, "CSAaddsensor and CSAsetbinary");
    if (code) return code;
    forget_results();
    update run = {.counts = calloc(current.row_count + 1, sizeof *run.counts),
                  .readings = malloc(READINGS_PER_PART * sizeof *run.readings)};
    code = run_update(&run);
    csa_status_free(run.status);
    free(run.readings);
    current.counts = run.counts;
    if (code) forget_results();
    return code;
}

int CSAcandidates(void)
{
    int code = need(current.counts, __func__, "CSAupdate");
    return code ? code : csai_write_counts("candidates.txt", current.counts, current.row_count + 1, LEGACY_CALL);
}
