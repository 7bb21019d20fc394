/* Weighs the injections at one node, with an error of timing and strength for each sensor. */
#include "ranking/ranking.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define STRENGTHS RANKING_STRENGTHS

/* Lower scores are raised to this, as arithmetic on subnormal numbers is slow. */
#define LEAST_SCORE (-60.0f)

/* A reading near a plume's edge is scored by shells: the injection grown by these numbers of cells at each end. */
#define INWARD 3
#define OUTWARD RANKING_GROWTH
#define SHELLS 6
static const int GROWTHS[SHELLS] = {OUTWARD, 3, 1, 0, -1, -INWARD};

/* The same arithmetic, on wider registers where the processor has them. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default"), flatten))
#else
#define WIDE
#endif

/* ---- The score of an injection that grows cell by cell ---- */

typedef struct {
    float exposure;
    int level;
    int round; /* The rest is stale unless this is the tally's. */
} dose;

typedef struct {
    const ranking_reading *readings;
    const float *tables;
    dose *doses;
    int round;
    float sums[2][STRENGTHS]; /* Of the negative readings and of the positive ones. */
} tally;

static void restart(tally *count)
{
    count->round++;
    memset(count->sums, 0, sizeof count->sums);
}

/* A float's exponent and first two binary places. */
static inline int level_of(float exposure)
{
    int32_t bits;
    memcpy(&bits, &exposure, sizeof bits);
    int level = (bits >> 21) - 4 * (127 + RANKING_LEAST_OCTAVE);
    return level < 0 ? 0 : level >= RANKING_LEVELS ? RANKING_LEVELS - 1 : level;
}

static inline void move_sums(float *restrict sums, const float *restrict from, const float *restrict to)
{
    for (int j = 0; j < STRENGTHS; j++)
        sums[j] += to[j] - from[j];
}

static inline void expose(tally *count, const ranking_entry *entry, const ranking_entry *end)
{
    for (; entry < end; entry++) {
        dose *taken = &count->doses[entry->reading];
        if (taken->round != count->round) *taken = (dose){0, 0, count->round};
        int level = level_of(taken->exposure += entry->value);
        if (level == taken->level) continue;
        const ranking_reading *reading = &count->readings[entry->reading];
        const float *table = count->tables + (size_t)reading->kind * RANKING_LEVELS * STRENGTHS;
        move_sums(count->sums[reading->detected], table + taken->level * STRENGTHS, table + level * STRENGTHS);
        taken->level = level;
    }
}

static inline float larger(float a, float b)
{
    return a > b ? a : b;
}

/* ---- Weighing, one sensor at a time ---- */

typedef struct {
    float of[SHELLS][2]; /* For the negative readings and the positive ones. */
} shell_weights;

typedef struct {
    const ranking_problem *problem;
    const ranking_errors *errors;
    int error_count;
    ranking_box box;
    size_t size;           /* Of the box, with its strengths. */
    int first_cell, cells; /* Those that its injections cover when grown. */
    int longest;
    int *column_of; /* For each length up to the longest, its place in the box or -1. */
    const int64_t *starts;
    int64_t *from, *to; /* The sensor's entries in each of the cells. */
    tally fit;
    shell_weights *shells; /* For each error. */
    float *exact;          /* For each error, the sensor's scores over the box, and then its likelihood ratios. */
    float *blurred;
    float *kept; /* For blur_rows. */
} weighing;

/* Moves on to a sensor's entries, and gives their travel time in cells, or -1 if there are none. */
static double take_sensor(weighing *job, int sensor)
{
    const ranking_entry *entries = job->problem->impacts->entries;
    const ranking_reading *readings = job->problem->readings;
    double weights = 0, travel = 0;
    for (int cell = 0; cell < job->cells; cell++) {
        int64_t at = job->from[cell] = job->to[cell];
        for (; at < job->starts[cell + 1] && readings[entries[at].reading].sensor == sensor; at++) {
            /* Squared, so that the main route counts for more than a tank's long tail. */
            double weight = (double)entries[at].value * entries[at].value;
            weights += weight;
            travel += weight * (readings[entries[at].reading].cell - (job->first_cell + cell + 0.5));
        }
        job->to[cell] = at;
    }
    return weights > 0 ? fmax(travel / weights, 0) : -1;
}

/* A reading lies between the edges of the last shell that reaches it and the next, and is contaminated by a chance
 * that falls with that distance from the plume. The weights of the shells that reach it add up to its score at that
 * chance, as a share of its score in a plume that is certain. */
static shell_weights weigh_shells(const ranking_problem *problem, const ranking_errors *error, double travel)
{
    shell_weights weights;
    double scale = hypot(error->edge, error->edge_per_cell * travel) / sqrt(2), outer[2] = {0, 0};
    for (int shell = 0; shell < SHELLS; shell++) {
        double tail = shell + 1 < SHELLS ? exp(-abs(GROWTHS[shell] + GROWTHS[shell + 1]) / 2.0 / scale) / 2 : 0;
        double chance = (1 - error->gap) * (GROWTHS[shell] > 0 ? tail : 1 - tail);
        for (int detected = 0; detected < 2; detected++) {
            double share = log1p(chance * (problem->ratios[detected] - 1)) / log(problem->ratios[detected]);
            weights.of[shell][detected] = (float)(share - outer[detected]);
            outer[detected] = share;
        }
    }
    return weights;
}

