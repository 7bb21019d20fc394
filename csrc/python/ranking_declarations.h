/* For cffi: ranking.h. */

#define RANKING_STRENGTHS ...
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
    double cell;
} ranking_reading;

typedef struct {
    const ranking_impacts *impacts;
    const ranking_reading *readings;
    int reading_count, sensor_count;
    const float *scores, *hopes;
    const double *free_fits;
} ranking_problem;

typedef struct {
    int first_start, start_count, first_length, length_count;
} ranking_box;

typedef struct {
    double shift, shift_per_cell, stretch, stretch_per_cell, gain, misfit, stray;
} ranking_errors;

void ranking_sort(const btx_impact *, const int64_t *, int, ranking_impacts *);
int ranking_screen(const ranking_problem *, int, double, double, double, double *, ranking_box *);
int ranking_weigh(const ranking_problem *, int, const ranking_box *, const ranking_errors *, int, double *, double *);
