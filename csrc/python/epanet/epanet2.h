/* EPANET 2.3's calls on its one default project. The owa-epanet wheel has the library but no header, so these
 * headers declare its interface. EPANET is the work of the US EPA and Open Water Analytics, who document each call. */
#ifndef EPANET2_H
#define EPANET2_H

#include "epanet2_enums.h"

#define EN_API_FLOAT_TYPE float

#ifdef __cplusplus
extern "C" {
#endif

int ENepanet(const char *input, const char *report, const char *output, void (*progress)(char *));
int ENgeterror(int code, char *text, int size);
int ENgetversion(int *version);

#define EN_FUNCTION(name) int EN##name
#define EN_ALONE void
#define EN_FIRST
#define EN_REAL float
#include "epanet2_functions.h"

#ifdef __cplusplus
}
#endif
#endif
