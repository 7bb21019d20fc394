/* Finds the nodes and injections that are worth weighing. */
#include "ranking/ranking.h"
#include "ranking/wide.h"
#include "support/compiler.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define LENGTHS_AT_EVERY_START 8
#define WIDEST_STRIDE 8
#define SHARE_LEFT_OUT 0.01
#define WIDEST_RANGE 14.0
#define LANES 32
#define SHORT_LANES                                                                                                    \
    (3 * LENGTHS_AT_EVERY_START / 2) /* Those that the starts of the strides 1, 2 and 4 take in turn.                  \
                                      */

/* Injections that begin at different cells grow side by side, each in a lane. */
typedef struct {
    uint32_t in_use;
    int starts[LANES];
    float scores[RANKING_OCTAVES + 1][LANES]; /* Row n is of the readings that just n strengths bring to the limit. */
} bundle;

/* The injections that begin at one cell. */
typedef struct {
    int most, tried; /* Lengths. */
    float *scores;   /* By length, from 1. */
} series;

typedef struct {
    float score, reach;
    float in_step; /* Over the limit, at the strongest injection. */
    int last_cell; /* That added to its doses. */
} target;

typedef struct {
    int start, length;
    float score;
} injection;

typedef struct {
    const ranking_screening *screening;
    int steps, bundle_count;
    int64_t *starts;
    ranking_entry *entries; /* The node's, for the readings that have a score, over their limits. */
    int *next_positive;     /* From each cell on, the first that reaches a positive reading, or `steps`. */
    target *targets;        /* By reading. */
    float *doses;           /* By bundle, reading and lane. Stale in the lanes that began after the last cell. */
    bundle *bundles;
    series *by_start;
    injection best;
} screen;

/* Adds up the parts of each step. */
static void gather(screen *search, const int64_t *starts)
{
    const ranking_impacts *impacts = search->screening->impacts;
    int64_t count = search->starts[0] = 0;
    for (int cell = 0; cell < search->steps; cell++) {
        for (int64_t at = starts[cell * impacts->parts]; at < starts[(cell + 1) * impacts->parts]; at++) {
            ranking_entry entry = impacts->entries[at];
            target *taken = &search->targets[entry.reading];
            search->entries[count].reading = entry.reading;
            count += (taken->score != 0) & (taken->in_step == 0);
            taken->in_step += entry.value * taken->reach + FLT_MIN;
        }
        for (ranking_entry *entry = search->entries + search->starts[cell]; entry < search->entries + count; entry++) {
            entry->value = search->targets[entry->reading].in_step;
            search->targets[entry->reading].in_step = 0;
        }
        search->starts[cell + 1] = count;
    }
}

static void find_positives(screen *search)
{
    search->next_positive[search->steps] = search->steps;
    for (int cell = search->steps - 1; cell >= 0; cell--) {
        int64_t at = search->starts[cell], end = search->starts[cell + 1];
        while (at < end && search->targets[search->entries[at].reading].score <= 0)
            at++;
        search->next_positive[cell] = at < end ? cell : search->next_positive[cell + 1];
    }
}

/* A long injection is tried at fewer starts, as a cell more or less changes little of its score. */
static int stride_for(int length)
{
    int stride = 1;
    while (stride < WIDEST_STRIDE && length > stride * LENGTHS_AT_EVERY_START)
        stride *= 2;
    return stride;
}

static int most_length(int start, int steps)
{
    int most = start % WIDEST_STRIDE ? LENGTHS_AT_EVERY_START << lowest_bit((uint64_t)start) : steps;
    return most < steps - start ? most : steps - start;
}

/* A lane is used again once its longest injection has ended. */
static int lane_for(int start)
{
    if (start % WIDEST_STRIDE == 0) return SHORT_LANES + start / WIDEST_STRIDE;
    int kind = lowest_bit((uint64_t)start), of_a_kind = LENGTHS_AT_EVERY_START / 2;
    return kind * of_a_kind + (start >> (kind + 1)) % of_a_kind;
}

