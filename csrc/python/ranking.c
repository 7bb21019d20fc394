#include "ranking.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define STRENGTHS RANKING_STRENGTHS

/* Lower scores are raised to this, as arithmetic on subnormal numbers is slow. */
#define LEAST_SCORE (-60.0f)

void ranking_sort(const btx_impact *impacts, const int64_t *starts, int reading_count, ranking_impacts *sorted)
{
    size_t cells = (size_t)sorted->cell_count, slots = (size_t)sorted->node_count * cells;
    for (int64_t i = 0; i < starts[reading_count]; i++) {
        size_t cell = (size_t)(impacts[i].cell - sorted->first_cell);
        if (cell < cells) sorted->starts[(size_t)impacts[i].node * cells + cell]++;
    }
    for (size_t slot = 1; slot <= slots; slot++)
        sorted->starts[slot] += sorted->starts[slot - 1];
    /* Each slot fills from its end, which leaves its start behind. */
    for (int reading = reading_count - 1; reading >= 0; reading--)
        for (int64_t i = starts[reading]; i < starts[reading + 1]; i++) {
            size_t cell = (size_t)(impacts[i].cell - sorted->first_cell);
            if (cell >= cells) continue;
            int64_t at = --sorted->starts[(size_t)impacts[i].node * cells + cell];
            sorted->entries[at] = (ranking_entry){reading, (float)impacts[i].value};
        }
}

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

static tally new_tally(const ranking_problem *problem, const float *tables)
{
    return (tally){problem->readings, tables, calloc((size_t)problem->reading_count, sizeof(dose)), 1, {{0}}};
}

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

static inline float best_sum(const float *a, const float *b)
{
    float lanes[4] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    for (int j = 0; j < STRENGTHS; j += 4)
        for (int lane = 0; lane < 4; lane++)
            lanes[lane] = larger(lanes[lane], a[j + lane] + b[j + lane]);
    return larger(larger(lanes[0], lanes[1]), larger(lanes[2], lanes[3]));
}

/* ---- Screening ---- */

typedef struct {
    const ranking_problem *problem;
    const int64_t *starts;
    tally fit, hope;
    float *scores; /* [start][length - 1] */
    int *lengths;  /* How many lengths of each start were scored. */
    double least, margin, share, best;
} screen;

/* An injection must explain at least part of a positive reading. */
static double cutoff(const screen *search)
{
    double best = fmax(search->best, search->least);
    return fmax(best - search->margin - search->share * best, 1);
}

/* Lengthens the injection until the negative readings outweigh all the positive ones that it could still explain. */
static void screen_start(screen *search, int start)
{
    const ranking_impacts *impacts = search->problem->impacts;
    const int64_t *starts = search->starts + start;
    float *scores = search->scores + (size_t)start * (size_t)impacts->cell_count, score = 0;
    tally *fit = &search->fit;
    restart(fit);
    float bound = best_sum(fit->sums[0], search->hope.sums[1]), needed = (float)cutoff(search);
    int length = 0;
    for (; start + length < impacts->cell_count && bound >= needed; length++) {
        if (starts[length] < starts[length + 1]) {
            expose(fit, impacts->entries + starts[length], impacts->entries + starts[length + 1]);
            score = best_sum(fit->sums[0], fit->sums[1]);
            bound = best_sum(fit->sums[0], search->hope.sums[1]);
        }
        scores[length] = score;
        if (score > search->best) search->best = score;
    }
    search->lengths[start] = length;
}

static ranking_box enclose(const screen *search)
{
    int cells = search->problem->impacts->cell_count, first = cells, last = 0, shortest = cells, longest = 0;
    double needed = cutoff(search);
    for (int start = 0; start < cells; start++)
        for (int i = 0; i < search->lengths[start]; i++) {
            if (search->scores[(size_t)start * (size_t)cells + (size_t)i] < needed) continue;
            if (start < first) first = start;
            last = start;
            if (i < shortest) shortest = i;
            if (i > longest) longest = i;
        }
    return (ranking_box){first, last - first + 1, shortest + 1, longest - shortest + 1};
}

int ranking_screen(const ranking_problem *problem, int node, double least, double margin, double share, double *best,
                   ranking_box *box)
{
    const ranking_impacts *impacts = problem->impacts;
    size_t cells = (size_t)impacts->cell_count;
    screen search = {
        .problem = problem,
        .starts = impacts->starts + (size_t)node * cells,
        .fit = new_tally(problem, problem->scores),
        .hope = new_tally(problem, problem->hopes),
        .scores = malloc(cells * cells * sizeof(float)),
        .lengths = calloc(cells, sizeof(int)),
        .least = least,
        .margin = margin,
        .share = share,
    };
    bool has_memory = search.fit.doses && search.hope.doses && search.scores && search.lengths;
    for (int start = (int)cells - 1; has_memory && start >= 0; start--) {
        expose(&search.hope, impacts->entries + search.starts[start], impacts->entries + search.starts[start + 1]);
        screen_start(&search, start);
    }
    *best = search.best >= fmax(least, 1) ? search.best : 0;
    if (*best > 0) *box = enclose(&search);
    free(search.fit.doses);
    free(search.hope.doses);
    free(search.scores);
    free(search.lengths);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}

/* ---- Weighing, one sensor at a time ---- */

typedef struct {
    const ranking_problem *problem;
    ranking_box box;
    size_t size; /* Of the box, with its strengths. */
    int cells;   /* That its injections cover, from its first start. */
    const int64_t *starts;
    int64_t *from, *to; /* The sensor's entries in each of those cells. */
    tally fit;
    float *exact, *blurred; /* The sensor's likelihood ratios over the box, with no error and with it. */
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
            travel += weight * (readings[entries[at].reading].cell - (job->box.first_start + cell + 0.5));
        }
        job->to[cell] = at;
    }
    return weights > 0 ? fmax(travel / weights, 0) : -1;
}

