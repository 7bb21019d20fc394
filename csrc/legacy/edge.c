#include "legacy/edge.h"

#include <float.h>
#include <math.h>

int btxi_legacy_epanet(btx_epanet **own, const btx_epanet **epanet)
{
    *epanet = btx_legacy_context()->epanet;
    if (*epanet) return BTX_OK;
    int code = *own ? BTX_OK : btx_epanet_bind(NULL, NULL, own, LEGACY_CALL);
    *epanet = *own;
    return code;
}

int btxi_legacy_model(btx_epanet **own, btx_model **model)
{
    const btx_epanet *epanet;
    *model = NULL;
    int code = btxi_legacy_epanet(own, &epanet);
    return code ? code : btx_model_create(epanet, btx_legacy_context()->project, model, LEGACY_CALL);
}

double btxi_seconds(float time, double unit)
{
    double seconds = time * unit, whole = round(seconds);
    return fabs(seconds - whole) <= FLT_EPSILON * fabs(seconds) ? whole : seconds;
}
