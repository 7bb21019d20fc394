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

/* Fills `sorted`, which has room for all, from impacts that are in order of reading. Other cells are left out. */
void ranking_sort(const btx_impact *impacts, const int64_t *starts, int reading_count, ranking_impacts *sorted);

typedef struct {
    int sensor;   /* From 0. Readings are in order of sensor. */
    int kind;     /* Which table scores it. */
    int detected; /* 0 or 1. */
    double cell;  /* Its time, in cells from the start of the first. */
} ranking_reading;

typedef struct {
    const ranking_impacts *impacts;
    const ranking_reading *readings;
    int reading_count, sensor_count;
    const float *scores;     /* [kind][level][strength], and 0 at level 0. */
    const float *hopes;      /* The same, but the best score at that level or a lower one. */
    const double *free_fits; /* For each sensor, the score of a plume of any shape. */
} ranking_problem;

typedef struct {
    int first_start, start_count, first_length, length_count;
} ranking_box;

/* Finds the best score with no timing error, and a box round the injections within margin + share * best of it.
 * The score is 0 if none reaches `least`, which is above 0. */
int ranking_screen(const ranking_problem *problem, int node, double least, double margin, double share, double *best,
                   ranking_box *box);

/* How far a sensor's plume may be from the model's. Deviations are in cells. */
typedef struct {
    double shift, shift_per_cell;     /* Of its arrival: a fixed part, and a part for each cell of travel. */
    double stretch, stretch_per_cell; /* Of its length. */
    double gain;                      /* The chance that it is twice as strong, and that it is half as strong. */
    double misfit;                    /* The chance that it has another shape altogether. */
    double stray;                     /* The chance of a plume at a sensor that the node does not reach. */
} ranking_errors;

/* Fills ratios[error][start][length][strength] for each of several kinds of error: the likelihood ratio, less that
 * of an injection which no sensor sees, divided by exp(scales[error]). */
int ranking_weigh(const ranking_problem *problem, int node, const ranking_box *box, const ranking_errors *errors,
                  int error_count, double *ratios, double *scales);

#endif
