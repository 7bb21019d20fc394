/* First-order reaction rates in pipes, with the correlations that EPANET uses for transfer to the wall. */
#include "model/model.h"

#include <math.h>

#define TURBULENT_REYNOLDS 2300

static double sherwood(double reynolds, double schmidt, double turbulent_factor, const model_link *pipe)
{
    if (reynolds < 1) return 2;
    if (reynolds >= TURBULENT_REYNOLDS) return turbulent_factor * powf((float)reynolds, 0.88f);
    double graetz = pipe->diameter / pipe->length * reynolds * schmidt;
    return 3.65 + 0.0668 * graetz / (1 + 0.04 * powf((float)graetz, 0.667f));
}

void btxi_pipe_rates(const btx_model *model, const float *flows, float *rates)
{
    bool limited_by_transfer = model->diffusivity > 0;
    double schmidt = limited_by_transfer ? model->viscosity / model->diffusivity : 0;
    double turbulent_factor = 0.0149 * pow(schmidt, 0.333);
    for (int32_t k = 0; k < model->link_count; k++) {
        const model_link *pipe = &model->links[k];
        double wall = pipe->wall_coefficient;
        if (wall != 0 && limited_by_transfer) {
            double reynolds = fabsf(flows[k]) / (QUARTER_PI * pipe->diameter * model->viscosity);
            double transfer = sherwood(reynolds, schmidt, turbulent_factor, pipe) * model->diffusivity / pipe->diameter;
            wall *= transfer / (transfer + fabs(wall));
        }
        rates[k] = (float)(pipe->bulk_rate + (wall != 0 ? 4 * wall / pipe->diameter : 0));
    }
}