static inline void add_sums(float *restrict row, const tally *restrict fit, float negative, float positive)
{
    for (int j = 0; j < STRENGTHS; j++)
        row[j] += negative * fit->sums[0][j] + positive * fit->sums[1][j];
}

/* Adds the tally of one injection to each in the box that it is a shell of. */
static inline void credit_shells(weighing *job, int start, int length)
{
    for (int shell = 0; shell < SHELLS; shell++) {
        int row = start + GROWTHS[shell] - job->box.first_start, own = length - 2 * GROWTHS[shell];
        if (row < 0 || row >= job->box.start_count || own < 1 || own > job->longest || job->column_of[own] < 0)
            continue;
        float *scores = job->exact + (size_t)(row * job->box.length_count + job->column_of[own]) * STRENGTHS;
        for (int e = 0; e < job->error_count; e++) {
            const float *weights = job->shells[e].of[shell];
            add_sums(scores + (size_t)e * job->size, &job->fit, weights[0], weights[1]);
        }
    }
}

static void score_box(weighing *job, double travel)
{
    const ranking_entry *entries = job->problem->impacts->entries;
    for (int e = 0; e < job->error_count; e++)
        job->shells[e] = weigh_shells(job->problem, &job->errors[e], travel);
    memset(job->exact, 0, (size_t)job->error_count * job->size * sizeof *job->exact);
    int first = job->box.first_start;
    for (int start = first - OUTWARD; start < first + job->box.start_count + INWARD; start++) {
        restart(&job->fit);
        bool is_seen = false;
        for (int length = 1; length <= job->longest + 2 * OUTWARD; length++) {
            int cell = start + length - 1 - job->first_cell;
            if (cell >= 0 && cell < job->cells && job->from[cell] < job->to[cell]) {
                expose(&job->fit, entries + job->from[cell], entries + job->to[cell]);
                is_seen = true;
            }
            if (is_seen) credit_shells(job, start, length);
        }
    }
}

static float best_score(const float *scores, size_t size, float least)
{
    float tops[STRENGTHS] = {0};
    for (size_t at = 0; at < size; at += STRENGTHS)
        for (size_t j = 0; j < STRENGTHS; j++)
            tops[j] = larger(tops[j], scores[at + j]);
    for (int j = 0; j < STRENGTHS; j++)
        least = larger(least, tops[j]);
    return least;
}

/* exp(x - top) to five digits, in a form that compilers vectorise. */
static void exponentiate(float *values, size_t count, float top)
{
    for (size_t i = 0; i < count; i++) {
        float octaves = larger(values[i] - top, LEAST_SCORE) * 1.44269504f;
        int32_t whole = (int32_t)(octaves - 0.5f), bits = (whole + 127) * (1 << 23);
        float rest = (octaves - (float)whole) * 0.69314718f, power;
        memcpy(&power, &bits, sizeof power);
        values[i] = power * (1 + rest * (1 + rest * (0.5f + rest * (1 / 6.0f + rest * (1 / 24.0f + rest / 120)))));
    }
}

static void blur_strengths(const float *restrict exact, float *restrict blurred, size_t size, float gain)
{
    for (size_t i = 1; i + 1 < size; i++)
        blurred[i] = (1 - 2 * gain) * exact[i] + gain * (exact[i - 1] + exact[i + 1]);
    for (size_t first = 0, last = STRENGTHS - 1; last < size; first += STRENGTHS, last += STRENGTHS) {
        blurred[first] = (1 - gain) * exact[first] + gain * exact[first + 1];
        blurred[last] = (1 - gain) * exact[last] + gain * exact[last - 1];
    }
}

static inline void carry(float *restrict row, const float *restrict neighbour, size_t width, float kept)
{
    for (size_t i = 0; i < width; i++)
        row[i] = (1 - kept) * row[i] + kept * neighbour[i];
}

/* Averages rows over a two-sided geometric distribution of shifts, by one pass each way. kept[i] is for the gap
 * before row i. */
static inline void blur_rows(float *rows, int count, size_t width, const float *kept)
{
    for (int i = 1; i < count; i++)
        carry(rows + (size_t)i * width, rows + (size_t)(i - 1) * width, width, kept[i]);
    for (int i = count - 1; i > 0; i--)
        carry(rows + (size_t)(i - 1) * width, rows + (size_t)i * width, width, kept[i]);
}

/* The ratio r of that distribution, whose variance is 2 r / (1 - r)^2. */
static float ratio_for(double fixed, double growing)
{
    double variance = fixed * fixed + growing * growing;
    return (float)(variance / (variance + 1 + sqrt(2 * variance + 1)));
}

