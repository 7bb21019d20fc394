#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>

/* Ends the program, naming the call, unless it returns 0. */
#define CHECK(call) check((call), #call)

static void check(int code, const char *call)
{
    if (code == 0) return;
    fprintf(stderr, "%s returned %d\n", call, code);
    exit(EXIT_FAILURE);
}

#endif
