#include "glue.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>

void *glue_open_library(const char *path, btx_call *call)
{
    HMODULE library = LoadLibraryA(path);
    if (!library) snprintf(call->cause, sizeof call->cause, "%s: Windows error %lu", path, GetLastError());
    return library;
}

void *glue_find_symbol(void *library, const char *name)
{
    return (void *)GetProcAddress(library, name);
}
#else
#include <dlfcn.h>

void *glue_open_library(const char *path, btx_call *call)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) snprintf(call->cause, sizeof call->cause, "%s", dlerror());
    return library;
}

void *glue_find_symbol(void *library, const char *name)
{
    return dlsym(library, name);
}
#endif

void glue_flush_files(void)
{
    fflush(NULL);
}

static size_t count_remainders(const btx_trace *trace)
{
    size_t count = trace->origin_count > 0;
    for (size_t i = 0; i < trace->origin_count; i++)
        count += trace->origins[i].kind == BTX_FROM_INITIAL;
    return count;
}

static void copy_remainders(const btx_trace *trace, btx_impact *copy)
{
    if (trace->origin_count) *copy++ = (btx_impact){0, GLUE_TRACED_CELL, trace->from_sources + trace->initial};
    for (size_t i = 0; i < trace->origin_count; i++) {
        const btx_origin *origin = &trace->origins[i];
        if (origin->kind == BTX_FROM_INITIAL) *copy++ = (btx_impact){origin->node, GLUE_INITIAL_CELL, origin->weight};
    }
}

int glue_keep_impacts(void *kept, size_t query, const btx_trace *trace)
{
    size_t count = trace->impact_count + count_remainders(trace);
    if (!count) return BTX_OK;
    btx_impact *copy = malloc(count * sizeof *copy);
    if (!copy) return BTX_NO_MEMORY;
    if (trace->impact_count) memcpy(copy, trace->impacts, trace->impact_count * sizeof *copy);
    copy_remainders(trace, copy + trace->impact_count);
    ((glue_impacts *)kept)[query] = (glue_impacts){copy, count};
    return BTX_OK;
}

void glue_join_impacts(glue_impacts *kept, size_t count, btx_impact *joined)
{
    for (size_t query = 0; query < count; query++) {
        if (joined && kept[query].count) {
            memcpy(joined, kept[query].impacts, kept[query].count * sizeof *joined);
            joined += kept[query].count;
        }
        free(kept[query].impacts);
        kept[query] = (glue_impacts){0};
    }
}
