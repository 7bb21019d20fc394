int glue_get_values(int (*get)(void *, int, int, double *), void *project, int property, int absent, double *values,
                    int count);
int glue_set_values(int (*set)(void *, int, int, double), void *project, int property, const long long *indices,
                    const double *values, int count, double largest, int *failed);