/* Fills `exact` with the sensor's scores, and gives the best. */
static float score_box(weighing *job)
{
    const ranking_entry *entries = job->problem->impacts->entries;
    tally *fit = &job->fit;
    float *row = job->exact, tops[STRENGTHS] = {0}, zeros[STRENGTHS] = {0};
    for (int start = 0; start < job->box.start_count; start++) {
        restart(fit);
        for (int length = 1; length < job->box.first_length + job->box.length_count; length++) {
            int cell = start + length - 1;
            if (cell < job->cells) expose(fit, entries + job->from[cell], entries + job->to[cell]);
            if (length < job->box.first_length) continue;
            for (int j = 0; j < STRENGTHS; j++) {
                row[j] = fit->sums[0][j] + fit->sums[1][j];
                tops[j] = larger(tops[j], row[j]);
            }
            row += STRENGTHS;
        }
    }
    return best_sum(tops, zeros);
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

/* Averages rows over a two-sided geometric distribution of shifts, by one pass each way. */
static inline void blur_rows(float *rows, int count, size_t width, float kept)
{
    for (int i = 1; i < count; i++)
        carry(rows + (size_t)i * width, rows + (size_t)(i - 1) * width, width, kept);
    for (int i = count - 2; i >= 0; i--)
        carry(rows + (size_t)i * width, rows + (size_t)(i + 1) * width, width, kept);
}

/* The ratio r of that distribution, whose variance is 2 r / (1 - r)^2. */
static float ratio_for(double fixed, double growing)
{
    double variance = fixed * fixed + growing * growing;
    return (float)(variance / (variance + 1 + sqrt(2 * variance + 1)));
}

static void blur(weighing *job, const ranking_errors *error, double travel)
{
    size_t width = (size_t)job->box.length_count * STRENGTHS;
    blur_strengths(job->exact, job->blurred, job->size, (float)error->gain);
    blur_rows(job->blurred, job->box.start_count, width, ratio_for(error->shift, error->shift_per_cell * travel));
    float kept = ratio_for(error->stretch, error->stretch_per_cell * travel);
    for (size_t at = 0; at < job->size; at += width)
        blur_rows(job->blurred + at, job->box.length_count, STRENGTHS, kept);
}

/* The score of a sensor that sees nothing in the model, but has a plume of any shape by some chance. */
static double unseen_score(double chance, double free_fit)
{
    double top = fmax(free_fit, 0);
    return top + log((1 - chance) * exp(-top) + chance * exp(free_fit - top));
}

static void weigh_sensors(weighing *job, const ranking_errors *errors, int error_count, double *ratios, double *scales,
                          double *unseen)
{
    for (int sensor = 0; sensor < job->problem->sensor_count; sensor++) {
        double travel = take_sensor(job, sensor), free_fit = job->problem->free_fits[sensor];
        if (travel < 0) {
            for (int e = 0; e < error_count; e++)
                scales[e] += unseen_score(errors[e].stray, free_fit);
            continue;
        }
        float top = larger(score_box(job), (float)free_fit);
        exponentiate(job->exact, job->size, top);
        for (int e = 0; e < error_count; e++) {
            blur(job, &errors[e], travel);
            double *product = ratios + (size_t)e * job->size, fitting = 1 - errors[e].misfit;
            double otherwise = errors[e].misfit * exp(free_fit - top);
            for (size_t i = 0; i < job->size; i++)
                product[i] *= fitting * job->blurred[i] + otherwise;
            scales[e] += top;
            unseen[e] += unseen_score(errors[e].misfit, free_fit) - top;
        }
    }
}

int ranking_weigh(const ranking_problem *problem, int node, const ranking_box *box, const ranking_errors *errors,
                  int error_count, double *ratios, double *scales)
{
    const ranking_impacts *impacts = problem->impacts;
    size_t size = (size_t)box->start_count * (size_t)box->length_count * STRENGTHS;
    int covered = box->start_count + box->first_length + box->length_count - 2;
    int cells = covered < impacts->cell_count - box->first_start ? covered : impacts->cell_count - box->first_start;
    weighing job = {
        .problem = problem,
        .box = *box,
        .size = size,
        .cells = cells,
        .starts = impacts->starts + (size_t)node * (size_t)impacts->cell_count + box->first_start,
        .from = malloc((size_t)cells * sizeof(int64_t)),
        .to = malloc((size_t)cells * sizeof(int64_t)),
        .fit = new_tally(problem, problem->scores),
        .exact = malloc(size * sizeof(float)),
        .blurred = malloc(size * sizeof(float)),
    };
    double *unseen = calloc((size_t)error_count, sizeof *unseen);
    bool has_memory = job.from && job.to && job.fit.doses && job.exact && job.blurred && unseen;
    if (has_memory) {
        memcpy(job.to, job.starts, (size_t)cells * sizeof(int64_t));
        memset(scales, 0, (size_t)error_count * sizeof *scales);
        for (size_t i = 0; i < (size_t)error_count * size; i++)
            ratios[i] = 1;
        weigh_sensors(&job, errors, error_count, ratios, scales, unseen);
        for (int e = 0; e < error_count; e++) {
            /* A little more, so that rounding leaves nothing of the injections that no sensor sees. */
            double floor = 1.001 * exp(unseen[e]), *product = ratios + (size_t)e * size;
            for (size_t i = 0; i < size; i++)
                product[i] = product[i] > floor ? product[i] - floor : 0;
        }
    }
    free(job.from);
    free(job.to);
    free(job.fit.doses);
    free(job.exact);
    free(job.blurred);
    free(unseen);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}
