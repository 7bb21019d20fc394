/* The forward algorithm for each injection at a node, over the readings that it reaches. The filter has the others. */
#include "ranking/ranking.h"
#include "ranking/wide.h"
#include "support/compiler.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define LANES RANKING_LANES
#define GROUP 32 /* Of readings, whose levels are looked at together. */
#define NONE INT_MAX
#define FLOOR 1e-18f /* Keeps the states clear of subnormal numbers, whose arithmetic is slow. */
#define RESCALING_PERIOD 4
#define LARGEST_GAIN 1e100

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

/* Takes `count` readings from one state to another. Each waits for the states of the one before, so all that does not
 * depend on them is worked out apart. */
static inline void take_readings(const forward_state *restrict from, forward_state *restrict to,
                                 const ranking_factors *restrict factors, const float *restrict tables,
                                 const int *restrict rows, int count)
{
    AS_VECTORS
    for (int j = 0; j < LANES; j++) {
        float right = from->right[j], wet = from->wet[j], dry = from->dry[j];
        float failed = from->failed[j], nearness = from->nearness[j];
        for (int i = 0; i < count; i++) {
            const ranking_factors *by = &factors[i];
            const float *table = tables + rows[i];
            float faded = nearness * by->fading + FLOOR, detection = table[LANES + j];
            nearness = faded > detection ? faded : detection;
            float to_wet = by->stray + by->echo * nearness, to_right = by->not_to_dry - to_wet;
            float sound = (right + FLOOR) + (wet + dry);
            failed += sound * by->failing;
            right = (by->memory * right + sound * to_right) * (table[j] * by->scale);
            wet = (by->memory * wet + sound * to_wet) * by->if_wet;
            dry = by->stays_dry * dry + sound * by->to_dry;
        }
        to->right[j] = right;
        to->wet[j] = wet;
        to->dry[j] = dry;
        to->failed[j] = failed;
        to->nearness[j] = nearness;
    }
    to->scale = from->scale;
}

static inline void rescale(forward_state *state)
{
    int has_large = 0, has_sizeable = 0;
    float sums[LANES], sum = FLOOR;
    AS_VECTORS
    for (int j = 0; j < LANES; j++) {
        sums[j] = state->right[j] + state->wet[j] + state->dry[j] + FLOOR * state->failed[j];
        has_large |= sums[j] > 1e4f;
        has_sizeable |= sums[j] > 1e-3f / LANES;
    }
    if (has_sizeable & !has_large) return;
    for (int j = 0; j < LANES; j++)
        sum += sums[j];
    float factor = 1 / sum;
    AS_VECTORS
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
    int first_changed; /* Since the last forward pass, or NONE. */
    int kept_until;    /* That pass left states up to the one before this reading. */
} reach;

typedef struct {
    const ranking_sensors *sensors;
    const ranking_impacts *impacts;
    const ranking_box *box;
    const int *slots;
    int node, slot_count;
    float *exposures;      /* By reading. */
    int *rows;             /* By reading, where the tables have its level of exposure. */
    int *clean_rows;       /* The same, for no exposure. */
    bool *is_touched;      /* By group, whether an exposure has risen since its rows were found. */
    forward_state *states; /* By block, those at the start of each reach and of each period after it. */
    reach *reaches;        /* By slot. */
    double *latest;        /* By slot and strength, the gains of the injection so far. */
} weighing;

/* Each sensor has room for one more than its readings' periods. */
static inline size_t kept_states(const ranking_sensors *sensors)
{
    int count = sensors->reading_count;
    return (size_t)(count / RESCALING_PERIOD + sensors->readings[count - 1].sensor + 1);
}

static inline void begin_at(const ranking_reading *reading, forward_state *state)
{
    double sound = state->scale = reading->before_right + reading->before_wet + reading->before_dry;
    float right = (float)(reading->before_right / sound), wet = (float)(reading->before_wet / sound);
    float dry = (float)(reading->before_dry / sound);
    for (int j = 0; j < LANES; j++) {
        state->right[j] = right;
        state->wet[j] = wet;
        state->dry[j] = dry;
        state->failed[j] = state->nearness[j] = 0;
    }
}

