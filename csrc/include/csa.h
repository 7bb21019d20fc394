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

/* Fills status[0] to status[size - 1] with a node's CSA_UNSAFE, CSA_SAFE or CSA_UNKNOWN in each source step from
 * time zero, as the last matrix that holds the step has it. Steps past the last reading are unknown. */
CSA_API int CSAout(const char *nodeid, int *status, int size);

/* Counts the nodes for which CSAout gives an unsafe step, and lists the first `size` of them by EPANET's index.
 * nodeindices may be NULL when size is 0. */
CSA_API int CSAlocations(int *nlocations, int *nodeindices, int size);

/* Always returns 0. */
CSA_API int CSAclose(void);

/* The four calls that the Water Security Toolkit changed. Define CSA_WST to have them under the names above. */

/* frame and duration are in hours. A duration of -1 means the model's; another is set in the model. */
CSA_API int csa_wst_open(double epsilon, double sourcestep, float frame, float duration);
CSA_API int csa_wst_setbinary(double samplestep, const char *measurementfile);

/* The prefix goes before the file's name, and may be NULL. */
CSA_API int csa_wst_update(const char *prefix);
CSA_API int csa_wst_candidates(const char *prefix);

#ifdef CSA_WST
#define CSAopen csa_wst_open
#define CSAsetbinary csa_wst_setbinary
#define CSAupdate csa_wst_update
#define CSAcandidates csa_wst_candidates
#endif

#ifdef __cplusplus
}
#endif
#endif
