/* The forward algorithm for each injection at a node, over the readings that it reaches. The filter has the others. */
#include "ranking/ranking.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define LANES RANKING_LANES
#define LEAST_NEARNESS 0.15 /* A plume has no echo once its nearness has faded to this. */
#define FLOOR 1e-18f        /* Keeps the states clear of subnormal numbers, whose arithmetic is slow. */
#define RESCALING_PERIOD 4
#define LARGEST_GAIN 1e100

/* The same arithmetic, on wider registers where the processor has them. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default"), flatten))
#else
#define WIDE
#endif

/* A float's exponent and first two binary places. */
static inline int level_of(float exposure)
{
    int32_t bits;
    memcpy(&bits, &exposure, sizeof bits);
    int level = (bits >> 21) - 4 * (127 + RANKING_LEAST_OCTAVE);
    return level < 0 ? 0 : level >= RANKING_LEVELS ? RANKING_LEVELS - 1 : level;
}

/* The forward variables of a block of strengths, which are these numbers times `scale`. */
typedef struct {
    float right[LANES], wet[LANES], dry[LANES], failed[LANES];
    float nearness[LANES];
    double scale;
} forward_state;

/* Each reading waits for the states of the one before, so all that does not depend on them is worked out apart. */
static inline void take_reading(forward_state *restrict state, const ranking_reading *reading,
                                const ranking_spells *spells, const float *restrict table)
{
    float memory = (float)reading->memory, fading = (float)reading->fading, scale = (float)reading->scale;
    float if_wet = (float)(reading->if_wet * reading->scale), redrawn = 1 - memory;
    double fails = reading->stuck_from + reading->dead_from;
    float failing = fails < 1 ? (float)fails : 1;
    float stray = redrawn * (float)spells->stray, echo = redrawn * (float)spells->echo;
    float to_dry = redrawn * (float)spells->gap;
    for (int j = 0; j < LANES; j++) {
        float faded = state->nearness[j] * fading + FLOOR, detection = table[LANES + j];
        float nearness = state->nearness[j] = faded > detection ? faded : detection;
        float to_wet = stray + echo * nearness, to_right = redrawn - to_dry - to_wet;
        float sound = state->right[j] + (state->wet[j] + (state->dry[j] + FLOOR));
        state->failed[j] += sound * failing;
        state->right[j] = (memory * state->right[j] + sound * to_right) * (table[j] * scale);
        state->wet[j] = (memory * state->wet[j] + sound * to_wet) * if_wet;
        state->dry[j] = memory * scale * state->dry[j] + sound * (to_dry * scale);
    }
}

static inline void rescale(forward_state *state)
{
    float sums[LANES];
    for (int j = 0; j < LANES; j++)
        sums[j] = state->right[j] + state->wet[j] + state->dry[j] + FLOOR * state->failed[j];
    for (int j = 0; j < 4; j++)
        sums[j] = (sums[j] + sums[j + 4]) + (sums[j + 8] + sums[j + 12]);
    float sum = (sums[0] + sums[1]) + (sums[2] + sums[3]) + FLOOR;
    if (sum > 1e-3f && sum < 1e4f) return;
    float factor = 1 / sum;
    for (int j = 0; j < LANES; j++) {
        state->right[j] *= factor;
        state->wet[j] *= factor;
        state->dry[j] *= factor;
        state->failed[j] *= factor;
    }
    state->scale *= state->scale < LARGEST_GAIN || sum < 1 ? sum : 1;
}

/* The readings of one sensor that an injection reaches. */
typedef struct {
    int first, last;
    bool has_changed;
} reach;

static inline int end_of_echo(const ranking_sensors *sensors, int last)
{
    const ranking_reading *readings = sensors->readings;
    double nearness = 1;
    while (last + 1 < sensors->reading_count && readings[last + 1].sensor == readings[last].sensor &&
           (nearness *= readings[last + 1].fading) > LEAST_NEARNESS)
        last++;
    return last;
}

/* Fills in the likelihood ratio of each strength, less 1. */
WIDE static void run_forward(const ranking_sensors *sensors, const float *exposures, reach reached, double *gains)
{
    int blocks = sensors->strength_count / LANES, last = end_of_echo(sensors, reached.last);
    const ranking_reading *before = &sensors->readings[reached.first], *after = &sensors->readings[last];
    double sound = before->before_right + before->before_wet + before->before_dry;
    for (int block = 0; block < blocks; block++) {
        forward_state state = {.scale = sound};
        for (int j = 0; j < LANES; j++) {
            state.right[j] = (float)(before->before_right / sound);
            state.wet[j] = (float)(before->before_wet / sound);
            state.dry[j] = (float)(before->before_dry / sound);
        }
        for (int i = reached.first; i <= last; i++) {
            const ranking_reading *reading = &sensors->readings[i];
            size_t row = (size_t)reading->table * RANKING_LEVELS + (size_t)level_of(exposures[i]);
            take_reading(&state, reading, &sensors->spells,
                         sensors->tables + (row * (size_t)blocks + (size_t)block) * 2 * LANES);
            if ((i - reached.first) % RESCALING_PERIOD == RESCALING_PERIOD - 1) rescale(&state);
        }
        for (int j = 0; j < LANES; j++) {
            double ratio = state.right[j] * after->after_right + state.wet[j] * after->after_wet +
                           state.dry[j] * after->after_dry + state.failed[j];
            double gain = ratio * state.scale + before->failed_before - 1;
            gains[block * LANES + j] = gain < LARGEST_GAIN ? gain : LARGEST_GAIN;
        }
    }
}

