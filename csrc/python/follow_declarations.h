/* What follow.h declares, for cffi. */
typedef struct {
    int node, zone;
    double floor, lowest, highest;
    int low_column, high_column, low_volume_column, high_volume_column;
    int restart_column;
    int moved_output;
    double noise;
    double slack;
    double saved_head, trial_volume, rest;
} follow_tank;

typedef struct {
    int link, type, pattern;
    int status_column, setting_column, flow_column;
    int switch_column;
    int station;
    int trim_output;
    int is_steered;
    double open_setting;
    double pump_gain, pump_exponent;
    int may_be_guessed, inlet_zone, outlet_zone;
    double duty;
    double status, setting, trim, switch_time;
    double unmoved_until;
    int is_guessed;
    double saved_state, saved_setting, saved_trim, first_error, last_flow, last_step;
} follow_link;

typedef struct {
    int node, pattern, head_column;
    double own_head;
} follow_reservoir;

typedef struct {
    int node, category, zone;
    int meter_column, is_meter;
    double base;
} follow_demand;

typedef struct {
    int zone, link, node, flow_column;
    double sign;
} follow_meter;

typedef struct {
    int has_levels, has_memory;
    int rate_column, volume_column;
    int factor_output;
    double meter_noise;
    double unlogged_flow;
    double factor, usual_factor, owed;
    double factor_variance, owed_variance, covariance;
    double applied, mismatch, surprise, surprise_variance;
    double shifted;
    int is_observed, was_reset;
} follow_zone;

enum {
    FOLLOW_PREDICTED,
    FOLLOW_SWITCHED,
    FOLLOW_CORRECTED
};

typedef struct {
    int is_link, index, property, stage, output;
} follow_probe;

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
    int corrects;
    long own_step, pattern_step;
    long stop;
    double volume_unit;
    int row_count, column_count, output_count, station_count;
    const long long *times;
    const double *rows;
    double *outputs;
    double *scratch;
    int tank_count, link_count, reservoir_count, demand_count, meter_count, zone_count, probe_count;
    follow_tank *tanks;
    follow_link *links;
    follow_reservoir *reservoirs;
    follow_demand *demands;
    follow_meter *meters;
    follow_zone *zones;
    follow_probe *probes;
    int row;
    int has_tried, is_at_row;
    int error;
} follower;

int follow_prepare(follower *day);

int follow_solve(follower *day, btx_model *model, const btx_epanet *epanet, double until, int most, btx_call *call);

int follow_run(follower *day, double until, int most);
