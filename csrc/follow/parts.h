/* What the files of this folder share. A call of EPANET that fails leaves its code in the follower. */
#ifndef BTX_FOLLOW_PARTS_H
#define BTX_FOLLOW_PARTS_H

#include "epanet/table.h"
#include "follow/follow.h"

#include <math.h>
#include <stdbool.h>

#define AT_A_LIMIT 1e-3

static inline void note(follower *day, int code)
{
    if (!day->error && code > EN_LAST_WARNING) day->error = code;
}

static inline double node_value(follower *day, int node, int property)
{
    double value = 0;
    note(day, day->getnodevalue(day->project, node, property, &value));
    return value;
}

static inline double link_value(follower *day, int link, int property)
{
    double value = 0;
    note(day, day->getlinkvalue(day->project, link, property, &value));
    return value;
}

static inline double logged(const follower *day, int row, int column)
{
    return column < 0 || row >= day->row_count ? NAN
                                               : day->rows[(size_t)row * (size_t)day->column_count + (size_t)column];
}

static inline void keep(follower *day, int row, int output, double value)
{
    if (output >= 0) day->outputs[(size_t)row * (size_t)day->output_count + (size_t)output] = value;
}

static inline double within(double value, double least, double most)
{
    return fmin(fmax(value, least), most);
}

static inline double square(double value)
{
    return value * value;
}

static inline double stored_volume(follower *day, const follow_tank *tank)
{
    return node_value(day, tank->node, EN_TANKVOLUME) * day->volume_unit;
}

static inline bool is_at_a_limit(const follow_tank *tank, double level)
{
    return level < tank->lowest + AT_A_LIMIT || level > tank->highest - AT_A_LIMIT;
}

/* The logged value, or the bound that a value is past. NaN if the log has nothing against it. */
static inline double allowed(const follower *day, int row, int low_column, int high_column, double value)
{
    double low = logged(day, row, low_column), high = logged(day, row, high_column);
    return low == high || value < low ? low : value > high ? high : NAN;
}

/* Seconds from the present row to the next. */
static inline double interval(const follower *day)
{
    return (double)(day->times[day->row + 1] - day->times[day->row]);
}

/* links.c */
void follow_set_links(follower *day);
void follow_switch_links(follower *day, long now);
bool follow_steer_links(follower *day, bool is_first);
bool follow_undo_vain_steering(follower *day);
void follow_save_links(follower *day);
void follow_watch_links(follower *day, long now);
void follow_restore_links(follower *day);

/* guesses.c */
void follow_note_duties(follower *day);
void follow_guess_switches(follower *day);

/* zones.c */
void follow_set_demands(follower *day);
void follow_predict_zones(follower *day);
bool follow_read_meters(follower *day, bool has_levels);
void follow_weigh_levels(follower *day);
void follow_correct_zones(follower *day);

#endif
