/* What differs between POSIX and Windows. */
#ifndef BTX_SYSTEM_H
#define BTX_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* Seconds since some fixed moment. */
double btxi_clock(void);

/* A function of the running program or of a library that it has loaded; fits btx_lookup. */
void *btxi_process_symbol(void *unused, const char *name);

/* Opens a file as bytes. NULL sets errno, also for a folder. */
FILE *btxi_open_to_read(const char *path);

/* In bytes, or -1 for a stream that cannot tell, such as a pipe. The position stays. */
int64_t btxi_file_size(FILE *file);

/* Creates a file that did not exist, named `prefix` and a suffix, and opens it for writing. NULL sets errno. */
FILE *btxi_create_unique(const char *prefix, char *path, size_t size);

/* The same in the system's temporary folder, closed again. The caller removes it. */
bool btxi_create_scratch(char *path, size_t size);

/* Renames a file, over any other of that name. */
bool btxi_replace_file(const char *from, const char *to);

#endif
