#include "values.h"

#include <limits.h>
#include <math.h>

int glue_get_values(int (*get)(void *, int, int, double *), void *project, int property, int absent, double *values,
                    int count)
{
    for (int i = 0; i < count; i++) {
        int code = get(project, i + 1, property, &values[i]);
        if (code && code != absent) return code;
        if (code) values[i] = NAN;
    }
    return 0;
}

int glue_set_values(int (*set)(void *, int, int, double), void *project, int property, const long long *indices,
                    const double *values, int count, double largest, int *failed)
{
    for (*failed = 0; *failed < count; ++*failed)
        if (!(fabs(values[*failed]) <= largest)) return -1;
    for (*failed = 0; *failed < count; ++*failed) {
        long long index = indices ? indices[*failed] : *failed + 1;
        int code = set(project, index > 0 && index <= INT_MAX ? (int)index : 0, property, values[*failed]);
        if (code) return code;
    }
    return 0;
}