static void blur(weighing *job, const float *exact, const ranking_errors *error, double travel)
{
    size_t width = (size_t)job->box.length_count * STRENGTHS;
    blur_strengths(exact, job->blurred, job->size, (float)error->gain);
    float ratio = ratio_for(error->shift, error->shift_per_cell * travel);
    for (int i = 1; i < job->box.start_count; i++)
        job->kept[i] = ratio;
    blur_rows(job->blurred, job->box.start_count, width, job->kept);
    ratio = ratio_for(error->stretch, error->stretch_per_cell * travel);
    for (int i = 1; i < job->box.length_count; i++)
        job->kept[i] = larger(powf(ratio, (float)(job->box.lengths[i] - job->box.lengths[i - 1])), 1e-6f);
    for (size_t at = 0; at < job->size; at += width)
        blur_rows(job->blurred + at, job->box.length_count, STRENGTHS, job->kept);
}

/* The score of a sensor that sees nothing in the model, but has a plume of any shape by some chance. */
static double unseen_score(double chance, double free_fit)
{
    double top = fmax(free_fit, 0);
    return top + log((1 - chance) * exp(-top) + chance * exp(free_fit - top));
}

WIDE static void weigh_sensors(weighing *job, double *ratios, double *scales, double *unseen)
{
    for (int sensor = 0; sensor < job->problem->sensor_count; sensor++) {
        double travel = take_sensor(job, sensor), free_fit = job->problem->free_fits[sensor];
        if (travel >= 0) score_box(job, travel);
        for (int e = 0; e < job->error_count; e++) {
            const ranking_errors *error = &job->errors[e];
            if (travel < 0) {
                scales[e] += unseen_score(error->stray, free_fit);
                continue;
            }
            float *exact = job->exact + (size_t)e * job->size, top = best_score(exact, job->size, (float)free_fit);
            exponentiate(exact, job->size, top);
            blur(job, exact, error, travel);
            double *product = ratios + (size_t)e * job->size, fitting = 1 - error->misfit;
            double otherwise = error->misfit * exp(free_fit - top);
            for (size_t i = 0; i < job->size; i++)
                product[i] *= fitting * job->blurred[i] + otherwise;
            scales[e] += top;
            unseen[e] += unseen_score(error->misfit, free_fit) - top;
        }
    }
}

static void weigh(weighing *job, double *ratios, double *scales, double *unseen)
{
    for (int length = 0; length <= job->longest; length++)
        job->column_of[length] = -1;
    for (int i = 0; i < job->box.length_count; i++)
        job->column_of[job->box.lengths[i]] = i;
    memcpy(job->to, job->starts, (size_t)job->cells * sizeof *job->to);
    memset(scales, 0, (size_t)job->error_count * sizeof *scales);
    for (size_t i = 0; i < (size_t)job->error_count * job->size; i++)
        ratios[i] = 1;
    weigh_sensors(job, ratios, scales, unseen);
    for (int e = 0; e < job->error_count; e++) {
        /* A little more, so that rounding leaves nothing of the injections that no sensor sees. */
        double floor = 1.001 * exp(unseen[e]), *product = ratios + (size_t)e * job->size;
        for (size_t i = 0; i < job->size; i++)
            product[i] = product[i] > floor ? product[i] - floor : 0;
    }
}

int ranking_weigh(const ranking_problem *problem, int node, const ranking_box *box, const ranking_errors *errors,
                  int error_count, double *ratios, double *scales)
{
    const ranking_impacts *impacts = problem->impacts;
    size_t size = (size_t)box->start_count * (size_t)box->length_count * STRENGTHS;
    int longest = box->lengths[box->length_count - 1], end = box->first_start + box->start_count + longest + OUTWARD;
    int first_cell = box->first_start > OUTWARD ? box->first_start - OUTWARD : 0;
    int cells = (end < impacts->cell_count ? end : impacts->cell_count) - first_cell;
    weighing job = {
        .problem = problem,
        .errors = errors,
        .error_count = error_count,
        .box = *box,
        .size = size,
        .first_cell = first_cell,
        .cells = cells,
        .longest = longest,
        .column_of = malloc(((size_t)longest + 1) * sizeof(int)),
        .starts = impacts->starts + (size_t)node * (size_t)impacts->cell_count + first_cell,
        .from = malloc((size_t)cells * sizeof(int64_t)),
        .to = malloc((size_t)cells * sizeof(int64_t)),
        .fit = {problem->readings, problem->scores, calloc((size_t)problem->reading_count, sizeof(dose)), 0, {{0}}},
        .shells = malloc((size_t)error_count * sizeof(shell_weights)),
        .exact = malloc((size_t)error_count * size * sizeof(float)),
        .blurred = malloc(size * sizeof(float)),
        .kept = malloc((size_t)(box->start_count + box->length_count) * sizeof(float)),
    };
    double *unseen = calloc((size_t)error_count, sizeof *unseen);
    void *owned[] = {job.column_of, job.from,    job.to,   job.fit.doses, job.shells,
                     job.exact,     job.blurred, job.kept, unseen};
    bool has_memory = true;
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        has_memory = has_memory && owned[i];
    if (has_memory) weigh(&job, ratios, scales, unseen);
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        free(owned[i]);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}
