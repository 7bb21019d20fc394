/* The inner loops of csa.rank: how well each injection at one node fits the readings. csa/_ranking/model.py states the
 * model. An injection is a first cell, a length in cells and a strength. The caller owns every array. */
#ifndef BTX_RANKING_H
#define BTX_RANKING_H

#include "epanetbtx_core.h"

#include <stdint.h>

/* An exposure is a sum of impacts. Its levels are four to the octave, from 2^RANKING_LEAST_OCTAVE min/L up. */
enum {
    RANKING_LANES = 16,   /* Strengths come in blocks of so many. */
    RANKING_OCTAVES = 24, /* From the weakest to the strongest. */
    RANKING_LEVELS = 160,
    RANKING_LEAST_OCTAVE = -36
};

typedef struct {
    int reading;
    float value;
} ranking_entry;

/* The impacts by source. Those of a node and a cell begin at starts[node * cell_count + cell], in reading order.
 * These cells are parts of the ranking's steps, which screening and a reading's time count in. */
typedef struct {
    int node_count, first_cell, cell_count, parts;
    int64_t *starts; /* One more than there are nodes times cells, zeroed. */
    ranking_entry *entries;
} ranking_impacts;

/* An impact in half the room. Its place is node * cell_count + cell. */
typedef struct {
    uint32_t place;
    float value;
} ranking_packed;

typedef struct {
    const ranking_packed *impacts;
    size_t count;
} ranking_trace;

/* Packs one reading's impacts into `room`. Other cells are left out. */
ranking_trace ranking_pack(const btx_impact *impacts, size_t count, int first_cell, int cell_count,
                           ranking_packed *room);

/* Fills `sorted`, which has room for all, from the packed trace of each reading. */
void ranking_sort(const ranking_trace *traces, int reading_count, ranking_impacts *sorted);

typedef struct {
    int node, reading;
} ranking_pair;

/* Lists each node with each of the wanted readings that it has an impact on, and gives their number. `marks` is 0 for a
 * reading that is wanted and INT_MAX for another, and is overwritten. */
size_t ranking_list_pairs(const ranking_impacts *impacts, int *marks, ranking_pair *pairs);

/* ---- Screening: a quick look at each node, with a sharp detection limit and no error of the flows ---- */

typedef struct {
    const ranking_impacts *impacts;
    int reading_count;
    const double
        *scores; /* What each reading adds to the log likelihood if the water is above the limit; 0 skips it. */
    const double *reaches; /* The strongest injection over each reading's limit, in L/min. */
    const double *longer;  /* The prior chance of an injection of more than 0, 1, ... steps. */
} ranking_screening;

typedef struct {
    double score;                            /* The best, or 0 if none is above 1. */
    int start, length;                       /* Of the best. */
    int earliest, latest, shortest, longest; /* These hold nearly all the probability. */
    double log_evidence;                     /* Of a rough sum over its injections. */
} ranking_estimate;

int ranking_screen(const ranking_screening *screening, int node, ranking_estimate *estimate);

/* ---- The likelihood of one sensor's readings: the forward algorithm of a hidden Markov model ----
 *
 * The water at a sensor is as the flows predict, or in a spell of being contaminated or clean whatever they predict.
 * The sensor is sound, or has been stuck or dead since some reading. Emissions are ratios against clean water. */

/* Readings are in order of sensor, and then of time. */
typedef struct {
    int sensor; /* From 0. */
    int table;
    double step;             /* Its time, in steps. */
    double memory;           /* The chance that the state of the water is still that of the reading before. */
    double fading;           /* What remains by then of the nearness of a predicted plume. */
    double if_wet, if_stuck; /* Its emissions. A dead sensor's is that of clean water. */
    double sticking, dying;  /* The chances that the sensor fails since the reading before. */

    /* ranking_filter fills in the rest, for water that is predicted to be clean throughout. */
    double scale;                                /* One over the reading's likelihood, given those before. */
    double before_right, before_wet, before_dry; /* The forward variables, up to the reading before. */
    double after_right, after_wet, after_dry;    /* The backward ones, from the reading after. */
    double stuck_from, dead_from; /* The chance that a sound sensor fails here, times the likelihood of the rest. */
    double failed_before;         /* The posterior chance that it failed at an earlier reading. */
} ranking_reading;

/* A state that is drawn anew is a clean spell by `gap`, and a contaminated one by `stray` plus `echo` times the
 * nearness of a predicted plume. */
typedef struct {
    double stray, echo, gap;
} ranking_spells;

/* Gives each sensor's log likelihood. */
void ranking_filter(ranking_reading *readings, int reading_count, const ranking_spells *spells,
                    double *log_likelihoods);

/* What weighing needs of a reading at every injection, worked out once. */
typedef struct {
    int sensor, table;
    int end_of_echo,
        end_of_sensor; /* The first readings past the echo of a plume at this one, and past its sensor's. */
    float memory, fading, scale, failing;
    float stray, echo, not_to_dry;   /* Times the chance that the state is drawn anew. */
    float if_wet, stays_dry, to_dry; /* Times the scale. */
} ranking_factors;

/* From readings that ranking_filter has filled in. */
void ranking_prepare(const ranking_reading *readings, int reading_count, const ranking_spells *spells,
                     ranking_factors *factors);

typedef struct {
    const ranking_reading *readings;
    const ranking_factors *factors;
    int reading_count, strength_count;
    const float *tables;  /* [table][level][block][2][lane]: the emission as predicted, and the chance of detection. */
    float least_exposure; /* Less has no effect at any strength. */
} ranking_sensors;

typedef struct {
    int first_start, start_stride, start_count, length_count; /* In cells, from time zero. */
    const int *lengths;                                       /* Rising. */
    double decay;                                             /* The first-order rate, for each step. */
} ranking_box;

/* For each sensor, adds the impacts' squares to moments[2 * sensor], and their products with the travel time in steps
 * to the next. */
void ranking_reach(const ranking_sensors *sensors, const ranking_impacts *impacts, int node, const ranking_box *box,
                   double *moments);

/* Adds `weight` times (a sensor's likelihood over that of ranking_filter, less 1) to gains[slot][start][length]
 * [strength], where `slots` has the slot of each sensor, or -1. */
int ranking_weigh(const ranking_sensors *sensors, const ranking_impacts *impacts, int node, const ranking_box *box,
                  const int *slots, double weight, double *gains);

/* Averages gains[slot][start][width] over shifts of the start, whose chances fall by each slot's ratio. */
void ranking_shift(double *gains, size_t slots, size_t starts, size_t width, const double *ratios);

/* Turns gains[slot][count] into likelihoods, and fills in their product over a scale, whose logarithm it gives. */
double ranking_multiply(double *gains, size_t slots, size_t count, double *product);

#endif
