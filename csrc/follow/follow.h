/* Steps EPANET's hydraulics so that they follow a control room's log. docs/following.md explains the method.
 *
 * The log is a table with a row for each of some times, and a column for each thing that may be known then. NaN is
 * not known, and so is all of column -1. Indices and units are EPANET's, but a volume is a flow times seconds. */
#ifndef BTX_FOLLOW_H
#define BTX_FOLLOW_H

#include "epanetbtx_core.h"

typedef struct {
    int node, zone;                /* -1 for no zone. */
    double floor, lowest, highest; /* Its elevation, and its limits as levels. */
    /* The least and the most that the log allows. They are the same where it has the level itself. */
    int low_column, high_column, low_volume_column, high_volume_column;
    int restart_column; /* 1 where the level is the first, or comes after a gap. */
    int moved_output;   /* The volume that a reset added. */
    double noise;       /* The standard deviation of a logged volume. */
    double slack;       /* How far its volume may be from the log's before it is reset. */

    double saved_head, trial_volume, rest;
} follow_tank;

/* A link that the log sets, or that the model's controls may change. */
typedef struct {
    int link, type, pattern; /* The pattern is of a pump's speed. */
    int status_column, setting_column, flow_column;
    int switch_column; /* The likeliest time of a switch before the next row, if its time is not logged. */
    int station;       /* Links that switch together, or -1. */
    int trim_output;
    int is_steered;                  /* Its speed or setting is trimmed until it gives the logged flow. */
    double open_setting;             /* If the log has none; NaN for a valve that is simply open. */
    double pump_gain, pump_exponent; /* Near its duty, the square of the speed grows by gain * flow^exponent. */
    int may_be_guessed, inlet_zone, outlet_zone; /* The levels may show that it has switched. */
    double duty;                                 /* Its flow when it was last open. */

    double status, setting, trim, switch_time;
    double unmoved_until; /* In the trial. */
    int is_guessed;
    double saved_state, saved_setting, saved_trim, first_error, last_flow, last_step;
} follow_link;

typedef struct {
    int node, pattern, head_column;
    double own_head;
} follow_reservoir;

/* One category of a junction's demand. A metered one has a category of its own, with no pattern. */
typedef struct {
    int node, category, zone;
    int meter_column, is_meter;
    double base;
} follow_demand;

/* A logged flow into a zone, or with a sign of -1 out of it. A link of 0 means the outflow of `node`. */
typedef struct {
    int zone, link, node, flow_column;
    double sign;
} follow_meter;

typedef struct {
    int has_levels, has_memory;
    int rate_column, volume_column; /* The model's own demand at the row, and from there to the next. */
    int factor_output;
    double meter_noise;   /* The standard deviation of its meters' sum, as a flow. */
    double unlogged_flow; /* That of what may cross its edge unseen. */

    /* A Kalman filter of the demand factor, and of the water that the real tanks hold beyond the model's. */
    double factor, usual_factor, owed;
    double factor_variance, owed_variance, covariance;
    double applied, mismatch, surprise, surprise_variance;
    double shifted; /* The water that the switches add to the trial's, as they are now timed. */
    int is_observed, was_reset;
} follow_zone;

enum {
    FOLLOW_PREDICTED, /* From the row before. */
    FOLLOW_SWITCHED,  /* With the row's levels and statuses, and before its flows are used. */
    FOLLOW_CORRECTED
};

/* A result to keep at each row. */
typedef struct {
    int is_link, index, property, stage, output;
} follow_probe;

/* docs/following.md lists them. */
typedef struct {
    double first_spread, spread, memory, long_memory;
    double least_factor, most_factor, most_payment, volume_noise;
    double flow_tolerance, trim_gain, least_speed, most_speed, least_evidence;
} follow_tuning;

typedef struct {
    void *project;
    int (*getnodevalue)(void *, int, int, double *);
    int (*setnodevalue)(void *, int, int, double);
    int (*getlinkvalue)(void *, int, int, double *);
    int (*setlinkvalue)(void *, int, int, double);
    int (*setbasedemand)(void *, int, int, double);
    int (*gettimeparam)(void *, int, long *);
    int (*settimeparam)(void *, int, long);
    int (*runH)(void *, long *);
    int (*nextH)(void *, long *);

    follow_tuning tuning;
    int corrects; /* Else the model runs alone, and only stops at each row. */
    long own_step, pattern_step;
    long stop;          /* No period runs past it. With 0, a run with no rows keeps its own steps. */
    double volume_unit; /* The flow times seconds in one of EPANET's volumes. */
    int row_count, column_count, output_count, station_count;
    const long long *times;
    const double *rows;
    double *outputs; /* A row for each row of the log. */
    double *scratch; /* Room for station_count * (zone_count + 2) numbers. */
    int tank_count, link_count, reservoir_count, demand_count, meter_count, zone_count, probe_count;
    follow_tank *tanks;
    follow_link *links;
    follow_reservoir *reservoirs;
    follow_demand *demands;
    follow_meter *meters;
    follow_zone *zones;
    follow_probe *probes;

    int row; /* The latest that was reached, or -1. */
    int has_tried, is_at_row;
    int error; /* EPANET's first. */
} follower;

/* Call it before each runH. Gives EPANET's error, or 0. */
int follow_prepare(follower *day);

/* Adds periods to a model until they cover a time, but no more than `most`. EPANET's solver must be initialised. */
int follow_solve(follower *day, btx_model *model, const btx_epanet *epanet, double until, int most, btx_call *call);

/* The same for the probes alone, with no model. */
int follow_run(follower *day, double until, int most);

#endif
