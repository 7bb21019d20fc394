/* EPANET 2.3's calls on a project of the caller's. See epanet2.h. */
#ifndef EPANET2_2_H
#define EPANET2_2_H

#include "epanet2_enums.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct Project *EN_Project;

int EN_createproject(EN_Project *project);
int EN_deleteproject(EN_Project project);
int EN_runproject(EN_Project project, const char *input, const char *report, const char *output,
                  void (*progress)(char *));
int EN_geterror(int code, char *text, int size);
int EN_getversion(int *version);

#define EN_FUNCTION(name) int EN_##name
#define EN_ALONE EN_Project
#define EN_FIRST EN_Project,
#define EN_REAL double
#include "epanet2_functions.h"

#ifdef __cplusplus
}
#endif
#endif
