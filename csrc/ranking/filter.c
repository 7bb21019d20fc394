/* The forward and backward passes over each sensor's readings, for water that is predicted to be clean. */
#include "ranking/ranking.h"

#include <math.h>

#define LARGEST 1e200
#define LEAST_NEARNESS 0.15 /* A plume has no echo once its nearness has faded to this. */

static double forward(ranking_reading *first, ranking_reading *end, const ranking_spells *spells)
{
    double right = 1, wet = 0, dry = 0, stuck = 0, dead = 0, log_likelihood = 0;
    for (ranking_reading *reading = first; reading < end; reading++) {
        reading->before_right = right;
        reading->before_wet = wet;
        reading->before_dry = dry;
        double sound = right + wet + dry, redrawn = (1 - reading->memory) * sound;
        right = reading->memory * right + redrawn * (1 - spells->stray - spells->gap);
        wet = (reading->memory * wet + redrawn * spells->stray) * reading->if_wet;
        dry = reading->memory * dry + redrawn * spells->gap;
        stuck = (stuck + sound * reading->sticking) * reading->if_stuck;
        dead += sound * reading->dying;
        double scale = reading->scale = 1 / (right + wet + dry + stuck + dead);
        log_likelihood -= log(scale);
        right = fmax(right * scale, 1 / LARGEST);
        wet *= scale;
        dry *= scale;
        stuck *= scale;
        dead *= scale;
    }
    return log_likelihood;
}

static void backward(ranking_reading *first, ranking_reading *end, const ranking_spells *spells)
{
    double right = 1, wet = 1, dry = 1, stuck = 1, dead = 1;
    for (ranking_reading *reading = end; reading-- > first;) {
        reading->after_right = right;
        reading->after_wet = wet;
        reading->after_dry = dry;
        right *= reading->scale;
        wet *= reading->scale * reading->if_wet;
        dry *= reading->scale;
        stuck = fmin(stuck * reading->scale * reading->if_stuck, LARGEST);
        dead = fmin(dead * reading->scale, LARGEST);
        reading->stuck_from = reading->sticking * stuck;
        reading->dead_from = reading->dying * dead;
        double redrawn = right * (1 - spells->stray - spells->gap) + wet * spells->stray + dry * spells->gap;
        double shared = (1 - reading->memory) * redrawn + reading->stuck_from + reading->dead_from;
        right = fmin(reading->memory * right + shared, LARGEST);
        wet = fmin(reading->memory * wet + shared, LARGEST);
        dry = fmin(reading->memory * dry + shared, LARGEST);
    }
    double failed = 0;
    for (ranking_reading *reading = first; reading < end; reading++) {
        reading->failed_before = failed;
        failed += (reading->before_right + reading->before_wet + reading->before_dry) *
                  (reading->stuck_from + reading->dead_from);
    }
}

void ranking_filter(ranking_reading *readings, int reading_count, const ranking_spells *spells, double *log_likelihoods)
{
    for (ranking_reading *first = readings, *end = readings; first < readings + reading_count; first = end) {
        while (end < readings + reading_count && end->sensor == first->sensor)
            end++;
        log_likelihoods[first->sensor] = forward(first, end, spells);
        backward(first, end, spells);
    }
}

void ranking_prepare(const ranking_reading *readings, int reading_count, const ranking_spells *spells,
                     ranking_factors *factors)
{
    for (int i = reading_count - 1, end_of_sensor = reading_count; i >= 0; i--) {
        const ranking_reading *reading = &readings[i];
        if (reading->sensor != readings[end_of_sensor - 1].sensor) end_of_sensor = i + 1;
        int end_of_echo = i + 1;
        double nearness = 1;
        while (end_of_echo < end_of_sensor && (nearness *= readings[end_of_echo].fading) > LEAST_NEARNESS)
            end_of_echo++;
        float memory = (float)reading->memory, scale = (float)reading->scale;
        float redrawn = 1 - memory, to_dry = redrawn * (float)spells->gap;
        factors[i] = (ranking_factors){
            .sensor = reading->sensor,
            .table = reading->table,
            .end_of_echo = end_of_echo,
            .end_of_sensor = end_of_sensor,
            .memory = memory,
            .fading = (float)reading->fading,
            .scale = scale,
            .failing = (float)fmin(reading->stuck_from + reading->dead_from, 1),
            .stray = redrawn * (float)spells->stray,
            .echo = redrawn * (float)spells->echo,
            .not_to_dry = redrawn - to_dry,
            .if_wet = (float)(reading->if_wet * reading->scale),
            .stays_dry = memory * scale,
            .to_dry = to_dry * scale,
        };
    }
}