static void open_lane(screen *search, int start)
{
    if (search->next_positive[start] >= start + search->by_start[start].most) return;
    bundle *lanes = &search->bundles[lane_for(start) / LANES];
    int lane = lane_for(start) % LANES;
    lanes->in_use |= 1u << lane;
    lanes->starts[lane] = start;
    for (int n = 0; n <= RANKING_OCTAVES; n++)
        lanes->scores[n][lane] = 0;
}

/* The strengths are an octave apart, so a float's exponent counts them. */
static inline int strengths_that_reach(float over_limit)
{
    int32_t bits;
    memcpy(&bits, &over_limit, sizeof bits);
    int count = (bits >> 23) - 126;
    count = count < 0 ? 0 : count;
    return count > RANKING_OCTAVES ? RANKING_OCTAVES : count;
}

static inline void add_dose(bundle *restrict lanes, float *restrict doses, target taken, float added)
{
    int before[LANES], after[LANES];
    uint32_t changed = 0;
    for (int lane = 0; lane < LANES; lane++) {
        float dose = doses[lane];
        dose = lanes->starts[lane] > taken.last_cell ? 0 : dose;
        before[lane] = strengths_that_reach(dose);
        after[lane] = strengths_that_reach(doses[lane] = dose + added);
        changed |= (uint32_t)(before[lane] != after[lane]) << lane;
    }
    for (changed &= lanes->in_use; changed; changed &= changed - 1) {
        int lane = lowest_bit(changed);
        lanes->scores[before[lane]][lane] -= taken.score;
        lanes->scores[after[lane]][lane] += taken.score;
    }
}

/* Notes the score of the best strength of each injection that ends with this cell. */
static inline void note_scores(screen *search, bundle *lanes, int cell)
{
    float sums[LANES] = {0}, best[LANES] = {0};
    for (int n = RANKING_OCTAVES; n > 0; n--)
        for (int lane = 0; lane < LANES; lane++) {
            sums[lane] += lanes->scores[n][lane];
            best[lane] = sums[lane] > best[lane] ? sums[lane] : best[lane];
        }
    for (uint32_t rest = lanes->in_use; rest; rest &= rest - 1) {
        int lane = lowest_bit(rest), start = lanes->starts[lane];
        series *found = &search->by_start[start];
        found->scores[cell - start] = best[lane];
        found->tried = cell - start + 1;
        /* It ends early once no positive reading is left to raise a score that is too low. */
        bool is_hopeless = best[lane] <= 1 && search->next_positive[cell + 1] >= start + found->most;
        if (found->tried == found->most || is_hopeless) lanes->in_use &= ~(1u << lane);
    }
}

WIDE static void lengthen_all(screen *search, int cell)
{
    const ranking_entry *first = search->entries + search->starts[cell];
    const ranking_entry *end = search->entries + search->starts[cell + 1];
    for (int i = 0; i < search->bundle_count; i++) {
        bundle *lanes = &search->bundles[i];
        if (!lanes->in_use) continue;
        float *doses = search->doses + (size_t)i * (size_t)search->screening->reading_count * LANES;
        for (const ranking_entry *entry = first; entry < end; entry++)
            add_dose(lanes, doses + (size_t)entry->reading * LANES, search->targets[entry->reading], entry->value);
        note_scores(search, lanes, cell);
    }
    for (const ranking_entry *entry = first; entry < end; entry++)
        search->targets[entry->reading].last_cell = cell;
}

/* Of equals, the latest and shortest. */
static injection find_best(const screen *search)
{
    injection best = {0};
    for (int start = search->steps - 1; start >= 0; start--)
        for (int i = 0; i < search->by_start[start].tried; i++) {
            float score = search->by_start[start].scores[i];
            if (score > best.score + 1e-3f && score > 1) best = (injection){start, i + 1, score};
        }
    return best;
}

/* Cuts SHARE_LEFT_OUT from each end. */
static void find_bulk(const double *weights, int count, double total, int *first, int *last)
{
    double below = 0, above = 0;
    for (*first = 0; *first < count - 1 && (below += weights[*first]) < SHARE_LEFT_OUT * total;)
        ++*first;
    for (*last = count - 1; *last > *first && (above += weights[*last]) < SHARE_LEFT_OUT * total;)
        --*last;
}

