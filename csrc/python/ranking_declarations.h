/* What ranking.h declares, for cffi. */
#define RANKING_LANES ...
#define RANKING_OCTAVES ...
#define RANKING_LEVELS ...
#define RANKING_LEAST_OCTAVE ...

typedef struct {
    int reading;
    float value;
} ranking_entry;

typedef struct {
    int node_count, first_cell, cell_count, parts;
    int64_t *starts;
    ranking_entry *entries;
} ranking_impacts;

typedef struct {
    uint32_t place;
    float value;
} ranking_packed;

typedef struct {
    const ranking_packed *impacts;
    size_t count;
} ranking_trace;

ranking_trace ranking_pack(const btx_impact *impacts, size_t count, int first_cell, int cell_count,
                           ranking_packed *room);

void ranking_sort(const ranking_trace *traces, int reading_count, ranking_impacts *sorted);

typedef struct {
    int node, reading;
} ranking_pair;

size_t ranking_list_pairs(const ranking_impacts *impacts, int *marks, ranking_pair *pairs);

typedef struct {
    const ranking_impacts *impacts;
    int reading_count;
    const double *scores;
    const double *reaches;
    const double *longer;
} ranking_screening;

typedef struct {
    double score;
    int start, length;
    int earliest, latest, shortest, longest;
    double log_evidence;
} ranking_estimate;

int ranking_screen(const ranking_screening *screening, int node, ranking_estimate *estimate);

typedef struct {
    int sensor;
    int table;
    double step;
    double memory;
    double fading;
    double if_wet, if_stuck;
    double sticking, dying;
    double scale;
    double before_right, before_wet, before_dry;
    double after_right, after_wet, after_dry;
    double stuck_from, dead_from;
    double failed_before;
} ranking_reading;

typedef struct {
    double stray, echo, gap;
} ranking_spells;

void ranking_filter(ranking_reading *readings, int reading_count, const ranking_spells *spells,
                    double *log_likelihoods);

typedef struct {
    int sensor, table;
    int end_of_echo, end_of_sensor;
    float memory, fading, scale, failing;
    float stray, echo, not_to_dry;
    float if_wet, stays_dry, to_dry;
} ranking_factors;

void ranking_prepare(const ranking_reading *readings, int reading_count, const ranking_spells *spells,
                     ranking_factors *factors);

typedef struct {
    const ranking_reading *readings;
    const ranking_factors *factors;
    int reading_count, strength_count;
    const float *tables;
    float least_exposure;
} ranking_sensors;

typedef struct {
    int first_start, start_stride, start_count, length_count;
    const int *lengths;
    double decay;
} ranking_box;

void ranking_reach(const ranking_sensors *sensors, const ranking_impacts *impacts, int node, const ranking_box *box,
                   double *moments);

int ranking_weigh(const ranking_sensors *sensors, const ranking_impacts *impacts, int node, const ranking_box *box,
                  const int *slots, double weight, double *gains);

void ranking_shift(double *gains, size_t slots, size_t starts, size_t width, const double *ratios);

double ranking_multiply(double *gains, size_t slots, size_t count, double *product);
