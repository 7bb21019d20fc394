/* The file holds 4-byte integers and floats: a header, a record for each period, and one closing byte. */
#include "epanet/hydfile.h"

#include "model/balance.h"
#include "support/call.h"
#include "support/system.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAGIC_NUMBER 516114521
#define CLOSES_FOLLOWED_FLOWS 1 /* In place of EPANET's closing byte, which it never reads. */
#define HEADER_WORDS 8
#define WORD 4
#define LARGEST_FLOW 1e12f

/* A record has the time, node demands and heads, link flows, statuses and settings, and the period's length. */
static int64_t record_bytes(const hydraulics_file *file)
{
    return WORD * (2 + 2 * (int64_t)file->node_count + 3 * (int64_t)file->link_count);
}

static int read_header(hydraulics_file *file, btx_call *call)
{
    int32_t header[HEADER_WORDS];
    if (fread(header, WORD, HEADER_WORDS, file->stream) != HEADER_WORDS || header[0] != MAGIC_NUMBER || header[2] < 1 ||
        header[3] < 0 || header[7] < 0)
        return btxi_fail(call, BTX_BAD_HYDRAULICS, "%s does not start as a hydraulics file does", file->name);
    file->node_count = header[2];
    file->link_count = header[3];
    file->storage_count = header[4];
    file->pump_count = header[5];
    file->valve_count = header[6];
    file->duration = header[7];

    int64_t body = btxi_file_size(file->stream) - WORD * HEADER_WORDS;
    file->record_count = body / record_bytes(file);
    if (file->record_count < 1 || body % record_bytes(file) != 1)
        return btxi_fail(call, BTX_BAD_HYDRAULICS, "%s is cut short, or has bytes after its end", file->name);
    file->follows_levels = fseek(file->stream, -1, SEEK_END) == 0 && fgetc(file->stream) == CLOSES_FOLLOWED_FLOWS;
    return BTX_OK;
}

int btxi_hydfile_adopt(hydraulics_file *file, FILE *stream, const char *name, btx_call *call)
{
    *file = (hydraulics_file){.stream = stream};
    snprintf(file->name, sizeof file->name, "%s", name);
    int code = read_header(file, call);
    if (code) btxi_hydfile_close(file);
    return code;
}

int btxi_hydfile_open(hydraulics_file *file, const char *path, btx_call *call)
{
    FILE *stream = btxi_open_to_read(path);
    if (!stream) return btxi_fail(call, BTX_CANNOT_OPEN_HYDRAULICS, "%s: %s", path, strerror(errno));
    return btxi_hydfile_adopt(file, stream, path, call);
}

void btxi_hydfile_close(hydraulics_file *file)
{
    if (file->stream) fclose(file->stream);
    file->stream = NULL;
}

int btxi_hydfile_match(const hydraulics_file *file, int node_count, int link_count, int storage_count, btx_call *call)
{
    if (file->node_count == node_count && file->link_count == link_count && file->storage_count == storage_count)
        return BTX_OK;
    return btxi_fail(call, BTX_BAD_HYDRAULICS,
                     "%s is for %d nodes, %d links and %d tanks and reservoirs, but the model has %d, %d and %d",
                     file->name, file->node_count, file->link_count, file->storage_count, node_count, link_count,
                     storage_count);
}

static bool all_plausible(const float *values, int32_t count)
{
    int implausible = 0;
    for (int32_t i = 0; i < count; i++)
        implausible |= !(fabsf(values[i]) < LARGEST_FLOW);
    return !implausible;
}

/* Volumes come from the model, so its tanks must start where the file's did. */
static int check_initial_levels(const hydraulics_file *file, const btx_model *model, const float *heads, btx_call *call)
{
    for (int32_t i = 0; i < model->tank_count; i++) {
        const model_tank *tank = &model->tanks[i];
        if (!(fabs(heads[tank->node] - tank->initial_head) < 0.01 + 1e-6 * fabs(tank->initial_head)))
            return btxi_fail(call, BTX_BAD_HYDRAULICS, "in %s, tank %s starts at another level than in the model",
                             file->name, model->node_ids.text[tank->node]);
    }
    return BTX_OK;
}

