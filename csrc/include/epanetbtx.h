/* The calls of EPANET-BTX 1.0. They work on the model that ENopen opened, from one thread at a time.
 *
 * Times are hours. Each call returns 0 or a code of BTX_CODES; btx_legacy_context()->call.cause has the particulars.
 */
#ifndef EPANETBTX_H
#define EPANETBTX_H

#include "epanetbtx_core.h"

#ifdef _WIN32
#define BTX_CALL __stdcall
#else
#define BTX_CALL
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Names the file that ENsavehydfile wrote. Ends any earlier analysis. */
BTX_API int BTX_CALL BTXopen(const char *hydfile);

/* Reads the network and the file. Impact cell n covers [n * impactstep, (n + 1) * impactstep).
 * A smaller thresh is more accurate, and lists lighter paths. Forgets earlier inputs. */
BTX_API int BTX_CALL BTXinit(float impactstep, float thresh);

/* type is EN_CONCEN, EN_MASS, EN_SETPOINT or EN_FLOWPACED. */
BTX_API int BTX_CALL BTXsetinput(const char *nodeid, int type);

/* Copies the pattern, which repeats. Strengths are in mg/L, or mg/min for EN_MASS. */
BTX_API int BTX_CALL BTXsetinputstrength(const char *nodeid, const float *strength, int patternlength,
                                         float patternstep);

/* Tracks a sample, which the calls below then describe. 604 is a warning: the results stand. */
BTX_API int BTX_CALL BTXsim(const char *outputid, float sampletime);

/* The sample's concentration, from the inputs' strengths. */
BTX_API int BTX_CALL BTXout(float *result);

/* Fills impact[0] to impact[size - 1] with the input's cells. */
BTX_API int BTX_CALL BTXgetimpact(const char *nodeid, float *impact, int size);

BTX_API int BTX_CALL BTXgetpathnumber(int *npath);

/* Paths count from 1, shortest delay first. The node index is EPANET's. */
BTX_API int BTX_CALL BTXgetpathinfor(int pathindex, int *endnodeindex, float *timedelay, float *impactcoeff);

/* Sets *flag to 1 if any of the sample's water passed the link, else to 0. */
BTX_API int BTX_CALL BTXpipeinpath(const char *pipeid, int *flag);

/* Always returns 0. */
BTX_API int BTX_CALL BTXclose(void);

#ifdef __cplusplus
}
#endif
#endif
