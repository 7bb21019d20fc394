/* What sizing.h declares, for cffi. */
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
    const double *minor_losses;
    int *sizes_in_place;
    const double *diameters;
    const double *roughnesses;
    int reads_velocities;
} sizing_model;

void sizing_simulate(sizing_model *model, const int *designs, size_t count, double *extremes, int *codes);
