/* For cffi: ranking.h. */

#define RANKING_STRENGTHS ...
#define RANKING_GROWTH ...
#define RANKING_LEVELS ...
#define RANKING_LEAST_OCTAVE ...

typedef struct {
    int reading;
    float value;
} ranking_entry;

typedef struct {
    int node_count, first_cell, cell_count;
    int64_t *starts;
    ranking_entry *entries;
} ranking_impacts;

typedef struct {
    int sensor, kind, detected;
    double cell, worth, reach;
} ranking_reading;

typedef struct {
    const ranking_impacts *impacts;
    const ranking_reading *readings;
    int reading_count, sensor_count;
    const float *scores;
    const double *free_fits, *longer;
    double ratios[2];
} ranking_problem;

typedef struct {
    double score;
    int start, length, earliest, latest, shortest, longest;
    double mass;
} ranking_sketch;

typedef struct {
    int first_start, start_count, length_count;
    const int *lengths;
} ranking_box;

typedef struct {
    double shift, shift_per_cell, stretch, stretch_per_cell, edge, edge_per_cell, gap, gain, misfit, stray;
} ranking_errors;

typedef struct {
    const btx_impact *impacts;
    size_t count;
} ranking_trace;

void ranking_sort(const ranking_trace *, int, ranking_impacts *);
int ranking_hope(const ranking_problem *, double *);
int ranking_screen(const ranking_problem *, int, ranking_sketch *);
int ranking_weigh(const ranking_problem *, int, const ranking_box *, const ranking_errors *, int, double *, double *);
