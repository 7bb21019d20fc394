/* The calls of CSA 1.0. They work on the model that ENopen opened, from one thread at a time.
 *
 * Each call returns 0 or a code of BTX_CODES; btx_legacy_context()->call.cause has the particulars.
 */
#ifndef CSA_H
#define CSA_H

#include "csa_core.h"

#ifdef __cplusplus
extern "C" {
#endif

/* sourcestep is in seconds, frame in hours. Ends any earlier analysis. */
CSA_API int CSAopen(double epsilon, float sourcestep, int frame);

/* Solves the hydraulics. sourcetype is EN_MASS or EN_FLOWPACED. 1 and 3 are warnings. */
CSA_API int CSAhydraulics(int sourcetype);

/* Takes the first nsensors IDs of the file. */
CSA_API int CSAaddsensor(int nsensors, const char *sensorfile);

/* Reads a column for each sensor. Row i, from 1, is at i * samplestep seconds. A value above 0 is positive. */
CSA_API int CSAsetbinary(float samplestep, const char *measurementfile);

/* Applies the readings, and writes Smatrix.txt in the working folder. */
CSA_API int CSAupdate(void);

/* Writes candidates.txt in the working folder. */
CSA_API int CSAcandidates(void);

/* Always returns 0. */
CSA_API int CSAclose(void);

#ifdef __cplusplus
}
#endif
#endif
