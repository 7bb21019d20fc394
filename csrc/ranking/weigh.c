/* The forward algorithm for each injection at a node, over the readings that it reaches. The filter has the others. */
#include "ranking/ranking.h"
#include "ranking/wide.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define LANES RANKING_LANES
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

static inline int row_of(const ranking_sensors *sensors, int reading, int level)
{
    return (sensors->factors[reading].table * RANKING_LEVELS + level) * 2 * sensors->strength_count;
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

static inline void lengthen(weighing *job, int cell)
{
    const ranking_sensors *sensors = job->sensors;
    const int64_t *range = entries_in(job->impacts, job->node, cell);
    const ranking_entry *end = job->impacts->entries + range[1];
    double decay = job->box->decay;
    /* One sensor's entries are together, and their changes are gathered with no branch to predict. */
    for (const ranking_entry *entry = job->impacts->entries + range[0]; entry < end;) {
        const ranking_factors *head = &sensors->factors[entry->reading];
        int first = NONE, last = -1, slot = job->slots[head->sensor], next_sensor = head->end_of_sensor;
        for (; entry < end && entry->reading < next_sensor; entry++) {
            int i = entry->reading;
            float before = job->exposures[i], added = entry->value;
            if (decay) added *= expf((float)(-decay * travel_of(&sensors->readings[i], job->impacts, cell)));
            float after = job->exposures[i] = before + added;
            int level = level_of(after), has_changed = (after >= sensors->least_exposure) & (level != level_of(before));
            job->rows[i] = row_of(sensors, i, level);
            int low = i | ((has_changed - 1) & NONE), high = i | (has_changed - 1);
            first = low < first ? low : first;
            last = high > last ? high : last;
        }
        if (slot < 0 || last < 0) continue;
        reach *reached = &job->reaches[slot];
        if (first < reached->first) reached->first = first;
        if (first < reached->first_changed) reached->first_changed = first;
        if (last > reached->last) reached->last = last;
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
        while (length < box->lengths[column])
            lengthen(job, start + length++);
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
    weighing job = {
        sensors,
        impacts,
        box,
        slots,
        node,
        slot_count,
        .exposures = malloc((size_t)sensors->reading_count * sizeof(float)),
        .rows = malloc((size_t)sensors->reading_count * sizeof(int)),
        .clean_rows = malloc((size_t)sensors->reading_count * sizeof(int)),
        .states = malloc((size_t)(sensors->strength_count / LANES) * kept_states(sensors) * sizeof(forward_state)),
        .reaches = malloc(((size_t)slot_count + 1) * sizeof(reach)),
        .latest = malloc(((size_t)slot_count + 1) * (size_t)sensors->strength_count * sizeof(double)),
    };
    bool has_memory = job.exposures && job.rows && job.clean_rows && job.states && job.reaches && job.latest;
    for (int i = 0; has_memory && i < sensors->reading_count; i++)
        job.clean_rows[i] = row_of(sensors, i, 0);
    for (int row = 0; has_memory && row < box->start_count; row++)
        weigh_start(&job, row, weight, gains);
    free(job.exposures);
    free(job.rows);
    free(job.clean_rows);
    free(job.states);
    free(job.reaches);
    free(job.latest);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}
