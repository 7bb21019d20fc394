/* Sorts the impacts, and finds the nodes and injections that are worth weighing. */
#include "ranking/ranking.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define LENGTHS_AT_EVERY_START 8
#define WIDEST_STRIDE 8
#define SHARE_LEFT_OUT 0.01
#define WIDEST_RANGE 14.0

void ranking_sort(const ranking_trace *traces, int reading_count, ranking_impacts *sorted)
{
    size_t cells = (size_t)sorted->cell_count, slots = (size_t)sorted->node_count * cells;
    for (int reading = 0; reading < reading_count; reading++)
        for (size_t i = 0; i < traces[reading].count; i++) {
            const btx_impact *impact = &traces[reading].impacts[i];
            size_t cell = (size_t)(impact->cell - sorted->first_cell);
            if (cell < cells) sorted->starts[(size_t)impact->node * cells + cell]++;
        }
    for (size_t slot = 1; slot <= slots; slot++)
        sorted->starts[slot] += sorted->starts[slot - 1];
    /* Each slot fills from its end, which leaves its start behind. */
    for (int reading = reading_count - 1; reading >= 0; reading--)
        for (size_t i = 0; i < traces[reading].count; i++) {
            const btx_impact *impact = &traces[reading].impacts[i];
            size_t cell = (size_t)(impact->cell - sorted->first_cell);
            if (cell >= cells) continue;
            int64_t at = --sorted->starts[(size_t)impact->node * cells + cell];
            sorted->entries[at] = (ranking_entry){reading, (float)impact->value};
        }
}

int ranking_upper_bounds(const ranking_screening *screening, double *bounds)
{
    const ranking_impacts *impacts = screening->impacts;
    int *counted_for = calloc((size_t)screening->reading_count, sizeof *counted_for);
    if (!counted_for) return BTX_NO_MEMORY;
    for (int node = 0; node < impacts->node_count; node++) {
        const int64_t *starts = impacts->starts + (size_t)node * (size_t)impacts->cell_count;
        bounds[node] = 0;
        for (int64_t at = starts[0]; at < starts[impacts->cell_count]; at++) {
            int reading = impacts->entries[at].reading;
            if (counted_for[reading] == node + 1) continue;
            counted_for[reading] = node + 1;
            bounds[node] += fmax(screening->scores[reading], 0);
        }
    }
    free(counted_for);
    return BTX_OK;
}

typedef struct {
    float score;
    float over_limit; /* At the strongest injection. */
    int strengths;    /* How many of the strengths bring it to the limit. */
} dose;

typedef struct {
    int start, length;
    float score;
} injection;

typedef struct {
    const ranking_screening *screening;
    int steps;
    int64_t *starts;
    ranking_entry *entries; /* The node's, for the readings that have a score, over their limits. */
    int *next_positive;     /* From each cell on, the first that reaches a positive reading, or `steps`. */
    dose *doses;
    injection *found;
    size_t count;
    injection best;
} screen;

/* Adds up the parts of each step. */
static void gather(screen *search, const int64_t *starts)
{
    const ranking_screening *screening = search->screening;
    const ranking_impacts *impacts = screening->impacts;
    int64_t count = search->starts[0] = 0;
    for (int cell = 0; cell < search->steps; cell++) {
        for (int64_t at = starts[cell * impacts->parts]; at < starts[(cell + 1) * impacts->parts]; at++) {
            ranking_entry entry = impacts->entries[at];
            dose *taken = &search->doses[entry.reading];
            search->entries[count].reading = entry.reading;
            count += taken->score != 0 && taken->over_limit == 0;
            taken->over_limit += entry.value * (float)screening->reaches[entry.reading] + FLT_MIN;
        }
        for (ranking_entry *entry = search->entries + search->starts[cell]; entry < search->entries + count; entry++) {
            entry->value = search->doses[entry->reading].over_limit;
            search->doses[entry->reading].over_limit = 0;
        }
        search->starts[cell + 1] = count;
    }
}

