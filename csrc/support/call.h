/* Reporting to the caller: causes of failure, and the watch that can stop a long call. */
#ifndef BTX_CALL_H
#define BTX_CALL_H

#include "epanetbtx_core.h"

#if defined(__GNUC__) && !defined(_WIN32)
#define BTX_PRINTF_LIKE __attribute__((format(printf, 3, 4)))
#else
#define BTX_PRINTF_LIKE
#endif

/* Writes the cause and returns the code. */
int btxi_fail(btx_call *call, int code, const char *format, ...) BTX_PRINTF_LIKE;
int btxi_no_memory(btx_call *call);
int btxi_null_argument(btx_call *call, const char *function);

/* Keeps the watch from running more often than it is useful. Start it zeroed. */
typedef struct {
    double last_run;
} btxi_pacer;

/* BTX_INTERRUPTED if the caller wants to stop, else 0. */
int btxi_watch(btx_call *call, btxi_pacer *pacer, double done);

#endif