/* The entries of a node in a cell that counts from time zero. */
static const int64_t *entries_in(const ranking_impacts *impacts, int node, int cell)
{
    static const int64_t none[2] = {0, 0};
    cell -= impacts->first_cell;
    return cell < 0 || cell >= impacts->cell_count
               ? none
               : impacts->starts + (size_t)node * (size_t)impacts->cell_count + cell;
}

static inline double travel_of(const ranking_reading *reading, const ranking_impacts *impacts, int cell)
{
    return fmax(reading->step - (cell + 0.5) / impacts->parts, 0);
}

void ranking_reach(const ranking_sensors *sensors, const ranking_impacts *impacts, int node, const ranking_box *box,
                   double *moments)
{
    int end = box->first_start + box->start_count * box->start_stride + box->lengths[box->length_count - 1];
    for (int cell = box->first_start; cell < end; cell++) {
        const int64_t *range = entries_in(impacts, node, cell);
        for (const ranking_entry *entry = impacts->entries + range[0]; entry < impacts->entries + range[1]; entry++) {
            /* Squared, so that the main route counts for more than a tank's long tail. */
            double weight = (double)entry->value * entry->value,
                   *sums = moments + 2 * sensors->readings[entry->reading].sensor;
            sums[0] += weight;
            sums[1] += weight * travel_of(&sensors->readings[entry->reading], impacts, cell);
        }
    }
}

typedef struct {
    const ranking_sensors *sensors;
    const ranking_impacts *impacts;
    const ranking_box *box;
    const int *slots;
    int node, slot_count;
    float *exposures; /* By reading. */
    reach *reaches;   /* By slot. */
    double *latest;   /* By slot and strength, the gains of the injection so far. */
} weighing;

static void lengthen(weighing *job, int cell)
{
    const int64_t *range = entries_in(job->impacts, job->node, cell);
    for (const ranking_entry *entry = job->impacts->entries + range[0]; entry < job->impacts->entries + range[1];
         entry++) {
        int i = entry->reading, slot = job->slots[job->sensors->readings[i].sensor];
        float before = job->exposures[i], added = entry->value;
        if (job->box->decay)
            added *= expf((float)(-job->box->decay * travel_of(&job->sensors->readings[i], job->impacts, cell)));
        float after = job->exposures[i] = before + added;
        if (slot < 0 || after < job->sensors->least_exposure || level_of(after) == level_of(before)) continue;
        reach *reached = &job->reaches[slot];
        *reached = (reach){i < reached->first ? i : reached->first, i > reached->last ? i : reached->last, true};
    }
}

static void weigh_start(weighing *job, int row, double weight, double *gains)
{
    const ranking_box *box = job->box;
    size_t strengths = (size_t)job->sensors->strength_count;
    int start = box->first_start + row * box->start_stride, length = 0;
    for (int slot = 0; slot < job->slot_count; slot++)
        job->reaches[slot] = (reach){job->sensors->reading_count, -1, false};
    for (int column = 0; column < box->length_count; column++) {
        while (length < box->lengths[column])
            lengthen(job, start + length++);
        for (int slot = 0; slot < job->slot_count; slot++) {
            reach *reached = &job->reaches[slot];
            if (reached->last < 0) continue;
            double *latest = job->latest + (size_t)slot * strengths;
            if (reached->has_changed) run_forward(job->sensors, job->exposures, *reached, latest);
            reached->has_changed = false;
            double *sums = gains + (size_t)((slot * box->start_count + row) * box->length_count + column) * strengths;
            for (size_t j = 0; j < strengths; j++)
                sums[j] += weight * latest[j];
        }
    }
    memset(job->exposures, 0, (size_t)job->sensors->reading_count * sizeof *job->exposures);
}

int ranking_weigh(const ranking_sensors *sensors, const ranking_impacts *impacts, int node, const ranking_box *box,
                  const int *slots, double weight, double *gains)
{
    int slot_count = 0;
    for (int sensor = 0; sensor <= sensors->readings[sensors->reading_count - 1].sensor; sensor++)
        slot_count += slots[sensor] >= 0;
    weighing job = {
        sensors,
        impacts,
        box,
        slots,
        node,
        slot_count,
        .exposures = calloc((size_t)sensors->reading_count, sizeof(float)),
        .reaches = malloc(((size_t)slot_count + 1) * sizeof(reach)),
        .latest = malloc(((size_t)slot_count + 1) * (size_t)sensors->strength_count * sizeof(double)),
    };
    bool has_memory = job.exposures && job.reaches && job.latest;
    for (int row = 0; has_memory && row < box->start_count; row++)
        weigh_start(&job, row, weight, gains);
    free(job.exposures);
    free(job.reaches);
    free(job.latest);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}
