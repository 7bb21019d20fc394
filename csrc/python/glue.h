/* What Python needs beside the public calls. */
#ifndef BTX_GLUE_H
#define BTX_GLUE_H

#include "epanetbtx_core.h"

/* Loads a library for this package alone: wntr and epyt bring their own EPANET under the same names. */
void *glue_open_library(const char *path, btx_call *call);

/* Fits btx_lookup. */
void *glue_find_symbol(void *library, const char *name);

/* EPANET explains its errors in the report alone, and buffers that. */
void glue_flush_files(void);

typedef struct {
    btx_impact *impacts;
    size_t count;
} glue_impacts;

/* Cells that no time has. */
enum {
    GLUE_INITIAL_CELL = -2147483647, /* The value is the weight of some of a node's initial quality. */
    GLUE_TRACED_CELL                 /* The value is the share that was followed to a source or to time zero. */
};

/* A btx_receiver whose context is an array with a zeroed glue_impacts for each query.
 * A trace that lists origins also gives impacts in the two cells above. */
int glue_keep_impacts(void *kept, size_t query, const btx_trace *trace);

/* Frees what was kept, and first copies it to `joined` unless that is NULL. */
void glue_join_impacts(glue_impacts *kept, size_t count, btx_impact *joined);

#endif
