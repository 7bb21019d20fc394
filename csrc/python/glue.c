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

int glue_keep_impacts(void *kept, size_t query, const btx_trace *trace)
{
    size_t bytes = trace->impact_count * sizeof *trace->impacts;
    if (!bytes) return BTX_OK;
    btx_impact *copy = malloc(bytes);
    if (!copy) return BTX_NO_MEMORY;
    ((glue_impacts *)kept)[query] = (glue_impacts){memcpy(copy, trace->impacts, bytes), trace->impact_count};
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
