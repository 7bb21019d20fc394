/* Runs EPANET's hydraulics for many choices of pipe sizes, without returning to Python between them. */
#ifndef BTX_SIZING_H
#define BTX_SIZING_H

#include <stddef.h>

/* A project with its hydraulic solver open, and what to change and read in it. Indices and units are EPANET's. */
typedef struct {
    void *project;
    int (*setlinkvalue)(void *, int, int, double);
    int (*getlinkvalue)(void *, int, int, double *);
    int (*getnodevalue)(void *, int, int, double *);
    int (*initH)(void *, int);
    int (*runH)(void *, long *);
    int (*nextH)(void *, long *);

    int pipe_count, junction_count;
    const int *pipes, *junctions;
    const double *minor_losses; /* For each pipe. */
    int *sizes_in_place;        /* For each pipe; -1 until one is set. */
    const double *diameters;    /* For each size. */
    const double *roughnesses;  /* For each size, or NULL to keep the pipes' own. */
    int reads_velocities;
} sizing_model;

/* Each design has a size for each pipe. Its row of `extremes` gets, over all periods, each junction's lowest pressure
 * and, with reads_velocities, each pipe's lowest and then each pipe's highest velocity. Its code is 0, or EPANET's for
 * a run that failed or did not balance. No result depends on the designs that came before. */
void sizing_simulate(sizing_model *model, const int *designs, size_t count, double *extremes, int *codes);

#endif
