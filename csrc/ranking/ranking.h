/* The inner loops of csa.rank: how well each injection at one node fits the readings.
 *
 * An injection is a first cell, a length in cells and one of RANKING_STRENGTHS strengths. A score is the logarithm of
 * the likelihood ratio against clean water. The caller owns every array.
 */
#ifndef BTX_RANKING_H
#define BTX_RANKING_H

#include "epanetbtx_core.h"

#include <stdint.h>

/* An exposure is a sum of impacts. Its levels are four to the octave, from 2^RANKING_LEAST_OCTAVE min/L up. */
enum {
    RANKING_STRENGTHS = 24,
    RANKING_GROWTH = 6, /* Weighing reads this many cells beyond a box. */
    RANKING_LEVELS = 160,
    RANKING_LEAST_OCTAVE = -36
};

typedef struct {
    int reading;
    float value;
} ranking_entry;

/* The impacts by source. Those of a node and a cell begin at starts[node * cell_count + cell], in reading order. */
typedef struct {
    int node_count, first_cell, cell_count;
    int64_t *starts; /* One more than there are nodes times cells, zeroed. */
    ranking_entry *entries;
} ranking_impacts;

typedef struct {
    const btx_impact *impacts;
    size_t count;
} ranking_trace;

/* Fills `sorted`, which has room for all, from a trace for each reading. Other cells are left out. */
void ranking_sort(const ranking_trace *traces, int reading_count, ranking_impacts *sorted);

typedef struct {
    int sensor;   /* From 0. Readings are in order of sensor. */
    int kind;     /* Which table scores it. */
    int detected; /* 0 or 1. */
    double cell;  /* Its time, in cells from the start of the first. */
    double worth; /* For screening: its score if the water is above the limit, or 0 to skip it. */
    double reach; /* For screening: the strongest injection over its limit, in L/min. */
} ranking_reading;

typedef struct {
    const ranking_impacts *impacts;
    const ranking_reading *readings;
    int reading_count, sensor_count;
    const float *scores;     /* [kind][level][strength], and 0 at level 0. */
    const double *free_fits; /* For each sensor, the score of a plume of any shape. */
    const double *longer;    /* The prior chance of an injection of more than 0, 1, ... cell_count cells. */
    double ratios[2];        /* Of a negative reading and of a positive one, well above the limit. */
} ranking_problem;

/* Fills in, for each node, the worth of all the positive readings that it reaches. */
int ranking_hope(const ranking_problem *problem, double *hopes);

typedef struct {
    double score;                            /* The best, or 0 if none is above 1. */
    int start, length;                       /* Of the best. */
    int earliest, latest, shortest, longest; /* These hold nearly all the probability. */
    double mass;                             /* The logarithm of a rough sum over its injections. */
} ranking_sketch;

/* A quick look at a node, with a sharp detection limit and no model error. */
int ranking_screen(const ranking_problem *problem, int node, ranking_sketch *sketch);

typedef struct {
    int first_start, start_count, length_count;
    const int *lengths; /* Rising. */
} ranking_box;

/* How far a sensor's plume may be from the model's. Deviations are in cells. */
typedef struct {
    double shift, shift_per_cell;     /* Of its arrival: a fixed part, and a part for each cell of travel. */
    double stretch, stretch_per_cell; /* Of its length. */
    double edge, edge_per_cell;       /* Of its edges, for each reading on its own. */
    double gap;                       /* The chance that a reading in the middle of it is clean. */
    double gain;                      /* The chance that it is twice as strong, and that it is half as strong. */
    double misfit;                    /* The chance that it has another shape altogether. */
    double stray;                     /* The chance of a plume at a sensor that the node does not reach. */
} ranking_errors;

/* Fills ratios[error][start][length][strength] for each of several kinds of error: the likelihood ratio, less that
 * of an injection which no sensor sees, divided by exp(scales[error]). */
int ranking_weigh(const ranking_problem *problem, int node, const ranking_box *box, const ranking_errors *errors,
                  int error_count, double *ratios, double *scales);

#endif
