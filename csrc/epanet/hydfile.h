/* EPANET's binary hydraulics file. */
#ifndef BTX_HYDFILE_H
#define BTX_HYDFILE_H

#include "model/model.h"

#include <stdio.h>

typedef struct {
    FILE *stream;
    char name[256]; /* For messages only. */
    int32_t node_count, link_count, storage_count, pump_count, valve_count, duration;
    int64_t record_count;
    bool follows_levels; /* The tanks' levels are a log's, and need not be the model's or the sums of the flows. */
} hydraulics_file;

/* Checks the header and the size. After a failure there is nothing to close. */
int btxi_hydfile_open(hydraulics_file *file, const char *path, btx_call *call);

/* Takes over a stream, as btxi_hydfile_open does the one it opens. */
int btxi_hydfile_adopt(hydraulics_file *file, FILE *stream, const char *name, btx_call *call);

/* Closing twice is safe. */
void btxi_hydfile_close(hydraulics_file *file);

/* BTX_BAD_HYDRAULICS unless the file is for a network of this size. */
int btxi_hydfile_match(const hydraulics_file *file, int node_count, int link_count, int storage_count, btx_call *call);

/* Replaces the model's flows by the file's. After a failure the model has none. */
int btxi_hydfile_read(hydraulics_file *file, btx_model *model, btx_call *call);

#endif