/* Fills in the likelihood ratio of each strength, less 1. A longer injection mostly changes the later readings, so the
 * pass goes on from the last state that still holds. */
static inline void run_forward(const weighing *job, reach *reached, double *restrict gains)
{
    const ranking_sensors *sensors = job->sensors;
    int end = sensors->factors[reached->last].end_of_echo;
    int valid = reached->first_changed < reached->kept_until ? reached->first_changed : reached->kept_until;
    int periods = valid > reached->first ? (valid - reached->first) / RESCALING_PERIOD : 0;
    const ranking_reading *before = &sensors->readings[reached->first], *after = &sensors->readings[end - 1];
    for (int block = 0; block < sensors->strength_count / LANES; block++) {
        const float *tables = sensors->tables + block * 2 * LANES;
        int i = reached->first + periods * RESCALING_PERIOD;
        forward_state *state =
            job->states + (size_t)block * kept_states(sensors) + i / RESCALING_PERIOD + before->sensor;
        if (!periods) begin_at(before, state);
        for (; i + RESCALING_PERIOD <= end; i += RESCALING_PERIOD, state++) {
            take_readings(state, state + 1, sensors->factors + i, tables, job->rows + i, RESCALING_PERIOD);
            rescale(state + 1);
        }
        forward_state rest[RESCALING_PERIOD - 1];
        for (forward_state *next = rest; i < end; i++, state = next++)
            take_readings(state, next, sensors->factors + i, tables, job->rows + i, 1);
        AS_VECTORS
        for (int j = 0; j < LANES; j++) {
            double ratio = state->right[j] * after->after_right + state->wet[j] * after->after_wet +
                           state->dry[j] * after->after_dry + state->failed[j];
            double gain = ratio * state->scale + before->failed_before - 1;
            gains[block * LANES + j] = gain < LARGEST_GAIN ? gain : LARGEST_GAIN;
        }
    }
    reached->first_changed = NONE;
    reached->kept_until = end;
}

/* A node's first entry in or after a cell that counts from time zero. */
static inline const ranking_entry *entries_from(const ranking_impacts *impacts, int node, int cell)
{
    cell -= impacts->first_cell;
    cell = cell < 0 ? 0 : cell > impacts->cell_count ? impacts->cell_count : cell;
    return impacts->entries + impacts->starts[(size_t)node * (size_t)impacts->cell_count + (size_t)cell];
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
        const ranking_entry *last = entries_from(impacts, node, cell + 1);
        for (const ranking_entry *entry = entries_from(impacts, node, cell); entry < last; entry++) {
            /* Squared, so that the main route counts for more than a tank's long tail. */
            double weight = (double)entry->value * entry->value,
                   *sums = moments + 2 * sensors->readings[entry->reading].sensor;
            sums[0] += weight;
            sums[1] += weight * travel_of(&sensors->readings[entry->reading], impacts, cell);
        }
    }
}

/* Adds the cells from `first` up to `end` to the injection. */
static inline void lengthen(const weighing *job, int first, int end)
{
    const ranking_impacts *impacts = job->impacts;
    float *exposures = job->exposures;
    bool *is_touched = job->is_touched;
    double decay = job->box->decay;
    /* Without decay, one cell is like another. */
    for (int cell = first, next; cell < end; cell = next) {
        next = decay ? cell + 1 : end;
        const ranking_entry *last = entries_from(impacts, job->node, next);
        for (const ranking_entry *entry = entries_from(impacts, job->node, cell); entry < last; entry++) {
            size_t i = (size_t)entry->reading;
            float added = entry->value;
            if (decay) added *= expf((float)(-decay * travel_of(&job->sensors->readings[i], impacts, cell)));
            exposures[i] += added;
            is_touched[i / GROUP] = true;
        }
    }
}

/* Brings the rows of a group of readings up to date, and gives a bit for each whose change has an effect. */
static inline uint32_t update_rows(const ranking_sensors *sensors, const float *restrict exposures,
                                   const int *restrict clean_rows, int *restrict rows)
{
    uint32_t changed = 0;
    int row_size = 2 * sensors->strength_count;
    float least = sensors->least_exposure;
    for (int i = 0; i < GROUP; i++) {
        int row = clean_rows[i] + level_of(exposures[i]) * row_size;
        changed |= (uint32_t)((row != rows[i]) & (exposures[i] >= least)) << i;
        rows[i] = row;
    }
    return changed;
}

