/* What the BTX* and CSA* layers share: the way to EPANET, and times that arrive as floats. */
#ifndef BTX_EDGE_H
#define BTX_EDGE_H

#include "epanetbtx_core.h"

/* Where the 2009 calls leave the cause of a failure. */
#define LEGACY_CALL (&btx_legacy_context()->call)

/* Gives the EPANET that the context names, or else binds the running program's in *own, for the caller to free. */
int btxi_legacy_epanet(btx_epanet **own, const btx_epanet **epanet);

/* Copies the network that is open now. */
int btxi_legacy_model(btx_epanet **own, btx_model **model);

/* A float of hours cannot hold five minutes. This gives the whole second that was meant, if one is within rounding. */
double btxi_seconds(float time, double unit);

#endif