/* The more readings a score rests on, the more the errors of the flows can change it. So scores are brought into one
 * range, and any injection with much of the best one's score stays in. */
static void enclose(const screen *search, double *by_start, double *by_length, ranking_estimate *estimate)
{
    int cells = search->steps;
    const double *longer = search->screening->longer;
    double total = 0, shrinking = fmin(WIDEST_RANGE / search->best.score, 1), likelihood = 0;
    float latest = 0;
    for (int start = cells - 1; start >= 0; start--)
        for (int length = 1; length <= search->by_start[start].tried; length++) {
            float score = search->by_start[start].scores[length - 1];
            if (score <= 1) continue;
            if (score != latest) likelihood = exp(shrinking * ((latest = score) - search->best.score));
            double prior = longer[length - 1] - (start + length < cells ? longer[length] : 0);
            double weight = likelihood * prior * stride_for(length);
            by_start[start] += weight;
            by_length[length] += weight;
            total += weight;
        }
    estimate->log_evidence = search->best.score + log(total);
    find_bulk(by_start, cells, total, &estimate->earliest, &estimate->latest);
    find_bulk(by_length, cells + 1, total, &estimate->shortest, &estimate->longest);
    int slack = stride_for(estimate->longest) / 2;
    estimate->earliest -= slack;
    estimate->latest += slack;
    estimate->shortest -= slack;
    estimate->longest += slack;
}

static void try_all(screen *search, const int64_t *starts, float *scores)
{
    const ranking_screening *screening = search->screening;
    for (int i = 0; i < screening->reading_count; i++)
        search->targets[i] = (target){(float)screening->scores[i], (float)screening->reaches[i], 0, -1};
    gather(search, starts);
    find_positives(search);
    for (int cell = 0; cell < search->steps; cell++) {
        search->by_start[cell] = (series){most_length(cell, search->steps), 0, scores};
        scores += search->by_start[cell].most;
        open_lane(search, cell);
        lengthen_all(search, cell);
    }
    search->best = find_best(search);
}

int ranking_screen(const ranking_screening *screening, int node, ranking_estimate *estimate)
{
    const ranking_impacts *impacts = screening->impacts;
    size_t cells = (size_t)(impacts->cell_count / impacts->parts), readings = (size_t)screening->reading_count;
    size_t bundles = (SHORT_LANES + cells / WIDEST_STRIDE) / LANES + 1;
    const int64_t *starts = impacts->starts + (size_t)node * (size_t)impacts->cell_count;
    screen search = {
        .screening = screening,
        .steps = (int)cells,
        .bundle_count = (int)bundles,
        .starts = malloc((cells + 1) * sizeof(int64_t)),
        .entries = malloc((size_t)(starts[impacts->cell_count] - starts[0] + 1) * sizeof(ranking_entry)),
        .next_positive = malloc((cells + 1) * sizeof(int)),
        .targets = malloc(readings * sizeof(target)),
        .doses = malloc(bundles * readings * LANES * sizeof(float)),
        .bundles = calloc(bundles, sizeof(bundle)),
        .by_start = malloc(cells * sizeof(series)),
    };
    float *scores = malloc(cells * (WIDEST_STRIDE * LENGTHS_AT_EVERY_START + cells / WIDEST_STRIDE) * sizeof *scores);
    double *weights = calloc(2 * cells + 1, sizeof *weights);
    bool has_memory = search.starts && search.entries && search.next_positive && search.targets && search.doses &&
                      search.bundles && search.by_start && scores && weights;
    if (has_memory) {
        try_all(&search, starts, scores);
        *estimate =
            (ranking_estimate){.score = search.best.score, .start = search.best.start, .length = search.best.length};
        if (search.best.score > 0) enclose(&search, weights, weights + cells, estimate);
    }
    free(search.starts);
    free(search.entries);
    free(search.next_positive);
    free(search.targets);
    free(search.doses);
    free(search.bundles);
    free(search.by_start);
    free(scores);
    free(weights);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}
