/* The arguments that the Water Security Toolkit added to the CSA* calls. */
#ifndef CSA_WST_H
#define CSA_WST_H

#include "epanetbtx_core.h"

#include <stdio.h>

/* Gives the open model that duration, unless it is -1, and tells the one that it then has. */
int csai_wst_duration(btx_epanet **own, float hours, double *seconds);

/* The prefix may be NULL. */
int csai_wst_path(const char *prefix, const char *name, char path[FILENAME_MAX]);

#endif
