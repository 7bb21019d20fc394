#include "support/call.h"

#include "support/system.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#define WATCH_INTERVAL 0.1

int btxi_fail(btx_call *call, int code, const char *format, ...)
{
    if (call) {
        va_list values;
        va_start(values, format);
        vsnprintf(call->cause, sizeof call->cause, format, values);
        va_end(values);
    }
    return code;
}

int btxi_no_memory(btx_call *call)
{
    return btxi_fail(call, BTX_NO_MEMORY, "an allocation failed");
}

int btxi_null_argument(btx_call *call, const char *function)
{
    return btxi_fail(call, BTX_BAD_ARGUMENT, "%s was given a null pointer", function);
}

int btxi_watch(btx_call *call, btxi_pacer *pacer, double done)
{
    if (!call || !call->watch) return BTX_OK;
    double now = btxi_clock();
    if (fabs(now - pacer->last_run) < WATCH_INTERVAL) return BTX_OK;
    pacer->last_run = now;
    return call->watch(call->context, done) ? btxi_fail(call, BTX_INTERRUPTED, "the watch asked to stop") : BTX_OK;
}