static inline void find_changes(const weighing *job)
{
    const ranking_sensors *sensors = job->sensors;
    for (int base = 0; base < sensors->reading_count; base += GROUP) {
        if (!job->is_touched[base / GROUP]) continue;
        job->is_touched[base / GROUP] = false;
        uint64_t changed = update_rows(sensors, job->exposures + base, job->clean_rows + base, job->rows + base);
        while (changed) {
            int first = base + lowest_bit(changed), end = sensors->factors[first].end_of_sensor - base;
            uint64_t of_sensor = changed & (((uint64_t)1 << (end < GROUP ? end : GROUP)) - 1);
            int last = base + highest_bit(of_sensor), slot = job->slots[sensors->factors[first].sensor];
            changed ^= of_sensor;
            if (slot < 0) continue;
            reach *reached = &job->reaches[slot];
            reached->first = first < reached->first ? first : reached->first;
            reached->first_changed = first < reached->first_changed ? first : reached->first_changed;
            reached->last = last > reached->last ? last : reached->last;
        }
    }
}

WIDE static void weigh_start(weighing *job, int row, double weight, double *gains)
{
    const ranking_box *box = job->box;
    size_t strengths = (size_t)job->sensors->strength_count;
    int start = box->first_start + row * box->start_stride, length = 0, count = job->sensors->reading_count;
    for (int slot = 0; slot < job->slot_count; slot++)
        job->reaches[slot] = (reach){NONE, -1, NONE, 0};
    memset(job->exposures, 0, (size_t)count * sizeof *job->exposures);
    memcpy(job->rows, job->clean_rows, (size_t)count * sizeof *job->rows);
    for (int column = 0; column < box->length_count; column++) {
        lengthen(job, start + length, start + box->lengths[column]);
        length = box->lengths[column];
        find_changes(job);
        for (int slot = 0; slot < job->slot_count; slot++) {
            reach *reached = &job->reaches[slot];
            if (reached->last < 0) continue;
            double *latest = job->latest + (size_t)slot * strengths;
            if (reached->first_changed != NONE) run_forward(job, reached, latest);
            double *sums = gains + (size_t)((slot * box->start_count + row) * box->length_count + column) * strengths;
            for (size_t j = 0; j < strengths; j++)
                sums[j] += weight * latest[j];
        }
    }
}

int ranking_weigh(const ranking_sensors *sensors, const ranking_impacts *impacts, int node, const ranking_box *box,
                  const int *slots, double weight, double *gains)
{
    int slot_count = 0;
    for (int sensor = 0; sensor <= sensors->readings[sensors->reading_count - 1].sensor; sensor++)
        slot_count += slots[sensor] >= 0;
    size_t groups = (size_t)sensors->reading_count / GROUP + 1;
    weighing job = {
        sensors,
        impacts,
        box,
        slots,
        node,
        slot_count,
        .exposures = calloc(groups * GROUP, sizeof(float)),
        .rows = calloc(groups * GROUP, sizeof(int)),
        .clean_rows = calloc(groups * GROUP, sizeof(int)),
        .is_touched = calloc(groups, sizeof(bool)),
        .states = malloc((size_t)(sensors->strength_count / LANES) * kept_states(sensors) * sizeof(forward_state)),
        .reaches = malloc(((size_t)slot_count + 1) * sizeof(reach)),
        .latest = malloc(((size_t)slot_count + 1) * (size_t)sensors->strength_count * sizeof(double)),
    };
    bool has_memory =
        job.exposures && job.rows && job.clean_rows && job.is_touched && job.states && job.reaches && job.latest;
    for (int i = 0; has_memory && i < sensors->reading_count; i++)
        job.clean_rows[i] = sensors->factors[i].table * RANKING_LEVELS * 2 * sensors->strength_count;
    for (int row = 0; has_memory && row < box->start_count; row++)
        weigh_start(&job, row, weight, gains);
    free(job.exposures);
    free(job.rows);
    free(job.clean_rows);
    free(job.is_touched);
    free(job.states);
    free(job.reaches);
    free(job.latest);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}
