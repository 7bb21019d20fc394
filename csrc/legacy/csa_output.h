/* Smatrix.txt and candidates.txt. Each is written under another name, and renamed when whole. */
#ifndef CSA_OUTPUT_H
#define CSA_OUTPUT_H

#include "csa_core.h"

#include <stdio.h>

typedef struct {
    double time;
    long unsafe, safe;
} status_count;

typedef struct matrix_writer matrix_writer;

int csai_matrix_open(const char *path, matrix_writer **out, btx_call *call);

/* Adds the status window as it stands, and fills in the counts. On BTX_CANNOT_WRITE, closing gives the cause. */
int csai_matrix_write(matrix_writer *writer, const csa_status *status, status_count *count);

/* Keeps the file if `code`, the result of the work so far, is 0. Gives the final result. */
int csai_matrix_close(matrix_writer *writer, int code, btx_call *call);

int csai_write_counts(const char *path, const status_count *counts, size_t count, btx_call *call);

#endif