static void find_positives(screen *search)
{
    search->next_positive[search->steps] = search->steps;
    for (int cell = search->steps - 1; cell >= 0; cell--) {
        int64_t at = search->starts[cell], end = search->starts[cell + 1];
        while (at < end && search->doses[search->entries[at].reading].score <= 0)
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

/* The strengths are an octave apart, so a float's exponent counts them. */
static inline int strengths_that_reach(float over_limit)
{
    int32_t bits;
    memcpy(&bits, &over_limit, sizeof bits);
    int count = (bits >> 23) - 126;
    return count < 0 ? 0 : count > RANKING_OCTAVES ? RANKING_OCTAVES : count;
}

/* scores[n] is of the readings that just n strengths bring to the limit. */
static float best_strength(const float *scores)
{
    float sum = 0, best = 0;
    for (int n = RANKING_OCTAVES; n > 0; n--) {
        sum += scores[n];
        best = sum > best ? sum : best;
    }
    return best;
}

static void screen_start(screen *search, int start)
{
    const ranking_entry *entries = search->entries;
    const int64_t *starts = search->starts + start;
    float scores[RANKING_OCTAVES + 1] = {0}, score = 0;
    int length = 1, most = 0;
    while (start + most < search->steps && start % stride_for(most + 1) == 0)
        most++;
    /* It ends early once no positive reading is left to raise a score that is too low. */
    for (; length <= most && (score > 1 || search->next_positive[start + length - 1] < start + most); length++) {
        bool has_changed = false;
        for (int64_t at = starts[length - 1]; at < starts[length]; at++) {
            dose *taken = &search->doses[entries[at].reading];
            int strengths = strengths_that_reach(taken->over_limit += entries[at].value);
            if (strengths == taken->strengths) continue;
            scores[taken->strengths] -= taken->score;
            scores[strengths] += taken->score;
            taken->strengths = strengths;
            has_changed = true;
        }
        if (has_changed) score = best_strength(scores);
        if (score <= 1) continue;
        injection tried = search->found[search->count++] = (injection){start, length, score};
        if (score > search->best.score + 1e-3f) search->best = tried;
    }
    for (int64_t at = starts[0]; at < starts[length - 1]; at++) {
        dose *taken = &search->doses[entries[at].reading];
        taken->over_limit = 0;
        taken->strengths = 0;
    }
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
    double total = 0, shrinking = fmin(WIDEST_RANGE / search->best.score, 1);
    for (const injection *tried = search->found; tried < search->found + search->count; tried++) {
        double exponent = shrinking * (tried->score - search->best.score);
        if (exponent < -30) continue;
        double prior = longer[tried->length - 1] - (tried->start + tried->length < cells ? longer[tried->length] : 0);
        double weight = exp(exponent) * prior * stride_for(tried->length);
        by_start[tried->start] += weight;
        by_length[tried->length] += weight;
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

int ranking_screen(const ranking_screening *screening, int node, ranking_estimate *estimate)
{
    const ranking_impacts *impacts = screening->impacts;
    size_t cells = (size_t)(impacts->cell_count / impacts->parts);
    const int64_t *starts = impacts->starts + (size_t)node * (size_t)impacts->cell_count;
    screen search = {
        .screening = screening,
        .steps = (int)cells,
        .starts = malloc((cells + 1) * sizeof(int64_t)),
        .entries = malloc((size_t)(starts[impacts->cell_count] - starts[0] + 1) * sizeof(ranking_entry)),
        .next_positive = malloc((cells + 1) * sizeof(int)),
        .doses = malloc((size_t)screening->reading_count * sizeof(dose)),
        .found = malloc(cells * (WIDEST_STRIDE * LENGTHS_AT_EVERY_START + cells / WIDEST_STRIDE) * sizeof(injection)),
    };
    double *weights = calloc(2 * cells + 1, sizeof *weights);
    bool has_memory =
        search.starts && search.entries && search.next_positive && search.doses && search.found && weights;
    if (has_memory) {
        for (int i = 0; i < screening->reading_count; i++)
            search.doses[i] = (dose){(float)screening->scores[i], 0, 0};
        gather(&search, starts);
        find_positives(&search);
        for (int start = (int)cells - 1; start >= 0; start--)
            screen_start(&search, start);
        *estimate =
            (ranking_estimate){.score = search.best.score, .start = search.best.start, .length = search.best.length};
        if (search.count) enclose(&search, weights, weights + cells, estimate);
    }
    free(search.starts);
    free(search.entries);
    free(search.next_positive);
    free(search.doses);
    free(search.found);
    free(weights);
    return has_memory ? BTX_OK : BTX_NO_MEMORY;
}