typedef struct {
    int32_t time, length;
    hydraulic_solution values; /* One block, as in the file. */
} record;

static bool read_record(const hydraulics_file *file, record *next)
{
    size_t values = 2 * (size_t)file->node_count + 2 * (size_t)file->link_count;
    return fread(&next->time, WORD, 1, file->stream) == 1 &&
           fread(next->values.demands, WORD, values, file->stream) == values &&
           fseek(file->stream, (long)WORD * file->link_count, SEEK_CUR) == 0 &&
           fread(&next->length, WORD, 1, file->stream) == 1;
}

static int add_record(const hydraulics_file *file, btx_model *model, record *next, bool last, btx_call *call)
{
    double hour = model->end / 3600;
    if (!read_record(file, next) || next->time != model->end || (last ? next->length != 0 : next->length <= 0) ||
        (!last && next->time >= file->duration) || !all_plausible(next->values.demands, file->node_count) ||
        !all_plausible(next->values.flows, file->link_count))
        return btxi_fail(call, BTX_BAD_HYDRAULICS, "%s is damaged at hour %g", file->name, hour);
    if (last && next->time < file->duration) model->halted_at = next->time;
    bool first = model->periods.count == 0;
    if (last && !first) return BTX_OK; /* It lasts no time. */

    int code = first && !file->follows_levels ? check_initial_levels(file, model, next->values.heads, call) : BTX_OK;
    if (code) return code;
    int32_t node = btxi_check_balance(model, next->time, &next->values);
    if (node >= 0)
        return btxi_fail(call, BTX_BAD_HYDRAULICS, "in %s, the flows at node %s do not add up at hour %g", file->name,
                         model->node_ids.text[node], hour);
    return btxi_model_append(model, (double)next->time + next->length, next->values.demands, next->values.flows,
                             file->follows_levels ? next->values.heads : NULL, call);
}

static int read_records(const hydraulics_file *file, btx_model *model, btx_call *call)
{
    size_t nodes = (size_t)file->node_count, links = (size_t)file->link_count;
    float *block = malloc((3 * nodes + 2 * links) * sizeof *block);
    if (!block) return btxi_no_memory(call);
    float *flows = block + 2 * nodes;
    record next = {.values = {block, block + nodes, flows, flows + links, flows + 2 * links}};
    btxi_pacer pacer = {0};
    int code = BTX_OK;
    fseek(file->stream, WORD * HEADER_WORDS, SEEK_SET);
    for (int64_t i = 0; i < file->record_count && !code; i++) {
        code = add_record(file, model, &next, i + 1 == file->record_count, call);
        if (!code) code = btxi_watch(call, &pacer, (double)i / (double)file->record_count);
    }
    free(block);
    return code;
}

int btxi_hydfile_read(hydraulics_file *file, btx_model *model, btx_call *call)
{
    btxi_model_clear_flows(model);
    int storage_count = model->tank_count + model->reservoir_count;
    /* The file may have been saved again since it was opened, so nothing that was read then may be used. */
    fflush(file->stream);
    rewind(file->stream);
    int code = read_header(file, call);
    if (!code) code = btxi_hydfile_match(file, model->node_count, model->link_count, storage_count, call);
    if (!code && (file->pump_count != model->pump_count || file->valve_count != model->valve_count))
        code = btxi_fail(call, BTX_BAD_HYDRAULICS, "%s is for %d pumps and %d valves, but the model has %d and %d",
                         file->name, file->pump_count, file->valve_count, model->pump_count, model->valve_count);
    if (!code) code = btxi_model_check_size(model, (double)file->record_count, call);
    if (!code) code = read_records(file, model, call);
    if (code) {
        btxi_model_clear_flows(model);
        return code;
    }
    model->duration = file->duration;
    model->flows = FLOWS_COMPLETE;
    return BTX_OK;
}

int btx_model_read(btx_model *model, const char *hydraulics_path, btx_call *call)
{
    if (!model || !hydraulics_path) return btxi_null_argument(call, __func__);
    hydraulics_file file;
    int code = btxi_hydfile_open(&file, hydraulics_path, call);
    if (code) return code;
    code = btxi_hydfile_read(&file, model, call);
    btxi_hydfile_close(&file);
    return code;
}
