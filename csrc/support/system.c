#define _GNU_SOURCE /* RTLD_DEFAULT */
#define _FILE_OFFSET_BITS 64
#include "support/system.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#ifdef _WIN32
#include <io.h>
#include <process.h>
#include <windows.h>

#include <psapi.h>

double btxi_clock(void)
{
    return (double)GetTickCount64() * 1e-3;
}

static void *loaded_symbol(const char *name)
{
    HMODULE modules[1024];
    DWORD bytes = 0;
    if (!K32EnumProcessModules(GetCurrentProcess(), modules, sizeof modules, &bytes)) return NULL;
    for (size_t i = 0; i < bytes / sizeof *modules && i < sizeof modules / sizeof *modules; i++) {
        FARPROC function = GetProcAddress(modules[i], name);
        void *address;
        memcpy(&address, &function, sizeof address);
        if (address) return address;
    }
    return NULL;
}

void *btxi_process_symbol(void *unused, const char *name)
{
    (void)unused;
    void *address = loaded_symbol(name);
    /* A 32-bit EPANET built without a .def file exports name@bytes, with an underscore first if MSVC built it. */
    for (int bytes = 0; sizeof address == 4 && !address && bytes <= 24; bytes += 4) {
        char decorated[64];
        snprintf(decorated, sizeof decorated, "_%s@%d", name, bytes);
        address = loaded_symbol(decorated);
        if (!address) address = loaded_symbol(decorated + 1);
    }
    return address;
}

FILE *btxi_open_to_read(const char *path)
{
    return fopen(path, "rb");
}

static FILE *create_new(const char *path)
{
    int descriptor = _open(path, _O_WRONLY | _O_CREAT | _O_EXCL | _O_TEXT, _S_IREAD | _S_IWRITE);
    return descriptor < 0 ? NULL : _fdopen(descriptor, "w");
}

bool btxi_replace_file(const char *from, const char *to)
{
    if (MoveFileExA(from, to, MOVEFILE_REPLACE_EXISTING)) return true;
    errno = EACCES; /* Most often another program has the file open. */
    return false;
}

#define seek_to _fseeki64
#define position_in _ftelli64
#define process_id _getpid
#define SCRATCH_VARIABLE "TEMP"
#define SCRATCH_FALLBACK "."
#else
#include <dlfcn.h>
#include <unistd.h>

double btxi_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void *btxi_process_symbol(void *unused, const char *name)
{
    (void)unused;
    return dlsym(RTLD_DEFAULT, name);
}

FILE *btxi_open_to_read(const char *path)
{
    struct stat facts;
    if (stat(path, &facts) != 0 || !S_ISDIR(facts.st_mode)) return fopen(path, "rb");
    errno = EISDIR;
    return NULL;
}

static FILE *create_new(const char *path)
{
    return fopen(path, "wx");
}

bool btxi_replace_file(const char *from, const char *to)
{
    return rename(from, to) == 0;
}

#define seek_to fseeko
#define position_in ftello
#define process_id getpid
#define SCRATCH_VARIABLE "TMPDIR"
#define SCRATCH_FALLBACK "/tmp"
#endif

int64_t btxi_file_size(FILE *file)
{
    int64_t position = position_in(file);
    if (position < 0 || seek_to(file, 0, SEEK_END) != 0) return -1;
    int64_t size = position_in(file);
    return seek_to(file, position, SEEK_SET) == 0 ? size : -1;
}

FILE *btxi_create_unique(const char *prefix, char *path, size_t size)
{
    for (int attempt = 0; attempt < 1000; attempt++) {
        int length = snprintf(path, size, "%s.%ld-%d.tmp", prefix, (long)process_id(), attempt);
        if (length < 0 || (size_t)length >= size) {
            errno = ENAMETOOLONG;
            return NULL;
        }
        FILE *file = create_new(path);
        if (file || errno != EEXIST) return file;
    }
    return NULL;
}

bool btxi_create_scratch(char *path, size_t size)
{
    const char *folder = getenv(SCRATCH_VARIABLE);
    char prefix[FILENAME_MAX];
    snprintf(prefix, sizeof prefix, "%s/epanetbtx", folder && *folder ? folder : SCRATCH_FALLBACK);
    FILE *file = btxi_create_unique(prefix, path, size);
    if (file) fclose(file);
    return file != NULL;
}
