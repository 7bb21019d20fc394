/* Contamination status through a handle. The CSA* calls of csa.h are a thin layer over it.
 * Units, indices and ownership are as in epanetbtx_core.h.
 */
#ifndef CSA_CORE_H
#define CSA_CORE_H

#include "epanetbtx_core.h"

#if defined(_WIN32) && !defined(BTX_STATIC) && defined(CSA_BUILDING)
#define CSA_API __declspec(dllexport)
#else
#define CSA_API BTX_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum {
    CSA_SAFE = -1,
    CSA_UNKNOWN = 0,
    CSA_UNSAFE = 1
};

typedef struct csa_settings {
    double step;      /* The length of a cell, as in btx_settings. */
    double epsilon;   /* A reading bears on the cells whose impact on it is greater than this. */
    double threshold; /* As in btx_settings. */
    int frame;        /* How many cells the window holds. */
    int source_type;  /* BTX_MASS or BTX_FLOWPACED. */
    int flags;        /* Any of BTX_REACT and BTX_CELLS_OF_2009. */
    int threads;      /* 0 for one on each core. */
    double horizon;   /* How far each reading looks back; 0 for the length of the window. */
} csa_settings;

typedef struct csa_reading {
    double time;
    int node;
    int detected;
} csa_reading;

/* The status of every node in each cell of a window that ends at the latest reading. It takes one writer. */
typedef struct csa_status csa_status;

/* Free the status before its model. */
CSA_API int csa_status_create(const btx_model *model, const csa_settings *settings, csa_status **out, btx_call *call);
CSA_API void csa_status_free(csa_status *status);

/* Safe beats unsafe beats unknown, so neither the order of readings nor a repeat changes the result.
 * After BTX_INTERRUPTED or BTX_NO_MEMORY some have been applied: add them again. Other errors apply none. */
CSA_API int csa_status_add(csa_status *status, const csa_reading *readings, size_t count, btx_call *call);

/* Gives the number of cells in the window, and the index of its first. */
CSA_API int csa_status_window(const csa_status *status, int *first_cell);

/* Fills one row for each node with the window's cells, oldest first. */
CSA_API void csa_status_copy(const csa_status *status, signed char *cells);

#ifdef __cplusplus
}
#endif
#endif
