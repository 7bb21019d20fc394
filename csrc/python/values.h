/* Loops over EPANET's getters and setters, which cost far more from Python than the work they do. */
#ifndef BTX_VALUES_H
#define BTX_VALUES_H

/* Fills values from the indices 1 to count, with NaN where EPANET answers with the code `absent`. */
int glue_get_values(int (*get)(void *, int, int, double *), void *project, int property, int absent, double *values,
                    int count);

/* NULL indices mean 1 to count. Sets nothing and returns -1 if a value is NaN or its size is over `largest`.
 * On any failure, *failed is the position of the value. */
int glue_set_values(int (*set)(void *, int, int, double), void *project, int property, const long long *indices,
                    const double *values, int count, double largest, int *failed);

#endif
