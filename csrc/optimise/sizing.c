#include "optimise/sizing.h"

#include <math.h>

enum {
    EN_DIAMETER = 0,
    EN_ROUGHNESS = 2,
    EN_MINORLOSS = 3,
    EN_VELOCITY = 9,
    EN_PRESSURE = 11,
    EN_STATUS = 11,
    EN_INITFLOW = 10,
    EN_UNBALANCED = 1,
    EN_LAST_WARNING = 99,
    EN_CANNOT_SOLVE = 110
};

static int set_sizes(sizing_model *model, const int *design)
{
    for (int i = 0; i < model->pipe_count; i++) {
        int size = design[i], pipe = model->pipes[i];
        if (size == model->sizes_in_place[i]) continue;
        model->sizes_in_place[i] = -1;
        int code = model->setlinkvalue(model->project, pipe, EN_DIAMETER, model->diameters[size]);
        /* EPANET rescales the minor loss at each change, so its rounding would depend on earlier designs. */
        if (!code && model->minor_losses[i] > 0)
            code = model->setlinkvalue(model->project, pipe, EN_MINORLOSS, model->minor_losses[i]);
        if (!code && model->roughnesses)
            code = model->setlinkvalue(model->project, pipe, EN_ROUGHNESS, model->roughnesses[size]);
        if (code) return code;
        model->sizes_in_place[i] = size;
    }
    return 0;
}

static int note_pressures(const sizing_model *model, double *lowest)
{
    for (int i = 0; i < model->junction_count; i++) {
        double pressure;
        int code = model->getnodevalue(model->project, model->junctions[i], EN_PRESSURE, &pressure);
        if (code || !isfinite(pressure)) return code ? code : EN_CANNOT_SOLVE;
        if (pressure < lowest[i]) lowest[i] = pressure;
    }
    return 0;
}

static int note_velocities(const sizing_model *model, double *lowest, double *highest)
{
    for (int i = 0; i < model->pipe_count; i++) {
        double velocity, is_open = 1;
        int code = model->getlinkvalue(model->project, model->pipes[i], EN_VELOCITY, &velocity);
        if (!code && velocity == 0) code = model->getlinkvalue(model->project, model->pipes[i], EN_STATUS, &is_open);
        if (code || !isfinite(velocity)) return code ? code : EN_CANNOT_SOLVE;
        if (is_open != 0 && velocity < lowest[i]) lowest[i] = velocity;
        if (velocity > highest[i]) highest[i] = velocity;
    }
    return 0;
}

static int run_periods(const sizing_model *model, double *extremes)
{
    double *slowest = extremes + model->junction_count;
    /* Starting from the last design's flows would be quicker, and would let it sway the answer. */
    int code = model->initH(model->project, EN_INITFLOW);
    for (long time, step = 1; !code && step > 0;) {
        code = model->runH(model->project, &time);
        if (code != EN_UNBALANCED && code <= EN_LAST_WARNING) code = note_pressures(model, extremes);
        if (!code && model->reads_velocities) code = note_velocities(model, slowest, slowest + model->pipe_count);
        if (!code) code = model->nextH(model->project, &step);
    }
    return code;
}

void sizing_simulate(sizing_model *model, const int *designs, size_t count, double *extremes, int *codes)
{
    size_t velocities = model->reads_velocities ? (size_t)model->pipe_count : 0;
    size_t minima = (size_t)model->junction_count + velocities, width = minima + velocities;
    for (size_t design = 0; design < count; design++) {
        double *row = extremes + design * width;
        for (size_t i = 0; i < width; i++)
            row[i] = i < minima ? INFINITY : 0;
        codes[design] = set_sizes(model, designs + design * (size_t)model->pipe_count);
        if (!codes[design]) codes[design] = run_periods(model, row);
    }
}
