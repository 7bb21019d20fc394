/* From each sensor's gains to the likelihood of all the readings. */
#include "ranking/ranking.h"
#include "ranking/wide.h"

#include <math.h>

#define LANES RANKING_LANES
#define LEAST_LIKELIHOOD 1e-12

/* A two-sided geometric average is a running average forwards, and then one backwards. */
WIDE static void shift_sensor(double *gains, size_t starts, size_t width, double ratio)
{
    double *last = gains + (starts - 1) * width, weight = (1 - ratio) * (1 - ratio);
    for (double *row = gains; row < last; row += width)
        for (size_t j = 0; j < width; j++)
            row[width + j] += ratio * row[j];
    /* The first average would go on past the last start. */
    for (size_t j = 0; j < width; j++)
        last[j] *= (1 - ratio) / (1 + ratio);
    for (double *row = last; row > gains;) {
        row -= width;
        for (size_t j = 0; j < width; j++)
            row[j] = weight * row[j] + ratio * row[width + j];
    }
}

void ranking_shift(double *gains, size_t slots, size_t starts, size_t width, const double *ratios)
{
    for (size_t slot = 0; slot < slots; slot++)
        shift_sensor(gains + slot * starts * width, starts, width, ratios[slot]);
}

/* Gives the factor that was left out, which keeps the product from overflowing. */
WIDE static double multiply_by_sensor(double *restrict gains, size_t count, double *restrict product)
{
    double tops[LANES] = {0}, top = 1;
    for (double *block = gains; block < gains + count; block += LANES) {
        AS_VECTORS
        for (int j = 0; j < LANES; j++) {
            double likelihood = block[j] + 1;
            block[j] = likelihood = likelihood > LEAST_LIKELIHOOD ? likelihood : LEAST_LIKELIHOOD;
            tops[j] = likelihood > tops[j] ? likelihood : tops[j];
        }
    }
    for (int j = 0; j < LANES; j++)
        top = tops[j] > top ? tops[j] : top;
    double factor = 1 / top;
    for (size_t i = 0; i < count; i++)
        product[i] *= gains[i] * factor;
    return top;
}

double ranking_multiply(double *gains, size_t slots, size_t count, double *product)
{
    double log_scale = 0;
    for (size_t i = 0; i < count; i++)
        product[i] = 1;
    for (size_t slot = 0; slot < slots; slot++)
        log_scale += log(multiply_by_sensor(gains + slot * count, count, product));
    return log_scale;
}
